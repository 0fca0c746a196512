"""Moving echoes: their samples, to cancel them, and their ideal rows, to put them back."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from .blocks import Blocks, Samples

STRONG = 100
"""An echo with less SNR in the map stays. Its sidelobes, 13 dB down or more, cross no threshold."""
_MOST = 16  # Bounds the time.
_SPAN = 1e-3  # What is weaker than this share of the strongest new echo may be its sidelobe.


class Mover(NamedTuple):
    """A point echo at the time ``centre``. Times and delays are in samples."""

    delay: float
    rate: float
    """Of the delay, in samples per sample."""
    doppler: float
    """In turns per sample, at the carrier."""
    centre: float
    amplitudes: NDArray[np.complex128]
    """At the carrier, on each antenna."""
    snr: float

    def rows(self, blocks: Blocks, frequencies: NDArray[np.float64]) -> Samples:
        """Its response in the middle of each block, at amplitude 1."""
        length = blocks.layout.length
        first = length / 2 - self.centre
        start = self.doppler * first - frequencies * (self.delay + self.rate * first)
        step = (self.doppler - frequencies * self.rate) * length
        # Two short tables and one product are much quicker than an exponential for every cell.
        coarse, fine = np.divmod(blocks.indices, 16)
        rows = _turned(start + np.outer(16 * np.arange(coarse[-1] + 1), step))[coarse]
        rows *= _turned(np.outer(np.arange(16), step))[fine]
        return rows

    def samples(self, blocks: Blocks, later: float) -> Samples:
        """Its blocks at amplitude 1, on an antenna that has this much more delay."""
        layout = blocks.layout
        delayed = self._replace(delay=self.delay + later)
        wave = blocks.filtered(delayed.rows(blocks, fft.fftfreq(layout.size)))
        return wave * _turned(self.doppler * (np.arange(layout.length) - layout.length / 2))

    def cancel(
        self, blocks: Blocks, rests: dict[int, Samples], later: NDArray[np.float64], duration: int
    ) -> bool:
        """Subtract it from each antenna's samples, unless less than half of it is there.

        Then it is a sidelobe of an echo that was subtracted before.
        """
        waves = {delay: self.samples(blocks, delay) for delay in {later[i] for i in rests}}
        energy = np.vdot(*[next(iter(waves.values()))] * 2).real
        found = sum(
            (np.vdot(waves[later[i]], rest) * self.amplitudes[i].conj()).real
            for i, rest in rests.items()
        )
        expected = energy * np.sum(np.abs(self.amplitudes[list(rests)]) ** 2)
        # The static fit has already taken much of an echo that turns less than twice.
        if abs(self.doppler) * duration > 2 and found < expected / 2:
            return False
        for i, rest in rests.items():
            rest -= np.complex64(self.amplitudes[i]) * waves[later[i]]
        return True


def _turned(turns: NDArray[np.float64]) -> Samples:
    angle = (2 * np.pi * (turns - np.rint(turns))).astype(np.float32)
    return np.cos(angle) + 1j * np.sin(angle)


def improved(
    cancelled: Sequence[Mover], found: Sequence[Mover], band: NDArray[np.float64], duration: int
) -> list[Mover] | None:
    """The movers to cancel next, or None if what the ``cancelled`` ones leave is harmless.

    ``found`` are those of the map with them cancelled. ``band`` is in turns per sample.
    """
    middle, width = (band[0] + band[-1]) / 2, band[-1] - band[0]

    def left(new: Mover, old: Mover) -> float:
        """The share of an echo's power that stays if another is subtracted."""
        later = new.delay - old.delay
        cells = np.hypot(later * width, (new.doppler - old.doppler) * duration)
        change = new.amplitudes * np.exp(-2j * np.pi * middle * later) - old.amplitudes
        size = np.linalg.norm(change) / (np.linalg.norm(new.amplitudes) + 1e-30)
        return float(size**2 + (np.pi * cells) ** 2 / 3)

    # The static fit takes most of an echo that turns little.
    found = [
        new._replace(snr=new.snr * min(1, (np.pi * new.doppler * duration) ** 2 / 3))
        for new in found
    ]
    shares = [min([1, *(left(new, old) for old in cancelled)]) for new in found]
    harm = max((new.snr * share for new, share in zip(found, shares, strict=True)), default=0)
    is_stale = any(
        old.snr > 10 * STRONG and all(left(new, old) > 1 for new in found) for old in cancelled
    )
    if harm < STRONG and not is_stale:
        return None
    return [
        new
        for new, share in zip(found, shares, strict=True)
        if new.snr > max(STRONG / 2, _SPAN * harm * (share == 1))
    ][:_MOST]
