"""Samples per CPU-second of the link's blocks in flowgraphs, beside GNU Radio's OFDM blocks."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np
import stock_ofdm
from gnuradio import blocks, gr, isac
from numpy.typing import NDArray

Samples = NDArray[np.complex64]
# 3 dB above the SNR that each profile needs.
SNR_DB = {"gpas": 13.8, "pas": 12.5, "qam64": 13.4, "qpsk": 3.9}


def best_seconds(make_chain: Callable[[], list[Any]]) -> tuple[float, Any]:
    """The least CPU time of three runs, and the last one's sink."""
    best = np.inf
    for _ in range(3):
        top, chain = gr.top_block(), make_chain()
        chain[0].set_min_output_buffer(0, 1 << 17)
        top.connect(*chain)
        start = time.process_time()
        top.run()
        best = min(best, time.process_time() - start)
    return best, chain[-1]


def receiver_speed(make: Callable[[], Any], samples: Samples, data: bytes) -> float:
    seconds, sink = best_seconds(
        lambda: [blocks.vector_source_c(samples), make(), blocks.vector_sink_b()]
    )
    if bytes(sink.data()) != data:
        raise SystemExit("a receiver gave wrong bytes")
    return len(samples) / seconds / 1e6


def transmitter_speed(make: Callable[[], list[Any]], data: bytes) -> tuple[float, Samples]:
    source = list(data)
    seconds, _ = best_seconds(
        lambda: [blocks.vector_source_b(source), *make(), blocks.null_sink(gr.sizeof_gr_complex)]
    )
    _, sink = best_seconds(
        lambda: [blocks.vector_source_b(source), *make(), blocks.vector_sink_c()]
    )
    samples = np.array(sink.data(), np.complex64)
    return len(samples) / seconds / 1e6, samples


def stock(data: bytes) -> tuple[float, float]:
    size = stock_ofdm.PACKET_BYTES
    sending, samples = transmitter_speed(
        lambda: [
            blocks.stream_to_tagged_stream(1, 1, size, stock_ofdm.LENGTH_TAG),
            stock_ofdm.transmitter(),
        ],
        data,
    )
    # It loses packets that come back to back, and the last ones without a tail.
    spaced = np.pad(samples.reshape(len(data) // size, -1), ((0, 2), (2304, 0))).ravel()
    noisy = isac.Channel(snr_db=30, signal_power=float(np.var(samples)))(spaced)
    return sending, receiver_speed(stock_ofdm.receiver, noisy, data)


def ours(name: str, data: bytes) -> tuple[float, float]:
    sending, samples = transmitter_speed(lambda: [isac.ofdm_transmitter(name)], data)
    noisy = isac.Channel(name, SNR_DB[name], cfo_hz=20e3)(samples)
    return sending, receiver_speed(lambda: isac.ofdm_receiver(name), noisy, data)


def no_signal() -> dict[str, float]:
    n = np.arange(4_000_000)
    noise = np.random.default_rng(0).normal(size=(len(n), 2)) @ [1, 1j]
    tone = np.exp(0.1234j * n)
    inputs = {"noise": noise, "silence": 0 * tone, "DC": 0 * tone + 0.3, "tone": tone}
    inputs["weak tone"] = noise + 0.6 * tone
    return {name: receiver_speed(isac.ofdm_receiver, x, b"") for name, x in inputs.items()}


def main() -> None:
    data = np.random.default_rng(0).bytes(200 * stock_ofdm.PACKET_BYTES)
    print(f"MS/s per CPU-second, {isac._native.simd_targets()[0]}\n")
    print("| link | transmitter | receiver | receiver over the stock one |\n|---|---|---|---|")
    sending, baseline = stock(data)
    print(f"| digital.ofdm_tx, ofdm_rx | {sending:.1f} | {baseline:.1f} | 1 |", flush=True)
    for name in SNR_DB:
        sending, receiving = ours(name, data)
        print(f"| {name} | {sending:.1f} | {receiving:.1f} | {receiving / baseline:.1f} |")
    print("\nreceiver without a signal:", *(f"{k} {v:.0f}" for k, v in no_signal().items()))


if __name__ == "__main__":
    main()
