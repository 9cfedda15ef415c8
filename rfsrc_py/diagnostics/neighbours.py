"""Distances between rows of mixed and missing values, a slab of rows at a time.

The distance is the heterogeneous value difference metric (HVDM). A number differs by
its gap over four standard deviations; two categories by the gap between their class
proportions; a missing value by 1. The columns' differences add in squares.
"""

import numpy as np

from rfsrc_py.depth.topology import Floats, Ints
from rfsrc_py.table.encoded import RColumn, RTable

_SLAB_CELLS = 8_000_000


def _coordinates(column: RColumn, classes: Ints, known: Ints) -> Floats:
    """Points whose Euclidean distances are the column's differences; 0 if missing."""
    values = column.values[known]
    if column.levels is None:
        values = values / (np.abs(values).max(initial=0) or 1)  # squares must not overflow
        points = (values - values.mean())[:, None] / (4 * values.std() or 1)
    else:
        counts = np.zeros((len(column.levels), int(classes.max()) + 1))
        np.add.at(counts, (values.astype(int), classes[known]), 1)
        points = (counts / np.maximum(counts.sum(1, keepdims=True), 1))[values.astype(int)]
    full = np.zeros((len(classes), points.shape[1]))
    full[known] = points
    return full


class Space:
    """Holds two factors whose product is the matrix of squared distances."""

    def __init__(self, table: RTable) -> None:
        left, right, classes = [], [], table.classes
        complete = np.zeros(table.n)
        with_gaps = 0
        for column in table.predictors:
            known = ~np.isnan(column.values)
            if not known.any():
                continue
            points = _coordinates(column, classes, np.flatnonzero(known))
            squares = (points**2).sum(axis=1)
            left.append(-2 * points)
            right.append(points)
            if known.all():
                complete += squares
            else:  # both known: the squared gap; otherwise 1
                with_gaps += 1
                left += [squares - known, known * 1.0]
                right += [known * 1.0, squares]
        ones = np.ones(table.n)
        self._left = np.column_stack([*left, complete + with_gaps, ones])
        self._right = np.column_stack([*right, ones, complete])

    def distances(self, rows: Ints) -> Floats:
        """The distances among a few rows."""
        squared = np.maximum(self._left[rows] @ self._right[rows].T, 0)
        np.fill_diagonal(squared, 0)
        return np.asarray(np.sqrt((squared + squared.T) / 2))

    def nearest(self, rows: Ints, k: int, rng: np.random.Generator) -> Ints:
        """Each row's k nearest other rows."""
        # Shuffled, so that in a table sorted by class no class wins the ties.
        order = rng.permutation(len(self._right))
        candidates, place = self._right[order].T.copy(), np.argsort(order)
        step = max(_SLAB_CELLS // len(order), 1)
        found = []
        for start in range(0, len(rows), step):
            slab = rows[start : start + step]
            squared = self._left[slab] @ candidates
            squared[np.arange(len(slab)), place[slab]] = np.inf
            found.append(order[np.argpartition(squared, k - 1, axis=1)[:, :k]])
        return np.concatenate(found)
