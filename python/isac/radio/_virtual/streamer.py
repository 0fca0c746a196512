"""What the virtual source and sink have in common: a block, its start, its pace and its time."""

import math
import time
from collections.abc import Sequence
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from ..._core.blocks import PythonBlock
from .. import models
from .device import CHUNK, Device, FrontEnd, Samples, Tuning

_DONE = -1


class TimeSpec:
    """Stands for ``uhd.time_spec``."""

    def __init__(self, seconds: float = 0, fraction: float = 0.0) -> None:
        carry, self._fraction = divmod(seconds % 1 + fraction, 1)
        self._seconds = math.floor(seconds) + int(carry)

    def get_full_secs(self) -> int:
        return self._seconds

    def get_frac_secs(self) -> float:
        return self._fraction

    def get_real_secs(self) -> float:
        return self._seconds + self._fraction

    def __add__(self, other: Any) -> "TimeSpec":
        other = other if hasattr(other, "get_full_secs") else TimeSpec(other)
        seconds = self._seconds + other.get_full_secs()
        return TimeSpec(seconds, self._fraction + other.get_frac_secs())

    __radd__ = __add__


class Streamer(PythonBlock, gr.sync_block):
    """One direction. As in UHD, a rate, frequency or gain out of reach is replaced."""

    _direction: str
    #: What ended the stream, such as a full disk under the recording ``air``.
    failure: Exception | None = None

    def __init__(self, device: Device, channels: Sequence[int] = (0,)) -> None:
        board, sends = device.board, self._direction == "tx"
        ports = ([np.complex64], None) if sends else (None, [np.complex64] * len(channels))
        super().__init__(f"virtual_usrp_{'sink' if sends else 'source'}", *ports)
        self._device = device
        self._antennas = list(board.antennas[: 1 if sends else 2])
        self._tuning = Tuning(
            8, board.subdevices, [FrontEnd(one, self._antennas[-1]) for one in channels]
        )
        device.tunings[self._direction] = self._tuning
        self._start_tick: int | None = None
        self._retuned = False
        self._log = gr.logger(self.name())
        self.message_port_register_out(pmt.intern("async_msgs"))

    def start(self) -> bool:
        self.failure = None
        if self._device.tunings[self._direction] is not self._tuning:
            self._fail(
                ValueError("the virtual USRP takes one source and one sink for each address")
            )
        timed, start_tick, self._start_tick = self._start_tick is not None, self._start_tick, None
        self._ready_tick = self._device.begin(self._direction, start_tick)
        self._started = time.monotonic()
        self._position = 0
        # Pieces of about a millisecond, so that a new setting soon shows.
        self._chunk = min(max(self._samples(1e-3), 4096), CHUNK)
        self._prepare(timed)
        return True

    def stop(self) -> bool:
        self._device.end(self._direction)
        return True

    def work(self, inputs: Any, outputs: Any) -> int:
        """An exception in the scheduler would make it hang."""
        ports = [samples[: self._chunk] for samples in inputs or outputs]
        try:
            return _DONE if self.failure else self._stream(*ports)
        except (OSError, ValueError) as error:
            self._fail(error)
            return _DONE

    def _prepare(self, timed: bool) -> None:
        raise NotImplementedError

    def _stream(self, samples: Samples, *others: Samples) -> int:
        raise NotImplementedError

    def _fail(self, error: Exception) -> None:
        self._log.error(str(error))
        self.failure = error

    def _is_ahead(self) -> bool:
        """Virtual time may lag real time, but does not lead it."""
        ahead = self._position / self._rate - (time.monotonic() - self._started)
        if ahead > 0:
            time.sleep(min(ahead, 0.02))
        return ahead > 0.02

    @property
    def _rate(self) -> float:
        return self._device.rate(self._direction)

    def _samples(self, seconds: float) -> int:
        return math.ceil(seconds * self._rate - 1e-6)

    def _excess(self) -> float:
        """The share of the samples that the connection cannot carry as they come."""
        return 1 - (self._device.options.link_rate or math.inf) / self._rate

    def _publish(self, **fields: Any) -> None:
        table = pmt.make_dict()
        for key, value in fields.items():
            table = pmt.dict_add(table, pmt.intern(key), value)
        self.message_port_pub(
            pmt.intern("async_msgs"), pmt.cons(pmt.intern("uhd_async_msg"), table)
        )

    def _ticks(self, time: Any) -> int:
        clock = round(self._device.clock_rate)
        return int(time.get_full_secs() * clock + round(time.get_frac_secs() * clock))

    def _time(self, tick: int) -> TimeSpec:
        seconds, rest = divmod(tick, round(self._device.clock_rate))
        return TimeSpec(seconds, rest / self._device.clock_rate)

    def _set_rate(self, rate: float) -> None:
        self._device.set_rate(self._direction, rate)
        if not models.same_rate(rate, self._rate):
            self._log.warn(f"the rate {models.mega(rate)}S/s became {models.mega(self._rate)}S/s")

    def _tune(self, frequency: float, lo_offset: float = 0.0, port: int = 0) -> None:
        self._device.tune(self._tuning.channels[port], float(frequency), lo_offset)
        self._retuned = True

    @property
    def _highest_gain_db(self) -> float:
        return self._device.board.highest_gain_db[self._direction]

    def _set_gain(self, gain_db: float, port: int = 0) -> None:
        step = self._device.board.gain_step_db
        self._tuning.channels[port].gain_db = float(
            round(min(max(gain_db, 0), self._highest_gain_db) / step) * step
        )
        self._device.disturb(retuned=False)
