"""Breathing in a furnished room."""

import dataclasses
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from ...io.csi import Csi
from ...links.transmitter import Transmitter
from ...profile import Profile
from ...radar import Radar
from ...radar.micro_motion import MicroMotion
from ...sim import Channel, Clutter, Scene, Target
from ._frame import Data, Jobs, Report, Row, Table

_RATE_HZ = 0.25
_DURATION_S = 12
_RADIO = {"phase_noise": "x410", "iq_gain_db": 0.2, "iq_phase_deg": 1, "converter_bits": 12}
_CASES: dict[str, tuple[int, dict[str, Any]]] = {
    "4 mm each way": (20, {}),
    "4 mm from peak to peak": (20, {"amplitude_m": 0.002}),
    "4 mm each way, four antennas": (4, {"antennas": 4}),
    "4 mm each way, imperfect radio": (8, {"radio": _RADIO}),
    "4 mm each way, every frame sent": (1, {"stride": 1}),
}


def _rows(
    profile: Profile, scene: Scene, stride: int, duration_s: float, seed: int, radio: dict[str, Any]
) -> Iterator[Csi]:
    """The radar's CSI while one frame in ``stride`` is sent."""
    transmitter, radar = Transmitter(profile), Radar(profile, csi=True)
    frame = transmitter(np.random.default_rng(seed).bytes(transmitter.capacity))
    step_s = stride * len(frame) / profile.sample_rate
    channel, sent = Channel(profile, scene=scene, seed=seed, **radio), frame[:0]
    for index in range(round(duration_s / step_s)):
        if stride == 1:
            heard, sent = channel.process(frame), np.concatenate([sent, frame])
            intervals = radar.process(sent[: heard.shape[-1]], heard)
            sent = sent[heard.shape[-1] :]
        else:
            (chest,) = scene.targets
            cycle_deg = (chest.cycle_deg + 360 * _RATE_HZ * index * step_s) % 360
            now = dataclasses.replace(
                scene, targets=(dataclasses.replace(chest, cycle_deg=cycle_deg),)
            )
            heard = Channel(profile, scene=now, seed=seed << 20 | index, **radio)(frame)
            intervals = radar.process(frame, heard) + radar.skip((stride - 1) * len(frame))
        yield from (interval.csi for interval in intervals if interval.csi)
        yield radar.take_csi()


def run(
    seed: int,
    amplitude_m: float = 0.004,
    antennas: int = 1,
    stride: int = 128,
    radio: dict[str, Any] | None = None,
    duration_s: float = _DURATION_S,
) -> Row:
    rng = np.random.default_rng(seed)
    chest = Target(
        range_m=rng.uniform(2.5, 3.5),
        level_db=-40,
        angle_deg=rng.uniform(-45, 45),
        phase_deg=rng.uniform(0, 360),
        body="chest",
        rate_hz=_RATE_HZ,
        amplitude_m=amplitude_m,
        cycle_deg=rng.uniform(0, 360),
    )
    clutter = Clutter(level_db=-20, spread_db=0, min_range_m=1, max_range_m=6, seed=seed)
    scene = Scene((chest,), leakage_db=0, noise_db=-35, clutter=clutter)
    profile, watcher = Profile.load("indoor").with_antennas(antennas), MicroMotion(3)
    for csi in _rows(profile, scene, stride, duration_s, seed, radio or {}):
        watcher.add(csi)
    motion = watcher.result()
    errors = motion.amplitude_m / amplitude_m - 1, motion.rate_hz - _RATE_HZ
    if np.isnan(errors).any():
        return {"measured": False}
    return {"measured": True, "size_error": abs(errors[0]), "rate_error_hz": abs(errors[1])}


def jobs(quick: bool) -> Jobs:
    if quick:
        return {next(iter(_CASES)): [partial(run, 0, stride=256, duration_s=8)]}
    return {
        name: [partial(run, 100 * place + seed, **settings) for seed in range(count)]
        for place, (name, (count, settings)) in enumerate(_CASES.items())
    }


def report(data: Data) -> Report:
    yield (
        "A chest breathes at 0.25 Hz, 40 dB under the leakage and 5 dB under the noise of a "
        "sample. Eight static reflectors between 1 and 6 m are each 20 dB stronger. Every run "
        "draws them anew, with the chest's phase, its angle and its range of 2.5 to 3.5 m. "
        "The simulator's samples go through the radar with the profile `indoor`, and "
        f"`MicroMotion` watches its CSI at 3 m for {_DURATION_S} s."
    )
    yield (
        "To save time only one frame in 128 is sent, which costs 21 dB; the last row sends them "
        "all. The imperfect radio has the X410's phase noise, an IQ imbalance of 0.2 dB and 1°, "
        "and 12 bits."
    )
    yield Table(
        "breathing",
        "The largest errors are over the runs that gave both a rate and an amplitude.",
        [_summary(name, rows) for name, rows in data.items()],
    )


def _summary(name: str, rows: list[Row]) -> Row:
    errors = np.reshape(
        [(row["size_error"], row["rate_error_hz"]) for row in rows if row["measured"]], (-1, 2)
    )
    size, rate_hz = errors.max(axis=0, initial=0)
    return {
        "breathing": name,
        "within 10% and 0.02 Hz": f"{(errors <= (0.1, 0.02)).all(axis=1).sum()} of {len(rows)}",
        "gave both": len(errors),
        "largest error of the amplitude": f"{size:.1%}",
        "largest error of the rate": f"{rate_hz:.4f} Hz",
    }
