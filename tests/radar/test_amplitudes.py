"""Complex amplitudes, of one antenna and of several."""

import pickle

import numpy as np
import pytest
from radar.echoes import SMALL, C, echo, echo_rows, modulate, noise, observe, profile, qam_rows

LINK = profile(SMALL, pfa=1e-9)
TARGETS = [(30.3, 300.0, -10), (55.1, -400.0, -30)]


def amplitude(target, legs=2):
    range_m, _, power_db = target
    return 10 ** (power_db / 20) * np.exp(-2j * np.pi * legs * range_m / C * LINK.frequency)


@pytest.mark.parametrize("kind", ["samples", "rows", "bistatic"])
def test_the_amplitude_holds_at_the_carrier_and_in_the_middle_of_the_interval(kind):
    sent = qam_rows(np.random.default_rng(1), LINK, 64)
    if kind == "samples":
        sent = modulate(LINK, sent)
        heard = echo(LINK, sent, TARGETS)
    elif kind == "rows":
        heard = echo_rows(LINK, sent, TARGETS)
    else:
        heard = 0.3j * echo_rows(LINK, sent, [(0, 0, 0), (80, 900, -20)], legs=1)
    found = observe(LINK, sent, heard, bistatic=kind == "bistatic").detections
    truth = [amplitude((80, 900, -20), 1)] if kind == "bistatic" else map(amplitude, TARGETS)
    for detection, expected in zip(found, truth, strict=True):
        assert detection.amplitude == pytest.approx(expected, rel=0.01)
        assert abs(detection.amplitude) ** 2 == pytest.approx(detection.power, rel=1e-5)
        assert len(detection) == 4
        assert pickle.loads(pickle.dumps(detection)).amplitude == detection.amplitude


@pytest.mark.parametrize("antennas", [2, 8])
@pytest.mark.parametrize("rows", [False, True])
def test_each_antenna_has_its_own_amplitude(simd_target, antennas, rows):
    rng = np.random.default_rng(2)
    sent = qam_rows(rng, LINK, 64)
    sent, reflect = (sent, echo_rows) if rows else (modulate(LINK, sent), echo)
    steering = np.exp(1j * np.pi * np.outer(np.arange(antennas), np.sin([0.3, -0.9])))
    heard = np.tensordot(steering, [reflect(LINK, sent, [target]) for target in TARGETS], 1)
    heard += noise(rng, heard.shape, -40)
    interval = observe(LINK.with_antennas(antennas), sent, heard, maps=True)
    for found, target, phases in zip(interval.detections, TARGETS, steering.T, strict=True):
        truth = target[0], 10 ** (target[2] / 10)
        assert (found.range_m, found.power) == pytest.approx(truth, rel=0.02)
        np.testing.assert_allclose(found.amplitudes, amplitude(target) * phases, rtol=0.02)
        assert found.amplitude == found.amplitudes[0]
    assert 0.05 < interval.map.power.max() < 0.101
