"""The cheapest way to give each track at most one detection."""

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linear_sum_assignment
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

Indices = NDArray[np.intp]


def assign(rows: Indices, columns: Indices, gains: NDArray[np.float64]) -> Indices:
    """Of distinct pairs with positive gains, those with the largest sum that share no member."""
    alone = (np.bincount(rows)[rows] == 1) & (np.bincount(columns)[columns] == 1)
    chosen, rivals = [np.flatnonzero(alone)], np.flatnonzero(~alone)
    if len(rivals):
        # Each knot of rivals is solved by itself, as all of them in one matrix may be too many.
        ends = rows[rivals], columns[rivals] + rows.max() + 1
        graph = coo_matrix((gains[rivals], ends), shape=(ends[1].max() + 1,) * 2)
        knots = connected_components(graph, directed=False)[1][ends[0]]
        order = np.argsort(knots)
        for knot in np.split(rivals[order], np.flatnonzero(np.diff(knots[order])) + 1):
            chosen.append(knot[_best(rows[knot], columns[knot], gains[knot])])
    return np.concatenate(chosen)


def _best(rows: Indices, columns: Indices, gains: NDArray[np.float64]) -> Indices:
    places = tuple(np.unique(each, return_inverse=True)[1] for each in (rows, columns))
    pairs = np.full([each.max() + 1 for each in places], -1)
    pairs[places] = np.arange(len(gains))
    best: Indices = pairs[linear_sum_assignment(np.where(pairs < 0, 0, gains[pairs]), True)]
    return best[best >= 0]
