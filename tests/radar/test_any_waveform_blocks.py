import numpy as np
import pmt
import pytest
from flowgraphs import run
from gnuradio import blocks, gr, isac
from gnuradio.isac.radar import Interval, Radar, ofdm_radar_cfar_sink
from gnuradio.isac.radar.complex_maps import ComplexMaps
from radar.echoes import arriving, noise
from radar.test_any_waveform import COUNT, LENGTH, SYMBOLS, TARGET, assert_finds, link, scene


def stream(sink, sent, heard, ports, tags=()):
    top = gr.top_block()
    for port, data in enumerate([sent, *np.atleast_2d(heard)]):
        top.connect(blocks.vector_source_c(data.tolist(), False, 1, tags), (sink, port))
    stores = [blocks.message_debug() for _ in ports]
    for port, store in zip(ports, stores, strict=True):
        top.msg_connect(sink, port, store, "store")
    run(top)
    return [[store.get_message(i) for i in range(store.num_messages())] for store in stores]


def test_the_block_sends_what_the_class_returns():
    settings = link().with_antennas(2)
    sent, heard = scene(count=COUNT + 30 * LENGTH, delay=300)
    heard = arriving(settings, [(heard, 25)])
    heard += noise(np.random.default_rng(2), heard.shape, -35)
    radar = Radar(settings, maps=True, csi=True, complex_maps=True)
    expected = radar.process(sent, heard) + radar.flush()
    ports = "detections", "map", "csi", "complex_maps"
    found, maps, csi, complex_maps = stream(isac.ofdm_radar(settings), sent, heard, ports)
    assert len(found) == len(complex_maps) == len(expected) == 2
    for interval, wanted in zip(map(Interval.from_pdu, found), expected, strict=True):
        assert (interval.index, interval.time_s) == (wanted.index, wanted.time_s)
        np.testing.assert_allclose(interval.detections, wanted.detections, rtol=1e-6)
        assert interval.detections[0].angle_deg == wanted.detections[0].angle_deg
        assert interval.leakage == wanted.leakage
    np.testing.assert_array_equal(Interval.from_pdu(maps[-1]).map.power, expected[-1].map.power)
    np.testing.assert_array_equal(
        ComplexMaps.from_pdu(complex_maps[0]).values, expected[0].complex_maps.values
    )
    np.testing.assert_array_equal(
        isac.Csi.joined([isac.Csi.from_pdu(each) for each in csi]).values,
        isac.Csi.joined([each.csi for each in expected]).values,
    )


def test_a_tag_marks_a_gap():
    sent, heard = scene(count=SYMBOLS * LENGTH)
    tag = gr.tag_t()
    tag.offset, tag.key = len(sent), pmt.intern("radar_gap")
    tag.value = pmt.from_uint64(4 * len(sent))
    sink = ofdm_radar_cfar_sink(link(find_delay=False))
    (found,) = stream(sink, np.tile(sent, 2), np.tile(heard, 2), ["detections"], [tag])
    intervals = [Interval.from_pdu(message) for message in found]
    assert [interval.index for interval in intervals] == [0, 5]
    assert_finds(intervals[1], [TARGET])


@pytest.mark.parametrize("wrong", [{"pfa": 2}, {"map_rate_hz": 0}, {"threads": 0}])
def test_bad_arguments_are_refused(wrong):
    with pytest.raises(ValueError, match=next(iter(wrong))):
        ofdm_radar_cfar_sink(link(), **wrong)
