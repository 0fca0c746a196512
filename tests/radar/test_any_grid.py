"""The radar on grids with a used DC, a band off centre and holes, against NumPy echoes."""

import numpy as np
import pytest
from gnuradio import isac
from gnuradio.isac.dsp.band import Band
from gnuradio.isac.radar import timebase
from gnuradio.isac.radar.limits import radar_limits
from radar.echoes import (
    C,
    check,
    echo,
    echo_rows,
    frames,
    modulate,
    noise,
    observe,
    profile,
    qam_rows,
)
from random_grids import random_grid

SYMBOLS = 128


def scene(link, rng, bistatic=False):
    """Three movers that span 40 dB and a wall, and the tolerances of a quarter of a cell."""
    limits = radar_limits(link, bistatic=bistatic)
    cell, speed = limits.range_resolution_m, limits.velocity_resolution_mps
    ranges = rng.uniform(0.3, 0.8, 4) * limits.prefix_range_m
    velocities = np.array([-7, 12, 18, 0]) + rng.uniform(-1, 1, 4) * [1, 1, 1, 0]
    targets = zip(ranges, velocities * speed, [-12, -30, -52, -20], strict=True)
    return list(targets), cell / 4, speed / 4


# In these the wall lies on a sidelobe of the leakage, so that its first peak is a fringe.
SEEDS = [*range(20), 119, 147, 159]


@pytest.mark.parametrize("seed", SEEDS)
def test_every_target_is_found_once(seed):
    rng = np.random.default_rng(seed)
    link = profile(random_grid(seed, (128, 256, 600)), symbols=SYMBOLS)
    targets, *tolerances = scene(link, rng)
    sent = frames(rng, link, SYMBOLS)
    heard = echo(link, sent, [(0, 0, 0), *targets]) + noise(rng, len(sent), -45)
    check(observe(link, sent, heard), targets, *tolerances)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_bistatic_radar_finds_every_target_once(seed):
    rng = np.random.default_rng(seed)
    link = profile(random_grid(seed, (400, 512, 600)), symbols=SYMBOLS)
    targets, *tolerances = scene(link, rng, bistatic=True)
    rows = qam_rows(rng, link, SYMBOLS)
    # Each symbol has a delay and a phase of its own.
    delays = np.outer(rng.uniform(-3, 3, SYMBOLS), link.grid.frequencies) / link.grid.fft_size
    offsets = np.exp(2j * np.pi * (delays + rng.random((SYMBOLS, 1))))
    heard = echo_rows(link, rows, [(0, 0, 0), *targets], legs=1) * offsets
    heard += noise(rng, rows.shape, -42)
    check(observe(link, rows, heard, bistatic=True), targets, *tolerances)


@pytest.mark.parametrize("seed", range(8))
def test_noise_crosses_the_threshold_as_often_as_asked(seed):
    rng = np.random.default_rng(seed)
    link = profile(random_grid(seed, (512,)), symbols=2048, pfa=1e-3)
    rows = qam_rows(rng, link, 2048)
    interval = observe(link, rows, noise(rng, rows.shape))
    assert interval.crossings / interval.cells_tested == pytest.approx(1e-3, rel=0.35)


def test_velocity_is_by_the_wavelength_of_the_band():
    """The band's middle lies 15% above the carrier."""
    grid = {"ofdm.fft_size": 256, "ofdm.subcarriers": 65, "ofdm.centre_subcarrier": 80}
    link = profile(grid | {"frequency": 128e6}, symbols=SYMBOLS)
    wavelength = C / (128e6 + 80 * 61.44e6 / 256)
    cell = wavelength / 2 / (SYMBOLS * 288 / 61.44e6)
    assert radar_limits(link).velocity_resolution_mps == pytest.approx(cell)
    rng = np.random.default_rng(0)
    sent = modulate(link, qam_rows(rng, link, SYMBOLS))
    targets = [(40, 5.3 * cell, -20)]
    heard = echo(link, sent, targets) + noise(rng, len(sent), -40)
    check(observe(link, sent, heard), targets, 0.2, 0.02 * cell)


def test_the_radios_offset_on_a_used_dc_hides_nothing():
    link = profile({"ofdm.fft_size": 256, "ofdm.use_dc": True}, symbols=SYMBOLS)
    rng = np.random.default_rng(0)
    sent, targets = frames(rng, link, SYMBOLS), [(40, 700, -70)]
    heard = echo(link, sent, [(0, 0, 0), *targets]) + noise(rng, len(sent), -60) + 0.1
    check(observe(link, sent, heard), targets, 1, 30)


@pytest.mark.parametrize("seed", range(4))
def test_images_and_distortion_are_cancelled(seed):
    rng = np.random.default_rng(seed)
    link = profile(random_grid(seed, (512,)), symbols=128)
    sent, targets = frames(rng, link, 128), [(120, 300, -80)]
    heard = echo(link, sent + 0.02j * sent.conj(), [(0, 0, 0), *targets])
    heard += 0.03 * heard.conj() + noise(rng, len(sent), -65)
    check(observe(link, sent, heard), targets, 2, 20)


def test_a_comb_of_subcarriers_is_searched_only_as_far_as_it_is_unambiguous():
    empty = [k for k in range(-256, 256) if k % 8 != 1]
    grid = {"ofdm.fft_size": 512, "ofdm.cyclic_prefix": 128, "ofdm.empty_subcarriers": empty}
    link = profile(grid, symbols=SYMBOLS)
    assert radar_limits(link).unambiguous_range_m == pytest.approx(64 * C / 2 / 61.44e6)
    rng = np.random.default_rng(0)
    rows, targets = qam_rows(rng, link, SYMBOLS), [(60, 300, -10), (110, -400, -30)]
    heard = echo_rows(link, rows, [(0, 0, 0), *targets]) + noise(rng, rows.shape, -30)
    check(observe(link, rows, heard), targets, 0.5, 10)


@pytest.mark.parametrize("seed", range(4))
def test_a_wall_that_is_no_point_leaves_no_ghost_far_from_it(seed):
    rng = np.random.default_rng(seed)
    link = profile(random_grid(seed, (1024,)), symbols=SYMBOLS)
    cell = radar_limits(link).range_resolution_m
    wall = [(300 + offset, 0, -20) for offset in rng.uniform(-2, 2, 30) * cell]
    rows = qam_rows(rng, link, SYMBOLS)
    heard = echo_rows(link, rows, [(0, 0, 0), *wall]) + noise(rng, rows.shape, -30)
    ranges = [found.range_m for found in observe(link, rows, heard).detections]
    assert ranges
    assert max(abs(np.array(ranges) - 300)) < 6 * cell


@pytest.mark.parametrize("name", ["nr-30k", "nr-120k", "wifi-20"])
def test_the_built_in_grids(name):
    rng, link = np.random.default_rng(0), profile(name=name, symbols=SYMBOLS)
    limits = radar_limits(link)
    targets = [(0.6 * limits.prefix_range_m, 9.4 * limits.velocity_resolution_mps, -40)]
    sent = frames(rng, link, SYMBOLS)
    heard = echo(link, sent, [(0, 0, 0), *targets]) + noise(rng, len(sent), -40)
    check(observe(link, sent, heard), targets, 0.5, limits.velocity_resolution_mps / 10)


@pytest.mark.parametrize(
    "grid",
    [
        {"ofdm.subcarriers": 200, "ofdm.centre_subcarrier": -300},
        {"ofdm.empty_subcarriers": list(range(-200, 150))},
    ],
    ids=["off centre", "two bands"],
)
def test_an_echo_is_placed_against_its_reference(grid):
    link, rng = isac.Profile.load("qpsk", grid), np.random.default_rng(0)
    band, sent = Band(link.grid), frames(rng, link, 200)
    heard = echo(link, sent, [(0, 0, 0)], delay_samples=0.3) + noise(rng, len(sent), -10)
    part = slice(91_234, 91_234 + 16_384)
    assert timebase.locate(sent, heard[part], 0, band) == part.start
    spectrum = timebase.transfer(sent[part], heard[part])
    path = timebase.earliest_path(spectrum, band.bins(timebase.SEGMENT))
    assert path.delay_samples == pytest.approx(0.3, abs=0.05)
