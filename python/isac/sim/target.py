"""A scene's targets, and where they truly are."""

import cmath
import math
from dataclasses import dataclass
from typing import NamedTuple

from .._core.settings import check_settings, documented, setting
from .._core.units import within

_FASTEST_MPS = 14000


class TargetState(NamedTuple):
    """A target at one instant, as a radar should report it. What the scene leaves open is NaN."""

    range_m: float
    velocity_mps: float
    angle_deg: float
    x_m: float
    y_m: float


@documented
@dataclass(frozen=True)
class Target:
    """A point target, with either `level_db` or `rcs_m2`.

    It has a `range_m` and keeps its angle, or it has `x_m` and `y_m` and moves in a straight line.
    """

    range_m: float | None = setting(
        None, "the distance at time 0; if bistatic, its echo's path less the direct one", 0, 1e9
    )
    velocity_mps: float = setting(
        0.0, "the rate of change of `range_m`", -_FASTEST_MPS, _FASTEST_MPS
    )
    level_db: float | None = setting(None, "the echo's mean power", -300, 100)
    rcs_m2: float | None = setting(None, "the cross-section, in place of `level_db`", 1e-12, 1e12)
    swerling: int = setting(0, "0 is steady; 1 is drawn anew for each `coherence_symbols`", 0, 1)
    angle_deg: float = setting(0.0, "with `range_m`: from broadside toward +x", -180, 180)
    x_m: float | None = setting(None, "in place of `range_m`: along the array at time 0", -1e9, 1e9)
    y_m: float | None = setting(None, "with `x_m`: in front of the array", -1e9, 1e9)
    vx_mps: float = setting(0.0, "the rate of change of `x_m`", -_FASTEST_MPS, _FASTEST_MPS)
    vy_mps: float = setting(0.0, "the rate of change of `y_m`", -_FASTEST_MPS, _FASTEST_MPS)

    def __post_init__(self) -> None:
        if isinstance(self.swerling, bool):
            object.__setattr__(self, "swerling", int(self.swerling))
        check_settings(self, "a target's ")
        if self.range_m is not None:
            where = f"the target at {self.range_m:g} m"
            if (self.x_m, self.y_m, self.vx_mps, self.vy_mps) != (None, None, 0, 0):
                raise ValueError(f"{where} has range_m, so leave out x_m, y_m, vx_mps and vy_mps")
        elif self.x_m is None or self.y_m is None:
            raise ValueError("a target's 'range_m' is missing; add it, or both x_m and y_m")
        else:
            where = f"the target at x = {self.x_m:g} m, y = {self.y_m:g} m"
            if self.velocity_mps or self.angle_deg:
                raise ValueError(
                    f"{where} takes no velocity_mps or angle_deg; move it with vx_mps and vy_mps"
                )
            within("a target's speed in m/s", abs(self._motion[1]), 0, _FASTEST_MPS)
        if (self.level_db is None) == (self.rcs_m2 is None):
            raise ValueError(f"{where} needs one of level_db and rcs_m2")

    def at(self, time_s: float = 0.0) -> TargetState:
        """Its state for a monostatic radar. `Scene.truth` also knows the transmitter's place."""
        return self._at(time_s, None)

    @property
    def _motion(self) -> tuple[complex, complex]:
        """The start and the velocity of a target in the plane, as x + jy."""
        return complex(self.x_m or 0, self.y_m or 0), complex(self.vx_mps, self.vy_mps)

    def _at(self, time_s: float, transmitter: complex | None) -> TargetState:
        """``transmitter`` is None for a monostatic radar, and NaN where its place is unknown."""
        if self.range_m is not None:
            range_m = self.range_m + self.velocity_mps * time_s
            place = direction(self.angle_deg) * _distance(range_m, self.angle_deg, transmitter)
            return TargetState(range_m, self.velocity_mps, self.angle_deg, place.real, place.imag)
        start, velocity = self._motion
        place = start + velocity * time_s
        legs = [place] if transmitter is None else [place, place - transmitter]
        return TargetState(
            max(sum(map(abs, legs)) - abs(transmitter or 0), 0.0),
            sum((velocity * cmath.rect(1, -cmath.phase(leg))).real for leg in legs),
            math.degrees(math.atan2(place.real, place.imag)),
            place.real,
            place.imag,
        )


def direction(angle_deg: float) -> complex:
    """The unit vector x + jy at an angle from broadside."""
    return complex(math.sin(math.radians(angle_deg)), math.cos(math.radians(angle_deg)))


def _distance(range_m: float, angle_deg: float, transmitter: complex | None) -> float:
    """From the array to where a ray meets the ellipse of a bistatic range."""
    if transmitter is None:
        return range_m
    path_m = range_m + abs(transmitter)
    beyond_m = path_m - (transmitter * direction(angle_deg).conjugate()).real
    return (path_m**2 - abs(transmitter) ** 2) / (2 * beyond_m) if beyond_m else math.nan
