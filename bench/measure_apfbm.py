"""The tables of docs/apfbm.md: python bench/measure_apfbm.py [--quick] [TABLE ...]"""

import argparse
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from gnuradio import isac
from gnuradio.isac.theory import apfbm as theory
from gnuradio.isac.theory.waveform import papr_db
from numpy.typing import NDArray
from scipy import fft

Table = list[dict[str, Any]]
Array = NDArray[Any]

PROFILE = isac.Profile.load("apfbm")
FREQUENCIES = np.delete(np.arange(-448, 449), 448) / 1024


def noise(rng: np.random.Generator, shape: tuple[int, ...], snr_db: float) -> Array:
    return rng.normal(scale=10 ** (-snr_db / 20) / 2**0.5, size=(*shape, 2)) @ [1, 1j]


def decibels(power: Any) -> float:
    return round(float(10 * np.log10(np.mean(power))), 2)


def error_rates(quick: bool) -> Table:
    """The GLRT's symbol error rate against theory."""
    rng, count = np.random.default_rng(1), 20_000 if quick else 1_000_000
    table = []
    for fading, lowest in (("awgn", 16), ("rayleigh", 30)):
        for step, order in enumerate((16, 32, 64, 128)):
            points, snr_db = isac.StokesConstellation(order), lowest + 3 * step
            labels = rng.integers(order, size=count)
            gain = noise(rng, (count, 1), 0) if fading == "rayleigh" else 1
            received = 2**0.5 * gain * points.jones[labels] + noise(rng, (count, 2), snr_db)
            row = {"fading": fading, "order": order, "snr_db": snr_db}
            row["measured"] = float(np.mean(points.detect(received) != labels))
            for method in ("exact", "union", "nearest"):
                row[method] = float(theory.symbol_error_rate(order, snr_db, fading, method))
            table.append(row)
    return table


def papr(quick: bool) -> Table:
    """Mean PAPR in dB of random symbols."""
    labels = np.random.default_rng(2).integers(16, size=(30 if quick else 1000, 448))
    table = []
    for size in (1, 2, 4):
        published, _ = isac.GpoModulator("apfbm-paper", group_size=size)(labels)
        ours, _ = isac.GpoModulator("apfbm", group_size=size)(labels)
        cases = {
            "published_1x": (published, 1),
            "published_4x": (published, 4),
            "ours_4x": (ours, 4),
        }
        table.append(
            {"group_size": size}
            | {k: papr_db(rows, PROFILE.grid, by).mean() for k, (rows, by) in cases.items()}
        )
    return table


def frames(profile: isac.Profile, count: int) -> Array:
    size = count * (profile.build_scheme().capacity_bits(0) // 8 - 4)
    return isac.Transmitter(profile)(np.random.default_rng(3).bytes(size))


def frame_papr(quick: bool) -> Table:
    """PAPR in dB, four times oversampled, over all symbols of transmitted frames."""
    table = []
    for name in ("apfbm", "apfbm-paper", "qpsk"):
        symbols = frames(isac.Profile.load(name), 2 if quick else 60).reshape(-1, 1152)[:, 128:]
        rows = fft.fft(symbols)[:, np.round(1024 * FREQUENCIES).astype(int)]
        median, high = np.quantile(papr_db(rows, PROFILE.grid), [0.5, 0.99])
        table.append({"profile": name, "median": median, "99%": high})
    return table


def tgn_c(seed: int, delay_samples: float) -> Array:
    channel = isac.Channel(PROFILE, multipath="tgn-c", seed=seed).frequency_response()
    return channel * np.exp(-2j * np.pi * FREQUENCIES * delay_samples)


def coded_trials(count: int, snr_db: float) -> Iterator[tuple[Array, Array]]:
    """The true channel and the CSI of the link's payloads, whether they decode or not."""
    rng, scheme = np.random.default_rng(4), PROFILE.build_scheme()
    rows, _ = scheme._encode(rng.integers(2, size=scheme.capacity_bits(0)), 0)
    for seed in range(count):
        channel = tgn_c(seed, rng.uniform(-32, 32))
        received = channel * rows + noise(rng, rows.shape, snr_db)
        yield channel, scheme._decode((received, np.zeros(896), 0, 0, 0))[1]


def trials(
    profile: str, count: int, rows: int, snr_db: float, latest: float
) -> Iterator[tuple[Array, Array, isac.ApfbmEstimate]]:
    """The true channel and group phases, and the estimate, for draws of TGn model C."""
    rng = np.random.default_rng(4)
    pool, phases = isac.GpoModulator(profile)(rng.integers(16, size=(128, 448)))
    receiver = isac.ApfbmReceiver(profile)
    for seed in range(count):
        channel = tgn_c(seed, rng.uniform(-latest, latest))
        sent = rng.choice(len(pool), rows, replace=False)
        yield (
            channel,
            phases[sent],
            receiver(channel * pool[sent] + noise(rng, (rows, 896), snr_db)),
        )


def block_errors(quick: bool) -> Table:
    """Mean squared errors of one pair's own estimate, in dB above the matched bound."""
    table = []
    for name in ("apfbm", "apfbm-paper"):
        for snr_db in (20, 30, 40):
            amplitude, phase = [], []
            for channel, phases, estimate in trials(name, 5 if quick else 100, 32, snr_db, 0):
                # As in the paper, only symbols with the right group phases count for the phase.
                right = np.all(estimate.group_phases == phases, axis=1)
                gains, truth = estimate.block_gains, channel[::2]
                amplitude += [np.mean((np.abs(gains) - np.abs(truth)) ** 2)]
                phase += list(np.mean(np.abs(truth * np.angle(gains[right] / truth)) ** 2, axis=1))
            bound = theory.cramer_rao_bound(snr_db) ** 2
            row = {"amplitude": decibels(amplitude / bound), "phase": decibels(phase / bound)}
            table.append({"profile": name, "snr_db": snr_db} | row)
    return table


def slip_free(channel: Array, estimate: Array) -> bool:
    """Whether every group of the CSI is nearer to the truth than to a quarter turn of it."""
    turns = np.sum((estimate * channel.conj()).reshape(-1, 8), axis=1)
    return bool(np.all(np.abs(np.angle(turns)) < np.pi / 4))


def recovery(quick: bool) -> Table:
    """Per cent of single symbols with every group phase right, and of frames with no CSI slip."""
    count, table = 20 if quick else 1000, []
    for snr_db in (14, 20, 26):
        row: dict[str, Any] = {"snr_db": snr_db}
        for name, latest in (("apfbm-paper", 0), ("apfbm-paper", 32), ("apfbm", 32)):
            draws = trials(name, count, 1, snr_db, latest)
            right = [np.array_equal(phases, found.group_phases) for _, phases, found in draws]
            row[f"{name}, ±{latest}"] = 100 * np.mean(right)
        draws = trials("apfbm", count, 32, snr_db, 32)
        row["uncoded frames"] = 100 * np.mean([slip_free(h, f.channel) for h, _, f in draws])
        row["link frames"] = 100 * np.mean([slip_free(*x) for x in coded_trials(count, snr_db)])
        table.append(row)
    return table


def csi_error(quick: bool) -> Table:
    """Mean squared CSI error in dB over all draws, slips included, with ±32 samples of timing."""
    count, rng, table = 10 if quick else 1000, np.random.default_rng(5), []
    pilots = {
        "qpsk": np.exp(0.5j * np.pi * (rng.integers(4, size=896) + 0.5)),
        "zadoff_chu": np.exp(-1j * np.pi * np.arange(896) ** 2 / 896),
    }
    # Pilots get the same smoothing: their estimates replace those of a preamble's two symbols.
    smoother, preamble = isac.ChannelEstimator(PROFILE), _preamble()
    for rows in (1, 32):
        for snr_db in (14, 20, 26):
            errors: dict[str, list[float]] = {}
            for channel, _, found in trials("apfbm-paper", count, 1, snr_db, 32):
                estimates = {"apfbm-paper": found.channel}
                for name, pilot in pilots.items():
                    halves = noise(rng, (2, 896), snr_db + 10 * np.log10(rows / 2))
                    raw = (channel * pilot + halves) / pilot
                    estimates[name] = smoother(raw * preamble)[0]
                for name, estimate in estimates.items():
                    errors.setdefault(name, []).append(np.mean(np.abs(estimate - channel) ** 2))
            singles = ((h, found.channel) for h, _, found in trials("apfbm", count, 1, snr_db, 32))
            draws = singles if rows == 1 else coded_trials(count, snr_db)
            ours = [np.mean(np.abs(estimate - channel) ** 2) for channel, estimate in draws]
            row = {"apfbm": decibels(ours), "apfbm, median": decibels(np.median(ours))}
            row |= {name: decibels(values) for name, values in errors.items()}
            table.append({"symbols": rows, "snr_db": snr_db} | row)
    return table


def _preamble() -> Array:
    (frame,) = isac.Receiver(PROFILE, details=True)(frames(PROFILE, 1))
    return np.array(frame.reference)[:2]


def files(quick: bool) -> Table:
    """Frames that arrive, of a file of 1 MB."""
    data = np.random.default_rng(6).bytes(20_000 if quick else 1_000_000)
    cases: list[dict[str, Any]] = [{"snr_db": snr_db} for snr_db in (9, 9.5, 10, 11.5, 12, 12.5)]
    for seed, ppm in enumerate((20, -20, 20, -20)):
        offsets = {"clock_ppm": ppm, "cfo_hz": 5400 * ppm, "seed": seed}
        cases.append({"snr_db": 22, "multipath": "tgn-c"} | offsets)
    table: Table = [{"channel": case} for case in cases]
    for name in ("apfbm", "apfbm-paper"):
        sent = isac.Transmitter(name)(data)
        for row, case in zip(table, cases, strict=True):
            found = isac.Receiver(name)(isac.Channel(name, tail_samples=200, **case)(sent))
            intact = b"".join(frame.data for frame in found) == data
            row[name] = "intact" if intact else f"{sum(f.ok for f in found)} of {len(found)}"
    return table


def amplify(samples: Array, backoff_db: float) -> tuple[Array, float]:
    """A Rapp amplifier at four times the rate: its output in band, and its leakage in dB."""
    size, half = len(samples), len(samples) // 2
    wide = fft.ifft(np.insert(fft.fft(samples), half, np.zeros(3 * size))) * 4
    spectrum = fft.fft(isac.Channel(PROFILE, backoff_db=backoff_db)(wide)) / 4
    power = np.abs(spectrum) ** 2
    leakage = power[half : half + size].sum() / (power[:half].sum() + power[-half:].sum())
    return fft.ifft(np.delete(spectrum, slice(half, -half))), decibels(leakage)


def bisect(works: Callable[[float], bool], low: float, high: float, step: float) -> float:
    while high - low > step:
        middle = (low + high) / 2
        low, high = (low, middle) if works(middle) else (middle, high)
    return high


def amplifier(quick: bool) -> Table:
    """The saturated power over the noise, in dB, at which 90% of frames pass a Rapp amplifier.

    The back-off is the least that keeps the adjacent channel below a limit, or else the best.
    """
    links = {
        "apfbm": ("apfbm", {}),
        "apfbm, groups of 1": ("apfbm", {"scheme.group_size": 1}),
        "apfbm-paper": ("apfbm-paper", {}),
        "qpsk, rate 2/3": ("qpsk", {"scheme.bits_per_symbol": 4 / 3}),
        "trellis-papr": ("trellis-papr", {}),
        "trellis-papr, 4/3 bit": ("trellis-papr", {"scheme.bits_per_symbol": 4 / 3}),
    }
    return [
        {"link": name} | _link_budget(isac.Profile.load(*source), 2 if quick else 10)
        for name, source in links.items()
    ]


def _link_budget(profile: isac.Profile, count: int) -> dict[str, float]:
    sent, receiver = frames(profile, count), isac.Receiver(profile)

    def needed(backoff_db: float) -> float:
        output, _ = amplify(sent, backoff_db)

        def works(snr_db: float) -> bool:
            found = receiver(isac.Channel(profile, snr_db=snr_db, tail_samples=200)(output))
            return sum(frame.ok for frame in found) >= 0.9 * count

        return bisect(works, 0, 25.6, 0.11) + backoff_db

    bits = profile.build_scheme().capacity_bits(0)
    row = {"Mbit/s": bits * profile.sample_rate / profile.layout.samples / 1e6}
    row["linear snr_db"] = needed(40) - 40
    row["no limit"] = min(needed(backoff_db) for backoff_db in (-6, -3, 0, 3))
    for limit in (30, 45):
        head = sent[: 4 * profile.layout.samples]
        backoff_db = bisect(lambda level: amplify(head, level)[1] < -limit, 0, 25.6, 0.11)  # noqa: B023
        row[f"back-off, -{limit} dB"], row[f"needed, -{limit} dB"] = backoff_db, needed(backoff_db)
    return row


TABLES = (error_rates, papr, frame_papr, block_errors, recovery, csi_error, files, amplifier)


def main() -> None:
    tables = {table.__name__: table for table in TABLES}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="few trials, to see that it runs")
    parser.add_argument("tables", nargs="*", metavar="TABLE", help=", ".join(tables))
    arguments = parser.parse_args()
    if unknown := set(arguments.tables) - set(tables):
        parser.error(f"there is no table {unknown.pop()}; use {', '.join(tables)}")
    for name in arguments.tables or tables:
        rows = tables[name](arguments.quick)
        print(f"\n{tables[name].__doc__}\n\n| {' | '.join(rows[0])} |\n{'|---' * len(rows[0])}|")
        for row in rows:
            cells = (f"{x:.3g}" if isinstance(x, float) else str(x) for x in row.values())
            print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
