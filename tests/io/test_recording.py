import json
import resource
import signal
from pathlib import Path

import numpy as np
import pytest
import sigmf
from flowgraphs import ROOT, run
from gnuradio import blocks, gr
from gnuradio.isac.io.recording import RecordingReader, RecordingWriter, recording_paths
from hypothesis import given
from hypothesis import strategies as st

SAMPLES = (np.random.default_rng(1).normal(0, 0.14, 10000).astype(np.float32)).view(np.complex64)
INTEGERS = np.round(SAMPLES.view(np.float32) * 32768).astype("<i2")


@pytest.fixture(autouse=True)
def own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def read(path, sample_format=None):
    return np.concatenate(list(RecordingReader(path, sample_format).chunks(777)))


def write(path, samples=SAMPLES, **metadata):
    with RecordingWriter(path, **metadata) as writer:
        writer.write(samples)


def edit(change):
    document = json.loads(Path("a.sigmf-meta").read_text())
    change(document)
    Path("a.sigmf-meta").write_text(json.dumps(document))


@pytest.mark.parametrize("name", ["a.5", "a.5.sigmf-data", "a.5.sigmf-meta", "a.5.sigmf"])
def test_every_name_of_a_pair_means_the_same(name):
    write(name, sample_rate=61.44e6, frequency=5.4e9, profile={"grid": {"fft_size": 64}})
    reader = RecordingReader(name)
    assert reader.paths == (Path("a.5.sigmf-data"), Path("a.5.sigmf-meta")) == recording_paths(name)
    assert (reader.samples, reader.sample_rate, reader.frequency) == (5000, 61.44e6, 5.4e9)
    assert reader.profile == {"grid": {"fft_size": 64}}
    assert np.array_equal(read("a.5"), SAMPLES)


def test_the_sigmf_package_accepts_what_we_write():
    with RecordingWriter("a", 1e6, 2e9, {"name": "x"}) as writer:
        writer.gap(3)
        writer.write(SAMPLES[:100])
        writer.gap(50)
        writer.write(SAMPLES[100:])
        writer.gap(7)
    theirs = sigmf.sigmffile.fromfile("a.sigmf-meta")
    theirs.validate()
    assert np.array_equal(theirs.read_samples(), SAMPLES)
    assert [c["core:global_index"] for c in theirs.get_captures()] == [3, 153, 5060]


def test_we_read_what_the_sigmf_package_writes():
    INTEGERS.tofile("a.sigmf-data")
    fields = {"core:datatype": "ci16_le", "core:sample_rate": 25e6}
    theirs = sigmf.SigMFFile(data_file="a.sigmf-data", global_info=fields)
    theirs.add_capture(0, {"core:frequency": 2.4e9, "core:global_index": 9000})
    theirs.add_capture(1000, {"core:global_index": 10020})
    theirs.tofile("a.sigmf-meta")
    reader = RecordingReader("a")
    assert (reader.sample_rate, reader.frequency, reader.profile) == (25e6, 2.4e9, None)
    assert reader.gaps == ((1000, 20),)
    assert np.allclose(read("a"), np.insert(SAMPLES, 1000, np.zeros(20)), atol=3e-5)


@pytest.mark.parametrize("name", ["a.cf32", "a.dat", "capture"])
def test_reads_a_file_sink(name):
    top = gr.top_block()
    sink = blocks.file_sink(gr.sizeof_gr_complex, name)
    top.connect(blocks.vector_source_c(SAMPLES.tolist()), sink)
    run(top)
    sink.close()
    assert np.array_equal(read(name), SAMPLES)
    assert Path(name) in recording_paths(name)


@pytest.mark.parametrize(("name", "given_format"), [("a.sc16", None), ("a.dat", "ci16")])
def test_reads_raw_integers(name, given_format):
    INTEGERS.tofile(name)
    assert np.allclose(read(name, given_format), SAMPLES, atol=3e-5)


@given(
    st.lists(st.tuples(st.integers(0, 9), st.integers(0, 9)), max_size=6),
    st.integers(1, 12),
    st.sampled_from(["a", "a.cf32"]),
)
def test_gaps_keep_the_time_base(runs, size, name):
    expected = []
    with RecordingWriter(name) as writer:
        for lost, kept in [(0, 0), *runs, (0, 1), (len(runs) % 2, 0)]:
            writer.gap(lost)
            writer.write(SAMPLES[:kept])
            expected += [0] * lost + list(SAMPLES[:kept])
    reader = RecordingReader(name)
    chunks = list(reader.chunks(size))
    assert all(len(chunk) == size for chunk in chunks[:-1])
    assert list(np.concatenate(chunks)) == expected
    assert reader.samples == writer.samples == len(expected)
    if name == "a":
        lost = [n for start, count in reader.gaps for n in range(start, start + count)]
        assert lost == [n for n, value in enumerate(expected) if value == 0]


def test_format_1_stays_readable():
    reader = RecordingReader(ROOT / "tests/samples/recording-1")
    assert (reader.sample_rate, reader.frequency, reader.gaps) == (1e6, 5.4e9, ((2, 3),))
    assert reader.profile == {"format": 1, "sample_rate": 1e6}
    assert list(next(reader.chunks())) == [1, 1j, 0, 0, 0, -1, -1j]


@pytest.mark.parametrize("level", [1e-7, 1, 3e4])
def test_silence_nan_and_any_level_are_not_taken_for_a_wrong_format(level):
    write("a.cf32", np.concatenate([np.zeros(9000), np.full(9000, np.nan), SAMPLES * level]))
    assert RecordingReader("a.cf32").samples == 23000


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.cf32", b"", "empty"),
        ("a.cf32", SAMPLES.tobytes()[:-3], "truncated"),
        ("a.cf32", INTEGERS.tobytes(), "ci16"),
        ("a.cf32", (INTEGERS // 1000).tobytes(), "ci16"),
        ("a.cf32", np.random.default_rng(1).normal(size=4000).tobytes(), "not look like"),
        ("a.ci16", SAMPLES.tobytes(), "looks like complex float32"),
        ("a.csv", b"0.1,0.2\n" * 100, "text"),
        ("a.wav", b"RIFF" + bytes(100), "WAV"),
        ("a.sigmf", bytes(1024), "archive"),
        ("a.sigmf-data", SAMPLES.tobytes(), "a.sigmf-meta is missing"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_data_is_named(name, content, message):
    Path(name).write_bytes(content)
    with pytest.raises(ValueError, match=message):
        RecordingReader(name)


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("isac:format", 2, "upgrade"),
        ("core:version", "2.0.0", "upgrade"),
        ("core:datatype", "rf32_le", "which is real"),
        ("core:num_channels", 10, "10 channels"),
        ("core:sample_rate", "fast", "number of Hz"),
        ("isac:samples", 6000, "truncated to 5000 of 6000"),
    ],
)
def test_bad_metadata_is_named(key, value, message):
    write("a")
    edit(lambda document: document["global"].update({key: value}))
    with pytest.raises(ValueError, match=message):
        RecordingReader("a")


JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=3),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.text(max_size=2), inner),
    max_leaves=3,
)


@given(JSON)
def test_any_metadata_is_read_or_refused_in_one_line(value):
    write("a", SAMPLES[:9], sample_rate=1e6, frequency=1e9, profile={})
    clean = Path("a.sigmf-meta").read_text()
    for place in (lambda d: d, lambda d: d["global"], lambda d: d["captures"][0]):
        for key in place(json.loads(clean)):
            document = json.loads(clean)
            place(document)[key] = value
            Path("a.sigmf-meta").write_text(json.dumps(document))
            try:
                assert RecordingReader("a").samples >= 9
            except ValueError as error:
                assert "a.sigmf-" in str(error) and "\n" not in str(error)


def test_a_full_disk_leaves_the_older_recording_whole():
    write("a", SAMPLES[:10], sample_rate=1e6)
    before = {path: path.read_bytes() for path in Path().iterdir()}
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    handler = signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (20000, limits[1]))
    try:
        with pytest.raises(OSError, match=r"a\.sigmf-data"):
            write("a", sample_rate=2e6)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_bad_outputs_are_refused_and_leave_nothing():
    with pytest.raises(ValueError, match="does not exist"):
        write("missing/a")
    with pytest.raises(ValueError, match="one-dimensional"):
        write("a", np.zeros((2, 2)))
    with pytest.raises(ValueError, match="with statement"):
        RecordingWriter("a").write(SAMPLES)
    assert not list(Path().iterdir())
