"""Detections as rows of CSV or JSON. Every cell is a number, so none can be a formula."""

import json
import math
from collections.abc import Sequence
from typing import BinaryIO

from .processor import Interval
from .tracker import Track

FORMAT = 1
COLUMNS = ("interval", "time_s", "range_m", "velocity_mps", "snr_db", "power_db", "track", "hits")

Record = dict[str, float]


def records(interval: Interval, tracks: Sequence[Track]) -> list[Record]:
    """One row of `COLUMNS` for each detection."""
    return [
        {
            "interval": interval.index,
            "time_s": round(interval.time_s, 9),
            "range_m": _rounded(found.range_m, 4),
            "velocity_mps": _rounded(found.velocity_mps, 4),
            "snr_db": _rounded(found.snr_db, 2),
            "power_db": _rounded(10 * math.log10(max(found.power, 1e-30)), 2),
            "track": track.id,
            "hits": track.hits,
        }
        for found, track in zip(interval.detections, tracks, strict=True)
    ]


def _rounded(value: float, digits: int) -> float:
    # Adding zero turns -0.0 into 0.0.
    return round(value, digits) + 0.0


class RecordWriter:
    """Writes rows to an open file, as CSV with a header or as JSON lines."""

    def __init__(self, file: BinaryIO, json_lines: bool = False, header: bool = True) -> None:
        self._file, self._json_lines = file, json_lines
        if header and not json_lines:
            self._put([",".join(COLUMNS)])

    def write(self, rows: Sequence[Record]) -> None:
        if self._json_lines:
            self._put([json.dumps({"format": FORMAT, **row}) for row in rows])
        else:
            self._put([",".join(str(row[name]) for name in COLUMNS) for row in rows])

    def _put(self, lines: list[str]) -> None:
        self._file.write("".join(f"{line}\n" for line in lines).encode())
        self._file.flush()
