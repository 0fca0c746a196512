"""How much later than the reference an echo begins."""

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from ...profile import Profile
from . import REACH
from .band import level_of

Samples = NDArray[np.complex64]

# Over the mean power, noise passes this at one of 10^15 lags.
_BAR = 35
_NEAR = 2048  # Lags on each side, which give that mean.
_PATHS = 256  # Lags before the strongest path, among which the first is sought.
# An unweighted correlation has sidelobes 13 dB down, and a cyclic prefix adds one at 14 dB.
_FIRST_PATH = 0.25
_FINE = 16
_PARTS = 16
_GROUPS = 1024


def channel_delays(profile: Profile) -> NDArray[np.float64]:
    """Each antenna's own delay. One antenna ignores that key."""
    delays, count = profile.radar.channel_delay_samples, profile.antennas
    return np.array(delays, float) if len(delays) == count > 1 else np.zeros(count)


def first_path(sent: Samples, heard: Samples, later: NDArray[np.float64]) -> float | None:
    """The d at which ``heard[:, n + REACH + d]`` is ``sent[n]``, for the first strong path.

    ``heard`` is [antenna][sample], and longer than ``sent`` by `REACH` at each end. Samples that
    are not finite are unknown, and each antenna's delay in ``later`` does not count. None means
    that no static path stands out.
    """
    (sent, sent_from), (heard, heard_from) = _known(sent), _known(heard)
    if not (sent.size and heard.size):
        return None
    # The place in the correlation of the lag 0, and the lags that have any overlap.
    zero = REACH + sent_from - heard_from
    places = np.arange(max(zero - REACH, 1 - len(sent)), min(zero + REACH + 1, heard.shape[1]))
    if not len(places):
        return None
    need = max(heard.shape[1] - places[0], len(sent) + places[-1], len(sent), heard.shape[1])
    size = _GROUPS * fft.next_fast_len(-(-need // _GROUPS), real=True)
    spectrum = _without_tones(fft.fft(sent, size)).conj()
    sums = np.array([fft.ifft(fft.fft(one, size) * spectrum)[places] for one in heard])
    power = (np.abs(sums) ** 2).sum(axis=0)
    # A waveform in a loop fits at every turn, and the nearest loses the fewest samples.
    alike = np.flatnonzero(power >= 0.9 * power.max())
    peak = int(alike[np.abs(places[alike] - zero).argmin()])
    near = min(_NEAR, len(sent) // 2 + 1)
    if not power[peak] > _BAR * np.median(power[max(peak - near, 0) : peak + near]) / np.log(2):
        return None
    if not _is_static(sent, heard, int(places[peak])):
        return None
    start = max(peak - _PATHS, 0)
    return float(places[start] - zero + _earliest(sums[:, start : peak + _PATHS], later))


def _without_tones(spectrum: Samples) -> Samples:
    """A tone, such as a radio's offset at DC, would fit at every lag."""
    groups = spectrum.reshape(_GROUPS, -1)
    power = (np.abs(groups) ** 2).mean(axis=1)
    most = 4 * level_of(power)
    groups *= (most / np.maximum(power, most))[:, None]
    return spectrum


def _is_static(sent: Samples, heard: Samples, place: int) -> bool:
    """Whether a path keeps its phase. Without leakage, the strongest may be a moving target."""
    sent, heard = sent[max(-place, 0) :], heard[:, max(place, 0) :]
    count = min(len(sent), heard.shape[1])
    products = heard[:, :count] * sent[:count].conj()
    sums = np.array([part.sum(axis=1) for part in np.array_split(products, _PARTS, axis=1)])
    return bool(np.abs(sums.sum(axis=0)).sum() > 0.5 * np.abs(sums).sum())


def _known(samples: Samples) -> tuple[Samples, int]:
    """From the first sample that holds anything to the last, at a safe level, and that first."""
    with np.errstate(over="ignore"):
        sizes = np.abs(samples)
    is_filled = np.isfinite(sizes) & (sizes > 1e-30)
    filled = np.flatnonzero(np.atleast_2d(is_filled).any(axis=0))
    if not len(filled):
        return samples[..., :0], 0
    part = np.s_[..., filled[0] : filled[-1] + 1]
    # A spike would outweigh all else.
    high = np.quantile(sizes[is_filled][:: 1 + len(filled) // 20_000], 0.999, method="lower")
    is_usual = is_filled[part] & (sizes[part] / 100 < high)
    return np.where(is_usual, samples[part], 0) / high, int(filled[0])


def _earliest(sums: Samples, later: NDArray[np.float64]) -> float:
    """The place of the first strong peak of a correlation, between its lags."""
    advance = np.exp(2j * np.pi * np.outer(later, fft.fftfreq(sums.shape[1])))
    spectrum = fft.fftshift(fft.fft(sums) * advance, axes=1)
    power = (np.abs(fft.ifft(spectrum, _FINE * sums.shape[1])) ** 2).sum(axis=0)
    before, after = np.roll(power, 1), np.roll(power, -1)
    is_peak = (power >= np.maximum(before, after)) & (power >= _FIRST_PATH * power.max())
    at = int(is_peak.argmax())
    curvature = 2 * power[at] - before[at] - after[at]
    return float(at + ((after[at] - before[at]) / (2 * curvature) if curvature else 0)) / _FINE
