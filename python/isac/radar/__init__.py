"""The OFDM radar: range-Doppler processing and detection."""

from .settings import RadarSettings

__all__ = ["RadarSettings"]
