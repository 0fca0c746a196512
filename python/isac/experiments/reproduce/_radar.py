"""False alarms and accuracy of the radar."""

from collections.abc import Iterable
from functools import partial

import numpy as np

from ...dsp.mapping import Constellation
from ...links.transmitter import Transmitter
from ...profile import Profile
from ...radar import Interval, Radar
from ...sim import Channel, Scene, Target
from ._frame import Data, Jobs, Report, Row, Table, column, where
from ._tools import Array, noise

_WINDOWS = ("rectangular", "hann", "hamming", "blackman", "blackman-harris")
_KINDS = ("ca", "go", "so", "os")
_RATES = (1e-3, 1e-4)


def one_interval(profile: Profile, rng: np.random.Generator) -> Array:
    """The transmitter's samples for random bytes."""
    transmitter, size = Transmitter(profile), profile.radar.symbols * profile.grid.symbol_length
    return transmitter(rng.bytes(transmitter.capacity * (size // profile.layout.samples + 1)))[
        :size
    ]


def misses(interval: Interval, targets: Iterable[Target], delay_s: float = 0) -> Array:
    """The errors in range and velocity of the detection nearest to each target."""
    found = np.array([(np.inf, np.inf), *(each[:2] for each in interval.detections)])
    time_s = interval.time_s - delay_s
    truth = np.array([target.at(time_s)[:2] for target in targets])
    errors = np.abs(found - truth[:, None])
    return errors[np.arange(len(truth)), errors.max(axis=2).argmin(axis=1)]


def false_alarms(axes: str, window: str, intervals: int) -> Row:
    rng, base = np.random.default_rng(1), Profile.load("qam64")
    rows = rng.choice(Constellation.qam(64).points, (base.radar.symbols, base.grid.subcarriers))
    settings = {"cfar_axes": axes, "range_window": window, "doppler_window": window}
    radars = {
        (kind, pfa): Radar(Profile.load(base, {"radar": settings | {"cfar": kind, "pfa": pfa}}))
        for kind in _KINDS
        for pfa in (_RATES if axes == "both" else _RATES[:1])
    }
    crossings, cells = dict.fromkeys(radars, 0), 0
    for _ in range(intervals):
        heard = noise(rng, rows.shape)
        for key, radar in radars.items():
            (interval,) = radar.process_symbols(rows, heard)
            crossings[key] += interval.crossings
        cells += interval.cells_tested
    row: Row = {"axes": axes, "window": window, "cells": cells}
    for (kind, pfa), count in crossings.items():
        row.setdefault(kind, []).append(count / cells / pfa)
    return row


def beside_leakage(name: str, scenes: int) -> Row:
    rng, profile = np.random.default_rng(1), Profile.load(name)
    errors, others, expected = [], 0, 0.0
    for seed in range(scenes):
        targets = (
            Target(rng.uniform(15, 120), rng.uniform(-30, 30), -35),
            Target(rng.uniform(140, 260), rng.uniform(-30, 30), -55),
        )
        scene = Scene((Target(rng.uniform(0, 2.4), 0, 0), *targets), noise_db=-35)
        sent = one_interval(profile, rng)
        heard = Channel(profile, scene=scene, seed=seed)(sent)[: len(sent)]
        (interval,) = Radar(profile).process(sent, heard)
        found = [error for error in misses(interval, targets) if error.max() < 3]
        errors += found
        others += len(interval.detections) - len(found)
        expected += interval.cells_tested * profile.radar.pfa
    row = {"profile": name, "scenes": scenes, "found": len(errors), "others": others}
    return row | {"expected": expected, "worst": np.max([(0, 0), *errors], axis=0)}


def jobs(quick: bool) -> Jobs:
    cases = [("both", window) for window in (["hann"] if quick else _WINDOWS)]
    cases += [("range", "hann"), ("doppler", "hann")]
    return {
        "alarms": [partial(false_alarms, *case, 3 if quick else 30) for case in cases],
        "leakage": [
            partial(beside_leakage, n, 2 if quick else 30) for n in ("gpas", "qam64", "pas")
        ],
    }


def report(data: Data) -> Report:
    cells = min(column(where(data["alarms"], axes="both"), "cells"))
    chance = " / ".join(f"±{1.96 / np.sqrt(cells * pfa):.2f}" for pfa in _RATES)
    yield Table(
        "false-alarms",
        f"Crossings on noise over the asked rate, at 1e-3 / 1e-4, in {cells / 1e6:.1f} million "
        f"cells. Chance alone gives {chance}, and more with a window, which ties cells together. "
        "Every entry sees the same noise.",
        [
            {"CFAR axes": row["axes"], "window": row["window"]}
            | {kind: " / ".join(f"{ratio:.2f}" for ratio in row[kind]) for kind in _KINDS}
            for row in data["alarms"]
        ],
    )
    yield Table(
        "leakage",
        f"Default settings and the transmitter's frames, in {data['leakage'][0]['scenes']} random "
        "scenes each: leakage at 0 dB with a fractional delay, targets at −35 and −55 dB, and "
        "noise at −35 dB per sample.",
        [
            {
                "profile": f"`{row['profile']}`",
                "targets found": f"{row['found']} of {2 * row['scenes']}",
                "worst range error": f"{row['worst'][0]:.2f} m",
                "worst velocity error": f"{row['worst'][1]:.2f} m/s",
                "other detections": row["others"],
                "crossings expected of noise": f"{row['expected']:.1f}",
            }
            for row in data["leakage"]
        ],
    )
