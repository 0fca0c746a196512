"""Close targets and far targets."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from numpy.random import Generator

from ...profile import Profile
from ...radar import Detection, Interval, Radar
from ...radar.limits import radar_limits
from ...sim import Channel, Scene, Target
from .. import _echoes as plain
from . import _impairments as spoil
from ._frame import Data, Jobs, Report, Row, Table
from ._laboratory import RANGE_M, SYMBOLS, laboratory, profile_at, virtual
from ._tools import Array

_LEAKAGE = (0.9, 0.0, 0.0)
_NOISE_DB = -45.0
# What `gpas` gains in an interval, with its windows.
_GAIN_DB = 53.6
_TRIALS_PER_SCENE = 20
_TOLERANCE = 0.4


def _interval(radar: Radar, sent: Array, heard: Array) -> Interval:
    return (radar.process(sent, heard) + radar.flush())[0]


def _near(interval: Interval, range_m: float, velocity_mps: float) -> list[Detection]:
    """The detections within about three resolution cells."""
    return [
        found
        for found in interval.detections
        if abs(found.range_m - range_m) < 8 and abs(found.velocity_mps - velocity_mps) < 9
    ]


def _waveform(link: Profile, rng: Generator) -> tuple[Array, Array]:
    """An interval of frames, and its leakage."""
    sent = plain.frames(rng, link, link.radar.symbols)
    return sent, plain.echo(link, sent, [_LEAKAGE])


def pair(
    apart_m: float, apart_mps: float, fastest: float, weaker_db: float, antennas: int, trials: int
) -> Row:
    """The weaker target is at 40 dB."""
    rng, link = np.random.default_rng(1), plain.profile(name="gpas").with_antennas(antennas)
    (sent, leakage), radar = _waveform(link, rng), Radar(link)
    level_db, resolved = _NOISE_DB + 40 - _GAIN_DB, 0
    for trial in range(trials):
        if trial % _TRIALS_PER_SCENE == 0:
            range_m, velocity = rng.uniform(15, 280), rng.uniform(-fastest, fastest)
            targets = [
                (range_m, velocity, level_db + weaker_db),
                (range_m + apart_m, velocity + apart_mps, level_db),
            ]
            first, second = (plain.echo(link, sent, [target]) for target in targets)
        turned = second * np.complex64(np.exp(2j * np.pi * rng.random()))
        waves = zip((leakage, first, turned), rng.uniform(-60, 60, 3), strict=True)
        heard = plain.arriving(link, waves) + plain.noise(rng, (antennas, len(sent)), _NOISE_DB)
        found = _near(_interval(radar, sent, heard), range_m, velocity)
        resolved += plain.compare(found, targets, _TOLERANCE, _TOLERANCE) == ([], [])
    row = {"apart_m": apart_m, "apart_mps": apart_mps, "fastest": fastest, "weaker_db": weaker_db}
    return row | {"antennas": antennas, "trials": trials, "resolved": resolved}


def _count(case: str, counts: Iterator[int]) -> Row:
    found = list(counts)
    return {"case": case, "trials": len(found), "split": sum(count > 1 for count in found)}


def lone(snr_db: float, fastest: float, trials: int) -> Row:
    rng, link = np.random.default_rng(2), plain.profile(name="gpas")
    (sent, leakage), radar = _waveform(link, rng), Radar(link)

    def counts() -> Iterator[int]:
        for trial in range(trials):
            if trial % _TRIALS_PER_SCENE == 0:
                place = rng.uniform(15, 280), rng.uniform(-fastest, fastest)
                echo = plain.echo(link, sent, [(*place, _NOISE_DB + snr_db - _GAIN_DB)]) + leakage
            heard = echo + plain.noise(rng, len(sent), _NOISE_DB)
            yield len(_near(_interval(radar, sent, heard), *place))

    return _count(f"{snr_db:g} dB, up to {fastest:g} m/s", counts())


def lone_behind_hardware(trials: int) -> Row:
    rng, link = np.random.default_rng(3), plain.profile(name="gpas")
    sent = plain.frames(rng, link, link.radar.symbols) * np.float32(link.rms)
    on_air = spoil.amplified(spoil.imbalanced(sent, 0.3, 2), 10)

    def counts() -> Iterator[int]:
        for seed in range(trials):
            target = Target(rng.uniform(15, 280), rng.uniform(-30, 30), rng.uniform(-60, -10))
            scene = Scene((target,), leakage_db=0, noise_db=_NOISE_DB)
            heard = Channel(link, scene=scene, phase_noise="x410", seed=seed)(on_air)[: len(sent)]
            interval = _interval(Radar(link), sent, spoil.imbalanced(heard, -0.2, 3))
            yield len(_near(interval, target.at().range_m, target.velocity_mps))

    return _count("40 to 90 dB, with IQ imbalance, compression and phase noise", counts())


def lone_on_usrp(model: str, rate: float, trials: int) -> Row:
    interval_s = SYMBOLS * profile_at(rate).grid.symbol_length / rate
    with laboratory(level_db=-35) as folder:
        device = f"{model},scene={folder}/scene.toml"
        with virtual(device, rate) as session:
            session.calibrate()
            intervals = list(session.sense(duration_s=trials * interval_s))
    cell_m = radar_limits(profile_at(rate)).range_resolution_m
    counts = (
        sum(abs(found.range_m - RANGE_M) < 3 * cell_m for found in interval.detections)
        for interval in intervals
    )
    return _count(f"the virtual {model.upper()} at {rate / 1e6:g} MS/s", counts)


def _mean_snr_db(
    link: Profile, sent: Array, echo: Array, target: plain.Target, trials: int
) -> tuple[float, int]:
    """A target's SNR, which is 0 dB when it is missed, and the count of all other detections."""
    rng, radar = np.random.default_rng(5), Radar(link)
    snrs, others = [], 0
    for _ in range(trials):
        interval = _interval(radar, sent, echo + plain.noise(rng, len(sent), _NOISE_DB))
        found = _near(interval, *target[:2])[:1]
        snrs.append(found[0].snr_db if found else 0.0)
        others += len(interval.detections) - len(found)
    return float(np.mean(snrs)), others


def beside_far_echo(range_m: float, velocity: float, max_range_m: float | None, trials: int) -> Row:
    link, weak = plain.profile(name="gpas", max_range_m=max_range_m), (103.1, -13.3, -70.0)
    sent, leakage = _waveform(link, np.random.default_rng(4))
    row: Row = {"range_m": range_m, "velocity": velocity, "max_range_m": max_range_m}
    for key, where_m in (("near_db", 250.0), ("far_db", range_m)):
        echo = leakage + plain.echo(link, sent, [weak, (where_m, velocity, -10)])
        row[key], others = _mean_snr_db(link, sent, echo, weak, trials)
    return row | {"trials": trials, "others": others - (trials if max_range_m else 0)}


def far_target(range_m: float, velocity: float, trials: int) -> Row:
    """Inside the prefix it is alone, and is sought with the default settings."""
    link = plain.profile(name="gpas")
    sent, leakage = _waveform(link, np.random.default_rng(4))
    near, far = (150.0, velocity, -70.0), (range_m, velocity, -70.0)
    near_db, _ = _mean_snr_db(link, sent, plain.echo(link, sent, [near]), near, trials)
    echo = leakage + plain.echo(link, sent, [far, (30.2, 0, -10), (61.7, 25, -10)])
    far_db, others = _mean_snr_db(
        plain.profile(name="gpas", max_range_m=2400), sent, echo, far, trials
    )
    row = {"range_m": range_m, "velocity": velocity, "near_db": near_db, "far_db": far_db}
    return row | {"trials": trials, "others": others - 2 * trials}


def false_alarms(max_range_m: float | None, trials: int) -> Row:
    rng, pfa = np.random.default_rng(6), 1e-4
    link = plain.profile(name="gpas", max_range_m=max_range_m, pfa=pfa)
    sent, leakage = _waveform(link, rng)
    echo, radar = leakage + plain.echo(link, sent, [(450, 30, -10)]), Radar(link)
    intervals = [
        _interval(radar, sent, echo + plain.noise(rng, len(sent), _NOISE_DB)) for _ in range(trials)
    ]
    return {
        "crossings": sum(each.crossings for each in intervals) - (trials if max_range_m else 0),
        "expected": pfa * sum(each.cells_tested for each in intervals),
    }


def jobs(quick: bool) -> Jobs:
    many, some, few = (2, 2, 1) if quick else (200, 60, 8)
    pairs = [(1.4, 0.0, 0, 0, 1, many), (1.4, 0, 30, 0, 1, many), (1.4, 0, 30, 0, 4, some)]
    pairs += [(1.4, 0, 100, 0, 1, some)]
    pairs += [(2.8, 0, 30, 0, 1, some), (2.8, 0, 30, 10, 1, some), (0, 2.9, 30, 0, 1, some)]
    echoes = [(450, 0, None), (450, 30, None), (450, 30, 1000), (2000, 30, None)]
    targets = [(2000, 0), (2000, 30), (500, 30), (1000, 30)]
    last = 1 if quick else None
    return {
        "pairs": [partial(pair, *case) for case in pairs[:last]],
        "lone": [
            partial(lone, 40, 30, many),
            *(partial(lone, *case, some) for case in ((95, 30), (40, 300), (80, 300)) if not quick),
            partial(lone_behind_hardware, some),
            partial(lone_on_usrp, "x410", 61.44e6, some),
            *([] if quick else [partial(lone_on_usrp, "x310", 40e6, some)]),
        ],
        "echoes": [partial(beside_far_echo, *case, few) for case in echoes[:last]],
        "targets": [partial(far_target, *case, few) for case in targets[:last]],
        "alarms": [partial(false_alarms, None, some), partial(false_alarms, 2400, few)],
    }


def report(data: Data) -> Report:
    yield Table(
        "pairs",
        "Two targets beside the leakage, with `gpas` and default settings. A resolution cell is "
        "2.8 m by 2.9 m/s. The weaker target has an SNR of 40 dB, and its phase is random. A pair "
        f"is resolved if it gives just two detections, each within {_TOLERANCE} m and "
        f"{_TOLERANCE} m/s. With several antennas, the two have random angles. Range and "
        f"velocity are drawn anew every {_TRIALS_PER_SCENE} trials.",
        [
            {
                "apart": f"{row['apart_m']:g} m, {row['apart_mps']:g} m/s",
                "velocity": f"up to {row['fastest']:g} m/s" if row["fastest"] else "static",
                "difference in power": f"{row['weaker_db']:g} dB",
                "antennas": row["antennas"],
                "resolved": f"{row['resolved']} of {row['trials']}",
            }
            for row in data["pairs"]
        ],
    )
    yield Table(
        "lone",
        "A single target beside the leakage is split if it gives more than one detection within "
        "three cells. The imperfect hardware has IQ imbalance at both ends, an amplifier at 10 dB "
        "back-off and an X410's phase noise. The virtual radios are calibrated.",
        [
            {"target": row["case"], "split": f"{row['split']} of {row['trials']}"}
            for row in data["lone"]
        ],
    )
    yield Table(
        "far-echoes",
        "The SNR of a target at −70 dB and 103 m, beside the leakage and an echo at −10 dB. The "
        f"noise is at −{-_NOISE_DB:g} dB, and the prefix ends at 293 m. Each figure is the mean of "
        f"{data['echoes'][0]['trials']} intervals.",
        [
            {
                "far echo": f"{row['range_m']:g} m, {row['velocity']:g} m/s",
                "`radar.max_range_m`": row["max_range_m"] or "default",
                "with the echo at 250 m": f"{row['near_db']:.1f} dB",
                "with the far echo": f"{row['far_db']:.1f} dB",
                "other detections": row["others"],
            }
            for row in data["echoes"]
        ],
    )
    yield Table(
        "far-targets",
        "The SNR of a target at −70 dB. At 150 m it is alone, and the settings are the defaults. "
        "Far away, `radar.max_range_m` is 2400, and there are also the leakage and two near echoes "
        f"at −10 dB, one of them moving. Each figure is the mean of {data['targets'][0]['trials']} "
        "intervals, in each of which noise alone gives 0.5 other detections.",
        [
            {
                "target": f"{row['range_m']:g} m, {row['velocity']:g} m/s",
                "at 150 m": f"{row['near_db']:.1f} dB",
                "far away": f"{row['far_db']:.1f} dB",
                "other detections": row["others"],
            }
            for row in data["targets"]
        ],
    )
    near, far = data["alarms"]
    yield (
        "Beside the leakage and the moving echo at 450 m, at a `radar.pfa` of 1e-4, noise crosses "
        f"the threshold in {near['crossings']} cells where {near['expected']:.0f} are expected. "
        f"With `radar.max_range_m` at 2400, it does in {far['crossings']} where "
        f"{far['expected']:.0f} are."
    )
