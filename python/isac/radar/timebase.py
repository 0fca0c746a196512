"""Where an echo lies against its reference, from the samples alone."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..dsp.band import Band

Samples = NDArray[np.complex64]

OVERSAMPLING = 16
_LEAST_SNR_DB = 20
# Above the Hann window's sidelobes, which are at -31 dB.
_WEAKEST_FIRST_PATH_DB = -20
# Sums of so many samples keep a part of the band, where a long search is that much cheaper.
_COARSE = 16
# Preambles and pilots repeat, so every frame of the reference is a little like the echo.
_CANDIDATES = 6
SEGMENT = 2048


@dataclass(frozen=True)
class FirstPath:
    delay_samples: float
    snr_db: float


def earliest_path(spectrum: NDArray[np.complex128], bins: NDArray[np.int_]) -> FirstPath | None:
    """The earliest path within 20 dB of the strongest; None if there is only noise.

    ``spectrum`` is a channel's, in the order of an FFT, and ``bins`` are those to use, rising.
    The leakage comes first, though a near wall may be stronger.
    """
    size = len(spectrum)
    window = np.zeros(size * OVERSAMPLING)
    window[bins] = np.hanning(bins[-1] - bins[0] + 1)[bins - bins[0]]
    padded = np.zeros(len(window), complex)
    padded[bins] = spectrum[bins] * window[bins]
    # The receiver's DC offset is no path. Its neighbours stand in for that bin.
    padded[0] = (padded[1] + padded[-1]) / 2
    power = np.fft.fftshift(abs(np.fft.ifft(padded)) ** 2)
    noise = np.median(power) / math.log(2)
    share = 10 ** (_WEAKEST_FIRST_PATH_DB / 10)
    if len(bins) <= bins[-1] - bins[0]:
        share = np.clip(2 * _highest_sidelobe(window), share, 0.999)
    least = max(power.max() * share, noise * 10 ** (_LEAST_SNR_DB / 10))
    middle = power[1:-1]
    peaks = 1 + np.flatnonzero((middle > least) & (middle >= power[:-2]) & (middle > power[2:]))
    if not len(peaks):
        return None
    before, top, after = power[peaks[0] - 1 : peaks[0] + 2]
    position = peaks[0] + (after - before) / (2 * (2 * top - before - after))
    return FirstPath(float(position / OVERSAMPLING - size / 2), 10 * math.log10(top / noise))


def _highest_sidelobe(window: NDArray[np.float64]) -> float:
    """As a share of the peak's power. Holes in the band raise it."""
    power = abs(np.fft.rfft(window)) ** 2
    return float(power[np.argmax(np.diff(power) > 0) :].max() / power[0])


def transfer(reference: Samples, echo: Samples) -> NDArray[np.complex128]:
    """The channel's spectrum by Welch's method, for paths within a few hundred samples."""
    starts = np.arange(0, len(echo) - SEGMENT + 1, SEGMENT // 2)
    places, window = starts[:, None] + np.arange(SEGMENT), np.hanning(SEGMENT)
    sent, heard = (np.fft.fft((x - x.mean())[places] * window) for x in (reference, echo))
    power = (abs(sent) ** 2).sum(axis=0)
    spectrum: NDArray[np.complex128] = (heard * sent.conj()).sum(axis=0) / (
        power + 1e-3 * power.mean()
    )
    return spectrum


def likeness(reference: Samples, echo: Samples) -> float:
    """The size of the correlation coefficient: 1 for a copy, and near 0 for a stranger."""
    heard = echo - echo.mean()
    energy = float(np.vdot(reference, reference).real) * float(np.vdot(heard, heard).real)
    return (
        float(abs(np.vdot(reference, heard)) / math.sqrt(energy)) if 0 < energy < math.inf else 0.0
    )


def correlation(reference: Samples, probe: Samples) -> NDArray[np.float32]:
    """The power of the correlation at each place where the probe lies within the reference."""
    from scipy import fft

    size = fft.next_fast_len(len(reference))
    product = fft.fft(reference, size) * fft.fft(probe - probe.mean(), size).conj()
    power: NDArray[np.float32] = abs(fft.ifft(product)[: len(reference) - len(probe) + 1]) ** 2
    return power


def locate(reference: Samples, probe: Samples, near: int, band: Band) -> int:
    """Where in a long reference a strong echo begins. Of equal places, that nearest ``near``."""
    turns = band.densest(0.5 / _COARSE) * np.arange(_COARSE)
    mixer = np.exp(-2j * np.pi * turns).astype(np.complex64)

    def coarse(samples: Samples) -> Samples:
        rows = samples[: len(samples) // _COARSE * _COARSE].reshape(-1, _COARSE)
        return rows @ mixer

    sums, places = coarse(reference), []
    for shift in (0, _COARSE // 2):
        power = correlation(sums, coarse(probe[shift:]))
        starts = np.arange(len(power), dtype=np.float32) * _COARSE
        power *= 1 - 0.05 * abs(starts - near) / len(reference)
        best = np.argpartition(power, max(len(power) - _CANDIDATES, 0))[-_CANDIDATES:]
        places += [(power[place], int(place) * _COARSE - shift) for place in best]

    def refined(place: int) -> tuple[float, int]:
        first = max(min(place - _COARSE, len(reference) - len(probe)), 0)
        power = correlation(reference[first : place + _COARSE + len(probe)], probe)
        return power.max() * (1 - 0.01 * abs(first - near) / len(reference)), first + int(
            power.argmax()
        )

    return max(refined(place) for _, place in sorted(places)[-_CANDIDATES:])[1]
