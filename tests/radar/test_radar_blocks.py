import csv
import gc
import json

import numpy as np
import pmt
import pytest
from flowgraphs import run
from gnuradio import blocks, gr, isac

PROFILE = isac.Profile.load("gpas", {"radar.symbols": 140, "radar.pfa": 1e-9})
DATA = np.random.default_rng(1).bytes(100_000)
TARGETS = (isac.Target(60, 25, -25), isac.Target(150, -50, -33))


@pytest.fixture(scope="module")
def sent():
    return isac.Transmitter(PROFILE)(DATA)


def source(samples, path):
    samples.tofile(path)
    return blocks.file_source(gr.sizeof_gr_complex, str(path))


def monostatic(sent, tmp_path, **options):
    echo = isac.Channel(PROFILE, scene=isac.Scene(TARGETS, leakage_db=0, noise_db=-30))(sent)
    top, store = gr.top_block(), blocks.message_debug()
    radar = isac.ofdm_radar(PROFILE, **options)
    for port, samples in enumerate((sent, echo)):
        top.connect(source(samples, tmp_path / f"{port}.cf32"), (radar, port))
    top.msg_connect(radar, "detections", store, "store")
    run(top)
    return radar, [store.get_message(n) for n in range(store.num_messages())]


def test_every_run_of_a_flowgraph_gives_its_own_detections(sent):
    top, store = gr.top_block(), blocks.message_debug()
    samples, radar = blocks.vector_source_c(sent[:20_000].tolist()), isac.ofdm_radar(PROFILE)
    for port in (0, 1):
        top.connect(samples, (radar, port))
    top.msg_connect(radar, "detections", store, "store")
    for runs in range(1, 31):
        run(top)
        samples.rewind()
        assert store.num_messages() == runs


def check_rows(rows):
    assert [(int(r["interval"]), int(r["track"]), int(r["hits"])) for r in rows] == [
        (interval, track, interval + 1) for interval in range(3) for track in (1, 2)
    ]
    for row in rows:
        target = TARGETS[int(row["track"]) - 1]
        moved = target.range_m + target.velocity_mps * float(row["time_s"])
        assert float(row["range_m"]) == pytest.approx(moved, abs=0.5)
        assert float(row["velocity_mps"]) == pytest.approx(target.velocity_mps, abs=2)
        assert float(row["power_db"]) == pytest.approx(target.level_db, abs=1)


def test_monostatic_block_tracks_to_the_last_interval(sent, tmp_path):
    log = tmp_path / "log.csv"
    log.write_text("an older log\n")
    radar, messages = monostatic(sent, tmp_path, output=log)
    check_rows(list(csv.DictReader(log.read_text().splitlines())))
    assert [isac.Interval.from_pdu(m).index for m in messages] == [0, 1, 2]
    fields = pmt.to_python(pmt.car(messages[-1]))
    assert (list(fields["track"]), list(fields["hits"]), radar.error()) == ([1, 2], [3, 3], "")


def test_bistatic_block_senses_and_delivers_the_data(sent, tmp_path):
    scene = isac.Scene(TARGETS, bistatic=True, noise_db=-22)
    channel = isac.Channel(PROFILE, None, -108e3, -20, 345.6, scene=scene, tail_samples=500)
    top, sink = gr.top_block(), blocks.vector_sink_b()
    radar = isac.ofdm_bistatic_radar(PROFILE, data=True, output=tmp_path / "log.jsonl")
    top.connect(source(channel(sent), tmp_path / "y.cf32"), radar, sink)
    # The flowgraph alone must keep the block working.
    del radar
    gc.collect()
    run(top)
    assert bytes(sink.data()) == DATA
    check_rows([json.loads(line) for line in (tmp_path / "log.jsonl").read_text().splitlines()])


def test_a_full_disk_stops_the_log_but_not_the_radar(sent, tmp_path):
    (tmp_path / "log.jsonl").symlink_to("/dev/full")
    radar, messages = monostatic(sent, tmp_path, output=tmp_path / "log.jsonl")
    assert len(messages) == 3
    assert "No space left" in radar.error()


@pytest.mark.parametrize(("name", "text"), [("log.txt", ".csv or .jsonl"), ("no/l.csv", "folder")])
def test_bad_logs_are_refused(tmp_path, name, text):
    with pytest.raises(ValueError, match=text):
        isac.ofdm_radar(output=tmp_path / name)


def test_a_log_is_kept_until_the_flowgraph_runs(tmp_path):
    (log := tmp_path / "log.csv").write_text("kept")
    isac.ofdm_bistatic_radar(output=log)
    assert log.read_text() == "kept"
