"""Profiles: one TOML file that describes a link."""

from ._profile import Profile, ProfileLike
from .array import ArraySettings
from .ofdm import OfdmSettings
from .radar import RadarSettings

__all__ = ["ArraySettings", "OfdmSettings", "Profile", "ProfileLike", "RadarSettings"]
