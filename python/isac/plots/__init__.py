"""Pictures with Matplotlib. They need no display, and leave pyplot's state alone."""

from .birds_eye import draw_birds_eye
from .figure import COLOURS, check_picture, picture
from .motion import draw_motion
from .radar import draw_range_doppler

__all__ = [
    "COLOURS",
    "check_picture",
    "draw_birds_eye",
    "draw_motion",
    "draw_range_doppler",
    "picture",
]
