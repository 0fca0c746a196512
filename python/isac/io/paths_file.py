"""Propagation paths in NumPy's and MATLAB's files: ``delays_s``, ``gains`` and ``time_s``."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._core.files import PathLike, replacing
from .._core.settings import check_format
from .._core.text import printable
from ._bytes import file_blob
from ._variables import Variable, variables, version_4

SUFFIXES = (".npz", ".mat")
MOST_VALUES = 1 << 22

_FORMAT = 1
# Our name comes first. Sionna calls them tau and a.
_NAMES = {
    "delays_s": ("delays_s", "delay_s", "delays", "delay", "tau"),
    "gains": ("gains", "gain", "a"),
    "time_s": ("time_s", "times_s", "times", "time", "t"),
}


def read(path: Path) -> dict[str, NDArray[Any]]:
    """The arrays under our names. ``time_s`` may be missing."""
    blob = file_blob(path)
    found = variables(blob)
    if found is None and path.suffix.lower() != ".mat":
        raise ValueError("it is no .npz or .mat file; save delays_s, gains and time_s in one")
    named = {one.name.lower(): one for one in (version_4(blob) if found is None else found)}
    if "format" in named:
        version = _loaded(named["format"]).ravel()[0].item()
        check_format(int(version.real) if version in range(1000) else version, _FORMAT, "it")
    arrays = {}
    for ours, names in _NAMES.items():
        if name := next((name for name in names if name in named), None):
            arrays[ours] = _loaded(named[name])
        elif ours != "time_s":
            held = printable(", ".join(list(named)[:6])) or "nothing"
            raise ValueError(
                f"it holds {held}, but no {ours}; save delays_s, gains and time_s by those names"
            )
    return arrays


def _loaded(variable: Variable) -> NDArray[Any]:
    if not variable.parts or variable.is_text or not 0 < variable.size <= MOST_VALUES:
        raise ValueError(f"{variable.name!r} must be an array of 1 to {MOST_VALUES} numbers")
    return variable.load()


def write(path: PathLike, arrays: Mapping[str, Any]) -> None:
    if not str(path).lower().endswith(".npz"):
        raise ValueError(f"paths are saved as a .npz file, and {path} has another ending")
    with replacing(path) as file:
        np.savez(file, format=_FORMAT, **arrays)
