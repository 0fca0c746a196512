"""Information bits per CPU-second of the LDPC encoder and decoder, on each SIMD target."""

import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from gnuradio.isac import _native
from gnuradio.isac.fec import LdpcCode

# Each code, and a QPSK SNR in dB about 3 dB above the code's threshold.
CODES = [
    (partial(LdpcCode.nr, 8448, 12672), 6.0),
    (partial(LdpcCode.nr, 8448, 16896), 4.0),
    (partial(LdpcCode.nr, 960, 1440), 6.5),
    (partial(LdpcCode.nr, 232, 1792), -2.0),
    (partial(LdpcCode.dvbs2, "2/3"), 6.0),
]
BATCH_BITS = 150_000


def best_seconds(jobs: list[Callable[[], object]]) -> list[float]:
    """The best of many short runs, since other work on the same core slows most of them."""
    best, end = [np.inf] * len(jobs), time.thread_time() + 2.5
    while time.thread_time() < end:
        for index, job in enumerate(jobs):
            for _ in range(3):
                start = time.thread_time()
                job()
                best[index] = min(best[index], time.thread_time() - start)
    return best


def row(make_code: Callable[[], LdpcCode], snr_db: float) -> str:
    code = make_code()
    k, n = code.k, code.n
    rng = np.random.default_rng(0)
    bits = rng.integers(0, 2, (BATCH_BITS // k, k), np.uint8)
    snr = 10 ** (snr_db / 10)
    llr = rng.normal(2 * snr * (2.0 * code.encode(bits) - 1), 2 * snr**0.5).astype(np.float32)
    fixed = partial(code.decode, llr, max_iterations=10, stop_early=False)
    early = code.decode_with_status(llr)
    if not (np.array_equal(fixed(), bits) and np.array_equal(early.bits, bits)):
        raise SystemExit(f"{code} decoded wrongly")
    seconds = best_seconds([partial(code.encode, bits), fixed, partial(code.decode, llr)])
    speeds = " | ".join(f"{bits.size / each / 1e6:.0f}" for each in seconds)
    return f"({k}, {n}) | {speeds} | {snr_db:g} dB, {early.iterations.mean():.1f}"


def main() -> None:
    lines = Path("/proc/cpuinfo").read_text().splitlines()
    print(next((line for line in lines if line.startswith("model name")), ""), "\nMbit/s\n")
    print("| target | code | encode | 10 iterations | stopping early | at SNR, iterations |")
    print("|---|---|---|---|---|---|")
    for index, target in enumerate(_native.simd_targets()):
        _native.force_simd_target(target)
        for code in CODES[:1] if index else CODES:
            print(f"| {target} | {row(*code)} |", flush=True)


if __name__ == "__main__":
    main()
