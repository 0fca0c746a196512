"""Pictures with Matplotlib. They need no display, and leave pyplot's state alone."""

from .figure import COLOURS, check_picture, picture
from .radar import draw_range_doppler

__all__ = ["COLOURS", "check_picture", "draw_range_doppler", "picture"]
