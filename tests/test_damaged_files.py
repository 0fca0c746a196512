"""A damaged file is read or refused with ValueError or OSError, and never raises anything else."""

import contextlib
import re
import shutil

import pytest
from flowgraphs import ROOT
from gnuradio import isac
from gnuradio.isac.experiments import read_sweep
from gnuradio.isac.radio.calibration import Calibration
from hypothesis import given
from hypothesis import strategies as st

SAMPLES = ROOT / "tests" / "samples"


def read_recording(path):
    next(isac.RecordingReader(path).chunks(), None)


READERS = {
    "profile-format-1.toml": lambda path: isac.Profile.load(path).build_scheme(),
    "scene-1.toml": lambda path: isac.Channel("gpas", scene=path),
    "constellation-1.json": isac.Constellation.load,
    "family-1.json": lambda path: isac.Profile.load("family", {"scheme.family": path}),
    "recording-1.sigmf-meta": read_recording,
    "calibration-1.json": Calibration.load,
    "calibration-3.json": lambda path: Calibration.load(path).array_overrides(5.4e9),
    "scene-2.toml": lambda path: isac.Channel(isac.Profile.load().with_antennas(2), scene=path),
    "scene-3.toml": lambda path: isac.Channel("gpas", scene=path),
    "sweep-1.csv": read_sweep,
}
TOKEN = re.compile(rb'"[^"\n]*"|[-+\w.]+|\[[^][]*\]|\{[^{}]*\}|.', re.DOTALL)
VALUES = [
    *b'0 -1 0.5 1e-320 1e308 1e999 2147483647 nan NaN Infinity true null "" "x" "~x/y"'.split(),
    *b'[] [[]] [1] ["x"] [null] {} {"a":1} {a=1} 2026-01-01'.split(),
    b"9" * 400,
    b"[" * 2000 + b"]" * 2000,
]


@pytest.fixture
def read(tmp_path):
    shutil.copy(SAMPLES / "recording-1.sigmf-data", tmp_path)

    def read(name, content):
        (tmp_path / name).write_bytes(content)
        return READERS[name](tmp_path / name)

    return read


@pytest.mark.parametrize("name", READERS)
def test_a_damaged_sample_is_read_or_refused(read, name):
    sample = (SAMPLES / name).read_bytes()
    read(name, sample)
    spans = [
        match.span() for match in TOKEN.finditer(sample) if len(match[0]) > 1 or match[0].isalnum()
    ]
    replacements = st.sampled_from(VALUES) | st.binary(max_size=4)

    @given(
        st.lists(st.tuples(st.sampled_from(spans), replacements), min_size=1, max_size=2),
        st.integers(0, len(sample)),
    )
    def check(edits, length):
        content = sample
        for (start, end), value in sorted(edits, reverse=True):
            content = content[:start] + value + content[end:]
        for damaged in (content, sample[:length]):
            with contextlib.suppress(ValueError, OSError):
                read(name, damaged)

    check()


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("profile-format-1.toml", b"0.15", VALUES[-1], "not valid TOML"),
        ("scene-1.toml", b"1.5", VALUES[-1], "not valid TOML"),
        ("profile-format-1.toml", b"pas64", b"~nobody-at-all/x", "is no file"),
        ("profile-format-1.toml", b'"pas64"', b"{points=[[1,%b]]}" % (b"9" * 400), "needs points"),
        ("family-1.json", b"[1,1,1]", b"[%b,1,1]" % (b"9" * 400), "member 0"),
        ("family-1.json", b"[1,1,1]", b"[1,1e999,1]", "member 0"),
    ],
    ids=["deep profile", "deep scene", "unknown user", "huge point", "huge member", "infinite"],
)
@pytest.mark.filterwarnings("error")
def test_findings_are_refused(read, name, old, new, message):
    with pytest.raises(ValueError, match=message):
        read(name, (SAMPLES / name).read_bytes().replace(old, new))


def test_an_empty_file_is_no_empty_scene(read):
    with pytest.raises(ValueError, match="is empty"):
        read("scene-1.toml", b"\n")


def test_no_break_spaces_are_spaces(tmp_path):
    path = tmp_path / "copied.toml"
    path.write_bytes((SAMPLES / "scene-1.toml").read_bytes().replace(b" ", b"\xc2\xa0"))
    assert isac.Scene.load(path) == isac.Scene.load(SAMPLES / "scene-1.toml")


@pytest.mark.parametrize("run", ["[", "(", "1", "-", ".", "#", '"', " +"])
@pytest.mark.parametrize("form", ["0.5, 1.5\n-1.5, {}x\n", "[1+1j, {}x]", "I,Q{}\n1,x\n"])
def test_a_long_run_of_one_character_hangs_no_pattern(tmp_path, run, form):
    (path := tmp_path / "points.csv").write_text(form.format(run * 100_000))
    with pytest.raises(ValueError, match=r"points\.csv"):
        isac.Constellation.load(path)
