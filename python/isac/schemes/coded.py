"""Coded modulation with a constellation: uniform, PAS and generalized PAS."""

from dataclasses import dataclass
from typing import Any, ClassVar, Literal

import numpy as np

from .. import _native
from ..mapping import Constellation
from ._constellations import resolve


def leading_shaped_bits(constellation: Constellation) -> int:
    """How many leading bits of the label decide its probability."""
    for bits in range(constellation.bits):
        classes = np.reshape(constellation.probabilities, (2**bits, -1))
        if np.allclose(classes, classes.mean(axis=1, keepdims=True), rtol=1e-4, atol=1e-9):
            return bits
    return int(constellation.bits)


@dataclass(frozen=True)
class UniformSettings:
    """Bit-interleaved coded modulation with equally likely points."""

    constellation: Any = "qam64"
    bits_per_symbol: float = 3.0
    demapper: Literal["auto", "exact", "max-log", "lut"] = "auto"
    iterations: int = 30

    ONE_SIDED: ClassVar = ("demapper", "iterations")

    def points(self) -> Constellation:
        """The constellation as it is sent."""
        return Constellation(resolve(self.constellation).points)

    def build(self, layout: Any) -> Any:
        points = self.points()
        return _native.CodedModulation(
            layout,
            points,
            leading_shaped_bits(points),
            self.bits_per_symbol,
            self.demapper,
            self.iterations,
        )


@dataclass(frozen=True)
class PasSettings(UniformSettings):
    """Probabilistic amplitude shaping: the signs carry the parity."""

    constellation: Any = "pas64"

    def points(self) -> Constellation:
        return resolve(self.constellation)


@dataclass(frozen=True)
class GpasSettings(PasSettings):
    """Generalized PAS: the rings are shaped, and the phases carry the parity."""

    constellation: Any = "gpas64"
