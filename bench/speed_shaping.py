"""Times the matcher and PAS per CPU-second, and checks what they give."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from gnuradio.isac import _native
from gnuradio.isac.mapping import Demapper
from gnuradio.isac.shaping import Ccdm, Pas

SYMBOLS = 27648
BLOCKS = 16
rng = np.random.default_rng(0)


def best_seconds(call: Callable[[], Any]) -> float:
    times = []
    for _ in range(9):
        start = time.thread_time()
        call()
        times.append(time.thread_time() - start)
    return min(times)


def time_matcher(name: str, probabilities: Any, amplitudes_per_letter: int) -> None:
    ccdm = Ccdm.from_probabilities(probabilities, SYMBOLS // 2)
    bits = rng.integers(0, 2, (2 * BLOCKS, ccdm.input_bits), np.uint8)
    words = ccdm.match(bits)
    assert np.array_equal(ccdm.dematch(words).bits, bits)
    millions = words.size * amplitudes_per_letter / 1e6
    forward = millions / best_seconds(partial(ccdm.match, bits))
    backward = millions / best_seconds(partial(ccdm.dematch, words))
    print(f"| {name} | {forward:.0f} | {backward:.0f} |")


def time_pas(name: str, shaped_bits: int, snr_db: float) -> None:
    pas, variance = Pas(name, shaped_bits, SYMBOLS, 3), 10 ** (-snr_db / 10)
    bits = rng.integers(0, 2, (BLOCKS, pas.information_bits), np.uint8)
    noise = rng.normal(0, np.sqrt(variance / 2), (BLOCKS, SYMBOLS, 2)) @ [1, 1j]
    llr = Demapper(name)(pas.encode(bits) + noise, variance)
    # The link's demapper writes planes, which `decode` takes without a copy.
    llr = llr.swapaxes(1, 2).copy().swapaxes(1, 2)
    found, _, iterations = pas.decode(llr)
    assert np.array_equal(found, bits)
    encode = best_seconds(partial(pas.encode, bits)) / BLOCKS * 1e6
    decode = best_seconds(partial(pas.decode, llr)) / BLOCKS * 1e6
    print(f"| `{name}` | {encode:.0f} | {decode:.0f} | {snr_db} | {iterations.mean():.1f} |")


def main() -> None:
    print(f"SIMD target {_native.simd_targets()[0]}\n")
    print("| letters | matcher, Mamplitudes/s | dematcher, Mamplitudes/s |\n|---|---|---|")
    amplitudes = [0.62, 0.30, 0.07, 0.01]
    time_matcher("4", amplitudes, 1)
    time_matcher("16, each two amplitudes", np.outer(amplitudes, amplitudes).ravel(), 2)
    print(f"\n| {SYMBOLS} symbols | encode, µs | decode, µs | SNR, dB | iterations |")
    print("|---|---|---|---|---|")
    time_pas("gpas64", 2, 13.7)
    time_pas("pas64", 4, 12.5)
    time_pas("qam64", 0, 13.4)


if __name__ == "__main__":
    main()
