"""Which part of the spectrum a reference fills."""

import dataclasses

import numpy as np
from numpy.typing import NDArray

from ...profile import Profile
from ...profile.ofdm import OfdmSettings

WEAKEST = 0.1
"""A frequency counts from this share of the band's level. Dividing by less would lift the noise."""
_LEAST_BINS = 16  # What a grid must have.
# Filters of radios and interpolators fall off beyond this share of the sample rate.
_EDGE = 7 / 16


def level_of(spectrum: NDArray[np.floating]) -> float:
    """The power per bin that half of the signal lies above. Single tones do not count."""
    rising = np.sort(spectrum)
    total = np.cumsum(np.minimum(rising, rising[-_LEAST_BINS]), dtype=float)
    middle = min(int(np.searchsorted(total, total[-1] / 2)), len(rising) - _LEAST_BINS)
    return float(max(rising[middle], 1e-9 * rising[-1]))


def occupied(
    spectrum: NDArray[np.floating], size: int, known: NDArray[np.int64] | None
) -> NDArray[np.int64]:
    """The subcarriers of an FFT of ``size`` that a power spectrum, in FFT order, fills.

    The ``known`` ones stay while they fit, so that the map's axes do not change with the data.
    """
    edge = int(size * _EDGE)
    bins = np.arange(-edge, edge + 1)
    power = np.interp(bins / size, np.fft.fftfreq(len(spectrum), 1), spectrum, period=1)
    least = WEAKEST * level_of(power)
    if known is not None:
        is_known = np.isin(bins, known)
        lost, gained = is_known & (power < least / 2), ~is_known & (power > 2 * least)
        if lost.sum() <= 0.01 * len(known) and gained.sum() <= 0.05 * len(known):
            return known
    return bins[power >= min(least, np.sort(power)[-_LEAST_BINS])]


def on_band(profile: Profile, bins: NDArray[np.int64]) -> Profile:
    """The profile with a grid of just these subcarriers."""
    whole = np.arange(bins[0], bins[-1] + 1)
    ofdm = OfdmSettings(
        fft_size=profile.grid.fft_size,
        cyclic_prefix=profile.grid.cyclic_prefix,
        subcarriers=len(whole),
        centre_subcarrier=int(whole[len(whole) // 2]),
        empty_subcarriers=tuple(np.setdiff1d(whole, bins).tolist()),
        use_dc=True,
        pilot_spacing=2,
    )
    return dataclasses.replace(profile, ofdm=ofdm)
