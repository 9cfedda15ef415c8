"""Giving a tree's leaves values that only rise, or only fall, with some of its predictors.

A leaf is a box of the predictors' values. When one predictor changes, a row can pass from one leaf
to another only if their boxes overlap in every other predictor. So only such pairs have to be in
order, which leaves the other predictors' effects free.
"""

from collections.abc import Mapping

import numpy as np

from rfsrc_py.boosting.splits import Splits
from rfsrc_py.core.arrays import Floats, Ints, Mask
from rfsrc_py.depth.nodes import Nodes, Tree
from rfsrc_py.sampling.pool import Direction

_EVERY_LEVEL = 0xFFFFFFFF


class Boxes:
    """For each node and predictor, the numbers above ``low`` and up to ``high`` that reach it, or a
    bit for each of the ``levels`` that do. A category of over 32 levels counts as never split."""

    def __init__(self, nodes: Nodes, splits: Splits, p: int) -> None:
        self._nodes = nodes
        self.low = np.full((nodes.size, p), -np.inf)
        self.high = np.full((nodes.size, p), np.inf)
        self.levels = np.full((nodes.size, p), _EVERY_LEVEL)
        points = np.asarray(splits["points"], dtype=float)
        is_split = np.asarray(splits["variables"]) > 0
        word_counts = np.where(is_split, splits["word_counts"], 0).astype(np.intp)
        words = np.append(splits["words"], 0).astype(np.int64)
        first_words = words[np.cumsum(word_counts) - word_counts]
        for parents in nodes.levels:
            left, right = nodes.children[parents].T
            for side in (self.low, self.high, self.levels):
                side[left] = side[right] = side[parents]
            column = nodes.variable[parents]
            on = word_counts[parents] == 0
            self.high[left[on], column[on]] = points[parents[on]]
            self.low[right[on], column[on]] = points[parents[on]]
            on = word_counts[parents] == 1
            self.levels[left[on], column[on]] &= first_words[parents[on]]
            self.levels[right[on], column[on]] &= ~first_words[parents[on]]

    def _order(self, leaves: Ints, columns: Ints, directions: Mapping[int, Direction]) -> Mask:
        """Leaves by leaves: whether the first's value may not be above the second's."""
        apart = np.zeros((len(leaves), len(leaves)), dtype=np.int16)
        wanted = np.zeros(apart.shape, dtype=bool)
        for column in columns:
            low, high, levels = (
                side[leaves, column] for side in (self.low, self.high, self.levels)
            )
            is_below = high[:, None] <= low
            apart += is_below | is_below.T | (levels[:, None] & levels == 0)
            if direction := directions.get(column):
                has_values = (high >= direction.lowest) & (low < direction.highest)
                is_below &= has_values[:, None] & has_values
                wanted |= is_below if direction.sign > 0 else is_below.T
        return np.asarray(wanted & (apart == 1))

    def in_order(
        self, tree: Tree, values: Floats, weights: Floats, directions: Mapping[int, Direction]
    ) -> Floats:
        """The tree's values by node, with those of its leaves changed to follow the directions."""
        is_leaf = tree.ends == np.arange(len(tree.ends)) + 1
        columns = np.unique(self._nodes.variable[tree.root + np.flatnonzero(~is_leaf)])
        order = self._order(tree.root + np.flatnonzero(is_leaf), columns, directions)
        values = values.copy()
        values[is_leaf, 0] = isotonic(values[is_leaf, 0], weights[is_leaf, 0], *np.nonzero(order))
        return values


def isotonic(values: Floats, weights: Floats, lower: Ints, upper: Ints) -> Floats:
    """Values near these, in which none at ``lower`` is above its partner at ``upper``.

    The two blocks of leaves that are furthest out of order are pooled into their weighted mean,
    until none are. That is the pool adjacent violators algorithm, for a partial order.
    """
    values = values.copy()
    weights = weights + 1e-9
    blocks = np.arange(len(values))
    while len(lower) and (excess := values[lower] - values[upper]).max() > 0:
        worst = excess.argmax()
        pooled = (blocks == blocks[lower[worst]]) | (blocks == blocks[upper[worst]])
        blocks[pooled] = blocks[lower[worst]]
        values[pooled] = weights[pooled] @ values[pooled] / weights[pooled].sum()
    return values
