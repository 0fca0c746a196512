"""Every kernel takes or refuses arrays of any shape, type and value, and never crashes."""

import contextlib

import numpy as np
import pytest
from flowgraphs import ROOT
from gnuradio import isac


def small(name):
    return isac.Profile.load(name, {"ofdm.fft_size": 256, "ofdm.payload_symbols": 4})


def bits(count):
    return np.arange(count) % 3 % 2


def mapping():
    mapper, y = isac.Mapper("qam16"), np.ones(9, complex)
    yield mapper, np.arange(9)
    yield mapper.from_bits, bits(12)
    yield isac.Demapper("qam16"), y, np.ones(9), np.zeros((9, 4))
    yield isac.NeuralDemapper(ROOT / "tests/samples/neural-demapper-1.json"), y, np.ones(9)
    yield isac.Constellation, np.array([1, -1, 1j, -1j]), np.full(4, 0.25)


def codes():
    code, ccdm, shaping = isac.LdpcCode.nr(96, 144), isac.Ccdm([5, 3]), isac.ShapingCode(2, 4)
    yield code.encode, bits(96)
    yield code.decode, np.ones(144)
    yield isac.Ccdm, np.array([5, 3])
    yield ccdm.match, bits(ccdm.input_bits)
    yield ccdm.dematch, ccdm.match(bits(ccdm.input_bits))
    yield shaping.encode, bits(8).reshape(4, 2)
    yield shaping.decode, np.ones((4, 4)), np.zeros((4, 2))


def shapers():
    pas, trellis = isac.Pas("pas64", 4, 64, 2.5), isac.TrellisShaper(32)
    bicm = isac.ShapedBicm("apsk32-relabelled", isac.LdpcCode.nr(96, 144), (2, 4))
    yield pas.encode, bits(pas.information_bits)
    yield pas.decode, np.ones((64, 6))
    yield bicm.encode, bits(96)
    yield bicm.decode, bicm.encode(bits(96)), np.ones(bicm.symbols)
    yield bicm.decode_llr, np.ones((bicm.symbols, 5))
    yield trellis.encode, bits(trellis.bits_per_row)
    yield trellis.decode, np.ones(32, complex)
    yield trellis.llr, np.ones(32, complex), np.ones(32)


def apfbm():
    profile = small("apfbm")
    modulator, labels = (
        isac.GpoModulator(profile),
        bits(2 * profile.grid.subcarriers).reshape(4, -1),
    )
    yield modulator, labels
    yield isac.ApfbmReceiver(profile), modulator(labels)[0]
    yield isac.StokesConstellation().detect, np.ones((4, 2), complex)
    yield isac.jones_to_stokes, np.ones((4, 2), complex)
    yield isac.stokes_to_jones, np.ones((4, 3))


def link():
    profile = small("qpsk")
    signal = isac.Transmitter(profile)(b"data")
    rows = isac.BurstSynchroniser(profile)(signal)[0].rows
    yield isac.Transmitter(profile), np.arange(9, dtype=np.uint8)
    yield isac.Pilots(profile).insert, np.ones(profile.layout.data_symbols, complex)
    yield isac.OfdmModulator(profile), rows
    yield isac.ChannelEstimator(profile), rows
    yield isac.Equaliser(profile), rows, isac.ChannelEstimator(profile)(rows)[0], np.array(0.1)
    yield isac.BurstSynchroniser(profile), signal
    yield isac.Receiver(profile), signal
    yield isac.Channel(profile, snr_db=10, multipath="tgn-c", backoff_db=6, clock_ppm=5), signal
    yield isac.BlockFading(), np.ones(40, complex), np.array(0.1)


def radar():
    profile = small("qpsk")
    signal = isac.Transmitter(profile)(b"data")
    rows, kernel = np.ones((4, profile.grid.subcarriers), complex), isac.Radar(profile)
    yield lambda *arrays: kernel.process(*arrays) + kernel.flush(), signal, signal
    yield lambda *arrays: kernel.process_symbols(*arrays) + kernel.flush(), rows, rows


def spoiled(good):
    flat = good.ravel()
    yield from (
        flat[:0],
        flat[:1],
        flat[1:],
        np.tile(flat, 2),
        flat[::-1],
        good.T,
        good[None, None],
    )
    yield from (np.empty((0, *good.shape)), np.empty((3, 0)), None, "text", [[1], [1, 2]], 1)
    yield from (good.astype(kind) for kind in (bool, str, object, ">c16"))
    for value in (np.nan, np.inf, -1e38, 1e300, 0, -1, 2**40):
        yield np.full(good.shape, value)
        yield np.where(np.arange(good.size).reshape(good.shape) % 97 == 1, value, good)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("kernels", [mapping, codes, shapers, apfbm, link, radar])
def test_a_bad_array_is_taken_or_refused(kernels):
    for kernel, *good in kernels():
        kernel(*good)
        for place, array in enumerate(good):
            for bad in spoiled(array):
                with contextlib.suppress(ValueError):
                    kernel(*good[:place], bad, *good[place + 1 :])
        kernel(*good)
