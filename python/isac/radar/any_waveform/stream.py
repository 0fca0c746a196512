"""Reference and echo samples in chunks of any size, through a radar that takes rows."""

import dataclasses
import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from ..._core.units import LIGHT_MPS
from ...profile import Profile
from . import REACH, band
from .blocks import Samples
from .delay import channel_delays, first_path
from .rows import RowMaker, Rows

# Fewer blocks would fit the static channel badly; more samples would leave the cache and let
# targets stray from a straight path.
_LEAST_BLOCKS, _MOST_SAMPLES = 64, 1 << 20
_WISHES = ("pfa", "maps", "csi", "complex_maps")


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
        farthest_m: The last range that is tested.
        radar: The class `Radar`, which takes the rows.

    Attributes:
        delay_samples: That of the first strong path, once it is found.
        imager: The `Radar` that gets the rows, once there are any.
    """

    def __init__(
        self,
        profile: Profile,
        bistatic: bool,
        threads: int,
        farthest_m: float,
        radar: Callable[..., Any],
    ) -> None:
        self._settings, self._antennas = profile.radar, profile.antennas
        self._threads, make_radar = threads, functools.partial(radar, threads=threads)
        self._make_imager = functools.partial(make_radar, bistatic=bistatic)
        self._length, rows = profile.grid.symbol_length, profile._radar_rows
        # A round is one interval, or several short ones. Its stretches end with it, so that the
        # intervals come out at once.
        self._round = rows.interval_symbols * math.ceil(_LEAST_BLOCKS / rows.interval_symbols)
        parts = math.ceil(self._round * self._length / _MOST_SAMPLES)
        self._parts = min(parts, self._round // _LEAST_BLOCKS)
        # The rows are CSI, with their delays removed.
        settings = dataclasses.replace(
            profile.radar,
            waveform="own",
            csi_period_s=rows.symbol_s,
            symbols=rows.count,
            interval_s=rows.interval_symbols * rows.symbol_s,
            delay_samples=0.0,
            channel_delay_samples=(),
            cancel_distortion=False,
        )
        self._profile = dataclasses.replace(profile, radar=settings)
        self._own_delays = channel_delays(profile)
        reach = math.ceil(farthest_m * (1 if bistatic else 2) / LIGHT_MPS * profile.sample_rate)
        most = math.ceil(self._round / self._parts)
        self._maker = RowMaker(self._profile, most, reach, make_radar)
        self._bins: NDArray[np.int64] | None = None
        self._wishes: dict[str, Any] = {}
        self.delay_samples: float | None = None
        self.imager: Any = None
        self.reset()

    def following(self, radar: Any) -> "AnyWaveform":
        """Take over the attributes of a `Radar` that may change at any time."""
        self._wishes = {name: getattr(radar, name) for name in _WISHES}
        self._pass_wishes()
        return self

    def reset(self) -> None:
        self._sent, self._heard = _Tape(1), _Tape(self._antennas)
        self._position = self._block = self._blanked = 0
        self._fed: int | None = None  # The imager's next block, once its stream has begun.
        self._delay = self._settings.delay_samples
        self._is_seeking, self._has_sought = self._settings.find_delay, False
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

    def _pass_wishes(self) -> None:
        for name, value in self._wishes.items():
            if self.imager and getattr(self.imager, name) != value:
                setattr(self.imager, name, value)

    def _stretch_of(self, block: int) -> tuple[int, int]:
        """Its first block, and the first of the next."""
        part = ((block + 1) * self._parts - 1) // self._round
        return part * self._round // self._parts, (part + 1) * self._round // self._parts

    def _work(self, is_last: bool) -> list[Any]:
        intervals, layout, length = [], self._maker.layout, self._length
        while (known := self._sent.next_known(self._block * length)) is not None:
            self._block, following = self._stretch_of(known // length)
            start, end = self._block * length, following * length
            needed = max(end, start + 2 * REACH) + REACH if self._is_seeking else end
            needed += max(math.ceil(self._delay), 0) + layout.size - length
            if self._position < needed and not is_last:
                break
            count = math.ceil((min(end, self._position) - start) / length)
            with fft.set_workers(self._threads):
                rows = self._rows(start, count)
            intervals += self._pass_over(count) if rows is None else self._image(rows)
            self._block = following
            self._sent.forget(end - layout.last)
            self._heard.forget(end + math.floor(self._delay) - REACH * self._is_seeking)
        return intervals

    def _rows(self, start: int, count: int) -> Rows | None:
        layout, length = self._maker.layout, self._length
        (sent,) = self._sent.read(start - layout.last, (count - 1) * length + layout.size)
        if self._is_seeking and (np.abs(sent) > 0).any():
            self._seek(start, max(count * length, 2 * REACH))
        whole = round(self._delay)
        heard = self._heard.read(start + whole, count * length).reshape(-1, count, length)
        # An interval has one band.
        keep_band = (self._fed or 0) > self._block - self._block % self._round
        return self._maker.make(sent, heard, self._delay - whole + self._own_delays, keep_band)

    def _seek(self, start: int, count: int) -> None:
        # A short end of the stream cannot tell a moving target from the leakage.
        if self._has_sought and self._position < start + REACH:
            return
        given, self._has_sought, self.delay_samples = round(self._delay), True, None
        heard = self._heard.read(start + given - REACH, count + 2 * REACH)
        found = first_path(self._sent.read(start, count)[0], heard, self._own_delays)
        if found is not None:
            self._delay = self.delay_samples = given + found
            self._is_seeking = False

    def _pass_over(self, count: int) -> list[Any]:
        """Tell the imager that no rows come before this stretch's block ``count``."""
        if self._fed is None:
            return []
        missing, self._fed = self._block + count - self._fed, self._block + count
        return self._counted(self.imager.skip_symbols(missing))

    def _image(self, rows: Rows) -> list[Any]:
        intervals = self._pass_over(0)
        if self._bins is None or not np.array_equal(rows.bins, self._bins):
            intervals += self._end()
            self._bins = rows.bins
            self.imager = self._make_imager(band.on_band(self._profile, rows.bins))
            self._pass_wishes()
        if self._fed is None:
            self.imager.skip_symbols(self._block)
        self._fed = self._block + len(rows.reference)
        self._blanked += rows.blanked
        return intervals + self._counted(self.imager.process_symbols(rows.reference, rows.echo))

    def _end(self) -> list[Any]:
        has_begun, self._fed = self._fed is not None, None
        return self._counted(self.imager.flush()) if has_begun else []

    def _counted(self, intervals: list[Any]) -> list[Any]:
        """With the blocks that were blanked before the imager saw them."""
        if intervals:
            blanked, self._blanked = intervals[0].blanked + self._blanked, 0
            intervals[0] = dataclasses.replace(intervals[0], blanked=blanked)
        return intervals
