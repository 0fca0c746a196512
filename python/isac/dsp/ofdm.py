"""The OFDM steps of the link, one by one, for NumPy arrays.

A *row* holds one symbol's used subcarriers in order of rising frequency.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _native
from .._core.arrays import numbers, vector
from .._core.settings import convert


def _rows(values: ArrayLike, layout: Any) -> NDArray[Any]:
    rows, width = numbers(values, "rows"), layout.grid.subcarriers
    if rows.ndim not in (1, 2) or rows.shape[-1] != width:
        raise ValueError(f"rows has shape {rows.shape}; it must be (symbols, {width})")
    return rows


class Pilots:
    """The pilots of a payload."""

    def __init__(self, layout: Any) -> None:
        self._layout = layout
        self._kernel = _native.Pilots(layout)

    @property
    def positions(self) -> NDArray[np.int32]:
        """Their places in the first row, and in every row unless the profile shifts them."""
        return self._kernel.positions

    @property
    def mask(self) -> NDArray[np.bool_]:
        """True where a payload has a pilot, with the shape (payload symbols, subcarriers)."""
        mask = np.zeros((self._layout.payload_symbols, self._layout.grid.subcarriers), bool)
        for index, row in enumerate(mask):
            row[self._kernel.positions_in(index)] = True
        return mask

    def insert(self, data: ArrayLike) -> NDArray[np.complex64]:
        """The payload's rows for ``layout.data_symbols`` symbols."""
        return self._kernel.insert(vector(data, "data"))


class OfdmModulator:
    """Rows to symbols with a cyclic prefix. Rows of unit power leave at ``rms``."""

    def __init__(self, layout: Any, rms: float) -> None:
        self._layout = layout
        self._kernel = _native.OfdmModulator(layout.grid, rms)

    def __call__(self, rows: ArrayLike) -> NDArray[np.complex64]:
        return self._kernel.process(_rows(rows, self._layout))


class Burst(NamedTuple):
    """One frame after the FFT, free of DC and carrier offset but not equalised."""

    start: int
    cfo_hz: float
    rows: NDArray[np.complex64]


class BurstSynchroniser:
    """Finds frames in samples. Call it on a whole signal, or stream with `process` and `flush`."""

    def __init__(self, layout: Any, sample_rate: float) -> None:
        self._sample_rate = sample_rate
        self._kernel = _native.BurstSynchroniser(layout)

    def process(self, samples: ArrayLike) -> list[Burst]:
        return self._run(samples, last=False)

    def flush(self) -> list[Burst]:
        return self._run([], last=True)

    def __call__(self, samples: ArrayLike) -> list[Burst]:
        return self._run(samples, last=True)

    def _run(self, samples: ArrayLike, last: bool) -> list[Burst]:
        found = self._kernel.process(vector(samples, "samples"), last)
        return [Burst(start, cfo * self._sample_rate, rows) for start, cfo, rows in found]


class ChannelEstimator:
    """Channel gains and noise variance from a preamble."""

    def __init__(self, layout: Any) -> None:
        self._layout = layout
        self._kernel = _native.ChannelEstimator(self._layout)

    def __call__(self, rows: ArrayLike) -> tuple[NDArray[np.complex64], float]:
        """``rows`` start with the preamble; a whole burst will do."""
        preamble = _rows(rows, self._layout)[: self._layout.preamble_symbols]
        return self._kernel.estimate(preamble, self._layout.grid.subcarriers)


class Equaliser:
    """Equalises a payload, tracking phase and clock drift."""

    def __init__(self, layout: Any) -> None:
        self._layout = layout
        self._kernel = _native.Equaliser(self._layout)

    def __call__(
        self, rows: ArrayLike, channel: ArrayLike, noise_var: float
    ) -> tuple[NDArray[np.complex64], NDArray[np.float32]]:
        """The data symbols and the noise variance of each. ``rows`` end with the payload."""
        payload = _rows(rows, self._layout)[-self._layout.payload_symbols :]
        variance = convert(float, noise_var, "noise_var")
        return self._kernel.process(payload, vector(channel, "channel"), variance)
