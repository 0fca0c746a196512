"""Echoes that share a main lobe are told apart, and one echo stays one."""

import numpy as np
import pytest
from radar.echoes import arriving, check, echo, echo_rows, frames, noise, observe, profile, qam_rows
from scipy import signal

LINK = profile(name="gpas", symbols=64)
LEAKAGE = (0.9, 0, 0)
CELL_MPS = 23.1
# An echo at 0 dB is then at 40 dB in the map.
NOISE_DB = 4.6


@pytest.fixture(scope="module")
def sent():
    return frames(np.random.default_rng(1), LINK, 64)


def turned(rng, samples):
    return samples * np.complex64(np.exp(2j * np.pi * rng.random()))


@pytest.mark.parametrize("velocity", [0, 31])
@pytest.mark.parametrize("apart_m", [1.4, 2.8, 4.2])
def test_two_equal_targets_are_found_at_any_phase(sent, apart_m, velocity):
    rng = np.random.default_rng(2)
    targets = [(50.3, velocity, 0), (50.3 + apart_m, velocity, 0)]
    first, second = (echo(LINK, sent, [target]) for target in targets)
    for phase in np.arange(8) * np.pi / 4:
        heard = first + second * np.exp(1j * phase) + noise(rng, len(sent), NOISE_DB)
        check(observe(LINK, sent, heard), targets, 0.4, 2)


@pytest.mark.parametrize(
    "targets",
    [
        [(50.3, 40, 0), (50.3, 40 + CELL_MPS, 0)],
        [(50.3, 40, 0), (51.7, 40 - CELL_MPS / 2, -6)],
        [(50.3, 40, 0), (53.1, 40, 0), (55.9, 40, -3)],
    ],
    ids=["in Doppler", "in both", "three"],
)
def test_other_groups_are_found(sent, targets):
    rng = np.random.default_rng(3)
    heard = sum(turned(rng, echo(LINK, sent, [target])) for target in targets)
    check(observe(LINK, sent, heard + noise(rng, len(sent), -10)), targets, 0.4, 2)


def test_a_strong_pair_is_cancelled_and_hides_nothing(sent):
    targets = [(50.3, 52, 0), (51.7, 52, 0), (150.2, -70, -75)]
    heard = echo(LINK, sent, targets) + noise(np.random.default_rng(4), len(sent), -55)
    check(observe(LINK, sent, heard), targets, 0.4, 3)


@pytest.mark.parametrize("antennas", [2, 8])
def test_each_of_a_pair_has_its_own_angle(antennas):
    rng, link = np.random.default_rng(5), LINK.with_antennas(antennas)
    rows, targets, angles = qam_rows(rng, link, 64), [(50.3, 31, 0), (51.7, 31, 0)], [-20, 35]
    waves = [turned(rng, echo_rows(link, rows, [target])) for target in targets]
    heard = arriving(link, zip(waves, angles, strict=True))
    found = sorted(observe(link, rows, heard + noise(rng, heard.shape, NOISE_DB)).detections)
    assert [each.range_m for each in found] == pytest.approx([50.3, 51.7], abs=0.2)
    assert [each.angle_deg for each in found] == pytest.approx(angles, abs=3)


@pytest.mark.parametrize(
    "impair",
    [
        lambda y: y,
        lambda y: signal.convolve(y, [0.08, 0.84, 0.08], "same"),
        lambda y: y * np.exp(4j * np.linspace(-0.5, 0.5, len(y)) ** 2),
    ],
    ids=["ideal", "a droop of 3 dB", "acceleration"],
)
def test_one_target_stays_one(sent, impair):
    rng = np.random.default_rng(6)
    for level_db in (-40, -25, -5):
        target = (rng.uniform(20, 280), rng.uniform(-300, 300), level_db)
        heard = impair(echo(LINK, sent, [LEAKAGE, target])) + noise(rng, len(sent), -35)
        found = observe(LINK, sent, heard).detections
        assert sum(abs(each.range_m - target[0]) < 8 for each in found) == 1, found


def test_the_leakage_shows_the_droop_also_when_it_is_reported(sent):
    targets = [LEAKAGE, (50.3, 31, -20)]
    heard = signal.convolve(echo(LINK, sent, targets), [0.08, 0.84, 0.08], "same")
    heard += noise(np.random.default_rng(8), len(sent), -20)
    check(observe(profile(name="gpas", symbols=64, remove_leakage=False), sent, heard), targets)


def test_channels_with_different_delays_do_not_split_a_target(sent):
    rng, link, target = np.random.default_rng(7), LINK.with_antennas(2), (50.3, 31, 0)
    heard = np.array([echo(link, sent, [target], delay_samples=late) for late in (-0.3, 0.3)])
    check(observe(link, sent, heard + noise(rng, heard.shape, NOISE_DB)), [target], 0.4, 2)
