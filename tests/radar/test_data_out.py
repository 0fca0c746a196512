"""CSI and complex maps out of the radar."""

import numpy as np
import pytest
from flowgraphs import run
from gnuradio import blocks, gr, isac
from gnuradio.isac import ComplexMaps, Csi, Radar
from radar.echoes import SMALL, C, echo_rows, profile, qam_rows

TARGETS = (isac.Target(20, 9, -10, angle_deg=20), isac.Target(41, 0, -6, angle_deg=-35))
SCENE = isac.Scene(TARGETS, leakage_db=-3)


def link_with(**overrides):
    return profile(SMALL | {key.replace("__", "."): value for key, value in overrides.items()})


def sent_by(link, frames=4):
    transmitter = isac.Transmitter(link)
    return transmitter(np.random.default_rng(1).bytes(frames * transmitter.capacity))


def csi_of(intervals):
    return Csi.joined([interval.csi for interval in intervals])


def error_db(values, truth):
    return 10 * np.log10(np.mean(abs(values - truth) ** 2) / np.mean(abs(truth) ** 2))


def paths(link, csi, legs=2):
    """The channel of TARGETS, in closed form."""
    hertz, total = csi.carrier_hz + csi.frequency_hz, 0
    for target in TARGETS:
        nearer = link.antenna_positions_m[:, 0] * np.sin(np.radians(target.angle_deg))
        length = legs * (target.range_m + target.velocity_mps * csi.time_s)[:, None] - nearer
        total += 10 ** (target.level_db / 20) * np.exp(-2j * np.pi * length[..., None] * hertz / C)
    return total


@pytest.mark.parametrize(
    ("antennas", "symbols", "step", "delay"), [(1, 1, 1, 0), (2, 5, 3, 0), (1, 3, 1, 7.4)]
)
def test_the_csi_is_the_simulators_response(antennas, symbols, step, delay):
    link = link_with(
        array__antennas=antennas,
        csi__symbols=symbols,
        csi__subcarrier_step=step,
        radar__delay_samples=delay,
    )
    sent, radar = sent_by(link), Radar(link, csi=True)
    echo = isac.Channel(link, scene=isac.Scene(TARGETS), delay_samples=delay)(sent)
    csi = csi_of(radar.process(sent, echo[..., : len(sent)]) + radar.flush())
    spacing_hz = link.sample_rate / link.grid.fft_size
    assert csi.frequency_hz == pytest.approx(link.grid.frequencies[::step] * spacing_hz)
    assert len(csi.time_s) == pytest.approx(len(sent) / link.grid.symbol_length / symbols, abs=1)
    assert error_db(csi.values, paths(link, csi)) < -40


def test_rows_are_weighed_by_the_references_power_and_missing_ones_left_out():
    link, rng = link_with(csi__symbols=4), np.random.default_rng(2)
    sent, heard = qam_rows(rng, link, 70), qam_rows(rng, link, 70)
    sent[8:13] = 0
    radar = Radar(link, csi=True)
    early = radar.process_symbols(sent[:6], heard[:6]), radar.take_csi()
    intervals = radar.process_symbols(sent[6:], heard[6:]) + radar.flush()
    assert (early[0], len(early[1].time_s)) == ([], 1)
    csi = Csi.joined([early[1], csi_of(intervals)])
    starts = [start for start in range(0, 70, 4) if start != 8]
    cross, energy = (np.add.reduceat(y * sent.conj(), starts) for y in (heard, sent))
    assert csi.values[:, 0] == pytest.approx(cross / energy, abs=1e-4)
    symbol_s = link.grid.symbol_length / link.sample_rate
    assert csi.time_s[[0, 2, -1]] / symbol_s == pytest.approx([2, 14.5, 69])


def test_the_csi_is_calibrated():
    link = link_with(
        array__antennas=2, radar__channel_gain_db=[0, 6], radar__channel_phase_deg=[0, 90]
    )
    sent, radar = qam_rows(np.random.default_rng(3), link, 64), Radar(link, csi=True)
    (interval,) = radar.process_symbols(sent, [sent / 2, sent * 1j * 10**0.3 / 2])
    assert interval.csi.values == pytest.approx(np.full(interval.csi.values.shape, 0.5), abs=1e-5)


def test_bistatic_csi_has_the_true_size_and_counts_from_the_direct_path():
    link = link_with(csi__symbols=8)
    scene = isac.Scene([isac.Target(60, 9, -20)], bistatic=True, direct_db=-6, noise_db=-50)
    channel = isac.Channel(link, scene=scene, cfo_hz=9e3, delay_samples=900.3, tail_samples=500)
    intervals = isac.BistaticRadar(link, csi=True, complex_maps=True)(channel(sent_by(link)))
    csi = csi_of(intervals)
    assert csi.time_s[0] * link.sample_rate == pytest.approx(900 + 4 * 288, abs=20)
    assert intervals[0].complex_maps.time_s == intervals[0].time_s
    length = 60 + 9 * csi.time_s[:, None, None]
    echo = 0.1 * np.exp(-2j * np.pi * length * (csi.carrier_hz + csi.frequency_hz) / C)
    assert error_db(csi.values, 10 ** (-6 / 20) + echo) < -33


@pytest.mark.parametrize("settings", [{}, {"radar__interval_s": 2e-3, "radar__clean": False}])
def test_an_echo_on_a_cell_has_its_amplitude_in_the_complex_maps(settings):
    link = link_with(array__antennas=2, radar__blank_interference=False, **settings)
    radar = Radar(link, maps=True, complex_maps=True)
    target = radar.range_m[9], radar.velocity_mps[40], -10
    sent = qam_rows(np.random.default_rng(4), link, link._radar_rows.interval_symbols)
    heard = echo_rows(link, sent, [target])
    (interval,) = radar.process_symbols(sent, [heard, 1j * heard])
    values, time_s, range_m, velocity_mps = interval.complex_maps
    assert (time_s, range_m[9], velocity_mps[40]) == (interval.time_s, *target[:2])
    amplitude = 10**-0.5 * np.exp(-4j * np.pi * target[0] * link.frequency / C)
    assert values[:, 40, 9] == pytest.approx([amplitude, 1j * amplitude], rel=0.01)
    assert interval.detections[0].amplitude == pytest.approx(amplitude, rel=0.01)
    if not settings:
        assert pytest.approx(interval.map.power, rel=1e-3) == np.mean(abs(values) ** 2, axis=0).T


def test_nothing_is_gathered_unless_asked_for():
    link = link_with()
    sent, radar = qam_rows(np.random.default_rng(5), link, 70), Radar(link)
    (interval,) = radar.process_symbols(sent, sent)
    assert (interval.csi, interval.complex_maps, len(radar.take_csi().time_s)) == (None, None, 0)


@pytest.mark.parametrize("bistatic", [False, True])
def test_the_blocks_send_what_python_gives(bistatic):
    link = link_with(array__antennas=2, csi__symbols=3)
    sent = sent_by(link)
    scene = isac.Scene(TARGETS, bistatic=True, direct_db=6, noise_db=-40) if bistatic else SCENE
    echo = isac.Channel(link, scene=scene, tail_samples=500 * bistatic)(sent)
    if bistatic:
        block, inputs = isac.ofdm_bistatic_radar(link), echo
        intervals = isac.BistaticRadar(link, csi=True, complex_maps=True)(echo)
    else:
        block, inputs = isac.ofdm_radar(link), [sent, *echo[:, : len(sent)]]
        radar = Radar(link, csi=True, complex_maps=True)
        intervals = radar.process(sent, inputs[1:]) + radar.flush()
    top, stores = gr.top_block(), {port: blocks.message_debug() for port in ("csi", "complex_maps")}
    for port, samples in enumerate(inputs):
        top.connect(blocks.vector_source_c(samples.tolist()), (block, port))
    for port, store in stores.items():
        top.msg_connect(block, port, store, "store")
    run(top)
    rows, maps = ([s.get_message(n) for n in range(s.num_messages())] for s in stores.values())
    csi, expected = Csi.joined(list(map(Csi.from_pdu, rows))), csi_of(intervals)
    assert np.allclose(csi.values, expected.values, atol=1e-4)
    assert np.allclose(np.diff(csi.time_s), np.diff(expected.time_s), atol=1e-12)
    for message, interval in zip(maps, intervals, strict=True):
        assert np.allclose(
            ComplexMaps.from_pdu(message).values, interval.complex_maps.values, atol=1e-4
        )
    with pytest.raises(ValueError, match="no complex maps"):
        ComplexMaps.from_pdu(rows[0])
