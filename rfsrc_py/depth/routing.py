"""Sending rows down R's trees, in NumPy."""

from itertools import pairwise
from typing import NamedTuple, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from rfsrc_py.core.arrays import Floats, Ints
from rfsrc_py.depth.topology import Block

_BITS_IN_A_WORD = 32
# Setting aside the rows that have reached a leaf costs about as much as a level does.
_LEVELS_BETWEEN_SWEEPS = 3


class Splits(TypedDict):
    """Trees end to end in preorder, as the R function ``split_arrays`` gives them."""

    sizes: ArrayLike  # for each tree, its number of nodes
    variables: ArrayLike  # for each node, its predictor counted from 1; 0 at a leaf
    points: ArrayLike  # for each node: on a number, the greatest value that goes left
    word_counts: ArrayLike  # for each node: on a factor, its number of words
    words: ArrayLike  # of 32 bits, one for each level; a set bit sends that level left


class Tree(NamedTuple):
    """One tree, its nodes numbered in preorder from 0. A subtree is then a run of numbers,
    and a sum over it is the difference of two running sums."""

    root: int  # its number among the nodes of all the trees
    parents: Ints  # the root is its own
    ends: Ints  # one past each node's last descendant

    def totals(self, leaves: Ints, values: Floats) -> Floats:
        """Nodes by columns: the sums of ``values`` over the rows that pass through each."""
        sums = [np.bincount(leaves + 1, column, len(self.ends) + 1) for column in values.T]
        running = np.cumsum(sums, axis=1).T
        return np.asarray(running[self.ends] - running[:-1])

    def along_paths(self, values: Floats) -> Floats:
        """Nodes by columns: the sums of the nodes' ``values`` from the root down to each."""
        ended = [np.bincount(self.ends, column)[:-1] for column in values.T]
        return np.asarray(np.cumsum(values - np.transpose(ended), axis=0))


class Router:
    """A few trees with their split rules. Nodes, leaves too, are numbered in preorder.

    Attributes
    ----------
    variable : each node's 0-based split variable; 0 at a leaf.
    children : nodes by (left, right). A leaf is its own child.
    levels : the split nodes at each depth, from the roots down.
    trees : each tree on its own.
    """

    def __init__(self, splits: Splits, p: int) -> None:
        variables = np.asarray(splits["variables"], dtype=np.intp)
        edges = np.cumsum(np.append(0, splits["sizes"]), dtype=np.intp)
        block, self._is_split = Block(variables, edges, p), variables > 0
        position = np.flatnonzero(self._is_split)
        self.size, self.variable = len(variables), np.maximum(variables - 1, 0)
        self.levels = [position[nodes] for nodes in block.levels]
        self._roots, self._deepest = edges[:-1], block.deepest

        # A right child follows the left subtree, which has one more leaf than splits.
        splits_within = np.zeros(block.leaf + 1, dtype=np.intp)
        for nodes in reversed(block.levels):
            below = splits_within[block.left[nodes]] + splits_within[block.right[nodes]]
            splits_within[nodes] = 1 + below
        self.children = np.arange(self.size).repeat(2).reshape(-1, 2)
        self.children[position, 0] = position + 1
        self.children[position, 1] = position + 2 + 2 * splits_within[block.left]

        parents, ends = np.arange(self.size), np.arange(self.size) + 1
        parents[self.children[position]] = position[:, None]
        ends[position] += 2 * splits_within[:-1]
        self.trees = [
            Tree(a, parents[a:b] - a, ends[a:b] - a) for a, b in pairwise(map(int, edges))
        ]

        self._point = np.asarray(splits["points"], dtype=float)
        word_counts = np.asarray(splits["word_counts"], dtype=np.intp)
        self._on_factor = word_counts > 0
        self._first_bit = _BITS_IN_A_WORD * (np.cumsum(word_counts) - word_counts)
        octets = np.asarray(splits["words"]).astype("<u4").view(np.uint8)
        self._level_goes_right = np.unpackbits(octets, bitorder="little") == 0

    def _step(self, nodes: Ints, values: Floats) -> Ints:
        right = values > self._point.take(nodes)
        if len(self._level_goes_right):
            at = np.flatnonzero(self._on_factor.take(nodes))
            bits = self._first_bit.take(nodes.take(at)) + values.take(at).astype(np.intp)
            right[at] = self._level_goes_right.take(bits)
        return self.children.take(2 * nodes + right)

    def leaves(self, matrix: Floats) -> Ints:
        """Trees by rows: the leaf that each row ends in. Factors are given as codes."""
        (n, p), cells = matrix.shape, matrix.ravel()
        leaves: Ints = np.repeat(self._roots, n).reshape(len(self._roots), n)
        for tree, deepest in enumerate(self._deepest):
            rows: Ints = np.arange(n)
            for depth in range(0, deepest, _LEVELS_BETWEEN_SWEEPS):
                nodes, starts = leaves[tree].take(rows), rows * p
                for _ in range(min(_LEVELS_BETWEEN_SWEEPS, deepest - depth)):
                    nodes = self._step(nodes, cells.take(starts + self.variable.take(nodes)))
                leaves[tree, rows] = nodes
                rows = rows[self._is_split.take(nodes)]
        return leaves
