"""The radar's detection rates, false alarms, accuracy and sensitivity, as Markdown tables."""

import argparse
from collections.abc import Iterable

import numpy as np
from gnuradio.isac.profile import Profile
from gnuradio.isac.radar import _echoes as echoes
from gnuradio.isac.radar import _experiments as experiments


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def heading(title: str, columns: Iterable[object]) -> None:
    names = list(columns)
    print(f"\n{title}\n")
    row(*names)
    print("|---" * len(names) + "|")


def detection(rng: np.random.Generator) -> None:
    trials, ranges_m = 4000, [90, 130, 150]
    heading(
        f"Detection rate in {trials} trials, and the formula's",
        ["kurtosis", *(f"{range_m} m" for range_m in ranges_m)],
    )
    worst = 0.0
    for kurtosis in experiments.KURTOSES:
        pairs = [experiments.paper_scene(rng, kurtosis, range_m, trials) for range_m in ranges_m]
        row(f"{kurtosis:g}", *(f"{rate:.3f} ({theory:.3f})" for rate, theory in pairs))
        worst = max(worst, *(abs(r - p) / np.sqrt(p * (1 - p) / trials) for r, p in pairs))
    print(f"\nThe largest difference is {worst:.1f} standard errors.")


def false_alarms(rng: np.random.Generator) -> None:
    rows, heard = experiments.noise_rows(rng, echoes.profile(), 512 * 40)
    for axes in ["both", "range", "doppler"]:
        heading(
            f"Crossings over the asked rate, at 1e-3 / 1e-4, with cfar_axes = {axes}",
            ["window", *experiments.CFAR_KINDS],
        )
        for window in experiments.WINDOWS:
            settings = {"cfar_axes": axes, "range_window": window, "doppler_window": window}
            cells = []
            for kind in experiments.CFAR_KINDS:
                links = [echoes.profile(cfar=kind, pfa=pfa, **settings) for pfa in (1e-3, 1e-4)]
                ratios = [experiments.crossing_ratio(link, rows, heard) for link in links]
                cells.append(" / ".join(f"{ratio:.2f}" for ratio in ratios))
            row(window, *cells)


def leakage(rng: np.random.Generator) -> None:
    trials = 50
    heading(
        f"Targets at -35 and -55 dB beside leakage at 0 dB, in {trials} random scenes",
        [
            "profile",
            "missed",
            "worst range",
            "worst velocity",
            "other detections",
            "expected of noise",
        ],
    )
    for name in ["gpas", "qam64", "pas"]:
        missed, others, expected, errors = 0, [], 0.0, []
        for _ in range(trials):
            targets, interval = experiments.beside_leakage(rng, name)
            lost, extra = echoes.compare(interval.detections, targets)
            missed += len(lost)
            others += extra
            expected += interval.cells_tested * 1e-6
            found = np.array(interval.detections)[:2, :2]
            errors.append(abs(found - np.array(targets)[:, :2]).max(axis=0))
        range_m, velocity_mps = np.max(errors, axis=0)
        top = f", SNR up to {max(other.snr_db for other in others):.1f} dB" if others else ""
        worst = f"{range_m:.2f} m", f"{velocity_mps:.2f} m/s"
        row(name, missed, *worst, f"{len(others)}{top}", f"{expected:.1f} crossings")


def weakest(rng: np.random.Generator) -> None:
    filters = ["matched", "lmmse", "reciprocal"]
    heading(
        "Weakest target found half of the time, in dB below a moving echo",
        ["profile", *filters, *(f"{name}, CLEAN" for name in filters)],
    )
    for name in Profile.names():
        trial = experiments.WeakestTarget(rng, name, draws=6)
        levels = [trial.level_db(filter=f, clean=clean) for clean in (False, True) for f in filters]
        row(name, *(f"{-level:.1f}" for level in levels))


def main() -> None:
    tables = {table.__name__: table for table in (detection, false_alarms, leakage, weakest)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", nargs="?", choices=tables, help="by default, all of them")
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    for name in [arguments.table] if arguments.table else tables:
        tables[name](np.random.default_rng(arguments.seed))


if __name__ == "__main__":
    main()
