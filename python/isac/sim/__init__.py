"""Simulated channels and radar scenes."""

from .channel import Channel, channel_simulator
from .scene import Scene, Target

__all__ = ["Channel", "Scene", "Target", "channel_simulator"]
