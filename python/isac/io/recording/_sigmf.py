"""SigMF metadata, with the ``isac`` extension."""

import datetime
import hashlib
import json
import re
import warnings
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Any

from ..._core.settings import check_format
from ..._core.text import decode_text, parse_json
from ..._core.version import __version__
from .._bytes import Blob
from . import _raw
from ._layout import Channel, Layout, add_run, coding_named, format_name, interleaved

_FORMAT = 1
_LARGEST_BYTES = 16 << 20
_TIME = re.compile(r"(.{10}[T ]\d\d:\d\d:\d\d)(?:[.,](\d{1,30}))?(Z|[-+][\d:]+)?")

Object = dict[str, Any]


def dumps(
    fields: Mapping[str, Any],
    frequency: float | None,
    gaps: Mapping[int, int],
    started: datetime.datetime | None,
) -> str:
    """The text of a .sigmf-meta file.

    Each gap, by the stored samples before it, starts a capture.
    """
    captures, lost, rate = [], 0, fields.get("core:sample_rate")
    for start, count in ({0: 0} | dict(gaps)).items():
        lost += count
        capture: Object = {"core:sample_start": start, "core:global_index": start + lost}
        if frequency is not None:
            capture["core:frequency"] = frequency
        if started and rate:
            instant = started + datetime.timedelta(seconds=(start + lost) / rate)
            capture["core:datetime"] = f"{instant.astimezone(datetime.UTC):%Y-%m-%dT%H:%M:%S.%f}Z"
        captures.append(capture)
    ours = {
        "core:version": "1.2.0",
        "core:recorder": f"gr-isac {__version__}",
        "core:extensions": [{"name": "isac", "version": f"{_FORMAT}.0.0", "optional": True}],
        "isac:format": _FORMAT,
    }
    known = {key: value for key, value in (ours | dict(fields)).items() if value is not None}
    document = {"global": known, "captures": captures, "annotations": []}
    return json.dumps(document, indent=2, allow_nan=False) + "\n"


def load(meta: Blob) -> tuple[Object, list[Object]]:
    """The global object and the captures."""
    content = meta.read(0, _LARGEST_BYTES + 1)
    if len(content) > _LARGEST_BYTES:
        raise ValueError(f"its metadata is over {_LARGEST_BYTES >> 20} MB; remove its annotations")
    document = parse_json(decode_text(content, "its metadata"))
    fields = document.get("global") if isinstance(document, dict) else None
    if not isinstance(fields, dict) or "core:datatype" not in fields:
        raise ValueError("it is not SigMF metadata: it has no global core:datatype")
    captures = document.get("captures", [])
    if not isinstance(captures, list) or not all(isinstance(c, dict) for c in captures):
        raise ValueError("captures must be a list of objects")
    return fields, captures


def layout(
    meta: Blob, find_data: Callable[[str | None], Blob], sample_format: str | None, channel: Channel
) -> Layout:
    """``find_data`` gives the file of a name beside the metadata, or for None the pair's other."""
    fields, captures = load(meta)
    _check_readable(fields)
    data = find_data(_file_name(fields, "core:dataset"))
    name = sample_format or format_name(str(fields["core:datatype"]))
    found = interleaved(data, coding_named(name), _count(fields, "core:num_channels") or 1, channel)
    found.sample_rate = _hertz(fields, "core:sample_rate")
    found.profile, found.reference = (
        fields.get("isac:profile"),
        _file_name(fields, "isac:reference"),
    )
    if not isinstance(found.profile, dict | None):
        raise ValueError("isac:profile must be an object")
    starts = _add_runs(found, fields, captures or [{}])
    if found.samples < (expected := _count(fields, "isac:samples") or 0) - starts[0]:
        raise ValueError(
            f"it is truncated to {found.samples} of {expected} samples; copy it again, or remove "
            "isac:samples from the metadata to use what is left"
        )
    _add_times(found, [start - starts[0] for start in starts], captures, "isac:format" in fields)
    offset, count = max(found.runs, key=lambda run: run[1])
    _raw.check_content(data.part(offset, count * found.planes[0].step), name, sure=True)
    if checksum := fields.get("core:sha512"):
        digest = hashlib.sha512()
        for piece in data.pieces():
            digest.update(piece)
        if digest.hexdigest() != str(checksum).lower():
            raise ValueError(
                "its samples do not have the metadata's core:sha512; copy them again, or remove "
                "that key if they were changed on purpose"
            )
    return found


def _check_readable(fields: Object) -> None:
    check_format(fields.get("isac:format", _FORMAT), _FORMAT, "it")
    version = str(fields.get("core:version", "1"))
    if version.lstrip("v").split(".")[0] not in ("0", "1"):
        raise ValueError(
            f"SigMF {version[:20]!r} is newer than this gr-isac reads (1.x); upgrade gr-isac"
        )
    if fields.get("core:metadata_only"):
        raise ValueError("it is metadata only, and has no samples")
    extensions = fields.get("core:extensions")
    for one in extensions if isinstance(extensions, list) else ():
        if isinstance(one, dict) and one.get("optional") is False and one.get("name") != "isac":
            raise ValueError(
                f"it requires the extension {str(one.get('name'))[:40]!r}, which gr-isac does not "
                "know; "
                'if that does not change the samples\' meaning, give it "optional": true'
            )


def _add_runs(found: Layout, fields: Object, captures: list[Object]) -> list[int]:
    """One run for each capture. Returns their starts among the file's samples."""
    offset, (data, _, _, step, _) = _count(fields, "core:offset") or 0, found.planes[0]
    starts = [max((_count(capture, "core:sample_start") or 0) - offset, 0) for capture in captures]
    if starts != sorted(starts):
        raise ValueError("captures must be in order of core:sample_start")
    if starts[0]:
        warnings.warn(
            f"{data.name}: the {starts[0]} samples before its first capture are left out",
            stacklevel=2,
        )
    end, position = data.size - (_count(fields, "core:trailing_bytes") or 0), starts[0] * step
    for capture, start, following in zip(captures, starts, [*starts[1:], None], strict=True):
        position += _count(capture, "core:header_bytes") or 0
        size = end - position if following is None else (following - start) * step
        if size < 0:
            raise ValueError("it is truncated: its metadata describes samples beyond its end")
        add_run(found, position, size)
        position += size
    return starts


def _add_times(found: Layout, starts: list[int], captures: list[Object], ours: bool) -> None:
    """Gaps by core:global_index, or else by core:datetime, and the carriers."""
    # Other recorders start their global index anywhere; ours start it at the time base's 0.
    lost = 0 if ours else None
    clock: tuple[int, Fraction, Fraction] | None = None
    for start, capture in zip(starts, captures, strict=False):
        found.add_carrier(start, _hertz(capture, "core:frequency"))
        index, time = _count(capture, "core:global_index"), _time(capture)
        if index is not None:
            found.add_gap(start, 0 if lost is None else index - start - lost)
            lost = index - start
        elif time and clock and found.sample_rate:
            rate = Fraction(found.sample_rate)
            count, doubt = (
                (time[0] - clock[1]) * rate - (start - clock[0]),
                max(time[1], clock[2]) * rate,
            )
            if count > max(doubt, Fraction(1, 2)):
                found.add_gap(start, round(count))
                lost = (lost or 0) + round(count)
                warnings.warn(
                    f"{found.planes[0].blob.name}: core:datetime shows a gap of {round(count)} "
                    "samples "
                    f"after sample {start}; if that clock is not exact, neither is the time after "
                    "it",
                    stacklevel=2,
                )
        lost, clock = lost or 0, (start, *time) if time else None if index is not None else clock


def _time(capture: Object) -> tuple[Fraction, Fraction] | None:
    """A capture's time in seconds, and the size of its last digit."""
    if not (match := _TIME.fullmatch(str(capture.get("core:datetime")))):
        return None
    try:
        whole = datetime.datetime.fromisoformat(match[1] + (match[3] or "Z")).timestamp()
    except (ValueError, OverflowError):
        return None
    digit = Fraction(1, 10 ** len(match[2] or ""))
    return round(whole) + int(match[2] or 0) * digit, digit


def _file_name(fields: Object, key: str) -> str | None:
    name = fields.get(key)
    if name is not None and not (
        isinstance(name, str) and re.fullmatch(r"[^/]{1,200}", name) and name.isprintable()
    ):
        raise ValueError(f"{key} is {name!r:.60}; it must name a file in the same folder")
    return name


def _hertz(fields: Object, key: str) -> float | None:
    value = fields.get(key)
    if value is not None and (type(value) not in (int, float) or not abs(value) < 1e15):
        raise ValueError(f"{key} is {value!r:.60}; it must be a number of Hz")
    # Recorders write 0 for what they do not know.
    return float(value) if value and value > 0 else None


def _count(fields: Object, key: str) -> int | None:
    value = fields.get(key)
    if value is not None and (
        type(value) not in (int, float) or not 0 <= value < 2**64 or value % 1
    ):
        raise ValueError(f"{key} is {value!r:.60}; it must be a whole number")
    return None if value is None else int(value)
