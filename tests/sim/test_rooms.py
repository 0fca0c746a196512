"""Bodies, clutter and true CSI, against closed forms and against samples."""

import dataclasses

import numpy as np
import pytest
from flowgraphs import ROOT
from gnuradio import isac
from gnuradio.isac.sim import Channel, Clutter, Scene, Target

LIGHT = 299792458
ONE = isac.Profile.load("qpsk")
THREE = ONE.with_antennas(3)
ROOM = Scene.load(ROOT / "tests/samples/scene-3.toml")


def echo(range_m, frequency_hz, legs=2):
    return np.exp(-2j * np.pi * legs * np.outer(range_m, ONE.frequency + frequency_hz) / LIGHT)


@pytest.mark.parametrize("bistatic", [False, True])
def test_a_chest_is_a_sine_in_range(bistatic):
    chest = Target(5, 0, -20, body="chest", amplitude_m=0.003, rate_hz=0.3, phase_deg=40)
    scene = Scene([dataclasses.replace(chest, cycle_deg=90)], bistatic=bistatic)
    time_s = np.linspace(0, 100, 77)
    csi = Channel(ONE, scene=scene).csi(time_s)
    range_m = 5 + (1 + bistatic) * 0.003 * np.cos(2 * np.pi * 0.3 * time_s)
    wanted = 0.1 * np.exp(1j * np.radians(40)) * echo(range_m, csi.frequency_hz, 2 - bistatic)
    assert abs(csi.values[:, 0] - bistatic - wanted).max() < 1e-6
    assert [scene.parts(t)[0][0].range_m for t in time_s] == pytest.approx(range_m, abs=1e-9)
    assert scene.truth(1)[0].range_m == 5


def test_a_rotor_is_its_parts_at_each_antenna():
    scene, time_s = Scene(ROOM.targets[2:]), np.linspace(0, 0.3, 9)
    csi = Channel(THREE, scene=scene).csi(time_s)
    for row, time in zip(csi.values, time_s, strict=True):
        (parts,) = scene.parts(time)
        places = np.array([(part.x_m, part.y_m) for part in parts])
        radii = np.hypot(*(places - scene.truth(time)[0][3:]).T)
        assert radii == pytest.approx([0.15, 0.105, 0.06] * 2)
        ranges = np.hypot(*places.T)
        for values, antenna in zip(row, THREE.antenna_positions_m, strict=True):
            ways = echo(ranges - places @ antenna / ranges / 2, csi.frequency_hz)
            assert abs(values - ways.sum(axis=0) * (1e-5 / 6) ** 0.5).max() < 1e-7


def test_a_walker_has_its_level_and_feet_that_stop_and_overtake():
    scene, time_s = Scene([Target(3, 1.44, -40, body="walker")]), np.arange(0, 5, 0.005)
    states = np.array([scene.parts(t)[0] for t in time_s])
    speeds = states[..., 1]
    assert (speeds.min(), speeds.max()) == pytest.approx((0, 2.88), abs=0.01)
    assert abs(speeds[:, 0] - 1.44).max() < 0.15
    assert np.gradient(states[..., 0], time_s, axis=0)[1:-1] == pytest.approx(
        speeds[1:-1], abs=0.01
    )
    power = np.mean(abs(Channel(ONE, scene=scene).frequency_response([0], time_s)) ** 2)
    assert 10 * np.log10(power) == pytest.approx(-40, abs=0.5)


def test_an_approaching_walker_returns_to_its_start():
    channel = Channel(ONE, scene=Scene([Target(2, -1, 0, body="walker")]))
    first, again = channel.csi([0.5, 2.5]).values
    assert abs(first - again).max() < 1e-5


@pytest.mark.parametrize("velocity", [{}, {"vx_mps": 3}])
def test_a_phase_turns_the_echo(velocity):
    plain, turned = (
        Channel(THREE, scene=Scene([Target(x_m=1, y_m=9, level_db=0, phase_deg=deg, **velocity)]))
        for deg in (0, 90)
    )
    assert np.allclose(turned.csi(0.1).values, 1j * plain.csi(0.1).values, atol=1e-6)


def test_clutter_stands_still_and_follows_its_own_seed():
    clutter = Clutter(count=20, level_db=-15, spread_db=6, min_range_m=2, max_range_m=4, seed=3)
    reflectors = clutter.reflectors()
    assert max(one.level_db for one in reflectors) == -15
    assert all(one.level_db >= -21 and 2 <= one.range_m <= 4 for one in reflectors)
    assert reflectors != dataclasses.replace(clutter, seed=4).reflectors()
    csi = Channel(ONE, scene=Scene(clutter=clutter), seed=9).csi([0, 50])
    gains = [
        10 ** (one.level_db / 20) * np.exp(1j * np.radians(one.phase_deg)) for one in reflectors
    ]
    wanted = gains @ echo([one.range_m for one in reflectors], csi.frequency_hz)
    assert abs(csi.values - wanted).max() < 1e-6
    assert Scene(clutter=clutter).truth() == []


def test_a_stored_room_keeps_its_reflectors():
    assert [one.range_m for one in ROOM.clutter.reflectors()] == pytest.approx([6.630038, 4.430146])


@pytest.mark.parametrize("rate_hz", [30, 3000])
def test_samples_follow_a_swing(rate_hz):
    scene = Scene([Target(5, 0, 0, body="chest", amplitude_m=0.3 / rate_hz, rate_hz=rate_hz)])
    time_s = np.arange(100_000) / ONE.sample_rate
    heard = Channel(ONE, scene=scene)(np.exp(2j * np.pi * 5e6 * time_s))
    range_m = 5 + 0.3 / rate_hz * np.sin(2 * np.pi * rate_hz * time_s)
    wanted = np.exp(2j * np.pi * 5e6 * time_s) * echo(range_m, np.array([5e6]))[:, 0]
    assert abs(heard - wanted)[100:-100].max() < 3e-4


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ({"body": "dog"}, "walker"),
        ({"rate_hz": 1}, "is a point"),
        ({"body": "chest", "blades": 2}, "rotor"),
        ({"body": "rotor", "rate_hz": 1e4, "amplitude_m": 1}, "rotor's top speed"),
        ({"body": "chest", "amplitude_m": -1}, "amplitude_m"),
    ],
)
def test_a_bad_body_is_refused(table, words):
    with pytest.raises(ValueError, match=words):
        Channel(ONE, scene={"targets": [{"range_m": 3, "level_db": 0} | table]})


def test_a_fluctuating_echo_holds_for_a_long_interval():
    profile = isac.Profile.load("qpsk", {"radar.symbols": 4, "radar.interval_s": 1e-3})
    heard = Channel(profile, scene=Scene([Target(0, 0, 0, swerling=1)]))(np.ones(100_000))
    first_change = np.flatnonzero(np.diff(heard))[0] + 1
    assert first_change == profile._radar_rows.interval_symbols * 1152 > 4 * 1152


def test_bad_clutter_is_refused():
    with pytest.raises(ValueError, match=r"clutter\.max_range_m"):
        Scene.load({"clutter": {"min_range_m": 20}})
