"""Profiles: one TOML file that describes a link."""

from ._profile import Profile, ProfileLike
from .ofdm import OfdmSettings
from .radar import RadarSettings

__all__ = ["OfdmSettings", "Profile", "ProfileLike", "RadarSettings"]
