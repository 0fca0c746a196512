"""The OFDM radar: range-Doppler processing and detection."""

from .processor import Detection, Interval, Radar, RangeDopplerMap, ofdm_radar_cfar_sink
from .settings import RadarSettings

__all__ = [
    "Detection",
    "Interval",
    "Radar",
    "RadarSettings",
    "RangeDopplerMap",
    "ofdm_radar_cfar_sink",
]
