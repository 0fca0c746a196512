"""Schemes: the ways from information bits to a frame's subcarriers and back.

A kind of scheme is a frozen dataclass, which is the ``[scheme]`` table of a profile. Its method
``build(layout)`` returns a `Scheme`.
"""

import dataclasses
from pathlib import Path
from typing import Any

from .._settings import from_table, suggestion
from ._constellations import anchor, embed
from .base import Decoded, Observation, Scheme
from .coded import GpasSettings, PasSettings, UniformSettings

__all__ = ["Decoded", "Observation", "Scheme", "register_scheme"]

_KINDS: dict[str, type] = {
    "uniform": UniformSettings,
    "pas": PasSettings,
    "gpas": GpasSettings,
}


def register_scheme(kind: str, settings: type) -> None:
    """Let profiles name a scheme of your own; ``settings`` is a dataclass with ``build``."""
    if not dataclasses.is_dataclass(settings) or not hasattr(settings, "build"):
        raise ValueError(f"{settings!r} must be a dataclass with a method build(layout)")
    taken = _KINDS.get(kind.lower())
    if taken is not None and taken.__module__.startswith(__name__):
        raise ValueError(f"the scheme kind '{kind}' is built in; choose another name")
    _KINDS[kind.lower()] = settings


def kind_of(settings: Any) -> str:
    for kind, cls in _KINDS.items():
        if type(settings) is cls:
            return kind
    raise ValueError(f"{type(settings).__name__} is no known scheme; call register_scheme first")


def anchor_files(table: Any, folder: Path) -> None:
    """Make the file that a ``[scheme]`` table names relative to its profile's folder."""
    if isinstance(table, dict) and "constellation" in table:
        table["constellation"] = anchor(table["constellation"], folder)


def settings_from_table(table: Any) -> Any:
    if not isinstance(table, dict) or "kind" not in table:
        raise ValueError('the profile has no scheme; add base = "gpas", or [scheme] with a kind')
    values = dict(table)
    kind = str(values.pop("kind")).lower()
    if kind not in _KINDS:
        raise ValueError(f"scheme.kind is '{kind}'; {suggestion(kind, _KINDS)}")
    if "constellation" in values:
        values["constellation"] = embed(values["constellation"])
    return from_table(_KINDS[kind], values, "scheme")
