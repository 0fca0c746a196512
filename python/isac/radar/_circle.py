"""Parting a moving echo from the static ones at its range, by the circle that it draws."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

_FEWEST_ROWS = 8
# In rows' worth of power. By chance, a moving mean foretells a few of them in white noise.
_LEAST_EXPLAINED = 20


class Parted(NamedTuple):
    echo: Array
    """The moving echo, row by row."""
    smooth: Array
    """The same with less noise; NaN if nothing moves."""
    radius_error: float = math.inf
    """The standard error of the circle's radius, as a share of it."""
    roughness: float = 0.0
    """How far the points lie off the circle beyond their noise, as a share of the arc's depth."""


def averaged(time_s: Array, values: Array, at_s: Array, reach_s: float) -> tuple[Array, Array]:
    """The sum and the count of the values within ``reach_s`` of each time in ``at_s``."""
    sums = np.concatenate([[0], np.cumsum(values)])
    first = np.searchsorted(time_s, at_s - reach_s)
    end = np.searchsorted(time_s, at_s + reach_s, side="right")
    return sums[end] - sums[first], end - first


def parted(time_s: Array, values: Array) -> Parted:
    """One reflector that moves turns its echo about the sum of all that stand still.

    The mean would miss that centre unless the echo makes whole turns.
    """
    values = values - values.mean()
    power = float(np.mean(abs(values) ** 2))
    if len(values) < _FEWEST_ROWS or not power:
        return Parted(values, values * math.nan)
    smooth, counts, unexplained = _smoothed(time_s, values)
    if unexplained > power * (1 - min(_LEAST_EXPLAINED / len(values), 0.5)):
        # Such an echo may also be too fast to predict: then it still has a steady size.
        steady = np.var(abs(values) ** 2) < power**2 * (0.5 - 4 / math.sqrt(len(values)))
        if not steady:
            return Parted(values, values * math.nan)
        smooth, counts, unexplained = values, np.ones(len(values)), 0.0
    centre = _centre(smooth)
    radii = abs(smooth - centre)
    radius = float(radii.mean())
    radial_var = float(np.var(abs(values - centre)))
    noise_var = min(unexplained / 2, radial_var) * float(np.mean(1 / counts))
    angles = np.angle(smooth - centre)
    slopes = np.stack([np.ones(len(angles)), np.cos(angles), np.sin(angles)])
    # The part of a change of radius that no shift of the centre can stand in for.
    own = slopes[0] - np.linalg.lstsq(slopes[1:].T, slopes[0], rcond=None)[0] @ slopes[1:]
    error = math.sqrt(radial_var / max(own @ own, 1e-300)) / radius
    spread = math.sqrt(max(float(radii.var()) - 2 * noise_var, 0))
    width = math.sqrt(max(np.linalg.eigvalsh(np.cov(smooth.real, smooth.imag))[0], 1e-12 * power))
    roughness = spread / width
    return Parted(values - centre, smooth - centre, error, roughness)


def _smoothed(time_s: Array, values: Array) -> tuple[Array, Array, float]:
    """Moving means of the width with which each row's neighbours foretell it best.

    Also how many rows each mean has, and the power that is left unexplained.
    """
    best = values, np.ones(len(values)), math.inf
    step_s = float(np.median(np.diff(time_s)))
    reach_s = 1.5 * step_s
    while reach_s < (time_s[-1] - time_s[0]) / 4:
        sums, counts = averaged(time_s, values, time_s, reach_s)
        left = float(np.mean(abs(values - (sums - values) / np.maximum(counts - 1, 1)) ** 2))
        if left < best[2]:
            # Where the nearest neighbours are best, even they may blur the motion.
            nearest = best[2] == math.inf
            best = (*best[:2], left) if nearest else (sums / counts, counts, left)
        elif left > 2 * best[2]:
            break
        reach_s = 2 * reach_s - step_s / 2
    return best


def _centre(points: Array) -> complex:
    """Taubin's algebraic fit, which unlike the plain one does not shrink a short arc's circle."""
    middle = points.mean()
    scale = math.sqrt(np.mean(abs(points - middle) ** 2))
    unit = (points - middle) / scale
    columns = np.stack([(abs(unit) ** 2 - 1) / 2, unit.real, unit.imag])
    bend, x, y = np.linalg.eigh(columns @ columns.T)[1][:, 0]
    return complex(middle - scale * complex(x, y) / math.copysign(max(abs(bend), 1e-6), bend))
