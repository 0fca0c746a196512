"""The search over starts for each method, since every one of them has poor local optima."""

import dataclasses
import math
from collections.abc import Iterable, Sequence

import numpy as np

from ..theory.bounds import rate_bounds
from . import _starts
from ._models import FreeModel, Model, QuadrantModel, RingModel
from ._optimise import Ascent, Goal
from ._starts import Quadrant

# A constellation gives up its symmetry, and with it the parity's place, only for this many bits.
_WORTHWHILE = 1e-3
# The link, with its code and its channel estimate, carries about the GMI of this much less SNR.
LINK_GAP_DB = 1.5


def codable_entropy(snr_db: float, kurtosis: float) -> float:
    """The entropy up to which two sign bits hold the parity that a code needs at this SNR.

    Half a gap more allows for the GMI's distance from the bound.
    """
    return 2 + rate_bounds(snr_db - 1.5 * LINK_GAP_DB, kurtosis).upper


def quadrant_of(model: Model) -> Quadrant:
    points, probabilities = (part.detach().numpy() for part in model())
    return points[3::4], 4 * probabilities[3::4]


def best(ascents: Iterable[Ascent]) -> Ascent:
    return max(ascents, key=lambda ascent: ascent.rate)


class Search:
    """Each method gives its best finished `Ascent`, which depends on the arguments alone."""

    def __init__(self, goal: Goal, bits: int, seed: int, effort: float) -> None:
        self._goal, self._bits, self._seed, self._effort = goal, bits, seed, effort
        self._ring_bits = range(min(bits - 2, bits // 2) + 1)
        self._kurtosis = min(goal.kurtosis, 2)

    def probabilistic(self) -> Ascent:
        return self.race(_starts.probabilistic(self._bits, self._kurtosis, 16))

    def pas(self) -> Ascent:
        return self.race(_starts.pas(self._bits, self._kurtosis))

    def gpas(self, ring_bits: int, free_radii: bool) -> Ascent:
        phase_bits = self._bits - ring_bits
        fixed = self.race(_starts.gpas(ring_bits, phase_bits, self._kurtosis))
        if not free_radii or ring_bits == 0:
            return fixed
        assert isinstance(fixed.model, RingModel)
        radii, probabilities = fixed.model.rings()
        starts = [
            RingModel(radii, probabilities + 1e-3, phase_bits, move=True),
            RingModel(
                _starts.radii(ring_bits, self._kurtosis), 0 * radii + 1, phase_bits, move=True
            ),
        ]
        return best([fixed, self.race(starts)])

    def geometric(self) -> Ascent:
        found = self.quadrants(self._plain_quadrants(), shape=False)
        return self._release(found, shape=False)

    def joint_pas(self, nearby: Sequence[Quadrant] = ()) -> Ascent:
        """With the optimum of a ``nearby`` goal, it makes do with fewer other starts."""
        if nearby:
            starts = [*nearby, *self._plain_quadrants()]
            return self.quadrants(starts, shape=True, finalists=1)
        shells = _starts.probabilistic(self._bits, self._kurtosis, 5)[1:]
        for ring_bits in self._ring_bits[1:]:
            shells += _starts.gpas(ring_bits, self._bits - ring_bits, self._kurtosis)[-2:]
        return self.quadrants([*self._plain_quadrants(), *map(quadrant_of, shells)], shape=True)

    def joint(self) -> Ascent:
        """Starts from the optimum of every other method, so that it is never below one."""
        others = [self.probabilistic(), self.geometric()]
        others += [self.gpas(ring_bits, True) for ring_bits in self._ring_bits]
        others += [self.pas()] if self._bits % 2 == 0 else []
        cap = min(self._goal.entropy, codable_entropy(self._goal.snr_db, self._kurtosis))
        capped = dataclasses.replace(self._goal, entropy=cap)
        others.append(Search(capped, self._bits, self._seed, self._effort).joint_pas())
        mirrored = [other for other in others if other.model.mirrored]
        starts = [quadrant_of(other.model) for other in others]
        found = self.quadrants(starts, shape=True, share=0.5)
        return best([self._release(best([found, *mirrored]), shape=True), *others])

    def race(self, models: Iterable[Model], finalists: int = 2) -> Ascent:
        """Run every model a little, and the most promising to the end."""
        heats = [Ascent(model, self._goal).run(2, 15) for model in models]
        heats.sort(key=lambda ascent: -ascent.promise)
        finished = [ascent.finish(120) for ascent in heats[:finalists]]
        for ascent in heats[finalists:]:
            if math.isinf(best(finished).rate):
                finished.append(ascent.finish(120))
        return best(finished)

    def quadrants(
        self, starts: Iterable[Quadrant], *, shape: bool, share: float = 1, finalists: int = 3
    ) -> Ascent:
        """Race the starts, then hop from the winner to better optima nearby."""
        rng = np.random.default_rng(self._seed)
        models = [QuadrantModel(*_starts.shaken(*q, 0.02, rng), shape=shape) for q in starts]
        winner = leader = self.race(models, finalists)
        # Evaluations cost more with more points, and with few there are few optima.
        hops = round(share * self._effort * (0, 6, 12, 24, 24, 12, 6)[self._bits - 2])
        for _ in range(hops if self._goal.metric == "gmi" else hops // 4):
            start = _starts.mutated(quadrant_of(leader.model), shape, rng)
            rival = Ascent(QuadrantModel(*start, shape=shape), self._goal, leader).run(1, 25)
            if rival.promise > leader.promise - 0.004 and rival.run(1, 50).promise > leader.promise:
                leader = rival
        return winner if leader is winner else best([winner, leader.finish(120)])

    def _plain_quadrants(self) -> list[Quadrant]:
        quadrants = [_starts.qam_quadrant(self._bits), *_starts.rings(self._bits, self._kurtosis)]
        return [(points, np.ones(len(points))) for points in quadrants]

    def _release(self, found: Ascent, *, shape: bool) -> Ascent:
        model: FreeModel = _starts.released(found.model, shape, np.random.default_rng(self._seed))
        free = Ascent(model, self._goal, found).finish(120)
        return free if free.rate > found.rate + _WORTHWHILE else found
