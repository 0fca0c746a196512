"""Angles, positions and false alarms with several antennas."""

import math

import numpy as np
import pytest
from gnuradio.isac import Profile, Radar
from gnuradio.isac.experiments.reproduce import _angles as study
from gnuradio.isac.theory.detection import angle_bound_deg
from radar.echoes import C, arriving, echo, echo_rows, modulate, noise, observe, qam_rows, steering

LINK = study.small_radar(4, pfa=1e-9)
HALF = C / LINK.frequency / 2


def placed(positions, **radar):
    changes = {f"radar.{key}": value for key, value in radar.items()}
    metres = (HALF * np.array(positions)).tolist()
    return Profile.load(LINK, changes | {"array": {"positions_m": metres}})


@pytest.mark.parametrize(("snr_db", "angle_deg"), [(20, -60), (30, 0), (40, 60)])
def test_the_error_is_near_the_bound(snr_db, angle_deg):
    row = study.accuracy(snr_db, angle_deg, 60)
    assert 0.55 < row["error_deg"] / row["bound_deg"] < 1.5
    assert row["shown_db"] == pytest.approx(snr_db, abs=1)
    assert (row["missed"], row["split"]) == (0, 0)


def test_the_bound_is_the_inverse_of_fishers_information():
    link, snr, angle, step = placed([[0, 0], [1, 0.3], [-0.4, 2]]), 50, 37, 0.01
    slope = (steering(link, angle + step) - steering(link, angle - step)) / (2 * step)
    columns = np.stack([slope, steering(link, angle), 1j * steering(link, angle)], axis=1)
    variance = np.linalg.inv(2 * snr * (columns.conj().T @ columns).real)[0, 0]
    bound = angle_bound_deg(snr, angle, link.antenna_positions_m, link.frequency)
    assert bound == pytest.approx(math.sqrt(variance), rel=0.01)
    line = angle_bound_deg(100, [0, 60], LINK.antenna_positions_m, LINK.frequency)
    assert np.radians(line) ** 2 == pytest.approx(6 / (100 * 60 * np.pi**2 * np.array([1, 0.25])))


def test_the_stated_deviation_is_the_real_one():
    cell = study.Cell(study.small_radar(4, phase_error_deg=0), 1)
    found = [cell.detect(25, [20])[0] for _ in range(150)]
    assert 0.8 < np.std([(each.angle_deg - 20) / each.angle_std_deg for each in found]) < 1.2


def test_two_targets_in_one_cell_are_told_apart():
    assert study.pairs(4, 7.5, 35, 150)["share"] >= 0.9


def test_two_targets_that_cancel_on_one_antenna_do_not_make_it_dead():
    assert study.pairs(4, 15, 25, 100)["share"] >= 0.96


def test_a_weak_target_is_found_in_the_cell_of_a_strong_one():
    rng = np.random.default_rng(1)
    rows = qam_rows(rng, LINK, 64)
    waves = [(echo_rows(LINK, rows, [(40, 500, db)]), angle) for db, angle in [(0, 20), (-15, -35)]]
    heard = arriving(LINK, waves)
    found = observe(LINK, rows, heard + noise(rng, heard.shape, -10)).detections
    assert [each.angle_deg for each in found] == pytest.approx([20, -35], abs=1)
    assert [each.power for each in found] == pytest.approx([1, 10**-1.5], rel=0.1)
    assert found[0].snr_db - found[1].snr_db == pytest.approx(15, abs=0.5)


def test_small_errors_of_the_channels_do_not_split_a_strong_target():
    rng = np.random.default_rng(1)
    rows = qam_rows(rng, LINK, 64)
    heard = arriving(LINK, [(echo_rows(LINK, rows, [(40, 500, 0)]), 20)])
    heard += noise(rng, heard.shape, -30)
    for _ in range(20):
        gains = 1 + noise(rng, (4, 1, 1)) * math.radians(1) * math.sqrt(2)
        (found,) = observe(LINK, rows, gains * heard).detections
        assert abs(found.angle_deg - 20) < 4 * found.angle_std_deg < 1


@pytest.mark.parametrize("seed", range(8))
def test_any_array_finds_the_likeliest_angle(seed):
    rng = np.random.default_rng(seed)
    link = placed(rng.uniform(-2, 2, (rng.integers(4, 9), 2)), phase_error_deg=0)
    truth = rng.uniform(-180, 180)
    (found,) = study.Cell(link, seed).detect(35, [truth])
    assert abs(found.angle_deg - truth) < 5 * found.angle_std_deg < 3
    angles = np.arange(-180, 180, 0.05)
    toward = np.stack([np.sin(np.radians(angles)), np.cos(np.radians(angles))])
    beams = found.amplitudes @ np.exp(-1j * np.pi * link.antenna_positions_m @ toward / HALF)
    assert found.angle_deg == pytest.approx(angles[abs(beams).argmax()], abs=0.1)
    place = found.range_m * np.exp(1j * np.radians(found.angle_deg))
    assert (found.x_m, found.y_m) == pytest.approx((place.imag, place.real))


@pytest.mark.parametrize(
    ("positions", "radar", "truth", "expected"),
    [
        ([[0, 0], [1, 0]], {}, 150, 30),
        ([[0, 0], [0, 1], [0, 2]], {}, -60, 60),
        ([[0, 0], [2, 0], [4, 0], [6, 0]], {}, math.degrees(math.asin(0.8)), -11.54),
        ([[0, 0], [1, 0], [0, 1], [1, 1]], {}, 0, 0),
        ([[0, 0], [1, 0], [2, 0]], {"max_angle_deg": 20}, 25, 20),
    ],
)
def test_of_angles_that_look_alike_that_nearest_broadside_is_given(
    positions, radar, truth, expected
):
    (found,) = study.Cell(placed(positions, **radar), 1).detect(45, [truth])
    assert found.angle_deg == pytest.approx(expected, abs=0.5)


def test_an_array_in_millimetres_gives_no_angles_and_says_why():
    link = placed([[0, 0], [1000, 0]])
    rows = qam_rows(np.random.default_rng(1), link, 64)
    interval = observe(link, rows, arriving(link, [(echo_rows(link, rows, [(40, 500, 0)]), 0)]))
    assert math.isnan(interval.detections[0].angle_deg)
    assert "unit is the metre" in interval.why_no_angles


@pytest.mark.parametrize(
    ("antennas", "kind"), [(2, "equal"), (4, "equal"), (8, "equal"), (4, "unequal"), (8, "jammer")]
)
def test_noise_crosses_at_the_asked_rate(antennas, kind):
    row = study.false_alarms(antennas, kind, 3e-4, 12)
    assert all(0.5 < row[cfar] < 2 for cfar in ("ca", "go", "so", "os")), row


def scene(link, rng, symbols=64):
    sent = modulate(link, qam_rows(rng, link, symbols))
    targets = [((1, 0, 0), 70), ((20.3, 300, -10), -25), ((55.1, -400, -55), 40)]
    heard = arriving(link, [(echo(link, sent, [target]), angle) for target, angle in targets])
    return sent, heard + noise(rng, heard.shape, -50)


def test_leakage_and_a_strong_echo_are_cancelled_on_each_antenna():
    sent, heard = scene(LINK, np.random.default_rng(1))
    strong, weak = observe(LINK, sent, heard).detections
    assert (strong.angle_deg, weak.angle_deg) == pytest.approx((-25, 40), abs=0.7)
    alone = observe(LINK.with_antennas(1), sent, heard[0]).detections[1]
    assert weak.snr_db == pytest.approx(alone.snr_db, abs=1)
    assert weak.snr_db > 25


def test_sidelobes_that_all_antennas_share_raise_no_false_alarms():
    link = study.small_radar(8, clean=False, pfa=1e-5)
    sent, heard = scene(link, np.random.default_rng(1), 640)
    assert sum(len(each.detections) - 1 for each in Radar(link).process(sent, heard)) <= 2


@pytest.mark.parametrize("antennas", [1, 4])
@pytest.mark.parametrize("plain", [{}, {"clean": False, "remove_leakage": False, "clutter": "off"}])
def test_results_depend_neither_on_threads_nor_on_chunks(antennas, plain):
    link = study.small_radar(antennas, symbols=150, pfa=1e-4, **plain)
    sent, heard = scene(link, np.random.default_rng(1), 400)
    heard[-1, 30_000:31_000] = np.nan

    def run(threads, size):
        radar, found = Radar(link, maps=True, threads=threads), []
        for at in range(0, len(sent), size):
            found += radar.process(sent[at : at + size], heard[:, at : at + size])
        found += radar.flush()
        extras = [repr(vars(each)) for interval in found for each in interval.detections]
        return found, extras, [interval.map.power.tobytes() for interval in found]

    alone = run(1, len(sent))
    assert len(alone[0]) == 3
    assert run(2, len(sent)) == run(5, 7777) == alone


@pytest.mark.parametrize(
    ("shape", "text"),
    [((100,), r"shape \(4, 100\)"), ((100, 4), "must have"), ((2, 100), r"\(2\)")],
)
def test_an_echo_of_another_shape_is_refused(shape, text):
    with pytest.raises(ValueError, match=text):
        Radar(LINK).process(np.zeros(100), np.zeros(shape))


@pytest.mark.parametrize("threads", [0, 65, 1.5, 2**70, "two"])
def test_bad_threads_are_refused(threads):
    with pytest.raises(ValueError, match="threads is"):
        Radar(LINK, threads=threads)


@pytest.mark.parametrize("seed", range(30))
def test_any_settings_and_levels_give_sound_detections(seed):
    rng = np.random.default_rng(seed)
    choices = {
        "symbols": [1, 2, 5, 33],
        "cfar": ["ca", "go", "so", "os"],
        "cfar_axes": ["both", "range"],
        "pfa": [1e-15, 1e-6, 0.1],
        "os_quantile": [0.1, 0.75, 0.95],
        "range_reference_cells": [1, 8, 40],
        "range_window": ["rectangular", "hann", "blackman-harris"],
        "clutter": ["separate", "off"],
        "clean": [True, False],
        "max_angle_deg": [1, 180],
        "phase_error_deg": [0, 30],
    }
    settings = {name: values[rng.integers(len(values))] for name, values in choices.items()}
    link = study.small_radar(int(rng.integers(2, 9)), **settings)
    rows, bistatic = qam_rows(rng, link, link.radar.symbols), bool(rng.integers(2))
    paths = [((0, 0, 0), rng.uniform(-90, 90)), ((40, 500, -10), rng.uniform(-90, 90))]
    heard = arriving(link, [(echo_rows(link, rows, [path]), angle) for path, angle in paths])
    heard += noise(rng, heard.shape, rng.choice([-400, -40, 20]))
    heard *= rng.choice([1e-9, 1, 1e9]) * rng.choice([0, 1e-3, 1, 1, 1, 1e3], (len(heard), 1, 1))
    (interval,) = Radar(link, bistatic=bistatic, threads=2).process_symbols(rows, heard)
    assert len(interval.dead_antennas) < link.antennas
    assert np.isfinite([*interval.leakage, interval.threshold_db]).all()
    for found in interval.detections:
        assert np.isfinite([*found, *found.amplitudes, *found.delays_samples]).all()
        if not interval.why_no_angles:
            assert abs(found.angle_deg) <= min(90, link.radar.max_angle_deg) + 1e-9
            assert 0 < found.angle_std_deg < 60
