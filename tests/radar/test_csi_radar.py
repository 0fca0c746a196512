"""The radar on CSI that plain NumPy makes."""

from dataclasses import replace

import numpy as np
import pytest
from gnuradio import isac
from gnuradio.isac import Csi, CsiRadar
from gnuradio.isac.radar.csi_radar import after_calibration
from gnuradio.isac.radar.limits import radar_limits
from radar.echoes import C, check, noise, profile

WIFI = np.setdiff1d(np.arange(-122, 123), [-1, 0, 1, -103, -75, -39, -11, 11, 39, 75, 103]) * 312500
THIRTY = np.array([*range(-28, 0, 2), -1, *range(1, 28, 2), 28]) * 312.5e3
MOVERS = [(6.0, 1.2, -20), (14.0, -2.5, -30)]


def channel(time_s, frequency_hz, paths, carrier_hz=5.5e9, antennas=1, legs=2, noise_db=-30):
    """Paths are (range at time 0, velocity, level), and come from 25 degrees."""
    values = noise(np.random.default_rng(1), (len(time_s), antennas, len(frequency_hz)), noise_db)
    turns = np.exp(1j * np.pi * np.arange(antennas) * np.sin(np.radians(25)))[:, None]
    for range_m, velocity, level_db in paths:
        length = legs * (range_m + velocity * time_s)[:, None, None]
        wave = np.exp(-2j * np.pi * length * (carrier_hz + frequency_hz) / C)
        values = values + 10 ** (level_db / 20) * turns * wave
    return Csi(values, time_s, frequency_hz, carrier_hz)


def at(paths, time_s):
    return [(range_m + velocity * time_s, velocity, level) for range_m, velocity, level in paths]


def piece(csi, rows):
    return replace(csi, values=csi.values[rows], time_s=csi.time_s[rows])


@pytest.mark.parametrize(
    "frequency_hz",
    [WIFI, WIFI[::-1], THIRTY, np.arange(100) * 1e6, (np.arange(17) - 8.5) * 4e6, WIFI[::3]],
    ids=["holes", "falling", "thirty", "one-sided", "half-steps", "thinned"],
)
def test_any_subcarriers(frequency_hz):
    csi = channel(np.arange(128) * 1e-3, frequency_hz, [(0, 0, 0), *MOVERS])
    radar = CsiRadar(profile(symbols=128, clutter="remove"), csi)
    (interval,) = radar(csi)
    check(interval, at(MOVERS, interval.time_s), 0.3, 0.03)
    assert 10 * np.log10(interval.detections[0].power) == pytest.approx(-20, abs=0.3)


def test_chirps_give_all_ranges_with_angles_and_tracks():
    paths = [(0.9, 1.0, -10), (5.6, -2.0, -20)]
    csi = channel(np.arange(256) * 184e-6, (np.arange(128) - 64) * 24e6, paths, 77.42e9, 4)
    radar = CsiRadar(profile(symbols=64), csi, complex_maps=True)
    intervals, tracker = radar(csi), isac.Tracker(radar.profile)
    for interval in intervals:
        check(interval, at(paths, interval.time_s), 0.01, 0.03)
        assert [found.angle_deg for found in interval.detections[:2]] == pytest.approx(
            [25] * 2, 0.02
        )
        assert [track.id for track in tracker.update(interval)[:2]] == [1, 2]
    assert [each.time_s / 184e-6 for each in intervals] == pytest.approx([31.5, 95.5, 159.5, 223.5])
    assert intervals[0].complex_maps.values.shape == (4, 64, len(radar.range_m))
    limits = radar_limits(radar.profile)
    assert limits.unambiguous_range_m == pytest.approx(C / 2 / 24e6)
    assert limits.unambiguous_velocity_mps == pytest.approx(C / 77.42e9 / 4 / 184e-6)
    assert isac.Profile.load(radar.profile.to_dict()) == radar.profile


def uneven_times(rng, count):
    times = (np.arange(count) + rng.uniform(-0.3, 0.3, count)) * 1e-3
    return np.delete(times, [*range(60, 75), *rng.choice(count, count // 10)])


@pytest.mark.parametrize("seed", range(3))
def test_gaps_and_jitter_in_any_pieces(seed):
    rng = np.random.default_rng(seed)
    csi = channel(uneven_times(rng, 500), WIFI, [(0, 0, 0), *MOVERS])
    csi.values[100], csi.values[101, 0, 7] = np.nan, np.inf
    csi = replace(csi, time_s=csi.time_s + 1.7e9)
    radar = CsiRadar(profile(symbols=256), csi)
    whole = radar(csi)
    for interval in whole:
        check(interval, at(MOVERS, interval.time_s - 1.7e9), 0.1, 0.02)
    parts = np.split(np.arange(len(csi.time_s)), np.sort([1, 2, 2, *rng.integers(3, 400, 30)]))
    pieces = [found for rows in parts for found in radar.process(piece(csi, rows))]
    assert len(whole) == 2
    assert pieces + radar.flush() == whole


def test_rows_of_unsynchronised_radios_are_aligned():
    rng, paths = np.random.default_rng(2), [(20.0, 2.5, -20), (45.0, -4.0, -25)]
    csi = channel(uneven_times(rng, 250), WIFI, [(0, 0, 0), *paths], antennas=2, legs=1)
    phase, delay_s, gain = rng.uniform(size=(3, len(csi.time_s), 1, 1))
    csi.values[:] *= (1 + gain) * np.exp(2j * np.pi * (phase - delay_s * 2e-7 * WIFI))
    interval = CsiRadar(profile(symbols=256), csi, bistatic=True)(csi)[0]
    check(interval, at(paths, interval.time_s), 0.3, 0.05)


@pytest.mark.parametrize("rows", [1, 2, 5, 16])
def test_few_rows(rows):
    csi = channel(np.arange(rows) * 1e-3, WIFI, [(30, 5, -10)])
    radar = CsiRadar(profile(csi_period_s=1e-3), csi, rows=rows)
    (interval,) = radar(csi)
    assert len(radar.velocity_mps) == interval.symbols == rows
    check(interval, [(30, 5 * (rows > 1), -10)], 0.1, 0.2)


def test_the_radars_own_csi_gives_its_detections_again():
    keys = {"ofdm.fft_size": 256, "array.antennas": 2, "csi.symbols": 4, "csi.subcarrier_step": 2}
    link = profile(keys, interval_s=1.2e-3, channel_phase_deg=[0, 30], pfa=1e-8)
    sent = isac.Transmitter(link).idle(8)
    scene = isac.Scene([isac.Target(30, 90, -30, angle_deg=10)], leakage_db=0, noise_db=-25)
    echo = isac.Channel(link, scene=scene)(sent)[:, : len(sent)]
    first = isac.Radar(link, csi=True).process(sent, echo)[0]
    (again,) = CsiRadar(after_calibration(link), first.csi)(first.csi)
    (found,), (expected,) = again.detections, first.detections
    assert found[:2] == pytest.approx(expected[:2], abs=0.5)
    assert found.angle_deg == pytest.approx(expected.angle_deg, abs=0.5)


@pytest.mark.parametrize(
    ("time_s", "frequency_hz", "text"),
    [
        ([0, 1], WIFI[:15], "has 15 subcarriers"),
        ([0, 1], np.sqrt(np.arange(30)) * 1e6, "no even grid"),
        ([0, 1], [*WIFI, WIFI[0]], "no two the same"),
        ([0, 1], np.arange(30), "are 1 Hz apart"),
        ([0], WIFI, "csi_period_s"),
        ([0, np.nan], WIFI, "not finite"),
        ([0, 1, 2, 0], WIFI, "runs back from 2 s to 0 s"),
        ([0, 1, 2, 3, 1e30], WIFI, "jumps to 1e"),
    ],
)
def test_bad_axes_are_refused(time_s, frequency_hz, text):
    csi = Csi(np.ones((len(time_s), 1, len(frequency_hz))), time_s, frequency_hz, 5e9)
    with pytest.raises(ValueError, match=text):
        CsiRadar("gpas", csi)(csi)


def test_other_input_is_refused():
    csi = channel(np.arange(4.0), WIFI, [])
    radar = CsiRadar("gpas", csi)
    with pytest.raises(ValueError, match="have changed"):
        radar.process(replace(csi, carrier_hz=2.4e9))
    with pytest.raises(ValueError, match=r"carrier is 5\.18 Hz"):
        CsiRadar("gpas", replace(csi, carrier_hz=5.18))
    with pytest.raises(ValueError, match="give its axes too"):
        radar.process(csi.values)
    with pytest.raises(ValueError, match="takes CSI"):
        isac.Radar(radar.profile).process(np.ones(9), np.ones(9))
