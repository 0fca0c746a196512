"""A recording as it would be at another sample rate and centre frequency."""

import math
from collections.abc import Iterator
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from ._reader import RecordingReader, Samples

# The filter passes 7/8 of the lower rate, and stops by 80 dB what would fold into that.
_TAPS_EACH_SIDE = 21
_KAISER = 7.9
# Such a ratio errs by under 0.01 ppm for nearly all rates, and is exact for the usual ones.
_LARGEST_TERM = 20_000
_BLOCK = 1 << 16


def converted(
    recording: RecordingReader, sample_rate: float, frequency: float | None
) -> RecordingReader:
    """A reader of the same signal, shifted to a centre ``frequency`` and then resampled.

    Its sample n is the instant n / ``sample_rate``. The recording must know its own rate.
    """
    rate = recording.sample_rate or sample_rate
    if not 1 / 64 <= rate / sample_rate <= 64:
        raise ValueError(
            f"{recording.paths[0]} has {rate:.10g} S/s, which is too far from {sample_rate:.10g}; "
            "check both rates"
        )
    ratio = Fraction(sample_rate / rate).limit_denominator(
        int(_LARGEST_TERM * min(rate / sample_rate, 1))
    )
    shift = (
        ((recording.frequency or 0) - frequency) / rate if frequency and recording.frequency else 0
    )
    return _Converted(recording, ratio, shift, sample_rate, frequency)


class _Converted(RecordingReader):
    def __init__(
        self,
        source: RecordingReader,
        ratio: Fraction,
        shift: float,
        rate: float,
        frequency: float | None,
    ) -> None:
        self._source, self._ratio, self._shift = source, ratio, shift
        self.paths, self.profile, self.reference = source.paths, source.profile, source.reference
        self.channels, self._layout = source.channels, source._layout
        self.sample_rate, self.frequency = rate, frequency if shift else source.frequency
        self.samples = math.ceil(source.samples * ratio)
        edges = [
            (math.ceil(start * ratio), math.ceil((start + count) * ratio))
            for start, count in source.gaps
        ]
        self.gaps = tuple((start, end - start) for start, end in edges if end > start)
        self.carriers = tuple(
            (math.ceil(start * ratio), hertz) for start, hertz in source.carriers if not shift
        )

    def _pieces(self, size: int) -> Iterator[Samples | int]:
        from scipy import signal

        up, down = self._ratio.numerator, self._ratio.denominator
        reach = _TAPS_EACH_SIDE * max(up, down) * (up != down)
        taps = (
            signal.firwin(2 * reach + 1, 1 / max(up, down), window=("kaiser", _KAISER))
            if reach
            else np.ones(1)
        )
        # Leading zeros put the filter's middle on an output sample.
        lag = -(-reach // down)
        taps = np.r_[np.zeros(lag * down - reach), taps * up].astype(np.float32)
        window, position = _Window(self._source), 0
        for stop, lost in self._stops():
            while position < stop:
                end = min(position + max(_BLOCK, 16 * up), stop)
                first = (position * down - reach) // up // down * down
                inputs = self._shifted(window.read(first, (end * down + reach) // up + 1), first)
                skipped = position + lag - first // down * up
                parts = signal.upfirdn(taps, [inputs.real, inputs.imag], up, down)
                block = np.empty(self._shape(end - position), np.complex64)
                block.real, block.imag = parts[..., skipped : skipped + end - position]
                yield from np.split(block, range(size, end - position, size), axis=-1)
                position = end
            if lost:
                position += lost
                yield lost

    def _shifted(self, samples: Samples, first: int) -> NDArray[np.complex64]:
        if not self._shift:
            return samples
        cycles = self._shift * first % 1 + self._shift * np.arange(samples.shape[-1])
        angles = (2 * np.pi * (cycles % 1)).astype(np.float32)
        return samples * (np.cos(angles) + np.complex64(1j) * np.sin(angles))


class _Window:
    """Stretches of a stream, whose starts never fall.

    Gaps, and all outside the stream, are zeros.
    """

    def __init__(self, source: RecordingReader) -> None:
        self._pieces, self._shape, self._end = source.pieces(), source._shape, 0
        self._held: list[tuple[int, Samples]] = []

    def read(self, first: int, end: int) -> Samples:
        while self._end < end and (piece := next(self._pieces, None)) is not None:
            if not isinstance(piece, int):
                self._held.append((self._end, piece))
            self._end += piece if isinstance(piece, int) else piece.shape[-1]
        self._held = [
            (start, piece) for start, piece in self._held if start + piece.shape[-1] > first
        ]
        samples = np.zeros(self._shape(end - first), np.complex64)
        for start, piece in self._held:
            part = piece[..., max(first - start, 0) : max(end - start, 0)]
            samples[..., max(start - first, 0) :][..., : part.shape[-1]] = part
        return samples
