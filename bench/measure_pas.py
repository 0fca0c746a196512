"""The SNR that PAS needs over AWGN at 3 bit per symbol, with exact LLRs and 20 iterations."""

import argparse

import numpy as np
from gnuradio.isac.mapping import Constellation, Demapper
from gnuradio.isac.shaping import Pas

SYMBOLS = 27648


def least_snr_db(pas: Pas, demapper: Demapper, rng: np.random.Generator) -> float:
    """Scales one block's noise to find, to 0.01 dB, the least SNR at which it decodes."""
    bits = rng.integers(0, 2, pas.information_bits, np.uint8)
    points = pas.encode(bits)
    noise = rng.standard_normal(2 * SYMBOLS, np.float32).view(np.complex64)
    fails, works = 8.5, 12.0
    while works - fails > 0.02:
        snr_db = (fails + works) / 2
        variance = 10 ** (-snr_db / 10)
        llr = demapper(points + noise * (variance / 2) ** 0.5, variance)
        found, ok, _ = pas.decode(llr, give_up_early=True)
        if ok and np.array_equal(found, bits):
            works = snr_db
        else:
            fails = snr_db
    return (fails + works) / 2


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--blocks", type=int, default=200, help="blocks for each constellation")
    parser.add_argument(
        "--entropy", type=float, nargs="+", default=[], help="also shaped 64-QAM of these entropies"
    )
    arguments = parser.parse_args()
    built_in = {"gpas64": 2, "pas64": 4, "qam64": 0}
    cases = [(f"`{name}`", Constellation.load(name), bits) for name, bits in built_in.items()]
    cases += [("shaped 64-QAM", Constellation.qam(64, bits), 4) for bits in arguments.entropy]

    print("| constellation | entropy | kurtosis | code rate | 50% lost, dB | 10% lost, dB |")
    print("|---|---|---|---|---|---|")
    for name, constellation, shaped_bits in cases:
        pas, demapper = Pas(constellation, shaped_bits, SYMBOLS, 3), Demapper(constellation)
        rng = np.random.default_rng(0)
        needed = [least_snr_db(pas, demapper, rng) for _ in range(arguments.blocks)]
        half, tenth = np.quantile(needed, [0.5, 0.9])
        print(
            f"| {name} | {constellation.entropy:.2f} | {constellation.kurtosis:.2f} "
            f"| {pas.code_rate:.3f} | {half:.2f} | {tenth:.2f} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
