"""Why a row got its score.

A node's value is the mean of the leaves below it. Each step on a row's way down a tree changes that
value, and the change is credited to the feature that was split on. That is Saabas's method.
"""

from functools import partial

import numpy as np

from rfsrc_py.core.arrays import Floats, Ints
from rfsrc_py.scorer.blocks import totals
from rfsrc_py.scorer.walker import STEPS_BETWEEN_SWEEPS, Cells, Walker


class Contributions:
    """``values`` and ``covers`` have a row for each distinct leaf. A cover is the number of
    training rows that reach it; without those, every leaf counts alike."""

    def __init__(self, walker: Walker, values: Floats, covers: Floats | None) -> None:
        self._walker, lefts, is_leaf = walker, walker.lefts, walker.is_leaf
        weights, means = np.ones(len(lefts)), np.empty((values.shape[1], len(lefts)))
        means[:, is_leaf] = values[walker.leaf_rows[is_leaf]].T
        if covers is not None:  # half a row is added, so that no leaf has none
            weights[is_leaf] = covers[walker.leaf_rows[is_leaf]] + 0.5
        self._parents = np.arange(len(lefts))  # a root is its own
        for splits in reversed(walker.splits_by_depth()):
            children = lefts[splits] + np.array([[0], [1]])
            self._parents[children] = splits
            weights[splits] = weights[children].sum(axis=0)
            shares = weights[children] / weights[splits]
            means[:, splits] = (means[:, children] * shares).sum(axis=1)
        self._changes = means - means[:, self._parents]
        self._credited = walker.columns[self._parents]
        self.base: Floats = means[:, walker.roots].sum(axis=1)

    def _on_the_way_to(self, ends: Ints, output: int, width: int) -> Floats:
        trees, rows = ends.shape
        at: Ints = ends.ravel()
        starts, found = np.tile(np.arange(rows) * width, trees), np.zeros(rows * width)
        while len(at):
            for _ in range(STEPS_BETWEEN_SWEEPS):
                changes = self._changes[output].take(at)
                found += np.bincount(starts + self._credited.take(at), changes, len(found))
                at = self._parents.take(at)
            going_on = np.flatnonzero(self._parents.take(at) != at)
            at, starts = at.take(going_on), starts.take(going_on)
        return found.reshape(rows, width)

    def of(self, cells: Cells, output: int) -> Floats:
        """Rows by features. With ``base`` they add up to the sum of the trees."""
        add_up = partial(self._on_the_way_to, output=output, width=cells.shape[1])
        return totals(self._walker, cells, add_up, cells.shape[1], None)
