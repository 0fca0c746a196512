"""The settings that the kernel, the blocks and the scheme share."""

import dataclasses
import typing
from typing import Any

from .. import _native
from .._settings import convert
from ..mapping import Constellation
from ._labellings import Labelling, labelled_qam


@dataclasses.dataclass(frozen=True)
class ShapingSettings:
    """How rows are shaped.

    Attributes:
        order: 16-, 64- or 256-QAM.
        labelling: What the shaped bits choose: the quadrant, the power, or some of both
            (``mixed``, and for 16-QAM the better ``searched``).
        weight: From 0, for PAPR alone, to 1, for sidelobes alone.
        generators: A rate-1/2 code of up to 64 states; bit i is the coefficient of D^i.
        dimensions: Subcarriers to a trellis step, 1 or 2. Each step costs one bit.
        exact_below: With an FFT size below this, minimise the exact aperiodic ISL.
        threshold: If given, the ε of the thresholded PAPR cost.
    """

    order: int = 16
    labelling: Labelling = "mixed"
    weight: float = 0.5
    generators: tuple[int, ...] = (5, 7)
    dimensions: int = 1
    exact_below: int = 0
    threshold: float | None = None

    def __post_init__(self) -> None:
        hints = typing.get_type_hints(type(self))
        for field in dataclasses.fields(self):
            value = convert(hints[field.name], getattr(self, field.name), field.name)
            object.__setattr__(self, field.name, value)
        if len(self.generators) != 2:
            raise ValueError(f"generators is {self.generators}; it must be a pair such as (5, 7)")

    def _constellation(self) -> Constellation:
        return labelled_qam(self.order, self.labelling)

    def _code(self) -> Any:
        return _native.TrellisCode(*self.generators)

    def _costs(self) -> Any:
        return _native.TrellisCosts(self.weight, self.exact_below, self.threshold)
