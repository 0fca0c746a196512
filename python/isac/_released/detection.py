"""What an OFDM radar can detect, resolve and tell apart."""

from ..radar.limits import RadarLimits, radar_limits
from ..theory.radar import (
    angle_bound_deg,
    detection_probability,
    detection_range_m,
    radar_sinr,
    required_sinr,
)

__all__ = [
    "RadarLimits",
    "angle_bound_deg",
    "detection_probability",
    "detection_range_m",
    "radar_limits",
    "radar_sinr",
    "required_sinr",
]
