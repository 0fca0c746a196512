"""What the learned constellations gain at 3 bit per symbol, in GMI and with the C++ receivers."""

import argparse
import functools
from typing import Any

import numpy as np
from gnuradio import isac
from gnuradio.isac.sim.block_fading import BlockFading
from gnuradio.isac.theory.rates import gmi
from scipy.optimize import brentq

BASELINE = "apsk32-relabelled"
SHAPING_CODES = {1: (2, 4), 2: (3, 4)}


def snr_for_3_bit(constellation: Any) -> float:
    return float(brentq(lambda snr_db: gmi(constellation, snr_db) - 3, 5, 20, xtol=1e-4))


def make_codec(name: str, code: tuple[int, ...], shaped_bits: tuple[int, ...]) -> Any:
    return isac.ShapedBicm(name, isac.LdpcCode.nr(960, 1440), code, shaped_bits)


@functools.cache
def least_snr_db(system: tuple[Any, ...], receiver: str, channel: str, words: int) -> Any:
    """Scales each word's noise to find the least SNR at which it decodes.

    Every codec meets the same noise and fading, so that differences have less spread.
    """
    codec, random = make_codec(*system), np.random.default_rng(0)
    bits = random.integers(0, 2, (words, codec.information_bits), np.uint8)
    sent = codec.encode(bits)
    noise = random.standard_normal((*sent.shape, 2), np.float32).view(np.complex64)[..., 0]
    noise, noise_var = noise * 0.5**0.5, np.ones(1)
    if channel != "awgn":
        noise, noise_var = BlockFading()(np.zeros_like(sent), 1.0, known_gains=True)
    snr_db = np.full((words, 1), 10.0 if channel == "awgn" else 10.5)
    for step in 0.5 ** np.arange(5):
        scale = 10 ** (-snr_db / 10)
        found = codec.decode(sent + noise * scale**0.5, noise_var * scale, receiver).bits
        snr_db += np.where((found == bits).all(1, keepdims=True), -step, step)
    return snr_db[:, 0]


def measure(name: str, words: int) -> dict[str, Any]:
    metadata = isac.Constellation.load(name).metadata
    training, shaped_bits = metadata["training"], metadata["shaped_bits"]
    code = training["shaping_code"] or SHAPING_CODES[len(shaped_bits)]
    systems = [(points, tuple(code), tuple(shaped_bits)) for points in (BASELINE, name)]
    sent = make_codec(*systems[1]).constellation
    gains = {}
    for receiver, channel in [("simplified", "awgn"), ("idd", "awgn"), ("idd", "fading")]:
        theirs, ours = (least_snr_db(each, receiver, channel, words) for each in systems)
        gains[receiver, channel] = np.mean(theirs - ours), 1.96 * np.std(theirs - ours) / words**0.5
    return {
        "p0": metadata["p0"],
        "kurtosis": sent.kurtosis,
        "snr_db": snr_for_3_bit(sent),
        "gains_db": gains,
    }


def main() -> None:
    learned = [name for name in isac.Constellation.names() if name.startswith("learned32-")]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("constellations", nargs="*", default=learned, help="of gr_isac train")
    parser.add_argument("--quick", action="store_true", help="100 codewords, not 500")
    arguments = parser.parse_args()
    uniform = snr_for_3_bit("apsk32")
    print(f"The GMI of uniform 32-APSK reaches 3 bit at {uniform:.2f} dB.\n")
    print("| constellation | p0 | kurtosis | GMI gain | simplified | iterative | with fading |")
    print("|---|---|---|---|---|---|---|")
    for name in arguments.constellations:
        row = measure(name, 100 if arguments.quick else 500)
        gains = " | ".join(f"{gain:.2f} ± {error:.2f}" for gain, error in row["gains_db"].values())
        print(
            f"| `{name}` | {row['p0']:.3f} | {row['kurtosis']:.2f} "
            f"| {uniform - row['snr_db']:.2f} | {gains} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
