"""How a file's bytes hold samples. Each format gives a `Layout`, and one reader does the rest."""

import dataclasses
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._bytes import Blob

# Gaps are read as zeros, so a damaged index must not become days of silence.
LONGEST_GAP = 1 << 36
CHANNEL_OPTION = "--recording-channel"
Channel = int | str | Sequence[int] | None
# So many are read unasked, since no receiver takes more antennas.
_MOST_CHANNELS = 8
_MOST_LISTED = 1024

_WIDE = ("cf32", "cf64", "ci16", "cu16", "ci32", "cu32")
FORMATS = (*_WIDE, "ci8", "cu8", *(f"{name}_be" for name in _WIDE))
_ALIASES = {
    **dict.fromkeys(("fc32", "complex64"), "cf32"),
    **dict.fromkeys(("fc64", "complex128"), "cf64"),
    **dict.fromkeys(("sc16", "cs16", "int16"), "ci16"),
    **dict.fromkeys(("sc8", "cs8", "int8", "hackrf"), "ci8"),
    **dict.fromkeys(("uc8", "uint8", "rtlsdr"), "cu8"),
}


class Coding(NamedTuple):
    """One of I and Q: its type, whose 24-bit kind is ``V3``, and the number that stands for 1."""

    dtype: np.dtype[Any]
    full_scale: float = 1.0

    @classmethod
    def of(cls, dtype: Any) -> "Coding":
        """Integers reach 1 at the end of their range."""
        kind = np.dtype(dtype)
        return cls(kind, 1.0 if kind.kind == "f" else 2.0 ** (8 * kind.itemsize - 1))

    def decode(self, stored: NDArray[Any], out: NDArray[np.float32]) -> None:
        if self.dtype.kind == "V":
            octets = np.ascontiguousarray(stored).view(np.uint8).reshape(*stored.shape, 3)
            stored = (
                octets.view(np.int8)[..., 2] * 65536.0 + octets[..., 1] * 256.0 + octets[..., 0]
            )
        with np.errstate(all="ignore"):
            np.multiply(stored, np.float32(1 / self.full_scale), out=out, casting="unsafe")
        if self.dtype.kind == "u" and self.full_scale > 1:
            out -= 1


def format_name(text: str) -> str:
    """A complex sample format as SigMF spells it, without a final ``_le``."""
    name = text.strip().lower().removesuffix("_le")
    name = _ALIASES.get(name, name)
    if re.fullmatch(r"r[fiu]\d+(_be)?", name):
        raise ValueError(
            f"the samples are {text}, which is real; record I and Q, or mix them down to complex "
            "baseband"
        )
    if name not in FORMATS:
        raise ValueError(
            f"the sample format is {text[:40]!r}; use cf32, cf64, ci16, ci8 (HackRF), cu8 "
            "(RTL-SDR) "
            "or another complex type of SigMF"
        )
    return name


def coding_named(name: str) -> Coding:
    bits = int(name[2:].removesuffix("_be"))
    return Coding.of(f"{'>' if name.endswith('_be') else '<'}{name[1]}{bits // 8}")


class Plane(NamedTuple):
    """Where I or Q lies: the first ``shift`` bytes into a run, and each next ``step`` further."""

    blob: Blob
    coding: Coding
    shift: int
    step: int
    channel_step: int
    """From one channel to the next."""


@dataclasses.dataclass
class Layout:
    """Positions count the stored samples."""

    planes: tuple[Plane, Plane]
    runs: list[tuple[int, int]]
    """The byte offset and the samples of each stretch between headers."""
    gaps: list[tuple[int, int]] = dataclasses.field(default_factory=list)
    carriers: list[tuple[int, float]] = dataclasses.field(default_factory=list)
    sample_rate: float | None = None
    profile: dict[str, Any] | None = None
    reference: str | None = None
    chosen: tuple[int, ...] = (0,)
    """The channels to read, of the file's ``channels``. The planes are those of channel 0."""
    channels: int = 1

    @property
    def samples(self) -> int:
        return sum(count for _, count in self.runs)

    def add_gap(self, position: int, count: int) -> None:
        if count > LONGEST_GAP:
            raise ValueError(
                f"a gap of {count:.6g} samples is over 2^36; split the recording there"
            )
        if count > 0:
            self.gaps.append((position, count))

    def add_carrier(self, position: int, hertz: float | None) -> None:
        """A later entry for one position replaces the earlier. Recorders write 0 for "unknown"."""
        if hertz and 0 < hertz < 1e15:
            if self.carriers and self.carriers[-1][0] == position:
                self.carriers.pop()
            if not self.carriers or abs(hertz / self.carriers[-1][1] - 1) > 1e-9:
                self.carriers.append((position, float(hertz)))


def channel_text(channel: Channel) -> str:
    """A choice of channels as it is typed."""
    return ",".join(map(str, np.ravel(channel))) if channel is not None else ""


def chosen_channels(channels: int, channel: Channel) -> tuple[int, ...]:
    text = channel_text(channel)
    if channel is None or text == "all":
        if channels > (_MOST_LISTED if text else _MOST_CHANNELS):
            raise ValueError(
                f"it has {channels} channels; choose up to {_MOST_CHANNELS} with "
                f"{CHANNEL_OPTION}, such as 0,1,2,3"
            )
        return tuple(range(channels))
    words = [word.strip() for word in text.split(",")]
    for word in words:
        if not (word.isdecimal() and len(word) < 20 and int(word) < channels):
            raise ValueError(f"it has no channel {word}; choose one from 0 to {channels - 1}")
    if len(set(chosen := tuple(map(int, words)))) < len(chosen):
        raise ValueError(f"the channels {text} name one twice; give each once")
    return chosen


def interleaved(blob: Blob, coding: Coding, channels: int = 1, channel: Channel = None) -> Layout:
    """I and Q by turns, and the channels by turns. It has no runs yet."""
    size = coding.dtype.itemsize
    step, chosen = 2 * size * channels, chosen_channels(channels, channel)
    planes = Plane(blob, coding, 0, step, 2 * size), Plane(blob, coding, size, step, 2 * size)
    return Layout(planes, [], chosen=chosen, channels=channels)


def add_run(layout: Layout, offset: int, size: int) -> None:
    """Add so many bytes, which must be whole samples."""
    count, extra = divmod(size, layout.planes[0].step)
    if extra or size < 0:
        raise ValueError("it ends inside a sample: it is truncated, or has another sample format")
    layout.runs.append((offset, count))
