import functools
import itertools
from collections import Counter

import numpy as np
import pytest
from gnuradio.isac.radar import Radar, RadarSettings
from hypothesis import given
from hypothesis import strategies as st
from radar.echoes import (
    PLAIN,
    SMALL,
    compare,
    echo,
    echo_rows,
    frequencies,
    modulate,
    noise,
    observe,
    profile,
    qam_rows,
)
from radar.experiments import CFAR_KINDS, WINDOWS

LINK = profile(SMALL)
LENGTH = LINK.grid.symbol_length
TARGETS = [(30.3, 200.0, -10), (55.1, -400.0, -30)]


@functools.cache
def scene(symbols, delay_samples=0.0):
    rng = np.random.default_rng(1)
    sent = modulate(LINK, qam_rows(rng, LINK, symbols))
    heard = echo(LINK, sent, TARGETS, delay_samples=delay_samples)
    return sent, heard + noise(rng, len(sent), -30)


@pytest.mark.parametrize("kind", ["matched", "reciprocal", "lmmse"])
def test_map_equals_its_formula(simd_target, kind):
    grid = {"ofdm.fft_size": 90, "ofdm.subcarriers": 74, "ofdm.pilot_spacing": 8}
    link = profile(grid, symbols=21, filter=kind, lmmse_snr_db=10, **PLAIN)
    rng = np.random.default_rng(2)
    rows = 3 * qam_rows(rng, link, 21)
    heard = echo_rows(link, rows, [(9.0, 900, 0)]) + noise(rng, rows.shape, -10)
    # The radar interpolates the empty DC subcarrier, which this makes zero.
    heard[:, 37 - 8 : 37 + 8] = 0
    picture = observe(link, rows, heard, maps=True).map

    energy = abs(rows) ** 2
    divisor = {"matched": 1, "reciprocal": energy, "lmmse": energy + energy.mean(1)[:, None] / 10}
    across = np.cos(np.pi * frequencies(link) / 75) ** 2
    along = np.sin(np.pi * (np.arange(21) + 0.5) / 21) ** 2
    gain = np.average(energy / divisor[kind], axis=1, weights=across)
    channel = heard * rows.conj() / divisor[kind] * np.outer(along / gain, across)
    unit = [
        echo_rows(link, np.ones_like(rows), [(r, v, 0)])
        for r, v in itertools.product(picture.range_m, picture.velocity_mps)
    ]
    expected = abs(np.tensordot(np.conj(unit), channel) / along.sum() / (across.sum() + 1)) ** 2
    np.testing.assert_allclose(picture.power.ravel(), expected, atol=1e-5)


@pytest.mark.parametrize("window", WINDOWS)
def test_a_lone_target_is_measured_exactly(simd_target, window):
    link = profile(SMALL, range_window=window, doppler_window=window)
    sent = modulate(link, qam_rows(np.random.default_rng(3), link, 64))
    (found,) = observe(link, sent, echo(link, sent, [(30.3, 200.0, -10)])).detections
    assert found.range_m == pytest.approx(30.3, abs=0.01)
    assert found.velocity_mps == pytest.approx(200, abs=0.1)
    assert found.power == pytest.approx(0.1, rel=0.01)


@given(
    st.lists(st.integers(0, 130 * LENGTH), max_size=30).map(sorted),
    st.sampled_from([0, 3.25, 700.5, -411.75]),
)
def test_chunks_do_not_matter(cuts, delay):
    sent, heard = scene(130, delay)
    radar = Radar(profile(SMALL, delay_samples=delay))
    whole = radar.process(sent, heard) + radar.flush()
    pieces = map(radar.process, np.split(sent, cuts), np.split(heard, cuts))
    assert [*itertools.chain(*pieces), *radar.flush()] == whole
    assert compare(whole[0].detections, TARGETS, 0.4, 2) == ([], [])


@given(st.integers(0, 100 * LENGTH), st.integers(1, 90 * LENGTH), st.sampled_from([0, 500.5, -30]))
def test_a_skip_loses_only_the_symbols_it_touches(start, length, delay):
    sent, heard = scene(200, delay)
    radar, end = Radar(profile(SMALL, delay_samples=delay)), start + length
    intervals = radar.process(sent[:start], heard[:start]) + radar.skip(length)
    intervals += radar.process(sent[end:], heard[end:]) + radar.flush()

    window = np.arange(200) * LENGTH + 30
    first, last = window + min(delay // 1, 0), window + max(delay // 1, 0) + 256
    whole = (first >= 0) & (last <= len(sent)) & ((last <= start) | (first >= end))
    assert {i.index: i.symbols for i in intervals if i.symbols} == Counter(
        np.flatnonzero(whole) // 64
    )
    for interval in intervals:
        if interval.symbols == 64:
            middle = (interval.index + 0.5) * 64 * LENGTH / LINK.sample_rate
            assert interval.time_s == pytest.approx(middle)
            assert compare(interval.detections, TARGETS, 0.4, 2)[0] == []


def test_a_huge_gap_costs_nothing_and_keeps_the_time():
    radar = Radar(LINK)
    assert radar.skip_symbols(64 * 10**7) == []
    (interval,) = radar.process(*scene(64))
    assert (interval.index, len(interval.detections)) == (10**7, 2)


def test_silence_gives_empty_intervals_and_an_empty_flush():
    radar, silence = Radar(LINK, maps=True), np.zeros(100 * LENGTH)
    (interval,) = radar.process(silence, silence) + radar.flush()
    assert (interval.symbols, interval.cells_tested, interval.detections) == (0, 0, ())
    assert not interval.map.power.any()


@given(
    st.sampled_from([(32, 30, 0), (34, 16, 34), (64, 32, 9), (256, 40, 32), (200, 198, 25)]),
    st.builds(
        dict,
        symbols=st.sampled_from([4, 5, 16, 37]),
        filter=st.sampled_from(["matched", "reciprocal", "lmmse"]),
        range_window=st.sampled_from(WINDOWS),
        doppler_window=st.sampled_from(WINDOWS),
        clutter=st.sampled_from(["separate", "remove", "off"]),
        clean=st.booleans(),
        remove_leakage=st.booleans(),
        cfar=st.sampled_from(CFAR_KINDS),
        cfar_axes=st.sampled_from(["both", "range", "doppler"]),
        range_guard_cells=st.sampled_from([None, 0, 20]),
        doppler_reference_cells=st.sampled_from([None, 1, 20]),
        pfa=st.sampled_from([1e-15, 1e-4, 0.1]),
        max_range_m=st.sampled_from([None, 0.1, 1e9]),
        max_velocity_mps=st.sampled_from([None, 0]),
    ),
    st.booleans(),
    st.sampled_from([0.0, 0.5, 0.9]),
    st.sampled_from([1e-30, 1e-6, 1.0, 1e9, 1e30]),
)
def test_any_settings_and_input_give_finite_results(grid, settings, bistatic, lost, level):
    names = ["ofdm.fft_size", "ofdm.subcarriers", "ofdm.cyclic_prefix"]
    link = profile(dict(zip(names, grid, strict=True)), **settings)
    rng = np.random.default_rng(4)
    rows = qam_rows(rng, link, 80)
    heard = (echo_rows(link, rows, [(0, 0, 0), (9, 700, -9)]) + noise(rng, rows.shape, -20)) * level
    heard[rng.random(80) < lost] = np.nan
    radar = Radar(link, bistatic=bistatic, maps=True)
    intervals = radar.process_symbols(rows, heard) + radar.flush()
    assert len(intervals) >= 80 // settings["symbols"]
    for interval in intervals:
        assert np.isfinite(interval.detections).all() and np.isfinite(interval.map.power).all()
        assert len(interval.detections) <= interval.crossings


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda r: r.process(np.ones(3), np.ones(4)), "equally many"),
        (lambda r: r.process(np.ones((2, 224)), np.ones((2, 224))), "process_symbols"),
        (lambda r: r.process(["a"], ["b"]), "complex numbers"),
        (lambda r: r.process_symbols(np.ones((2, 112)), np.ones((2, 112))), r"\(symbols, 224\)"),
        (lambda r: r.process([1], [1]) + r.process_symbols([1] * 224, [1] * 224), "cannot mix"),
        (lambda r: r.skip(-1), "whole number"),
        (lambda r: r.skip(2**60), "must be from 0"),
        (lambda r: setattr(r, "pfa", np.nan), "pfa is nan"),
        (lambda r: Radar(LINK, bistatic=True).process([1], [1]), "takes rows"),
        (lambda r: Radar(profile(min_range_m=1e4)), "beyond the last range"),
        (lambda r: Radar(profile(range_reference_cells=400)), "reference cells"),
        (lambda r: Radar(profile(fft_advance_samples=129)), "from 0 to 128"),
        (lambda r: RadarSettings(symbols=0), "radar.symbols is 0"),
        (lambda r: RadarSettings(pfa=float("nan")), "radar.pfa"),
        (lambda r: RadarSettings(range_window="han"), "did you mean 'hann'"),
        (lambda r: RadarSettings(min_range_m=5, max_range_m=4), "above radar.min_range_m"),
        (lambda r: RadarSettings(symbols=1, cfar_axes="doppler"), "no Doppler axis"),
        (lambda r: RadarSettings(symbols=1, clutter="remove"), "at least 4 symbols"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call(Radar(LINK))
