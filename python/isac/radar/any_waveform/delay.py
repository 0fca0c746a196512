"""How much later than the reference an echo begins."""

import numpy as np
from numpy.typing import NDArray
from scipy import fft

Samples = NDArray[np.complex64]

REACH = 1 << 19
"""The largest offset between the two streams that is sought, in samples."""
# Over the mean power, noise passes this at one of 10^15 lags.
_BAR = 35
_NEAR = 2048  # Lags on each side, which give that mean.
_PATHS = 256  # Lags before the strongest path, among which the first is sought.
# An unweighted correlation has sidelobes 13 dB down, and a cyclic prefix adds one at 14 dB.
_FIRST_PATH = 0.25
_FINE = 16
_PARTS = 16


def first_path(sent: Samples, heard: Samples) -> float | None:
    """The d at which ``heard[:, n + REACH + d]`` is ``sent[n]``, for the first strong path.

    ``heard`` is [antenna][sample], and longer than ``sent`` by `REACH` at each end. Samples that
    are not finite are unknown. None means that no static path stands out.
    """
    (sent, sent_from), (heard, heard_from) = _known(sent), _known(heard)
    if not (sent.size and heard.size):
        return None
    # The place in the correlation of the lag 0, and the lags that have any overlap.
    zero = REACH + sent_from - heard_from
    places = np.arange(max(zero - REACH, 1 - len(sent)), min(zero + REACH + 1, heard.shape[1]))
    if not len(places):
        return None
    size = fft.next_fast_len(max(heard.shape[1] - places[0], len(sent) + places[-1]))
    spectrum = fft.fft(sent, size).conj()
    sums = np.array([fft.ifft(fft.fft(one, size) * spectrum)[places] for one in heard])
    power = (np.abs(sums) ** 2).sum(axis=0)
    # A waveform in a loop fits at every turn, and the nearest loses the fewest samples.
    alike = np.flatnonzero(power >= 0.9 * power.max())
    peak = int(alike[np.abs(places[alike] - zero).argmin()])
    if not power[peak] > _BAR * np.median(power[max(peak - _NEAR, 0) : peak + _NEAR]) / np.log(2):
        return None
    if not _is_static(sent, heard, int(places[peak])):
        return None
    start = max(peak - _PATHS, 0)
    return float(places[start] - zero + _earliest(sums[:, start : peak + _PATHS]))


def _is_static(sent: Samples, heard: Samples, place: int) -> bool:
    """Whether a path keeps its phase. Without leakage, the strongest may be a moving target."""
    sent, heard = sent[max(-place, 0) :], heard[:, max(place, 0) :]
    count = min(len(sent), heard.shape[1])
    products = heard[:, :count] * sent[:count].conj()
    sums = np.array([part.sum(axis=1) for part in np.array_split(products, _PARTS, axis=1)])
    return bool(np.abs(sums.sum(axis=0)).sum() > 0.5 * np.abs(sums).sum())


def _known(samples: Samples) -> tuple[Samples, int]:
    """From the first sample that holds anything to the last, at a safe level, and that first."""
    finite = np.where(np.isfinite(samples), samples, 0)
    filled = np.flatnonzero(np.atleast_2d(finite).any(axis=0))
    if not len(filled):
        return finite[..., :0], 0
    finite = np.ascontiguousarray(finite[..., filled[0] : filled[-1] + 1])
    return finite / max(np.abs(finite.view(np.float32)).max(), np.float32(1e-30)), int(filled[0])


def _earliest(sums: Samples) -> float:
    """The place of the first strong peak of a correlation, between its lags."""
    spectrum = fft.fftshift(fft.fft(sums), axes=1)
    power = (np.abs(fft.ifft(spectrum, _FINE * sums.shape[1])) ** 2).sum(axis=0)
    before, after = np.roll(power, 1), np.roll(power, -1)
    is_peak = (power >= np.maximum(before, after)) & (power >= _FIRST_PATH * power.max())
    at = int(is_peak.argmax())
    curvature = 2 * power[at] - before[at] - after[at]
    return float(at + ((after[at] - before[at]) / (2 * curvature) if curvature else 0)) / _FINE
