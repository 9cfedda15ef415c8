"""Distances between rows of mixed and missing values, with no n × n matrix.

The distance is the heterogeneous value difference metric (HVDM). A number differs by
its gap over four standard deviations; two categories by the gap between their class
proportions; a missing value by 1. The columns' differences add in squares.
"""

import numpy as np

from rfsrc_py.core.arrays import Floats, Ints
from rfsrc_py.table.encoded import RColumn, RTable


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
        if points.shape[1] == 2:  # the second proportion is one minus the first
            points = points[:, :1] * np.sqrt(2)
    full = np.zeros((len(classes), points.shape[1]))
    full[known] = points
    return full


class Space:
    """Holds two factors whose product is the matrix of squared distances."""

    def __init__(self, table: RTable) -> None:
        left = []
        right = []
        classes = table.classes
        complete = np.zeros(table.n)
        with_missing = 0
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
                with_missing += 1
                left += [squares - known, known * 1.0]
                right += [known * 1.0, squares]
        ones = np.ones(table.n)
        self._left = np.column_stack([*left, complete + with_missing, ones])
        self._right = np.column_stack([*right, ones, complete])

    def distances(self, rows: Ints) -> Floats:
        """The distances among a few rows."""
        squared = np.maximum(self._left[rows] @ self._right[rows].T, 0)
        np.fill_diagonal(squared, 0)
        return np.asarray(np.sqrt((squared + squared.T) / 2))

    def nearest(self, rows: Ints, k: int, rng: np.random.Generator) -> Ints:
        """Each row's k nearest other rows."""
        from sklearn.neighbors import NearestNeighbors

        # Shuffled, so that in a table sorted by class no class wins the ties.
        order = rng.permutation(len(self._right))
        # With one more coordinate that gives all candidates the same length, the
        # smallest product is the nearest point, which scikit-learn finds in slabs.
        lengths = (self._right**2).sum(axis=1)
        candidates = np.column_stack([self._right, np.sqrt(lengths.max() - lengths)])
        queries = np.column_stack([-self._left[rows], np.zeros(len(rows))])
        search = NearestNeighbors(n_neighbors=k + 1, algorithm="brute").fit(candidates[order])
        found = order[search.kneighbors(queries, return_distance=False)]
        others_first = np.argsort(found == rows[:, None], axis=1, kind="stable")
        return np.take_along_axis(found, others_first[:, :k], axis=1)
