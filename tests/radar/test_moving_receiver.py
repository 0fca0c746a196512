"""The bistatic radar with a receiver that moves, and with a reference that fades or fails."""

import numpy as np
import pytest
from flowgraphs import run
from gnuradio import blocks, gr, isac
from radar.echoes import C, compare, echo_rows, noise, observe, profile, qam_rows

LINK = profile(symbols=512, pfa=1e-9)
SHORT = isac.Profile.load("qpsk", {"radar.symbols": 140, "radar.pfa": 1e-9})
TARGETS = [(72.0, 26.0, -25), (156.0, -33.0, -34), (235.0, 80.0, -40)]
TIME_S = np.arange(512)[:, None] * 18.75e-6


def rays(rng, doppler_hz):
    """Rayleigh fading of unit power, by Clarke's model."""
    shifts = doppler_hz * np.cos(rng.uniform(0, 2 * np.pi, 64))
    return np.exp(2j * np.pi * (rng.random(64) + shifts * TIME_S)).sum(axis=1, keepdims=True) / 8


def sense(direct, seed=0, more=(), scatter=()):
    """Each frame has a phase and a gain of its own, and the line of sight a Doppler shift."""
    rng = np.random.default_rng(seed)
    rows = qam_rows(rng, LINK, 512)
    heard = rows * direct + echo_rows(LINK, rows, [*TARGETS, *more], legs=1)
    for range_m, gains in scatter:
        heard += gains * echo_rows(LINK, rows, [(range_m, 0, 0)], legs=1)
    frames = rng.uniform(0.5, 2, 15) * np.exp(7j * rng.random(15))
    receiver = np.repeat(frames, 35)[:512, None] * np.exp(2j * np.pi * 400 * TIME_S)
    return observe(LINK, rows, (heard + noise(rng, rows.shape, -25)) * receiver, bistatic=True)


@pytest.mark.parametrize(("doppler_hz", "rician_db"), [(650, 25), (650, 10), (2500, 9), (150, 12)])
def test_a_rician_direct_path_leaves_the_targets_and_no_ghosts(doppler_hz, rician_db):
    direct = 1 + 10 ** (-rician_db / 20) * rays(np.random.default_rng(1), doppler_hz)
    interval = sense(direct)
    assert not interval.reference_lost
    assert compare(interval.detections, TARGETS, 1, 2) == ([], [])
    assert interval.fading_db == pytest.approx(np.std(20 * np.log10(abs(direct))), rel=0.2)


def test_scatter_at_other_ranges_is_no_target():
    rng = np.random.default_rng(2)
    scatter = [(range_m, 0.1 * rays(rng, 900)) for range_m in (30, 110, 190)]
    interval = sense(1 + 0.2 * rays(rng, 900), scatter=scatter)
    assert compare(interval.detections, TARGETS, 1, 2) == ([], [])


def test_steps_in_gain_are_no_fading_and_hide_no_target():
    twin = (72.0, -10.0, -27)
    interval = sense(1, more=[twin])
    assert interval.fading_db < 0.05
    assert compare(interval.detections, [*TARGETS, twin]) == ([], [])


def test_a_slow_rayleigh_path_serves():
    interval = sense(rays(np.random.default_rng(0), 10))
    assert compare(interval.detections, TARGETS, 1, 2) == ([], [])


@pytest.mark.parametrize("seed", range(3))
def test_a_fast_rayleigh_path_is_a_lost_reference(seed):
    interval = sense(rays(np.random.default_rng(seed), 650))
    assert interval.reference_lost
    assert interval.detections == ()


def test_a_later_ray_is_not_taken_for_a_line_of_sight():
    later = 1 + 0.2 * rays(np.random.default_rng(4), 100)
    assert sense(0.1, scatter=[(25, later)]).reference_lost


def test_a_direct_path_that_vanishes_is_a_lost_reference():
    assert sense(TIME_S < 5e-3, more=[(40.0, 0, -12)]).reference_lost


def test_a_scene_gives_every_path_the_receivers_doppler_shift():
    def shift_hz(**keys):
        scene = isac.Scene(bistatic=True, receiver_velocity_mps=30, **keys)
        heard = isac.Channel("gpas", scene=scene)(np.ones(20_000))
        return np.angle(heard[15_000] / heard[5_000]) / (2 * np.pi) * 61.44e6 / 10_000

    assert shift_hz() == pytest.approx(-30 * 5.4e9 / C, rel=1e-3)
    echo = {"targets": [isac.Target(50, -10, 0)], "direct_db": -200}
    assert shift_hz(**echo) == pytest.approx(-20 * 5.4e9 / C, rel=1e-3)
    with pytest.raises(ValueError, match="receiver_velocity_mps needs bistatic"):
        isac.Scene(receiver_velocity_mps=3)


def received(frames, link=SHORT, velocity_mps=25, **fading):
    targets = [isac.Target(*target) for target in TARGETS[:2]]
    scene = isac.Scene(targets, bistatic=True, noise_db=-25, receiver_velocity_mps=velocity_mps)
    transmitter = isac.Transmitter(link)
    sent = transmitter(np.random.default_rng(5).bytes(frames * transmitter.capacity - 1))
    return isac.Channel(link, scene=scene, cfo_hz=2e4, tail_samples=300, **fading)(sent)


@pytest.mark.parametrize(("name", "velocity_mps"), [("qpsk", -30), ("apfbm", None)])
def test_the_whole_link_senses_through_rician_fading(name, velocity_mps):
    link = isac.Profile.load(name, {"radar.pfa": 1e-9})
    heard = received(14, link, velocity_mps, doppler_hz=650, rician_db=12)
    (interval,) = isac.BistaticRadar(link)(heard)
    assert compare(interval.detections, TARGETS[:2], 1, 2) == ([], [])


def jammed(first, last, frames):
    """Noise in place of these frames' payloads."""
    heard, size = received(frames), SHORT.layout.samples
    for frame in range(first, last):
        heard[frame * size + 5000 : (frame + 1) * size - 200] = noise(
            np.random.default_rng(frame), (size - 5200,), -14
        )
    return heard


@pytest.mark.parametrize(
    ("first", "last", "frames", "lost"),
    [(4, 12, 16, [0, 1, 1, 0]), (4, 14, 14, [0, 1, 1]), (0, 25, 25, [1, 1])],
    ids=["for a while", "to the end", "from the start"],
)
def test_frames_that_fail_are_a_lost_reference_in_python_and_in_the_block(
    first, last, frames, lost, tmp_path
):
    heard = jammed(first, last, frames)
    intervals = isac.BistaticRadar(SHORT)(heard)
    assert [each.reference_lost for each in intervals] == lost
    assert [len(each.detections) for each in intervals] == [2 - 2 * each for each in lost]
    assert [each.index for each in intervals] == list(range(len(lost)))

    heard.tofile(tmp_path / "heard")
    top, store, radar = gr.top_block(), blocks.message_debug(), isac.ofdm_bistatic_radar(SHORT)
    top.connect(blocks.file_source(gr.sizeof_gr_complex, str(tmp_path / "heard")), radar)
    top.msg_connect(radar, "detections", store, "store")
    run(top)
    messages = map(store.get_message, range(store.num_messages()))
    assert [isac.Interval.from_pdu(each).reference_lost for each in messages] == lost


def test_the_command_says_that_the_reference_was_lost(gr_isac):
    link = isac.Profile.load("qpsk")
    received(14, link, doppler_hz=650).tofile("heard.cf32")
    outcome = gr_isac("radar", "heard.cf32", "--profile", "qpsk", "--json")
    assert (outcome.status, outcome.json["intervals_lost"], outcome.json["detections"]) == (
        1,
        1,
        [],
    )
    assert "the reference was lost in 1 of 1 interval" in outcome.stderr
