"""Constellations, and the way from bits to their points and back to LLRs."""

from ._blocks import llr_demapper, shaped_mapper
from ._constellation import Constellation
from ._kernels import Demapper, Mapper

__all__ = ["Constellation", "Demapper", "Mapper", "llr_demapper", "shaped_mapper"]
