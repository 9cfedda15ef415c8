"""Sending many rows down many trees at once.

Each cell becomes a whole number: a number its rank in a sorted grid, and a category the bit of
its level. Then one test, ``cell & mask > bar``, serves every node. A split on a number has a full
mask and its point's rank as the bar. A split on a category has the levels that go right as its
mask, and a bar of 0. A leaf has an empty mask, and leads to itself.
"""

from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rfsrc_py.core.arrays import Array, Floats, Ints, Mask
from rfsrc_py.scoring.trees import LEVELS_IN_A_WORD, TreeArrays

Cells = NDArray[np.uint32]

_COLUMN, _MASK, _BAR, _LEFT = range(4)  # a node's fields; its right child follows its left
_FULL = 0xFFFFFFFF
_NODES_AT_ONCE = 200_000  # when the nodes are laid out
# A path is one row's way down one tree. Setting aside those that have ended costs about two steps.
_STEPS_BETWEEN_SWEEPS = 5


class Coding(NamedTuple):
    """How a column's values become cells.

    The ranks are exact if the grid has every point that the trees split the column at, or else
    every value of the rows. The first suits fixed trees and any rows, and the second the reverse.
    """

    levels: int  # of an unordered category; 0 for a number
    grid: Floats

    def cells(self, values: Floats) -> Ints:
        if not self.levels:
            return self.grid.searchsorted(values) + 1
        codes = values.astype(np.intp)
        return codes if self.levels > LEVELS_IN_A_WORD else 1 << codes

    def places(self, cells: Array) -> Array:
        """The codes of a category's cells, and the ranks of a number's, from 0."""
        if self.levels > LEVELS_IN_A_WORD:
            return cells
        return np.bitwise_count(cells - 1) if self.levels else cells - 1


def codings_for(trees: TreeArrays, levels: Sequence[int]) -> list[Coding]:
    """Codings for any rows. ``levels`` is each column's number of unordered levels."""
    on_number = trees.variables[trees.variables > 0][trees.word_counts == 0] - 1
    return [Coding(k, np.unique(trees.points[on_number == i])) for i, k in enumerate(levels)]


def _places(is_split: Mask, sizes: Array) -> NDArray[np.intp]:
    """New numbers for nodes in preorder: the roots, then the two children of each split."""
    tree = np.repeat(np.arange(len(sizes)), sizes)
    # A split's right child is the next node of the same balance: see depth/topology.py.
    balance = 2 * (np.cumsum(is_split) - is_split) - np.arange(len(tree)) + tree
    order = np.argsort(balance.astype(np.min_scalar_type(balance.max())), kind="stable")
    following = np.empty_like(order)
    following[order[:-1]] = order[1:]
    places = tree
    splits = np.flatnonzero(is_split)
    places[splits + 1] = len(sizes) + 2 * np.arange(len(splits))
    places[following[splits]] = places[splits + 1] + 1
    return places


def _passes(cells: Array, nodes: Array) -> Mask:
    """Whether each cell goes right at its node."""
    return np.asarray(cells & nodes[..., _MASK] > nodes[..., _BAR])


class Walker:
    """Trees laid out for rows that have these codings, one for each column."""

    def __init__(self, trees: TreeArrays, codings: Sequence[Coding]) -> None:
        levels = np.array([coding.levels for coding in codings])
        self.codings = codings
        self.sizes = trees.sizes
        self._is_wide = levels > LEVELS_IN_A_WORD
        self._nodes = np.zeros((len(trees.variables), 4), np.uint32)
        self.roots = np.empty(len(trees.sizes), np.intp)
        self.leaves = np.empty(len(trees.leaves), np.uint32)  # their nodes, in preorder
        columns = trees.variables[trees.variables > 0] - 1
        if np.any((trees.word_counts > 0) != (levels > 0)[columns]):
            raise ValueError("The splits do not fit the columns.")
        on_number = columns[trees.word_counts == 0]
        ranks = np.empty(len(on_number), np.uint32)
        for column in np.unique(on_number):
            chosen = on_number == column
            ranks[chosen] = np.searchsorted(codings[column].grid, trees.points[chosen], "right")
        # The levels of a category too wide for one mask are looked up here instead.
        self._octets = (~trees.words).astype("<u4").view(np.uint8)
        self._splits_a_wide_column = self._is_wide[columns].any()
        self._lay_out(trees, ranks)

    def _lay_out(self, trees: TreeArrays, ranks: NDArray[np.uint32]) -> None:
        """Fill in the nodes from the trees' arrays, a few trees at a time to save memory."""
        edges = np.cumsum([0, *trees.sizes], dtype=np.intp)
        step = max(_NODES_AT_ONCE * len(trees.sizes) // edges[-1], 1)
        split = point = word = leaf = 0  # how many of each the earlier trees had
        for first, last in pairwise([*range(0, len(trees.sizes), step), len(trees.sizes)]):
            variables = trees.variables[edges[first] : edges[last]]
            start = edges[first]
            is_split = variables > 0
            places = start + _places(is_split, trees.sizes[first:last])
            splits = places[is_split]
            leaves = places[~is_split]
            columns = variables[is_split] - 1
            counts = trees.word_counts[split : split + len(splits)].astype(np.intp)
            words = word + np.cumsum(counts) - counts
            on_level = counts > 0
            masks = np.full(len(splits), _FULL)
            bars = np.zeros(len(splits), np.intp)
            bars[~on_level] = ranks[point : point + np.count_nonzero(~on_level)]
            masks[on_level] = ~trees.words[words[on_level]]
            bars[self._is_wide[columns]] = words[self._is_wide[columns]]
            lefts = places[np.flatnonzero(is_split) + 1]
            self._nodes[splits] = np.column_stack([columns, masks, bars, lefts])
            self._nodes[leaves, _BAR] = trees.leaves[leaf : leaf + len(leaves)]
            self._nodes[leaves, _LEFT] = leaves
            self.leaves[leaf : leaf + len(leaves)] = leaves
            self.roots[first:last] = start + np.arange(last - first)
            split = split + len(splits)
            leaf = leaf + len(leaves)
            point += int(np.count_nonzero(~on_level))
            word += int(counts.sum())

    # The nodes as they are laid out here, for explanations and exports.

    @cached_property
    def lefts(self) -> NDArray[np.intp]:
        """Each node's left child, which its right one follows. A leaf has itself."""
        return self._nodes[:, _LEFT].astype(np.intp)

    @cached_property
    def columns(self) -> NDArray[np.intp]:
        """The column that each node splits; 0 at a leaf."""
        return self._nodes[:, _COLUMN].astype(np.intp)

    @cached_property
    def is_leaf(self) -> Mask:
        return np.asarray(self._nodes[:, _LEFT] == np.arange(len(self._nodes)))

    @property
    def leaf_rows(self) -> Ints:
        """At each leaf among the nodes, its row of the trees' values."""
        return self._nodes[:, _BAR]

    def splits_by_depth(self, roots: Ints | None = None) -> list[NDArray[np.intp]]:
        """In the trees with these roots, or in all."""
        found = []
        nodes: Array = self.roots if roots is None else roots
        while len(splits := nodes[~self.is_leaf[nodes]]):
            found.append(splits)
            nodes = np.append(self.lefts[splits], self.lefts[splits] + 1)
        return found

    def points(self, splits: Ints, column: int) -> Floats:
        """For splits on this number, the greatest value that goes left."""
        return np.asarray(self.codings[column].grid[self._nodes[splits, _BAR] - 1])

    def goes_right(self, splits: Ints, column: int, values: Floats) -> Mask:
        """Splits on this column, by these values of it."""
        cells = self.codings[column].cells(values)
        nodes = self._nodes[splits, None]
        test = self._is_sent_right if self._is_wide[column] else _passes
        return test(cells.astype(np.uint32), nodes)

    def sides(self, splits: Ints, cells: Cells) -> Mask:
        """Splits on any columns, by rows: whether the row would go right."""
        nodes = self._nodes[splits, None]
        found = cells.T[self.columns[splits]]
        goes_right = _passes(found, nodes)
        if self._splits_a_wide_column:
            is_wide = self._is_wide[self.columns[splits]]
            goes_right[is_wide] = self._is_sent_right(found[is_wide], nodes[is_wide])
        return goes_right

    def _is_sent_right(self, codes: Array, nodes: Array) -> Mask:
        """For splits on a category that is too wide for one mask."""
        octets = self._octets[4 * nodes[..., _BAR].astype(np.intp) + codes // 8]
        return np.asarray(octets >> codes % 8 & 1, bool)

    def _step(self, at: Array, starts: Array, cells: Array) -> Array:
        nodes = self._nodes.take(at, axis=0)
        found = cells.take(starts + nodes[:, _COLUMN])
        goes_right = _passes(found, nodes)
        if self._splits_a_wide_column:
            wide = np.flatnonzero(self._is_wide[nodes[:, _COLUMN]] & (nodes[:, _LEFT] != at))
            goes_right[wide] = self._is_sent_right(found[wide], nodes[wide])
        return np.add(nodes[:, _LEFT], goes_right, dtype=np.intp)

    def ends(self, roots: Ints, cells: Cells) -> Ints:
        """These trees by rows: the node that each row ends in."""
        rows, width = cells.shape
        at = np.repeat(roots, rows)
        starts = np.tile(np.arange(rows) * width, len(roots))
        ends = np.empty(len(at), np.intp)
        paths: Array = np.arange(len(at))
        while len(at):
            for _ in range(_STEPS_BETWEEN_SWEEPS):
                at = self._step(at, starts, cells.ravel())
            ends[paths] = at
            going_on = np.flatnonzero(~self.is_leaf.take(at))
            at = at.take(going_on)
            starts = starts.take(going_on)
            paths = paths.take(going_on)
        return ends.reshape(len(roots), rows)

    def cells(self, columns: Sequence[Floats]) -> Cells:
        """From columns with no missing values."""
        cells = np.empty((len(columns[0]), len(columns)), np.uint32)
        for i, (coding, values) in enumerate(zip(self.codings, columns)):
            cells[:, i] = coding.cells(values)
        return cells
