"""A trainable constellation whose probabilities come from a shaping code."""

import math
from collections.abc import Sequence

import torch
from numpy.typing import ArrayLike
from torch import Tensor

from ._models import FreeModel, Model
from ._rates import kurtosis, label_bits, power


class ShapedBitsModel(Model):
    """Free points, and independent label bits of which ``shaped_bits`` are 0 with probability p0.

    Where the kurtosis would pass ``limit``, each |x|² is drawn towards 1 by just the factor that
    meets it. So the limit holds at every step, with no penalty to tune.
    """

    mirrored = False

    def __init__(
        self,
        points: ArrayLike,
        shaped_bits: Sequence[int],
        p0: float,
        *,
        shape: bool,
        limit: float | None = None,
    ) -> None:
        super().__init__()
        values = torch.tensor(points, dtype=torch.complex128)
        self._bits, self._limit = label_bits(len(values)), limit
        self._shaped = torch.zeros(self._bits.shape[1], dtype=torch.float64)
        self._shaped[list(shaped_bits)] = 1
        prior = torch.tensor(math.log((1 - p0) / p0), dtype=torch.float64)
        self.prior = torch.nn.Parameter(prior, requires_grad=shape)
        self.xy = FreeModel(points, self.probabilities().detach().numpy()).xy

    @property
    def p0(self) -> float:
        return torch.sigmoid(-self.prior).item()

    def priors(self) -> Tensor:
        """Each bit's LLR before anything is received."""
        return self._shaped * self.prior

    def probabilities(self) -> Tensor:
        """Equation (1) of Jayarathne et al."""
        return torch.softmax(self._bits @ self.priors(), 0)

    def forward(self) -> tuple[Tensor, Tensor]:
        probabilities = self.probabilities()
        points = torch.view_as_complex(self.xy - probabilities @ self.xy)
        points = points * (probabilities @ power(points)).rsqrt()
        if self._limit is not None and (now := kurtosis(points, probabilities)) > self._limit:
            share = math.sqrt(self._limit - 1) * (now - 1).rsqrt()
            points = points * (share + (1 - share) / power(points).clamp(min=1e-12)).sqrt()
        return points, probabilities
