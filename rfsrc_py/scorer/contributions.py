"""Why a row got its score.

A node's value is the mean of the leaves below it. Each step on a row's way down a tree changes that
value, and the change is credited to the feature that was split on. That is Saabas's method.
"""

import numpy as np

from rfsrc_py.core.arrays import Floats
from rfsrc_py.scorer.walker import Cells, Walker

_PATHS_AT_ONCE = 60_000  # rows times trees, which keeps the work in the processor's cache


class Contributions:
    """``values`` and ``covers`` have a row for each distinct leaf. A cover is the number of
    training rows that reach it; without those, every leaf counts alike."""

    def __init__(self, walker: Walker, values: Floats, covers: Floats | None) -> None:
        self._walker, lefts, is_leaf = walker, walker.lefts, walker.is_leaf
        weights, self._means = np.ones(len(lefts)), np.empty((values.shape[1], len(lefts)))
        self._means[:, is_leaf] = values[walker.leaf_rows].T
        if covers is not None:
            weights[is_leaf] = covers[walker.leaf_rows] + 0.5  # so that no leaf has none
        for splits in reversed(walker.splits_by_depth()):
            children = lefts[splits] + np.array([[0], [1]])
            weights[splits] = weights[children].sum(axis=0)
            shares = weights[children] / weights[splits]
            self._means[:, splits] = (self._means[:, children] * shares).sum(axis=1)
        self.base: Floats = self._means[:, walker.roots].sum(axis=1)

    def of(self, cells: Cells, output: int) -> Floats:
        """Rows by features. With ``base`` they add up to the sum of the trees."""
        walker, means, found = self._walker, self._means[output], np.zeros(cells.shape)
        step = max(_PATHS_AT_ONCE // len(walker.roots), 1)
        for first in range(0, len(cells), step):
            rows, totals = cells[first : first + step], found[first : first + step].reshape(-1)
            for above, below, starts in walker.steps(rows):
                changes = means.take(below) - means.take(above)
                totals += np.bincount(starts + walker.columns.take(above), changes, rows.size)
        return found
