"""A file put together from the frames that arrived, with an account of what did not."""

import bisect
from typing import BinaryIO


class Reassembly:
    """Writes checked payloads of one stream at their offsets. Lost bytes are left as zeros."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self._position = 0
        # Alternating starts and ends of the ranges that have arrived.
        self._edges: list[int] = []
        self.stream_id: int | None = None
        self.size: int | None = None
        self.foreign_frames = 0

    def add(
        self, stream_id: int, offset: int, data: bytes, last: bool, total_size: int | None
    ) -> None:
        """Take one good frame. The first one chooses the stream, and others' frames are counted."""
        if self.stream_id is None:
            self.stream_id = stream_id
        end = offset + len(data)
        size = end if last and total_size is None else total_size
        if stream_id != self.stream_id or (None not in (size, self.size) and size != self.size):
            self.foreign_frames += 1
            return
        if size is not None:
            self.size = size
        if data and self._move_to(offset):
            self._file.write(data)
            self._position = end
            first = bisect.bisect_left(self._edges, offset)
            beyond = bisect.bisect_right(self._edges, end)
            self._edges[first:beyond] = [offset] * (first % 2 == 0) + [end] * (beyond % 2 == 0)

    def _move_to(self, offset: int) -> bool:
        if offset != self._position and self._file.seekable():
            self._position = self._file.seek(offset)
        while self._position < offset:
            self._position += self._file.write(bytes(min(offset - self._position, 1 << 20)))
        return self._position == offset

    @property
    def received(self) -> int:
        return sum(self._edges[1::2]) - sum(self._edges[::2])

    def missing(self) -> list[tuple[int, int | None]]:
        """Half-open byte ranges; the last one's end is None if the size is unknown."""
        starts, ends = [0, *self._edges[1::2]], [*self._edges[::2], self.size]
        return [(a, b) for a, b in zip(starts, ends, strict=True) if b is None or a < b]

    def finish(self) -> None:
        """Give the file its full length, if that is known."""
        written = self._edges[-1] if self._edges else 0
        if self.size is not None and written < self.size and self._move_to(self.size - 1):
            self._file.write(b"\0")
