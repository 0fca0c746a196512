"""Several antennas in the radar's blocks, its command and its files."""

import csv
import json
import math
from pathlib import Path

import numpy as np
import pytest
from flowgraphs import ROOT, run
from gnuradio import blocks, gr, isac
from matplotlib.image import imread
from radar.echoes import arriving, echo, frames, noise, profile

LINK = profile(name="qpsk", symbols=70, pfa=1e-9).with_antennas(4)
TARGETS = [((60, 80, -25), -30), ((150, -50, -33), 20)]
GEOMETRY = {"radar.baseline_m": 40, "radar.transmitter_angle_deg": 70}
MONOSTATIC = "radar", "--reference", "tx", "echo"


@pytest.fixture(scope="module")
def signals():
    """As a bistatic scene, the leakage is the direct path, and each path is twice the range."""
    rng = np.random.default_rng(1)
    sent = np.append(frames(rng, LINK, 3 * LINK.layout.symbols), np.zeros(500, np.complex64))
    paths = [((0, 0, 0), 70), *TARGETS]
    heard = arriving(LINK, [(echo(LINK, sent, [path]), angle) for path, angle in paths])
    return sent[:-500], heard + noise(rng, heard.shape, -25)


def save(name, samples, link=LINK):
    channels = len(np.atleast_2d(samples))
    with isac.RecordingWriter(
        name, link.sample_rate, link.frequency, link, channels=channels
    ) as to:
        to.write(samples)


def check_places(rows, bistatic=False):
    assert len(rows) >= 2
    transmitter = 40 * bistatic * np.exp(1j * math.radians(90 - 70))
    for row in rows:
        (range_m, _, _), angle_deg = TARGETS[int(row["track"]) - 1]
        place = complex(float(row["x_m"]), float(row["y_m"]))
        assert float(row["angle_deg"]) == pytest.approx(angle_deg, abs=1)
        assert 90 - np.angle(place, deg=True) == pytest.approx(angle_deg, abs=1)
        path_m = abs(place) + abs(place - transmitter) - abs(transmitter)
        assert path_m == pytest.approx(2 * range_m, abs=1)
        assert abs(complex(float(row["track_x_m"]), float(row["track_y_m"])) - place) < 3


@pytest.mark.parametrize("bistatic", [False, True])
def test_the_blocks_have_an_input_for_each_antenna(signals, tmp_path, bistatic):
    sent, heard = signals[0], signals[1].copy()
    heard[1] = 0
    link, log = isac.Profile.load(LINK, GEOMETRY), tmp_path / "log.jsonl"
    radar = (isac.ofdm_bistatic_radar if bistatic else isac.ofdm_radar)(link, output=log, threads=2)
    top, store = gr.top_block(), blocks.message_debug()
    for port, samples in enumerate([*heard] if bistatic else [sent, *heard]):
        samples.tofile(path := tmp_path / f"{port}.cf32")
        top.connect(blocks.file_source(gr.sizeof_gr_complex, str(path)), (radar, port))
    top.msg_connect(radar, "detections", store, "store")
    run(top)
    check_places([json.loads(line) for line in log.read_text().splitlines()], bistatic)

    first = isac.Interval.from_pdu(store.get_message(0))
    if bistatic:
        expected = isac.BistaticRadar(link)(heard)[0]
    else:
        expected = isac.Radar(link).process(sent, heard[:, : len(sent)])[0]
    assert (first.antennas, first.dead_antennas, first.why_no_angles) == (4, (1,), "")
    assert first.leakage == pytest.approx(expected.leakage, abs=1e-5)
    for found, other in zip(first.detections, expected.detections, strict=True):
        for name, value in vars(other).items():
            assert getattr(found, name) == pytest.approx(value, abs=1e-3)


def test_the_command_takes_the_antennas_from_the_recording(gr_isac, signals):
    save("tx", signals[0], LINK.with_antennas(1))
    save("echo", signals[1][:, :-500])
    outcome = gr_isac(
        *MONOSTATIC, "--json", "--csv", "d.csv", "--birds-eye", "a.png", "--threads", "2"
    )
    assert (outcome.status, outcome.stderr) == (0, "")
    assert (outcome.json["antennas"], outcome.json["dead_antennas"]) == (4, [])
    check_places(outcome.json["detections"])
    check_places(list(csv.DictReader(Path("d.csv").read_text().splitlines())))
    assert imread("a.png")[..., :3].std() > 0.02
    header, first, *_ = gr_isac(*MONOSTATIC).stdout.splitlines()
    assert (header[-5:], len(header)) == ("y (m)", len(first))
    assert float(first.split()[-3]) == pytest.approx(-30, abs=1)

    samples = ROOT / "tests" / "samples"
    columns = (samples / "detections-2.csv").read_text().splitlines()[0]
    assert Path("d.csv").read_text().startswith(columns)
    assert columns.startswith((samples / "detections-1.csv").read_text().splitlines()[0])
    assert outcome.json["format"] == 2

    alone = gr_isac(*MONOSTATIC, "--recording-channel", "2", "--birds-eye", "b.png")
    assert (alone.status, Path("b.png").exists()) == (2, False)
    assert "one antenna" in alone.stderr


def test_the_command_names_a_dead_antenna_and_says_why_there_are_no_angles(gr_isac, signals):
    heard = signals[1][:, :-500].copy()
    heard[0] = noise(np.random.default_rng(2), heard.shape[1], -25)
    save("tx", signals[0])
    save("echo", heard, isac.Profile.load(LINK, {"radar.calibrated": False}))
    outcome = gr_isac(*MONOSTATIC, "--json", "--csv", "d.csv")
    assert outcome.stderr.count("antenna 0 is") == outcome.stderr.count("gr_isac calibrate") == 1
    result = outcome.json
    assert (outcome.status, result["alignment"]["status"], result["dead_antennas"]) == (
        0,
        "ok",
        [0],
    )
    assert result["intervals_without_angles"] == result["intervals"]
    assert {row["angle_deg"] for row in result["detections"]} == {None}
    assert {row["x_m"] for row in csv.DictReader(Path("d.csv").read_text().splitlines())} == {""}
    assert gr_isac(*MONOSTATIC).stdout.splitlines()[1].split()[-3:] == ["-"] * 3


def test_the_bistatic_command_needs_the_transmitters_place_for_positions(gr_isac, signals):
    save("echo", signals[1])
    outcome = gr_isac("radar", "echo", "--json")
    assert "radar.baseline_m" in outcome.stderr
    assert outcome.json["detections"][0]["x_m"] is None
    keys = [word for key, value in GEOMETRY.items() for word in ("--set", f"{key}={value}")]
    outcome = gr_isac("radar", "echo", "--json", *keys)
    assert (outcome.status, outcome.stderr) == (0, "")
    check_places(outcome.json["detections"], True)
