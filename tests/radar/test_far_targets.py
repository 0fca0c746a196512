"""Echoes from beyond the prefix hide nothing, and are found with all their power."""

import numpy as np
import pytest
from gnuradio.isac.radar import Radar
from radar.echoes import arriving, check, echo, frames, noise, observe, profile

LEAKAGE = (0.9, 0, 0)
WEAK = (103.1, -70, -61)


def link_with(base=None, **radar):
    return profile(base, name="gpas", symbols=64, **radar)


def snr_db(interval, target):
    (found,) = (each for each in interval.detections if abs(each.range_m - target[0]) < 1)
    return found.snr_db


def listen(link, targets, symbols=64):
    rng = np.random.default_rng(1)
    sent = frames(rng, link, symbols)
    return sent, echo(link, sent, targets) + noise(rng, len(sent), -45)


@pytest.fixture(scope="module")
def alone_db():
    link = link_with()
    intervals = Radar(link).process(*listen(link, [(WEAK[0], 0, WEAK[2])], 64 * 6))
    return np.mean([snr_db(interval, WEAK) for interval in intervals])


@pytest.mark.parametrize(
    ("far", "link"),
    [
        ([(450, 0, -10)], link_with()),
        ([(450, 30, -10)], link_with()),
        ([(320, -50, 0)], link_with(max_range_m=200)),
        ([(700, 0, -10), (1900, 40, -15)], link_with()),
        ([(450, 30, -10)], link_with({"transmit.window": 64})),
    ],
    ids=["static", "moving", "in the margin", "two", "faded symbols"],
)
def test_a_far_echo_hides_nothing_and_is_not_reported(far, link, alone_db):
    interval = observe(link, *listen(link, [LEAKAGE, WEAK, *far]))
    check(interval, [WEAK], 0.5, 3)
    assert snr_db(interval, WEAK) > alone_db - 1.5
    assert interval.blanked == 0


@pytest.mark.parametrize("velocity", [0, -70])
@pytest.mark.parametrize("range_m", [600, 2000])
def test_a_far_target_keeps_its_snr_beside_strong_near_echoes(range_m, velocity, alone_db):
    link, far, near = link_with(max_range_m=2400), (range_m, velocity, WEAK[2]), (61.7, 25, -10)
    interval = observe(link, *listen(link, [LEAKAGE, near, far]))
    check(interval, [near, far], 0.5, 3)
    assert snr_db(interval, far) > alone_db - 1.5


@pytest.mark.parametrize("kind", ["matched", "reciprocal", "lmmse"])
def test_a_far_echo_has_its_true_power_with_every_filter(kind):
    link, far = link_with(max_range_m=2400, filter=kind), (1500.7, 30, -20)
    interval = observe(link, *listen(link, [far]))
    check(interval, [far], 0.05, 0.5)
    assert interval.detections[0].power == pytest.approx(0.01, rel=0.02)


def test_without_cancelling_a_far_target_keeps_only_its_part_of_the_window():
    link, far = link_with(max_range_m=1000, cancel_spill=False), (700.0, 12, -20)
    (found,) = observe(link, *listen(link, [far])).detections
    assert found.power == pytest.approx(0.01 * (1 - (700 / 2.44 - 120) / 1024) ** 2, rel=0.03)


def test_far_ranges_keep_the_false_alarm_rate_also_with_missing_symbols():
    link = link_with(max_range_m=2400, pfa=2e-3)
    sent, heard = listen(link, [LEAKAGE], 64 * 4)
    heard.reshape(-1, link.grid.symbol_length)[5::7] = 0
    intervals = Radar(link).process(sent, heard)
    expected = sum(each.cells_tested for each in intervals) * 2e-3
    assert sum(each.crossings for each in intervals) == pytest.approx(expected, rel=0.3)


def test_antennas_and_threads_cancel_alike(alone_db):
    rng, link = np.random.default_rng(2), link_with().with_antennas(3)
    sent = frames(rng, link, 64)
    heard = arriving(
        link, [(echo(link, sent, [WEAK]), 20), (echo(link, sent, [(450, 9, -10)]), -40)]
    )
    heard += noise(rng, heard.shape, -45)
    one, two = (observe(link, sent, heard, threads=threads) for threads in (1, 2))
    assert one.detections == two.detections
    assert snr_db(one, WEAK) > alone_db - 1.5
    assert one.detections[0].angle_deg == pytest.approx(20, abs=2)


def test_the_map_keeps_its_axes_while_a_far_echo_comes_and_goes():
    link = link_with()
    sent, heard = listen(link, [LEAKAGE, WEAK], 64 * 8)
    far = echo(link, sent, [(900, 30, -10)])
    passing = slice(len(sent) // 8, len(sent) // 4)
    heard[passing] += far[passing]
    intervals = Radar(link, maps=True).process(sent, heard)
    assert len({interval.map.power.shape for interval in intervals}) == 1
    for interval in intervals:
        check(interval, [WEAK], 1, 3)
        row, _ = np.unravel_index(interval.map.power.argmax(), interval.map.power.shape)
        assert interval.map.range_m[row] == pytest.approx(interval.detections[0].range_m, abs=2)
