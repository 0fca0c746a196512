"""The link on several antennas, whose signals are written in plain NumPy."""

import numpy as np
import pytest
from flowgraphs import run
from gnuradio import blocks, gr, isac
from hypothesis import given, settings
from hypothesis import strategies as st

SHORT = {"ofdm.payload_symbols": 8}


def white(rng, *shape):
    return rng.normal(size=(*shape, 2)) @ [1, 1j] / np.sqrt(2)


def steering(antennas, angle_deg):
    return np.exp(1j * np.pi * np.sin(np.radians(angle_deg)) * np.c_[:antennas])


def heard(profile, snr_db, jammers=(), frames=4, gains=None, gap=0, seed=0):
    """Frames from broadside. A jammer is its level over the signal in dB, and its angle."""
    rng, antennas, grid = np.random.default_rng(seed), profile.antennas, profile.grid
    sent = isac.Transmitter(profile, stream_id=1).idle(frames).reshape(frames, -1)
    sent = np.pad(sent, ((0, 0), (gap, 0))).ravel()
    sent = sent * np.exp(2j * np.pi * 0.0013 * np.arange(len(sent)))
    level = profile.rms * np.sqrt(grid.fft_size / grid.subcarriers)
    waves = steering(antennas, 0) * sent
    for jammer_db, angle_deg in jammers:
        noise = level * 10 ** (jammer_db / 20) * white(rng, len(sent))
        waves = waves + steering(antennas, angle_deg) * noise
    waves = waves if gains is None else np.c_[list(gains)] * waves
    return waves + level / 10 ** (snr_db / 20) * white(rng, antennas, len(sent))


def array(antennas, name="gpas", **receiver):
    return isac.Profile.load(name, SHORT | {"array.antennas": antennas, "receiver": receiver})


def good(profile, samples, **options):
    return [frame for frame in isac.Receiver(profile, **options)(samples) if frame.ok]


@pytest.mark.parametrize("antennas", [2, 3, 4, 8])
def test_the_antennas_snrs_add(antennas):
    profile, snr_db = array(antennas), 11.5 - 10 * np.log10(antennas)
    gains = np.exp(2j * np.pi * np.random.default_rng(antennas).random(antennas))
    frames = good(profile, heard(profile, snr_db, gains=gains), details=True)
    assert len(frames) == 4
    assert np.mean([frame.snr_db for frame in frames]) == pytest.approx(11.5, abs=0.3)
    last = frames[-1]
    assert last.antenna_snr_db == pytest.approx([snr_db] * antennas, abs=0.7)
    assert (last.dead_antennas, last.corrections) == ((), {})
    assert last.received.shape == (antennas, *last.combined.shape)
    assert np.mean(last.channel / last.channel[0], axis=1) == pytest.approx(
        gains / gains[0], abs=0.1
    )


def test_bursts_too_weak_for_one_antenna_are_found(simd_target):
    profile = array(8, "qpsk")
    samples = heard(profile, -7, gap=30_000, frames=3)
    assert len(good(profile, samples)) == 3
    assert len(isac.Receiver(array(1, "qpsk"))(samples[0])) < 3


@pytest.mark.parametrize("name", isac.Profile.names())
def test_every_profile_rejects_a_jammer(name):
    profile = array(4, name)
    frames = good(profile, heard(profile, 15, [(10, 30)], frames=3))
    assert len(frames) == 3
    # The last antenna keeps its own noise, and a third as much from the three that predict it.
    expected_db = 10 * np.log10((10**2.5 + 1) / (4 / 3))
    assert frames[-1].corrections["rejected_db"] == pytest.approx(expected_db, abs=1.5)


def test_the_snr_beside_jammers_is_that_of_the_best_combiner():
    profile, jammers = array(4), [(20, 12), (30, -40)]
    samples = heard(profile, 15, jammers)
    noise = np.eye(4) / 10**1.5 + sum(
        10 ** (db / 10) * steering(4, angle) @ steering(4, angle).conj().T for db, angle in jammers
    )
    frames = good(profile, samples, details=True)
    best_db = 10 * np.log10(np.linalg.inv(noise).sum().real)
    assert [frame.snr_db for frame in frames] == pytest.approx([best_db] * 4, abs=0.6)
    unprotected = isac.Receiver(array(4, rejection=False), details=True)(samples)
    assert [frame.ok for frame in unprotected] == [False] * 4
    assert np.array_equal(frames[0].received, unprotected[0].received)


def test_a_burst_or_a_gain_step_on_one_antenna_leaves_the_other_to_carry_the_frame():
    profile = array(2)
    samples, length = heard(profile, 14), profile.layout.samples
    samples[0, length + 5000 : length + 9000] += 3 * white(np.random.default_rng(1), 4000)
    samples[1, 2 * length + 6 * 1152 : 3 * length] *= -2
    assert len(good(profile, samples)) == 4


def test_antennas_that_fade_apart_are_each_followed():
    profile = isac.Profile.load(array(3), {"ofdm.pilot_shift": 7, "ofdm.payload_symbols": 32})
    samples = heard(profile, 7.5)
    samples *= np.exp(2j * np.pi * np.outer([-900, 0, 900], np.arange(samples.shape[1])) / 61.44e6)
    assert len(good(profile, samples)) == 4


def test_a_frame_that_breaks_off_does_not_hide_the_next():
    profile = array(4)
    samples, length = heard(profile, 15, [(10, 30)]), profile.layout.samples
    assert len(good(profile, np.delete(samples, slice(length + 6000, 2 * length), axis=1))) == 3


def test_a_jammer_that_starts_costs_one_frame_at_most():
    profile = array(2)
    samples = np.hstack([heard(profile, 20), heard(profile, 20, [(15, 40)], gap=20_000)])
    assert len(good(profile, samples)) >= 7


@pytest.mark.parametrize("dead", [0, 2])
@pytest.mark.parametrize("fault", ["unplugged", "silent", "NaN", "loud", "stuck"])
def test_a_dead_antenna_is_reported_and_does_no_harm(fault, dead):
    profile = array(4)
    samples = heard(profile, 6.6, frames=8, gains=np.arange(4) != dead)
    samples[dead] *= {"unplugged": 1, "loud": 1000}.get(fault, 0)
    samples[dead] += {"NaN": np.nan, "stuck": 0.5}.get(fault, 0)
    frames = good(profile, samples)
    assert (len(frames), frames[-1].dead_antennas) == (8, (dead,))
    assert frames[-1].snr_db == pytest.approx(6.6 + 10 * np.log10(3), abs=0.4)


def test_a_jammer_or_a_low_gain_is_no_death():
    profile = array(4)
    samples = heard(profile, 15, [(20, 30)], frames=8, gains=[1, 1, 0, 1])
    samples[1] /= 100
    frames = good(profile, samples)
    assert len(frames) == 8
    assert all(set(frame.dead_antennas) <= {2} for frame in frames)


def test_clean_copies_of_one_signal_decode():
    profile = array(3)
    assert len(good(profile, np.tile(isac.Transmitter(profile).idle(3), (3, 1)))) == 3


def test_noise_and_a_jammer_alone_give_no_frames():
    rng = np.random.default_rng(0)
    samples = white(rng, 4, 400_000) + 10 * steering(4, 30) * white(rng, 400_000)
    assert isac.Receiver(array(4))(samples) == []


@settings(max_examples=10)
@given(st.lists(st.integers(0, 60_000), max_size=6), st.integers(1, 3))
def test_chunks_and_threads_change_nothing(cuts, threads):
    profile = array(3)
    samples, receiver = heard(profile, 12, [(10, 50)]), isac.Receiver(profile, threads=threads)
    frames = [f for part in np.hsplit(samples, sorted(cuts)) for f in receiver.process(part)]
    assert frames + receiver.flush() == good(profile, samples)


@pytest.mark.parametrize("shape", [(100,), (3, 100), (100, 4), (4, 2, 50)])
def test_samples_of_another_shape_are_refused(shape):
    with pytest.raises(ValueError, match=r"array.antennas = 4 it must be \(4, n\)"):
        isac.Receiver(array(4))(np.zeros(shape))


def test_rows_of_unequal_length_are_refused():
    with pytest.raises(ValueError, match=r"lengths \[5, 6\]"):
        isac.Receiver(array(2))([np.zeros(5), np.zeros(6)])


def test_the_block_has_ports_for_each_antenna():
    profile, top = array(3), gr.top_block()
    samples = np.pad(heard(profile, 15, [(10, 30)], gains=[1, 0, 1j]), ((0, 0), (0, 300)))
    frames, width = good(profile, samples, details=True), profile.grid.subcarriers
    receiver, store = isac.ofdm_receiver(profile, sensing=True), blocks.message_debug()
    sinks = [blocks.vector_sink_b(), *(blocks.vector_sink_c(width) for _ in range(4))]
    for port, row in enumerate(samples):
        # The shortest input ends the signal.
        source = blocks.vector_source_c(row[: len(row) - 100 * port].tolist())
        source.set_max_noutput_items(997 + 1000 * port)
        top.connect(source, (receiver, port))
    for port, sink in enumerate(sinks):
        top.connect((receiver, port), sink)
    top.msg_connect(receiver, "stats", store, "store")
    run(top)
    assert receiver.frames_ok() == len(frames) == 4
    for antenna, sink in enumerate(sinks[2:]):
        rows = np.concatenate([frame.received[antenna] for frame in frames])
        assert np.allclose(sink.data(), rows.ravel(), atol=1e-4)
    stats = isac._native.read_frame_message(store.get_message(3))[0]
    assert stats["antenna_snr_db"] == pytest.approx(frames[3].antenna_snr_db, abs=0.01)
    assert stats["dead_antennas"] == frames[3].dead_antennas


def test_rx_takes_all_channels_of_a_recording(gr_isac, tmp_path):
    data = np.random.default_rng(0).bytes(60_000)
    (tmp_path / "file").write_bytes(data)
    gr_isac("tx", "file", "sent")
    gr_isac("channel", "sent", "jammed", "--antennas", 4, "--snr", 15, "--jammer", 10)
    result = gr_isac("rx", "jammed", "again", "--json")
    assert (tmp_path / "again").read_bytes() == data
    assert result.json["antenna_snr_db"] == pytest.approx([-10] * 4, abs=1.5)
    assert result.json["corrections"]["rejected_db"]["mean"] > 20

    gr_isac("channel", "sent", "three", "--antennas", 4, "--snr", 8, "--dead-antennas", 1)
    result = gr_isac("rx", "three", "again")
    assert (result.status, "antenna 1 hears next to nothing" in result.stderr) == (0, True)
    result = gr_isac("rx", "three", "again", "--set", "array.antennas=2")
    assert (result.status, "--recording-channel" in result.stderr) == (2, True)
    gr_isac("channel", "sent", "weak", "--antennas", 2, "--snr", -30)
    assert "no frames were found" in gr_isac("rx", "weak", "again").stderr


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"antennas": 9}, "array.antennas is 9"),
        ({"positions_m": "0,0; 0,0"}, "twice"),
        ({"positions_m": [[0, 0, 1]]}, r"must be \[x, y\]"),
        ({"positions_m": "[[0,0],[1,0]]", "antennas": 3}, "2 positions for 3 antennas"),
        ({"positions_m": "0,0; 1,0", "spacing_m": 1}, "keep one"),
    ],
)
def test_bad_arrays_are_refused(table, message):
    with pytest.raises(ValueError, match=message):
        isac.Profile.load("gpas", {"array": table})


def test_the_array_is_a_line_of_half_wavelengths_or_what_is_given():
    line = isac.Profile.load("gpas", {"frequency": 3e9, "array.antennas": 3})
    assert line.antenna_positions_m == pytest.approx(np.c_[[0, 0.05, 0.1], [0, 0, 0]], abs=1e-4)
    plane = isac.Profile.load("gpas", {"array.positions_m": "0,0; 0.1,-0.2"})
    assert plane.antenna_positions_m.tolist() == [[0, 0], [0.1, -0.2]]
    assert isac.Profile.load(plane.to_dict()).array == plane.array
