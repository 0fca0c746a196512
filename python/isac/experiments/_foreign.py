"""Waveforms of other systems in plain NumPy, at unit power, for a rate of 61.44 MS/s.

They have the timing and the spectrum of their models, and follow no standard bit by bit.
"""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from ._echoes import Array, noise


def _qam(rng: Generator, shape: tuple[int, ...], side: int) -> Array:
    points = 2 * rng.integers(side, size=(2, *shape)) - (side - 1)
    return (points[0] + 1j * points[1]) / np.sqrt(2 * (side**2 - 1) / 3)


def _symbols(cells: Array, bins: Array, size: int) -> Array:
    grid = np.zeros((len(cells), size), complex)
    grid[:, bins] = cells
    return np.fft.ifft(grid) * size / np.sqrt(len(bins))


def nr(rng: Generator, count: int, blocks: int = 133) -> Array:
    """Slots of 14 symbols at 30 kHz, of 12 subcarriers a block; 133 blocks fill 48 MHz.

    The first prefix of a slot has 176 samples and the others 144. Two symbols have pilots on every
    second subcarrier, the same in each slot. It begins anywhere in a slot.
    """
    bins, slots = np.arange(-6 * blocks, 6 * blocks), count // 30720 + 2
    cells = _qam(rng, (slots, 14, len(bins)), 8)
    cells[:, [2, 11], ::2] = _qam(rng, (2, len(bins) // 2), 2)
    symbols = _symbols(cells.reshape(-1, len(bins)), bins, 2048)
    parts = [np.append(one[-144 if i % 14 else -176 :], one) for i, one in enumerate(symbols)]
    return np.concatenate(parts)[rng.integers(30720) :][:count].astype(np.complex64)


def wifi(rng: Generator, count: int) -> Array:
    """Bursts of 0.1 to 0.6 ms, with pauses of 0.03 to 0.5 ms.

    They have 52 subcarriers of 320 kHz around an empty DC, a prefix of a quarter, four pilots, and
    the same short and long training symbols each time.
    """
    bins = np.delete(np.arange(-26, 27), 26)
    short, long = _symbols(_qam(rng, (2, 52), 2) * [2 * (bins % 4 == 0), bins != 0], bins, 192)
    parts: list[Array] = []
    while sum(map(len, parts)) < count:
        cells = _qam(rng, (rng.integers(20, 150), 52), 4)
        cells[:, np.isin(abs(bins), (7, 21))] = rng.choice([-1, 1], (len(cells), 1)) * [1, 1, 1, -1]
        symbols = _symbols(cells, bins, 192)
        parts += [np.zeros(rng.integers(2000, 30000)), np.tile(short, 3)[:480], long[96:], long]
        parts += [long, np.hstack([symbols[:, -48:], symbols]).ravel()]
    return np.concatenate(parts)[:count].astype(np.complex64)


def band_noise(rng: Generator, count: int, *bands: tuple[float, float]) -> Array:
    """Gaussian noise between pairs of edges, which are shares of the sample rate."""
    frequency = np.fft.fftfreq(count, 1)
    inside = np.any([(frequency >= low) & (frequency < high) for low, high in bands], axis=0)
    return np.fft.ifft(noise(rng, count) * inside * count / inside.sum() ** 0.5).astype("c8")


WAVEFORMS: dict[str, Callable[[Generator, int], Array]] = {
    "NR, 48 MHz": nr,
    "NR, 18 MHz": lambda rng, count: nr(rng, count, 51),
    "white noise": noise,
    "noise, 18 MHz off centre": lambda rng, count: band_noise(rng, count, (0.05, 0.35)),
    "noise with a hole of 6 MHz": lambda rng, n: band_noise(rng, n, (-0.4, -0.05), (0.05, 0.4)),
    "Wi-Fi bursts, 17 MHz": wifi,
}
