"""Default settings on the transmitter's frames: every target once, and nothing else."""

import numpy as np
import pytest
from radar.echoes import check, echo, frames, noise, observe, profile
from scipy import signal

LINK = profile(name="gpas")
LEAKAGE = (0.9, 0, 0)
WEAK = [(41.3, 7.1, -35), (103.1, -13.3, -55)]
FRAME = LINK.layout.samples


@pytest.fixture(scope="module")
def sent():
    return frames(np.random.default_rng(1), LINK, 512)


@pytest.fixture(scope="module")
def hiss(sent):
    return noise(np.random.default_rng(2), len(sent), -35)


@pytest.fixture(scope="module")
def basic(sent):
    return echo(LINK, sent, [LEAKAGE, *WEAK])


@pytest.mark.parametrize(
    "more",
    [
        [],
        [(20.2, 0, -50), (150.7, 0, -20)],
        [(60.4, 50, -5), (201.7, -50, -20)],
        [(60.4, -280, -20)],
        [(70.9, 0.8, -10)],
        [(305.0, 11, -15)],
        [(30 + 47.7 * i, 22 - 15.1 * i, -12 - 8 * i) for i in range(4)],
    ],
    ids=["basic", "static", "fast", "very fast", "slow", "end of prefix", "many"],
)
def test_scenes_with_and_without_noise(sent, basic, hiss, more):
    heard = basic + echo(LINK, sent, more)
    check(observe(LINK, sent, heard + hiss), WEAK + more)
    check(observe(LINK, sent, heard), WEAK + more, 0.3, 0.3)


def phase_noise(samples):
    walk = np.cumsum(np.random.default_rng(3).standard_normal(len(samples))) * 3e-5
    return samples * np.exp(1j * walk)


@pytest.mark.parametrize(
    "impair",
    [
        lambda y: y + (1 + 0.5j),
        lambda y: y + 0.03 * y.conj(),
        lambda y: y * (1 - 0.02 * abs(y) ** 2),
        lambda y: signal.lfilter([1, 0.1j, -0.05, 0.01], [1], y),
        lambda y: y * 1e-4,
        phase_noise,
    ],
    ids=["dc", "iq imbalance", "compression", "filter", "low level", "phase noise"],
)
def test_faults_of_a_radio_make_no_ghosts(sent, basic, hiss, impair):
    check(observe(LINK, sent, impair(basic + hiss)), WEAK)


def test_a_fast_echo_is_cancelled_with_its_migration_and_interference(sent):
    # Uncancelled, the interference alone would put the floor 79 dB below the echo.
    targets = [(21.3, 50, 0), (140.2, -20, -88)]
    check(observe(LINK, sent, echo(LINK, sent, targets)), targets)


def test_an_echo_from_beyond_the_prefix_makes_no_ghost_and_can_be_seen_on_request(sent, hiss):
    far = (700.0, 12, -20)
    heard = echo(LINK, sent, [far]) + hiss
    check(observe(LINK, sent, heard), [])
    check(observe(LINK, sent, echo(LINK, sent, [(600.0, 0, 0)])), [])
    interval = observe(profile(name="gpas", max_range_m=1000), sent, heard)
    check(interval, [far])
    assert interval.detections[0].power == pytest.approx(0.01, rel=0.03)


@pytest.mark.parametrize("fill", [0, np.nan, np.inf])
def test_gaps_make_no_ghosts(sent, basic, hiss, fill):
    heard = basic + hiss
    heard[3 * FRAME + 500 : 5 * FRAME + 700] = heard[8 * FRAME : 9 * FRAME] = fill
    interval = observe(LINK, sent, heard)
    assert interval.symbols == 512 - 71 - 35
    check(interval, WEAK)


def test_one_frame_gives_detections(sent, basic, hiss):
    interval = observe(LINK, sent[:FRAME], (basic + hiss)[:FRAME])
    assert interval.symbols == 35
    check(interval, WEAK, 1, 6)


def test_one_symbol_gives_a_range(sent, basic, hiss):
    check(observe(LINK, sent[:1152], (basic + hiss)[:1152]), [(41.3, 0, -35)])


def test_removing_clutter_leaves_only_what_moves(sent, basic, hiss):
    slow = (70.9, 1.5, -30)
    heard = basic + hiss + echo(LINK, sent, [(150.7, 0, -20), slow])
    check(observe(profile(name="gpas", clutter="remove"), sent, heard), [*WEAK, slow])


def test_leakage_can_be_kept_and_is_otherwise_absent_from_the_map(sent, basic, hiss):
    kept = observe(profile(name="gpas", remove_leakage=False), sent, basic + hiss, maps=True)
    check(kept, [LEAKAGE, *WEAK])
    assert 0.8 < kept.map.power.max() <= 1
    picture = observe(LINK, sent, basic + hiss, maps=True).map
    row, column = np.unravel_index(picture.power.argmax(), picture.power.shape)
    assert (picture.range_m[row], picture.velocity_mps[column]) == pytest.approx(
        (41.3, 7.1), abs=1.5
    )


def test_limits_hide_targets_but_their_sidelobes_are_still_cancelled(sent, basic, hiss):
    link = profile(name="gpas", min_range_m=60, max_range_m=150, max_velocity_mps=30)
    outside = echo(LINK, sent, [(220.0, 9, 0), (80.0, 45, -20)])
    check(observe(link, sent, basic + hiss + outside), WEAK[1:])


def test_fractional_leakage_costs_a_small_grid_little():
    rng = np.random.default_rng(1)
    link = profile({"ofdm.fft_size": 64})
    sent = frames(rng, link, 512)
    heard = echo(link, sent, [(10, -2000, -50)]) + noise(rng, len(sent), -35)
    whole, fractional = (
        observe(link, sent, heard + echo(link, sent, [(range_m, 0, 0)])).detections[0]
        for range_m in (0, 0.94)
    )
    assert fractional.snr_db > whole.snr_db - 2
