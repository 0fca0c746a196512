"""A user's own propagation paths over time, such as a ray tracer gives."""

import copy
import hashlib
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _native
from .._core.arrays import numbers
from .._core.files import PathLike, expanded, guard
from .._core.units import within
from ..io import paths_file
from ._paths import Path, response

__all__ = ["Paths"]

# A path's length cannot change by 30 km/s, so a faster change is another path in its place.
_FASTEST_DRIFT = 1e-4


class Paths:
    """Delays and complex gains over time, to give a `Channel` as its ``multipath``.

    The response is Σ gain·exp(−j2πf·delay), with f counted from the carrier. Between two times a
    path's size, phase and delay change evenly, so it must turn by less than half a cycle from one
    to the next. The first time is the channel's time 0, and after the last the paths stand still.

    Args:
        delays_s: One for each path, or [path][time]. Where the gain is 0, the delay is not used.
        gains: [path][time], or without ``time_s`` one for each path. Leading axes of length 1,
            as Sionna has for its antennas, are dropped.
        time_s: Rising times.
    """

    def __init__(
        self, delays_s: ArrayLike, gains: ArrayLike, time_s: ArrayLike | None = None
    ) -> None:
        self.time_s = _times(0.0 if time_s is None else time_s)
        self.gains = _gains(gains, len(self.time_s))
        self.delays_s = _delays(delays_s, self.gains)
        for array in (self.time_s, self.gains, self.delays_s):
            array.flags.writeable = False
        self._start_s, self._window = self.time_s[0], slice(None)
        self._powers: dict[tuple[float, bytes], float] = {}

    @classmethod
    def load(cls, path: PathLike) -> "Paths":
        """From a .npz or .mat file whose arrays have the arguments' names."""
        guard(path)
        if not expanded(path).is_file():
            raise ValueError(f"there is no file {path}; give a .npz or .mat file of paths")
        try:
            return cls(**paths_file.read(expanded(path)))
        except ValueError as error:
            raise ValueError(f"{path}: {error}") from None

    def save(self, path: PathLike) -> None:
        """Write a .npz file."""
        arrays = {"delays_s": self.delays_s, "gains": self.gains, "time_s": self.time_s}
        paths_file.write(path, arrays)

    @property
    def duration_s(self) -> float:
        """From the first time to the last."""
        return float(self.time_s[-1] - self.time_s[0])

    def __repr__(self) -> str:
        return f"<Paths: {len(self.gains)} over {self.duration_s:g} s, {self._digest[:16]}>"

    @cached_property
    def _digest(self) -> str:
        arrays = (self.time_s, self.gains, self.delays_s)
        return hashlib.sha256(b"".join(array.tobytes() for array in arrays)).hexdigest()

    def _excerpt(self, share: float, length_s: float) -> "Paths":
        """A stretch that begins at a share of the way. Its SNR still refers to the whole."""
        part = copy.copy(self)
        part._start_s = self.time_s[0] + share * max(self.duration_s - length_s, 0)
        first, last = np.searchsorted(self.time_s, [part._start_s, part._start_s + length_s])
        part._window = slice(max(first - 1, 0), last + 1)
        return part

    def _taps(self, sample_rate: float) -> Iterator[Path]:
        within("the longest of delays_s", self.delays_s.max(), 0, 65536 / sample_rate)
        within("the paths' duration in s", self.duration_s, 0, 1e17 / sample_rate)
        times = (self.time_s[self._window] - self._start_s) * sample_rate
        all_delays = self.delays_s[:, self._window] * sample_rate
        for gains, delays in zip(self.gains[:, self._window], all_delays, strict=True):
            # After each jump of the delay a twin takes over, while the other fades out.
            jumps = abs(np.diff(delays)) > _FASTEST_DRIFT * np.diff(times)
            turns = np.r_[0, np.cumsum(jumps)] % 2
            for own in (np.where(turns == twin, gains, 0) for twin in (0, 1)):
                if len(times) > 1 and own.any():
                    yield Path(1.0, 0.0, trace=_native.PathTrace(times, own, delays))
                elif own.any():
                    yield Path(own[0], delays[0])

    def _mean_power(self, sample_rate: float, frequencies: NDArray[np.float64]) -> float:
        """Over time, and over frequencies in cycles per sample."""
        if (key := (sample_rate, frequencies.tobytes())) not in self._powers:
            # Each moving delay costs an exponential for every time and frequency.
            moving = np.count_nonzero(np.ptp(self.delays_s, axis=1))
            count = int(np.clip(16384 // max(moving, 1), 64, 2048))
            instants = self.time_s[0] + (np.arange(count) + 0.5) / count * self.duration_s
            nearest = np.rint(np.interp(instants, self.time_s, np.arange(len(self.time_s))))
            used, weights = np.unique(nearest.astype(int), return_counts=True)
            some = frequencies[:: 1 + len(frequencies) * len(used) // (256 * count)]
            total = response(self.gains.T[used], self.delays_s.T[used] * sample_rate, some)
            self._powers[key] = float(weights @ np.mean(abs(total) ** 2, axis=1) / count)
        return self._powers[key]


def _times(given: ArrayLike) -> NDArray[np.float64]:
    times = np.atleast_1d(numbers(given, "time_s", real=True).astype(float).squeeze())
    if times.ndim != 1 or not times.size:
        raise ValueError(f"time_s has shape {np.shape(given)}; it must be a list of times")
    within("the largest of time_s", abs(times).max(), 0, 1e12)
    for index in np.flatnonzero(np.diff(times) < 1e-12)[:1]:
        raise ValueError(f"time_s goes from {times[index]:g} to {times[index + 1]:g}; it must rise")
    return times


def _table(array: NDArray[Any], columns: int) -> NDArray[Any] | None:
    """The array as [path][column], if it has that shape apart from axes of length 1."""
    lengths = [length for length in array.shape if length != 1]
    fits = len(lengths) <= 1 if columns == 1 else lengths[-1:] == [columns] and len(lengths) <= 2
    return array.reshape(-1, columns) if fits else None


def _gains(given: ArrayLike, times: int) -> NDArray[np.complex128]:
    array = numbers(given, "gains")
    within("the number of gains", array.size, 1, paths_file.MOST_VALUES)
    if (gains := _table(array, times)) is None:
        remedy = "give time_s too" if times == 1 else f"it must be [path][time], for {times} times"
        raise ValueError(f"gains has shape {array.shape}; {remedy}, and one pair of antennas")
    gains = gains.astype(complex)
    within("the largest of gains", abs(gains).max(), 1e-15, 1e10)
    within("the number of paths", np.count_nonzero(gains.any(axis=1)), 1, 1024)
    # What is 600 dB down is nothing, and would overflow the ratio of two gains.
    return np.where(abs(gains) < 1e-30, 0, gains)


def _delays(given: ArrayLike, gains: NDArray[np.complex128]) -> NDArray[np.float64]:
    array = numbers(given, "delays_s", real=True).astype(float)
    delays = _table(array, 1 if array.size == len(gains) else gains.shape[1])
    if delays is None or len(delays) != len(gains):
        raise ValueError(
            f"delays_s has shape {array.shape}; for these gains it must be ({len(gains)},) or "
            f"{gains.shape}"
        )
    delays, live = np.broadcast_to(delays, gains.shape), gains != 0
    for extreme in (delays[live].min(), delays[live].max()):
        within("a delay in delays_s", extreme, 0, 1e6)
    # A path that is absent has any delay, such as Sionna's -1, and gets its own longest instead.
    return np.where(live, delays, np.where(live, delays, 0).max(axis=1, keepdims=True))
