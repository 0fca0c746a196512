"""The sweep against the closed form for uncoded QAM, and against a reference LDPC decoder."""

import argparse
from typing import Any

import numpy as np
from gnuradio import isac
from gnuradio.isac.experiments import sweep
from scipy import special

# Sionna's belief propagation on the NR code (960, 1440): iterations, block error rate and SNR.
_REFERENCE = ((20, 0.1, 3.33), (20, 0.01, 3.65), (40, 0.1, 3.11), (40, 0.01, 3.43))


def gray_qam_ber(bits: int, snr_db: float) -> float:
    """Cho and Yoon's exact sum for square QAM."""
    side, total = 2 ** (bits // 2), 0.0
    distance = np.sqrt(1.5 * 10 ** (snr_db / 10) / (side**2 - 1))
    for k in range(bits // 2):
        for i in range(side - side // 2 ** (k + 1)):
            weight = (-1) ** (i * 2**k // side) * (2**k - np.floor(i * 2**k / side + 0.5))
            total += weight * special.erfc((2 * i + 1) * distance)
    return total / side / (bits // 2)


def uncoded(frames: int) -> list[dict[str, Any]]:
    """Bit error rates by the closed form and at both levels."""
    rows = []
    for name, bits, snrs in (("qpsk", 2, [7, 11]), ("qam16", 4, [13, 18]), ("qam64", 6, [19, 24])):
        settings = {"scheme.constellation": name, "scheme.bits_per_symbol": bits}
        profile = isac.Profile.load("qam64", settings)
        symbol, link = (
            sweep(profile, snrs, level=level, errors=frames, frames=frames)
            for level in ("symbol", "link")
        )
        rows += [
            {"name": name, "snr_db": snr, "theory": gray_qam_ber(bits, snr)}
            | {"symbol": ideal["ber"], "link": real["ber"]}
            for snr, ideal, real in zip(snrs, symbol, link, strict=True)
        ]
    return rows


def nr_thresholds(errors: int) -> list[dict[str, Any]]:
    """The SNRs of the reference's error rates, with one codeword on QPSK in each frame."""
    grid = {"fft_size": 512, "subcarriers": 480, "payload_symbols": 3, "pilot_spacing": 2}
    rows = []
    for iterations, rate, reference_db in _REFERENCE:
        scheme = {"bits_per_symbol": 1.3334, "iterations": iterations}
        profile = isac.Profile.load({"base": "qpsk", "ofdm": grid, "scheme": scheme})
        snrs = reference_db + np.array([-0.15, 0, 0.15])
        points = sweep(profile, snrs, metrics="fer", errors=errors, frames=300 * errors)
        curve = np.polyfit(np.log([point["fer"] for point in points]), snrs, 1)
        rows.append(
            {"iterations": iterations, "fer": rate, "reference_db": reference_db}
            | {"snr_db": np.polyval(curve, np.log(rate))}
        )
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    quick = parser.parse_args().quick
    print("constellation, SNR, closed form, symbol level, link")
    for row in uncoded(20 if quick else 200):
        print("{name} | {snr_db} dB | {theory:.2e} | {symbol:.2e} | {link:.2e}".format(**row))
    print("iterations, frame error rate, reference, measured")
    for row in nr_thresholds(10 if quick else 100):
        print("{iterations} | {fer} | {reference_db:.2f} dB | {snr_db:.2f} dB".format(**row))


if __name__ == "__main__":
    main()
