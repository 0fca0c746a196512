import numpy as np
import pytest
from gnuradio.isac.profile import Profile
from gnuradio.isac.sim import Channel, Scene
from scipy import special, stats

PROFILE = Profile.load("qpsk")
RATE = PROFILE.sample_rate
NOISE = np.random.default_rng(0).normal(0, 0.14, 12000).view(complex).astype(np.complex64)


def tone_error_db(channel, frequency, count=6000, skip=700, clock_ppm=0, delay=0):
    """How far a tone's output is from the tone times the response that the channel states."""
    n = np.arange(count)
    time = ((n - delay) * (1 + clock_ppm * 1e-6))[skip:-50]
    output = channel(np.exp(2j * np.pi * frequency * n))[skip : count - 50]
    stated = channel.frequency_response(frequency * RATE, time / RATE)
    return 20 * np.log10(abs(output - stated * np.exp(2j * np.pi * frequency * time)).max())


def heard_gains(cycles, **settings):
    """A constant through the channel: 50 samples for each cycle of the largest shift."""
    return Channel(PROFILE, doppler_hz=RATE / 50, **settings)(np.ones(50 * cycles)).astype(complex)


@pytest.mark.parametrize("doppler_hz", [2, 650, 8000, 200e3])
@pytest.mark.parametrize("model", ["tdl-c", "tdl-e"])
def test_every_sample_has_the_stated_response(simd_target, model, doppler_hz):
    timing = {"clock_ppm": 30, "delay_samples": 7.3, "gain_db": -1, "phase_rad": 2}
    for frequency in (-0.43, 0.1):
        channel = Channel(PROFILE, multipath=model, doppler_hz=doppler_hz, seed=3, **timing)
        assert tone_error_db(channel, frequency, clock_ppm=30, delay=7.3) < -68


@pytest.mark.parametrize("doppler_hz", [2500, 50e3])
def test_fading_depends_on_the_seed_and_the_stream_but_not_on_chunks(doppler_hz):
    def make(seed):
        return Channel(PROFILE, multipath="tdl-c300", doppler_hz=doppler_hz, seed=seed)

    channel = make(1)
    first, second = channel(NOISE), channel(NOISE)
    pieces = make(1).stream(np.split(NOISE, [1, 8, 300, 301, 4000]), 77)
    assert np.array_equal(np.concatenate(list(pieces)), first)
    assert np.var(second - first) > 0.2 * np.var(first)
    assert np.var(make(2)(NOISE) - first) > 0.2 * np.var(first)


@pytest.mark.parametrize("seed", [0, 1])
def test_one_draw_has_the_statistics_of_clarkes_model(seed):
    gains = heard_gains(8000, seed=seed)
    assert np.mean(abs(gains) ** 2) == pytest.approx(1, abs=0.02)
    assert stats.kstest(abs(gains[::10]) ** 2, "expon").statistic < 0.015
    lags = np.arange(0, 500, 7)
    correlation = np.fft.ifft(abs(np.fft.fft(gains)) ** 2)[lags] / len(gains)
    assert abs(correlation - special.j0(2 * np.pi * lags / 50)).max() < 0.02
    power = abs(np.fft.fft(gains * np.hanning(len(gains)))) ** 2
    assert power[abs(np.fft.fftfreq(len(gains))) > 1.01 / 50].sum() < 1e-7 * power.sum()
    for level in (0.3, 1, 1.5):
        crossings = np.sum((abs(gains[:-1]) < level) & (abs(gains[1:]) >= level))
        rice = np.sqrt(2 * np.pi) * level * np.exp(-(level**2))
        assert crossings / 8000 == pytest.approx(rice, rel=0.05)


def test_a_rician_factor_gives_rices_distribution_and_a_line_in_the_spectrum():
    gains, factor = heard_gains(4000, rician_db=6), 10**0.6
    rice = stats.rice(np.sqrt(2 * factor), scale=np.sqrt(0.5 / (factor + 1)))
    assert stats.kstest(abs(gains[::10]), rice.cdf).statistic < 0.02
    line = np.mean(gains * np.exp(-2j * np.pi * 0.7 / 50 * np.arange(len(gains))))
    assert abs(line) ** 2 == pytest.approx(factor / (factor + 1), rel=0.02)


def test_taps_fade_independently_with_their_own_powers():
    channel = Channel(PROFILE, multipath=[1, 0.5j, 0, 0.25], doppler_hz=100)
    response = channel.frequency_response(np.arange(4) / 4 * RATE, np.arange(20000) * 3e-3)
    taps = np.fft.ifft(response)
    covariance = taps.T @ taps.conj() / len(taps)
    assert np.allclose(covariance, np.diag([1, 0.25, 0, 0.0625]), rtol=0.02, atol=0.015)


@pytest.mark.parametrize(
    ("settings", "spread_ns"),
    [({"multipath": f"tdl-{letter}", "delay_spread_s": 250e-9}, 250) for letter in "abcde"]
    + [({"multipath": name}, int(name[5:])) for name in ("tdl-a30", "tdl-b100", "tdl-c300")]
    + [({"multipath": "TDL-C"}, 100), ({"multipath": "tgn-c"}, 33.4)]
    + [({"multipath": name, "rician_db": 3}, 100) for name in ("tdl-a", "tdl-d")],
)
def test_a_model_has_unit_power_and_its_delay_spread(settings, spread_ns):
    # The mean square of the response's slope tells the second moment of the delays.
    channel = Channel(PROFILE, doppler_hz=100, **settings)
    times = np.random.default_rng(0).uniform(0, 1e4, 20000)
    low, high = channel.frequency_response([-500, 500], times).T
    slope = (high - low) / (2j * np.pi * 1000)
    power = np.mean(abs(low) ** 2)
    mean = np.mean(slope * low.conj()).real / power
    assert power == pytest.approx(1, abs=0.03)
    spread_s = np.sqrt(np.mean(abs(slope) ** 2) / power - mean**2)
    assert spread_s * 1e9 == pytest.approx(spread_ns, rel=0.03)


def test_fading_within_a_symbol_leaks_into_other_subcarriers():
    shift = 0.1  # of the subcarriers' spacing
    gains = Channel(PROFILE, doppler_hz=shift * RATE / 64)(np.ones(64 * 8000)).reshape(-1, 64)
    leaked = gains.var(axis=1).mean()
    assert leaked == pytest.approx((np.pi * shift) ** 2 / 6, rel=0.06)


def test_the_snr_is_the_mean():
    expected = Channel(PROFILE, 10).noise_var
    for settings in ({"multipath": "tdl-b"}, {"multipath": "tdl-d", "doppler_hz": 9}):
        assert Channel(PROFILE, 10, **settings).noise_var == expected
    taps = Channel(PROFILE, 10, multipath={0: 2, 0.1: -2}, doppler_hz=9)
    assert taps.noise_var == pytest.approx(8 * expected)


def test_without_doppler_a_model_is_one_draw_for_each_seed():
    channels = [Channel(PROFILE, multipath="tdl-a", seed=seed) for seed in range(300)]
    powers = [abs(channel.frequency_response(0)) ** 2 for channel in channels]
    assert stats.kstest(powers, "expon").pvalue > 0.01
    assert np.array_equal(channels[0](NOISE), channels[0](NOISE))


def test_a_speed_is_a_doppler_shift_at_the_carrier():
    shift = 30 * PROFILE.frequency / 299792458
    by_speed = Channel(PROFILE, multipath="tdl-a30", speed_mps=30)(NOISE)
    by_shift = Channel(PROFILE, multipath="tdl-a30", doppler_hz=shift)(NOISE)
    assert np.allclose(by_speed, by_shift, atol=1e-6)


def test_a_bistatic_scenes_direct_path_fades_and_its_targets_do_not():
    fading = {"multipath": "tdl-c", "doppler_hz": 3000}
    scene = Scene.load("demo-bistatic")
    quiet = {"scene": Scene(scene.targets, bistatic=True, direct_db=-6)}
    direct = 10 ** (-6 / 20) * (Channel(PROFILE, **fading)(NOISE) - NOISE)
    change = Channel(PROFILE, **quiet, **fading)(NOISE) - Channel(PROFILE, **quiet)(NOISE)
    assert abs(change - direct).max() < 1e-4
    assert tone_error_db(Channel(PROFILE, **quiet, **fading), 0.3) < -70


def test_the_response_has_the_shape_of_times_and_frequencies():
    channel = Channel(PROFILE, multipath="tdl-c", doppler_hz=650)
    times = np.array([5e-3, 0, 1e-3])
    response = channel.frequency_response(time_s=times)
    assert response.shape == (3, PROFILE.grid.subcarriers)
    assert np.allclose(response[1], channel.frequency_response())
    assert np.allclose(response[2], channel.frequency_response(time_s=1e-3))
    assert sum(gain for _, gain in channel.taps) == pytest.approx(channel.frequency_response(0))
    assert channel.frequency_response([0, 1], []).shape == (0, 2)
    with pytest.raises(ValueError, match="time_s is nan"):
        channel.frequency_response(time_s=[0, np.nan])


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"multipath": "tdl-f"}, "did you mean 'tdl-"),
        ({"multipath": "tdl-c", "delay_spread_s": 100}, "delay_spread_s is 100; it must be"),
        ({"multipath": "tdl-c300", "delay_spread_s": 1e-7}, "only the multipath tdl-a to tdl-e"),
        ({"delay_spread_s": 1e-7}, "only the multipath tdl-a to tdl-e"),
        ({"doppler_hz": 5, "speed_mps": 5}, "give one of them"),
        ({"doppler_hz": -5}, "doppler_hz is -5"),
        ({"doppler_hz": np.inf}, "doppler_hz is inf"),
        ({"speed_mps": 1e9}, "speed_mps is 1e"),
        ({"rician_db": np.nan}, "rician_db is nan"),
        ({"doppler_hz": 5, "scene": Scene()}, "no leakage_db"),
    ],
)
def test_bad_settings_are_refused(settings, message):
    with pytest.raises(ValueError, match=message):
        Channel(PROFILE, **settings)
