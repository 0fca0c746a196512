"""The simulator with several receive antennas, against plane waves in plain NumPy."""

import numpy as np
import pytest
from flowgraphs import ROOT
from gnuradio.isac.profile import Profile
from gnuradio.isac.sim import Channel, Scene, Target

ONE = Profile.load("qpsk")
FOUR = ONE.with_antennas(4)
LIGHT, RATE, CARRIER = 299792458, 61.44e6, 5.4e9
NOISE = np.random.default_rng(0).normal(0, 0.2 / 2**0.5, 80000).view(complex).astype(np.complex64)


def steering(angle_deg, count=4):
    return np.exp(1j * np.pi * np.arange(count) * np.sin(np.radians(angle_deg)))


@pytest.mark.parametrize(
    "settings",
    [
        {"scene": "demo", "phase_noise": "x410"},
        {"scene": "demo-bistatic", "jammer_db": 0, "tones": "1M:0", "burst_db": 0},
        {"snr_db": 5, "multipath": "tdl-d", "doppler_hz": 900, "angle_deg": 20, "clock_ppm": 50},
        {"snr_db": 5, "multipath": "tgn-c", "function": np.conj, "backoff_db": 5},
        {"scene": Scene([Target(x_m=9, y_m=20, vx_mps=30, level_db=0, swerling=1)])},
    ],
)
def test_the_first_antenna_hears_what_one_alone_does_in_any_chunks(settings):
    heard = Channel(FOUR, **settings)(NOISE[:5000])
    assert np.array_equal(heard[0], Channel(ONE, **settings)(NOISE[:5000]))
    pieces = Channel(FOUR, **settings).stream(np.split(NOISE[:5000], [1, 700]), size=333)
    assert np.array_equal(np.hstack(list(pieces)), heard)


def test_signal_and_jammer_are_plane_waves_and_the_noise_is_each_antennas_own():
    channel = Channel(FOUR, 10, angle_deg=-20, jammer_db=3, jammer_angle_deg=40, dead_antennas=[2])
    alive = np.array([1, 1, 0, 1])
    rest = channel(NOISE) - np.outer(steering(-20) * alive, NOISE)
    jammer = steering(40) * alive
    expected = 10**0.3 * np.outer(jammer, jammer.conj()) + 0.1 * np.eye(4)
    assert np.cov(rest) / (0.04 * 1024 / 896) == pytest.approx(expected, rel=0.02, abs=0.01)


def test_oscillators_are_common_and_each_channel_has_its_own_errors():
    errors = {"antenna_gain_db": [0, -6, 0, 0], "antenna_phase_deg": "0,0,90,0"}
    heard = Channel(FOUR, cfo_hz=3e4, linewidth_hz=1e4, phase_noise="x410", **errors)(NOISE)
    assert np.allclose(heard, np.outer([1, 10**-0.3, 1j, 1], heard[0]), atol=1e-6)
    late = Channel(FOUR, antenna_delay_samples=(0, 0, 0, 3))(NOISE)
    assert np.allclose(late[3, 3:], NOISE[:-3], atol=1e-6)


@pytest.mark.parametrize("doppler_hz", [None, 500])
def test_antennas_fade_independently(doppler_hz):
    draws = [
        Channel(FOUR, multipath="tdl-c", doppler_hz=doppler_hz, seed=seed).frequency_response(
            [-25e6, -8e6, 8e6, 25e6]
        )
        for seed in range(150)
    ]
    assert np.cov(np.hstack(draws)) == pytest.approx(np.eye(4), abs=0.17)


def test_the_response_is_what_each_antenna_hears():
    channel = Channel(FOUR, multipath="tdl-d", doppler_hz=700, angle_deg=30, seed=3)
    index = np.arange(30000)
    tone = np.exp(2j * np.pi * 5e6 / RATE * index)
    truth = channel.frequency_response([5e6], index[999:-999:999] / RATE)[..., 0]
    assert (channel(tone) / tone)[:, 999:-999:999] == pytest.approx(truth, abs=2e-3)
    assert channel.frequency_response().shape == (4, 896)


@pytest.mark.parametrize("transmitter", [None, np.array([-30, 40])])
def test_a_target_in_the_plane_has_the_delay_and_phase_of_its_geometry(transmitter):
    places = np.array([[0, 0], [0.03, 0], [-0.4, 0.7]])
    profile = Profile.load("qpsk", {"array.positions_m": places.tolist(), "sample_rate": 2e6})
    target = Target(x_m=-3, y_m=400, vx_mps=150, vy_mps=-20, level_db=0)
    apart = {"bistatic": True, "baseline_m": 50, "transmitter_angle_deg": -36.8698976458}
    scene = Scene([target], **({} if transmitter is None else apart | {"direct_db": -300}))
    time_s = np.arange(100000) / 2e6
    place = np.array([-3, 400]) + np.outer(time_s, [150, -20])
    back = np.linalg.norm(place, axis=1)
    way = back + (back if transmitter is None else np.linalg.norm(place - transmitter, axis=1) - 50)
    delay_s = (way - places @ place.T / back) / LIGHT
    expected = np.exp(2j * np.pi * (3e5 * (time_s - delay_s) - CARRIER * delay_s))
    heard = Channel(profile, scene=scene)(np.exp(2j * np.pi * 3e5 * time_s))
    assert abs(heard - expected)[:, 99:-99].max() < 1e-3

    range_m = way / (2 if transmitter is None else 1)
    x, y = place[50000]
    rate = np.gradient(range_m, time_s)[50000]
    truth = range_m[50000], rate, np.degrees(np.arctan2(x, y)), x, y
    assert scene.truth(0.025)[0] == pytest.approx(truth, abs=1e-5)


def test_a_fluctuating_target_keeps_its_angle_beside_another_at_its_range():
    targets = [Target(50, 0, 0, swerling=1, angle_deg=35), Target(50, 0, -200, None, 1, -35)]
    heard = Channel(FOUR, scene=Scene(targets, coherence_symbols=1))(np.ones(9000))[:, 99:-99]
    assert np.std(abs(heard[0])) > 0.2
    assert np.allclose(heard, np.outer(steering(35), heard[0]), atol=1e-3)


def test_leakage_differs_between_antennas_but_not_between_seeds():
    first, second = (
        Channel(FOUR, scene={"leakage_db": 0}, seed=seed).frequency_response([0])[:, 0]
        for seed in (0, 1)
    )
    assert np.array_equal(first, second)
    assert abs(np.subtract.outer(first, first) + np.eye(4)).min() > 0.05


def test_format_2_and_the_truth_of_a_bistatic_scene():
    scene = Scene.load(ROOT / "tests/samples/scene-2.toml")
    assert scene.transmitter_m == pytest.approx((40, 0))
    assert scene.truth()[0] == pytest.approx((40, -10 - 4 - 6, 0, 0, 30))
    assert scene.truth()[1] == pytest.approx((40, 0, -90, -20, 0))
    level = (LIGHT / CARRIER) ** 2 * 10 / (4 * np.pi) ** 3 / 30**2 / 50**2
    assert scene.levels_db(ONE)[0] == pytest.approx(10 * np.log10(level))


def test_a_target_returns_to_its_start():
    scene = Scene([Target(x_m=10, y_m=20, vx_mps=9, level_db=0)], repeat_s=2)
    assert scene.truth(2.5) == scene.truth(0.5)
    truth = Channel(FOUR, scene=scene).frequency_response([1e7], [0.5, 2.5])
    assert truth[:, 1] == pytest.approx(truth[:, 0])


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"dead_antennas": 4}, "dead_antennas is 4; it must be from 0 to 3"),
        ({"antenna_gain_db": [1, 2]}, "2 values for 4"),
        ({"antenna_delay_samples": [0, 0, 0, -1]}, "antenna_delay_samples is -1"),
        ({"antenna_phase_deg": [0, 0, 0, np.nan]}, "antenna_phase_deg"),
        ({"scene": "demo", "angle_deg": 5}, "its own angles"),
    ],
)
def test_bad_settings_are_named(settings, message):
    with pytest.raises(ValueError, match=message):
        Channel(FOUR, **settings)
