"""The link on grids with a used DC, a band off centre and holes, and with short frames."""

import contextlib
import zlib

import numpy as np
import pytest
from flowgraphs import ROOT
from gnuradio import isac
from gnuradio.isac.experiments._echoes import echo, noise
from gnuradio.isac.theory import waveform
from link.test_format import fields, splitmix
from random_grids import random_grid

SCHEMES = ["gpas", "qpsk", "trellis-papr", "shaping-code", "pas"]


def spoilt(profile, samples, rng, snr_db):
    """With a fractional delay, an echo, a carrier offset of 1.3 subcarriers, and noise."""
    padded = np.pad(samples, 500)
    heard = echo(profile, padded, [(0, 0, 0), (2 * 1.5e8 / profile.sample_rate, 0, -10)])
    heard = echo(profile, heard, [(0, 0, 0)], delay_samples=rng.uniform(0, 50))
    heard *= np.exp(2j * np.pi * 1.3 / profile.grid.fft_size * np.arange(len(heard)))
    return heard + profile.rms * noise(rng, len(heard), -snr_db)


def rows_of(profile, samples):
    grid = profile.grid
    return np.fft.fft(samples.reshape(-1, grid.symbol_length)[:, grid.cyclic_prefix :])


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"subcarriers": 16}, np.r_[-8:0, 1:9]),
        ({"subcarriers": 17}, np.r_[-8:0, 1:10]),
        ({"subcarriers": 17, "use_dc": True}, np.r_[-8:9]),
        ({"subcarriers": 64, "use_dc": True}, np.r_[-32:32]),
        ({"subcarriers": 16, "centre_subcarrier": 20}, np.r_[12:28]),
        ({"subcarriers": 16, "centre_subcarrier": -5}, np.r_[-13:0, 1:4]),
        ({"subcarriers": 20, "empty_subcarriers": "-10,3,30"}, np.r_[-9:0, 1:3, 4:11]),
    ],
)
def test_the_keys_place_the_signal(keys, expected):
    profile = isac.Profile.load("qpsk", {"ofdm": {"fft_size": 64, **keys}})
    power = np.mean(abs(rows_of(profile, isac.Transmitter(profile).idle())) ** 2, axis=0)
    assert (np.flatnonzero(np.fft.fftshift(power) > 1e-6) - 32).tolist() == expected.tolist()
    assert isac.Profile.load(profile.to_dict()) == profile


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("centre_subcarrier", 6, "from -20 to 32, but an FFT of 64 has the subcarriers -32 to 31"),
        ("empty_subcarriers", [40], "count them from the carrier"),
        ("empty_subcarriers", list(range(-20, 21)), "leaves 12 subcarriers"),
        ("empty_subcarriers", [1.5], "whole number"),
        ("preamble_symbols", 3, "must be even"),
        ("header_symbols", 2, "on 52 subcarriers it must be from 3"),
        ("subcarriers", 20, "preamble_symbols is 4; on 20 subcarriers it must be from 6"),
    ],
)
def test_bad_grids_are_refused(key, value, message):
    with pytest.raises(ValueError, match=message):
        isac.Profile.load("wifi-20", {f"ofdm.{key}": value})


@pytest.mark.parametrize("seed", range(40))
def test_a_file_crosses_a_random_grid(seed):
    rng = np.random.default_rng(seed)
    keys = random_grid(seed) | {"transmit.window": 4 * (seed % 3 == 0)}
    if seed >= 20:
        used = isac.Profile.load("qpsk", keys).grid.subcarriers
        keys |= {
            "ofdm.preamble_symbols": 2 * -(-96 // used),
            "ofdm.header_symbols": -(-200 // used),
        }
    profile = isac.Profile.load(SCHEMES[seed % len(SCHEMES)], keys)
    transmitter = isac.Transmitter(profile, stream_id=seed)
    data = rng.bytes(3 * transmitter.capacity)
    frames = isac.Receiver(profile)(spoilt(profile, transmitter(data), rng, 22))
    assert b"".join(frame.data for frame in frames) == data


@pytest.mark.parametrize("name", ["nr-30k", "nr-120k", "wifi-20"])
def test_packets_cross_the_built_in_grids(name):
    profile, rng = isac.Profile.load(name), np.random.default_rng(0)
    transmitter = isac.Transmitter(profile, stream_id=2**32 - 1)
    packet = rng.bytes(2 * transmitter.capacity)
    sent = np.concatenate([transmitter.process_packet(packet), transmitter.flush()])
    frames = isac.Receiver(profile)(spoilt(profile, sent, rng, 15))
    assert [one for frame in frames for one in frame.packets] == [packet]
    assert {frame.stream_id for frame in frames} == {2**32 - 1}


@pytest.mark.parametrize("prefix", [0, 1, 64, 256])
@pytest.mark.parametrize(
    "empty", [range(-80, 80), range(-99, 100, 2), range(0)], ids=["far apart", "comb", "whole"]
)
def test_the_shortest_preamble_that_is_accepted_is_found(prefix, empty):
    ofdm = {"fft_size": 256, "subcarriers": 200, "empty_subcarriers": list(empty)}
    for symbols in range(2, 20, 2):
        with contextlib.suppress(ValueError):
            keys = {"cyclic_prefix": prefix, "preamble_symbols": symbols}
            profile = isac.Profile.load("qpsk", {"ofdm": ofdm | keys})
            break
    sent = np.pad(isac.Transmitter(profile, stream_id=0).idle(2), 333)
    starts = [burst.start for burst in isac.BurstSynchroniser(profile)(sent)]
    assert starts == [333, 333 + profile.layout.samples]


def test_a_narrow_bands_skirt_is_no_earlier_path():
    ofdm = {"fft_size": 32, "cyclic_prefix": 23, "subcarriers": 18}
    profile = isac.Profile.load("qpsk", {"ofdm": ofdm})
    assert isac.BurstSynchroniser(profile)(isac.Transmitter(profile).idle())[0].start == 0


def test_a_lone_subcarrier_is_not_taken_for_a_tone():
    empty = [k for k in range(-100, 100) if not (-100 <= k < -80 or k == 30)]
    grid = {"fft_size": 256, "subcarriers": 199, "empty_subcarriers": empty}
    profile = isac.Profile.load("qpsk", {"ofdm": grid})
    frames = isac.Receiver(profile)(isac.Transmitter(profile, stream_id=0).idle(20))
    assert [(frame.ok, "tones" in frame.corrections) for frame in frames] == [(True, False)] * 20


@pytest.mark.parametrize("seed", range(4))
def test_the_preamble_and_the_header_keep_their_low_peaks(seed):
    profile = isac.Profile.load("qpsk", random_grid(seed, (512,)))
    layout = profile.layout
    rows = rows_of(profile, isac.Transmitter(profile, stream_id=0).idle())
    papr = waveform.papr_db(rows[:, profile.grid.frequencies], profile.grid)
    assert papr[: layout.preamble_symbols].max() < 5
    assert papr[: -layout.payload_symbols].max() < np.median(papr[-layout.payload_symbols :]) - 1


def test_the_short_preamble_is_found_in_fading_wherever_the_carrier_lies():
    profile, rng = isac.Profile.load("wifi-20"), np.random.default_rng(0)
    frame = np.pad(isac.Transmitter(profile, stream_id=0).idle(), 300)
    synchroniser = isac.BurstSynchroniser(profile)
    for offset in rng.uniform(-5, 5, 100) / 64:
        taps = noise(rng, 8) * 0.8 ** np.arange(8)
        heard = np.convolve(frame, taps / np.linalg.norm(taps))
        heard = heard * np.exp(2j * np.pi * offset * np.arange(len(heard)))
        [burst] = synchroniser(heard + 0.2 * noise(rng, len(heard), -8))
        assert burst.cfo_hz == pytest.approx(offset * 20e6, abs=10e3)


def test_what_repeats_like_a_short_preamble_is_no_frame():
    rng = np.random.default_rng(0)
    pieces = [np.r_[np.tile(noise(rng, 160), 2), noise(rng, 700)] for _ in range(300)]
    pieces += [np.r_[np.tile(noise(rng, 16), 20), noise(rng, 700)] for _ in range(300)]
    assert isac.Receiver("wifi-20")(np.concatenate(pieces)) == []


STORED = {
    "wifi-20": ("wifi-20", {"ofdm.payload_symbols": 8}),
    "nr-120k": ("nr-120k", {"ofdm.payload_symbols": 2}),
    "holes": (
        "wifi-20",
        {
            "ofdm.payload_symbols": 8,
            "ofdm.subcarriers": 45,
            "ofdm.centre_subcarrier": 5,
            "ofdm.empty_subcarriers": [-3, 10, 11],
            "ofdm.pilot_shift": 3,
        },
    ),
}


def stored(name):
    path = ROOT / "tests" / "samples" / f"frames-1-{name}.ci16"
    return isac.Profile.load(*STORED[name]), np.concatenate([*isac.RecordingReader(path).chunks()])


@pytest.mark.parametrize("name", STORED)
def test_stored_frames_decode_and_are_sent_alike(name, simd_target):
    profile, samples = stored(name)
    [frame] = isac.Receiver(profile)(samples)
    assert (frame.data, frame.stream_id, frame.last) == (b"frame format 1", 0x15AC, True)
    sent = isac.Transmitter(profile, stream_id=0x15AC)(b"frame format 1")
    assert np.mean(abs(sent - samples) ** 2) < 1e-4 * 0.2**2


def test_the_short_header_is_as_documented():
    profile = isac.Profile.load("wifi-20")
    sent = isac.Transmitter(profile, stream_id=0x15AC)
    frame = np.concatenate([sent.process(bytes(sent.capacity + 1)), sent.flush()])
    header = fields(length=sent.capacity)
    bits = np.unpackbits(np.frombuffer(header + zlib.crc32(header).to_bytes(4), np.uint8))
    signs = 2.0 * isac.LdpcCode.nr(248, 416).encode(bits).reshape(-1, 2) - 1
    mask = 1 - 2.0 * (splitmix(3, 208)[:, None] >> np.arange(2, dtype=np.uint64) & np.uint64(1))
    points = rows_of(profile, frame)[4:8, profile.grid.frequencies].ravel()
    assert abs(np.angle(points / (signs * mask @ [1, 1j]), deg=True)).max() < 14.5


@pytest.mark.parametrize(
    "keys",
    [{"pilot_shift": 3}, {"use_dc": True}, {"empty_subcarriers": [*range(-40, -25), 7, 50]}],
    ids=str,
)
def test_trellis_shaping_lowers_the_peaks_as_on_the_plain_grid(keys):
    def swing(keys):
        """The variance of the envelope's power, which the shaper minimises."""
        ofdm = {"fft_size": 256, "pilot_spacing": 6, "payload_symbols": 200, **keys}
        profile = isac.Profile.load("trellis-papr", {"ofdm": ofdm})
        bins = rows_of(profile, isac.Transmitter(profile, stream_id=0).idle())[-200:]
        power = abs(np.fft.ifft(np.fft.fftshift(bins, axes=1), 1024)) ** 2
        return np.mean(power.var(axis=1) / power.mean(axis=1) ** 2)

    assert swing(keys) < 1.06 * swing({}) < 0.7


def test_the_waveform_metrics_place_rows_on_the_grid():
    profile = isac.Profile.load("qpsk", random_grid(1))
    rows = noise(np.random.default_rng(0), profile.grid.subcarriers)
    turns = np.outer(np.arange(size := profile.grid.fft_size), profile.grid.frequencies) / size
    expected = np.exp(2j * np.pi * turns) @ rows / np.sqrt(size)
    assert waveform.time_signal(rows, profile.grid) == pytest.approx(expected, abs=1e-5)
