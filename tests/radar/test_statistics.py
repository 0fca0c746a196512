import numpy as np
import pytest
from gnuradio.isac.experiments.reproduce._detection import KURTOSES, detection_rate
from gnuradio.isac.radar import Radar
from radar import experiments
from radar.echoes import PLAIN, SMALL, check, observe, profile
from scipy import ndimage

WIDE = SMALL | {"radar.max_range_m": 600}


@pytest.fixture(scope="module")
def only_noise():
    return experiments.noise_rows(np.random.default_rng(1), profile(WIDE), 64 * 50)


@pytest.mark.parametrize("kurtosis", KURTOSES)
def test_detection_rate_in_the_papers_scene_follows_the_formula(kurtosis):
    trials = 300
    found = detection_rate(kurtosis, 135, trials)
    rate, theory = found["rate"], found["formula"]
    assert abs(rate - theory) < 3 * np.sqrt(theory * (1 - theory) / trials)


@pytest.mark.parametrize("window", experiments.WINDOWS)
@pytest.mark.parametrize("kind", experiments.CFAR_KINDS)
def test_noise_crosses_at_the_asked_rate(only_noise, kind, window):
    for axes, pfa in [("both", 1e-4), ("range", 1e-3), ("doppler", 1e-3)]:
        link = profile(
            WIDE, cfar=kind, cfar_axes=axes, range_window=window, doppler_window=window, pfa=pfa
        )
        assert 0.5 < experiments.crossing_ratio(link, *only_noise) < 2


@pytest.mark.parametrize("kept", [np.r_[:9], np.r_[:20, 30:64], np.r_[0:64:3]])
def test_missing_symbols_keep_the_false_alarm_rate(only_noise, kept):
    rows, heard = only_noise
    present = np.isin(np.arange(len(rows)) % 64, kept)[:, None]
    assert 0.6 < experiments.crossing_ratio(profile(WIDE, pfa=2e-3), rows * present, heard) < 1.5


@pytest.mark.parametrize("kind", experiments.CFAR_KINDS)
def test_crossings_equal_a_plain_cfar_on_the_map(simd_target, only_noise, kind):
    cells = {"range_guard_cells": 1, "range_reference_cells": 3}
    cells |= {"doppler_guard_cells": 2, "doppler_reference_cells": 2}
    settings = PLAIN | cells | {"cfar": kind, "pfa": 0.02, "sidelobe_blanking": False}
    rows, heard = (part[:64] for part in only_noise)
    power = observe(profile(SMALL, max_range_m=1e9, **settings), rows, heard, maps=True).map.power
    link = profile(SMALL, min_range_m=10 * 2.44, max_range_m=247 * 2.44, **settings)
    interval = observe(link, rows, heard)

    ring = np.ones((9, 9), bool)
    ring[3:6, 2:7] = False
    nearer = ring & (np.arange(81).reshape(9, 9) < 40)
    halves = [ndimage.correlate(power, h / h.sum(), mode="wrap") for h in (nearer, ring ^ nearer)]
    rank = round(0.75 * ring.sum() + 1e-9)
    level = {
        "ca": np.mean(halves, axis=0),
        "go": np.max(halves, axis=0),
        "so": np.min(halves, axis=0),
        "os": ndimage.rank_filter(power, rank - 1, footprint=ring, mode="wrap")
        / np.sum(1 / (ring.sum() - np.arange(rank))),
    }[kind]
    crossed = (power > level * 10 ** (interval.threshold_db / 10))[10:248]
    assert interval.cells_tested == crossed.size
    assert interval.crossings == pytest.approx(crossed.sum(), abs=2)


@pytest.mark.parametrize("name", ["gpas", "qam64", "pas"])
def test_defaults_find_weak_targets_beside_leakage(name):
    targets, interval = experiments.beside_leakage(np.random.default_rng(3), name)
    check(interval, targets)
    for found, target in zip(interval.detections[:2], targets, strict=True):
        assert 10 * np.log10(found.power) == pytest.approx(target[2], abs=0.5)
        # The gain of 1024 samples in 512 symbols, less two Hann windows.
        snr_db = target[2] + 35 + 10 * np.log10(1024 * 512 / 1.5**2)
        assert found.snr_db == pytest.approx(snr_db, abs=1.5)


def test_clean_and_the_reciprocal_filter_remove_the_sidelobe_floor():
    base = {"ofdm.fft_size": 256, "radar.symbols": 256}
    trial = experiments.WeakestTarget(np.random.default_rng(4), "qam64", 1, base)
    matched = trial.level_db(clean=False)
    reciprocal = trial.level_db(clean=False, filter="reciprocal")
    cleaned = trial.level_db()
    assert cleaned < reciprocal - 2 < matched - 20
    threshold_db = Radar(profile(base)).process(trial.sent, trial.weak)[0].threshold_db
    # Half are found at the threshold, plus about 1 dB for lying between cells.
    assert cleaned == pytest.approx(
        -35 - 10 * np.log10(256**2 / 1.5**2) + threshold_db + 1, abs=1.5
    )
