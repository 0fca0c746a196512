"""What a profile's radar can resolve and tell apart."""

import dataclasses
import math

from .._core.units import LIGHT_MPS
from ..dsp.band import Band
from ..profile import Profile, ProfileLike


@dataclasses.dataclass(frozen=True)
class RadarLimits:
    """What a profile's numerology allows. Resolutions are those without a window.

    Attributes:
        range_resolution_m: c / 2B, for the distance B between the band's edges.
        prefix_range_m: The range whose delay is the cyclic prefix. Echoes from beyond it fade.
        unambiguous_range_m: The range whose delay is one FFT, or 1/n of that on a grid that uses
            only every nth subcarrier.
        velocity_resolution_mps: λ / 2T, for the interval T and the λ of the band's middle.
        unambiguous_velocity_mps: In either direction: half a turn of phase in each symbol.
        interval_s: The duration of one integration interval.
        processing_gain_db: Subcarriers times symbols.
    """

    range_resolution_m: float
    prefix_range_m: float
    unambiguous_range_m: float
    velocity_resolution_mps: float
    unambiguous_velocity_mps: float
    interval_s: float
    processing_gain_db: float


def radar_limits(profile: ProfileLike, *, bistatic: bool = False) -> RadarLimits:
    """Resolution and ambiguity limits; with `bistatic`, of path length, so twice as large."""
    link = Profile.load(profile)
    link.check_carrier()
    grid, band, symbols = link.grid, Band(link.grid), link.radar.symbols
    speed = LIGHT_MPS if bistatic else LIGHT_MPS / 2
    sample_m = speed / link.sample_rate
    symbol_s = grid.symbol_length / link.sample_rate
    velocity_span = speed / (link.frequency + band.centre * link.sample_rate) / symbol_s
    return RadarLimits(
        range_resolution_m=sample_m / band.width,
        prefix_range_m=sample_m * grid.cyclic_prefix,
        unambiguous_range_m=sample_m * grid.fft_size / band.step,
        velocity_resolution_mps=velocity_span / symbols,
        unambiguous_velocity_mps=velocity_span / 2,
        interval_s=symbols * symbol_s,
        processing_gain_db=10 * math.log10(grid.subcarriers * symbols),
    )
