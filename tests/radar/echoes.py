"""What the radar's tests share: the measurements' plain NumPy echoes, and checks."""

import math

import numpy as np
from gnuradio.isac._core.units import LIGHT_MPS as C
from gnuradio.isac.experiments._echoes import (
    PLAIN,
    arriving,
    compare,
    echo,
    echo_rows,
    frames,
    frequencies,
    noise,
    profile,
    qam_rows,
    steering,
)
from gnuradio.isac.radar import Radar
from scipy import fft

__all__ = [
    "PLAIN",
    "SMALL",
    "C",
    "arriving",
    "check",
    "compare",
    "echo",
    "echo_rows",
    "frames",
    "frequencies",
    "modulate",
    "noise",
    "observe",
    "profile",
    "qam_rows",
    "steering",
]

SMALL = {"ofdm.fft_size": 256, "radar.symbols": 64}


def modulate(link, rows):
    """Samples of unit power."""
    size, prefix = link.grid.fft_size, link.grid.cyclic_prefix
    bins = np.zeros((len(rows), size), np.complex64)
    bins[:, frequencies(link)] = rows
    body = fft.ifft(bins) * np.float32(size / math.sqrt(rows.shape[1]))
    return np.hstack([body[:, size - prefix :], body]).ravel()


def observe(link, reference, heard, **options):
    """The first interval of samples or rows."""
    radar = Radar(link, **options)
    feed = radar.process if np.ndim(reference) == 1 else radar.process_symbols
    return (feed(reference, heard) + radar.flush())[0]


def check(interval, targets, *tolerances):
    """Every target is found once. Noise may add one false alarm, just over the threshold."""
    missed, others = compare(interval.detections, targets, *tolerances)
    assert missed == [], interval
    assert len(others) <= 1, others
    assert all(other.snr_db < interval.threshold_db + 4 for other in others), others
