"""Integrated sensing and communication: one shaped OFDM waveform as data link and radar."""

# ruff: noqa: F403
__version__ = "0.1.0"

from .profile import *  # isort: skip
from .apfbm import *
from .fec import *
from .links.radar import *
from .links.receiver import *
from .links.transmitter import *
from .mapping import *
from .ofdm import *
from .radar import *
from .radio import *
from .schemes import *
from .shaping import *
from .shaping_code import *
from .sim import *
from .trellis import *
