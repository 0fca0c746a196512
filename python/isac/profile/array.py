"""The ``[array]`` table of a profile."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .._core.settings import check_settings, documented, setting

MOST_ANTENNAS = 8


@documented
@dataclass(frozen=True, kw_only=True)
class ArraySettings:
    """The receive antennas: a line along x, or any positions in the plane. Broadside is +y."""

    antennas: int | None = setting(
        None, "how many receive", 1, MOST_ANTENNAS, unset="one for each position, or 1"
    )
    spacing_m: float | None = setting(
        None, "from one antenna of a line to the next", 1e-6, 1e3, unset="half a wavelength"
    )
    positions_m: tuple[tuple[float, ...], ...] = setting(
        (), "each antenna's [x, y], in place of a line"
    )

    def __post_init__(self) -> None:
        check_settings(self, "array.")
        if not self.positions_m:
            return
        if self.spacing_m is not None:
            raise ValueError("array.spacing_m and array.positions_m are both given; keep one")
        for index, position in enumerate(self.positions_m):
            if len(position) != 2 or not np.all(np.abs(position) <= 1e3):
                raise ValueError(
                    f"array.positions_m[{index}] is {list(position)}; it must be [x, y] within "
                    "1000 m, as in [[0, 0], [0.03, 0]]"
                )
            if position in self.positions_m[:index]:
                raise ValueError(
                    f"array.positions_m has {list(position)} twice; give each antenna its own place"
                )
        if (count := len(self.positions_m)) > MOST_ANTENNAS:
            raise ValueError(f"array.positions_m has {count} antennas; give up to {MOST_ANTENNAS}")
        if self.antennas not in (None, count):
            raise ValueError(
                f"array.positions_m has {count} positions for {self.antennas} antennas; "
                "give one for each"
            )

    @property
    def count(self) -> int:
        """The number of antennas."""
        return self.antennas or len(self.positions_m) or 1

    def positions(self, wavelength_m: float) -> NDArray[np.float64]:
        """Each antenna's x and y in metres, with the shape (antennas, 2)."""
        if self.positions_m:
            return np.array(self.positions_m, float)
        return np.outer(np.arange(self.count), [self.spacing_m or wavelength_m / 2, 0.0])
