"""Trellis shaping behind an LDPC code."""

from dataclasses import dataclass
from typing import Any, ClassVar, Literal

import numpy as np

from .. import _native
from ..mapping import Constellation
from ..trellis._settings import ShapingSettings


@dataclass(frozen=True)
class TrellisSettings(ShapingSettings):
    """The shaping's settings, and the code's. ``weight`` is also a live control."""

    bits_per_symbol: float = 2.0
    decoder: Literal["soft", "hard"] = "soft"
    iterations: int = 30

    ONE_SIDED: ClassVar = ("weight", "exact_below", "threshold", "decoder", "iterations")

    def points(self) -> Constellation:
        """The constellation, with the probabilities that shaping gives it in a short trial."""
        constellation = self._constellation()
        rows = _native.TrellisFormat(constellation, self._code(), self.dimensions, 1024)
        bits = np.random.default_rng(0).integers(0, 2, (16, rows.bits_per_row), np.uint8)
        costs = _native.TrellisCosts(self.weight, 0, self.threshold)
        symbols = _native.TrellisShaper(rows, costs).encode(bits)
        counts = [np.count_nonzero(symbols == point) for point in constellation.points]
        return Constellation(constellation.points, counts)

    def build(self, layout: Any) -> Any:
        return _native.TrellisModulation(
            layout,
            self._constellation(),
            self._code(),
            self.dimensions,
            self._costs(),
            self.bits_per_symbol,
            self.decoder == "soft",
            self.iterations,
        )
