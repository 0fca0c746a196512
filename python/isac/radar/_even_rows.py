"""Puts rows that came at any times on an even grid of times."""

import numpy as np
from numpy.typing import NDArray

Rows = NDArray[np.complex64]
Slots = NDArray[np.int64]


def period_of(time_s: NDArray[np.float64]) -> float:
    """The usual step between times that have gaps and jitter."""
    steps = np.diff(time_s)
    steps = steps[steps > 0]
    if not len(steps):
        raise ValueError(
            "the CSI has no two rows at rising times, which would give its period; "
            "give more rows, or set radar.csi_period_s"
        )
    # Jitter cancels in the sum of the steps, so only those across gaps are left out.
    period = float(np.median(steps))
    for _ in range(3):
        single = steps[steps < 1.6 * period]
        period = float(single.mean())
    # Where the times follow a grid, a line through all of them is better still.
    counts = np.concatenate([[0], np.cumsum(np.maximum(np.rint(steps / period), 1))])
    elapsed = np.concatenate([[0], np.cumsum(steps)])
    slope = float(np.polyfit(counts, elapsed, 1)[0])
    return float(f"{slope if abs(slope / period - 1) < 0.1 else period:.12g}")


class EvenRows:
    """Gives each row the nearest slot. The result does not depend on how the rows come in pieces.

    With ``coherent`` rows, those in one slot are averaged, and a parabola through the neighbouring
    slots moves each to its slot's very time. Otherwise a slot takes its first row as it is.
    """

    def __init__(self, period_s: float, coherent: bool) -> None:
        self.start_s = 0.0
        self._period_s, self._coherent = period_s, coherent
        self._held: tuple[NDArray[np.float64], Rows] | None = None
        self._next = 0

    def process(self, time_s: NDArray[np.float64], values: Rows) -> tuple[Slots, Rows]:
        """The slots that are certain by now, and their rows."""
        if self._held is None:
            self.start_s, self._held = float(time_s[0]), (time_s[:0], values[:0])
        places = np.concatenate([self._held[0], (time_s - self.start_s) / self._period_s])
        if len(back := np.flatnonzero(np.diff(places) < -0.5)):
            before, after = self.start_s + places[back[0] : back[0] + 2] * self._period_s
            raise ValueError(
                f"the CSI's time runs back from {before:.9g} s to {after:.9g} s; sort its rows, "
                "or unwrap a timer that overflows"
            )
        if places[-1] > 2**45:
            raise ValueError(
                f"the CSI's time jumps to {time_s[-1]:.9g} s, while its rows are "
                f"{self._period_s:.3g} s apart; mend that row's time"
            )
        places = np.maximum.accumulate(places)
        return self._settle(places, np.concatenate([self._held[1], values]), 2)

    def flush(self) -> tuple[Slots, Rows]:
        """The rest. `start_s` holds until the next stream begins."""
        if self._held is None:
            return np.zeros(0, np.int64), np.zeros((0, 0, 0), np.complex64)
        result = self._settle(*self._held, 0)
        self._held, self._next = None, 0
        return result

    def _settle(self, places: NDArray[np.float64], values: Rows, wait: int) -> tuple[Slots, Rows]:
        """The last slot may get more rows, and the one before it depends on that."""
        slots, firsts, counts = np.unique(
            np.rint(places).astype(np.int64), return_index=True, return_counts=True
        )
        kept = firsts[max(len(slots) - 3, 0)]
        self._held = places[kept:], values[kept:].copy()
        rows = values[firsts] if len(slots) < len(places) else values
        if self._coherent:
            if len(slots) < len(places):
                known = np.add.reduceat(values != 0, firsts, dtype=np.float32)
                rows = np.add.reduceat(values, firsts) / np.maximum(known, 1)
            rows = _moved(rows, np.add.reduceat(places, firsts) / counts, slots)
        ready = slice(int(np.searchsorted(slots, self._next)), max(len(slots) - wait, 0))
        if len(slots[ready]):
            self._next = int(slots[ready][-1]) + 1
        return slots[ready], rows[ready]


def _moved(rows: Rows, places: NDArray[np.float64], slots: Slots) -> Rows:
    """Lagrange's interpolation from ``places`` to ``slots``."""
    shifts, steps = slots - places, np.diff(places)
    late = np.flatnonzero(abs(shifts) > 1e-4)
    if not len(late):
        return rows
    # A neighbour that is too near would raise the noise, and a far one says little.
    helps = (steps > 0.4) & (steps < 2.5)
    has_before, has_after = np.append(False, helps)[late], np.append(helps, False)[late]
    steps = np.where(helps, steps, 1)
    back, ahead, shift = np.append(1, steps)[late], np.append(steps, 1)[late], shifts[late]
    before = -shift / back * np.where(has_after, (ahead - shift) / (ahead + back), 1) * has_before
    after = shift / ahead * np.where(has_before, (back + shift) / (ahead + back), 1) * has_after
    own, moved = rows[late], rows.copy()
    for weights, side in ((before, -1), (after, 1)):
        other = rows[np.clip(late + side, 0, len(rows) - 1)]
        change = np.where((other != 0) & (own != 0), other - own, np.complex64(0))
        moved[late] += weights.astype(np.float32)[:, None, None] * change
    return moved
