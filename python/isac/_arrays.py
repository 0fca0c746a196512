"""Users' arrays, checked before they are converted."""

import reprlib
from typing import Any

import numpy as np
from numpy.typing import NDArray


def numbers(values: Any, name: str, *, real: bool = False) -> NDArray[Any]:
    """``values`` as an array of numbers, in the type that they have."""
    try:
        array = np.asarray(values)
    except ValueError:
        array = np.asarray(None)
    if array.dtype.kind not in ("biuf" if real else "biufc"):
        kind = "real numbers" if real else "numbers"
        raise ValueError(f"{name} is {reprlib.repr(values)}; it must hold {kind}")
    return array


def vector(values: Any, name: str, *, real: bool = False) -> NDArray[Any]:
    """``values`` as a one-dimensional array of numbers."""
    array = numbers(values, name, real=real)
    if array.ndim != 1:
        raise ValueError(f"{name} has shape {array.shape}; it must be a one-dimensional list")
    return array
