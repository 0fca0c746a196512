"""The radar with waveforms that are not ours."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from ...links.transmitter import Transmitter
from ...profile import Profile
from ...radar import Detection, Interval, Radar
from ...sim import Channel, Scene
from .._foreign import WAVEFORMS
from ._frame import Data, Jobs, Report, Row, Table

_OWN = "`gpas`, by the radar for our own frames"
_MOST_OFFSET = 100_000


def _interval(name: str, antennas: int, seed: int) -> tuple[Interval, float]:
    """The first interval of the scene `demo`, and the scene's time at its middle."""
    rng = np.random.default_rng([seed, antennas])
    profile = Profile.load("gpas", {"radar.waveform": "own" if name == _OWN else "any"})
    profile = profile.with_antennas(antennas)
    count = (profile.radar.symbols + 1) * profile.grid.symbol_length
    starts = [0, 0] if name == _OWN else rng.integers(_MOST_OFFSET, size=2).tolist()
    total = count + max(starts)
    if name == _OWN:
        transmitter = Transmitter(profile)
        sent = transmitter(rng.bytes((total // profile.layout.samples + 1) * transmitter.capacity))
    else:
        sent = WAVEFORMS[name](rng, total) * np.complex64(profile.rms)
    heard = Channel(profile, scene="demo", seed=seed, signal_power=profile.rms**2)(sent)
    radar = Radar(profile)
    reference, echo = sent[starts[0] :][:count], heard[..., starts[1] :][..., :count]
    first, *_ = radar.process(reference, echo) + radar.flush()
    return first, first.time_s + starts[0] / profile.sample_rate


def _errors(found: list[Detection], time_s: float) -> Iterator[tuple[float, ...]]:
    """Takes each target's detection out of ``found``."""
    for index, true in enumerate(Scene.load("demo").truth(time_s)):
        for one in found:
            errors = one.range_m - true.range_m, one.velocity_mps - true.velocity_mps
            if max(map(abs, errors)) < 1.5:
                found.remove(one)
                yield index, one.snr_db, *errors, np.nan_to_num(one.angle_deg - true.angle_deg)
                break


def measure(name: str, antennas: int, seeds: int) -> Row:
    hits: list[tuple[float, ...]] = []
    others, expected = [], 0.0
    for seed in range(seeds):
        interval, time_s = _interval(name, antennas, seed)
        found = list(interval.detections)
        hits += _errors(found, time_s)
        others += [one.snr_db - interval.threshold_db for one in found]
        expected += interval.cells_tested * Profile.load("gpas").radar.pfa
    table = np.array(hits)
    rms = np.sqrt(np.mean(table[:, 2:] ** 2, axis=0))
    row = {"waveform": name, "antennas": antennas, "seeds": seeds, "found": len(hits)}
    row |= {"others_db": others, "expected": expected}
    row["weakest_db"] = table[table[:, 0] == 3, 1].mean()
    return row | dict(zip(("range_m", "velocity_mps", "angle_deg"), rms, strict=True))


def jobs(quick: bool) -> Jobs:
    names = "NR, 48 MHz", "white noise", "Wi-Fi bursts, 17 MHz"
    cases = [(name, 1, 20) for name in (_OWN, *WAVEFORMS)] + [(name, 4, 5) for name in names]
    if quick:
        cases = [("NR, 48 MHz", 1, 1)]
    return {"demo": [partial(measure, *case) for case in cases]}


def report(data: Data) -> Report:
    rows = data["demo"]
    others = [excess for row in rows for excess in row["others_db"]]
    yield Table(
        "any-waveform",
        'The four targets of the scene `demo`, with `radar.waveform = "any"` and otherwise the '
        "profile `gpas`. Each seed gives one interval, with its own data and noise. Reference and "
        f"echo each begin at a random one of the first {_MOST_OFFSET:,} samples, which the radar "
        "is not told. A target is found if a detection lies within 1.5 m and 1.5 m/s. The SNR is "
        "that of the weakest target, and the errors are rms values over all four.",
        [
            {
                "waveform": row["waveform"],
                "antennas": row["antennas"],
                "found": f"{row['found']} of {4 * row['seeds']}",
                "other detections": len(row["others_db"]),
                "SNR": f"{row['weakest_db']:.1f} dB",
                "range error": f"{row['range_m']:.2f} m",
                "velocity error": f"{row['velocity_mps']:.2f} m/s",
                "angle error": f"{row['angle_deg']:.2f}°" if row["antennas"] > 1 else "",
            }
            for row in rows
        ],
    )
    yield (
        f"There are {len(others)} other detections in all. At the default `radar.pfa`, noise alone "
        f"should give {sum(row['expected'] for row in rows):.1f}."
        + (f" The highest is {max(others):.1f} dB over the threshold." if others else "")
    )
