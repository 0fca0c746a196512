"""The GMI that table and max-log LLRs lose against exact ones, in bits per symbol.

The loss is the mean Kullback-Leibler divergence between the exact and the approximate belief in
each bit. It equals the fall in H(X) - Σ E log2(1 + exp(∓LLR)), with no rescaling of the LLRs.
"""

import argparse

import numpy as np
from gnuradio.isac.mapping import Constellation, Demapper
from scipy.special import expit

NAMES = ("qpsk", "psk8", "psk64", "qam16", "qam64", "pas64", "qam256", "qam1024", "gpas64")
RINGS = ((4, 4), (2, 3), (2, 5), (8, 5), (4, 3), (8, 3), (16, 2))
SNR_DB = np.arange(-10, 51.0)


def losses(c: Constellation, count: int) -> dict[str, np.ndarray]:
    rng = np.random.default_rng(1)
    sent = rng.choice(c.points, count, p=c.probabilities)
    noise = rng.normal(size=(count, 2)) @ [1, 1j] / np.sqrt(2)
    exact = Demapper(c)
    others = {method: Demapper(c, method) for method in ("lut", "max-log")}
    result = {method: np.zeros(len(SNR_DB)) for method in others}
    for k, noise_var in enumerate(10 ** (-SNR_DB / 10)):
        y = sent + noise * np.sqrt(noise_var)
        truth = exact(y, noise_var).astype(float)
        one, least = expit(truth), np.logaddexp(0, truth)
        for method, demapper in others.items():
            llr = demapper(y, noise_var).astype(float)
            nats = np.sum(np.logaddexp(0, llr) - least + one * (truth - llr))
            result[method][k] = nats / count / np.log(2)
    return result


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--symbols", type=int, default=20000, help="for each SNR")
    count = parser.parse_args().symbols
    cases = {f"`{name}`": Constellation.load(name) for name in NAMES}
    for rings, bits in RINGS:
        cases[f"{rings} rings × {1 << bits} phases"] = Constellation.rings(np.ones(rings), bits)
    usual = (SNR_DB >= 0) & (SNR_DB <= 20)
    print(
        "| constellation | `lut`, 0 to 20 dB | `lut`, −10 to 50 dB | `max-log`, 0 to 20 dB |",
        end="",
    )
    print(" `auto` takes |\n|---|---|---|---|---|")
    for name, c in cases.items():
        loss = losses(c, count)
        worst = (loss["lut"][usual].max(), loss["lut"].max(), loss["max-log"][usual].max())
        figures = " | ".join(f"{value:.4f}" for value in worst)
        print(f"| {name} | {figures} | `{Demapper(c, 'auto').method}` |", flush=True)


if __name__ == "__main__":
    main()
