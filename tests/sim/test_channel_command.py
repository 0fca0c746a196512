from pathlib import Path

import numpy as np
import pytest
from gnuradio.isac.io.recording import RecordingReader, RecordingWriter
from gnuradio.isac.profile import Profile
from gnuradio.isac.sim import Channel, Scene, Target

SIGNAL = (0.01 * 1j ** np.random.default_rng(0).integers(4, size=100001)).astype(np.complex64)


def read(path):
    return np.concatenate(list(RecordingReader(path).chunks()))


def test_without_options_it_converts_and_invents_no_metadata(gr_isac):
    SIGNAL.tofile("in.cf32")
    assert "100001 samples" in gr_isac("channel", "in.cf32", "out").stdout
    assert np.array_equal(read("out"), SIGNAL)
    output = RecordingReader("out")
    assert (output.sample_rate, output.frequency, output.profile) == (None, None, None)


def test_the_snr_refers_to_the_signal_without_its_silence(gr_isac):
    samples = np.r_[np.zeros(70001), SIGNAL, SIGNAL / 100, np.nan].astype(np.complex64)
    samples.tofile("in.cf32")
    result = gr_isac("channel", "in.cf32", "out.cf32", "--snr", 10, "--json").json
    assert result["signal_power"] == pytest.approx(1e-4, rel=0.003)
    noise = (read("out.cf32") - samples)[:-1]
    assert np.var(noise) == pytest.approx(1e-4 * 1024 / 896 / 10, rel=0.01)


def test_a_silent_input_gives_noise_and_a_note(gr_isac):
    np.zeros(50000, np.complex64).tofile("in.cf32")
    assert "silent" in gr_isac("channel", "in.cf32", "out", "--snr", 0).stderr
    assert np.var(read("out")) == pytest.approx(0.04 * 1024 / 896, rel=0.02)


def test_options_and_stored_profile_reach_the_channel(gr_isac):
    profile = Profile.load("qpsk", {"sample_rate": 25e6, "frequency": 2.4e9})
    with RecordingWriter("in", 25e6, 2.4e9, profile) as writer:
        writer.write(SIGNAL)
    options = "--cfo -20k --ppm 20 --delay 70000.5 --gain -3 --target 80,-12,-40 --json"
    result = gr_isac("channel", "in", "out", *options.split()).json
    assert result["targets"] == [{"range_m": 80, "velocity_mps": -12, "level_db": -40}]
    channel = Channel(profile, None, -2e4, 20, 70000.5, -3, scene=Scene([Target(80, -12, -40)]))
    assert np.array_equal(read("out"), channel(SIGNAL))
    output = RecordingReader("out")
    assert (output.sample_rate, output.frequency) == (25e6, 2.4e9)
    assert Profile.load(output.profile) == profile


def test_late_taps_lose_no_samples_and_an_echo_keeps_the_length(gr_isac):
    SIGNAL.tofile("in.cf32")
    gr_isac("channel", "in.cf32", "out", "--multipath", "0:0.5,90:1j")
    assert np.allclose(read("out"), np.convolve(SIGNAL, np.r_[0.5, np.zeros(89), 1j]), atol=1e-8)
    result = gr_isac("channel", "in.cf32", "out", "--scene", "demo", "--json").json
    assert result["samples_out"] == len(SIGNAL)


def test_gaps_stay_gaps(gr_isac):
    with RecordingWriter("in") as writer:
        for count in (5, 200000, 9):
            writer.write(SIGNAL[:1000])
            writer.gap(count)
    gr_isac("channel", "in", "out", "--delay", 10)
    assert RecordingReader("out").gaps == ((1010, 5), (2015, 200000), (203015, 9))
    assert np.array_equal(read("out")[10:], read("in"))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("in in.sigmf-meta", "also an input"),
        ("in nowhere/out", "does not exist"),
        ("nothing out", "does not exist"),
        ("in out --snr nan", "not a number"),
        ("in out --ppm 9000", "from -500 to 500"),
        ("in out --target 5,5", "RANGE,VELOCITY,LEVEL"),
        ("in out --scene street", "neither built in nor a file"),
        ("in out --sample-rate 2M", "recorded with sample_rate"),
    ],
)
def test_bad_input_gives_one_line_and_changes_nothing(gr_isac, arguments, message):
    for name in ("in", "out"):
        with RecordingWriter(name, 1e6) as writer:
            writer.write(SIGNAL[:5000])
    before = {path: path.read_bytes() for path in Path().iterdir()}
    outcome = gr_isac("channel", *arguments.split())
    assert (outcome.status, outcome.stdout, outcome.stderr.count("\n")) == (2, "", 1)
    assert message in outcome.stderr
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_fading_options_take_their_units(gr_isac):
    SIGNAL.tofile("in.cf32")
    options = ["--multipath", "TDL-C", "--delay-spread", "0,3us", "--speed", "108 km/h"]
    assert gr_isac("channel", "in.cf32", "out.cf32", *options, "--rician", "3dB").status == 0
    channel = Channel(multipath="tdl-c", delay_spread_s=3e-7, speed_mps=30, rician_db=3)
    output = read("out.cf32")
    assert np.allclose(output[: len(SIGNAL)], channel(SIGNAL), atol=1e-7)
    assert len(output) - len(SIGNAL) == np.ceil(max(delay for delay, _ in channel.taps))
