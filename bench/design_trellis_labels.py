"""The search that found the trellis labelling "searched"."""

from typing import Any

import numpy as np
from gnuradio import isac
from gnuradio.isac.experiments.reproduce._trellis import random_bits, with_noise
from gnuradio.isac.theory import waveform
from numpy.typing import NDArray


def search_labelling(starts: int = 8, swaps: int = 700) -> list[complex]:
    """The points of 16-QAM by label, by swapping labels downhill from random starts.

    The cost is the weighted sum of the spectrum's and the envelope's variance, and a charge for
    the information that the soft decoder loses at 11 dB.
    """
    weight, charge, rng = 0.55, 0.3, np.random.default_rng(0)
    bits = random_bits(isac.TrellisShaper(256), 24)

    def cost(points: NDArray[Any]) -> float:
        shaper = isac.TrellisShaper(256, labelling=isac.Constellation(points), weight=weight)
        rows = shaper.encode(bits)
        spectrum = (waveform.kurtosis(rows).mean() - 1) / 0.32
        envelope = waveform.kurtosis(waveform.time_signal(rows, oversampling=2)).mean() - 1
        llr = shaper.llr(*with_noise(rows, 11))
        lost = 3 * np.mean(np.log2(1 + np.exp(llr * (1 - 2.0 * bits))))
        return float(weight * spectrum + (1 - weight) * envelope + charge * lost)

    found = []
    for _ in range(starts):
        points = rng.permutation(isac.Constellation.qam(16).points)
        least = cost(points)
        for _ in range(swaps):
            trial, pair = points.copy(), rng.choice(16, 2, replace=False)
            trial[pair] = trial[pair[::-1]]
            if (value := cost(trial)) < least:
                points, least = trial, value
        found.append((least, (points * np.sqrt(10)).round().tolist()))
    return min(found, key=lambda result: result[0])[1]


if __name__ == "__main__":
    print(search_labelling())
