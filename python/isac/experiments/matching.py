"""Which of a radar's detections belong to which of a scene's targets."""

from collections.abc import Iterable, Sequence

import numpy as np

from ..radar import Detection
from ..sim.target import TargetState

# An angle this far off counts like a cell in range or velocity, when several detections are near.
_ANGLE_CELL_DEG = 15.0


def match(
    detections: Sequence[Detection],
    truth: Sequence[TargetState],
    cell: tuple[float, float],
    order: Iterable[int] | None = None,
) -> tuple[list[Detection | None], int]:
    """Each target's detection or None, and the number of detections that are near no target.

    Near is within `cell` in range and velocity, at any angle, so that wrong angles count as errors
    and not as misses. Targets choose in `order`, and each takes the nearest detection that is left.
    """
    found, true = (
        np.reshape([(each.range_m, each.velocity_mps, each.angle_deg) for each in group], (-1, 3))
        for group in (detections, truth)
    )
    errors = found[:, None] - true
    errors[..., 2] = np.nan_to_num((errors[..., 2] + 180) % 360 - 180)
    near = (abs(errors[..., :2]) <= cell).all(axis=-1)
    distances = np.where(near, np.linalg.norm(errors / (*cell, _ANGLE_CELL_DEG), axis=-1), np.inf)
    taken: list[Detection | None] = [None] * len(truth)
    for target in range(len(truth)) if order is None else order:
        if np.isfinite(distances[:, target]).any():
            nearest = int(distances[:, target].argmin())
            taken[target], distances[nearest] = detections[nearest], np.inf
    return taken, int(np.sum(~near.any(axis=1)))
