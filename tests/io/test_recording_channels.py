"""Recordings of several channels."""

import json

import numpy as np
import pytest
import sigmf
from gnuradio.isac import Profile, RecordingReader, RecordingWriter
from gnuradio.isac.io.recording import converted, in_step
from gnuradio.isac.profile.channels import as_recorded, for_channels

ROWS = np.random.default_rng(0).normal(0, 0.1, (3, 4000)).view(complex).astype(np.complex64)
WITH_GAP = np.hstack([ROWS[:, :700], np.zeros((3, 300)), ROWS[:, 700:]])


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(name="three", rows=ROWS, **settings):
    with RecordingWriter(name, 1e6, 2e9, channels=len(np.atleast_2d(rows)), **settings) as writer:
        writer.write(rows[..., :700])
        writer.gap(300)
        writer.write(rows[..., 700:])
    return RecordingReader(name)


def read(reader):
    return np.hstack(list(reader.chunks(333)))


@pytest.mark.parametrize("sample_format", ["cf32", "ci16"])
def test_channels_are_interleaved_as_sigmf_says_and_come_back_with_their_gaps(sample_format):
    reader = write(sample_format=sample_format)
    theirs = sigmf.sigmffile.fromfile("three")
    theirs.validate()
    assert np.allclose(theirs.read_samples().reshape(-1, 3).T, ROWS, atol=3e-5)
    assert (reader.channels, reader.samples, reader.gaps) == (3, 2300, ((700, 300),))
    assert read(reader) == pytest.approx(WITH_GAP, abs=3e-5)
    some = RecordingReader("three", channel="2, 1", swap_iq=True)
    assert read(some) == pytest.approx(1j * WITH_GAP[[2, 1]].conj(), abs=3e-5)


def test_each_channel_is_converted_and_kept_in_step_like_one_alone():
    three, one = write(), write("one", ROWS[2])
    assert np.array_equal(
        read(converted(three, 8e5, 2.0001e9))[2], read(converted(one, 8e5, 2.0001e9))
    )
    pairs = [pair for pair in in_step(one, three, size=99) if not isinstance(pair, int)]
    assert np.array_equal(np.hstack([pair[1] for pair in pairs]), ROWS)


def test_mistakes_are_named(gr_isac):
    write()
    for channel, message in (("0,3", "no channel 3"), ((1, 1), "twice"), ((), "no channel")):
        with pytest.raises(ValueError, match=message):
            RecordingReader("three", channel=channel)
    with pytest.raises(ValueError, match="could not tell"):
        write("three.cf32")
    with pytest.raises(ValueError, match=r"\(3, n\)"), RecordingWriter("x", channels=3) as writer:
        writer.write(ROWS.T)
    assert "--recording-channel" in gr_isac("channel", "three", "out").stderr
    assert "--reference-channel" in gr_isac("radar", "three", "--reference", "three").stderr


def test_the_channel_command_writes_each_antenna_and_info_shows_them(gr_isac):
    write("one", ROWS[0])
    options = ("--antennas", 3, "--angle", 30, "--dead-antennas", 2, "--antenna-delay", "0,0,1")
    assert gr_isac("channel", "one", "out", *options).status == 0
    assert read(RecordingReader("out")) == pytest.approx(
        np.outer([1, 1j, 0], WITH_GAP[0]), abs=1e-6
    )
    shown = json.loads(gr_isac("info", "out", "--json").stdout)["recording"]
    assert (shown["channels"], shown["lost_samples"], shown["levels_dbfs"][2]) == (3, 300, None)
    assert shown["levels_dbfs"][:2] == pytest.approx([-17, -17], abs=0.3)
    assert "silent" in gr_isac("info", "out.sigmf-meta").stdout


def test_chosen_channels_keep_their_antennas_places():
    line = Profile.load("qpsk", {"array.spacing_m": 0.1})
    assert for_channels(line, (0, 1, 2), 3).antenna_positions_m[:, 0] == pytest.approx(
        [0, 0.1, 0.2]
    )
    assert for_channels(line, (3, 0), 4).antenna_positions_m[:, 0] == pytest.approx([0.3, 0])
    assert for_channels(line.with_antennas(2), (3, 0), 4) == line.with_antennas(2)
    stored = Profile.load("qpsk", {"array.positions_m": [[0, 0], [1, 2], [3, 4]]})
    recorded = as_recorded(Profile.load("qpsk"), stored.to_dict())
    assert for_channels(recorded, (1, 2), 3).array.positions_m == ((1, 2), (3, 4))
    assert for_channels(recorded, (1,), 3).antennas == for_channels(recorded, (0,), 1).antennas == 1
    assert as_recorded(line, stored.to_dict()) == line
