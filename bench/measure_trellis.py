"""What trellis shaping gains in sidelobes and PAPR, and what it costs in errors."""

import argparse
from collections.abc import Iterable
from typing import Any

import numpy as np
from gnuradio import isac
from gnuradio.isac.theory import waveform
from numpy.typing import NDArray

Table = list[dict[str, Any]]

SHAPINGS: list[dict[str, Any]] = [
    {"subcarriers": 32, "labelling": "power", "weight": 1},
    {"subcarriers": 32, "labelling": "power", "weight": 1, "exact_below": 64},
    {"subcarriers": 32, "labelling": "quadrant", "weight": 0},
    {"subcarriers": 32, "labelling": "power", "weight": 0.5},
    {"labelling": "power", "weight": 1},
    {"labelling": "quadrant", "weight": 0},
    {"labelling": "power", "weight": 0.5},
    {"labelling": "mixed", "weight": 0.5},
    {"labelling": "mixed", "weight": 0.75},
    {"labelling": "searched", "weight": 0.5},
    {"labelling": "searched", "weight": 0.75},
    {"labelling": "mixed", "weight": 0.5, "threshold": 3.5},
    {"labelling": "mixed", "weight": 1, "dimensions": 2},
    {"labelling": "quadrant", "weight": 0, "dimensions": 2},
    {"labelling": "quadrant", "weight": 0, "generators": (3, 7)},
    {"labelling": "quadrant", "weight": 0, "generators": (0o133, 0o171)},
    {"order": 64, "labelling": "mixed", "weight": 0.75},
    {"order": 256, "labelling": "power", "weight": 1},
    {"order": 256, "labelling": "mixed", "weight": 0.75},
]
LINKS: dict[str, tuple[str, dict[str, Any]]] = {
    "trellis-isl": ("trellis-isl", {}),
    "trellis-papr": ("trellis-papr", {}),
    "trellis-joint": ("trellis-joint", {}),
    "trellis-joint, mixed": ("trellis-joint", {"scheme.labelling": "mixed"}),
    "16-QAM": ("psk8", {"scheme.constellation": "qam16"}),
    "8-PSK": ("psk8", {}),
}


def random_bits(shaper: isac.TrellisShaper, rows: int) -> NDArray[np.uint8]:
    return np.random.default_rng(0).integers(0, 2, (rows, shaper.bits_per_row), np.uint8)


def with_noise(rows: NDArray[Any], snr_db: float) -> tuple[NDArray[Any], float]:
    noise_var = float(np.mean(np.abs(rows) ** 2)) / 10 ** (snr_db / 10)
    noise = np.random.default_rng(1).normal(0, np.sqrt(noise_var / 2), (2, *rows.shape))
    return rows + noise[0] + 1j * noise[1], noise_var


def reductions(quick: bool = False) -> Table:
    """The percentage by which each mean falls below that of unshaped rows."""

    def means(rows: NDArray[Any]) -> NDArray[Any]:
        papr = 10 ** (waveform.papr_db(rows) / 10)
        return np.mean([waveform.aperiodic_isl(rows), waveform.periodic_isl(rows), papr], axis=1)

    table = []
    for settings in SHAPINGS:
        shaper = isac.TrellisShaper(**settings)
        rows = shaper.encode(random_bits(shaper, 2 ** (14 if quick else 20) // shaper.subcarriers))
        plain = np.random.default_rng(2).choice(shaper.constellation.points, rows.shape)
        cuts = (100 * (1 - means(rows) / means(plain))).round(1).tolist()
        name = ", ".join(f"{key} {value}" for key, value in settings.items())
        table.append(
            {"settings": name, "aperiodic ISL": cuts[0], "periodic ISL": cuts[1], "PAPR": cuts[2]}
        )
    return table


def bit_error_rates(quick: bool = False, snrs_db: Iterable[float] = (10, 14, 18)) -> Table:
    """Without FEC, on AWGN: hard decisions, and the signs of the LLRs."""
    table = []
    for name, link in LINKS.items():
        scheme = isac.Profile.load(*link).scheme
        entry: dict[str, Any] = {"link": name}
        for snr_db in snrs_db:
            rates = _uncoded_errors(scheme, 16 if quick else 500, snr_db)
            entry[f"{snr_db:g} dB, hard / soft"] = " / ".join(f"{rate:.1e}" for rate in rates)
        table.append(entry)
    return table


def _uncoded_errors(scheme: Any, rows: int, snr_db: float) -> list[float]:
    if hasattr(scheme, "labelling"):
        shaper = isac.TrellisShaper(labelling=scheme.labelling, weight=scheme.weight)
        bits = random_bits(shaper, rows)
        received, noise_var = with_noise(shaper.encode(bits), snr_db)
        decisions = [shaper.decode(received), shaper.llr(received, noise_var) > 0]
    else:
        points = scheme.points()
        labels = np.random.default_rng(0).integers(0, len(points), rows * 1024)
        bits = (labels[:, None] >> np.arange(points.bits)[::-1] & 1).astype(np.uint8)
        received, noise_var = with_noise(points.points[labels], snr_db)
        methods: tuple[Any, ...] = ("max-log", "exact")
        decisions = [isac.Demapper(points, method)(received, noise_var) > 0 for method in methods]
    return [float(np.mean(decided != bits)) for decided in decisions]


def links(quick: bool = False) -> Table:
    """Medians over the payload symbols sent, and the SNR at which 9 frames in 10 arrive."""
    table = []
    for name, link in LINKS.items():
        profile = isac.Profile.load(*link)
        transmitter = isac.Transmitter(profile)
        data = np.random.default_rng(0).bytes(transmitter.capacity * (4 if quick else 40))
        samples, layout, grid = transmitter(data), profile.layout, profile.grid
        symbols = samples.reshape(-1, layout.symbols, grid.symbol_length)
        bins = np.fft.fft(symbols[:, -layout.payload_symbols :, grid.cyclic_prefix :])
        rows = bins[..., np.r_[-grid.subcarriers // 2 : 0, 1 : grid.subcarriers // 2 + 1]]
        papr = waveform.papr_db(rows, grid)
        entry = {
            "link": name,
            "Mbit/s": round(transmitter.bit_rate / 1e6, 1),
            "kurtosis": round(float(np.median(waveform.kurtosis(rows))), 3),
            "periodic ISL": round(float(np.median(waveform.periodic_isl(rows, grid))), 3),
            "aperiodic ISL": round(float(np.median(waveform.aperiodic_isl(rows, grid))), 3),
            "PAPR, dB": round(float(np.median(papr)), 2),
            "99%, dB": round(float(np.quantile(papr, 0.99)), 2),
            "SNR soft, dB": _threshold_db(profile, samples),
            "SNR hard, dB": None,
        }
        if hasattr(profile.scheme, "decoder"):
            hard = isac.Profile.load(profile, {"scheme.decoder": "hard"})
            entry["SNR hard, dB"] = _threshold_db(hard, samples)
        table.append(entry)
    return table


def _threshold_db(profile: isac.Profile, samples: NDArray[Any]) -> float:
    low, high, frames = 5.0, 17.8, len(samples) // profile.layout.samples
    for _ in range(7):
        middle = (low + high) / 2
        received = isac.Receiver(profile)(isac.Channel(profile, snr_db=middle)(samples))
        enough = sum(frame.ok for frame in received) >= 0.9 * frames
        low, high = (low, middle) if enough else (middle, high)
    return round(high, 1)


def search_labelling(starts: int = 8, swaps: int = 700) -> list[complex]:
    """The points of 16-QAM by label, by swapping labels downhill from random starts.

    The cost is the weighted sum of the spectrum's and the envelope's variance, and a charge for
    the information that the soft decoder loses at 11 dB.
    """
    weight, charge, rng = 0.55, 0.3, np.random.default_rng(0)
    bits = random_bits(isac.TrellisShaper(256), 24)

    def cost(points: NDArray[Any]) -> float:
        shaper = isac.TrellisShaper(256, labelling=isac.Constellation(points), weight=weight)
        rows = shaper.encode(bits)
        spectrum = (waveform.kurtosis(rows).mean() - 1) / 0.32
        envelope = waveform.kurtosis(waveform.time_signal(rows, oversampling=2)).mean() - 1
        llr = shaper.llr(*with_noise(rows, 11))
        lost = 3 * np.mean(np.log2(1 + np.exp(llr * (1 - 2.0 * bits))))
        return float(weight * spectrum + (1 - weight) * envelope + charge * lost)

    found = []
    for _ in range(starts):
        points = rng.permutation(isac.Constellation.qam(16).points)
        least = cost(points)
        for _ in range(swaps):
            trial, pair = points.copy(), rng.choice(16, 2, replace=False)
            trial[pair] = trial[pair[::-1]]
            if (value := cost(trial)) < least:
                points, least = trial, value
        found.append((least, (points * np.sqrt(10)).round().tolist()))
    return min(found, key=lambda result: result[0])[1]


def show(table: Table) -> None:
    print("\n|", " | ".join(table[0]), "|\n" + "|---" * len(table[0]) + "|")
    for entry in table:
        print("|", " | ".join("" if value is None else str(value) for value in entry.values()), "|")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="few symbols, so rough figures")
    parser.add_argument("--search", action="store_true", help="search for a labelling instead")
    arguments = parser.parse_args()
    if arguments.search:
        print(search_labelling(1, 100) if arguments.quick else search_labelling())
        return
    for measure in (reductions, links, bit_error_rates):
        show(measure(arguments.quick))


if __name__ == "__main__":
    main()
