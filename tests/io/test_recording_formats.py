"""Recordings as other programs save them."""

import functools
import lzma
import subprocess
import sys
import tracemalloc
from pathlib import Path
from shutil import which

import numpy as np
import pytest
import saved_recordings as saved
from gnuradio import isac
from saved_recordings import CARRIER, RATE, coded, meta, sigmf, store, written
from scipy.io import savemat, wavfile

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

PROFILE = isac.Profile.load("qpsk", {"frequency": CARRIER})
DATA = np.random.default_rng(0).bytes(12000)
TARGETS = (isac.Target(42, 14, -25), isac.Target(150, -30, -25))


@functools.cache
def signals():
    sent = isac.Transmitter(PROFILE)(DATA)
    scene = isac.Scene(TARGETS, leakage_db=0, noise_db=-30)
    return sent, isac.Channel(PROFILE, scene=scene)(sent)


@pytest.fixture
def x(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    signals()[0].tofile("sent.cf32")
    return signals()[1]


def read(path, **options):
    return np.concatenate(list(isac.RecordingReader(path, **options).chunks(50001)))


def ranges(result):
    return sorted(found["range_m"] for found in result.json["detections"])


@pytest.mark.parametrize("form", saved.FORMATS)
def test_each_format_decodes_and_shows_the_same_targets(gr_isac, x, form):
    path = store(saved.FORMATS[form](x, "."))
    reader = isac.RecordingReader(path)
    np.testing.assert_allclose(read(path), x, atol=0.006)
    assert reader.sample_rate in ((RATE,) if form in saved.TELLING or "wav" in form else (None,))
    assert reader.frequency == (CARRIER if form in saved.TELLING else None)
    assert gr_isac("rx", path, "got", "--profile", "qpsk").status == 0
    assert Path("got").read_bytes() == DATA
    found = gr_isac("radar", path, "--reference", "sent.cf32", "--json")
    assert (found.status, found.stderr) == (0, "")
    assert ranges(found) == pytest.approx([42, 150], abs=0.1)


@pytest.mark.parametrize(
    "make",
    [
        lambda both: {"x.sigmf-meta": meta(num_channels=2), "x.sigmf-data": both.tobytes()},
        lambda both: {"x.wav": written(wavfile.write, RATE, both.view(np.float32))},
        lambda both: {"x.npy": written(np.save, both)},
        lambda both: {"x.npy": written(np.save, both.T.copy())},
        lambda both: {"x.mat": written(savemat, {"y": both})},
    ],
)
def test_several_channels_are_all_read_or_chosen(gr_isac, x, make):
    path = store(make(np.c_[0 * x, x]))
    for channel, rows in ((None, [0 * x, x]), ((1, 0), [x, 0 * x])):
        chunks = isac.RecordingReader(path, channel=channel).chunks(9999)
        np.testing.assert_array_equal(np.hstack(list(chunks)), rows)
    assert gr_isac("rx", path, "got", "--profile", "qpsk", "--recording-channel", 1).status == 0
    np.testing.assert_array_equal(read(path, channel=1), x)


def test_one_of_several_arrays_is_chosen_by_name(x):
    path = store({"x.mat": written(savemat, {"tx": 0 * x, "rx": x})})
    with pytest.raises(ValueError, match="'tx', 'rx'; choose one with --recording-channel"):
        read(path)
    np.testing.assert_array_equal(read(path, channel="rx"), x)


@pytest.mark.parametrize("level", [1, 0.1])
@pytest.mark.parametrize(
    ("name", "actual"),
    [
        *(("x.iq", kind) for kind in ("ci8", "cu8", "ci16", "cf64", "cf32_be")),
        *(("x.ci16", kind) for kind in ("ci8", "cu8", "cf32", "cf64")),
        ("x.cs8", "cu8"),
        ("x.cu8", "ci16"),
    ],
)
def test_the_advice_for_a_wrong_sample_format_works(gr_isac, x, name, actual, level):
    store({name: coded(x * level, actual).tobytes()})
    refused = gr_isac("rx", name, "got", "--profile", "qpsk")
    assert (refused.status, refused.stderr.split()[-2:]) == (2, ["--sample-format", actual])
    assert gr_isac("rx", name, "got", "--profile", "qpsk", "--sample-format", actual).status == 0


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda x: sigmf(x, sha512="00" * 64), "core:sha512"),
        (lambda x: sigmf(x, extensions=[{"name": "odd", "optional": False}]), "extension 'odd'"),
        (lambda x: sigmf(x, "cf32_le") | {"x.sigmf-meta": meta("ri16_le")}, "which is real"),
        (lambda x: sigmf(x, dataset="../secret"), "in the same folder"),
        (lambda x: {"x.wav": written(wavfile.write, RATE, x.real)}, "1 real channel"),
        (lambda x: {"x.npy": written(np.save, x.real)}, "no complex samples"),
        (lambda x: {"x.npy": written(np.save, x)[:-9]}, "truncated"),
        (lambda x: {"x.cf32.gz": saved.fast_gzip(x.tobytes())[:-99]}, "truncated or damaged"),
        (lambda x: {"x.sdriq": b"\1" + saved.sdriq(x, 16)[1:]}, "CRC"),
        (lambda x: {"x.mat": b"MATLAB 7.3 MAT-file".ljust(999)}, "-v7"),
    ],
)
def test_what_cannot_be_read_rightly_is_refused(x, make, words):
    with pytest.raises(ValueError, match=f"^x.*{words}"):
        read(store(make(x)))


def test_samples_before_the_first_capture_are_left_out(x):
    path = store(sigmf(np.r_[x[:8], x], captures=[{"sample_start": 8}]))
    with pytest.warns(UserWarning, match="8 samples before"):
        np.testing.assert_array_equal(read(path), x)


@pytest.mark.parametrize(
    ("second", "gaps"), [("00.002000000Z", ((61440, 61440),)), ("00.002Z", ())]
)
def test_a_jump_of_the_date_is_a_gap_if_its_digits_can_show_it(x, recwarn, second, gaps):
    times = [(0, "00.000000000Z"), (61440, second)]
    captures = [{"sample_start": at, "datetime": f"2025-01-01T12:00:{time}"} for at, time in times]
    assert isac.RecordingReader(store(sigmf(x, captures=captures))).gaps == gaps
    assert len(recwarn) == len(gaps)


@pytest.mark.parametrize("detached", [False, True])
def test_a_file_meta_sink_shows_its_gaps(x, detached):
    files = saved.file_meta(x, ".", detached, [(0, 0.25), (5000, 0.25 + 7000 / RATE)])
    assert isac.RecordingReader(store(files)).gaps == ((5000, 2000),)


@pytest.mark.parametrize("reference", [("--reference", "sent.cf32"), ()])
def test_each_velocity_refers_to_its_own_carrier(gr_isac, x, reference):
    sent, echoes = isac.Transmitter(PROFILE).idle(30), []
    sent.tofile("sent.cf32")
    direct = {"leakage_db": 0} if reference else {"bistatic": True}
    scene = isac.Scene((isac.Target(42, 40, -20),), noise_db=-30, **direct)
    for carrier, half in zip((CARRIER, 5.4e9), np.split(sent, 2), strict=True):
        echoes.append(
            isac.Channel(isac.Profile.load(PROFILE, {"frequency": carrier}), scene=scene)(half)
        )
    captures = [{}, {"sample_start": len(sent) // 2, "frequency": 5.4e9}]
    path = store(sigmf(np.concatenate(echoes), captures=captures))
    result = gr_isac("radar", path, *reference, "--profile", "qpsk", "--json")
    strong = [found for found in result.json["detections"] if found["snr_db"] > 55]
    assert {found["time_s"] > 0.0099 for found in strong} == {False, True}
    assert [found["velocity_mps"] for found in strong] == pytest.approx([40] * len(strong), abs=0.5)


@pytest.mark.parametrize(
    ("name", "option"), [("out", ("--output-format", "ci16")), ("out.ci16", ())]
)
def test_16_bits_are_written_on_request(gr_isac, x, name, option):
    Path("file").write_bytes(DATA)
    samples = gr_isac("tx", "file", name, *option, "--json").json["samples"]
    assert isac.RecordingReader(name).paths[0].stat().st_size == 4 * samples
    assert (gr_isac("rx", name, "got").status, Path("got").read_bytes()) == (0, DATA)
    with (
        pytest.warns(UserWarning, match="2 values beyond"),
        isac.RecordingWriter("loud.ci16") as writer,
    ):
        writer.write([2 - 2j, 0.5])
    assert np.fromfile("loud.ci16", "<i2").tolist() == [32767, -32768, 16384, 0]


def test_the_commands_form_a_pipe(x):
    run = f"{sys.executable} {which('gr_isac')}"
    line = f"set -o pipefail; {run} tx - - | {run} channel - - --snr 20 | {run} rx - -"
    done = subprocess.run(["bash", "-c", line], input=DATA, capture_output=True, timeout=100)
    assert (done.returncode, done.stdout) == (0, DATA)


def test_an_archive_writes_no_file_and_fills_no_memory(x):
    files = {"../../x.sigmf-meta": meta(), "../../x.sigmf-data": bytes(1 << 26)}
    path = store({"x.sigmf.xz": lzma.compress(saved.tar(files), preset=0)})
    tracemalloc.start()
    count = sum(map(len, isac.RecordingReader(path).chunks()))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (count, peak < 1 << 23) == (1 << 23, True)
    assert {file.name for file in Path().iterdir()} == {"sent.cf32", "x.sigmf.xz"}
    assert not Path("../x.sigmf-data").exists()
    with pytest.raises(ValueError, match="too long"):
        read(store({"x.sigmf.gz": saved.fast_gzip(saved.tar({"n" * 10**6: b""}))}))
