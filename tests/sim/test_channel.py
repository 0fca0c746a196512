import numpy as np
import pytest
from gnuradio.isac.profile import Profile
from gnuradio.isac.sim import Channel, Scene, Target
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

PROFILE = Profile.load("qpsk")
RATE = PROFILE.sample_rate
LIGHT = 299792458.0
NOISE = np.random.default_rng(0).normal(0, 0.14, 12000).view(complex).astype(np.complex64)
EVERYTHING = {
    "snr_db": 20,
    "cfo_hz": 1e5,
    "clock_ppm": -37,
    "delay_samples": 300.4,
    "multipath": "tgn-c",
    "scene": Scene([Target(900, -30, -10, swerling=1)], leakage_db=0, coherence_symbols=1),
    "backoff_db": 5,
    "linewidth_hz": 100,
    "iq_gain_db": 0.2,
    "dc": 0.01,
}


def tone(frequency, time):
    return np.exp(2j * np.pi * frequency * time)


def worst_error_db(actual, expected):
    return 20 * np.log10(np.abs(actual - expected).max())


@pytest.mark.parametrize("length", [0, 1, 255, 256, 257, 6000])
def test_an_ideal_channel_changes_nothing(simd_target, length):
    assert np.array_equal(Channel(PROFILE)(NOISE[:length]), NOISE[:length])


def test_whole_delays_are_a_convolution(simd_target):
    taps = np.zeros(200, complex)
    taps[[0, 3, 47, 49, 199]] = [1, 0.5j, -0.2, 0.1 + 0.1j, 0.3]
    output = Channel(PROFILE, multipath=taps, delay_samples=1000, tail_samples=199)(NOISE)
    assert np.allclose(output, np.r_[np.zeros(1000), np.convolve(NOISE, taps)], atol=1e-6)


@pytest.mark.parametrize("ppm", [0, 0.38, 20, -39, 500])
def test_delay_and_clock_err_by_under_70_db_over_the_band(simd_target, ppm):
    n = np.arange(2500)
    for delay in (0.001, 0.25, 0.5, 7.998):
        channel = Channel(PROFILE, clock_ppm=ppm, multipath={delay: 1}, delay_samples=2.3)
        time = (n - 2.3) * (1 + ppm * 1e-6) - delay
        for frequency in np.linspace(-7 / 16, 7 / 16, 15):
            output = channel(tone(frequency, n))
            assert worst_error_db(output[40:2400], tone(frequency, time)[40:2400]) < -70


def test_a_fractional_delay_looks_ahead_at_both_ends():
    pulses = np.zeros(1000)
    pulses[[0, -1]] = 1
    output = Channel(PROFILE, multipath={0.25: 1})(pulses)
    assert len(output) == 1000
    assert np.allclose(output[[0, 1, -2, -1]], np.sinc([-0.25, 0.75, -1.25, -0.25]), atol=3e-3)


@pytest.mark.parametrize("velocity", [40, -40, 3000])
def test_an_echo_is_the_passband_signal_over_a_changing_distance(simd_target, velocity):
    n = np.arange(60000)
    scene = Scene([Target(100, velocity, level_db=-20)])
    output = Channel(PROFILE, scene=scene, cfo_hz=2e4, clock_ppm=10)(tone(0.43, n))
    time = n * (1 + 1e-5) / RATE
    flight = 2 * (100 + velocity * time) / LIGHT
    expected = tone(0.43 * RATE, time - flight) * tone(5.4e9, -flight) * tone(2e4, n / RATE)
    assert worst_error_db(10 * output[100:59900], expected[100:59900]) < -70


@pytest.mark.parametrize(("velocity", "repeat_s"), [(-12000, None), (12000, 1e-3)])
def test_a_target_returns_to_its_start(velocity, repeat_s):
    n = np.arange(200000)
    scene = Scene([Target(12, velocity, level_db=0)], repeat_s=repeat_s)
    channel = Channel(PROFILE, scene=scene)
    delay = -np.angle(channel(tone(0.01, n)) / channel(np.ones(len(n))) / tone(0.01, n))
    range_m = delay / (2 * np.pi * 0.01) / RATE * LIGHT / 2
    time = n / RATE % 1e-3
    settled = (time > 1e-5) & (n < 199000)
    assert np.allclose(range_m[settled], (12 + velocity * time)[settled], atol=0.01)


@given(st.lists(st.integers(0, 6000), max_size=8), st.integers(1, 700))
def test_chunk_sizes_do_not_matter(cuts, size):
    whole = Channel(PROFILE, **EVERYTHING)(NOISE)
    chunks = np.split(NOISE, sorted(cuts))
    channel = Channel(PROFILE, **EVERYTHING)
    assert np.array_equal(np.concatenate([*map(channel.process, chunks), channel.flush()]), whole)
    streamed = list(Channel(PROFILE, **EVERYTHING).stream(chunks, size))
    assert np.array_equal(np.concatenate(streamed), whole)
    assert max(map(len, streamed)) <= size


@given(st.integers(0, 6000), st.floats(-500, 500), st.floats(0, 9000), st.integers(0, 600))
def test_the_output_ends_with_the_input(length, ppm, delay, tail):
    channel = Channel(PROFILE, clock_ppm=ppm, delay_samples=delay, tail_samples=tail)
    early = len(channel.process(NOISE[:length]))
    end = np.ceil(delay + length / (1 + ppm * 1e-6))
    assert early + len(channel.flush()) == end + tail
    assert end - 300 < early <= end


def test_seeds_repeat_and_streams_do_not():
    channel = Channel(PROFILE, snr_db=0, seed=1)
    first, second = channel(np.zeros(5000)), channel(np.zeros(5000))
    assert np.array_equal(Channel(PROFILE, snr_db=0, seed=1)(np.zeros(5000)), first)
    for other in (second, Channel(PROFILE, snr_db=0, seed=2)(np.zeros(5000))):
        assert abs(np.corrcoef(first, other)[0, 1]) < 0.05


def test_noise_is_white_circular_and_gaussian(simd_target):
    channel = Channel(PROFILE, snr_db=10, gain_db=-6)
    noise = channel(np.zeros(1 << 19)) / np.sqrt(channel.noise_var)
    power = np.abs(noise) ** 2
    assert power.mean() == pytest.approx(1, abs=0.005)
    assert np.sum(power > -np.log(1e-3)) == pytest.approx(524, abs=80)
    assert stats.kstest(noise.real[:50000] * 2**0.5, "norm").pvalue > 0.001
    assert abs(np.mean(noise**2)) < 0.006
    correlation = np.fft.ifft(np.abs(np.fft.fft(noise)) ** 2) / len(noise)
    assert np.abs(correlation[1:]).max() < 0.006


@pytest.mark.parametrize("multipath", [None, "tgn-c", "0:2,1.5:1i"])
def test_snr_and_response_are_those_on_the_subcarriers(multipath):
    rng = np.random.default_rng(1)
    bins = np.r_[-448:0, 1:449]
    grid = np.zeros((60, 1024), complex)
    grid[:, bins] = 1j ** rng.integers(4, size=(60, 896)) * 0.2 * np.sqrt(1024 / 896)
    symbols = np.fft.ifft(grid, norm="ortho")
    signal = np.hstack([symbols[:, -128:], symbols]).ravel()
    channel = Channel(PROFILE, 25, multipath=multipath, gain_db=7, phase_rad=1, seed=3)
    windows = np.roll(channel(signal).reshape(60, -1)[:, 64:1088], -64, axis=1)
    wanted = grid[:, bins] * channel.frequency_response()
    error = np.fft.fft(windows, norm="ortho")[:, bins] - wanted
    snr_db = 10 * np.log10(np.sum(np.abs(wanted) ** 2) / np.sum(np.abs(error) ** 2))
    assert snr_db == pytest.approx(25, abs=0.06)


def test_tgn_c_has_the_published_delay_spread_and_rayleigh_taps():
    draws = [Channel(PROFILE, multipath="tgn-c-fading", seed=seed).taps for seed in range(600)]
    delays_ns = np.array(draws[0])[:, 0].real / RATE * 1e9
    powers = np.abs(np.array(draws)[:, :, 1]) ** 2
    assert powers.sum(axis=1).mean() == pytest.approx(1, abs=0.06)
    # The model's nominal spread is 30 ns, and its table gives 33.4.
    spread = np.sqrt(np.cov(delays_ns, aweights=powers.mean(axis=0), bias=True))
    assert spread == pytest.approx(33.4, abs=1)
    assert stats.kstest(powers[:, 0] / powers[:, 0].mean(), "expon").pvalue > 0.001


def test_swerling_1_holds_for_its_interval_and_is_then_drawn_anew():
    scene = Scene([Target(0, level_db=-10, swerling=1)], coherence_symbols=1)
    gains = Channel(PROFILE, scene=scene)(np.ones(1152 * 1000)).reshape(1000, 1152)
    assert np.allclose(gains, gains[:, :1])
    assert stats.kstest(10 * np.abs(gains[:, 0]) ** 2, "expon").pvalue > 0.001
    assert abs(np.mean(gains[1:, 0] * gains[:-1, 0].conj())) < 0.01


@pytest.mark.parametrize("p", [0.5, 2, 100])
def test_the_amplifier_follows_rapp(simd_target, p):
    x = np.r_[0, np.logspace(-6, 1, 999) * tone(0.1, np.arange(999))]
    expected = x * np.exp(-np.logaddexp(0, 2 * p * np.log(np.abs(x) / 2 + 1e-99)) / (2 * p))
    assert np.allclose(Channel(PROFILE, backoff_db=20, smoothness=p)(x), expected, 1e-5, 0)


def test_iq_imbalance_and_dc(simd_target):
    output = Channel(PROFILE, iq_gain_db=1, iq_phase_deg=5, dc=0.1j, phase_rad=np.pi / 2)(NOISE)
    i, q, angle = -NOISE.imag, NOISE.real, np.radians(5)
    skewed = 10 ** (1 / 20) * (q * np.cos(angle) - i * np.sin(angle))
    assert np.allclose(output, i + 1j * skewed + 0.1j, atol=1e-6)


@pytest.mark.parametrize("lag", [1, 300])
def test_phase_noise_is_a_random_walk(simd_target, lag):
    output = Channel(PROFILE, linewidth_hz=1000)(np.ones(300000))
    assert np.allclose(np.abs(output), 1, atol=1e-5)
    steps = np.angle(output[lag:] / output[:-lag])
    assert steps.var() == pytest.approx(2 * np.pi * 1000 * lag / RATE, rel=0.1)


def test_nan_spoils_only_its_neighbours():
    samples = NOISE.copy()
    samples[3000] = np.nan
    spoiled = np.flatnonzero(~np.isfinite(Channel(PROFILE, clock_ppm=20, backoff_db=6)(samples)))
    assert 2970 < spoiled.min() <= spoiled.max() < 3030


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"snr_db": np.nan}, "snr_db"),
        ({"cfo_hz": 1e9}, "cfo_hz"),
        ({"clock_ppm": 1e4}, "clock_ppm"),
        ({"delay_samples": -1}, "delay_samples"),
        ({"gain_db": np.inf}, "gain_db"),
        ({"dc": np.nan}, "dc"),
        ({"seed": -1}, "seed"),
        ({"multipath": "tgnc"}, "did you mean 'tgn-c'"),
        ({"multipath": []}, "taps"),
        ({"multipath": {-1: 1}}, "delay"),
        ({"multipath": [np.nan]}, "gain"),
        ({"multipath": "tgn-c", "scene": Scene()}, "leakage"),
        ({"scene": Scene([Target(1e6, level_db=0)])}, "range_m"),
    ],
)
def test_bad_settings_are_named(settings, message):
    with pytest.raises(ValueError, match=message):
        Channel(PROFILE, **settings)


def test_samples_must_be_a_vector():
    with pytest.raises(ValueError, match="one-dimensional"):
        Channel(PROFILE)(np.zeros((4, 4)))
