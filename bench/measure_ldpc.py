"""The LDPC decoder's thresholds on QPSK beside floating-point belief propagation, and a search
for error floors. It takes about five CPU-minutes."""

import re
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
from gnuradio.isac.fec import LdpcCode
from numpy.typing import NDArray

Decoder = Callable[[NDArray], NDArray]
Channel = Callable[[NDArray, np.random.Generator], NDArray]

# k, n, base graph, lifting set, an SNR in dB below the thresholds, and the step to search by.
CODES = [
    (232, 1792, 2, 7, -5.8, 0.3),
    (960, 1440, 2, 1, 2.8, 0.2),
    (8448, 16896, 1, 1, 0.6, 0.1),
    (8448, 12672, 1, 1, 2.7, 0.1),
    (8448, 11264, 1, 1, 3.8, 0.1),
    (8448, 9386, 1, 1, 6.1, 0.1),
]
# n for k = 8448, and SNRs in dB for the first three channels of `floors`.
FLOOR_POINTS = [(16896, 1.6, -0.5, 4.0), (12672, 3.5, 1.5, 7.0), (9386, 7.2, 6.3, 14.5)]
FLOOR_WORDS = 10_000
TABLES = Path(__file__).resolve().parent.parent / "lib/dsp/fec/nr_base_graphs.h"


def qpsk(
    snr_db: float, signs: NDArray, rng: np.random.Generator, fading: bool = False, known: int = 0
) -> NDArray:
    """LLRs after AWGN or Rayleigh fading, with certainty about the first `known` bits."""
    snr = np.float32(10 ** (snr_db / 10))
    gain = snr * rng.standard_exponential(signs.shape, np.float32) if fading else snr
    llr = 2 * gain * signs + 2 * np.sqrt(gain) * rng.standard_normal(signs.shape, np.float32)
    llr[:, :known] = np.inf * signs[:, :known]
    return llr


def wrong_words(code: LdpcCode, decode: Decoder, channel: Channel) -> Iterator[bool]:
    rng = np.random.default_rng(0)
    while True:
        bits = rng.integers(0, 2, (300_000 // code.n, code.k), np.uint8)
        signs = 2 * code.encode(bits).astype(np.float32) - 1
        yield from (decode(channel(signs, rng)) != bits).any(axis=1)


def threshold(code: LdpcCode, decode: Decoder, rate: float, snr_db: float, step: float) -> float:
    """Where the block error rate crosses `rate`, from enough words for 50 errors there."""
    before = 1.0
    while True:
        errors = words = 0
        for wrong in wrong_words(code, decode, partial(qpsk, snr_db)):
            errors, words = errors + wrong, words + 1
            if errors >= 100 or words >= 50 / rate:
                break
        now = max(errors, 0.5) / words
        if now < rate:
            return snr_db - step * np.log(rate / now) / np.log(before / now)
        before, snr_db = now, snr_db + step


def belief_propagation(code: LdpcCode, graph: int, lifting_set: int) -> Decoder:
    """The exact tanh rule, row by row, for 20 iterations."""
    z, columns = code.punctured // 2, {1: 22, 2: 10}[graph]
    systematic = code.k - 2 * z
    row_count = min({1: 46, 2: 42}[graph], -(-(code.n - systematic) // z))
    rows: list[list[NDArray]] = [[] for _ in range(row_count)]
    table = TABLES.read_text().split("base_graph_")[graph]
    for row, column, shifts in re.findall(r"\{(\d+),(\d+),\{([\d,]+)\}\}", table):
        if int(row) < row_count:
            shift = int(shifts.split(",")[lifting_set])
            rows[int(row)].append(int(column) * z + (np.arange(z) + shift) % z)
    layers = [np.array(row) for row in rows]
    sent = np.resize(np.r_[2 * z : code.k, columns * z : (columns + row_count) * z], code.n)

    def decode(llr: NDArray) -> NDArray:
        beliefs = np.zeros(((columns + row_count) * z, len(llr)), np.float32)
        beliefs[code.k : columns * z] = 100
        np.subtract.at(beliefs, sent, llr.T)
        messages = [np.zeros_like(beliefs[layer]) for layer in layers]
        for _ in range(20):
            for layer, message in zip(layers, messages, strict=True):
                extrinsic = beliefs[layer] - message
                soft = np.tanh(extrinsic / 2)
                soft[soft == 0] = 1e-9
                message[:] = 2 * np.arctanh(np.clip(soft.prod(axis=0) / soft, -0.999999, 0.999999))
                beliefs[layer] = extrinsic + message
        return beliefs[: code.k].T < 0

    return decode


def thresholds() -> None:
    print("| code | SNR at 0.01 | at 0.1 | at 0.1, floating point |\n|---|---|---|---|")
    for k, n, graph, lifting_set, start_db, step in CODES:
        code = LdpcCode.nr(k, n)
        exact = belief_propagation(code, graph, lifting_set)
        cells = [
            f"{threshold(code, decode, rate, start_db, step):.2f} dB"
            for decode, rate in [(code.decode, 0.01), (code.decode, 0.1), (exact, 0.1)]
        ]
        print(f"| ({k}, {n}) | {' | '.join(cells)} |", flush=True)


def floors() -> None:
    print(f"\nWrong words in {FLOOR_WORDS}\n")
    print("| code | AWGN | AWGN, half of k certain | Rayleigh | Rayleigh, strong |")
    print("|---|---|---|---|---|")
    for n, awgn_db, known_db, fading_db in FLOOR_POINTS:
        code = LdpcCode.nr(8448, n)
        cells = []
        for channel in [
            partial(qpsk, awgn_db),
            partial(qpsk, known_db, known=code.k // 2),
            partial(qpsk, fading_db, fading=True),
            partial(qpsk, 40, fading=True),
        ]:
            outcomes = wrong_words(code, code.decode, channel)
            errors = np.fromiter(outcomes, bool, FLOOR_WORDS).sum()
            cells.append(f"{errors} at {channel.args[0]:g} dB")
        print(f"| (8448, {n}) | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    thresholds()
    floors()
