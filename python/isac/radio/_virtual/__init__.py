"""The virtual USRP, which behaves as UHD's manual and source say that a real one does."""

from types import SimpleNamespace
from typing import Any

from ...io.recording import RecordingReader
from ...profile import Profile
from .controls import VirtualSink, VirtualSource
from .device import Device
from .soapy import SoapySink, SoapySource


class VirtualDriver:
    """Stands for the modules ``gnuradio.uhd`` and ``gnuradio.soapy``, with one radio."""

    stream_args = SimpleNamespace
    STREAM_MODE_NUM_SAMPS_AND_DONE = "d"

    def __init__(self, arguments: str, profile: Profile | None = None) -> None:
        self.device = Device(arguments, profile)

    @staticmethod
    def tune_request(target_freq: float, lo_off: float = 0.0) -> Any:
        return SimpleNamespace(target_freq=target_freq, rf_freq=target_freq + lo_off)

    @staticmethod
    def stream_cmd_t(stream_mode: Any) -> Any:
        return SimpleNamespace(stream_mode=stream_mode, stream_now=True, num_samps=0)

    def usrp_source(
        self, device_addr: Any, stream_args: Any, issue_stream_cmd_on_start: bool = True
    ) -> VirtualSource:
        air = self.device.options.air
        if air and "tx" not in self.device.tunings:
            RecordingReader(air)._one_channel()
        return VirtualSource(self.device, stream_args, issue_stream_cmd_on_start)

    def usrp_sink(self, device_addr: Any, stream_args: Any, tsb_tag_name: str = "") -> VirtualSink:
        return VirtualSink(self.device, stream_args, tsb_tag_name)

    def source(self, *_: Any) -> SoapySource:
        return SoapySource(self.device)

    def sink(self, *_: Any) -> SoapySink:
        return SoapySink(self.device)
