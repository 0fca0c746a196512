import contextlib
import importlib.util
import time

import numpy as np
import pmt
import pytest
from flowgraphs import compile_example
from gnuradio import blocks, isac
from gnuradio.isac.gui.stokes_view import stokes_sink

pytestmark = pytest.mark.usefixtures("application")


def flowgraph(name, folder):
    spec = importlib.util.spec_from_file_location(name, compile_example(name, folder))
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return getattr(module, name)


def run_until(top, condition):
    deadline = time.monotonic() + 60
    with contextlib.ExitStack() as stack:
        top.start()
        stack.callback(top.wait)
        stack.callback(top.stop)
        while not condition():
            assert time.monotonic() < deadline
            time.sleep(0.02)
            top.view.refresh()


def distances_to_the_marks(view):
    points, marks = (np.array(item.getData()).T for item in (view.near_points, view._marks))
    return np.linalg.norm(points[:, None] - marks, axis=-1).min(axis=1)


def test_the_loopback_shows_its_constellation_and_channel(tmp_path):
    top = flowgraph("apfbm_loopback", tmp_path)()
    run_until(top, lambda: top.view.drawn >= 4)
    view = top.view.widget
    assert np.median(distances_to_the_marks(view)) < 0.12
    truth = isac.Channel("apfbm", multipath="tgn-c", seed=3).frequency_response()
    assert np.std(view.gain_curves[0].getData()[1] - 20 * np.log10(np.abs(truth))) < 0.5


def test_the_sink_survives_wrong_messages_and_keeps_only_the_newest():
    sink = stokes_sink()
    for message in (pmt.PMT_T, pmt.cons(pmt.PMT_NIL, pmt.init_c32vector(3, [1, 2, 3]))):
        sink._keep_channel(message)
        sink._keep_symbols(message)
        sink.refresh()
    for gain in (1, 10):
        sink._keep_channel(pmt.cons(pmt.PMT_NIL, pmt.init_c32vector(896, [gain] * 896)))
    sink.refresh()
    assert sink.drawn == 1
    assert sink.widget.gain_curves[0].getData()[1] == pytest.approx(20)


def test_two_virtual_x410s_share_no_clock(tmp_path):
    link, log = flowgraph("usrp_apfbm_link", tmp_path), blocks.message_debug()
    # The receiving radio hears its own distant transmitter, whose clock is 20 ppm off.
    with isac.virtual_usrp("profile=apfbm,clock_ppm=20,multipath=tgn-c,snr_db=25"):
        top = link(tx_address="serial=A", rx_address="serial=B")
    top.msg_connect(top.receiver, "stats", log, "store")
    run_until(top, lambda: top.view.drawn >= 4 and top.receiver.frames_ok() >= 4)
    assert top.receiver.frames_bad() <= 1
    assert pmt.to_python(log.get_message(1))["clock_ppm"] == pytest.approx(20, abs=1)
    assert np.median(distances_to_the_marks(top.view.widget)) < 0.15


def test_the_x410_link_hears_its_own_frames_in_a_rehearsal(tmp_path):
    address, data = "virtual:x410,scene=none,multipath=tgn-c", blocks.vector_sink_b()
    link = flowgraph("usrp_apfbm_link", tmp_path)
    with isac.virtual_usrp():
        top = link(tx_address=address, rx_address=address)
    top.connect(top.receiver, data)
    run_until(top, lambda: len(data.data()) > 1000)
    assert b"APFBM over the air\n" * 20 in bytes(data.data())


def test_the_sink_draws_the_csi_at_the_frequencies_of_any_grid():
    keys = {"ofdm.subcarriers": 301, "ofdm.centre_subcarrier": 100, "ofdm.use_dc": True}
    profile = isac.Profile.load("apfbm", keys | {"ofdm.empty_subcarriers": list(range(20, 60))})
    used, view = np.r_[-50:20, 60:251], (sink := stokes_sink(profile)).widget
    sink._keep_channel(pmt.cons(pmt.PMT_NIL, pmt.init_c32vector(261, list(np.exp(0.3j * used)))))
    sink.refresh()
    megahertz, phases = view.phase_curves[0].getData()
    assert megahertz == pytest.approx(0.06 * used)
    assert phases == pytest.approx(0, abs=1e-3)
