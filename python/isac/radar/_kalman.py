"""The Kalman filter of targets that move in the plane, for many targets at once.

A state is what the radar measures, and the one thing that it does not: range, its rate, the angle
in radians, and the angle's rate. The range is known to centimetres and the position across the beam
only to metres, so in x and y the doubt would be a thin arc, which no covariance describes. Here the
update is linear, and the arc is left to the prediction, which moves cubature points (Arasaratnam
and Haykin) along straight lines in the plane. A target without a position keeps both rates instead.

Points of the plane are complex numbers, x + jy.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..profile.radar import RadarSettings

Array = NDArray[Any]

RANGE, RATE, ANGLE, TURN = range(4)
_CUBATURE = 2 * np.concatenate([np.eye(4), -np.eye(4)])


def wrapped(angle: Array) -> Array:
    return (angle + np.pi) % (2 * np.pi) - np.pi


def _dot(a: Array, b: Array) -> Array:
    return (a * np.conj(b)).real


class Plane:
    """From states to positions and velocities, and back.

    `transmitter` is where that stands, which is NaN for a bistatic radar that has not been told.
    """

    def __init__(self, radar: RadarSettings, bistatic: bool) -> None:
        # A monostatic radar is a bistatic one without a baseline, which reports half the path.
        self._legs, self._baseline, self.transmitter = 2, 0.0, 0j
        if bistatic:
            baseline, bearing = np.array([radar.baseline_m, radar.transmitter_angle_deg], float)
            self._legs, self._baseline = 1, baseline
            self.transmitter = complex(baseline * 1j * np.exp(-1j * np.radians(bearing)))

    @np.errstate(all="ignore")
    def motion(self, states: Array) -> tuple[Array, Array]:
        """Position and velocity, for states in the last axis."""
        source, baseline = self.transmitter, self._baseline
        path = self._legs * np.maximum(states[..., RANGE], 0) + baseline
        outward = 1j * np.exp(-1j * states[..., ANGLE])
        distance = (path**2 - baseline**2) / (2 * (path - _dot(outward, np.array(source))))
        position = distance * outward
        onward = (position - source) / abs(position - source)
        across = -1j * position * states[..., TURN]
        along = (self._legs * states[..., RATE] - _dot(across, onward)) / (
            1 + _dot(outward, onward)
        )
        return position, across + along * outward

    @np.errstate(all="ignore")
    def moved(self, states: Array, time_s: float) -> Array:
        """NaN for a target that passes too close to either antenna to be followed that way."""
        start, velocity = self.motion(states)
        position = start + velocity * time_s
        distance, onward = abs(position), position - self.transmitter
        path = distance + abs(onward) - self._baseline
        rate = _dot(velocity, position / distance + onward / abs(onward))
        angle = states[..., ANGLE] - np.angle(position / start)
        turn = -(velocity / position).imag
        moved = np.stack([path / self._legs, rate / self._legs, angle, turn], axis=-1)
        moved[~(abs(velocity) * time_s < np.minimum(distance, abs(onward)) / 2)] = np.nan
        return moved


def predict(
    plane: Plane, mean: Array, covariance: Array, placed: Array, time_s: float
) -> tuple[Array, Array]:
    """States after `time_s`, without process noise. `placed` marks those that have an angle."""
    step = np.eye(4)
    step[RANGE, RATE] = step[ANGLE, TURN] = time_s
    new_mean, new_covariance = mean @ step.T, step @ covariance @ step.T
    if len(rows := np.flatnonzero(placed)):
        roots = _root(covariance[rows])
        points = plane.moved(mean[rows, None] + _CUBATURE @ roots.swapaxes(1, 2), time_s)
        sound = np.isfinite(points).all(axis=(1, 2))
        rows, points = rows[sound], points[sound]
        new_mean[rows] = points.mean(axis=1)
        spread = points - new_mean[rows, None]
        new_covariance[rows] = spread.swapaxes(1, 2) @ spread / len(_CUBATURE)
    return new_mean, new_covariance


def _root(covariance: Array) -> Array:
    """Unlike Cholesky's, this square root survives rounding in a matrix that is near singular."""
    values, vectors = np.linalg.eigh(covariance)
    return vectors * np.sqrt(np.maximum(values, 0))[:, None]


def process_noise(density: Array, time_s: Any) -> Array:
    """What white acceleration adds. `density` has its power density in range and in angle."""
    t = np.broadcast_to(time_s, len(density))
    block = np.moveaxis(np.array([[t**3 / 3, t**2 / 2], [t**2 / 2, t]]), -1, 0)
    noise = np.zeros((len(density), 4, 4))
    noise[:, :2, :2] = density[:, 0, None, None] * block
    noise[:, 2:, 2:] = density[:, 1, None, None] * block
    return noise


def _spread(covariance: Array, variances: Array) -> tuple[Array, Array]:
    """The innovation's covariance over what was measured, and a mask of that."""
    measured = np.isfinite(variances)
    spread = covariance[:, :3, :3] * measured[:, None] * measured[..., None]
    return spread + np.where(measured, variances, 1)[:, None] * np.eye(3), measured


def surprise(covariance: Array, innovation: Array, variances: Array, cells: Array) -> Array:
    """−2 ln of the innovation's likelihood, with resolution cells as the units.

    `variances` are the measurement's, and infinite for what it lacks.
    """
    spread, measured = _spread(covariance, variances)
    error = np.where(measured, innovation, 0)
    distance = np.sum(error * np.linalg.solve(spread, error[..., None])[..., 0], axis=1)
    return distance + np.linalg.slogdet(spread)[1] - 2 * measured @ np.log(cells)


def correct(covariance: Array, innovation: Array, variances: Array) -> tuple[Array, Array]:
    """What a measurement adds to the mean, and the new covariance in Joseph's form."""
    spread, measured = _spread(covariance, variances)
    gain = np.linalg.solve(spread, covariance[:, :3] * measured[..., None]).swapaxes(1, 2)
    kept = np.eye(4) - gain @ np.eye(3, 4)
    added = gain * np.where(measured, variances, 0)[:, None] @ gain.swapaxes(1, 2)
    change = gain @ np.where(measured, innovation, 0)[..., None]
    return change[..., 0], kept @ covariance @ kept.swapaxes(1, 2) + added
