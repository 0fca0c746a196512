"""Tracks in the metadata of a radar's messages."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pmt

from .track import Track

__all__ = ["tracks_from_pdu"]

_EXTRAS = ("angle_deg", "x_m", "y_m", "vx_mps", "vy_mps")
_WIDTH = len(Track._fields) + len(_EXTRAS) + 1


def with_tracks(fields: Any, seen: Sequence[Track], confirmed: Sequence[Track]) -> Any:
    """Adds ``track`` and ``hits`` for each detection, and the table ``tracks`` row by row."""
    for key, values in (("track", [t.id for t in seen]), ("hits", [t.hits for t in seen])):
        fields = pmt.dict_add(fields, pmt.intern(key), pmt.init_u32vector(len(values), values))
    table = [
        float(value)
        for track in confirmed
        for value in (*track, *(getattr(track, name) for name in _EXTRAS), track.coasting)
    ]
    return pmt.dict_add(fields, pmt.intern("tracks"), pmt.init_f64vector(len(table), table))


def tracks_from_pdu(message: Any) -> list[Track]:
    """The confirmed tracks in a message from either port of a radar; none if it has no tracker."""
    table = pmt.dict_ref(pmt.car(message), pmt.intern("tracks"), pmt.init_f64vector(0, []))
    rows = np.reshape(pmt.f64vector_elements(table), (-1, _WIDTH)).tolist()
    return [
        Track(
            *(int(number), int(hits), time_s, range_m, velocity_mps),
            **dict(zip(_EXTRAS, extras, strict=True)),
            coasting=bool(coasting),
        )
        for number, hits, time_s, range_m, velocity_mps, *extras, coasting in rows
    ]
