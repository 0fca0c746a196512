"""Constellations, and the way from bits to their points and back to LLRs."""

from ._blocks import llr_demapper, shaped_mapper
from ._constellation import Constellation
from ._kernels import Demapper, Mapper
from ._neural import NeuralDemapper, neural_demapper

__all__ = [
    "Constellation",
    "Demapper",
    "Mapper",
    "NeuralDemapper",
    "llr_demapper",
    "neural_demapper",
    "shaped_mapper",
]
