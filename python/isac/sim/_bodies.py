"""Bodies as a few points that swing or circle about a centre. Places are x + jy in metres."""

import cmath
import math
from typing import NamedTuple

# A stride is two steps. Its rate and its length both grow with the root of the speed, and it is
# 1.25 m long at 1 m/s.
_STRIDES_AT_1_MPS = 0.8
_TORSO_POWER = 0.8
# The torso surges with each step, by this share of a foot's swing.
_SURGE = 0.05
# Feet, knees and hands: each one's share of the power, and its swing against that of a foot.
_LIMBS = ((0.03, 1.0), (0.045, 0.5), (0.025, -0.7))
_BLADE_POINTS = (1.0, 0.7, 0.4)
_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))


class Part(NamedTuple):
    """A point that is off the centre by ``cos_m`` cos a + ``sin_m`` sin a, for a = 2π rate t."""

    gain: complex
    cos_m: complex = 0j
    sin_m: complex = 0j
    rate_hz: float = 0.0
    harmonic: int = 1
    """How many of its cycles make one of the body's."""

    @property
    def speed_mps(self) -> float:
        """A bound on its speed about the centre."""
        return 2 * math.pi * self.rate_hz * math.hypot(abs(self.cos_m), abs(self.sin_m))

    def advanced(self, angle: float) -> "Part":
        """As it is when the body has gone through this angle of its cycle."""
        cos, sin = math.cos(self.harmonic * angle), math.sin(self.harmonic * angle)
        return self._replace(
            cos_m=self.cos_m * cos + self.sin_m * sin, sin_m=self.sin_m * cos - self.cos_m * sin
        )

    def at(self, time_s: float) -> tuple[complex, complex]:
        """Its offset and its velocity."""
        turning = 2 * math.pi * self.rate_hz
        now = self.advanced(turning * time_s / self.harmonic)
        return now.cos_m, turning * now.sin_m


def parts_of(
    body: str,
    outward: complex,
    velocity: complex,
    rate_hz: float | None,
    amplitude_m: float | None,
    blades: int | None,
) -> list[Part]:
    """Parts whose powers add up to 1. ``outward`` is the unit vector away from the receiver."""
    if body == "walker":
        return _walker(outward, velocity, rate_hz, amplitude_m)
    if body == "chest":
        swing = outward * (0.004 if amplitude_m is None else amplitude_m)
        return [Part(1, 0j, swing, rate_hz or 0.25)]
    if body == "rotor":
        tip = outward * (0.15 if amplitude_m is None else amplitude_m)
        return _rotor(tip, rate_hz or 4.0, blades or 3)
    return [Part(1)]


def _walker(
    outward: complex, velocity: complex, rate_hz: float | None, amplitude_m: float | None
) -> list[Part]:
    speed = abs(velocity)
    rate_hz = rate_hz or _STRIDES_AT_1_MPS * math.sqrt(speed or 1)
    if amplitude_m is None:
        # A foot then comes to rest once in each stride.
        amplitude_m = speed / (2 * math.pi * rate_hz)
    swing = amplitude_m * (velocity / speed if speed else outward)
    parts = [Part(math.sqrt(_TORSO_POWER), 0j, _SURGE * swing, 2 * rate_hz, harmonic=2)]
    for power, share in _LIMBS:
        for side in (1, -1):
            # Limbs that pass each other must not all add in phase.
            gain = cmath.rect(math.sqrt(power), _GOLDEN_ANGLE * len(parts))
            parts.append(Part(gain, 0j, side * share * swing, rate_hz))
    return parts


def _rotor(tip: complex, rate_hz: float, blades: int) -> list[Part]:
    gain = 1 / math.sqrt(blades * len(_BLADE_POINTS))
    return [
        Part(gain, 1j * share * tip, share * tip, rate_hz).advanced(2 * math.pi * blade / blades)
        for blade in range(blades)
        for share in _BLADE_POINTS
    ]
