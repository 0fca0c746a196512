"""The aligner and the monitor, on streams with hand-placed tags."""

import numpy as np
import pmt
import pytest
from flowgraphs import run, through
from gnuradio import blocks, gr, isac
from gnuradio.isac import _native

RATE = 61.44e6
EPOCH = 1_800_000_000


def time_tag(offset, instant):
    value = pmt.make_tuple(pmt.from_uint64(EPOCH), pmt.from_double(0.25 + instant / RATE))
    return gr.python_to_tag({"offset": offset, "key": pmt.intern("rx_time"), "value": value})


def tones(instants):
    return sum(0.2 * np.exp(2j * np.pi * f * instants) for f in (-0.41, 0.013, 0.37))


def heard(pieces):
    """A source of `tones` in runs of (first instant, count), tagged as gr-uhd does."""
    offsets = np.cumsum([0] + [count for _, count in pieces]).tolist()
    tags = [time_tag(offset, first) for offset, (first, _) in zip(offsets, pieces, strict=False)]
    samples = np.concatenate([tones(first + np.arange(count)) for first, count in pieces])
    return blocks.vector_source_c(samples.tolist(), tags=tags)


def align(pieces, chunk=4096, timed=True, length=20000):
    top, aligner = gr.top_block(), isac.echo_aligner(history=length)
    if timed:
        aligner.set_start_time(EPOCH, 0.25)
    sinks = [blocks.vector_sink_c(), blocks.vector_sink_c()]
    sources = [blocks.vector_source_c(tones(np.arange(length)).tolist()), heard(pieces)]
    for port in (0, 1):
        cutter = blocks.copy(gr.sizeof_gr_complex)
        cutter.set_max_noutput_items(chunk)
        top.connect(sources[port], cutter, (aligner, port))
        top.connect((aligner, port), sinks[port])
    run(top)
    return [np.array(sink.data()) for sink in sinks]


@pytest.mark.parametrize("chunk", [37, 4096])
def test_gaps_become_zeros_and_a_retune_changes_nothing(chunk):
    reference, echo = align([(100, 900), (1000, 500), (4000, 3000)], chunk)
    expected = tones(np.arange(7000))
    expected[:100] = expected[1500:4000] = 0
    np.testing.assert_allclose(reference, expected, atol=1e-6)
    np.testing.assert_allclose(echo, expected, atol=1e-6)


def test_an_echo_from_before_the_start_or_after_the_end_is_dropped():
    for stream in align([(-300, 30000)]):
        np.testing.assert_allclose(stream, tones(np.arange(20000)), atol=1e-6)


def test_with_no_start_time_the_first_echo_sample_is_the_start():
    reference, echo = align([(500, 1000), (2500, 1000)], timed=False)
    np.testing.assert_allclose(reference[2000:], tones(np.arange(2000, 3000)), atol=1e-6)
    np.testing.assert_allclose(echo[2000:], tones(np.arange(2500, 3500)), atol=1e-6)


@pytest.mark.parametrize("fraction", [1 / 3, 0.5, 7 / 8])
def test_an_echo_that_resumes_between_samples_is_interpolated(fraction):
    reference, echo = align([(0, 1000), (3000 + fraction, 5000), (9000, 1000)])
    assert len(echo) == 10000
    assert np.count_nonzero(reference[3000:8000]) > 4500
    assert reference[9000:].all()
    np.testing.assert_allclose(echo, reference, atol=5e-4)


def test_a_stalled_radar_never_holds_the_transmitter_up():
    """The echo comes only when all is sent, and the history holds just the end of it."""
    sent = blocks.vector_sink_c()

    class Late(gr.sync_block):
        def __init__(self):
            super().__init__("late", None, [np.complex64])

        def work(self, _, outputs):
            if len(sent.data()) < 60000:
                return 0
            outputs[0][:] = 1
            return len(outputs[0])

    top, aligner, late = gr.top_block(), isac.echo_aligner(history=2000), Late()
    source, echo = blocks.vector_source_c([1] * 60000), blocks.vector_sink_c()
    top.connect(source, sent)
    top.connect(source, aligner, blocks.null_sink(8))
    top.connect(late, (aligner, 1))
    top.connect((aligner, 1), echo)
    run(top)
    data = np.array(echo.data())
    assert len(data) == 60000
    assert data[-2000:].all()
    assert not data[:40000].any()


def test_a_long_gap_is_partly_a_tag():
    top, aligner, tags = gr.top_block(), isac.echo_aligner(history=1024), blocks.tag_debug(8, "")
    tags.set_display(False)
    tags.set_save_all(True)
    aligner.set_start_time(EPOCH - 1000, 0.25)
    top.connect(blocks.vector_source_c([1]), aligner, blocks.null_sink(8))
    top.connect(heard([(0, 10)]), (aligner, 1))
    top.connect((aligner, 1), tags)
    run(top)
    [tag] = tags.current_tags()
    assert (str(tag.key), pmt.to_uint64(tag.value)) == ("radar_gap", 1000 * RATE - 2**24)


def watch(source, direction):
    top, monitor = gr.top_block(), isac.usrp_monitor("gpas", direction)
    top.connect(source, monitor)
    run(top)
    return monitor


def test_the_monitor_tells_an_overflow_from_a_retune():
    monitor = watch(heard([(0, 1000), (1000, 500), (4000, 500), (4600, 10)]), "rx")
    expected = {"samples": 2010, "clipped_samples": 0, "overflows": 2, "lost_samples": 2600}
    assert monitor.counts() == expected
    assert monitor.level_dbfs() == pytest.approx(10 * np.log10(3 * 0.04), abs=0.05)
    assert [text.split(":")[0] for text in monitor.advice()] == ["overflow"]


def test_i_and_q_clip_separately():
    samples = [0.9 + 0.9j, 1, -1j, 2 + 2j, complex("nan"), 0] * 1001
    monitor = watch(blocks.vector_source_c(samples), "tx")
    assert monitor.counts()["clipped_samples"] == 4004
    assert "lower the profile's rms" in monitor.report()


@pytest.mark.parametrize("length", [0, 5000])
def test_padding(length):
    samples = np.arange(1, length + 1).astype(np.complex64)
    padded = through(_native.burst_padder(300), [samples], np.complex64, chunk=77)
    np.testing.assert_array_equal(padded, np.pad(samples, 300))
