"""Exact Shapley values of a sum of trees: path-dependent TreeSHAP (Lundberg and others, 2020).

Where a row's feature is left out, the row goes both ways at each split on it, in the proportions of
the training rows. Take one leaf, and a feature on the path to it. Let ``w`` be the product of those
proportions along the path, and let ``s`` be 1 if the row meets the path's conditions on the
feature, and otherwise 0. With the polynomial ``f(t) = w * (1 - t) + s * t``, the leaf gives that
feature its value times the integral from 0 to 1 of::

    (s - w) / f(t) * (the product of f(t) over all the path's features)

Gauss-Legendre quadrature finds that exactly, from half as many points as the path has features.
Leaves share the first part of their paths, so one pass down a tree forms the products, and one pass
up adds them. This form is known as Quadrature TreeSHAP.
"""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import leggauss

from rfsrc_py.core.arrays import Floats, Ints
from rfsrc_py.scoring.trees import TreeArrays
from rfsrc_py.scoring.walker import Cells, Walker

_NODES_IN_A_GROUP = 2000  # of trees that are taken together
_NUMBERS_AT_ONCE = 500_000  # edges times rows times points, which suits the processor's cache
_MOST_NODES_KEPT = 200_000  # beyond which a model's tables are made afresh for each call
LEAST_COVER = 0.01  # is added to each leaf's, so that every split has proportions
# A row fails the conditions on an edge's feature above the edge, fails at it, or meets them all.
_STATES = 3


class _Level(NamedTuple):
    """The splits at one depth. Their left edges come first among ``edges``, and then the right."""

    splits: Ints
    edges: slice
    going_on: Ints  # the places among those edges of the next level's splits


def _tables(share: Floats, earlier_share: Floats, count: int) -> tuple[Floats, Floats]:
    """Edges by states by ``count`` points: the factor by which an edge changes the product, and the
    weight of the sum below the edge in its feature's Shapley value.

    Only a feature's last edge on a path should count, so each edge takes back what the previous one
    on that feature put in. The shares are ``w`` at those two edges.
    """
    points, weights = leggauss(count)
    t = (points + 1) / 2
    w = share[:, None, None]
    earlier_w = earlier_share[:, None, None]
    s = np.array([[0], [0], [1]])
    earlier_s = np.array([[0], [1], [1]])
    f = w * (1 - t) + s * t
    earlier_f = earlier_w * (1 - t) + earlier_s * t
    return f / earlier_f, ((s - w) / f - (earlier_s - earlier_w) / earlier_f) * weights / 2


class _Group:
    """Some trees, as their edges in order of depth. Edge 0 is a dummy that all rows meet."""

    def __init__(self, walker: Walker, trees: slice, covers: Floats) -> None:
        self._walker = walker
        roots = walker.roots[trees]
        self._levels: list[_Level] = []
        size = int(walker.sizes[trees].sum()) - len(roots) + 1
        self._ends = np.full(size, roots[0])  # the node that each edge leads to
        self._earlier = np.zeros(size, np.intp)  # the last edge above it on the same feature
        features = np.zeros(size, np.intp)
        shares = np.ones(size)
        # For each of a level's splits and each feature, the last edge on it along the path.
        last_edges = np.zeros((np.sum(~walker.is_leaf[roots]), len(walker.codings)), np.intp)
        most_features = 1
        first = 1
        for splits in walker.splits_by_depth(roots):
            edges = slice(first, first + 2 * len(splits))
            parents = np.tile(splits, 2)
            ends = np.append(walker.lefts[splits], walker.lefts[splits] + 1)
            last_edges = np.tile(last_edges, (2, 1))
            own_feature = np.arange(len(ends)), walker.columns[parents]
            self._ends[edges] = ends
            self._earlier[edges] = last_edges[own_feature]
            features[edges] = walker.columns[parents]
            shares[edges] = shares[self._earlier[edges]] * covers[ends] / covers[parents]
            last_edges[own_feature] = np.arange(edges.start, edges.stop)
            most_features = max(most_features, np.count_nonzero(last_edges, axis=1).max())

            going_on = np.flatnonzero(~walker.is_leaf[ends])
            self._levels.append(_Level(splits, edges, going_on))
            last_edges = last_edges[going_on]
            first = edges.stop
        points = (most_features + 1) // 2
        self._factors, self._weights = _tables(shares, shares[self._earlier], points)
        self._by_feature = np.argsort(features, kind="stable")
        self._features, self._starts = np.unique(features[self._by_feature], return_index=True)

    def _entries(self, cells: Cells) -> Ints:
        """Edges by rows: the place of the row's state in the tables."""
        meets = np.ones((len(self._ends), len(cells)), dtype=bool)
        for splits, edges, _ in self._levels:
            goes_right = self._walker.sides(splits, cells)
            meets[edges] = meets[self._earlier[edges]] & np.concatenate([~goes_right, goes_right])
        states = meets.view(np.uint8) + meets[self._earlier].view(np.uint8)
        return np.asarray(_STATES * np.arange(len(states))[:, None] + states)

    def _of_block(self, factors: Floats, cells: Cells) -> Floats:
        """These rows by the features that the trees use: their Shapley values."""
        points = factors.shape[2]
        entries = self._entries(cells)
        products = factors.reshape(-1, points).take(entries, axis=0)
        steps = list(zip(self._levels, self._levels[1:]))
        for above, below in steps:
            pairs = products[below.edges].reshape(2, -1, len(cells), points)
            pairs *= products[above.edges].take(above.going_on, axis=0)
        # On the way back, an edge's product gives way to the sum over the leaves below it.
        for above, below in reversed(steps):
            left, right = products[below.edges].reshape(2, -1, len(cells), points)
            products[above.edges][above.going_on] = left + right
        weights = self._weights.reshape(-1, points).take(entries, axis=0)
        by_edge = np.einsum("erp,erp->er", products, weights)
        return np.add.reduceat(by_edge[self._by_feature], self._starts).T

    def add_to(self, found: Floats, cells: Cells, values: Floats, pool: ThreadPoolExecutor) -> None:
        """Add these trees' Shapley values to ``found``, which is rows by features. ``values`` are
        the rows of the trees' values."""
        walker = self._walker
        is_leaf = walker.is_leaf[self._ends]
        factors = self._factors.copy()
        factors[is_leaf] *= values[walker.leaf_rows[self._ends[is_leaf]], None, None]
        step = max(_NUMBERS_AT_ONCE // factors[:, 0].size, 1)
        blocks = [slice(first, first + step) for first in range(0, len(cells), step)]
        each = pool.map if len(blocks) > 1 else map
        parts = each(partial(self._of_block, factors), (cells[rows] for rows in blocks))
        for rows, part in zip(blocks, parts):
            found[rows, self._features] += part


class Shapley:
    """``base`` is the sum of the trees when every feature is left out, for each output. If the
    trees have no covers, all their leaves count alike."""

    def __init__(self, walker: Walker, trees: TreeArrays) -> None:
        self._walker = walker
        self._values = trees.values
        leaf_covers = trees.covers if len(trees.covers) else np.ones(len(trees.leaves))
        leaf_covers = leaf_covers.astype(float) + LEAST_COVER
        self._covers = np.zeros(len(walker.lefts))
        self._covers[walker.leaves] = leaf_covers
        for splits in reversed(walker.splits_by_depth()):
            lefts = walker.lefts[splits]
            self._covers[splits] = self._covers[lefts] + self._covers[lefts + 1]
        leaf_counts = trees.sizes // 2 + 1
        shares = leaf_covers / np.repeat(self._covers[walker.roots], leaf_counts)
        self.base: Floats = np.bincount(trees.leaves, shares, len(trees.values)) @ trees.values
        self._kept = list(self._groups()) if len(self._covers) <= _MOST_NODES_KEPT else []

    def _groups(self) -> Iterator[_Group]:
        ntree = len(self._walker.roots)
        count = max(_NODES_IN_A_GROUP * ntree // len(self._covers), 1)
        for first in range(0, ntree, count):
            yield _Group(self._walker, slice(first, first + count), self._covers)

    def of(self, cells: Cells, output: int, threads: int) -> Floats:
        """Rows by features. With ``base`` they add up to the sum of the trees."""
        found = np.zeros(cells.shape)
        with ThreadPoolExecutor(threads) as pool:
            for group in self._kept or self._groups():
                group.add_to(found, cells, self._values[:, output], pool)
        return found
