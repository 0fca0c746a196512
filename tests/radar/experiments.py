"""Statistical experiments on echoes that do not come from the simulator."""

from typing import Any

import numpy as np
from gnuradio.isac import Interval, Profile, Radar
from gnuradio.isac.experiments._echoes import (
    Array,
    Target,
    compare,
    echo,
    frames,
    noise,
    profile,
    qam_rows,
)
from numpy.random import Generator

WINDOWS = ["rectangular", "hann", "hamming", "blackman", "blackman-harris"]
CFAR_KINDS = ["ca", "go", "so", "os"]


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
