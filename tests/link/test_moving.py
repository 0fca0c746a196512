"""The link on channels that move, which are written in plain NumPy."""

from dataclasses import dataclass

import numpy as np
import pytest
from gnuradio import isac

DELAYS, POWERS = np.array([0, 2, 5, 9, 16, 27]), np.array([0.3, 0.3, 0.2, 0.1, 0.06, 0.04])


def faded(profile, sent, doppler_hz, seed=0):
    """Each path is a sum of rays from all around. The gains are exact every 64 samples."""
    rng, knots = np.random.default_rng(seed), np.arange(0, len(sent) + 64, 64)
    heard = np.zeros(len(sent), complex)
    for delay, power in zip(DELAYS, POWERS, strict=True):
        shifts = doppler_hz / profile.sample_rate * np.cos(2 * np.pi * rng.random(12))
        rays = np.exp(2j * np.pi * (np.outer(knots, shifts) + rng.random(12)))
        gains = rays.sum(axis=1) * np.sqrt(power / 12)
        heard += np.interp(np.arange(len(sent)), knots, gains) * np.roll(sent, delay)
    return heard


def noisy(profile, signal, snr_db, seed=0):
    grid = profile.grid
    deviation = profile.rms * np.sqrt(grid.fft_size / grid.subcarriers / 2) / 10 ** (snr_db / 20)
    return signal + deviation * np.random.default_rng(seed).normal(size=(len(signal), 2)) @ [1, 1j]


def drive(profile, doppler_hz, snr_db, frames=6):
    sent = np.pad(isac.Transmitter(profile, stream_id=1).idle(frames), 500)
    turning = np.exp(2j * np.pi * 7e3 / profile.sample_rate * np.arange(len(sent)))
    return noisy(profile, faded(profile, sent, doppler_hz) * turning, snr_db)


def arrived(profile, heard, overrides=None, **options):
    frames = isac.Receiver(isac.Profile.load(profile, overrides), **options)(heard)
    return [frame for frame in frames if frame.ok]


@pytest.mark.parametrize("name", ["gpas", "pas", "family", "qam64", "trellis-isl", "shaping-code"])
def test_every_scheme_with_pilots_needs_the_tracker(name):
    profile = isac.Profile.load(name, {"ofdm.pilot_shift": 7})
    heard = drive(profile, 1500, 23, 4)
    assert len(arrived(profile, heard)) == 4
    assert arrived(profile, heard, {"receiver.motion": False}) == []


def test_a_scheme_in_python_follows_too():
    class Wrapper(isac.Scheme):
        def __init__(self, layout):
            super().__init__(layout)
            inner = isac.Profile.load("gpas").scheme.build(layout)
            self.capacity_bits, self.encode = inner.capacity_bits, inner.encode
            self.decode = inner.decode

    @dataclass(frozen=True)
    class Settings:
        build = Wrapper

    isac.register_scheme("moving-wrapper", Settings)
    profile = isac.Profile.load({"scheme": {"kind": "moving-wrapper"}, "ofdm": {"pilot_shift": 7}})
    assert len(arrived(profile, drive(profile, 1500, 23, 4))) == 4


def test_pilots_that_stand_still_serve_too(simd_target):
    profile = isac.Profile.load("gpas")
    assert len(arrived(profile, drive(profile, 650, 21))) == 6


@pytest.mark.parametrize("doppler_hz", [300, 1000, 2500])
def test_the_doppler_spread_is_learned(doppler_hz):
    profile = isac.Profile.load("mobile")
    frames = arrived(profile, drive(profile, doppler_hz, 26, 12))
    spreads = [frame.corrections["doppler_spread_hz"] for frame in frames]
    # Rays from all around have an RMS shift of the largest over the root of 2.
    assert len(frames) == 12
    assert np.median(spreads) == pytest.approx(doppler_hz / np.sqrt(2), rel=0.3)


def test_the_tracker_steps_back_when_the_channel_comes_to_rest():
    profile = isac.Profile.load("mobile", {"ofdm.payload_symbols": 16})
    heard = np.concatenate([drive(profile, 1000, 22, 3), drive(profile, 0, 22, 24)])
    moves = ["doppler_spread_hz" in frame.corrections for frame in arrived(profile, heard)]
    assert (len(moves), moves[:3], moves[-8:]) == (27, [True] * 3, [False] * 8)


def test_decoded_codewords_rescue_the_others_on_any_number_of_threads():
    profile = isac.Profile.load("mobile")
    heard = drive(profile, 2500, 16.5, 24)
    frames = arrived(profile, heard)
    assert sum("retries" in frame.corrections for frame in frames) >= 2
    assert arrived(profile, heard, threads=3) == frames


def test_a_second_try_cancels_interference_between_carriers_and_leaves_the_rows():
    # That interference is (pi f / spacing)^2 / 6, or 19.4 dB under the signal.
    profile = isac.Profile.load("mobile")
    heard = drive(profile, 5000, 22, 8)
    frames = isac.Receiver(profile, details=True)(heard)
    still = isac.Profile.load(profile, {"receiver.motion": False})
    plain = isac.Receiver(still, details=True)(heard)
    retried = [n for n, frame in enumerate(frames) if frame.ok and "retries" in frame.corrections]
    assert retried
    for n in retried:
        assert np.array_equal(frames[n].received, plain[n].received)


@pytest.mark.parametrize("symbols", [3, 49, 150])
def test_payloads_of_any_length(symbols):
    profile = isac.Profile.load("mobile", {"ofdm.payload_symbols": symbols})
    assert len(arrived(profile, drive(profile, 1000, 24, 2))) == 2


@pytest.mark.parametrize(("name", "doppler_hz"), [("nr-30k", 400), ("nr-120k", 3000)])
def test_the_standards_grids_move_too(name, doppler_hz):
    profile = isac.Profile.load(name)
    assert len(arrived(profile, drive(profile, doppler_hz, 24, 2))) == 2


def test_four_moving_pilots_are_not_taken_for_a_clock_error():
    profile = isac.Profile.load("wifi-20", {"ofdm.pilot_shift": 3})
    road = isac.Channel(profile, 40, multipath="tdl-c", doppler_hz=2500, tail_samples=500)
    frames = arrived(profile, road(isac.Transmitter(profile).idle(60)))
    assert len(frames) >= 54


def test_long_echoes_are_estimated_within_reach_of_the_wiener_bound():
    ofdm = {"fft_size": 256, "cyclic_prefix": 32, "payload_symbols": 16}
    profile = isac.Profile.load("qpsk", {"ofdm": ofdm | {"pilot_spacing": 8, "pilot_shift": 3}})
    layout, pilots, rng = profile.layout, isac.Pilots(profile.layout), np.random.default_rng(1)
    doppler, noise_var = 0.02, 0.01
    # Row 0 stands for the middle of the preamble.
    first = layout.symbols - 16 - (layout.preamble_symbols - 1) / 2
    times = np.r_[0, first + np.arange(16)]
    in_time = np.sinc(2 * doppler * (times - times[:, None]))
    paths = np.exp(-2j * np.pi * np.outer(profile.grid.frequencies, DELAYS) / 256) * POWERS**0.5
    values, vectors = np.linalg.eigh(in_time)
    basis = np.kron(vectors * np.sqrt(values.clip(0)), paths)
    known = np.r_[np.ones(len(paths), bool), pilots.mask.ravel()]
    variances = np.full(len(basis), noise_var)
    variances[: len(paths)] /= layout.preamble_symbols
    weighed = basis[known].conj().T / variances[known]
    spread = np.linalg.inv(np.eye(basis.shape[1]) + weighed @ basis[known])
    bound = np.mean(np.sum((basis[~known] @ spread) * basis[~known].conj(), axis=1).real)

    errors = []
    for _ in range(20):
        gains = basis @ (rng.normal(size=(basis.shape[1], 2)) @ [1, 1j]) / np.sqrt(2)
        noise = np.sqrt(variances / 2) * (rng.normal(size=(len(gains), 2)) @ [1, 1j])
        gains, noise = gains.reshape(17, -1), noise.reshape(17, -1)
        rows = gains[1:] * pilots.insert(np.ones(layout.data_symbols)) + noise[1:]
        symbols = isac.Equaliser(layout)(rows, gains[0] + noise[0] / 8, noise_var)[0]
        errors.append(np.mean(abs(rows[~pilots.mask] / symbols - gains[1:][~pilots.mask]) ** 2))
    # The bound knows the six delays exactly, and the equaliser has one frame to learn them from.
    assert bound < np.mean(errors) < 10 * bound < noise_var / 2


@pytest.mark.parametrize("shift", [0, 1, 7, 27])
def test_the_comb_moves_by_the_shift(shift):
    mask = isac.Pilots(isac.Profile.load("gpas", {"ofdm.pilot_shift": shift}).layout).mask
    assert all(np.array_equal(row, np.roll(mask[0], n * shift)) for n, row in enumerate(mask))


def test_mobile_has_the_rate_of_gpas():
    assert isac.Transmitter("mobile").bit_rate == isac.Transmitter("gpas").bit_rate
