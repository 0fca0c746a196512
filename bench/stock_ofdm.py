"""GNU Radio's own OFDM transmitter and receiver on our grid, with uncoded QPSK."""

import functools
import tempfile
from typing import Any

import numpy as np
from gnuradio import blocks, digital, gr, isac
from timing import Peer, Timer, require, run_chain

_PACKET_BYTES = 4000
_LENGTH_TAG = "length"
_PILOTS = list(range(-434, 448, 28))
_OPTIONS = {
    "fft_len": 1024,
    "cp_len": 128,
    "occupied_carriers": ([k for k in range(-448, 449) if k and k not in _PILOTS],),
    "pilot_carriers": (_PILOTS,),
    "pilot_symbols": ([1] * len(_PILOTS),),
    "bps_payload": 2,
    "packet_length_tag_key": _LENGTH_TAG,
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


def file_source(item_size: int, path: str) -> Any:
    source = blocks.file_source(item_size, path)
    source.set_min_output_buffer(0, 1 << 17)
    return source


@functools.cache
def peers(timer: Timer) -> tuple[Peer, Peer]:
    """MS/s of the transmitter, into a null sink, and of the receiver, from a file."""
    packets = 100
    data = np.random.default_rng(0).bytes(packets * _PACKET_BYTES)

    def sending(sink: Any) -> list[Any]:
        tagger = blocks.stream_to_tagged_stream(1, 1, _PACKET_BYTES, _LENGTH_TAG)
        return [file_source(1, message.name), tagger, _Transmitter(**_OPTIONS), sink]

    def receiving(sink: Any) -> list[Any]:
        return [file_source(gr.sizeof_gr_complex, signal.name), _Receiver(**_OPTIONS), sink]

    with tempfile.NamedTemporaryFile() as message, tempfile.NamedTemporaryFile() as signal:
        np.frombuffer(data, np.uint8).tofile(message.name)
        recorder = blocks.file_sink(gr.sizeof_gr_complex, signal.name)
        recorder.set_unbuffered(True)
        run_chain(sending(recorder))
        sent = np.fromfile(signal.name, np.complex64)
        out = timer.flowgraph(lambda: sending(blocks.null_sink(gr.sizeof_gr_complex)))

        # It loses packets that come back to back, and the last ones without a tail.
        spaced = np.pad(sent.reshape(packets, -1), ((0, 2), (2304, 0))).ravel()
        isac.Channel(snr_db=30, signal_power=float(np.var(sent)))(spaced).tofile(signal.name)

        def receive() -> float:
            sink = blocks.vector_sink_b()
            seconds = run_chain(receiving(sink))
            require(bytes(sink.data()) == data, "digital.ofdm_rx")
            return seconds

        back = timer.best(receive)
    return Peer("`ofdm_tx`", len(sent) / out / 1e6), Peer("`ofdm_rx`", len(spaced) / back / 1e6)
