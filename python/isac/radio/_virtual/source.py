"""The virtual radio's receiver: gr-uhd's tags and messages, and its ways to lose samples."""

import collections
import math
import time
from collections.abc import Iterator, Sequence

import numpy as np
import pmt

from ...sim import Channel
from .device import NOTHING, Device, Samples
from .streamer import Streamer

# After a source has given nothing, the scheduler leaves it alone for this long.
_SCHEDULER_NAP_S = 0.25
_HOST_BUFFER_S = 0.02
_BYTES_PER_SAMPLE = 4

Window = tuple[int, float]
"""The tick of a first sample, and how many follow it without a loss."""


class Source(Streamer):
    _direction = "rx"
    _streams_by_itself = True
    _timeout_s = 0.1

    def __init__(self, device: Device, channels: Sequence[int] = (0,)) -> None:
        super().__init__(device, channels)
        self._commands: collections.deque[Window] = collections.deque()

    def stop(self) -> bool:
        self._commands.clear()
        return super().stop()

    def _prepare(self, timed: bool) -> None:
        windows = self._continuous() if self._streams_by_itself else self._commanded()
        self._pieces, self._piece = self._received(windows), NOTHING
        self._tick = self._tuning.start_tick
        self._missed = self._ready_tick > self._tuning.start_tick
        if self._missed:
            self._log.warn("the start time had passed, so no samples will come")
            self._device.end("rx")
        self._overflows = collections.deque(sorted(self._losses(timed)))

    def _losses(self, timed: bool) -> Iterator[int]:
        """The samples at which overflows begin."""
        options = self._device.options
        buffer_s = max(_HOST_BUFFER_S, options.recv_buff_size / _BYTES_PER_SAMPLE / self._rate)
        yield from map(self._samples, options.overflow_at)
        if options.gap_s > buffer_s:
            yield from (self._samples(instant + buffer_s) for instant in options.stall_at)
        # Until the start, the source times out and sleeps by turns. It may oversleep the start.
        cycle_s = self._timeout_s + _SCHEDULER_NAP_S
        phase_s = (self._tuning.start_tick - self._ready_tick) / self._device.clock_rate % cycle_s
        if timed and self._timeout_s < phase_s < cycle_s - buffer_s:
            yield self._samples(buffer_s)

    def _whole(self, tick: int) -> float:
        """How many samples come from a tick on, before the next overflow."""
        position = (tick - self._tuning.start_tick) // self._tuning.divisor
        excess = self._excess()
        carried = self._device.board.buffer_samples // excess if excess > 0 else math.inf
        return min(max(self._overflows[0] - position, 0) if self._overflows else math.inf, carried)

    def _overflow(self) -> None:
        if self._overflows and self._overflows[0] <= self._position:
            self._overflows.popleft()
        self._publish(overflows=pmt.from_uint64(1))

    def _continuous(self) -> Iterator[Window | None]:
        tick, divisor = self._tuning.start_tick, self._tuning.divisor
        while True:
            yield tick, self._whole(tick)
            self._overflow()
            resume = self._position + self._samples(self._device.options.gap_s)
            # The radio resumes on any tick of its master clock.
            early = int(self._device.random.integers(divisor))
            tick = self._tuning.start_tick + resume * divisor - early

    def _commanded(self) -> Iterator[Window | None]:
        """The bursts that stream commands ask for, and None while there is no command."""
        first, spoilt = True, False
        while True:
            if not self._commands:
                time.sleep(0.001)
                # The computer learns of a spoilt burst only because the time passes.
                self._device.advance(
                    self._device.tick + spoilt * round(self._device.clock_rate / 500)
                )
                yield None
                continue
            tick, count = self._commands.popleft()
            if spoilt := tick < (self._ready_tick if first else self._device.tick):
                self._log.warn("a stream command came after its time")
                continue
            if first:
                self._tuning.start_tick, first = tick, False
            whole = self._whole(tick)
            yield tick, min(count, whole)
            if spoilt := whole < count:
                self._overflow()

    def _received(self, windows: Iterator[Window | None]) -> Iterator[Samples]:
        """Consecutive pieces, between which each new window moves the time."""
        air, samples, divisor = self._device.heard(), NOTHING, self._tuning.divisor
        for window in windows:
            if window is None:
                yield NOTHING
                continue
            tick, count = window
            early = (self._tuning.start_tick - tick) % divisor
            first = (tick + early - self._tuning.start_tick) // divisor
            shifters = [
                Channel(delay_samples=early / divisor) for _ in self._tuning.channels if early
            ]
            self._tick, self._retuned = tick, True
            while self._position < first + count:
                samples = samples if samples.size else next(air)
                lost = self._position < first
                length = int(
                    min((first if lost else first + count) - self._position, samples.shape[1])
                )
                piece, samples = samples[:, :length], samples[:, length:]
                self._position += length
                if shifters and not lost:
                    piece = np.array(list(map(Channel.process, shifters, piece)))
                yield NOTHING if lost else piece

    def _stream(self, samples: Samples, *others: Samples) -> int:
        if self._missed:
            time.sleep(0.02)
            return 0
        deadline = time.monotonic() + _SCHEDULER_NAP_S
        while not self._piece.size and time.monotonic() < deadline:
            if not self._is_ahead():
                self._piece = next(self._pieces)
        if not (count := min(len(samples), self._piece.shape[-1])):
            return 0
        if self._retuned:
            self._retuned = False
            self._tag()
        rows = self._device.digitise(self._piece[:, :count])
        for port, row in zip((samples, *others), rows, strict=True):
            port[:count] = row
        self._piece = self._piece[:, count:]
        self._tick += count * self._tuning.divisor
        self._device.advance(self._tick)
        return count

    def _tag(self) -> None:
        now = self._time(self._tick)
        whole, fraction = pmt.from_uint64(now.get_full_secs()), pmt.from_double(now.get_frac_secs())
        tags = {
            "rx_time": pmt.make_tuple(whole, fraction),
            "rx_rate": pmt.from_double(self._rate),
            "rx_freq": pmt.from_double(self._tuning.frequency),
        }
        for port in range(len(self._tuning.channels)):
            for key, value in tags.items():
                self.add_item_tag(port, self.nitems_written(port), pmt.intern(key), value)
