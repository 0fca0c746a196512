"""What a tracker knows of a target, and what both trackers share."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._core.tuples import WithExtras
from ..profile.radar import RadarRows
from .limits import RadarLimits

# Three false alarms in one place are rare at any useful false-alarm rate.
CONFIRMING_HITS = 3


class _Followed(NamedTuple):
    id: int
    hits: int
    time_s: float
    range_m: float
    velocity_mps: float


class Track(WithExtras, _Followed):
    """A target at `time_s`, with its range smoothed. `hits` counts its detections so far.

    Several antennas add the smoothed `angle_deg`, the position `x_m`, `y_m` and the velocity
    `vx_mps`, `vy_mps`, which are NaN when unknown. A track is `coasting` if the last interval had
    no detection of its own for it. These attributes are no part of the tuple.
    """

    angle_deg: float = math.nan
    x_m: float = math.nan
    y_m: float = math.nan
    vx_mps: float = math.nan
    vy_mps: float = math.nan
    coasting: bool = False

    @property
    def confirmed(self) -> bool:
        """Whether it has been detected three times, and so is hardly a false alarm."""
        return self.hits >= CONFIRMING_HITS


def velocity_cell_mps(limits: RadarLimits, rows: RadarRows, symbols: int) -> float:
    """The resolution of an interval in which so many symbols were integrated."""
    return 2 * limits.unambiguous_velocity_mps / max(symbols / rows.averaged, 1)


def pairs_within(
    values: NDArray[np.float64], lows: NDArray[np.float64], highs: NDArray[np.float64]
) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The indices of each span and of each value within it.

    A high false-alarm rate gives thousands of both, too many to compare all with all.
    """
    order = np.argsort(values)
    firsts = np.searchsorted(values[order], lows)
    counts = np.searchsorted(values[order], highs, side="right") - firsts
    spans = np.repeat(np.arange(len(lows)), counts)
    places = np.arange(len(spans)) - (np.cumsum(counts) - counts)[spans]
    return spans, order[firsts[spans] + places]
