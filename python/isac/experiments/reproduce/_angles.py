"""Angles and false alarms of the radar with several antennas."""

from functools import partial
from typing import Any

import numpy as np

from ...profile import Profile
from ...radar import Detection, Radar
from ...theory.radar import angle_bound_deg
from .._echoes import Array, arriving, echo_rows, noise, profile, qam_rows
from ._frame import Data, Jobs, Report, Row, Table, column, distinct, one, spread, where
from ._tools import share_margin

# The statistics of a cell do not depend on the size of the map, and a small one is quick.
_GRID = {"ofdm.fft_size": 256, "radar.symbols": 64}
_KINDS = ("ca", "go", "so", "os")
_NOISES = ("equal", "unequal", "jammer")


def small_radar(antennas: int, **settings: Any) -> Profile:
    return profile(_GRID, **settings).with_antennas(antennas)


class Cell:
    """Targets in one cell, at a random place in the map, in noise of unit power."""

    def __init__(self, link: Profile, seed: int) -> None:
        self.link, self.radar, self.rng = link, Radar(link), np.random.default_rng(seed)
        self.rows = qam_rows(self.rng, link, link.radar.symbols)
        # Each of the two Hann windows costs a factor of 1.5.
        self.gain_db = 10 * np.log10(self.rows.size / 1.5**2)

    def detect(self, snr_db: float, angles_deg: list[float]) -> list[Detection]:
        """The detections there. Each target has this SNR in the map, and a random phase."""
        rng, radar = self.rng, self.radar
        range_m = rng.uniform(0.3, 0.8) * radar.range_m[-1]
        velocity_mps = rng.choice([-1, 1]) * rng.uniform(0.2, 0.8) * radar.velocity_mps[-1]
        wave = echo_rows(self.link, self.rows, [(range_m, velocity_mps, snr_db - self.gain_db)])
        phasors = np.exp(2j * np.pi * rng.random(len(angles_deg))).astype(np.complex64)
        heard = arriving(self.link, zip(np.multiply.outer(phasors, wave), angles_deg, strict=True))
        (interval,) = radar.process_symbols(self.rows, heard + noise(rng, heard.shape))
        cell_m, cell_mps = np.diff(radar.range_m)[0], np.diff(radar.velocity_mps)[0]
        return [
            found
            for found in interval.detections
            if abs(found.range_m - range_m) < cell_m
            and abs(found.velocity_mps - velocity_mps) < cell_mps
        ]


def accuracy(snr_db: float, angle_deg: float, trials: int) -> Row:
    """The strongest detection of each trial counts, also where one target was taken for two."""
    link = small_radar(4)
    cell = Cell(link, round(1000 * snr_db + angle_deg))
    found = [cell.detect(snr_db, [angle_deg]) for _ in range(trials)]
    first = [each[0] for each in found if each]
    shown_db = float(np.mean([each.snr_db for each in first]))
    bound = angle_bound_deg(
        10 ** (snr_db / 10), angle_deg, link.antenna_positions_m, link.frequency
    )
    error = np.sqrt(np.mean([(each.angle_deg - angle_deg) ** 2 for each in first]))
    row = {"snr_db": snr_db, "angle_deg": angle_deg, "shown_db": shown_db, "trials": trials}
    counts = {"missed": trials - len(first), "split": sum(len(each) > 1 for each in found)}
    return row | counts | {"error_deg": error, "bound_deg": bound}


def pairs(antennas: int, half_deg: float, snr_db: float, trials: int) -> Row:
    cell, truth, good = Cell(small_radar(antennas), 1), [-half_deg, half_deg], 0
    for _ in range(trials):
        angles = sorted(found.angle_deg for found in cell.detect(snr_db, truth))
        good += len(angles) == 2 and bool(np.all(np.abs(np.subtract(angles, truth)) <= 3))
    row = {"antennas": antennas, "half_deg": half_deg, "snr_db": snr_db}
    return row | {"trials": trials, "share": good / trials}


def _noise_on(link: Profile, kind: str, shape: tuple[int, ...], rng: np.random.Generator) -> Array:
    own = noise(rng, (link.antennas, *shape))
    if kind == "unequal":
        own[0] *= 2
    return own + arriving(link, [(noise(rng, shape, 10), 30)]) if kind == "jammer" else own


def false_alarms(antennas: int, noise_kind: str, pfa: float, intervals: int) -> Row:
    """Crossings over the number asked, for each kind of CFAR."""
    rng, links = np.random.default_rng(antennas), {}
    for kind in _KINDS:
        links[kind] = small_radar(antennas, cfar=kind, pfa=pfa, max_range_m=600, symbols=128)
    link, radars = links["ca"], {kind: Radar(each) for kind, each in links.items()}
    rows, crossings, cells = qam_rows(rng, link, link.radar.symbols), dict.fromkeys(_KINDS, 0), 0
    for _ in range(intervals):
        heard = _noise_on(link, noise_kind, rows.shape, rng)
        for kind, radar in radars.items():
            (interval,) = radar.process_symbols(rows, heard)
            crossings[kind] += interval.crossings
        cells += interval.cells_tested
    row = {"antennas": antennas, "noise": noise_kind, "pfa": pfa, "expected": cells * pfa}
    return row | {kind: count / cells / pfa for kind, count in crossings.items()}


def jobs(quick: bool) -> Jobs:
    trials = 20 if quick else 400
    cases = [(4, 7.5, 35), (4, 7.5, 30), (4, 15, 25), (8, 3.5, 35)]
    alarms = [(kind, 1e-4, 150) for kind in _NOISES] + [("equal", 1e-5, 600)]
    return {
        "accuracy": [
            partial(accuracy, snr_db, angle_deg, trials)
            for snr_db in (20, 30, 40)
            for angle_deg in (-60, -30, 0, 30, 60)
        ],
        "pairs": [partial(pairs, *case, 5 * trials // 2) for case in cases],
        "alarms": [
            partial(false_alarms, antennas, kind, pfa, intervals // (30 if quick else 1))
            for kind, pfa, intervals in alarms
            for antennas in (2, 4, 8)
        ],
    }


def report(data: Data) -> Report:
    rows = data["accuracy"]
    trials, angles = rows[0]["trials"], distinct(rows, "angle_deg")
    split, missed = (sum(row[name] for row in rows) for name in ("split", "missed"))

    def shown(alike: list[Row]) -> str:
        return f"{np.mean(column(alike, 'shown_db')):.1f} dB"

    def ratio(row: Row) -> str:
        return f"{row['error_deg']:.3f}° ({row['error_deg'] / row['bound_deg']:.2f})"

    yield Table(
        "angle-error",
        "The rms error of one target's angle, and in brackets its ratio to the Cramér-Rao bound, "
        f"for four antennas at steps of half a wavelength. Each entry has {trials} trials, which "
        f"leaves ±{1.96 / np.sqrt(2 * trials):.0%}. The target lies anywhere in a map of 64 "
        "symbols with an FFT of 256, and the radar has its default settings. The bound is for the "
        "SNR of the map's peak on one antenna. The cells around the peak win back a part of what "
        "the windows cost, so ratios down to 0.67 are possible. Of all "
        f"{trials * len(rows)} targets, {missed} were missed and {split} taken for two.",
        [
            {
                "SNR per antenna": f"{snr_db} dB",
                "as reported": shown(where(rows, snr_db=snr_db)),
            }
            | {f"{a}°": ratio(one(rows, snr_db=snr_db, angle_deg=a)) for a in angles}
            for snr_db in distinct(rows, "snr_db")
        ],
    )
    yield Table(
        "angle-pairs",
        "Two equal targets with the same range and velocity and a random phase between them, in "
        f"{data['pairs'][0]['trials']} trials each.",
        [
            {
                "antennas": row["antennas"],
                "angles": f"±{row['half_deg']:g}°",
                "SNR of each": f"{row['snr_db']} dB",
                "both within 3°": spread(
                    100 * row["share"], 100 * share_margin(row["share"], row["trials"]), 1
                )
                + " %",
            }
            for row in data["pairs"]
        ],
    )
    names = {
        "equal": "independent and equal",
        "unequal": "6 dB more on one antenna",
        "jammer": "a jammer 10 dB above it",
    }
    yield Table(
        "antenna-false-alarms",
        "Crossings on noise over the number asked, for each kind of CFAR.",
        [
            {"noise": names[row["noise"]], "antennas": row["antennas"], "pfa": f"{row['pfa']:.0e}"}
            | {"asked": f"{row['expected']:.0f}"}
            | {kind: f"{row[kind]:.2f}" for kind in _KINDS}
            for row in data["alarms"]
        ],
    )
