"""Trellis shaping: low sidelobes and low PAPR, traded by one weight."""

from ._probe import waveform_probe
from ._shaper import TrellisShaper, trellis_decoder, trellis_encoder

__all__ = ["TrellisShaper", "trellis_decoder", "trellis_encoder", "waveform_probe"]
