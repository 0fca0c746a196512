"""A scene's targets, and where they truly are."""

import cmath
import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

from .._core.settings import check_settings, documented, setting
from .._core.units import within
from ._bodies import Part, parts_of

FASTEST_MPS = 14000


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
    """A point or a body with moving parts, with either `level_db` or `rcs_m2`.

    It has a `range_m` and keeps its angle, or it has `x_m` and `y_m` and moves in a straight line.
    """

    range_m: float | None = setting(
        None, "the distance at time 0; if bistatic, its echo's path less the direct one", 0, 1e9
    )
    velocity_mps: float = setting(0.0, "the rate of change of `range_m`", -FASTEST_MPS, FASTEST_MPS)
    level_db: float | None = setting(None, "the echo's mean power", -300, 100)
    rcs_m2: float | None = setting(None, "the cross-section, in place of `level_db`", 1e-12, 1e12)
    swerling: int = setting(0, "0 is steady; 1 is drawn anew for each `coherence_symbols`", 0, 1)
    angle_deg: float = setting(0.0, "with `range_m`: from broadside toward +x", -180, 180)
    x_m: float | None = setting(None, "in place of `range_m`: along the array at time 0", -1e9, 1e9)
    y_m: float | None = setting(None, "with `x_m`: in front of the array", -1e9, 1e9)
    vx_mps: float = setting(0.0, "the rate of change of `x_m`", -FASTEST_MPS, FASTEST_MPS)
    vy_mps: float = setting(0.0, "the rate of change of `y_m`", -FASTEST_MPS, FASTEST_MPS)
    phase_deg: float = setting(0.0, "added to the phase that the echo's way gives it", -360, 360)
    body: Literal["point", "walker", "chest", "rotor"] = setting("point", "which parts move")
    rate_hz: float | None = setting(
        None, "strides, breaths or turns in a second", 1e-3, 1e4, unset="the body's"
    )
    amplitude_m: float | None = setting(
        None,
        "how far a foot, the chest or a blade's tip swings each way",
        0,
        100,
        unset="the body's",
    )
    cycle_deg: float = setting(0.0, "where the body is in its cycle at time 0", -360, 360)
    blades: int | None = setting(None, "of a rotor", 1, 8, unset="3")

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
            within("a target's speed in m/s", abs(self._motion[1]), 0, FASTEST_MPS)
        if (self.level_db is None) == (self.rcs_m2 is None):
            raise ValueError(f"{where} needs one of level_db and rcs_m2")
        if self.blades is not None and self.body != "rotor":
            raise ValueError(f'{where} has blades; add body = "rotor"')
        cycle = self.rate_hz, self.amplitude_m, self.cycle_deg
        if self.body == "point" and cycle != (None, None, 0):
            raise ValueError(
                f"{where} is a point, which has no rate_hz, amplitude_m or cycle_deg; "
                'add body = "walker", "chest" or "rotor"'
            )

    def at(self, time_s: float = 0.0) -> TargetState:
        """Its state for a monostatic radar. `Scene.truth` also knows the transmitter's place."""
        return self._at(time_s, None)

    @property
    def _motion(self) -> tuple[complex, complex]:
        """The start and the velocity of a target in the plane, as x + jy."""
        return complex(self.x_m or 0, self.y_m or 0), complex(self.vx_mps, self.vy_mps)

    def _line(self, bistatic: bool) -> tuple[complex, complex]:
        """As `_motion`, for any target. One with a `range_m` is lit from the receiver's place."""
        if self.range_m is None:
            return self._motion
        outward = direction(self.angle_deg) / (2 if bistatic else 1)
        return self.range_m * outward, self.velocity_mps * outward

    def _parts(self, bistatic: bool) -> list[Part]:
        start, velocity = self._line(bistatic)
        outward = start / abs(start) if start else direction(self.angle_deg)
        parts = parts_of(self.body, outward, velocity, self.rate_hz, self.amplitude_m, self.blades)
        return [part.advanced(math.radians(self.cycle_deg)) for part in parts]

    def _part_at(self, part: Part, time_s: float, transmitter: complex | None) -> TargetState:
        start, velocity = self._line(transmitter is not None)
        offset, rate = part.at(time_s)
        place, velocity = start + velocity * time_s + offset, velocity + rate
        if self.range_m is None or transmitter is None:
            return _state(place, velocity, transmitter)
        state = _state(place, velocity, 0j)
        place = direction(state.angle_deg) * _distance(state.range_m, state.angle_deg, transmitter)
        return state._replace(x_m=place.real, y_m=place.imag)

    def _at(self, time_s: float, transmitter: complex | None) -> TargetState:
        """``transmitter`` is None for a monostatic radar, and NaN where its place is unknown."""
        if self.range_m is not None:
            range_m = self.range_m + self.velocity_mps * time_s
            place = direction(self.angle_deg) * _distance(range_m, self.angle_deg, transmitter)
            return TargetState(range_m, self.velocity_mps, self.angle_deg, place.real, place.imag)
        start, velocity = self._motion
        return _state(start + velocity * time_s, velocity, transmitter)


def _state(place: complex, velocity: complex, transmitter: complex | None) -> TargetState:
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
    if cmath.isnan(transmitter):
        return math.nan
    path_m = range_m + abs(transmitter)
    beyond_m = path_m - (transmitter * direction(angle_deg).conjugate()).real
    return (path_m**2 - abs(transmitter) ** 2) / (2 * beyond_m) if beyond_m else math.nan
