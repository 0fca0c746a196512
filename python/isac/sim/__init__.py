"""Simulated channels and radar scenes."""

from .block_fading import BlockFading
from .channel import Channel, channel_simulator
from .scene import Scene, Target

__all__ = ["BlockFading", "Channel", "Scene", "Target", "channel_simulator"]
