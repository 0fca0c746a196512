"""The GPO modulator and the Viterbi receiver."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _native
from .._settings import convert
from ..profile import Profile, ProfileLike
from ..schemes.apfbm import ApfbmSettings
from ._stokes import vectors


def load(source: ProfileLike, settings: dict[str, Any] | None = None) -> Profile:
    """An APFBM profile, with some keys of its scheme replaced."""
    profile = Profile.load(source)
    if not isinstance(profile.scheme, ApfbmSettings):
        raise ValueError(f"the profile '{profile.name}' is not APFBM; use 'apfbm' or 'apfbm-paper'")
    return Profile.load(profile, {f"scheme.{k}": value for k, value in (settings or {}).items()})


class GpoModulator:
    """Labels to rows of low PAPR. Keywords replace keys of the profile's scheme."""

    def __init__(self, profile: ProfileLike = "apfbm", **settings: Any) -> None:
        self.profile = load(profile, settings)
        self.pairs: int = self.profile.scheme._format(self.profile.grid).pairs
        self._kernel = self.profile.scheme._modulator(self.profile.grid)

    def __call__(self, labels: ArrayLike) -> tuple[NDArray[np.complex64], NDArray[np.uint8]]:
        """Labels (..., pairs) to rows (..., subcarriers) and phase numbers (..., groups)."""
        values, scheme = vectors(labels, "labels", self.pairs, real=True), self.profile.scheme
        if not np.isin(values, np.arange(scheme.order)).all():
            raise ValueError(f"labels must be whole numbers from 0 to {scheme.order - 1}")
        rows, phases = self._kernel.process(values)
        shape, groups = values.shape[:-1], -(-self.pairs // scheme.group_size)
        return rows.reshape(*shape, self.profile.grid.subcarriers), phases.reshape(*shape, groups)


class ApfbmEstimate(NamedTuple):
    """What an `ApfbmReceiver` makes of a frame's rows."""

    llr: NDArray[np.float32]
    """ln P(1)/P(0), of shape (rows, pairs, bits)."""
    labels: NDArray[np.uint8]
    group_phases: NDArray[np.uint8]
    symbols: NDArray[np.complex64]
    """The received Jones vectors (rows, pairs, 2), free of the channel and all phases."""
    block_gains: NDArray[np.complex64]
    """Each pair's own estimate of its first subcarrier's gain, unsmoothed."""
    channel: NDArray[np.complex64]
    """The CSI: one gain per subcarrier, at the time of the first row."""
    noise_var: float
    clock_ppm: float


class ApfbmReceiver:
    """Unequalised rows to data and CSI. Keywords replace keys of the profile's scheme."""

    def __init__(self, profile: ProfileLike = "apfbm", **settings: Any) -> None:
        self.profile = load(profile, settings)
        self._format = self.profile.scheme._format(self.profile.grid)
        self._sized: tuple[int, Any] = (0, None)

    def __call__(self, rows: ArrayLike) -> ApfbmEstimate:
        """Takes one row, or successive rows (rows, subcarriers) that share a channel."""
        received = np.atleast_2d(vectors(rows, "rows", self.profile.grid.subcarriers))
        if received.ndim != 2 or received.size == 0:
            raise ValueError(f"rows has shape {received.shape}; give the rows of one frame")
        count, kernel = self._sized
        if count != len(received):
            count = len(received)
            kernel = _native.ApfbmReceiver(self._format, count, self.profile.scheme._method())
            self._sized = count, kernel
        llr, labels, phases, symbols, gains, channel, noise_var, clock = kernel.process(received)
        shape = count, self._format.pairs
        return ApfbmEstimate(
            np.moveaxis(llr.reshape(-1, *shape), 0, -1),
            labels.reshape(shape),
            phases.reshape(count, -1),
            symbols.reshape(*shape, 2),
            gains.reshape(shape),
            channel,
            noise_var,
            1e6 * clock,
        )


def apfbm_gpo_modulator(profile: ProfileLike = "apfbm", *, threads: int = 1) -> Any:
    """Block: bits, one per byte, to frames with preamble, header and an APFBM payload."""
    link = load(profile)
    modulator = link.scheme._modulator(link.grid)
    count = convert(int, threads, "threads")
    return _native.apfbm_gpo_modulator(link.layout, modulator, link.rms, count)


def apfbm_viterbi_receiver(profile: ProfileLike = "apfbm", *, threads: int = 1) -> Any:
    """Block: the rows of a `burst_synchroniser` to LLRs, and CSI as a stream and as messages."""
    link = load(profile)
    shape, method = link.scheme._format(link.grid), link.scheme._method()
    count = convert(int, threads, "threads")
    return _native.apfbm_viterbi_receiver(link.layout, shape, method, count)
