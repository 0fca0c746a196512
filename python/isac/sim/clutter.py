"""Walls and furniture, as reflectors that a seed places."""

from dataclasses import dataclass

import numpy as np

from .._core.settings import check_settings, documented, setting
from .target import Target


@documented
@dataclass(frozen=True, kw_only=True)
class Clutter:
    """Reflectors that stand still. Ranges, angles, phases and levels in dB are drawn evenly."""

    count: int = setting(8, "how many reflectors", 0, 1024)
    level_db: float = setting(-20.0, "the power of the strongest", -200, 100)
    spread_db: float = setting(10.0, "how much weaker the others may be", 0, 100)
    min_range_m: float = setting(1.0, "the nearest that one may stand", 0, 1e9)
    max_range_m: float = setting(12.0, "the farthest", 0, 1e9)
    max_angle_deg: float = setting(70.0, "how far from broadside", 0, 180)
    seed: int = setting(0, "chooses the room; the channel's seed does not change it", 0, 2**31 - 1)

    def __post_init__(self) -> None:
        check_settings(self, "clutter.")
        if self.max_range_m < self.min_range_m:
            raise ValueError(
                f"clutter.max_range_m is {self.max_range_m:g}; "
                f"it must be at least clutter.min_range_m, which is {self.min_range_m:g}"
            )

    def reflectors(self) -> list[Target]:
        """The strongest comes first. A higher `count` keeps those of a lower one."""
        low = self.min_range_m, 0, -self.max_angle_deg, -180
        high = self.max_range_m, self.spread_db, self.max_angle_deg, 180
        draws = np.random.default_rng(self.seed).uniform(low, high, (self.count, 4))
        draws[:1, 1] = 0
        return [
            Target(range_m, 0, self.level_db - weaker_db, angle_deg=angle, phase_deg=phase)
            for range_m, weaker_db, angle, phase in draws.tolist()
        ]
