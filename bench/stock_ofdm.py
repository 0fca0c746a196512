"""GNU Radio's own OFDM transmitter and receiver on our grid, with uncoded QPSK."""

from typing import Any

from gnuradio import digital

PACKET_BYTES = 4000
LENGTH_TAG = "length"
_PILOTS = list(range(-434, 448, 28))
_OPTIONS = {
    "fft_len": 1024,
    "cp_len": 128,
    "occupied_carriers": ([k for k in range(-448, 449) if k and k not in _PILOTS],),
    "pilot_carriers": (_PILOTS,),
    "pilot_symbols": ([1] * len(_PILOTS),),
    "bps_payload": 2,
    "packet_length_tag_key": LENGTH_TAG,
}


class _LargeBuffers:
    """At FFT 1024 the stock blocks hang unless their inner buffers hold a few whole packets."""

    def connect(self, *points: Any) -> None:
        for point in points[:-1]:
            block, port = point if isinstance(point, tuple) else (point, 0)
            if not isinstance(block, _LargeBuffers) and hasattr(block, "output_multiple"):
                item_bytes = block.output_signature().sizeof_stream_item(port)
                block.set_min_output_buffer(port, (1 << 20) // item_bytes)
        super().connect(*points)  # type: ignore[misc]


class _Transmitter(_LargeBuffers, digital.ofdm_tx):
    pass


class _Receiver(_LargeBuffers, digital.ofdm_rx):
    pass


def transmitter() -> Any:
    return _Transmitter(**_OPTIONS)


def receiver() -> Any:
    return _Receiver(**_OPTIONS)
