"""The OFDM radar: range-Doppler processing and detection."""

from ..profile.radar import RadarSettings
from .complex_maps import ComplexMaps
from .processor import Detection, Interval, Radar, RangeDopplerMap, ofdm_radar_cfar_sink

__all__ = [
    "ComplexMaps",
    "Detection",
    "Interval",
    "Radar",
    "RadarSettings",
    "RangeDopplerMap",
    "ofdm_radar_cfar_sink",
]
