"""Writing a recording, as SigMF or raw."""

import contextlib
import datetime
import math
import operator
import warnings
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from types import TracebackType
from typing import Any, BinaryIO, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._core.files import PathLike, check_output, expanded, replacing
from ..._core.turns import in_turn
from ..._core.units import whole
from . import _sigmf
from ._layout import LONGEST_GAP, format_name
from ._names import RAW_SUFFIXES, is_raw_name, sigmf_pair


class RecordingWriter:
    """A context manager that writes complex samples, and leaves nothing if it fails.

    A raw file's name, such as ``x.cf32``, gives the samples alone. Any other name gives the SigMF
    pair, which also holds `sample_rate` and `frequency` in Hz, the gaps, and `profile` (a Profile
    or its dict). `sample_format` is "cf32" or "ci16"; by default a raw name tells, or it is cf32.
    Several `channels` are interleaved by sample, and need SigMF.

    Attributes:
        samples: the length so far, gaps included.
        paths: the files, data first.
        fields: SigMF's global object, to which you may add.
        started: the date and time of sample 0, if you set it.
    """

    def __init__(
        self,
        path: PathLike,
        sample_rate: float | None = None,
        frequency: float | None = None,
        profile: Any = None,
        *,
        sample_format: str | None = None,
        channels: int = 1,
    ) -> None:
        path = expanded(path)
        self.paths: tuple[Path, ...] = (path,) if is_raw_name(path) else sigmf_pair(path)
        for file in (path, *self.paths):
            check_output(file)
        named = RAW_SUFFIXES.get(path.suffix.lower())
        self._format = format_name(sample_format or named or "cf32")
        if self._format not in ("cf32", "ci16"):
            raise ValueError(
                f"the sample format is {sample_format}; recordings are written as cf32 or ci16"
            )
        if named not in (None, self._format) and path.suffix.lower() not in (
            ".iq",
            ".dat",
            ".bin",
            ".raw",
        ):
            raise ValueError(f"{path} would hold {self._format}; name it .{self._format}")
        self.channels = whole("channels", channels, 1, 1024)
        if self.channels > 1 and len(self.paths) == 1:
            raise ValueError(
                f"{path} could not tell that it has {channels} channels; give a name without an "
                "ending, for SigMF"
            )
        self.samples = 0
        if profile is not None:
            profile = dict(profile) if isinstance(profile, Mapping) else profile.to_dict()
        self.fields: dict[str, Any] = {
            "core:datatype": f"{self._format}_le",
            "core:sample_rate": _hertz("sample_rate", sample_rate),
            "core:num_channels": self.channels if self.channels > 1 else None,
            "isac:profile": profile,
        }
        self.started: datetime.datetime | None = None
        self._frequency = _hertz("frequency", frequency)
        _sigmf.dumps(self.fields, self._frequency, {}, None)  # fails now, not after the last sample
        self._stored = self._clipped = 0
        self._gaps: Counter[int] = Counter()
        self._files: list[BinaryIO] = []
        self._stack = contextlib.ExitStack()

    def __enter__(self) -> Self:
        with contextlib.ExitStack() as stack:
            # The data file is entered last, so that a full disk is reported under its name.
            self._files = [stack.enter_context(replacing(p)) for p in self.paths[::-1]][::-1]
            stack.push(self._finish)
            self._stack = stack.pop_all()
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        self._stack.__exit__(kind, error, traceback)

    @in_turn
    def write(self, samples: ArrayLike) -> None:
        """Append samples: a one-dimensional array, or one of the shape (channels, samples)."""
        array = np.atleast_1d(np.asarray(samples, "<c8"))
        if array.shape[:-1] != ((self.channels,) if self.channels > 1 else ()):
            form = f"({self.channels}, n)" if self.channels > 1 else "one-dimensional"
            raise ValueError(f"samples have shape {array.shape}; they must be {form}")
        array = np.ascontiguousarray(array.T)
        self._data_file().write((array if self._format == "cf32" else self._integers(array)).data)
        self._stored += len(array)
        self.samples += len(array)

    @in_turn
    def gap(self, count: int) -> None:
        """Mark `count` samples as lost. A raw file has no metadata, and gets zeros instead."""
        self._data_file()
        count = operator.index(count)
        if not 0 <= count <= LONGEST_GAP:
            raise ValueError(f"the gap is {count} samples; it must be from 0 to 2^36")
        if len(self.paths) == 1:
            zeros = np.zeros(min(count, 1 << 16), np.complex64)
            for done in range(0, count, 1 << 16):
                self.write(zeros[: count - done])
        elif count:
            self._gaps[self._stored] += count
            self.samples += count

    def _integers(self, samples: NDArray[np.complex64]) -> NDArray[np.int16]:
        with np.errstate(over="ignore", invalid="ignore"):
            parts = np.rint(np.nan_to_num(samples.view(np.float32)) * np.float32(32768))
        self._clipped += np.count_nonzero(abs(parts) > 32768)
        integers: NDArray[np.int16] = np.clip(parts, -32768, 32767).astype("<i2")
        return integers

    def _data_file(self) -> BinaryIO:
        if not self._files:
            raise ValueError("the recording is not open; use RecordingWriter in a with statement")
        return self._files[0]

    def _finish(self, kind: type[BaseException] | None, *_: object) -> None:
        files, self._files = self._files, []
        if kind is not None:
            return
        if self._clipped:
            warnings.warn(
                f"{self.paths[0]}: {self._clipped} values beyond ±1 were clipped to fit 16 bits; "
                "lower the level, or write cf32",
                stacklevel=2,
            )
        if len(files) == 2:
            fields = self.fields | {"isac:samples": self._stored}
            files[1].write(_sigmf.dumps(fields, self._frequency, self._gaps, self.started).encode())
        # Both files must be whole before either replaces an older one.
        for file in files:
            file.flush()


def _hertz(name: str, value: float | None) -> float | None:
    if value is not None and not (math.isfinite(value) and value > 0):
        raise ValueError(f"{name} is {value}; it must be a positive number of Hz, or None")
    return None if value is None else float(value)
