"""Trellis shaping of bare rows, for NumPy arrays."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ... import _native
from ..._core.arrays import numbers
from ..._core.settings import convert
from ...dsp.mapping import Constellation
from ._labellings import Labelling
from .settings import ShapingSettings


class TrellisShaper:
    """Bits to shaped rows and back, with no FEC and no pilots.

    ``subcarriers`` is a number, for rows that fill their FFT, or a grid such as ``Profile.grid``,
    for rows on its subcarriers. ``labelling`` may also be a `Constellation` of your own, whose
    leading label bits are the shaped ones. The other arguments are those of a trellis profile.
    """

    def __init__(
        self,
        subcarriers: Any = 1024,
        *,
        order: int = 16,
        labelling: Labelling | Constellation = "mixed",
        weight: float = 0.5,
        generators: Sequence[int] = (5, 7),
        dimensions: int = 1,
        exact_below: int = 0,
        threshold: float | None = None,
    ) -> None:
        name = "mixed" if isinstance(labelling, Constellation) else labelling
        pair: Any = generators
        settings = ShapingSettings(order, name, weight, pair, dimensions, exact_below, threshold)
        own = labelling if isinstance(labelling, Constellation) else settings._constellation()
        self._constellation = Constellation(own.points)
        on_grid = isinstance(subcarriers, _native.OfdmGrid)
        width = subcarriers.subcarriers if on_grid else convert(int, subcarriers, "subcarriers")
        self._format = _native.TrellisFormat(
            self._constellation, settings._code(), settings.dimensions, width
        )
        placement: tuple[Any, ...] = (subcarriers, []) if on_grid else ()
        self._encoder = _native.TrellisShaper(self._format, settings._costs(), *placement)
        self._decoder = _native.TrellisDecoder(self._format)

    @property
    def constellation(self) -> Constellation:
        """The points by label, at unit power before shaping."""
        return self._constellation

    @property
    def subcarriers(self) -> int:
        return self._format.symbols

    @property
    def bits_per_row(self) -> int:
        return self._format.bits_per_row

    @property
    def weight(self) -> float:
        """From 0, for PAPR alone, to 1, for sidelobes alone. Decoding does not depend on it."""
        return self._encoder.weight()

    @weight.setter
    def weight(self, value: float) -> None:
        self._encoder.set_weight(convert(float, value, "weight"))

    def encode(self, bits: ArrayLike) -> NDArray[np.complex64]:
        """Rows, shape (..., subcarriers), from bits, shape (..., bits_per_row).

        They hold points of `constellation`, so their mean power need not be 1.
        """
        words = _rows(numbers(bits, "bits", real=True), "bits", self.bits_per_row)
        if words.dtype == np.uint8:
            valid = words.max(initial=0) <= 1
        else:
            valid = ((words == 0) | (words == 1)).all()
        if not valid:
            raise ValueError("bits must be 0 or 1; unpack bytes with numpy.unpackbits")
        return self._encoder.encode(words).reshape(*words.shape[:-1], self.subcarriers)

    def decode(self, rows: ArrayLike) -> NDArray[np.uint8]:
        """The bits, by nearest points and the syndrome former."""
        symbols = _rows(numbers(rows, "rows"), "rows", self.subcarriers)
        return self._decoder.decide(symbols).reshape(*symbols.shape[:-1], self.bits_per_row)

    def llr(
        self, rows: ArrayLike, noise_var: ArrayLike, *, learn_priors: bool = True
    ) -> NDArray[np.float32]:
        """Each bit's LLR, ln P(1)/P(0). ``noise_var`` is broadcast against ``rows``.

        With ``learn_priors``, the rows themselves tell how often shaping uses each class of labels.
        """
        symbols = _rows(numbers(rows, "rows"), "rows", self.subcarriers)
        variances = numbers(noise_var, "noise_var", real=True)
        if not (variances >= 0).all():
            raise ValueError("noise_var is negative or NaN; it must be a variance, not decibels")
        try:
            variances = np.broadcast_to(variances, symbols.shape)
        except ValueError:
            raise ValueError(
                f"noise_var has shape {variances.shape}; it must fit rows of shape {symbols.shape}"
            ) from None
        llr = self._decoder.soft(symbols, variances, bool(learn_priors))
        return llr.reshape(*symbols.shape[:-1], self.bits_per_row)


def _rows(values: NDArray[Any], name: str, length: int) -> NDArray[Any]:
    if values.shape[-1:] != (length,):
        raise ValueError(
            f"{name} has shape {values.shape}; its last axis must have {length} elements, "
            f"as after reshape(-1, {length})"
        )
    return values
