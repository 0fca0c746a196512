"""Times APFBM's whole transmitter and receiver per CPU-second, and checks what they give."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from gnuradio import isac
from gnuradio.isac import _native

DATA = np.random.default_rng(0).bytes(200_000)


def best_seconds(call: Callable[[], Any], clock: Callable[[], float] = time.process_time) -> float:
    times = []
    for _ in range(3):
        start = clock()
        call()
        times.append(clock() - start)
    return min(times)


def main() -> None:
    print(f"SIMD target {_native.simd_targets()[0]}\n")
    print("| profile | transmitter, MS/s | gain of 2 threads by the clock | receiver, MS/s |")
    print("|---|---|---|---|")
    for name in ("apfbm", "apfbm-paper"):
        sent = isac.Transmitter(name)(DATA)
        assert np.array_equal(isac.Transmitter(name, threads=2)(DATA), sent)
        received, receiver = isac.Channel(name, snr_db=14.5)(sent), isac.Receiver(name)
        assert b"".join(frame.data for frame in receiver(received)) == DATA
        one, two = (partial(isac.Transmitter(name, threads=count), DATA) for count in (1, 2))
        gain = best_seconds(one, time.perf_counter) / best_seconds(two, time.perf_counter)
        out, back = (len(sent) / 1e6 / best_seconds(f) for f in (one, partial(receiver, received)))
        print(f"| `{name}` | {out:.1f} | {gain:.2f} | {back:.0f} |")


if __name__ == "__main__":
    main()
