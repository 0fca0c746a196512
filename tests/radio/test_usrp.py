"""Rates, set-up, calibration files, and the virtual USRP beside gr-uhd's own classes."""

import inspect
import json
import re
import shutil
import subprocess
import sys

import numpy as np
import pmt
import pytest
from flowgraphs import ROOT, run
from gnuradio import blocks, gr, isac, uhd
from gnuradio.isac.radio import _virtual_blocks, calibration, usrp

SAMPLE = ROOT / "tests" / "samples" / "calibration-1.json"
PAIRS = [
    (_virtual_blocks.VirtualSource, uhd.usrp_source),
    (_virtual_blocks.VirtualSink, uhd.usrp_sink),
]


@pytest.mark.parametrize(
    ("model", "rate", "clock"),
    [
        ("x310", 200e6, 200e6),
        ("x310", 25e6, 200e6),
        ("x310", 61.44e6, 184.32e6),
        ("x310", 30.72e6, 184.32e6),
        ("X410", 61.44e6, 245.76e6),
        ("x410", 50e6, 250e6),
    ],
)
def test_master_clock(model, rate, clock):
    assert isac.usrp_arguments(model, rate).endswith(f",master_clock_rate={clock:.0f}")


def test_an_unreachable_rate_names_its_neighbours():
    with pytest.raises(ValueError, match=r"use 25M or 30\.72M"):
        isac.usrp_arguments("x310", 30e6)


def overloads(function):
    """Each overload's parameters as (name, type, has a default), from pybind11's docstring."""
    lines = re.findall(r"^(?:\d\. )?\w+\(self: [\w.]+(.*)\) -> ", function.__doc__, re.MULTILINE)
    found = [re.findall(r", (\w+): ([\w.:]+)( = )?", line) for line in lines]
    return [[(name, kind.split(".")[-1], bool(d)) for name, kind, d in one] for one in found]


def radio_methods(cls):
    return [
        name for name in dir(cls) if name.startswith(("set_", "get_")) and name != "set_msg_handler"
    ]


def test_the_virtual_methods_have_the_real_parameters():
    driver = _virtual_blocks.VirtualDriver
    for ours, real in PAIRS:
        pairs = [(getattr(ours, name), getattr(real, name)) for name in radio_methods(ours)]
        assert len(pairs) > 25
        for mine, theirs in [*pairs, (getattr(driver, real.__name__), real.__init__)]:
            parameters = list(inspect.signature(mine).parameters.values())[1:]
            shape = [(p.name, p.default is not p.empty) for p in parameters]
            assert any(
                shape == [(name, default) for name, _, default in one[: len(shape)]]
                and all(default for _, _, default in one[len(shape) :])
                for one in overloads(theirs)
            ), mine


def test_our_calls_fit_the_real_signatures(monkeypatch):
    """The path for real devices, with UHD's own value types, and only the two blocks replaced."""
    kinds = {"float": (int, float), "int": int, "str": str, "bool": bool}
    kinds |= {name: getattr(uhd.uhd_python, name) for name in ("time_spec_t", "tune_request_t")}
    called = set()

    def checked(name, method, real):
        def call(self, *args):
            called.add(name)
            assert any(
                all(default for _, _, default in one[len(args) :])
                and len(args) <= len(one)
                and all(isinstance(a, kinds.get(p[1], ())) for a, p in zip(args, one, strict=False))
                for one in overloads(getattr(real, name))
            ), (name, args)
            result = method(self, *args)
            return uhd.time_spec(result.get_real_secs()) if name == "get_time_now" else result

        return call

    for ours, real in PAIRS:
        for name in radio_methods(ours):
            monkeypatch.setattr(ours, name, checked(name, getattr(ours, name), real))
    ends = usrp.FrontEnd("TX/RX", 1, 3), usrp.FrontEnd("RX2", 1)
    settings = usrp.UsrpSettings(
        "type=x4xx,addr=192.0.2.1", *ends, "B:0 B:1", "external", 40e6, 24e9
    )
    with isac.virtual_usrp(), monkeypatch.context() as patch:
        patch.setattr(usrp, "_gr_uhd", lambda: uhd)
        radio = usrp.open_usrp(settings, isac.Profile.load("qpsk", {"frequency": 28e9}))
    isac.start_together(radio.source, radio.sink, isac.echo_aligner(history=1024))
    assert radio.describe() == (
        "X410 VIRTUAL at 61.44MS/s, clock 245.76MHz, tuned to 4000MHz, "
        "tx B:1 TX/RX0 gain 3 dB, rx B:1 RX1 gain 30 dB"
    )
    assert {"set_start_time", "set_center_freq", "set_clock_source", "set_recv_timeout"} <= called
    assert uhd.usrp_source is PAIRS[0][1]


def test_gr_uhd_is_not_imported_for_the_virtual_radio():
    code = (
        "import sys; from gnuradio.isac.cli import main;"
        "main(['rx', '--usrp', 'virtual:x410', '--duration', '1e-4', '/dev/null']);"
        "sys.exit('gnuradio.uhd' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True).returncode == 0


def test_a_flowgraph_with_no_address_does_not_start():
    with pytest.raises(SystemExit, match="no default radio"):
        isac.select_usrp("")


def loop(arguments, samples, tags=(), timed=True):
    """What a virtual X310 with a plain cable hears of some samples."""
    plain = "scene=none,snr_db=100,dc=0,iq_gain_db=0,iq_phase_deg=0,level_db=0,delay_samples=10,"
    with isac.virtual_usrp(plain + arguments):
        stream = uhd.stream_args(cpu_format="fc32", channels=[0])
        source, sink = uhd.usrp_source("type=x300", stream), uhd.usrp_sink("type=x300", stream)
    source.set_gain(16)
    now = source.get_time_now() + uhd.time_spec(0.5)
    for block in (source, sink):
        block.set_samp_rate(24e6)
        if timed:
            block.set_start_time(now)
    assert source.get_samp_rate() == 25e6
    top, heard, monitor = gr.top_block(), blocks.vector_sink_c(), isac.usrp_monitor("gpas", "tx")
    tagged = [
        gr.python_to_tag({"offset": offset, "key": pmt.intern("tx_time"), "value": value})
        for offset, seconds in tags
        for value in [
            pmt.make_tuple(
                pmt.from_uint64(now.get_full_secs()), pmt.from_double(now.get_frac_secs() + seconds)
            )
        ]
    ]
    top.connect(blocks.vector_source_c(samples.tolist(), tags=tagged), sink)
    top.connect(source, blocks.head(8, 200_000), heard)
    top.connect(source, monitor)
    top.msg_connect(sink, "async_msgs", monitor, "async_msgs")
    run(top)
    return np.array(heard.data()), heard.tags(), monitor.counts()


def pulses(*positions):
    samples = np.zeros(20000, np.complex64)
    samples[list(positions)] = 0.5
    return samples


def test_samples_come_back_late_in_16_bits_with_tags():
    heard, tags, _ = loop("", pulses(100, 9000), tags=[(5000, 6000 / 25e6)])
    assert np.flatnonzero(abs(heard) > 0.1).tolist() == [110, 10010]
    np.testing.assert_allclose(heard.real * 32767, np.rint(heard.real * 32767), atol=0.01)
    assert sorted(str(tag.key) for tag in tags) == ["rx_freq", "rx_rate", "rx_time"]


@pytest.mark.parametrize(("timed", "spacing"), [(True, 8900), (False, 9900)])
def test_after_an_underflow_only_a_timed_stream_keeps_its_place(timed, spacing):
    # With this seed an untimed source starts before the sink, and so hears the first pulse.
    heard, _, counts = loop(
        "underflow_at=1e-4,gap_s=39.99e-6,seed=2", pulses(100, 9000), timed=timed
    )
    strong = np.flatnonzero(abs(heard) > 0.3 * abs(heard).max())
    assert strong[-1] - strong[0] == pytest.approx(spacing, abs=2)
    assert (counts["underflows"], counts["late_packets"]) == (1, timed)


def test_untimed_starts_do_not_depend_on_which_thread_is_first():
    def start_ticks(*order):
        with isac.virtual_usrp("seed=2"):
            stream = uhd.stream_args(cpu_format="fc32", channels=[0])
            ends = uhd.usrp_source("type=x300", stream), uhd.usrp_sink("type=x300", stream)
        for index in order:
            ends[index].start()
        return [end._tuning.start_tick for end in ends]

    source, sink = start_ticks(0, 1)
    assert source < sink
    assert start_ticks(1, 0) == [source, sink]


def test_the_first_path_is_timed_though_a_wall_is_stronger():
    sent = np.tile(calibration.sounding(0.2), 5)
    channel = isac.Channel(snr_db=10, delay_samples=57.37, multipath={0: 0.3, 12.2: 1}, dc=0.3)
    heard = channel(sent)[calibration.PERIOD : len(sent)]
    path = calibration.first_path(sent[calibration.PERIOD :], heard)
    assert path.delay_samples == pytest.approx(57.37, abs=0.02)
    assert calibration.first_path(sent, isac.Channel(snr_db=10)(0 * sent)) is None


def test_the_stored_sample_is_found_by_address_and_rate(capsys):
    entry = calibration.Calibration.load(SAMPLE)
    assert entry.path.name == "x310-31a5f0c-txa0-rxa0-200000000-25000000.json"
    entry.path.parent.mkdir(parents=True)
    shutil.copy(SAMPLE, entry.path)
    assert isac.stored_delay("type=x300, addr=192.0.2.1", 25e6) == 49.675
    assert not capsys.readouterr().err
    assert (
        isac.stored_delay("addr=192.0.2.1", 50e6) == isac.stored_delay("addr=192.0.2.2", 25e6) == 0
    )
    assert "gr_isac calibrate" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("change", "words"),
    [({"format": 2}, "upgrade"), ({"delay_samples": "x"}, "calibrate again"), (None, "delete it")],
)
def test_a_bad_calibration_is_refused(tmp_path, change, words):
    path = tmp_path / "bad.json"
    path.write_text(json.dumps(json.loads(SAMPLE.read_text()) | change) if change else "{")
    with pytest.raises(ValueError, match=words):
        calibration.Calibration.load(path)
