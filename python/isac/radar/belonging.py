"""Whether an echo belongs to its reference, and if it does not, what is wrong with it."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from ..dsp.band import Band
from ..profile import Profile
from .timebase import SEGMENT, Samples, correlation, earliest_path, transfer

SAMPLES = 1 << 18
"""How much of both `examine` can use, and so about the longest delay that it finds."""
# A target's Doppler shift turns its phase little within one block.
_BLOCK = 1 << 14
_BLOCKS = 8
# Over the mean power, noise passes these in one of 10^10 lags: for one block, and for their sum.
_ONE_BLOCK_BAR, _SUM_BAR = 25, 5.5
# A path's cyclic prefix gives a false one an FFT away, 19 dB down with the default grid.
_WEAKEST_PATH = 0.03


@dataclass(frozen=True)
class Belonging:
    """``delay_samples`` is that of the first strong path. "unknown" means that none stands out."""

    status: Literal["ok", "delayed", "inverted", "unrelated", "unknown"]
    delay_samples: float | None = None


def examine(reference: Samples, echo: Samples, profile: Profile, reach_samples: float) -> Belonging:
    """Judge the starts of both. The radar looks ``reach_samples`` beyond the profile's delay."""
    reference, echo = (_tamed(samples) for samples in (reference, echo))
    expected = profile.radar.delay_samples
    data = _data_of(reference, profile.layout.samples)
    if (
        len(echo) < _BLOCK
        or not np.vdot(data, data).real > 1e-3 * np.vdot(reference, reference).real
    ):
        return Belonging("unknown")
    for search in (_near, _far):
        found = [(search(data, heard, round(expected)), heard) for heard in (echo, echo.conj())]
        # A receiver's IQ imbalance leaves a weak image, so the stronger of the two counts.
        (power, first), heard = max(found, key=lambda one: one[0][0].max())
        for lag in (first + place for place in _peaks(power)):
            if _has_same_data(reference, data, heard, lag):
                lags = first + np.flatnonzero(power > max(1, _WEAKEST_PATH * power[lag - first]))
                seen = lags[(lags >= expected - 1) & (lags <= expected + reach_samples)]
                delay = _refined(reference, heard, lag, profile)
                is_near = abs(lag - expected) <= _BLOCK and len(seen) and delay > expected - 2
                status: Literal["ok", "delayed"] = "ok" if is_near else "delayed"
                return Belonging(status if heard is echo else "inverted", round(delay, 2) + 0.0)
    # What is left in common is the preamble and the pilots, which every transmission has.
    shared = max(_near(reference, heard, round(expected))[0].max() for heard in (echo, echo.conj()))
    return Belonging("unrelated" if shared > 3 else "unknown")


def _peaks(power: NDArray[np.float32]) -> Iterator[int]:
    """The best few places over the bar. One a frame off may look as good as the true one."""
    rest = power.copy()
    for _ in range(3):
        if rest[place := int(rest.argmax())] <= 1:
            return
        yield place
        rest[max(place - 256, 0) : place + 256] = 0


def _has_same_data(reference: Samples, data: Samples, heard: Samples, lag: int) -> bool:
    """Whether a path carries the data as strongly as it carries what every frame repeats.

    Another transmission with the same stream id has even the same headers, so some likeness of
    the data proves nothing.
    """
    sums = np.zeros(5)
    for start in range(max(-lag, 0), min(len(reference), len(heard) - lag), _BLOCK)[:_BLOCKS]:
        sent, own, echo = (
            _cut(x, at, _BLOCK)
            for x, at in ((reference, start), (data, start), (heard, start + lag))
        )
        shared = sent - own
        products = [np.vdot(a, b) for a in (own, shared) for b in (echo, sent)]
        noise = np.vdot(echo, echo).real * np.vdot(shared, shared).real / _BLOCK
        sums += np.append(np.abs(np.array(products, complex)) ** 2, noise)
    own_heard, own_sent, shared_heard, shared_sent, noise = sums
    return bool(shared_heard * own_sent <= 4 * own_heard * shared_sent + 6 * noise * own_sent)


def _tamed(samples: Samples) -> Samples:
    """Finite, and at a level whose products fit a float."""
    finite = np.where(np.isfinite(samples), samples, 0)
    finite /= np.float32(max(abs(finite.view(np.float32)).max(initial=0), 1e-30))
    return finite


def _data_of(reference: Samples, frame: int) -> Samples:
    """The reference less what every frame repeats."""
    if len(reference) < 2 * frame:
        return reference
    before = np.concatenate([reference[frame : 2 * frame], reference[:-frame]])
    after = np.concatenate([reference[frame:], reference[-2 * frame : -frame]])
    return reference - (before + after) / 2


def _cut(samples: Samples, first: int, count: int) -> Samples:
    """A stretch, with zeros where it lies outside."""
    part = np.zeros(count, np.complex64)
    inside = samples[max(first, 0) : max(first + count, 0)]
    part[max(-first, 0) :][: len(inside)] = inside
    return part


def _near(sent: Samples, heard: Samples, expected: int) -> tuple[NDArray[np.float32], int]:
    """The power of each lag within a block of the expected one, over the bar, and the first lag."""
    blocks = max(min(_BLOCKS, len(sent) // _BLOCK - 1), 1)
    power = np.zeros(2 * _BLOCK + 1, np.float32)
    for start in range(_BLOCK * (blocks > 1), len(sent), _BLOCK)[:blocks]:
        window = _cut(heard, start + expected - _BLOCK, 3 * _BLOCK)
        power += correlation(window, _cut(sent, start, _BLOCK))
    return _over_bar(power, _SUM_BAR if blocks == _BLOCKS else _ONE_BLOCK_BAR), expected - _BLOCK


def _far(sent: Samples, heard: Samples, expected: int) -> tuple[NDArray[np.float32], int]:
    """As `_near`, for every lag: the start of each stream is sought in the whole of the other."""
    late = correlation(heard, sent[:_BLOCK])
    early = correlation(sent, heard[:_BLOCK])[:0:-1] if len(sent) > _BLOCK else late[:0]
    return np.concatenate([_over_bar(one, 2 * _ONE_BLOCK_BAR) for one in (early, late)]), -len(
        early
    )


def _over_bar(power: NDArray[np.float32], bar: float) -> NDArray[np.float32]:
    # Part of a window may be silent, so the noise is that of the loudest stretch of lags.
    floors = [part.mean() for part in np.array_split(power, 8) if len(part)]
    return power / np.float32(bar * max([*floors, 1e-20]))


def _refined(reference: Samples, echo: Samples, strongest: int, profile: Profile) -> float:
    first = max(-strongest, 0)
    sent, heard = _cut(reference, first, 2 * _BLOCK), _cut(echo, first + strongest, 2 * _BLOCK)
    bins = Band(profile.grid).bins(SEGMENT)
    path = earliest_path(transfer(sent, heard), bins) if sent.any() else None
    return strongest + (path.delay_samples if path else 0.0)
