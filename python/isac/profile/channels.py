"""The profile for the channels that a recording holds, or for some of them."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

from .._core.settings import from_table
from ._profile import Profile
from .array import MOST_ANTENNAS, ArraySettings
from .radar import _PER_CHANNEL as CHANNEL_KEYS

_GEOMETRY_KEYS = ("baseline_m", "transmitter_angle_deg")


def of_a_radio(profile: Profile) -> Profile:
    """A radio's channels have unknown phases, unless the profile gives them."""
    if profile.antennas == 1 or profile.radar.channel_phase_deg or profile.radar.leakage_phase_deg:
        return profile
    return dataclasses.replace(profile, radar=dataclasses.replace(profile.radar, calibrated=False))


def as_recorded(profile: Profile, stored: Mapping[str, Any]) -> Profile:
    """What a profile leaves open about the array, a recording's stored profile says."""
    array, radar = profile.array, stored.get("radar", {})
    if array.spacing_m is None and not array.positions_m and "array" in stored:
        array = from_table(ArraySettings, stored["array"], "array")
    own, plain = profile.radar, type(profile.radar)()
    keys = {
        key: radar[key]
        for group in ((*CHANNEL_KEYS, "calibrated"), _GEOMETRY_KEYS)
        if all(getattr(own, key) == getattr(plain, key) for key in group)
        for key in group
        if key in radar
    }
    return dataclasses.replace(profile, array=array, radar=dataclasses.replace(own, **keys))


def for_channels(profile: Profile, chosen: Sequence[int], among: int) -> Profile:
    """The profile for some of so many channels. It may describe all of them, or just those."""
    count, is_line = len(chosen), not profile.array.positions_m
    if profile.antennas != among and is_line and count > 1 and profile.antennas != count:
        profile = profile.with_antennas(among if among <= MOST_ANTENNAS else count)
    if profile.antennas != among or list(chosen) == list(range(among)):
        return _alone(profile) if count == 1 else profile.with_antennas(count)
    array = dataclasses.replace(profile.array, antennas=count) if is_line else None
    if array is None or list(chosen) != list(range(chosen[0], chosen[0] + count)):
        places = profile.antenna_positions_m[list(chosen)].tolist()
        array = ArraySettings(positions_m=tuple(map(tuple, places)))
    keys: dict[str, Any] = {
        key: tuple(values[number] for number in chosen)
        for key in CHANNEL_KEYS
        if (values := getattr(profile.radar, key))
    }
    if count == 1:
        later = keys.get("channel_delay_samples", (0,))[0]
        keys["delay_samples"] = profile.radar.delay_samples + later
    chosen_profile = dataclasses.replace(
        profile, array=array, radar=dataclasses.replace(profile.radar, **keys)
    )
    return _alone(chosen_profile) if count == 1 else chosen_profile


def _alone(profile: Profile) -> Profile:
    """For one antenna, which has no use for an array or its calibration."""
    keys: dict[str, Any] = dict.fromkeys(CHANNEL_KEYS, ())
    radar = dataclasses.replace(profile.radar, **keys)
    return dataclasses.replace(profile, array=ArraySettings(), radar=radar)
