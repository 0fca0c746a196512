"""Linear convolution and correlation with a reference, in blocks that need no cyclic prefix."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft, linalg

Samples = NDArray[np.complex64]

# This share of the reference's power keeps the fit solvable where the band is empty. Within the
# band it leaves 10^-10 of a static echo.
_LOADING = 1e-5


@dataclass(frozen=True)
class Layout:
    """Blocks of ``length`` echo samples, and the delays ``first`` to ``last`` of a channel.

    Each block has a window of the reference with all that reaches it at those delays.
    """

    length: int
    first: int
    last: int

    @property
    def size(self) -> int:
        """Of a window and its FFT."""
        need = self.length + self.last - self.first
        step = 1 << (need.bit_length() - 3)
        return fft.next_fast_len(-(-need // step) * step)

    @property
    def inside(self) -> slice:
        """Where a block lies in its window."""
        return slice(self.last, self.last + self.length)

    def windows(self, sent: Samples) -> Samples:
        """A view of ``sent``, which begins ``last`` samples before the first block."""
        return sliding_window_view(sent, self.size)[:: self.length]


class Blocks:
    """The reference of the blocks ``indices``, for overlap-save. Arrays are [block][sample]."""

    def __init__(self, layout: Layout, sent: Samples, indices: NDArray[np.intp]) -> None:
        self.layout, self.indices = layout, indices
        windows = layout.windows(sent)[indices]
        self._spectra = fft.fft(windows)
        self._conjugates = self._spectra.conj()
        self._normal = linalg.cho_factor(self._covariance(windows), check_finite=False)

    def spectrum(self) -> NDArray[np.float32]:
        """What `correlated` gives for a path of gain 1, on average and in size."""
        power = np.einsum("bf,bf->f", self._spectra, self._conjugates).real
        return power * np.float32(self.layout.length / self.layout.size / len(self.indices))

    def filtered(self, response: NDArray[np.complexfloating]) -> Samples:
        """The reference through a frequency response, which each block may have its own of."""
        product = self._spectra * response.astype(np.complex64, copy=False)
        return fft.ifft(product, overwrite_x=True)[:, self.layout.inside]

    def correlated(self, echo: Samples) -> Samples:
        """The spectrum of each block's correlation with the reference."""
        padded = np.zeros(self._spectra.shape, np.complex64)
        padded[:, self.layout.inside] = echo
        product = fft.fft(padded, overwrite_x=True)
        product *= self._conjugates
        return product

    def fit(self, echo: Samples) -> NDArray[np.complex128]:
        """The taps, from the first delay to the last, of the static channel by least squares."""
        return linalg.cho_solve(self._normal, self._at_delays(echo), check_finite=False)

    def response(self, taps: NDArray[np.complex128], size: int) -> NDArray[np.complex128]:
        return fft.fft(np.roll(np.pad(taps, (0, size - len(taps))), self.layout.first))

    def _at_delays(self, echo: Samples) -> NDArray[np.complex128]:
        total = self.correlated(echo).sum(axis=0).astype(complex)
        return fft.ifft(total)[np.arange(self.layout.first, self.layout.last + 1)]

    def _covariance(self, windows: Samples) -> NDArray[np.complex128]:
        """Of the reference at all pairs of delays, in its upper triangle.

        A Toeplitz matrix would leave 10^-5 of the leakage. The exact one changes along each
        diagonal by the samples that enter and leave at the ends of each run of blocks.
        """
        length, count = self.layout.length, self.layout.last - self.layout.first + 1
        breaks = np.diff(self.indices) > 1
        entering = windows[np.append(True, breaks), : count - 1][:, ::-1].astype(complex)
        leaving = windows[np.append(breaks, True), length:][:, : count - 1][:, ::-1].astype(complex)
        matrix = np.empty((count, count), complex)
        matrix[0] = self._at_delays(windows[:, count - 1 :][:, :length]).conj()
        matrix[1:, 0] = 0
        matrix[1:, 1:] = entering.conj().T @ entering - leaving.conj().T @ leaving
        for row in range(1, count):
            matrix[row, row:] += matrix[row - 1, row - 1 : -1]
        # Rounding errors grow with the spectrum's peak, which a tone lifts far above its mean.
        load = _LOADING * matrix.diagonal().real.max() + 1e-6 * np.abs(matrix[0]).sum()
        matrix[np.diag_indices(count)] += load
        return matrix
