"""Reference and echo samples in chunks of any size, through a radar that takes rows."""

import dataclasses
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...profile import Profile
from . import band
from .blocks import Samples
from .delay import REACH, first_path
from .rows import RowMaker, Rows

# Fewer blocks would fit the static channel badly; more samples would leave the cache and let
# targets stray from a straight path.
_LEAST_BLOCKS, _MOST_SAMPLES = 64, 1 << 20


class _Tape:
    """The recent samples of some channels, by their place in the stream. Unknown ones are NaN."""

    def __init__(self, channels: int) -> None:
        self._channels = channels
        self._pieces: list[tuple[int, Samples]] = []

    def write(self, start: int, samples: NDArray[Any]) -> None:
        with np.errstate(over="ignore"):
            piece = np.array(samples, np.complex64).reshape(self._channels, -1)
        if self._pieces:
            first, last = self._pieces[-1]
            # Or tiny chunks would make the list long.
            if last.shape[1] < 4096 and first + last.shape[1] == start:
                start, piece = first, np.concatenate([self._pieces.pop()[1], piece], axis=1)
        self._pieces.append((start, piece))

    def read(self, start: int, count: int) -> Samples:
        samples = np.full((self._channels, count), np.nan, np.complex64)
        for first, piece in self._pieces:
            low, high = max(first, start), min(first + piece.shape[1], start + count)
            if low < high:
                samples[:, low - start : high - start] = piece[:, low - first : high - first]
        return samples

    def next_known(self, start: int) -> int | None:
        ends = ((first, first + piece.shape[1]) for first, piece in self._pieces)
        return next((max(first, start) for first, end in ends if end > start), None)

    def forget(self, before: int) -> None:
        self._pieces = [(at, piece) for at, piece in self._pieces if at + piece.shape[1] > before]


class AnyWaveform:
    """What a `Radar` does with samples if ``radar.waveform`` is "any".

    Time counts in samples of the reference. The stream is worked off in stretches of blocks.

    Args:
        reach: The delay of the farthest range, in samples.
        interval_symbols: The length of an interval, in blocks.
        make_radar: Gives a plain monostatic `Radar` for a profile.
        make_imager: Gives the `Radar` whose intervals are returned.
        prepare: Gets that one before each use, to pass on the settings that may change.
    """

    def __init__(
        self,
        profile: Profile,
        reach: int,
        interval_symbols: int,
        make_radar: Callable[[Profile], Any],
        make_imager: Callable[[Profile], Any],
        prepare: Callable[[Any], None],
    ) -> None:
        self._settings, self._antennas = profile.radar, profile.antennas
        self._make_imager, self._prepare = make_imager, prepare
        self._length, self._interval = profile.grid.symbol_length, interval_symbols
        # Stretches end with the intervals where they can, so that these come out at once.
        parts = math.ceil(interval_symbols * self._length / _MOST_SAMPLES)
        whole = interval_symbols * math.ceil(_LEAST_BLOCKS / interval_symbols)
        self._count = max(math.ceil(whole / parts), _LEAST_BLOCKS)
        # The rows come with their delays removed, and without the samples that distortion needs.
        settings = dataclasses.replace(
            profile.radar,
            waveform="own",
            delay_samples=0.0,
            channel_delay_samples=(),
            cancel_distortion=False,
        )
        self._profile = dataclasses.replace(profile, radar=settings)
        self._own_delays = np.zeros(self._antennas)
        if self._antennas > 1 and profile.radar.channel_delay_samples:
            self._own_delays += profile.radar.channel_delay_samples
        self._maker = RowMaker(self._profile, self._count, reach, make_radar)
        self.imager: Any = None
        self._bins: NDArray[np.int64] | None = None
        self.delay_samples: float | None = None
        self.reset()

    def reset(self) -> None:
        self._sent, self._heard = _Tape(1), _Tape(self._antennas)
        self._position = self._block = self._fed = self._blanked = 0
        self._is_seeking, self._is_fresh = self._settings.find_delay, True
        self._delay = self._settings.delay_samples
        self._maker.reset()
        if self.imager:
            self.imager.reset()

    def process(self, sent: NDArray[Any], heard: NDArray[Any]) -> list[Any]:
        intervals = []
        for first in range(0, len(sent), _MOST_SAMPLES):
            part = slice(first, first + _MOST_SAMPLES)
            self._sent.write(self._position, sent[part])
            self._heard.write(self._position, heard[..., part])
            intervals += self.skip(len(sent[part]))
        return intervals

    def skip(self, samples: int) -> list[Any]:
        self._position += samples
        return self._work(False)

    def flush(self) -> list[Any]:
        intervals = self._work(True) + self._end()
        self.reset()
        return intervals

    def _work(self, is_last: bool) -> list[Any]:
        intervals, layout, span = [], self._maker.layout, self._count * self._length
        while True:
            start = self._block * self._length
            known = self._sent.next_known(start)
            if passed := ((self._position if known is None else known) - start) // span > 0:
                start = (self._position if known is None else known) // span * span
                self._block = start // self._length
            ahead = max(span, 2 * REACH) + REACH if self._is_seeking else span
            needed = start + ahead + max(math.ceil(self._delay), 0) + layout.size - self._length
            if not passed and (known is None or (self._position < needed and not is_last)):
                return intervals
            if not passed:
                intervals += self._stretch(start)
                self._block += self._count
            start = self._block * self._length
            self._sent.forget(start - layout.last)
            self._heard.forget(start + math.floor(self._delay) - REACH * self._is_seeking)

    def _stretch(self, start: int) -> list[Any]:
        layout, length = self._maker.layout, self._length
        count = min(self._count, math.ceil((self._position - start) / length))
        (sent,) = self._sent.read(start - layout.last, (count - 1) * length + layout.size)
        if self._is_seeking and np.nan_to_num(sent).any():
            self._seek(start, max(count * length, 2 * REACH))
        whole = round(self._delay)
        heard = self._heard.read(start + whole, count * length).reshape(-1, count, length)
        # An interval has one band.
        keep_band = self._block % self._interval > 0 and self._fed > self._interval_start()
        rows = self._maker.make(sent, heard, self._delay - whole + self._own_delays, keep_band)
        return self._pass_over(count) if rows is None else self._image(rows)

    def _interval_start(self) -> int:
        return self._block - self._block % self._interval

    def _seek(self, start: int, count: int) -> None:
        given = round(self._delay)
        heard = self._heard.read(start + given - REACH, count + 2 * REACH)
        if (found := first_path(self._sent.read(start, count)[0], heard)) is not None:
            self._delay = self.delay_samples = given + found - float(self._own_delays.mean())
            self._is_seeking = False

    def _pass_over(self, count: int) -> list[Any]:
        if self._is_fresh:
            return []
        self._prepare(self.imager)
        missing, self._fed = self._block + count - self._fed, self._block + count
        return self._counted(self.imager.skip_symbols(missing))

    def _image(self, rows: Rows) -> list[Any]:
        intervals = self._pass_over(0)
        if not np.array_equal(rows.bins, self._bins):
            intervals += self._end()
            self._bins = rows.bins
            self.imager = self._make_imager(band.on_band(self._profile, rows.bins))
        self._prepare(self.imager)
        if self._is_fresh:
            self.imager.skip_symbols(self._block)
        self._is_fresh, self._fed = False, self._block + len(rows.reference)
        self._blanked += rows.blanked
        return intervals + self._counted(self.imager.process_symbols(rows.reference, rows.echo))

    def _end(self) -> list[Any]:
        if self._is_fresh:
            return []
        self._is_fresh = True
        self._prepare(self.imager)
        return self._counted(self.imager.flush())

    def _counted(self, intervals: list[Any]) -> list[Any]:
        """With the blocks that were blanked before the imager saw them."""
        if intervals:
            blanked, self._blanked = intervals[0].blanked + self._blanked, 0
            intervals[0] = dataclasses.replace(intervals[0], blanked=blanked)
        return intervals
