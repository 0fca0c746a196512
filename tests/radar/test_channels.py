"""Receive channels that differ, drift or die, and the bistatic radar's antennas."""

import math

import numpy as np
import pytest
from gnuradio.isac import Profile, Radar
from gnuradio.isac.experiments.reproduce._angles import small_radar
from radar.echoes import arriving, echo_rows, frequencies, noise, observe, qam_rows

LINK = small_radar(4, pfa=1e-9)
TARGETS = [((30.3, 300, -25), -25), ((55.1, -400, -35), 40)]
GAINS_DB, PHASES_DEG, DELAYS = (0, 2, -3, 1), (10, -120, 75, 170), (0, 0.2, -0.15, 1.1)
LEAKAGE = np.array([1, 0.6j, -0.4, 0.3 - 0.2j])
CHANNELS = {
    "radar.channel_gain_db": GAINS_DB,
    "radar.channel_phase_deg": PHASES_DEG,
    "radar.channel_delay_samples": DELAYS,
}
SIGNATURE = {
    "radar.leakage_gain_db": list(20 * np.log10(abs(LEAKAGE))),
    "radar.leakage_phase_deg": list(np.angle(LEAKAGE, deg=True)),
}


def on_air(rng, leakage=LEAKAGE, symbols=64, link=LINK):
    rows = qam_rows(rng, link, symbols)
    heard = arriving(link, [(echo_rows(link, rows, [target]), angle) for target, angle in TARGETS])
    heard += np.multiply.outer(leakage, rows)
    return rows, heard + noise(rng, heard.shape, -30)


def through_channels(heard):
    gains = 10 ** (np.array(GAINS_DB) / 20) * np.exp(1j * np.radians(PHASES_DEG))
    slopes = np.exp(-2j * np.pi * np.outer(DELAYS, frequencies(LINK)) / LINK.grid.fft_size)
    return heard * (gains[:, None] * slopes)[:, None]


def retuned(rng, heard):
    return heard * np.exp(2j * np.pi * rng.random((4, 1, 1)))


def assert_angles(interval):
    assert [found.angle_deg for found in interval.detections] == pytest.approx([-25, 40], abs=1)
    assert interval.why_no_angles == ""


def assert_no_angles(interval, reason):
    assert len(interval.detections) == 2
    assert all(math.isnan(found.angle_deg + found.x_m + found.y_m) for found in interval.detections)
    assert reason in interval.why_no_angles


def test_a_calibration_undoes_the_channels():
    rows, heard = on_air(np.random.default_rng(1))
    interval = observe(Profile.load(LINK, CHANNELS), rows, through_channels(heard))
    assert_angles(interval)
    assert interval.leakage == pytest.approx(LEAKAGE, abs=0.002)
    assert interval.leakage_delays_samples == pytest.approx([0] * 4, abs=0.01)


def test_an_uncalibrated_radar_measures_its_channels_and_gives_no_angles():
    rows, heard = on_air(np.random.default_rng(1), np.ones(4))
    link = Profile.load(LINK, {"radar.calibrated": False})
    interval = observe(link, rows, through_channels(heard))
    assert_no_angles(interval, "gr_isac calibrate")
    assert 20 * np.log10(np.abs(interval.leakage)) == pytest.approx(GAINS_DB, abs=0.02)
    assert np.angle(interval.leakage, deg=True) == pytest.approx(PHASES_DEG, abs=0.2)
    assert interval.leakage_delays_samples == pytest.approx(DELAYS, abs=0.01)
    later = np.array(interval.detections[0].delays_samples)
    assert later - later[0] == pytest.approx(DELAYS, abs=0.05)


def test_strong_echoes_are_cancelled_with_each_antennas_own_delay():
    rng, link = np.random.default_rng(1), Profile.load(LINK, {"radar.calibrated": False})
    rows = qam_rows(rng, link, 64)
    paths = [((0, 0, 0), 70), ((20.3, 300, 0), -25), ((55.1, -400, -70), 40)]
    heard = arriving(link, [(echo_rows(link, rows, [path]), angle) for path, angle in paths])
    hiss = noise(rng, heard.shape, -60)
    alone = observe(link.with_antennas(1), rows, (heard + hiss)[0])
    interval = observe(link, rows, through_channels(heard + hiss))
    assert [found.range_m for found in interval.detections] == pytest.approx([21, 55.8], abs=0.5)
    assert interval.detections[1].snr_db == pytest.approx(alone.detections[1].snr_db, abs=1.5)


@pytest.mark.parametrize("clutter", ["separate", "remove", "off"])
def test_the_leakage_restores_the_phases_in_every_interval(clutter):
    rng = np.random.default_rng(2)
    radar = Radar(Profile.load(LINK, CHANNELS | SIGNATURE | {"radar.clutter": clutter}))
    for _ in range(4):
        rows, heard = on_air(rng)
        assert_angles(*radar.process_symbols(rows, retuned(rng, through_channels(heard))))


@pytest.mark.parametrize(
    ("leakage", "reason"), [(0 * LEAKAGE, "under 25 dB"), (LEAKAGE[::-1], "have changed")]
)
def test_another_leakage_gives_no_angles(leakage, reason):
    rows, heard = on_air(np.random.default_rng(3), leakage)
    assert_no_angles(observe(Profile.load(LINK, SIGNATURE), rows, heard), reason)


def test_a_calibration_for_other_channels_is_refused():
    with pytest.raises(ValueError, match="4 values for 2 antennas"):
        Radar(Profile.load(LINK, CHANNELS).with_antennas(2))
    with pytest.raises(ValueError, match="leakage_phase_deg has 2"):
        Profile.load(LINK, CHANNELS | {"radar.leakage_phase_deg": [0, 0]})


def broken(rng, heard, antenna, fault):
    heard = heard.copy()
    if fault == "half":
        heard[antenna, 30:] = 0
    elif fault in ("unplugged", "loud"):
        heard[antenna] = noise(rng, heard[antenna].shape, -30 if fault == "unplugged" else 20)
    else:
        heard[antenna] = fault
    return heard


FAULTS = [0, np.nan, 1e30, "half", "unplugged", "loud"]


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize(("antenna", "leakage"), [(0, LEAKAGE), (2, 0 * LEAKAGE)])
def test_a_dead_antenna_is_reported_and_does_no_harm(antenna, leakage, fault):
    rng = np.random.default_rng(4)
    rows, heard = on_air(rng, leakage)
    whole = observe(LINK, rows, heard)
    interval = observe(LINK, rows, broken(rng, heard, antenna, fault))
    assert (whole.dead_antennas, interval.dead_antennas, interval.symbols) == ((), (antenna,), 64)
    assert_angles(interval)
    for found, before in zip(interval.detections, whole.detections, strict=True):
        assert found.snr_db == pytest.approx(before.snr_db, abs=0.7)
        assert found.power == pytest.approx(before.power, rel=0.05)


def test_an_antenna_that_is_plugged_in_again_comes_back():
    rng, radar = np.random.default_rng(5), Radar(LINK)
    rows, heard = on_air(rng)
    stream = [broken(rng, heard, 1, "unplugged")] * 20 + [heard] * 17
    dead = [radar.process_symbols(rows, each)[0].dead_antennas for each in stream]
    assert (dead[:20], dead[-1]) == ([(1,)] * 20, ())


def test_one_live_antenna_still_gives_ranges():
    rng, link = np.random.default_rng(6), LINK.with_antennas(2)
    rows, heard = on_air(rng, LEAKAGE[:2], link=link)
    for fault in FAULTS:
        assert_no_angles(observe(link, rows, broken(rng, heard, 0, fault)), "only one antenna")


def test_a_channel_with_more_gain_is_not_dead():
    rows, heard = on_air(np.random.default_rng(7))
    heard[1] *= 10
    assert observe(LINK, rows, heard).dead_antennas == ()


PLACE, TRANSMITTER = 40 + 55j, -30 + 40j
GEOMETRY = {"radar.baseline_m": 50, "radar.transmitter_angle_deg": math.degrees(math.asin(-0.6))}


def bistatic(rng):
    rows, excess_m = qam_rows(rng, LINK, 64), abs(PLACE) + abs(PLACE - TRANSMITTER) - 50
    paths = [((0, 0, 0), TRANSMITTER), ((excess_m, 700, -25), PLACE)]
    waves = [(echo_rows(LINK, rows, [p], legs=1), 90 - np.angle(at, deg=True)) for p, at in paths]
    # The two radios' clocks give each symbol a phase and a delay, the same on all antennas.
    turns = rng.random((64, 1)) + np.linspace(2, 3, 64)[:, None] * frequencies(LINK) / 256
    heard = arriving(LINK, waves) * np.exp(2j * np.pi * turns)
    return rows, heard + noise(rng, heard.shape, -30)


@pytest.mark.parametrize("fault", [None, *FAULTS])
def test_the_bistatic_radar_gives_positions(fault):
    rng = np.random.default_rng(8)
    rows, heard = bistatic(rng)
    radar = Radar(Profile.load(LINK, GEOMETRY), bistatic=True)
    heard = heard if fault is None else broken(rng, heard, 0, fault)
    (interval,) = radar.process_symbols(rows, heard)
    (found,) = interval.detections
    assert abs(complex(found.x_m, found.y_m) - PLACE) < 1
    # If the antenna that all are aligned by dies, the rest of that one interval is lost.
    expected = {None: ((), 64), "half": ((), 30)}.get(fault, ((0,), 64))
    assert (interval.dead_antennas, interval.symbols) == expected


def test_the_bistatic_radar_restores_its_phases_from_the_direct_path():
    rng = np.random.default_rng(9)
    rows, heard = bistatic(rng)
    (found,) = observe(LINK, rows, heard, bistatic=True).detections
    assert found.angle_deg == pytest.approx(36, abs=0.5)
    assert math.isnan(found.x_m)
    heard, link = retuned(rng, through_channels(heard)), Profile.load(LINK, CHANNELS | SIGNATURE)
    assert "transmitter_angle_deg" in observe(link, rows, heard, bistatic=True).why_no_angles
    (found,) = observe(Profile.load(link, GEOMETRY), rows, heard, bistatic=True).detections
    assert abs(complex(found.x_m, found.y_m) - PLACE) < 1


def test_the_noise_of_the_alignment_raises_no_false_alarms():
    rng, link = np.random.default_rng(10), small_radar(2, pfa=5e-4, symbols=256)
    rows, radar = qam_rows(rng, link, 256), Radar(link, bistatic=True)
    direct, near = arriving(link, [(rows, 20)]), 0
    for _ in range(40):
        (interval,) = radar.process_symbols(rows, direct + noise(rng, direct.shape, -20))
        near += sum(found.range_m < 10 for found in interval.detections)
    assert near <= 2
