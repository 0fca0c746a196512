"""Bistatic rows from a receiver whose clocks are its own."""

import numpy as np
import pytest
from radar.echoes import compare, echo_rows, frequencies, noise, observe, profile, qam_rows

LINK = profile(symbols=256)
PATHS = [(48.0, 0, -9), (123.4, 35.0, -25), (401.7, -61.0, -40)]


def received(paths, noise_db):
    rng = np.random.default_rng(1)
    rows = qam_rows(rng, LINK, 256)
    heard = echo_rows(LINK, rows, [(0, 0, 0), *paths], legs=1) + noise(rng, rows.shape, noise_db)
    symbol = np.arange(256)[:, None]
    frame = symbol // 35
    late = rng.integers(-10, 20, 8)[frame] + 0.4 + 20e-6 * 1152 * symbol
    phase = rng.uniform(0, 7, 8)[frame] + 0.3 * symbol + rng.normal(0, 0.1, (256, 1))
    gain = rng.uniform(0.01, 0.02, 8)[frame]
    return rows, heard * gain * np.exp(1j * (phase - 2 * np.pi * frequencies(LINK) * late / 1024))


def test_paths_are_measured_against_the_direct_one(simd_target):
    interval = observe(LINK, *received(PATHS, -20), bistatic=True)
    assert compare(interval.detections, PATHS) == ([], [])
    powers = [10 * np.log10(found.power) for found in interval.detections]
    assert powers == pytest.approx([path[2] for path in PATHS], abs=0.5)


@pytest.mark.parametrize(
    "more",
    [[], [(80.0, 0, 0.1)], [(80.0, 0, 5)], [(14.3, 53, -20)]],
    ids=["plain", "equal path", "stronger path", "mover near the direct path"],
)
def test_no_ghosts_without_noise(more):
    interval = observe(LINK, *received(PATHS + more, -300), bistatic=True)
    assert compare(interval.detections, PATHS + more) == ([], [])


def test_lost_frames_and_rows_of_noise_are_left_out():
    rows, heard = received(PATHS, -20)
    rows[70:105] = 0
    heard[175:210] = noise(np.random.default_rng(2), (35, 896), -40)
    interval = observe(LINK, rows, heard, bistatic=True)
    assert interval.symbols == 256 - 70
    assert compare(interval.detections, PATHS, 0.5, 1) == ([], [])


@pytest.mark.parametrize(("apart", "gain"), [(1.7, 1j), (2.1, 1.5j), (2.3, 1), (1.9, 1)])
def test_close_paths_make_no_ghosts_while_the_clock_drifts(apart, gain):
    """A second path, `apart` samples later, flattens the direct path's peak or hides it."""
    rng = np.random.default_rng(1)
    rows = qam_rows(rng, LINK, 256)
    slope = -2j * np.pi * frequencies(LINK) / 1024
    heard = echo_rows(LINK, rows, [(0, 0, 0), *PATHS[1:]], legs=1)
    heard += rows * gain * np.exp(slope * apart) + noise(rng, rows.shape, -20)
    drift = np.exp(slope * 20e-6 * 1152 * np.arange(256)[:, None])
    interval = observe(LINK, rows, heard * drift, bistatic=True)
    moving = [found for found in interval.detections if abs(found.velocity_mps) > 3]
    assert compare(moving, PATHS[1:], 5 * apart, 1) == ([], [])


def test_a_stronger_path_that_moves_is_not_taken_for_the_direct_one():
    paths = [(150.0, -90.0, 5), PATHS[0]]
    interval = observe(LINK, *received(paths, -20), bistatic=True)
    assert compare(interval.detections, paths) == ([], [])
