"""Transmitter to receiver through the simulated channel."""

import numpy as np
import pytest
from gnuradio import isac
from hypothesis import given, settings
from hypothesis import strategies as st

FRAME = 40320


def message(size, seed=0):
    return np.random.default_rng(seed).bytes(size)


def received(frames):
    return b"".join(frame.data for frame in frames)


@pytest.fixture(scope="module")
def sent():
    data = message(50_000)
    return data, isac.Transmitter("gpas")(data)


def test_a_megabyte_arrives_at_12_5_db():
    data = message(1_000_000)
    channel = isac.Channel(snr_db=12.5, cfo_hz=20e3, delay_samples=4321.4, gain_db=-23, seed=1)
    assert received(isac.Receiver("gpas")(channel(isac.Transmitter("gpas")(data)))) == data


def test_pas_works_half_a_decibel_below_where_qam64_fails():
    def share_ok(profile, snr_db):
        signal = isac.Channel(snr_db=snr_db, cfo_hz=20e3)(isac.Transmitter(profile).idle(12))
        return np.mean([frame.ok for frame in isac.Receiver(profile)(signal)])

    assert share_ok("pas", 9.8) == 1
    assert share_ok("qam64", 10.3) < 1


@pytest.mark.parametrize(
    ("name", "bits"), [("gpas", 3), ("pas", 3), ("qam64", 3), ("psk8", 2), ("qpsk", 1)]
)
def test_profiles_have_their_rate_and_level(name, bits):
    transmitter = isac.Transmitter(name)
    assert 0.99 * bits <= transmitter.capacity * 8 / (32 * 864) <= bits
    signal = transmitter(message(20_000))
    assert np.sqrt(np.mean(abs(signal) ** 2)) == pytest.approx(0.2, rel=0.01)
    assert received(isac.Receiver(name)(signal)) == message(20_000)


@pytest.mark.parametrize("size", [0, 1, 10363, 10364, 10365, 2 * 10364])
def test_sizes_around_a_frame(size):
    frames = isac.Receiver()(isac.Transmitter()(message(size)))
    assert received(frames) == message(size)
    assert [frame.last for frame in frames] == [False] * (len(frames) - 1) + [True]
    assert len(frames) == max(1, -(-size // 10364))


def test_zeros_keep_the_designed_kurtosis():
    symbols = isac.Transmitter("gpas")(bytes(100_000)).reshape(-1, 35, 1152)[:, 3:, 128:]
    rows = np.fft.fft(symbols)[..., isac.Profile.load().grid.frequencies]
    power = abs(np.delete(rows, isac.Pilots("gpas").positions, axis=-1)) ** 2
    kurtosis = np.mean(power**2) / np.mean(power) ** 2
    assert kurtosis == pytest.approx(isac.Constellation.load("gpas64").kurtosis, abs=0.003)
    assert kurtosis <= 1.2


@pytest.mark.parametrize("ppm", [-40, -20, 20])
@pytest.mark.parametrize("level", [1e-4, 1])
def test_clock_error_dc_level_and_echoes_together(sent, ppm, level):
    data, signal = sent
    channel = isac.Channel(
        snr_db=16,
        cfo_hz=5.4e3 * ppm,
        clock_ppm=ppm,
        delay_samples=99.5,
        gain_db=20 * np.log10(level / 0.2),
        multipath={0: 0.4, 31.3: 0.85j, 96: -0.35},
        dc=0.02 + level * 0.5j,
    )
    frames = isac.Receiver()(channel(signal))
    assert received(frames) == data
    assert np.mean([frame.clock_ppm for frame in frames]) == pytest.approx(ppm, abs=1)
    assert np.mean([frame.cfo_hz for frame in frames]) == pytest.approx(5.4e3 * ppm, abs=300)
    assert np.mean([frame.snr_db for frame in frames]) == pytest.approx(16, abs=0.6)


@pytest.mark.parametrize("fft_size", [32, 64, 250, 2048, 12672, 16384])
def test_other_grids(fft_size):
    profile = isac.Profile.load("gpas", {"ofdm.fft_size": fft_size})
    transmitter = isac.Transmitter(profile)
    data = message(int(1.5 * transmitter.capacity))
    channel = isac.Channel(profile, snr_db=16, cfo_hz=20e3, delay_samples=501)
    assert received(isac.Receiver(profile)(channel(transmitter(data)))) == data


def test_the_header_outlasts_the_most_robust_payload():
    signal = isac.Channel(snr_db=-3, cfo_hz=50e3)(isac.Transmitter("qpsk").idle(20))
    frames = isac.Receiver("qpsk")(signal)
    assert [frame.sequence for frame in frames] == list(range(20))
    assert {frame.status for frame in frames} == {"bad payload"}


@settings(max_examples=25)
@given(
    st.integers(0, 4 * FRAME),
    st.integers(1, FRAME),
    st.sampled_from([None, 0, np.nan, np.inf, 1e8, 1e30]),
)
def test_damage_costs_only_the_frames_it_touches(sent, start, length, filler):
    data, signal = sent
    damaged = np.delete(signal, np.s_[start : start + length]) if filler is None else signal.copy()
    if filler is not None:
        damaged[start : start + length] = filler
    good = [frame for frame in isac.Receiver()(damaged) if frame.ok]
    touched = range(start // FRAME, (start + length - 1) // FRAME + 1)
    assert {frame.sequence for frame in good} >= set(range(5)) - set(touched)
    assert all(frame.data == data[frame.offset :][:10364] for frame in good)


@pytest.mark.parametrize("kind", ["noise", "silence", "dc", "tone", "weak tone", "pulsed tone"])
def test_no_frames_in_what_is_no_signal(kind):
    n = np.arange(1_000_000)
    noise = np.random.default_rng(1).normal(size=(len(n), 2)) @ [1, 1j]
    tone = np.exp(0.1234j * n)
    samples = {
        "noise": noise,
        "silence": 0 * tone,
        "dc": 0.3 + 0.1j + 0 * tone,
        "tone": tone,
        "weak tone": 0.7 * tone + noise,
        "pulsed tone": tone * (n % 5000 < 2304),
    }
    assert isac.Receiver()(samples[kind]) == []


def test_another_profile_gives_no_bytes(sent):
    for name in ("pas", "qam64", "qpsk"):
        assert {frame.status for frame in isac.Receiver(name)(sent[1])} == {"bad payload"}


def test_threads_change_nothing(sent):
    data, signal = sent
    np.testing.assert_array_equal(isac.Transmitter(threads=3)(data), signal)
    noisy = isac.Channel(snr_db=12)(signal)
    assert isac.Receiver(threads=3)(noisy) == isac.Receiver()(noisy)


@settings(max_examples=15)
@given(st.lists(st.integers(0, 9000), min_size=1, max_size=8))
def test_packets_keep_their_borders(sizes):
    packets = [message(size, seed) for seed, size in enumerate(sizes)]
    transmitter = isac.Transmitter("qpsk")
    signal = np.concatenate([*map(transmitter.process_packet, packets), transmitter.idle(2)])
    frames = isac.Receiver("qpsk")(signal)
    assert [packet for frame in frames for packet in frame.packets or []] == packets
    assert frames[-1].idle


def test_a_packet_with_a_lost_piece_is_dropped():
    packets = [message(3000, 1), message(5000, 2), message(100, 3)]
    transmitter = isac.Transmitter("qpsk")
    signal = np.concatenate([*map(transmitter.process_packet, packets), transmitter.flush()])
    signal[FRAME : 2 * FRAME] = 0
    frames = isac.Receiver("qpsk")(signal)
    assert [packet for frame in frames for packet in frame.packets] == [packets[0], packets[2]]


def test_the_reference_is_what_was_sent(sent):
    frame = isac.Receiver(details=True)(isac.Channel(snr_db=13)(sent[1]))[1]
    rebuilt = isac.OfdmModulator("gpas")(frame.reference)
    np.testing.assert_allclose(rebuilt, sent[1][FRAME : 2 * FRAME], atol=1e-5)


def test_bad_arguments():
    with pytest.raises(ValueError, match="bytes or an array of uint8"):
        isac.Transmitter()("text")
    with pytest.raises(ValueError, match="total_size of 3"):
        isac.Transmitter(total_size=3).process(b"four")
    with pytest.raises(ValueError, match="threads is 0"):
        isac.Receiver(threads=0)
    with pytest.raises(ValueError, match="no live control 'weight'"):
        isac.Transmitter().set_controls({"weight": 1})
