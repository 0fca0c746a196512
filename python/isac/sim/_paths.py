"""Propagation paths as the kernel takes them, and their frequency response."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _native
from .._core.units import within


class Path(NamedTuple):
    """One path in units of samples; see ChannelPath in the C++ headers."""

    gain: complex
    delay: float
    doppler: float = 0.0
    drift: float = 0.0
    coherence: int = 0
    repeat: float = 0.0
    fading: float = 0.0
    trace: _native.PathTrace | None = None
    flight: _native.Flight | None = None


def amplitude(name: str, level_db: float) -> float:
    return float(10 ** (within(name, level_db, -300, 200) / 20))


def response(
    gains: NDArray[np.complex128], delays: NDArray[np.float64], frequencies: ArrayLike
) -> NDArray[np.complex128]:
    """The sum of paths [time][path] at frequencies in cycles per sample, as [time][frequency]."""
    flat = np.ravel(frequencies)
    moving = (delays != delays[:1]).any(axis=0)
    total = gains[:, ~moving] @ _phasors(delays[0, ~moving], flat)
    for path in np.flatnonzero(moving):
        total += gains[:, path, None] * _phasors(delays[:, path], flat)
    return total


def _phasors(delays: ArrayLike, frequencies: ArrayLike) -> NDArray[np.complex128]:
    return np.exp(-2j * np.pi * np.multiply.outer(delays, frequencies))


def mean_power(paths: Sequence[Path], frequencies: ArrayLike) -> float:
    """The power gain over those frequencies of paths that stand still."""
    phasors = _phasors(frequencies, [path.delay for path in paths])
    return float(np.mean(np.abs(phasors @ np.array([path.gain for path in paths], complex)) ** 2))
