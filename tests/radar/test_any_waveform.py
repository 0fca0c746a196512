import itertools
import tracemalloc

import numpy as np
import pytest
from gnuradio import isac
from gnuradio.isac.experiments._foreign import WAVEFORMS, band_noise, nr, wifi
from gnuradio.isac.links import recorded_any
from gnuradio.isac.radar import Radar
from gnuradio.isac.radar.any_waveform.blocks import Blocks, Layout
from radar.echoes import arriving, compare, echo, noise, profile

LEAKAGE, TARGET = (0, 0, 0), (100, 60, -40)
SYMBOLS, LENGTH = 64, 1152
COUNT = (SYMBOLS + 1) * LENGTH


def link(**settings):
    return profile(**{"waveform": "any", "symbols": SYMBOLS, "pfa": 1e-8} | settings)


def scene(targets=(LEAKAGE, TARGET), waveform=nr, count=COUNT, delay=0.0):
    rng = np.random.default_rng(1)
    sent = waveform(rng, count)
    return sent, echo(link(), sent, targets, delay_samples=delay) + noise(rng, count, -35)


def run(settings, sent, heard, **options):
    radar = Radar(settings, **options)
    return radar.process(sent, heard) + radar.flush()


def assert_finds(interval, targets, tolerance=1.0):
    assert compare(interval.detections, targets, tolerance, 2 * tolerance) == ([], [])


@pytest.mark.parametrize("name", ["NR, 48 MHz", "white noise", "Wi-Fi bursts, 17 MHz"])
def test_the_demo_has_four_targets_and_no_ghosts(name):
    settings = link(symbols=192)
    sent = settings.rms * WAVEFORMS[name](np.random.default_rng(2), 193 * LENGTH + 5000)
    heard = isac.Channel(settings, scene="demo", seed=2)(sent)
    first, *_ = run(settings, sent[5000:], heard[777 : len(sent) - 4223])
    truth = isac.Scene.load("demo").truth(first.time_s)
    assert_finds(first, [(true.range_m, true.velocity_mps, 0) for true in truth])


@pytest.mark.parametrize("name", ["NR, 18 MHz", "noise with a hole of 6 MHz"])
def test_strong_echoes_leave_no_floor(name):
    weak = (100, 150, -58)
    targets = [(40, 90, -10), (160, -120, -15), (250, 0, -10), weak]
    (crowded, *_), (alone, *_) = (
        run(link(find_delay=False), *scene(each, WAVEFORMS[name]))
        for each in ([(0.9, 0, 0), *targets], [weak])
    )
    assert_finds(crowded, targets, 2.5)
    assert crowded.detections[-1].snr_db > alone.detections[0].snr_db - 1.5
    assert 10 * np.log10(crowded.detections[-2].power) == pytest.approx(-15, abs=0.1)


def test_a_chirp_that_is_longer_than_a_block_gives_no_ghosts():
    sweep = np.exp(0.8j * np.pi * np.arange(-2048, 2048) ** 2 / 4096).astype(np.complex64)
    pair = scene(waveform=lambda rng, count: np.resize(sweep, count))
    assert_finds(run(link(), *pair)[0], [TARGET])


def test_the_static_fit_is_that_of_least_squares():
    rng, layout = np.random.default_rng(3), Layout(40, -3, 9)
    sent, indices = noise(rng, 9 * 40 + layout.size), np.array([0, 1, 4, 7, 8, 9])
    heard = noise(rng, (len(indices), 40))
    places = (40 * indices[:, None] + np.arange(40)).ravel() + layout.last
    delayed = sent[places[:, None] - np.arange(-3, 10)]
    expected = np.linalg.lstsq(delayed, heard.ravel(), rcond=None)[0]
    np.testing.assert_allclose(Blocks(layout, sent, indices).fit(heard), expected, atol=1e-5)


@pytest.mark.parametrize("offset", [-30_000, 30_000])
def test_an_unknown_offset_is_found_to_a_fraction(offset):
    sent, heard = scene(count=COUNT + 60_000, delay=0.3)
    radar = Radar(link())
    sent, heard = sent[max(offset, 0) :][:100_000], heard[max(-offset, 0) :][:100_000]
    first, *_ = radar.process(sent, heard) + radar.flush()
    assert radar.found_delay_samples == pytest.approx(offset + 0.3, abs=0.01)
    assert_finds(first, [TARGET], 0.3)


def test_ranges_count_from_the_first_path_and_not_the_strongest():
    wall = (60, 0, 3)
    assert_finds(run(link(), *scene([LEAKAGE, wall, TARGET]))[0], [wall, TARGET])


def test_a_moving_target_is_not_taken_for_the_leakage():
    radar = Radar(link())
    assert_finds((radar.process(*scene([TARGET])) + radar.flush())[0], [TARGET])
    assert radar.found_delay_samples is None


def test_a_given_delay_is_kept():
    wall = (60, 0, -20)
    pair = scene([wall], delay=500.4)
    assert_finds(run(link(find_delay=False, delay_samples=500.4), *pair)[0], [wall], 0.1)


def test_offsets_at_dc_do_no_harm():
    sent, heard = scene(waveform=lambda rng, count: nr(rng, count) + 3, delay=40)
    assert_finds(run(link(), sent, heard + 2j)[0], [TARGET])


def test_chunks_do_not_matter():
    sent, heard = scene(waveform=wifi, count=3 * COUNT)
    settings = link(find_delay=False)
    radar, intervals = Radar(settings), []
    for first, end in itertools.pairwise([0, 1, 2, 2, 700, 5000, COUNT + 1, 2 * COUNT, 3 * COUNT]):
        intervals += radar.process(sent[first:end], heard[first:end])
    assert len(intervals) == 3
    assert intervals + radar.flush() == run(settings, sent, heard)


def test_time_runs_through_silence_and_gaps():
    sent, heard = scene(delay=25)
    radar, span, silence = Radar(link()), SYMBOLS * LENGTH, np.zeros(30 * SYMBOLS * LENGTH)
    intervals = radar.process(silence, silence) + radar.process(sent, heard)
    intervals += radar.skip(10**6 * span - COUNT) + radar.process(sent, heard) + radar.flush()
    whole = [interval for interval in intervals if interval.symbols > SYMBOLS / 2]
    assert [interval.index for interval in whole] == [30, 10**6 + 30]
    for interval in whole:
        assert interval.time_s * 61.44e6 / span == pytest.approx(interval.index + 0.5, abs=0.02)
        assert_finds(interval, [TARGET])


def test_memory_is_bounded_while_no_delay_is_found():
    radar, silence = Radar(link()), np.zeros(1 << 18, np.complex64)
    tracemalloc.start()
    for _ in range(40):
        radar.process(silence, silence)
    held, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert held < 40e6  # A quarter of what went in.


def test_damaged_blocks_are_left_out():
    sent, heard = scene()
    heard[10_000:11_000], heard[30_000], heard[40_000], sent[50_000] = 0, np.nan, 1e30, np.inf
    heard[60_000:60_500] += noise(np.random.default_rng(4), 500, 5)
    first, *_ = run(link(), sent, heard)
    assert first.blanked == 3
    assert_finds(first, [TARGET])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("sent", [np.zeros(9000), np.ones(9000), np.ones(5), np.full(9000, 1e38)])
def test_a_reference_without_bandwidth_gives_nothing(sent):
    assert not any(interval.detections for interval in run(link(), sent, sent))


def test_the_band_may_change_between_intervals():
    def hopping(rng, count):
        parts = [band_noise(rng, SYMBOLS * LENGTH, edges) for edges in ((-0.4, 0), (0.1, 0.4))]
        return np.concatenate(parts)

    intervals = run(link(), *scene(waveform=hopping, count=2 * SYMBOLS * LENGTH))
    assert [interval.index for interval in intervals] == [0, 1]
    for interval in intervals:
        assert_finds(interval, [TARGET])


def test_antennas_give_angles_after_their_calibration():
    rng, antennas = np.random.default_rng(5), 8
    delays, phases = rng.uniform(-2, 2, antennas), rng.uniform(-180, 180, antennas)
    settings = link(channel_delay_samples=delays.tolist(), channel_phase_deg=phases.tolist())
    settings = settings.with_antennas(antennas)
    sent, targets = nr(rng, COUNT), [(60, 90, -10), TARGET]
    waves = [echo(settings, sent, [target]) for target in (LEAKAGE, *targets)]
    heard = arriving(settings, zip(waves, (70, -30, 20), strict=True))
    turns = np.outer(delays, np.fft.fftfreq(COUNT)) - phases[:, None] / 360
    heard = np.fft.ifft(np.fft.fft(heard) * np.exp(-2j * np.pi * turns))
    first, *_ = run(settings, sent, heard + noise(rng, heard.shape, -35))
    assert_finds(first, targets)
    assert [found.angle_deg for found in first.detections] == pytest.approx([-30, 20], abs=0.5)


def test_a_dead_antenna_is_left_out():
    sent, heard = scene()
    heard = [heard + noise(np.random.default_rng(6), COUNT, -35), heard * np.nan, heard]
    first, *_ = run(link().with_antennas(3), sent, heard)
    assert first.dead_antennas == (1,)
    assert_finds(first, [TARGET])


def test_bistatic_ranges_are_path_lengths():
    assert_finds(run(link(), *scene(delay=99), bistatic=True)[0], [(200, 120, -40)])


def test_too_many_taps_are_refused():
    with pytest.raises(ValueError, match=r"lower radar\.max_range_m"):
        Radar(profile({"ofdm.fft_size": 8192}, waveform="any", symbols=4, max_range_m=15000))


@pytest.mark.parametrize(
    ("change", "status"),
    [(np.asarray, "ok"), (np.conj, "inverted"), (lambda heard: heard[::-1], "unknown")],
)
def test_recordings_are_examined(tmp_path, change, status):
    sent, heard = scene(waveform=noise, count=20_000)
    np.pad(sent, (70_000, 0)).tofile(tmp_path / "sent.cf32")
    np.pad(change(heard), (69_000, 1000)).tofile(tmp_path / "heard.cf32")
    readers = (isac.RecordingReader(tmp_path / f"{name}.cf32") for name in ("sent", "heard"))
    found = recorded_any.examine(*readers, link())
    assert (found.status, found.delay_samples) == (status, -1000 if status == "ok" else None)


def test_csi_is_the_true_response():
    paths = [(0, 0, 0), (50, 0, -10), (100, 60, -10)]
    sent, heard = scene(paths)
    csi = run(link(find_delay=False), sent, heard, csi=True)[0].csi
    time_s, hertz = csi.time_s[:, None] - COUNT / 2 / 61.44e6, csi.carrier_hz + csi.frequency_hz
    true = sum(
        10 ** (level / 20) * np.exp(-4j * np.pi * hertz * (metres + speed * time_s) / 299_792_458)
        for metres, speed, level in paths
    )
    assert np.ptp(csi.frequency_hz) == pytest.approx(47.9e6, rel=0.01)
    assert np.mean(abs(csi.values[:, 0] - true) ** 2) < 1e-3
    assert_finds(isac.CsiRadar(link(), csi)(csi)[0], paths[1:])


def test_blocks_are_averaged_into_a_long_interval():
    slow = (60, 20, -50)
    settings = link(interval_s=0.0048, symbols=32)
    count = settings._radar_rows.interval_symbols * LENGTH
    first, *_ = run(settings, *scene([LEAKAGE, slow], noise, count))
    assert first.symbols >= count // LENGTH - 2
    assert_finds(first, [slow], 0.2)
