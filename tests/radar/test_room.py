"""Rooms through the real radar: in Python, live and from the command."""

import runpy

import numpy as np
import pytest
from flowgraphs import compile_example, wait_for
from gnuradio import isac
from gnuradio.isac.experiments.reproduce import _breathing


@pytest.mark.parametrize(
    ("scene", "antennas"), [("room-walker", 1), ("room-fan", 2), ("room-breathing", 3)]
)
def test_the_true_csi_is_what_the_radar_measures(scene, antennas):
    overrides = {"csi.symbols": 3, "csi.subcarrier_step": 5, "array.antennas": antennas}
    profile = isac.Profile.load("qpsk", overrides)
    sent = isac.Transmitter(profile)(np.random.default_rng(0).bytes(15000))

    def measured(snr_db):
        channel = isac.Channel(profile, snr_db, scene=scene, gain_db=-6)
        radar = isac.Radar(profile, csi=True)
        radar.process(sent, channel(sent))
        csi = radar.take_csi()
        return channel, csi.time_s[2:-1], csi.frequency_hz, csi.values[2:-1]

    channel, time_s, frequency_hz, values = measured(200)
    truth = channel.csi(time_s)
    assert np.array_equal(frequency_hz, truth.frequency_hz) and len(time_s) > 20
    # The target's own amplitude is 5e-3.
    assert np.sqrt(np.mean(abs(values - truth.values) ** 2)) < 3e-5
    channel, _, _, values = measured(20)
    noisy = channel.csi(time_s, noise=True).values
    assert np.var(noisy - truth.values) == pytest.approx(np.var(values - truth.values), rel=0.1)


def test_breathing_is_measured_among_stronger_reflectors():
    row = _breathing.run(1, stride=256, duration_s=8)
    assert row["size_error"] < 0.1 and row["rate_error_hz"] < 0.02


@pytest.mark.parametrize("antennas", [1, 2])
def test_a_walker_with_limbs_keeps_its_track_and_shows_its_steps(antennas):
    profile = isac.Profile.load("indoor", {"csi.subcarrier_step": 32}).with_antennas(antennas)
    csi = isac.Channel(profile, scene="room-walker").csi(np.arange(0, 2.5, 0.004), noise=True)
    radar, watcher = isac.CsiRadar(profile, csi), isac.MicroMotion()
    tracker, torsos = isac.Tracker(radar.profile), set()
    watcher.add(csi)
    for interval in radar(csi):
        torsos.add(tracker.update(interval)[0].id)
        watcher.follow(tracker.tracks)
    motion = watcher.result()
    assert torsos == {motion.track}
    assert np.polyfit(motion.time_s, motion.displacement_m, 1)[0] == pytest.approx(1, abs=0.01)
    assert motion.rate_hz == pytest.approx(1.6, abs=0.05)


def test_the_example_shows_the_chest_move(application, tmp_path):
    top = runpy.run_path(str(compile_example("radar_breathing", tmp_path)))["radar_breathing"]()
    top.show()
    top.start()
    try:
        wait_for(lambda: len(top.view.motion.time_s) > 80)
    finally:
        top.stop()
        top.wait()
        top.hide()
    time_s, shown_mm = top.view.widget.curve.getData()
    assert abs(np.corrcoef(shown_mm, np.sin(2 * np.pi * 0.25 * time_s))[0, 1]) > 0.95
    top.set_range_m(20)
    assert not len(top.view._watcher.result().time_s)
