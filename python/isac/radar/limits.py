"""What a profile's radar can resolve and tell apart."""

import dataclasses
import math

from .._core.units import LIGHT_MPS
from ..dsp.band import Band
from ..profile import Profile, ProfileLike

_MAIN_LOBES = {"rectangular": 1.0, "hann": 2, "hamming": 2, "blackman": 3, "blackman-harris": 4}


@dataclasses.dataclass(frozen=True)
class RadarLimits:
    """What a profile's numerology allows. Resolutions are those without a window.

    Attributes:
        range_resolution_m: c / 2B, for the distance B between the band's edges.
        prefix_range_m: The range whose delay is the cyclic prefix. Echoes from beyond it fade.
        unambiguous_range_m: The range whose delay is one FFT, or 1/n of that on a grid that uses
            only every nth subcarrier.
        velocity_resolution_mps: λ / 2T, for the interval T and the λ of the band's middle.
        unambiguous_velocity_mps: In either direction: half a turn of phase in each row.
        interval_s: The duration of one integration interval.
        processing_gain_db: Subcarriers times the symbols that are not skipped.
        slowest_velocity_mps: A slower target is lost in a stronger static echo at its range. A
            weak one has to be faster, until noise cannot make it seem static.
        update_s: From one interval to the next, which is less than `interval_s` if they overlap.
        interval_symbols: The symbols that an interval lasts.
    """

    range_resolution_m: float
    prefix_range_m: float
    unambiguous_range_m: float
    velocity_resolution_mps: float
    unambiguous_velocity_mps: float
    interval_s: float
    processing_gain_db: float
    slowest_velocity_mps: float = math.nan
    update_s: float = math.nan
    interval_symbols: int = 0


def radar_limits(profile: ProfileLike, *, bistatic: bool = False) -> RadarLimits:
    """Resolution and ambiguity limits; with `bistatic`, of path length, so twice as large."""
    link = Profile.load(profile)
    link.check_carrier()
    grid, band, rows, radar = link.grid, Band(link.grid), link._radar_rows, link.radar
    speed = LIGHT_MPS if bistatic else LIGHT_MPS / 2
    sample_m = speed / link.sample_rate
    row_s = rows.symbols * rows.symbol_s
    velocity_span = speed / (link.frequency + band.centre * link.sample_rate) / row_s
    # A target has to leave the main lobe of a static echo that stays in the map. If that is taken
    # out, the target has to turn once within the time from which the echo is estimated.
    cells = {"remove": 1, "learn": min(rows.count * row_s / radar.clutter_memory_s, 1)}.get(
        radar.clutter, _MAIN_LOBES[radar.doppler_window]
    )
    return RadarLimits(
        range_resolution_m=sample_m / band.width,
        prefix_range_m=sample_m * grid.cyclic_prefix,
        unambiguous_range_m=sample_m * grid.fft_size / band.step,
        velocity_resolution_mps=velocity_span / rows.count,
        unambiguous_velocity_mps=velocity_span / 2,
        interval_s=rows.count * row_s,
        processing_gain_db=10 * math.log10(grid.subcarriers * rows.count * rows.averaged),
        slowest_velocity_mps=cells * velocity_span / rows.count,
        update_s=rows.hop_symbols * rows.symbol_s,
        interval_symbols=rows.interval_symbols,
    )
