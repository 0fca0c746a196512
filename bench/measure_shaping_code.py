"""Bit error rates of shaping codes at 3 bit per symbol: figures 6 and 7 of Jayarathne et al., and
each gain that they claim beside ours. It takes about three CPU-minutes."""

import argparse
import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from gnuradio import isac
from gnuradio.isac.plots.figure import COLOURS, check_picture, picture
from numpy.typing import NDArray

TARGET_BER = 1e-3
APSK, QAM = STANDARD = ("apsk32-relabelled", "qam32")
SHAPING_CODES = {0: None, 1: (2, 4), 2: (3, 4)}
CHANNELS = {"awgn": "AWGN", "fading": "fading, known", "fading-estimated": "fading, estimated"}
RESAMPLES = 1000


class Case(NamedTuple):
    """One curve. Figure 6 has the DVB-S2 codes, and figure 7 the NR codes of 1440 bits."""

    figure: int
    constellation: str
    shaped_bits: tuple[int, ...]
    receiver: str
    channel: str = "awgn"


class Interval(NamedTuple):
    """A value and its 95% confidence interval."""

    value: float
    low: float
    high: float

    def __str__(self) -> str:
        return f"{self.value:.2f} ± {(self.high - self.low) / 2:.2f}"


class Curve(NamedTuple):
    snr_db: list[float]
    ber: list[Interval]
    threshold_db: Interval


class Effort(NamedTuple):
    """A point of a curve ends at so many wrong words, or words; the next is `step_db` on."""

    wrong_words: int
    words: int
    step_db: float


def effort(case: Case, quick: bool) -> Effort:
    if case.figure == 6:
        return Effort(4, 8, 0.1) if quick else Effort(12, 60, 0.05)
    step_db = 0.25 if case.channel == "awgn" else 0.5
    return Effort(20, 500, 0.5) if quick else Effort(150, 5000, step_db)


def make_codec(case: Case) -> Any:
    shaped = len(case.shaped_bits)
    if case.figure == 6:
        code = isac.LdpcCode.dvbs2("2/3" if shaped else "3/5")
    else:
        code = isac.LdpcCode.nr(960 if shaped else 864, 1440)
    return isac.ShapedBicm(case.constellation, code, SHAPING_CODES[shaped], case.shaped_bits)


def bit_errors(case: Case, codec: Any, snr_db: float, effort: Effort) -> NDArray[Any]:
    """The wrong bits of each word that was sent."""
    seed, noise_var = round(1000 * snr_db), 10 ** (-snr_db / 10)
    rng, fading = np.random.default_rng([seed, 1]), isac.BlockFading(seed=seed)
    errors: list[int] = []
    while len(errors) < effort.words and np.count_nonzero(errors) < effort.wrong_words:
        words = min(130_000 // codec.code.n, effort.words)
        bits = rng.integers(0, 2, (words, codec.information_bits), np.uint8)
        x = codec.encode(bits)
        if case.channel == "awgn":
            noise = rng.standard_normal((*x.shape, 2), np.float32).view(np.complex64)[..., 0]
            received = x + math.sqrt(noise_var / 2) * noise, noise_var
        else:
            received = fading(x, noise_var, known_gains=case.channel == "fading")
        errors += (codec.decode(*received, case.receiver).bits != bits).sum(axis=1).tolist()
    return np.array(errors)


def resampled_rates(errors: NDArray[Any], bits: int) -> NDArray[Any]:
    """The error rate, then its bootstrap. Errors come in whole words, so words are redrawn."""
    counts, times = np.unique(errors, return_counts=True)
    draws = np.random.default_rng(0).multinomial(len(errors), times / len(errors), RESAMPLES)
    return np.vstack([times, draws]) @ counts / (len(errors) * bits)


def interval(resampled: Any) -> Interval:
    return Interval(float(resampled[0]), *np.quantile(resampled[1:], [0.025, 0.975]).tolist())


def crossing(snr_db: Sequence[float], rates: NDArray[Any]) -> float:
    """Where the rates last fall through the target. No errors count as a hundredth of it."""
    levels = np.log(np.maximum(rates / TARGET_BER, 0.01))
    last = max(np.flatnonzero(levels[:-1] > 0), default=0)
    return float(np.interp(0, -levels[last : last + 2], snr_db[last : last + 2]))


def curve(case: Case, quick: bool = False) -> Curve:
    """Error rates from the top of the waterfall to well below the target."""
    codec, work = make_codec(case), effort(case, quick)
    glance = Effort(work.wrong_words, 2 if case.figure == 6 else 90, 2 * work.step_db)
    for start in np.arange(8.5, 30, glance.step_db):
        if bit_errors(case, codec, start + glance.step_db, glance).mean() < 0.03 * codec.code.k:
            break
    snr_db, rates = [], []
    for step in itertools.count():
        snr_db.append(round(start + step * work.step_db, 3))
        rates.append(resampled_rates(bit_errors(case, codec, snr_db[-1], work), codec.code.k))
        if step and rates[-1][0] < TARGET_BER / 3:
            break
        if snr_db[-1] > 30:
            raise SystemExit(f"{case} has errors at any SNR; is it a constellation of 32 points?")
    thresholds = [crossing(snr_db, column) for column in np.transpose(rates)]
    return widened(Curve(snr_db, [interval(each) for each in rates], interval(thresholds)))


def widened(found: Curve) -> Curve:
    """A bootstrap says nothing of a point without errors: the threshold may be anywhere before."""
    snr_db, ber, (value, low, _) = found
    if ber[-1].value > 0 or value < snr_db[-2]:
        return found
    return Curve(snr_db, ber, Interval(value, min(low, snr_db[-2]), snr_db[-1]))


def cases(constellations: Sequence[str]) -> Iterator[Case]:
    """A learned constellation is measured where its training aimed, and any other in figure 6."""
    for name in constellations:
        metadata = isac.Constellation.load(name).metadata
        training = metadata.get("training", {})
        choices = [tuple(metadata["shaped_bits"])] if "shaped_bits" in metadata else [(0,), (0, 4)]
        if training.get("method") == "unfolded":
            channels = ["awgn"] if training["channel"] == "awgn" else list(CHANNELS)[1:]
            yield from (Case(7, name, choices[0], "idd", channel) for channel in channels)
            continue
        yield Case(6, name, (), "bicm")
        for bits, receiver in itertools.product(choices, ("simplified", "idd")):
            yield Case(6, name, bits, receiver)
        if name == APSK:
            systems = [((), "bicm"), ((), "bicm-id"), ((0,), "idd")]
            for channel, (bits, receiver) in itertools.product(CHANNELS, systems):
                yield Case(7, name, bits, receiver, channel)


def measure(constellations: Sequence[str], quick: bool = False) -> dict[Case, Curve]:
    return {case: curve(case, quick) for case in cases(constellations)}


def describe(case: Case) -> str:
    shaping = ("uniform", "one shaped bit", "two shaped bits")[len(case.shaped_bits)]
    return f"{shaping}, {case.receiver}"


def gains(curves: dict[Case, Curve]) -> list[tuple[Case, Case, str, Interval]]:
    """Rows of a case, its baseline, the gain that the paper claims, and the measured one in dB."""

    def claim(case: Case) -> str:
        shaped = len(isac.Constellation.load(case.constellation).metadata.get("shaped_bits", [0]))
        if case.figure == 7:
            return {"awgn": "0.15", "fading": "0.1", "fading-estimated": "0"}[case.channel]
        if shaped == 1:
            return {"bicm": "0.5", "simplified": "0.3", "idd": "0"}[case.receiver]
        return "0.15" if case.receiver == "idd" else "above 0"

    pairs = []
    for case in curves:
        if case.constellation in STANDARD:
            if case.receiver != "bicm":
                pairs.append((case, case._replace(shaped_bits=(), receiver="bicm"), ""))
            continue
        bits = (0, 4)[: len(case.shaped_bits)]
        pairs += [
            (case, case._replace(constellation=name, shaped_bits=bits), claim(case))
            for name in STANDARD
        ]
    return [
        (case, baseline, claimed, difference(curves[baseline], curves[case]))
        for case, baseline, claimed in pairs
        if baseline in curves
    ]


def difference(worse: Curve, better: Curve) -> Interval:
    a, b = worse.threshold_db, better.threshold_db
    gain, spread = a.value - b.value, math.hypot(a.high - a.low, b.high - b.low) / 2
    return Interval(gain, gain - spread, gain + spread)


def draw(path: Path, panels: dict[str, dict[Case, Curve]]) -> None:
    styles = {"bicm": ":", "bicm-id": "-.", "simplified": "--", "idd": "-"}
    used = [case for curves in panels.values() for case in curves]
    colours = dict(zip(dict.fromkeys(c.constellation for c in used), itertools.cycle(COLOURS)))
    with picture(path, (11, 4.6)) as figure:
        row = figure.subplots(1, len(panels), sharey=True)
        for axes, (title, curves) in zip(row, panels.items(), strict=True):
            for case, (snr_db, ber, _) in curves.items():
                value, low, high = np.maximum(ber, 1e-7).T
                colour = colours[case.constellation]
                axes.semilogy(snr_db, value, styles[case.receiver], color=colour, marker=".")
                axes.fill_between(snr_db, low, high, color=colour, alpha=0.15, linewidth=0)
            axes.set(title=title, xlabel="Es/N0 (dB)", ylim=(1e-4, 0.2))
        row[0].set_ylabel("bit error rate, with 95% interval")
        for name, colour in colours.items():
            row[0].plot([], [], color=colour, label=name, linewidth=5)
        for receiver in dict.fromkeys(case.receiver for case in used):
            label = f"{'uniform' if 'bicm' in receiver else 'shaped'}, {receiver}"
            row[0].plot([], [], styles[receiver], color="grey", label=label)
        figure.legend(*row[0].get_legend_handles_labels(), loc="center left", frameon=False,
                      bbox_to_anchor=(0.81, 0.5))  # fmt: skip
        figure.get_layout_engine().set(rect=(0, 0, 0.81, 1))


def draw_figures(folder: Path, curves: dict[Case, Curve]) -> None:
    def where(figure: int, keep: Callable[[Case], bool]) -> dict[Case, Curve]:
        return {case: each for case, each in curves.items() if case.figure == figure and keep(case)}

    def with_shaped_bits(count: int) -> dict[Case, Curve]:
        names = {case.constellation for case in curves if len(case.shaped_bits) == count}
        return where(6, lambda c: c.constellation in names and len(c.shaped_bits) in (0, count))

    def on_channel(channel: str) -> dict[Case, Curve]:
        return where(7, lambda case: case.channel == channel)

    panels = {"One shaped bit": with_shaped_bits(1), "Two shaped bits": with_shaped_bits(2)}
    draw(folder / "shaping-code-long.png", panels)
    panels = {title: on_channel(channel) for channel, title in CHANNELS.items()}
    draw(folder / "shaping-code-short.png", panels)


def print_tables(curves: dict[Case, Curve]) -> None:
    def cells(case: Case) -> str:
        code = "64800" if case.figure == 6 else "1440"
        return f"{code} | {CHANNELS[case.channel]} | `{case.constellation}` | {describe(case)}"

    head = "| code bits | channel | constellation | system |"
    print(f"{head} Es/N0 at {TARGET_BER:g}, dB |\n{'|---' * 5}|")
    for case, each in curves.items():
        print(f"| {cells(case)} | {each.threshold_db} |")
    print(f"\n{head} over | claimed, dB | measured, dB |\n{'|---' * 7}|")
    for case, baseline, claimed, gain in gains(curves):
        over = f"`{baseline.constellation}`" if claimed else describe(baseline)
        print(f"| {cells(case)} | {over} | {claimed} | {gain} |")


def main() -> None:
    learned = [name for name in isac.Constellation.names() if name.startswith("learned32-")]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "constellations",
        nargs="*",
        default=[*STANDARD, *learned],
        help="names or files with 32 points (default: %(default)s)",
    )
    parser.add_argument("--quick", action="store_true", help="few words and wide intervals")
    parser.add_argument("--pictures", type=Path, metavar="DIR", help="draw the curves there")
    args = parser.parse_args()
    if args.pictures:
        check_picture(args.pictures / "shaping-code-long.png")
    curves = measure(args.constellations, args.quick)
    print_tables(curves)
    if args.pictures:
        draw_figures(args.pictures, curves)


if __name__ == "__main__":
    main()
