"""The rates that each design method reaches, and how the built-in family does on the link."""

import argparse
import time
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from gnuradio import isac
from gnuradio.isac.theory.bounds import rate_bounds

LIMITS = (1.05, 1.1, 1.19, 1.381, 1.6, 2.0)
COLUMNS: dict[str, tuple[str, dict[str, Any]]] = {
    "joint, MI": ("joint", {"metric": "mi"}),
    "joint": ("joint", {}),
    "joint-pas": ("joint-pas", {}),
    "probabilistic": ("probabilistic", {}),
    "geometric": ("geometric", {}),
    "pas": ("pas", {}),
    "gpas": ("gpas", {}),
}


def design_rates(limits: Sequence[float], estimator: str) -> Iterator[dict[str, float]]:
    """For 6 bits at 10 dB: each method's rate, and the worst excess kurtosis and CPU time."""
    from gnuradio.isac.learn import design

    for limit in limits:
        row = {"kurtosis ≤": limit, **rate_bounds(10, limit)._asdict()}
        excess, longest_s = -1.0, 0.0
        for name, (method, options) in COLUMNS.items():
            start = time.process_time()
            found = design(method, 10, limit, estimator=estimator, **options)
            longest_s = max(longest_s, time.process_time() - start)
            excess = max(excess, found.kurtosis - limit)
            row[name] = found.metadata[found.metadata["metric"]]
        yield row | {"over the limit": excess, "longest, s": longest_s}


def frames_lost(profile: isac.Profile, snr_db: float, frames: int) -> int:
    """Over AWGN, with the receiver's own synchronisation and channel estimate."""
    transmitter, receiver = isac.Transmitter(profile, stream_id=1), isac.Receiver(profile)
    channel = isac.Channel(profile, snr_db=snr_db, seed=1)
    found = [
        f for _ in range(frames) for f in receiver.process(channel.process(transmitter.idle()))
    ]
    return frames - sum(frame.ok for frame in found + receiver(channel.flush()))


def family_losses(frames: int) -> Iterator[dict[str, float]]:
    """Each mode of the built-in family at its own SNR, and the SNR that its GMI would need."""
    from gnuradio.isac.theory.rates import gmi

    for mode, member in enumerate(isac.Profile.load("family").scheme.members()):
        points, rate = member.constellation, member.bits_per_symbol
        scheme = {"scheme.snr_db": member.snr_db, "scheme.kurtosis": member.kurtosis}
        gaps_db = np.array([3.0, 2.0, 1.0])
        yield {
            "mode": mode,
            "SNR, dB": member.snr_db,
            "kurtosis": member.kurtosis,
            "bit/symbol": rate,
            "gap to GMI, dB": float(np.interp(rate, gmi(points, member.snr_db - gaps_db), gaps_db)),
            "frames": frames,
            "lost": frames_lost(isac.Profile.load("family", scheme), member.snr_db, frames),
        }


def profile_thresholds(frames: int) -> Iterator[dict[str, Any]]:
    """The SNR at which a tenth of the frames is lost, and the CPU time of demapping."""
    for name in ("joint", "gpas", "qam64", "pas"):
        profile = isac.Profile.load(name)
        fails, works = 9.4, 11.8
        while works - fails > 0.05:
            middle = (fails + works) / 2
            lost = frames_lost(profile, middle, frames) > frames / 10
            fails, works = (middle, works) if lost else (fails, middle)
        points = profile.scheme.points()
        demapper = isac.Demapper(points, "auto")
        y = np.resize(points.points, profile.layout.data_symbols)
        start = time.process_time()
        for _ in range(100):
            demapper(y, 0.1)
        yield {
            "profile": name,
            "kurtosis": points.kurtosis,
            "10% lost, dB": (fails + works) / 2,
            "demapper": demapper.method,
            "Msymbol/s": 100e-6 * len(y) / (time.process_time() - start),
        }


def knob(intervals: int) -> Iterator[dict[str, float]]:
    """The data rate, and how often the weak target of the scene "masking" is detected."""
    settings = {"scheme.snr_db": 16, "radar.clean": False, "radar.clutter": "off"}
    profile = isac.Profile.load("family", settings)
    transmitter = isac.Transmitter(profile)
    for limit in (2, 1.4, 1.2, 1.1, 1.05, 1):
        transmitter.set_controls({"kurtosis": limit})
        channel, radar = isac.Channel(profile, scene="masking"), isac.Radar(profile)
        found: list[Any] = []
        while len(found) < intervals:
            sent = transmitter.idle(profile.radar.symbols // profile.layout.symbols + 1)
            found += radar.process(sent, channel(sent))[:1]
            radar.reset()
        seen = sum(any(abs(d.range_m - 150) < 3 for d in each.detections) for each in found)
        yield {
            "kurtosis ≤": limit,
            "Mbit/s": transmitter.bit_rate / 1e6,
            "detected": seen / intervals,
        }


def print_table(rows: Iterator[dict[str, Any]]) -> None:
    for index, row in enumerate(rows):
        if index == 0:
            print(f"\n| {' | '.join(row)} |\n{'|---' * len(row)}|")
        cells = (f"{round(x, 4):g}" if isinstance(x, float) else str(x) for x in row.values())
        print(f"| {' | '.join(cells)} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="one kurtosis, and few frames")
    parser.add_argument("--only", choices=("methods", "sampled", "profiles", "family", "knob"))
    args = parser.parse_args()
    tables = {
        "methods": design_rates((1.19,) if args.quick else LIMITS, "quadrature"),
        "sampled": design_rates(() if args.quick else (1.19,), "sampled"),
        "profiles": profile_thresholds(10 if args.quick else 40),
        "family": family_losses(3 if args.quick else 20),
        "knob": knob(3 if args.quick else 20),
    }
    for name, rows in tables.items():
        if args.only in (None, name):
            print_table(rows)


if __name__ == "__main__":
    main()
