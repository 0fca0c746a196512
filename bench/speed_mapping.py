"""Mapper and demappers in million symbols per CPU-second, beside GNU Radio's blocks."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from gnuradio import blocks, digital, gr
from gnuradio.isac import _native
from gnuradio.isac.mapping import Constellation, llr_demapper, shaped_mapper

SYMBOLS = 8192  # about a frame, which the link keeps in cache too


def seconds(call: Callable[[], object], repeats: int, rounds: int = 3) -> float:
    """The best of several means."""
    best = np.inf
    for _ in range(rounds):
        start = time.process_time()
        for _ in range(repeats):
            call()
        best = min(best, (time.process_time() - start) / repeats)
    return best


def received(c: Constellation) -> tuple[Any, Any, Any]:
    """Labels, and their symbols and noise variances after a channel that varies over 10 dB."""
    rng = np.random.default_rng(1)
    labels = rng.choice(len(c), SYMBOLS, p=c.probabilities)
    noise_var = 10 ** (-1.3 + 0.5 * np.sin(np.arange(SYMBOLS) / 50))
    y = c.points[labels] + rng.normal(size=(SYMBOLS, 2)) @ [1, 1j] * np.sqrt(noise_var / 2)
    return labels, y.astype(np.complex64), noise_var.astype(np.float32)


def kernels() -> None:
    print("| constellation | method | planes, Msym/s | interleaved, Msym/s | construction, ms |")
    print("|---|---|---|---|---|")
    for name in ("gpas64", "pas64", "qam256"):
        c = Constellation.load(name)
        _, y, noise_var = received(c)
        for method in ("lut", "max-log", "exact"):
            demapper = _native.Demapper(c, method)
            calls = (partial(demapper.demap, y, noise_var, planes) for planes in (True, False))
            rates = " | ".join(f"{SYMBOLS / seconds(call, 5, 300) / 1e6:.0f}" for call in calls)
            setup = seconds(partial(_native.Demapper, c, method), 1)
            print(f"| `{name}` | `{method}` | {rates} | {setup * 1e3:.0f} |", flush=True)


def stream_seconds(block: Any, data: Any, count: int) -> float:
    source = blocks.vector_source_c if np.iscomplexobj(data) else blocks.vector_source_b
    head = blocks.head(block.input_signature().sizeof_stream_item(0), count)
    sink = blocks.null_sink(block.output_signature().sizeof_stream_item(0))
    top = gr.top_block()
    top.connect(source(data.tolist(), True), head, block, sink)
    return seconds(top.run, 1, 1)


def flowgraphs() -> None:
    c = Constellation.load("qam64")
    labels, y, _ = received(c)
    computed, tabled = c.to_digital(), c.to_digital()
    tabled.gen_soft_dec_lut(6)
    stock = "`constellation_soft_decoder_cf`"
    points, soft = c.points.tolist(), digital.constellation_soft_decoder_cf
    cases = (
        ("`shaped_mapper`", partial(shaped_mapper, c, "labels"), labels, 2e7),
        ("`chunks_to_symbols_bc`", partial(digital.chunks_to_symbols_bc, points), labels, 2e7),
        ("`llr_demapper`, `lut`", partial(llr_demapper, c, 0.05, "lut"), y, 1e7),
        (f"{stock}, table", partial(soft, tabled), y, 1e6),
        ("`llr_demapper`, `exact`", partial(llr_demapper, c, 0.05, "exact"), y, 4e6),
        (f"{stock}, computed", partial(soft, computed), y, 5e4),
    )
    print("\n| block, with its whole flowgraph, on 64-QAM | Msym/s |\n|---|---|")
    for name, make, data, count in cases:
        best = min(stream_seconds(make(), data, int(count)) for _ in range(5))
        print(f"| {name} | {count / best / 1e6:.3g} |", flush=True)


if __name__ == "__main__":
    print(f"SIMD target: {_native.simd_targets()[0]}\n")
    kernels()
    flowgraphs()
