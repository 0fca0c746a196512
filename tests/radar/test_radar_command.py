import csv
import json
import os
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from flowgraphs import ROOT
from gnuradio import isac
from matplotlib.image import imread

PROFILE = isac.Profile.load("gpas")
FRAME = PROFILE.layout.samples
TARGETS = (isac.Target(61.3, 24, -28), isac.Target(150.7, -51, -35))
MONOSTATIC = ("radar", "--pfa", "1e-9", "--reference", "tx", "echo")


@pytest.fixture(scope="module")
def sent():
    return isac.Transmitter(PROFILE)(np.random.default_rng(1).bytes(250_000))


@pytest.fixture(scope="module")
def echo(sent):
    return isac.Channel(scene=isac.Scene(TARGETS, leakage_db=0, noise_db=-30))(sent)


@pytest.fixture
def recorded(gr_isac, sent, echo):
    save("tx", sent)
    save("echo", echo)


def save(name, samples, profile=PROFILE):
    with isac.RecordingWriter(name, profile.sample_rate, profile.frequency, profile) as writer:
        writer.write(samples)


def assert_truth(result, intervals, tolerance_mps=0.5, start_s=0.0):
    assert result["intervals"] == intervals
    rows = result["detections"]
    assert [(row["interval"], row["track"]) for row in rows] == [
        (interval, track) for interval in range(intervals) for track in (1, 2)
    ]
    for row, target in zip(rows, TARGETS * intervals, strict=True):
        moved = target.range_m + target.velocity_mps * (row["time_s"] - start_s)
        assert row["range_m"] == pytest.approx(moved, abs=0.5)
        assert row["velocity_mps"] == pytest.approx(target.velocity_mps, abs=tolerance_mps)


def test_json_csv_and_plot_agree_with_the_scene(gr_isac, recorded):
    outcome = gr_isac(*MONOSTATIC, "--json", "--csv", "d.csv", "--plot", "map.png")
    assert (outcome.status, outcome.stderr) == (0, "")
    assert_truth(outcome.json, 2)
    assert outcome.json["cells_tested"] == 2 * 512 * len(isac.Radar(PROFILE).range_m)
    # Every cell converts to a number, so none is a spreadsheet's formula.
    rows = csv.DictReader(Path("d.csv").read_text().splitlines())
    assert [{k: float(v) for k, v in row.items()} for row in rows] == outcome.json["detections"]
    assert imread("map.png")[..., :3].mean() < 0.6
    text = gr_isac(*MONOSTATIC).stdout.splitlines()
    assert (len(text), text[-1][:27]) == (7, "4 detections in 2 intervals")


def test_released_formats_keep_their_fields(gr_isac, recorded):
    now = gr_isac(*MONOSTATIC, "--json", "--csv", "d.csv").json
    samples = ROOT / "tests" / "samples"
    header = (samples / "detections-1.csv").read_text().splitlines()[0]
    assert Path("d.csv").read_text().startswith(header)
    line = json.loads((samples / "detections-1.jsonl").read_text().splitlines()[0])
    assert line.pop("format") == now["format"]
    assert set(line) <= set(now["detections"][0])


@pytest.mark.parametrize("short", ["tx", "echo"])
def test_the_overlap_is_processed_even_if_shorter_than_an_interval(
    gr_isac, recorded, sent, echo, short
):
    save(short, {"tx": sent, "echo": echo}[short][:200_001])
    outcome = gr_isac(*MONOSTATIC, "--json")
    assert outcome.status == 0
    assert "overlap, the first 200001" in outcome.stderr
    assert_truth(outcome.json, 1, 1.0)


@pytest.mark.parametrize(
    ("other", "text"),
    [
        (isac.Profile.load("gpas", {"sample_rate": 30.72e6}), "sample_rate 30720000"),
        (isac.Profile.load("qpsk"), "scheme."),
        (isac.Profile.load("gpas", {"frequency": 2.4e9}), "2.4e+09 Hz"),
    ],
)
def test_recordings_that_disagree_are_refused(gr_isac, recorded, echo, other, text):
    save("echo", echo, other)
    Path("d.csv").write_text("kept")
    outcome = gr_isac(*MONOSTATIC, "--json", "--csv", "d.csv")
    assert (outcome.status, outcome.stdout, Path("d.csv").read_text()) == (2, "", "kept")
    assert text in outcome.stderr


def test_velocities_follow_the_recorded_carrier(gr_isac, sent):
    low = isac.Profile.load("gpas", {"frequency": 2.7e9})
    save("tx", sent[:500_000], low)
    save("echo", isac.Channel(low, scene=isac.Scene(TARGETS, noise_db=-30))(sent[:500_000]), low)
    outcome = gr_isac(*MONOSTATIC, "--profile", "gpas", "--json")
    assert "carrier of 2.7e+09" in outcome.stderr
    assert_truth(outcome.json, 1)


def test_lost_samples_keep_their_place_in_time(gr_isac, recorded, echo):
    with isac.RecordingWriter("echo") as writer:
        writer.write(echo[:100_123])
        writer.gap(50_000)
        writer.write(echo[150_123:])
    assert_truth(gr_isac(*MONOSTATIC, "--json").json, 2)


def test_an_integer_echo_beside_a_float_reference(gr_isac, recorded, echo):
    np.round(echo.view(np.float32) * 16384).astype("<i2").tofile("echo.dat")
    assert_truth(gr_isac(*MONOSTATIC[:-1], "echo.dat", "--sample-format", "ci16", "--json").json, 2)


def test_memory_does_not_grow_with_the_recording(gr_isac, sent):
    sent.tofile("long.cf32")
    os.truncate("long.cf32", size := 1 << 27)
    tracemalloc.start()
    assert gr_isac("radar", "--reference", "long.cf32", "long.cf32", "--json").status == 0
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < size / 4


@pytest.mark.parametrize(
    ("options", "text"),
    [
        (["--csv", "tx.sigmf-meta"], "also an input"),
        (["--csv", "no/d.csv"], "does not exist"),
        (["--csv", "d.csv", "--plot", "map.doc"], "must end in .png"),
        (["--csv", "a.png", "--plot", "a.png"], "its own file"),
        (["--csv", "d.csv", "--plot", "/proc/map.png"], "/proc/map.png"),
        (["--pfa", "0"], "pfa is 0"),
        (["--reference", "nothing"], "does not exist"),
    ],
)
def test_bad_arguments_leave_nothing_behind(gr_isac, recorded, options, text):
    before = set(Path().iterdir())
    outcome = gr_isac(*MONOSTATIC, *options)
    assert (outcome.status, outcome.stdout, set(Path().iterdir())) == (2, "", before)
    assert text in outcome.stderr


@pytest.mark.parametrize("reference", [[], ["--reference", "x.cf32"]])
def test_silence_exits_1_with_its_outputs(gr_isac, reference):
    np.zeros(50_000, np.complex64).tofile("x.cf32")
    outcome = gr_isac("radar", "x.cf32", *reference, "--json", "--csv", "d.csv", "--plot", "p.svg")
    assert (outcome.status, outcome.json["detections"], outcome.json["cells_tested"]) == (1, [], 0)
    assert "note:" in outcome.stderr
    assert Path("d.csv").read_text().count("\n") == 1
    assert "<svg" in Path("p.svg").read_text()


@pytest.mark.parametrize("ppm", [-20, 20])
@pytest.mark.parametrize("loss", ["none", "silence", "overflow"])
def test_bistatic_with_clocks_of_its_own(gr_isac, sent, ppm, loss):
    delay, scene = 300_000.4, isac.Scene(TARGETS, bistatic=True, noise_db=-22)
    channel = isac.Channel(
        PROFILE, None, ppm * 5400, ppm, delay, -17, scene=scene, phase_rad=2.0, tail_samples=300
    )
    heard = channel(sent)
    lost = np.s_[round(delay) + 5 * FRAME + 200 : round(delay) + 6 * FRAME - 200]
    if loss == "silence":
        heard[lost] = 0
    save("rx", np.delete(heard, lost) if loss == "overflow" else heard)
    outcome = gr_isac("radar", "rx", "--pfa", "1e-9", "--json")
    assert outcome.status == outcome.json["frames_lost"] == (loss != "none")
    assert_truth(outcome.json, 2, start_s=delay / PROFILE.sample_rate)
    # The second interval holds the rest of the symbols only if the lost ones kept their place.
    middle = delay + (512 * PROFILE.grid.symbol_length + len(sent)) / 2
    time_s = outcome.json["detections"][-1]["time_s"]
    assert time_s == pytest.approx(middle / PROFILE.sample_rate, abs=2e-5)
