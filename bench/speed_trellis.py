"""Trellis shaping per CPU-second, beside GNU Radio's Viterbi decoder."""

import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import blocks, gr, isac, trellis
from gnuradio.isac import _native

SUBCARRIERS = 1024


def best_seconds(job: Callable[[], object], clock: Callable[[], float] = time.thread_time) -> float:
    """The best of many short runs, since other work on the same core slows most of them."""
    times: list[float] = []
    while sum(times) < 0.7 or len(times) < 3:
        start = clock()
        job()
        times.append(clock() - start)
    return min(times)


def stream(source: Any, item_size: int, items: int, block: Any, out_size: int) -> None:
    top = gr.top_block()
    top.connect(source, blocks.head(item_size, items), block, blocks.null_sink(out_size))
    top.run()


def stock_viterbi_rate(steps: int = 512 * SUBCARRIERS) -> float:
    metrics = np.random.default_rng(0).random(16 * SUBCARRIERS).tolist()

    def run(block: Callable[[], Any], out_size: int) -> None:
        stream(blocks.vector_source_f(metrics, True), 4, 4 * steps, block(), out_size)

    code = trellis.fsm(1, 2, [5, 7])
    viterbi = partial(run, lambda: trellis.viterbi_b(code, SUBCARRIERS, 0, -1), 1)
    feeding = partial(run, lambda: blocks.keep_one_in_n(4, 4096), 4)
    return steps / (
        best_seconds(viterbi, time.process_time) - best_seconds(feeding, time.process_time)
    )


def kernel_rates(rows: int, **settings: Any) -> list[float]:
    """Subcarriers per second: encoding, hard decoding, soft decoding."""
    shaper = isac.TrellisShaper(SUBCARRIERS, **settings)
    bits = np.random.default_rng(0).integers(0, 2, (32, shaper.bits_per_row), np.uint8)
    symbols = shaper.encode(bits)
    if not np.array_equal(shaper.decode(symbols), bits):
        raise SystemExit(f"{settings} decoded wrongly")
    return [
        rows * SUBCARRIERS / best_seconds(partial(shaper.encode, bits[:rows])),
        symbols.size / best_seconds(partial(shaper.decode, symbols)),
        symbols.size / best_seconds(partial(shaper.llr, symbols, 0.04)),
    ]


def link_rates(profile: str) -> list[float]:
    """Samples per second of the whole transmitter, and of the whole receiver at 14 dB."""
    transmitter, receiver = isac.Transmitter(profile), isac.Receiver(profile)
    data = np.random.default_rng(0).bytes(4 * transmitter.capacity)
    samples = isac.Channel(isac.Profile.load(profile), snr_db=14)(transmitter(data))
    if b"".join(frame.data for frame in receiver(samples)) != data:
        raise SystemExit(f"{profile} lost data")
    jobs = [partial(transmitter.process, data), partial(receiver, samples)]
    return [4 * transmitter.profile.layout.samples / best_seconds(job) for job in jobs]


def gain_of_two_threads() -> float:
    """By the clock, for the encoder block at weight 0."""
    shaper = isac.TrellisShaper(SUBCARRIERS, weight=0)
    bits = np.random.default_rng(0).integers(0, 2, 8 * shaper.bits_per_row).tolist()

    def run(threads: int) -> None:
        encoder = isac.trellis_encoder(shaper, threads)
        stream(blocks.vector_source_b(bits, True), 1, 1000 * shaper.bits_per_row, encoder, 8)

    one, two = (best_seconds(partial(run, threads), time.perf_counter) for threads in (1, 2))
    return one / two


def print_row(name: str, rates: list[float]) -> None:
    print(f"| {name} |", " | ".join(f"{rate / 1e6:.3g}" for rate in rates), "|", flush=True)


def main() -> None:
    lines = Path("/proc/cpuinfo").read_text().splitlines()
    print(next((line for line in lines if line.startswith("model name")), ""))
    print(f"{_native.simd_targets()[0]}\n\n| Msubcarriers/s | encode | hard | soft |")
    print("|---|---|---|---|")
    print_row("`trellis.viterbi_b`, 4 states", [stock_viterbi_rate()])
    print_row("weight 1", kernel_rates(32, weight=1))
    print_row("weight 0", kernel_rates(2, weight=0, labelling="quadrant"))
    print_row("weight 0, 64 states", kernel_rates(1, weight=0, generators=(0o133, 0o171)))
    print("\n| MS/s | transmitter | receiver |\n|---|---|---|")
    for profile in ("trellis-isl", "trellis-papr", "trellis-joint"):
        print_row(profile, link_rates(profile))
    print(f"\nTwo threads shape {gain_of_two_threads():.2f} times as fast as one.")


if __name__ == "__main__":
    main()
