"""Outputs that cannot be written, or must not be."""

import contextlib
import os
import resource
import shutil
import sys
from pathlib import Path

import pytest
from flowgraphs import ROOT
from gnuradio import isac


@pytest.mark.parametrize(("profile", "key"), [("qpsk", "constellation"), ("family", "family")])
@pytest.mark.parametrize(
    "command", ["sweep --snr 20 --frames 1 --overwrite -o", "tx p.toml"], ids=["sweep", "tx"]
)
def test_no_output_replaces_a_file_that_the_profile_names(gr_isac, profile, key, command):
    sample = ROOT / "tests" / "samples" / f"{key}-1.json"
    shutil.copy(sample, "named.json")
    Path("p.toml").write_text(f'base = "{profile}"\nscheme.{key} = "named.json"')
    Path("link.cf32").symlink_to("named.json")
    outcome = gr_isac(*command.split(), "link.cf32", "--profile", "p.toml")
    assert outcome.status == 2
    assert "is also an input" in outcome.stderr
    assert Path("named.json").read_bytes() == sample.read_bytes()


@contextlib.contextmanager
def small_disk():
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (10_000, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


def test_a_rehearsal_fails_if_its_recording_does(gr_isac):
    Path("sent").write_text("data")
    with small_disk():
        outcome = gr_isac("tx", "sent", "--usrp", "virtual:x310,air=air")
    assert outcome.status == 2
    assert outcome.stderr.endswith("File too large\n")
    assert not list(Path().glob("*air*"))


def test_a_full_disk_leaves_the_earlier_demo_whole(gr_isac):
    Path("sent").write_bytes(bytes(50_000))
    Path("received.bin").write_text("earlier")
    with small_disk():
        outcome = gr_isac("demo", "--input", "sent", "--out", ".")
    assert (outcome.status, outcome.stderr) == (2, "gr_isac demo: received.bin: File too large\n")
    assert Path("received.bin").read_text() == "earlier"


def test_a_full_device_is_named(gr_isac):
    outcome = gr_isac("sweep", "--snr", 20, "--frames", 1, "-o", "/dev/full")
    assert outcome.stderr == "gr_isac sweep: /dev/full: No space left on device\n"


def test_a_full_standard_output_is_not_blamed_on_the_csv_file(gr_isac, monkeypatch):
    Path("data").write_bytes(bytes(50_000))
    gr_isac("tx", "data", "sent.cf32")
    gr_isac("channel", "sent.cf32", "echo.cf32", "--scene", "demo")
    with Path("/dev/full").open("w") as stdout, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", stdout)
        outcome = gr_isac("radar", "--reference", "sent.cf32", "echo.cf32", "--csv", "found.csv")
    assert outcome.stderr.endswith("gr_isac radar: standard output: No space left on device\n")
    assert not Path("found.csv").exists()


def test_a_closed_pipe_gives_one_line(gr_isac, monkeypatch):
    reader, writer = os.pipe()
    os.close(reader)
    # Closing it flushes it, as Python does on exit.
    with os.fdopen(writer, "w") as stdout, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", stdout)
        outcome = gr_isac("bounds", "--snr", 10, "--kurtosis", 1.2)
    assert outcome.status == 141
    assert outcome.stderr.endswith("closed the pipe\n")
    assert outcome.stderr.count("\n") == 1


def test_a_list_on_the_command_line_may_be_empty():
    profile = isac.Profile.load("shaping-code", {"scheme.shaping_code": "[]"})
    assert profile.scheme.shaping_code == ()
    assert isac.Receiver(profile)(isac.Transmitter(profile)(b"plain"))[0].ok


def test_a_radar_that_finds_no_frame_keeps_its_earlier_results(gr_isac):
    isac.Transmitter("pas")(b"data").tofile("echo.cf32")
    earlier = [Path("targets.csv"), Path("map.png")]
    for path in earlier:
        path.write_text("earlier")
    assert gr_isac("radar", "echo.cf32", "--csv", earlier[0], "--plot", earlier[1]).status == 1
    assert [path.read_text() for path in earlier] == ["earlier"] * 2
