"""Several receive channels on the virtual USRP."""

import json
from pathlib import Path

import numpy as np
import pytest
from gnuradio import isac
from gnuradio.isac.radio._virtual.device import BEACON

FOUR = isac.Profile.load("qpsk", {"array.antennas": 4, "radar.symbols": 32})


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def session(arguments, profile=FOUR, **settings):
    return isac.UsrpSession(f"virtual:{arguments}", profile, note=str, **settings)


def against_the_first(rows):
    return rows @ rows[0].conj() / np.vdot(rows[0], rows[0])


def heard(radio):
    radio.record("heard", duration_s=5e-4)
    return against_the_first(next(isac.RecordingReader("heard").chunks()))


def test_a_tune_changes_a_channels_phase_and_nothing_else_does():
    with session("x410,snr_db=60", transmit=False) as radio:
        first = heard(radio)
        radio.set_gain("rx", 25)
        assert heard(radio) == pytest.approx(first, abs=0.02)
        radio.usrp.source.set_center_freq(5.4e9, 2)
        change = heard(radio) / first
    assert abs(change) == pytest.approx(1, abs=0.02)
    assert list(abs(np.angle(change)) > 0.05) == [False, False, True, False]
    with session("x410,snr_db=60,seed=1", transmit=False) as radio:
        other = heard(radio)
    assert abs(other) == pytest.approx(abs(first), abs=0.02)
    assert np.ptp(abs(first)) > 0.05
    assert abs(np.angle(other / first)[1:]).min() > 0.05


def test_all_channels_stay_in_step_with_the_reference_through_an_overflow():
    faults = "scene=none,snr_db=60,delay_samples=20,overflow_at=0.0003,gap_s=0.0002,seed=3"
    with session(f"x410,{faults}") as radio:
        radio.record("walk", duration_s=0.002, transmit=True)
        assert radio.counts()["rx"]["overflows"] == 1
        assert len(radio.counts()["rx"]["levels_dbfs"]) == 4
    echo = isac.RecordingReader("walk")
    assert (echo.channels, echo.profile["radar"]["calibrated"]) == (4, False)
    assert echo.gaps == isac.RecordingReader(echo.reference).gaps != ()
    sent, rows = (next(one.chunks(1 << 20)) for one in (isac.RecordingReader(echo.reference), echo))
    busy = np.flatnonzero(sent[:-20])
    before, after = (
        rows[:, part + 20] @ sent[part].conj() / sum(abs(sent[part]) ** 2)
        for part in (busy[8000:16000], busy[-16000:-8000])
    )
    assert abs(before).min() > 0.15
    assert after == pytest.approx(before, abs=0.01)


def test_two_radios_make_eight_channels_once_they_share_a_reference():
    eight = FOUR.with_antennas(8)
    with pytest.raises(ValueError, match="--clock-source external"):
        session("x410,boards=2", eight)
    with session("x410,boards=2", eight, transmit=False, clock_source="external") as radio:
        assert radio.usrp.source.get_time_source(1) == "external"
        assert abs(heard(radio)).min() > 0.5


def test_a_file_arrives_on_four_channels_and_again_from_their_recording(gr_isac):
    radio = ("--usrp", "virtual:x410,angle_deg=-20,dead_antennas=1", "--channels", "0,1,2,3")
    live = gr_isac("rx", *radio, "--record", "heard", "--duration", 1, "--json", "live")
    assert (live.status, Path("live").read_bytes()) == (0, BEACON)
    levels = json.loads(live.stdout)["radio"]["rx"]["levels_dbfs"]
    assert levels[1] < min(levels[0], *levels[2:]) - 15
    assert isac.RecordingReader("heard").channels == 4
    assert (gr_isac("rx", "heard", "again").status, Path("again").read_bytes()) == (0, BEACON)


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("record x --usrp virtual:x310 --channels 0,1,2", "X310 has the channels 0 to 1"),
        ("record x --usrp virtual:x410 --channels 0,0", "each once"),
        ("record x --usrp virtual:x410 --channels 0,one", "--channels"),
        ("record x --usrp virtual:x410 --channels 0,1,2,3,4,5,6,7,8", "from 1 to 8"),
        ("record x --usrp virtual:x410 --channels 0,1 --rx-channel 2", "give one of them"),
        ("record x --usrp virtual:b210 --channels 0,1", "up to 30.72M"),
        ("radar --usrp virtual:b210 --channels 0,1 --sample-rate 10M", "only listen"),
        ("calibrate --usrp virtual:x410 --channels 0,1", "give --splitter"),
        ("calibrate --usrp virtual:x410 --splitter", "give --channels"),
        ("calibrate --usrp virtual:x410 --channels 0,1 --reflector 30", "RANGE,ANGLE"),
        ("calibrate --usrp virtual:x410 --channels 0,1 --reflector 1,0", "range in m is 1"),
    ],
)
def test_mistakes_are_named(gr_isac, command, message):
    result = gr_isac(*command.split())
    assert (result.status, message in result.stderr) == (2, True), result.stderr
