"""What ``gr_isac info`` says about a recording."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from ..io.recording import RecordingReader, recording_paths
from ..radio.models import mega
from ._output import print_fields, print_json

_MEASURED_SAMPLES = 1 << 20
# A file of NumPy or MATLAB may as well hold a constellation, and is taken for one.
_ENDINGS = (".wav", ".sdriq", ".cf32", ".fc32", ".cfile", ".ci16", ".sc16", ".cs16", ".ci8", ".cu8")


def is_recording(name: str) -> bool:
    path = Path(name)
    if path.is_file():
        return path.suffix.lower() in _ENDINGS or any(".sigmf" in end for end in path.suffixes)
    return bool(path.name) and any(file.is_file() for file in recording_paths(name))


def show_recording(name: str, as_json: bool) -> None:
    reader = RecordingReader(name, channel="all")
    found = _figures(reader)
    if as_json:
        print_json({"recording": found})
        return
    levels = ", ".join("silent" if db is None else f"{db:.1f}" for db in found["levels_dbfs"])
    length = f", {found['duration_s']:.4g} s" if reader.sample_rate else ""
    fields = {
        "recording": str(reader.paths[0]),
        "channels": str(reader.channels),
        "samples": f"{reader.samples}{length}",
        "gaps": f"{len(reader.gaps)}, with {found['lost_samples']} samples",
        "sample rate": f"{mega(reader.sample_rate)}S/s" if reader.sample_rate else "unknown",
        "carrier": f"{mega(reader.frequency)}Hz" if reader.frequency else "unknown",
        "profile": str((reader.profile or {}).get("name", "none")),
        "reference": found["reference"] or "none",
        "first levels": f"{levels} dBFS",
    }
    print_fields(fields.items())


def _figures(reader: RecordingReader) -> dict[str, Any]:
    size = _MEASURED_SAMPLES // reader.channels
    first = next(piece for piece in reader.pieces(size) if not isinstance(piece, int))
    sizes = np.nan_to_num(abs(np.atleast_2d(first)), posinf=0).astype(float)
    return {
        "channels": reader.channels,
        "samples": reader.samples,
        "duration_s": reader.samples / reader.sample_rate if reader.sample_rate else None,
        "gaps": len(reader.gaps),
        "lost_samples": sum(count for _, count in reader.gaps),
        "sample_rate": reader.sample_rate,
        "frequency": reader.frequency,
        "profile": reader.profile,
        "reference": reader.reference and str(reader.reference),
        "levels_dbfs": [10 * math.log10(p) if p else None for p in np.mean(sizes**2, axis=1)],
    }
