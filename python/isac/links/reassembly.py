"""Files put together from the frames that arrived, with an account of what did not.

Transmitters in Python and Companion all have the stream id 0 unless told otherwise, so an id does
not prove that frames belong together. A *pass* is a run of frames with one id, one size and rising
offsets. It joins an earlier transmission only if none of their bytes differ.
"""

import bisect
import os
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from .receiver import Frame

_PIECE = 1 << 20
# Each holds a temporary file open.
_MOST_TRANSMISSIONS = 100


class Transmission:
    """The bytes of one stream that have arrived. They wait in a temporary file without a name."""

    def __init__(self, stream_id: int, folder: Path | None) -> None:
        self.stream_id = stream_id
        self.size: int | None = None
        self.frames = self.end = 0
        self._file = tempfile.TemporaryFile(dir=folder, buffering=0)  # noqa: SIM115
        # Alternating starts and ends of the ranges that have arrived.
        self._edges: list[int] = []

    def close(self) -> None:
        self._file.close()

    @property
    def received(self) -> int:
        return sum(self._edges[1::2]) - sum(self._edges[::2])

    @property
    def complete(self) -> bool:
        return self.received == self.size

    def missing(self) -> list[tuple[int, int | None]]:
        """Half-open byte ranges; the last one's end is None if the size is unknown."""
        starts, ends = [0, *self._edges[1::2]], [*self._edges[::2], self.size]
        return [(a, b) for a, b in zip(starts, ends, strict=True) if b is None or a < b]

    def put(self, offset: int, data: bytes) -> None:
        self.end = offset + len(data)
        done = 0
        while done < len(data):
            done += os.pwrite(self._file.fileno(), data[done:], offset + done)
        if data:
            first = bisect.bisect_left(self._edges, offset)
            beyond = bisect.bisect_right(self._edges, self.end)
            self._edges[first:beyond] = [offset] * (first % 2 == 0) + [self.end] * (beyond % 2 == 0)

    def pieces(self, first: int = 0, last: float = float("inf")) -> Iterator[tuple[int, bytes]]:
        """The offsets and the bytes of what has arrived within a range."""
        index = bisect.bisect_right(self._edges, first) // 2 * 2
        while index < len(self._edges) and self._edges[index] < last:
            end = int(min(self._edges[index + 1], last))
            for offset in range(max(self._edges[index], first), end, _PIECE):
                yield offset, os.pread(self._file.fileno(), min(_PIECE, end - offset), offset)
            index += 2

    def agrees(self, offset: int, data: bytes, size: int | None) -> bool:
        """Whether a frame may belong here."""
        reach = max(offset + len(data), self._edges[-1] if self._edges else 0)
        sizes = {known for known in (size, self.size) if known is not None}
        if len(sizes) > 1 or any(reach > known for known in sizes):
            return False
        held = self.pieces(offset, offset + len(data))
        return all(data[at - offset : at - offset + len(piece)] == piece for at, piece in held)

    def absorb(self, other: "Transmission") -> None:
        for offset, piece in other.pieces():
            self.put(offset, piece)
        self.size = other.size if self.size is None else self.size
        self.frames += other.frames

    def completes(self, other: "Transmission") -> bool:
        """Whether all that the other one lacks is here."""
        places = (
            (start, end, bisect.bisect_right(self._edges, start)) for start, end in other.missing()
        )
        return all(
            index % 2 and self._edges[index] >= (end or self.size or float("inf"))
            for _, end, index in places
        )

    def write(self, file: BinaryIO) -> None:
        """The whole stream, with zeros for the lost bytes."""
        position = 0
        for offset, piece in self.pieces():
            position = write_at(file, position, offset, piece)
        if position < (self.size or 0):
            write_at(file, position, (self.size or 0) - 1, b"\0")


def write_at(file: BinaryIO, position: int, offset: int, data: bytes) -> int:
    """Go forward from a position to an offset, over zeros, write there, and return the end."""
    if offset > position and file.seekable():
        position = file.seek(offset)
    while position < offset:
        position += file.write(bytes(min(offset - position, _PIECE)))
    return position + file.write(data)


class Reassembly:
    """Sorts good frames into transmissions, in the order in which they began.

    Temporary files go in ``folder``. Use it in a ``with`` statement, which removes them.
    """

    def __init__(self, folder: Path | None = None) -> None:
        self.transmissions: list[Transmission] = []
        self.packet_frames = 0
        self._folder = folder
        # For each id, its pass, and the earlier transmissions that this agrees with so far.
        self._passes: dict[int, tuple[Transmission, list[Transmission]]] = {}

    def __enter__(self) -> "Reassembly":
        return self

    def __exit__(self, *_: object) -> None:
        for transmission in self.transmissions:
            transmission.close()

    def add(self, frame: Frame) -> Transmission | None:
        """Take one good frame, and return the transmission that it is now part of."""
        if frame.packets is not None:
            self.packet_frames += 1
            return None
        offset, data, key = frame.offset, frame.data, frame.stream_id
        size = offset + len(data) if frame.last and frame.total_size is None else frame.total_size
        if key in self._passes:
            current = self._passes[key][0]
            if offset < current.end or not current.agrees(offset, data, size):
                self._end_pass(key)
        if key not in self._passes:
            self._begin_pass(key)
        current, earlier = self._passes[key]
        earlier[:] = [one for one in earlier if one.agrees(offset, data, size)]
        current.put(offset, data)
        current.size = current.size if size is None else size
        current.frames += 1
        # An id that somebody chose is taken on trust, so that a repeat need not be heard out.
        if key and earlier and not earlier[-1].complete and current.completes(earlier[-1]):
            self._end_pass(key)
            return earlier[-1]
        return current

    def finish(self) -> None:
        for key in list(self._passes):
            self._end_pass(key)

    def best(self) -> Transmission | None:
        """The first complete transmission, or else the one of which most has arrived."""
        ranked = [(one.complete, 0 if one.complete else one.received) for one in self.transmissions]
        return self.transmissions[ranked.index(max(ranked))] if ranked else None

    def _begin_pass(self, key: int) -> None:
        if len(self.transmissions) >= _MOST_TRANSMISSIONS:
            self.finish()
            best = self.best()
            others = (one for one in self.transmissions if one is not best)
            self._drop(min(others, key=lambda one: one.received))
        earlier = [one for one in self.transmissions if one.stream_id == key]
        self.transmissions.append(Transmission(key, self._folder))
        self._passes[key] = self.transmissions[-1], earlier

    def _end_pass(self, key: int) -> None:
        current, earlier = self._passes.pop(key)
        if earlier:
            earlier[-1].absorb(current)
            self._drop(current)

    def _drop(self, transmission: Transmission) -> None:
        self.transmissions.remove(transmission)
        transmission.close()
