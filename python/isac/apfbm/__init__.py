"""APFBM's parts, for NumPy arrays and as blocks. The whole link is the profile ``apfbm``."""

from ._kernels import (
    ApfbmEstimate,
    ApfbmReceiver,
    GpoModulator,
    apfbm_gpo_modulator,
    apfbm_viterbi_receiver,
)
from ._stokes import StokesConstellation, jones_to_stokes, stokes_to_jones

__all__ = [
    "ApfbmEstimate",
    "ApfbmReceiver",
    "GpoModulator",
    "StokesConstellation",
    "apfbm_gpo_modulator",
    "apfbm_viterbi_receiver",
    "jones_to_stokes",
    "stokes_to_jones",
]
