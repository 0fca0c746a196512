import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest


def test_the_demo_delivers_the_file_and_finds_every_target(gr_isac):
    result = gr_isac("demo", "--json")
    assert (result.status, result.json["identical"], result.json["frames_ok"]) == (0, True, 97)
    assert result.json["snr_db"] == pytest.approx(16, abs=0.2)
    assert len(result.json["targets"]) == 4
    for pair in result.json["targets"]:
        for key, value in pair["truth"].items():
            assert pair["detection"][key] == pytest.approx(value, abs=0.5)
    assert Path("demo-output/demo.png").read_bytes().startswith(b"\x89PNG")


def test_a_bistatic_scene_gives_path_lengths(gr_isac):
    Path("in.bin").write_bytes(bytes(200_000))
    result = gr_isac("demo", "--scene", "demo-bistatic", "--input", "in.bin", "--json").json
    found = [pair["detection"] for pair in result["targets"]]
    assert [each["range_m"] for each in found] == pytest.approx([72, 156, 235], abs=0.7)
    assert [each["velocity_mps"] for each in found] == pytest.approx([26, -33, 39], abs=0.7)


@pytest.mark.parametrize(
    ("data", "snr_db", "status"), [(b"", 16, 0), (bytes(20_000), 3, 1)], ids=["empty", "noisy"]
)
def test_the_demo_takes_any_file_and_admits_a_loss(gr_isac, data, snr_db, status):
    Path("in.bin").write_bytes(data)
    result = gr_isac(
        "demo", "--input", "in.bin", "--out", "a/b", "--profile", "pas", "--snr", snr_db
    )
    assert result.status == status
    assert ("NOT identical" in result.stdout) == bool(status)
    assert (Path("a/b/received.bin").read_bytes() == data) != bool(status)


def test_the_demos_link_may_fade(gr_isac):
    Path("in.bin").write_bytes(bytes(20_000))
    options = ["--input", "in.bin", "--snr", 30, "--multipath", "tdl-a", "--delay-spread", "30ns"]
    assert gr_isac("demo", *options, "--speed", "1km/h").status == 0
    assert gr_isac("demo", *options, "--doppler", "100kHz").status == 1


def test_the_window_draws_and_ends_on_ctrl_c():
    program = """
import os, signal, sys
from PyQt5 import QtCore, QtWidgets
from gnuradio.isac.cli import main
application, timer = QtWidgets.QApplication([]), QtCore.QTimer()
def watch():
    if any(hasattr(w, "radar") and w.radar.drawn for w in application.topLevelWidgets()):
        print("drawn", flush=True)
        timer.stop()
timer.timeout.connect(watch)
timer.start(100)
sys.exit(main(["demo", "--gui"]))
"""
    with subprocess.Popen([sys.executable, "-c", program], stdout=subprocess.PIPE) as process:
        assert b"drawn\n" in iter(process.stdout.readline, b"")
        os.kill(process.pid, signal.SIGINT)
        assert process.wait(30) == 0


def test_info_gives_the_closed_forms(gr_isac):
    figures = gr_isac("info", "qam64", "--json", "--sample-rate", "30.72M", "--plot", "p.png").json
    assert figures["kurtosis"] == pytest.approx(29 / 21)
    assert figures["gmi"] == pytest.approx(3.169, abs=0.002)
    assert figures["bit_rate"] == pytest.approx((3 * 864 * 32 - 32) / (35 * 1152) * 30.72e6)
    assert figures["range_resolution_m"] == pytest.approx(299792458 / (2 * 896 * 30e3))
    assert Path("p.png").stat().st_size > 10_000


def test_info_on_constellations_and_on_nothing(gr_isac):
    assert "kurtosis 1.320" in gr_isac("info", "qam16").stdout
    assert "gpas" in gr_isac("info", "--json").json["profiles"]
    result = gr_isac("info", "qam46")
    assert result.status == 2
    assert "did you mean" in result.stderr
