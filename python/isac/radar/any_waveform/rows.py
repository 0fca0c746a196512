"""A stretch of reference and echo samples as rows of the channel's response."""

import dataclasses
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from ..._core.units import LIGHT_MPS
from ...profile import Profile, RadarSettings
from . import band, movers
from .blocks import Blocks, Layout, Samples
from .movers import Mover

_MOST_TAPS = 4096  # Their covariance takes 270 MB.
_MOST_PASSES = 5  # Each leaves about a thousandth of what the last one left.
# A block with less of the usual energy would bring more noise than signal.
_LEAST_ENERGY = 0.25
# A block that the static fit leaves this many times the usual power in is disturbed.
_DISTURBED = 10

# What the static channel leaves of an echo, and that channel's taps.
_Fit = tuple[Samples, NDArray[np.complex128]]


class Rows(NamedTuple):
    """For `Radar.process_symbols` on the subcarriers ``bins``. Missing rows are zero."""

    bins: NDArray[np.int64]
    reference: Samples
    echo: Samples
    blanked: int


class RowMaker:
    """Makes up to ``count`` rows at once, one from each block of a symbol's length.

    Correlating with the reference leaves the waveform's sidelobes around every echo. So the static
    channel and the strong movers are subtracted from the samples first, and return as their ideal
    responses. A radar from ``make_radar`` finds and fits those movers.
    """

    def __init__(
        self, profile: Profile, count: int, reach: int, make_radar: Callable[[Profile], Any]
    ) -> None:
        self._profile, self._count, self._make_radar = profile, count, make_radar
        self._size = size = profile.grid.fft_size
        # A path between two samples has taps on both sides. The farther margin also holds clutter
        # from just beyond the map.
        margin = min(48, size // 8)
        last = min(reach + 2 * margin, size - margin - 1)
        if last + margin >= _MOST_TAPS:
            raise ValueError(
                f"the farthest range is {reach} samples away, and radar.waveform 'any' reaches "
                f"{_MOST_TAPS - 3 * margin - 1}; lower radar.max_range_m"
            )
        self.layout = Layout(profile.grid.symbol_length, -margin, last)
        self._metres = LIGHT_MPS / 2 / profile.sample_rate
        self._farthest_m = max(last - margin, 1) * self._metres
        self._bins: NDArray[np.int64] | None = None
        self._scouted_bins = np.zeros(0, np.int64)

    def reset(self) -> None:
        self._bins = None

    def make(
        self, sent: Samples, heard: Samples, later: NDArray[np.float64], keep_band: bool
    ) -> Rows | None:
        """None if no block is usable.

        Args:
            sent: What `Layout.windows` takes.
            heard: As [antenna][block][sample].
            later: The delay of range 0 on each antenna, of a few samples at most.
            keep_band: Use the subcarriers of the last call.
        """
        indices, energies, live = self._usable(sent, heard)
        if not len(indices):
            return None
        blocks = Blocks(self.layout, sent, indices)
        parts = [_without_static(blocks, heard[antenna, indices]) for antenna in live]
        calm = _undisturbed([rest for rest, _ in parts], energies)
        blanked = int((~calm).sum()) if self._profile.radar.blank_interference else 0
        if blanked:
            indices, energies = indices[calm], energies[calm]
            blocks = Blocks(self.layout, sent, indices)
            parts = [_without_static(blocks, heard[antenna, indices]) for antenna in live]

        spectrum = blocks.spectrum()
        if self._bins is None or not keep_band:
            self._bins = self._choose_band(spectrum)
        bins = self._bins
        divisor = np.maximum(spectrum, band.WEAKEST / 4 * band.level_of(spectrum))
        gains = (energies.mean() / energies).astype(np.float32)[:, None]
        echo = np.zeros((*heard.shape[:2], len(bins)), np.complex64)
        rows = Rows(bins, np.zeros_like(echo[0]), echo, blanked)
        rows.reference[indices] = 1

        def as_rows(rest: Samples, antenna: int) -> Samples:
            whole = self._on_grid(blocks.correlated(rest), divisor, later[antenna])
            return np.take(whole, bins, axis=1) * gains

        fits = dict(zip(live, parts, strict=True))
        for antenna, (_, taps) in self._add_moving(rows, blocks, fits, later, as_rows).items():
            static = blocks.response(taps, self._size)[bins]
            static *= np.exp(2j * np.pi * bins / self._size * later[antenna])
            echo[antenna, indices] += static.astype(np.complex64)
        return rows

    def _add_moving(
        self,
        rows: Rows,
        blocks: Blocks,
        first_fits: dict[int, _Fit],
        later: NDArray[np.float64],
        as_rows: Callable[[Samples, int], Samples],
    ) -> dict[int, _Fit]:
        """Fill the rows with all that moves. Returns each antenna's fit without the movers."""
        indices, frequencies = blocks.indices, rows.bins / self._size
        duration = int(indices[-1] - indices[0] + 1) * self.layout.length
        fits, cancelled = first_fits, list[Mover]()
        for passes in range(1, _MOST_PASSES + 1):
            ideal = [mover.rows(blocks, frequencies) for mover in cancelled]
            for antenna, (rest, _) in fits.items():
                found = as_rows(rest, antenna)
                for mover, response in zip(cancelled, ideal, strict=True):
                    found += np.complex64(mover.amplitudes[antenna]) * response
                rows.echo[antenna, indices] = found
            if passes == _MOST_PASSES or not self._profile.radar.clean:
                break
            better = movers.improved(cancelled, self._scouted(rows), frequencies, duration)
            if better is None:
                break
            rests = {antenna: rest.copy() for antenna, (rest, _) in first_fits.items()}
            cancelled = [one for one in better if one.cancel(blocks, rests, later, duration)]
            fits = {i: _without_static(blocks, rests[i], first_fits[i][1]) for i in rests}
        return fits

    def _usable(
        self, sent: Samples, heard: Samples
    ) -> tuple[NDArray[np.intp], NDArray[np.float32], NDArray[np.intp]]:
        """The blocks that are known and lit, their energies, and the antennas that have them."""
        windows = self.layout.windows(sent)
        energies, each = _energy(windows[:, self.layout.inside]), _energy(heard)
        usable = _is_sane(energies) & _is_sane(_energy(windows))
        counts = (_is_sane(each) & usable).sum(axis=1)
        # As in the imager, an antenna may cost an eighth of the blocks.
        live = np.flatnonzero(8 * counts >= 7 * counts.max())
        usable &= _is_sane(each[live]).all(axis=0)
        if usable.any():
            # Half of the energy lies in blocks above the usual one, however long the pauses are.
            # The strongest few do not count, lest one spike make all others look silent.
            rising = np.sort(energies[usable])
            total = np.cumsum(np.minimum(rising, rising[-min(4, len(rising))]), dtype=float)
            usable &= energies >= _LEAST_ENERGY * rising[np.searchsorted(total, total[-1] / 2)]
        return np.flatnonzero(usable), energies[usable], live

    def _choose_band(self, spectrum: NDArray[np.float32]) -> NDArray[np.int64]:
        bins = band.occupied(spectrum, self._size, self._bins)
        if np.array_equal(bins, self._scouted_bins):
            return bins
        self._scouted_bins = bins
        settings = RadarSettings(
            symbols=self._count,
            csi_period_s=self._profile.radar.csi_period_s,
            clutter="remove",
            remove_leakage=False,
            max_range_m=self._farthest_m,
            cancel_distortion=False,
            blank_interference=False,
            calibrated=False,
        )
        profile = dataclasses.replace(self._profile, radar=settings)
        self._scout = self._make_radar(band.on_band(profile, bins))
        return bins

    def _on_grid(self, products: Samples, divisor: NDArray[np.float32], later: float) -> Samples:
        """Divide by the reference's spectrum, and keep as many delays as the grid's FFT has."""
        layout, size = self.layout, self._size
        advance = np.exp(2j * np.pi * later * fft.fftfreq(layout.size))
        products *= (advance / divisor).astype(np.complex64)
        delays = fft.ifft(products, overwrite_x=True)
        early = (size - layout.last - layout.first) // 2
        kept = np.concatenate([delays[:, : size - early], delays[:, -early:]], axis=1)
        return fft.fft(kept, overwrite_x=True)

    def _scouted(self, rows: Rows) -> list[Mover]:
        profile, found = self._profile, []
        middle = (rows.bins[0] + (rows.bins[-1] - rows.bins[0] + 1) // 2) / self._size
        for interval in (
            self._scout.process_symbols(rows.reference, rows.echo) + self._scout.flush()
        ):
            for echo in interval.detections:
                delay, rate = echo.range_m / self._metres, 2 * echo.velocity_mps / LIGHT_MPS
                amplitudes = np.array(echo.amplitudes or [echo.amplitude], complex)
                mover = Mover(
                    delay,
                    rate,
                    -rate * profile.frequency / profile.sample_rate,
                    interval.time_s * profile.sample_rate,
                    amplitudes * np.exp(2 * math.pi * 1j * middle * delay),
                    10 ** (echo.snr_db / 10),
                )
                found.append(mover)
        return found


def _energy(samples: Samples) -> NDArray[np.float32]:
    parts = samples.view(np.float32)
    with np.errstate(all="ignore"):
        return np.einsum("...n,...n->...", parts, parts)


def _is_sane(energies: NDArray[np.float32]) -> NDArray[np.bool_]:
    """Outside these limits a block is silence or garbage, and its products would overflow."""
    return (energies > 1e-24) & (energies < 1e24)


def _without_static(blocks: Blocks, echo: Samples, known: NDArray[np.complex128] | int = 0) -> _Fit:
    """The rest and the taps, which include those ``known`` to be cancelled already."""
    taps = blocks.fit(echo)
    rest = echo - blocks.filtered(blocks.response(taps, blocks.layout.size))
    rest -= rest.mean()  # The receiver's own offset.
    return rest, known + taps


def _undisturbed(rests: list[Samples], energies: NDArray[np.float32]) -> NDArray[np.bool_]:
    """Movers leave more in a louder block, which is no disturbance."""
    left = sum(map(_energy, rests)) / np.maximum(energies / np.median(energies), 1)
    return np.asarray(left <= _DISTURBED * np.median(left))
