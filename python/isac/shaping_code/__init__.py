"""Shaping codes after the LDPC code, and the iterative receivers that they need."""

from ._blocks import shaped_bicm_decoder, shaped_bicm_encoder
from ._code import ShapingCode
from ._codec import ShapedBicm

__all__ = ["ShapedBicm", "ShapingCode", "shaped_bicm_decoder", "shaped_bicm_encoder"]
