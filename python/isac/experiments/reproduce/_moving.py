"""Frame errors on TDL-C with Doppler, over runs of frames that follow each other."""

import bisect
import math
from collections.abc import Callable, Iterable

import numpy as np

from ...links.receiver import Receiver
from ...links.transmitter import Transmitter
from ...profile import Profile
from ...sim import Channel
from ._frame import Row
from ._link import IMPAIRED
from ._told import ToldReceiver
from ._tools import Array, noise

TDL_C: Row = {"multipath": "tdl-c", "delay_spread_s": 100e-9, "tail_samples": 200}
FRAMES = 24
MOST_SNR_DB = 32
_FIRST_SNR_DB = 14
_LEAST_SNR_DB = -10

Losses = list[tuple[float, int]]
"""The frames of one run that are lost at each SNR, rising. Below, all are; above, none."""


class Run:
    """Frames through one draw of TDL-C with 100 ns of spread, to which any noise can be added."""

    def __init__(
        self, profile: Profile, doppler_hz: float, seed: int, frames: int = FRAMES
    ) -> None:
        self.profile, self.frames = profile, frames
        self._sent = Transmitter(profile, stream_id=seed).idle(frames)
        self._fading = TDL_C | {"doppler_hz": doppler_hz, "seed": seed}
        self._heard = Channel(profile, **self._fading, **IMPAIRED)(self._sent)
        self._noise_var = Channel(profile, 0).noise_var
        self._noise = noise(np.random.default_rng(seed), self._heard.shape)

    def _deviation(self, snr_db: float) -> float:
        return math.sqrt(self._noise_var * 10 ** (-snr_db / 10))

    def lost(self, snr_db: float, receiver: Receiver) -> int:
        frames = receiver(self._heard + self._deviation(snr_db) * self._noise)
        return self.frames - sum(frame.ok for frame in frames)

    def losses(self, step_db: float) -> Losses:
        receiver = Receiver(self.profile)
        return self._scan(lambda snr_db: self.lost(snr_db, receiver), step_db)

    def losses_if_told(self, step_db: float) -> Losses:
        told, channel = ToldReceiver(self.profile), Channel(self.profile, **self._fading)
        faded, levels = channel(self._sent), np.arange(_LEAST_SNR_DB, MOST_SNR_DB + 0.01, step_db)
        needed = np.array(
            [self._needed(told, channel, faded, n, levels) for n in range(self.frames)]
        )
        return self._scan(lambda snr_db: int(np.sum(needed > snr_db + 1e-6)), step_db)

    def _needed(
        self, told: ToldReceiver, channel: Channel, faded: Array, frame: int, levels: Array
    ) -> float:
        clean, added = told.cells(faded, frame), told.cells(self._noise, frame)
        response = told.response(channel, frame)
        interference = np.mean(abs(clean - response * told.cells(self._sent, frame)) ** 2)

        def decodes(snr_db: float) -> bool:
            size = self._deviation(snr_db)
            return told.decodes(clean + size * added, response, size**2 + interference)

        place = bisect.bisect_left(levels, True, key=decodes)
        return float(levels[place]) if place < len(levels) else math.inf

    def _scan(self, lost: Callable[[float], int], step_db: float) -> Losses:
        found = [(float(_FIRST_SNR_DB), lost(_FIRST_SNR_DB))]
        while found[-1][1] and (snr_db := found[-1][0] + step_db) <= MOST_SNR_DB:
            found.append((snr_db, lost(snr_db)))
        while found[0][1] < self.frames and (snr_db := found[0][0] - step_db) >= _LEAST_SNR_DB:
            found.insert(0, (snr_db, lost(snr_db)))
        return found


def needed_db(runs: Iterable[Losses], frames: int = FRAMES) -> Array:
    """The SNR for 10% frame errors: first of the runs, and then of 400 bootstrap draws of them.

    Equally many runs are drawn alike, so two results may be subtracted. It is inf where no SNR up
    to `MOST_SNR_DB` is enough.
    """
    curves = [np.transpose(run) for run in runs]
    levels = np.unique(np.concatenate([curve[0] for curve in curves]))
    shares = np.array([np.interp(levels, *curve) for curve in curves]) / frames
    draws = np.random.default_rng(0).integers(len(curves), size=(401, len(curves)))
    draws[0] = range(len(curves))
    falling = np.minimum.accumulate(shares[draws].mean(axis=1), axis=1)
    return np.array([np.interp(-0.1, -share, levels, right=math.inf) for share in falling])


def with_margin(draws: Array) -> tuple[float, float]:
    """The first of `needed_db`, and half the width of the interval that holds 95% of the rest."""
    finite = draws[np.isfinite(draws)]
    if not np.isfinite(draws[0]):
        return math.inf, 0.0
    return float(draws[0]), float(np.ptp(np.quantile(finite, [0.025, 0.975])) / 2)
