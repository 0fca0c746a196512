"""The virtual radio's transmitter: bursts, their times, and what a fault does to them."""

import collections
import contextlib
import math
from collections.abc import Sequence

import numpy as np
import pmt

from ..._core.files import check_output
from ...io.recording import RecordingWriter, recording_paths
from .. import models
from .device import Device, Samples, quantise, silence
from .streamer import Streamer, TimeSpec

_MOST_AIR_SAMPLES = 1 << 26
_RAMP_S = 2e-6


class Sink(Streamer):
    """``_position`` is the radio's present, and ``_due`` the time stamp of the next sample."""

    _direction = "tx"
    _length_tag = ""

    def __init__(self, device: Device, channels: Sequence[int] = (0,)) -> None:
        super().__init__(device, channels)
        self._files = contextlib.ExitStack()
        self._air: RecordingWriter | None = None
        if device.options.air:
            for path in recording_paths(device.options.air):
                check_output(path)

    def _prepare(self, timed: bool) -> None:
        options, self._air = self._device.options, None
        buffer, gap = self._device.board.buffer_samples, self._samples(options.gap_s)
        # Each fault's position, and the samples that the radio lacks; none for a lost packet.
        faults = [(self._samples(at), gap) for at in options.underflow_at]
        faults += [(self._samples(at), 0) for at in options.seq_error_at]
        faults += [
            (self._samples(at) + buffer, gap - buffer) for at in options.stall_at if gap > buffer
        ]
        self._faults = collections.deque(sorted(faults))
        self._due: int | None = None
        self._lost = self._burst_samples = 0
        self._backlog = 0.0
        self._mute = False
        self._tagged = self._burst_end = -1
        if timed:
            self._time_burst(self._tuning.start_tick)

    def stop(self) -> bool:
        try:
            if self.failure:
                # Leaves no recording behind.
                self._files.__exit__(OSError, OSError(), None)
            self._files.close()
        except OSError as error:
            self._fail(error)
        return super().stop()

    def _time_burst(self, tick: int) -> None:
        tuning = self._tuning
        if not self._position:
            tuning.start_tick = max(tick, self._ready_tick)
        self._due = round((tick - tuning.start_tick) / tuning.divisor)
        if not self._burst_samples and models.droops(tuning.divisor):
            step = self._device.board.odd_start_step
            self._mute = step > 1 and tick % (step * tuning.divisor) != 0

    def _event(self, code: str, timed: bool = True) -> None:
        now = self._time(self._tuning.start_tick + self._position * self._tuning.divisor)
        stamp = pmt.cons(pmt.from_long(now.get_full_secs()), pmt.from_double(now.get_frac_secs()))
        self._publish(
            event_code=pmt.list1(pmt.intern(code)),
            channel=pmt.from_uint64(0),
            **({"time_spec": stamp} if timed else {}),
        )

    def _stream(self, samples: Samples, *others: Samples) -> int:
        if self._is_ahead():
            return 0
        count = self._follow_tags(len(samples))
        if self._due is not None and self._due > self._position:
            self._pause(self._due - self._position)
            return 0
        if self._faults and self._position >= self._faults[0][0]:
            self._break(self._faults.popleft()[1])
            return 0
        if self._faults:
            count = min(count, self._faults[0][0] - self._position)
        if self._lost:
            # The rest of the burst goes out that much early.
            count = min(count, self._lost)
            self._lost -= count
        elif self._due is not None and self._due < self._position:
            # Late packets are dropped only as fast as they would have been sent.
            self._event("time_error")
            self._pause(count)
            self._due += count
        elif not self._send(samples[:count]):
            return 0
        self._burst_samples += count
        if self.nitems_read(0) + count == self._burst_end:
            self._event("burst_ack")
            self._due, self._burst_samples, self._mute = None, 0, False
        return count

    def _break(self, lacking: int) -> None:
        """After an underflow, an untimed stream slips and a timed one is late."""
        if lacking:
            self._event("underflow")
            self._pause(lacking)
        else:
            self._event("seq_error", timed=False)
            self._lost = self._device.options.packet_samples

    def _follow_tags(self, count: int) -> int:
        """Obey the first sample's tags, and return how many samples may go before the next ones."""
        first = self.nitems_read(0)
        for tag in self.get_tags_in_window(0, 0, count):
            key = pmt.symbol_to_string(tag.key)
            if key == "tx_eob" and not self._length_tag:
                count = min(count, tag.offset + 1 - first)
                if not first < self._burst_end <= tag.offset:
                    self._burst_end = tag.offset + 1
            elif key in ("tx_time", self._length_tag) and tag.offset > first:
                count = min(count, tag.offset - first)
            elif key == self._length_tag:
                self._burst_end = first + pmt.to_long(tag.value)
            elif key == "tx_time" and first != self._tagged:
                self._tagged = first
                self._time_burst(self._ticks(TimeSpec(*pmt.to_python(tag.value))))
        return min(count, self._burst_end - first) if self._burst_end > first else count

    def _send(self, samples: Samples) -> bool:
        sent = quantise(samples * np.float32(0) if self._mute else samples)
        ramp = self._samples(_RAMP_S)
        if (rising := min(ramp - self._burst_samples, len(sent))) > 0:
            sent[:rising] *= (self._burst_samples + np.arange(rising)) / ramp
        if not self._device.send(sent):
            return False
        if self._due is not None:
            self._due += len(sent)
        self._record(sent)
        self._advance(len(sent), self._excess())
        if self._backlog > self._device.board.buffer_samples:
            self._break(self._samples(self._device.options.gap_s))
        return True

    def _pause(self, count: int) -> None:
        self._device.send(count)
        for zeros in silence(min(count, _MOST_AIR_SAMPLES) if self._device.options.air else 0):
            self._record(zeros)
        self._advance(count, self._excess() - 1)

    def _advance(self, count: int, excess: float) -> None:
        self._position += count
        self._backlog = max(self._backlog + count * excess, 0) if excess > -math.inf else 0
        # The sink works ahead of the source, whose time is the radio's.
        if not self._device.is_running("rx"):
            self._device.advance(self._tuning.start_tick + self._position * self._tuning.divisor)

    def _record(self, samples: Samples) -> None:
        if not (path := self._device.options.air):
            return
        if self._air is None:
            writer = RecordingWriter(path, self._rate, self._tuning.frequency)
            self._air = self._files.enter_context(writer)
        room = _MOST_AIR_SAMPLES - self._air.samples
        self._air.write(samples[:room])
        if 0 < room <= len(samples):
            self._log.warn(f"{path} keeps only the first {_MOST_AIR_SAMPLES} samples")
