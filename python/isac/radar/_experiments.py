"""The radar's statistical experiments, run briefly by the tests and at length for the docs."""

from typing import Any

import numpy as np
from numpy.random import Generator

from ..profile import Profile
from ..theory import detection
from ._echoes import (
    PLAIN,
    Array,
    C,
    Target,
    compare,
    echo,
    frames,
    frequencies,
    noise,
    profile,
    qam_rows,
)
from .processor import Interval, Radar

WINDOWS = ["rectangular", "hann", "hamming", "blackman", "blackman-harris"]
CFAR_KINDS = ["ca", "go", "so", "os"]
KURTOSES = [1.0, 1.19, 1.38, 2.0]


def random_symbols(rng: Generator, kurtosis: float, shape: tuple[int, ...]) -> Array:
    """Unit power: Gaussian for kurtosis 2, otherwise two equally likely rings."""
    if kurtosis == 2:
        return noise(rng, shape)
    rings = np.sqrt(1 + np.array([-1, 1]) * np.sqrt(kurtosis - 1))
    points = np.outer(rings, np.exp(2j * np.pi * np.arange(8) / 8)).astype(np.complex64).ravel()
    return points[rng.integers(16, size=shape, dtype=np.uint8)]


def paper_scene(
    rng: Generator, kurtosis: float, range_m: float, trials: int
) -> tuple[float, float]:
    """Geiger et al.'s drone beside a building: the measured detection rate, and the formula's.

    As in the paper, one symbol is used, and delays are whole samples. The noise is ours: alone,
    it gives a detection probability of 0.9 at 160 m.
    """
    size, pfa, cells = 12672, 1e-3, 100
    link = profile(
        {"ofdm.fft_size": size, "ofdm.subcarriers": size - 2, "sample_rate": size * 120e3},
        symbols=1,
        range_window="rectangular",
        range_reference_cells=cells // 2,
        pfa=pfa,
        max_range_m=200,
        sidelobe_blanking=False,
        **PLAIN,
    )
    cell_m = C / 2 / link.sample_rate
    target_m, building_m = (round(metres / cell_m) * cell_m for metres in (range_m, 170))
    # Powers are relative to the building's.
    target_power, power_at_160_m = (0.1 / 500 * (building_m / r) ** 4 for r in (target_m, 160))
    noise_var = size * power_at_160_m / detection.required_sinr(0.9, pfa, reference_cells=cells)
    target, building = (
        np.exp(-2j * np.pi * frequencies(link) * metres / cell_m / size).astype(np.complex64)
        for metres in (target_m, building_m)
    )
    radar, hits = Radar(link), 0
    for _ in range(trials // 50):
        rows = random_symbols(rng, kurtosis, (50, size - 2))
        amplitude = noise(rng, (50, 1), 10 * np.log10(target_power))
        heard = rows * (building + amplitude * target)
        heard += noise(rng, rows.shape, 10 * np.log10(noise_var))
        for interval in radar.process_symbols(rows, heard):
            hits += any(abs(found.range_m - target_m) < cell_m for found in interval.detections)
    sinr = detection.radar_sinr(
        target_power,
        kurtosis=kurtosis,
        subcarriers=size - 2,
        interference_power=1 + target_power,
        noise_var=noise_var,
    )
    return hits / trials, float(detection.detection_probability(sinr, pfa, reference_cells=cells))


def noise_rows(rng: Generator, link: Profile, symbols: int) -> tuple[Array, Array]:
    rows = qam_rows(rng, link, symbols)
    return rows, noise(rng, rows.shape)


def crossing_ratio(link: Profile, rows: Array, heard: Array) -> float:
    """Crossings over the number that the profile's false-alarm rate asks for."""
    intervals = Radar(link).process_symbols(rows, heard)
    cells = sum(interval.cells_tested for interval in intervals)
    return sum(interval.crossings for interval in intervals) / cells / link.radar.pfa


def beside_leakage(rng: Generator, name: str) -> tuple[list[Target], Interval]:
    """Leakage at 0 dB, targets at -35 and -55 dB, noise at -35 dB, and default settings.

    Returns the targets and the interval.
    """
    link = profile(name=name)
    sent = frames(rng, link, 512)
    targets: list[Target] = [
        (rng.uniform(15, 120), rng.uniform(-30, 30), -35),
        (rng.uniform(140, 260), rng.uniform(-30, 30), -55),
    ]
    heard = echo(link, sent, [(rng.uniform(0, 2.4), 0, 0), *targets]) + noise(rng, len(sent), -35)
    return targets, Radar(link).process(sent, heard)[0]


class WeakestTarget:
    """Twelve weak targets beside one at 0 dB that moves at 10 m/s, with noise at -35 dB."""

    def __init__(
        self, rng: Generator, name: str, draws: int, base: dict[str, Any] | None = None
    ) -> None:
        self.base, self.name = base, name
        link = profile(base, name)
        self.sent = frames(rng, link, link.radar.symbols)
        radar = Radar(link)
        self.cell = (np.diff(radar.range_m)[0], np.diff(radar.velocity_mps)[0])
        self.targets = [
            (
                rng.uniform(0.4, 0.8) * radar.range_m[-1],
                (cells + rng.uniform(-0.5, 0.5)) * self.cell[1],
                0,
            )
            for cells in np.r_[-6:0, 1:7] * link.radar.symbols / 13
        ]
        self.weak = echo(link, self.sent, self.targets, migrate=False)
        strong = echo(link, self.sent, [(20.3, 10, 0)])
        self.backgrounds = [strong + noise(rng, len(strong), -35) for _ in range(draws)]

    def level_db(self, **settings: Any) -> float:
        """The power at which half of them are found, to within half a decibel."""
        radar = Radar(profile(self.base, self.name, **settings))
        low, high = -90.0, -26.0
        while high - low > 0.5:
            level, missed = (low + high) / 2, 0
            for background in self.backgrounds:
                heard = background + np.float32(10 ** (level / 20)) * self.weak
                (interval,) = radar.process(self.sent, heard)
                missed += len(compare(interval.detections, self.targets, *self.cell)[0])
            if 2 * missed > len(self.targets) * len(self.backgrounds):
                low = level
            else:
                high = level
        return (low + high) / 2
