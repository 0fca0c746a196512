"""Measurements of the product's own kernels: curves against SNR or any other setting."""

from .sweep import read_sweep, sweep

__all__ = ["read_sweep", "sweep"]
