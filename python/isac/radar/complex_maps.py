"""The complex range-Doppler maps of an interval."""

from typing import Any, NamedTuple

import numpy as np
import pmt
from numpy.typing import NDArray

from .. import _native

_FIELDS = ("time_s", "range_m", "velocity_mps")


class ComplexMaps(NamedTuple):
    """Each antenna's map and its rising axes, in the order that `MapsWriter.write` takes.

    An echo that lies on a cell has its `Detection.amplitude` there. The leakage is not in the maps.
    """

    values: NDArray[np.complex64]
    """As [antenna][velocity][range]."""
    time_s: float
    range_m: NDArray[np.float64]
    velocity_mps: NDArray[np.float64]

    @classmethod
    def from_pdu(cls, message: Any) -> "ComplexMaps":
        """What a ``complex_maps`` port has published."""
        if not (
            pmt.is_pair(message)
            and pmt.is_c32vector(pmt.cdr(message))
            and pmt.is_dict(pmt.car(message))
            and all(pmt.dict_has_key(pmt.car(message), pmt.intern(name)) for name in _FIELDS)
        ):
            raise ValueError("the message holds no complex maps; connect the port complex_maps")
        time_s, *axes = (
            pmt.dict_ref(pmt.car(message), pmt.intern(name), pmt.PMT_NIL) for name in _FIELDS
        )
        ranges, velocities = map(_native.from_pmt, axes)
        values = _native.from_pmt(pmt.cdr(message)).reshape(-1, len(velocities), len(ranges))
        return cls(values, pmt.to_double(time_s), ranges, velocities)
