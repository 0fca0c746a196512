"""Calibrating several channels of the virtual USRP, and the angles that follow."""

import json
import os
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
from flowgraphs import ROOT
from gnuradio import isac
from gnuradio.isac.cli import calibrate
from gnuradio.isac.experiments.reproduce import _array_calibration as study
from gnuradio.isac.radio import calibration

RADIO = ("--usrp", "virtual:x410,scene=room.toml", "--channels", "0,1,2,3")
SHORT = ("--set", "radar.symbols=64", "--duration", 0.0013)
PROFILE = isac.Profile.load("gpas", {"radar.symbols": 64})


@pytest.fixture(autouse=True)
def _in_a_room(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("room.toml").write_text(study.scene_text(study.TARGETS))


def session(arguments="", profile=PROFILE, **settings):
    device = f"virtual:x410,scene=room.toml,{arguments}"
    return isac.UsrpSession(device, profile, note=str, rx_channels=study.CHANNELS, **settings)


def angles(gr_isac, *arguments):
    result = gr_isac("radar", *arguments, "--csv", "found.csv")
    assert result.status == 0, result.stderr
    rows = np.genfromtxt("found.csv", delimiter=",", names=True)
    return [rows["angle_deg"][np.argmin(abs(rows["range_m"] - r))] for r in study.TARGETS], result


@pytest.mark.parametrize("method", ["splitter", "reflector"])
def test_one_calibration_holds_through_restarts(method):
    assert study.angle_errors(method, restarts=2, retune_hz=10e6, runs=1)["worst_deg"] < 1


def test_without_the_leakage_a_restart_spoils_the_angles_but_not_the_ranges():
    assert 5 < study.angle_errors("splitter", restarts=1, held=False, runs=1)["worst_deg"] < 180


def test_the_measurement_is_what_the_virtual_channels_do():
    with session() as radio:
        found = radio.calibrate(1, reflector=(45, -50))
        device = radio.usrp.driver.device
    truth = device._mismatch(study.CHANNELS, PROFILE.sample_rate)
    gains, delays = truth["antenna_gain_db"], truth["antenna_delay_samples"]
    phases = np.array([channel.phase for channel in device.tunings["rx"].channels])
    assert found.channel_gain_db == pytest.approx(gains - gains[0], abs=0.15)
    assert found.channel_delay_samples == pytest.approx(delays - delays[0], abs=0.02)
    turn = np.exp(1j * (np.radians(found.channel_phase_deg) - phases + phases[0]))
    assert abs(np.angle(turn, deg=True)).max() < 1


def test_angles_hold_through_an_overflow_and_a_retune_within_a_job():
    with session() as radio:
        assert radio.calibrate(1, splitter=str).file
    intervals = []
    with session("seed=5,overflow_at=0.0015,gap_s=0.001") as radio:
        for interval in radio.sense(repeat=True):
            if not intervals:
                with radio.changing():
                    for channel in study.CHANNELS:
                        radio.usrp.source.set_center_freq(5.4e9, channel)
                retuned_s = radio.counts()["rx"]["samples"] / PROFILE.sample_rate + 0.002
            intervals.append(interval)
            if interval.time_s > retuned_s + 0.01 and interval.detections:
                break
        assert radio.counts()["rx"]["overflows"] == 1
    assert max(study.errors_deg(intervals[0]) + study.errors_deg(intervals[-1])) < 1


def test_the_commands_give_angles_only_after_a_calibration(gr_isac):
    live, result = angles(gr_isac, *RADIO, *SHORT, "--record", "before")
    assert np.isnan(live).all()
    assert "gr_isac calibrate" in result.stderr
    for options in ((), ("--profile", "gpas", "--set", "radar.symbols=64")):
        result = gr_isac("radar", "before", *options)
        assert "gr_isac calibrate" in result.stdout + result.stderr

    assert "no angles" in gr_isac("record", "early", *RADIO, *SHORT, "--transmit").stderr

    result = gr_isac("calibrate", *RADIO, "--splitter", "--runs", 1, "--json")
    assert len(json.loads(result.stdout)["channel_phase_deg"]) == 4
    restarted = (RADIO[0], f"{RADIO[1]},seed=7", *RADIO[2:])
    assert gr_isac("record", "after", *restarted, *SHORT, "--transmit").status == 0
    truth = pytest.approx(list(study.TARGETS.values()), abs=1)
    assert angles(gr_isac, *restarted, *SHORT)[0] == truth
    assert angles(gr_isac, "after")[0] == truth
    assert angles(gr_isac, "after", "--recording-channel", "3,1,2")[0] == truth
    assert np.isnan(angles(gr_isac, *RADIO, *SHORT, "--frequency", "5.5G")[0]).all()


def test_a_radio_that_only_listens_takes_its_phases_from_the_direct_path():
    with session() as radio:
        assert radio.calibrate(1, splitter=str).file
    profile = isac.Profile.load(
        PROFILE, {"radar.symbols": 256, "radar.baseline_m": 60, "radar.transmitter_angle_deg": -50}
    )
    with session("scene=demo-bistatic,seed=2", profile, transmit=False) as radio:
        found = [d for one in radio.sense(bistatic=True, duration_s=0.012) for d in one.detections]
    assert max(found, key=lambda one: one.snr_db).angle_deg == pytest.approx(20, abs=1)


@pytest.mark.parametrize(
    ("arguments", "reflector", "problem"),
    [
        ("", (60, 0), "echoes at"),
        ("dead_antennas=2", (45, 0), "on channel 2"),
        ("snr_db=15", (45, 0), "needs 30"),
    ],
)
def test_a_bad_measurement_stores_nothing(arguments, reflector, problem):
    with session(arguments) as radio:
        found = radio.calibrate(1, reflector=reflector)
    assert (problem in found.problem, found.file) == (True, None), found
    assert not calibration.folder().exists()


def test_a_real_splitter_waits_for_enter(monkeypatch):
    radio = session()
    radio.usrp.arguments = "addr=192.0.2.1"
    reading, writing = os.pipe()
    with open(reading) as answers:  # noqa: PTH123
        monkeypatch.setattr(sys, "stdin", answers)
        os.write(writing, b"\n")
        calibrate._await_antennas(radio)
        os.close(writing)
        with pytest.raises(ValueError, match="needs an Enter"):
            calibrate._await_antennas(radio)


def test_format_3_gives_a_flowgraph_its_overrides(capsys):
    calibration.folder().mkdir(parents=True)
    sample = calibration.Calibration.load(ROOT / "tests/samples/calibration-3.json")
    shutil.copy(ROOT / "tests/samples/calibration-3.json", sample.path)

    def stored(channels, frequency):
        keys = isac.stored_calibration(
            "virtual:x410", 61.44e6, channels=channels, frequency=frequency
        )
        return isac.Profile.load("gpas", keys)

    profile = stored(range(4), 5.4e9 + 61.44e6 / 360)
    assert (profile.antennas, profile.radar.delay_samples) == (4, sample.delay_samples)
    turned = np.subtract(sample.leakage_phase_deg, sample.leakage_delay_samples)
    assert profile.radar.leakage_phase_deg == pytest.approx(turned)
    assert not capsys.readouterr().err
    assert not stored((0, 1), 5.4e9).radar.calibrated
    assert not stored(range(4), 5.5e9).radar.calibrated
    assert "no angles" in capsys.readouterr().err
    with pytest.warns(UserWarning, match="angles would be wrong"):
        isac.echo_aligner(PROFILE.with_antennas(2), history=1024)
