"""gr-uhd's source and sink, with their common methods, on the virtual radio."""

import time
from dataclasses import dataclass
from typing import Any

import pmt

from .device import Device
from .sink import Sink
from .source import Source
from .streamer import Streamer, TimeSpec

_SOURCES = ["internal", "external", "gpsdo"]


@dataclass(frozen=True)
class _Range:
    low: float
    high: float

    def start(self) -> float:
        return self.low

    def stop(self) -> float:
        return self.high


@dataclass(frozen=True)
class _Sensor:
    value: bool

    def to_bool(self) -> bool:
        return self.value


class _Controls(Streamer):
    """As in UHD, a bad name is refused."""

    def __init__(self, device: Device, stream_args: Any) -> None:
        channels = list(stream_args.channels) or [0]
        most = 1 if self._direction == "tx" else 8
        if stream_args.cpu_format != "fc32" or len(channels) > most:
            raise ValueError(
                "the virtual USRP streams complex float32, sends on one channel, and receives on "
                "up to 8"
            )
        _check_channels(channels, device.board.subdevices * device.options.boards)
        super().__init__(device, channels)
        self._handle_port("command", self._command)

    def _command(self, message: Any) -> None:
        """As in gr-uhd, a command without ``chan`` is for every channel."""
        setters: dict[str, Any] = {
            "freq": self.set_center_freq,
            "gain": self.set_gain,
            "antenna": self.set_antenna,
        }
        try:
            command = pmt.to_python(message)
            command = command if isinstance(command, dict) else dict([command])
            chosen = command.pop("chan", -1)
            for port in range(len(self._tuning.channels)) if chosen == -1 else [chosen]:
                for key, value in command.items():
                    setters[key](value, port)
        except (LookupError, TypeError, ValueError, RuntimeError):
            self._log.warn("ignored a command; the virtual USRP takes freq, gain, antenna and chan")

    def get_num_mboards(self) -> int:
        return self._device.options.boards

    def set_command_time(self, time_spec: Any, mboard: int = 0) -> None:
        """Commands act at once, and a tune leaves any phase even if it is timed."""

    def clear_command_time(self, mboard: int = 0) -> None:
        """See `set_command_time`."""

    def set_samp_rate(self, rate: float) -> None:
        self._set_rate(rate)

    def get_samp_rate(self) -> float:
        return self._rate

    def set_clock_rate(self, rate: float, mboard: int = 0) -> None:
        self._device.set_clock_rate(rate)

    def get_clock_rate(self, mboard: int = 0) -> float:
        return self._device.clock_rate

    def set_center_freq(self, tune_request: Any, chan: int = 0) -> None:
        target = getattr(tune_request, "target_freq", tune_request)
        self._tune(target, (getattr(tune_request, "rf_freq", 0) or target) - target, chan)

    def get_center_freq(self, chan: int = 0) -> float:
        return self._tuning.channels[chan].frequency

    def get_freq_range(self, chan: int = 0) -> _Range:
        return _Range(*self._device.board.frequencies)

    def set_gain(self, gain: float, chan: int = 0) -> None:
        self._set_gain(gain, chan)

    def set_normalized_gain(self, norm_gain: float, chan: int = 0) -> None:
        self.set_gain(norm_gain * self._highest_gain_db, chan)

    def get_gain(self, chan: int = 0) -> float:
        return self._tuning.channels[chan].gain_db

    def get_gain_range(self, chan: int = 0) -> _Range:
        return _Range(0.0, self._highest_gain_db)

    def set_antenna(self, ant: str, chan: int = 0) -> None:
        ant = dict(zip(("TX/RX", "RX2"), self._device.board.antennas, strict=True)).get(ant, ant)
        if ant not in self._antennas:
            raise RuntimeError(f"Invalid antenna {ant}; use {' or '.join(self._antennas)}")
        self._tuning.channels[chan].antenna = ant

    def get_antenna(self, chan: int = 0) -> str:
        return self._tuning.channels[chan].antenna

    def get_antennas(self, chan: int = 0) -> list[str]:
        return list(self._antennas)

    def set_bandwidth(self, bandwidth: float, chan: int = 0) -> None:
        """These front ends have fixed filters."""

    def get_bandwidth(self, chan: int = 0) -> float:
        return self._device.board.bandwidth

    def set_subdev_spec(self, spec: str, mboard: int = 0) -> None:
        names, known = tuple(spec.split()), self._device.board.subdevices
        if not set(names) <= set(known):
            raise RuntimeError(f"Invalid subdevice {spec}; there are {' '.join(known)}")
        numbers = [channel.number for channel in self._tuning.channels]
        _check_channels(numbers, names * self._device.options.boards)
        self._tuning.subdevices = names

    def get_subdev_spec(self, mboard: int = 0) -> str:
        return " ".join(self._tuning.subdevices)

    def get_usrp_info(self, chan: int = 0) -> dict[str, str]:
        device = self._device
        return {"mboard_id": device.model.name.upper(), "mboard_serial": device.options.serial}

    def set_clock_source(self, source: str, mboard: int = 0) -> None:
        self._device.clock_source = _known_source(source)
        self._device.locked_from = time.monotonic() + self._device.board.lock_s

    def get_clock_source(self, mboard: int) -> str:
        return self._device.clock_source

    def get_clock_sources(self, mboard: int) -> list[str]:
        return list(_SOURCES)

    def set_time_source(self, source: str, mboard: int = 0) -> None:
        self._device.time_source = _known_source(source)

    def get_time_source(self, mboard: int) -> str:
        return self._device.time_source

    def get_mboard_sensor_names(self, mboard: int = 0) -> list[str]:
        return ["ref_locked"]

    def get_mboard_sensor(self, name: str, mboard: int = 0) -> _Sensor:
        if name != "ref_locked":
            raise RuntimeError(f"the virtual USRP has no sensor {name}")
        device = self._device
        if device.clock_source == "internal":
            return _Sensor(not device.board.lock_s)
        return _Sensor(device.options.ref_locked and time.monotonic() >= device.locked_from)

    def get_time_now(self, mboard: int = 0) -> TimeSpec:
        return self._time(self._device.tick)

    def get_time_last_pps(self, mboard: int = 0) -> TimeSpec:
        # Callers poll this until it changes, so asking has to take time.
        self._device.advance(self._device.tick + round(self._device.clock_rate / 4))
        return TimeSpec(self.get_time_now().get_full_secs())

    def set_time_now(self, time_spec: Any, mboard: int = 0) -> None:
        self._device.tick = self._ticks(time_spec)

    def set_time_next_pps(self, time_spec: Any) -> None:
        self.set_time_now(time_spec)

    def set_time_unknown_pps(self, time_spec: Any) -> None:
        self.set_time_now(time_spec)

    def set_start_time(self, time: Any) -> None:
        self._start_tick = self._ticks(time)


class VirtualSource(_Controls, Source):
    def __init__(self, device: Device, stream_args: Any, streams_by_itself: bool) -> None:
        super().__init__(device, stream_args)
        self._streams_by_itself = streams_by_itself

    def set_recv_timeout(self, timeout: float, one_packet: bool = True) -> None:
        self._timeout_s = timeout

    def set_auto_dc_offset(self, enb: bool, chan: int = 0) -> None:
        """The device arguments give what is left after any correction."""

    def set_auto_iq_balance(self, enb: bool, chan: int = 0) -> None:
        """The device arguments give what is left after any correction."""

    def issue_stream_cmd(self, cmd: Any) -> None:
        if self._streams_by_itself or cmd.stream_now or not cmd.num_samps:
            raise ValueError(
                "the virtual USRP takes stream commands only with a time and a number of samples, "
                "on a source that does not start by itself"
            )
        self._commands.append((self._ticks(cmd.time_spec), cmd.num_samps))


class VirtualSink(_Controls, Sink):
    def __init__(self, device: Device, stream_args: Any, length_tag: str) -> None:
        super().__init__(device, stream_args)
        self._length_tag = length_tag


def _check_channels(channels: list[int], subdevices: tuple[str, ...]) -> None:
    if max(channels) >= len(subdevices):
        raise IndexError(f"channel {max(channels)} is out of range for {' '.join(subdevices)}")


def _known_source(source: str) -> str:
    if source not in _SOURCES:
        raise RuntimeError(f"Invalid source {source}; use one of {', '.join(_SOURCES)}")
    return source
