"""How the nodes of R's trees hang together, so that each can be given a value."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from rfsrc_py.core.arrays import Floats, Ints
from rfsrc_py.depth.topology import Block
from rfsrc_py.scoring.trees import TreeArrays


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


class Nodes:
    """A few trees. Their nodes, leaves too, are numbered in preorder.

    Attributes
    ----------
    variable : each node's 0-based split variable; 0 at a leaf.
    children : nodes by (left, right). A leaf is its own child.
    levels : the split nodes at each depth, from the roots down.
    trees : each tree on its own.
    arrays : the trees for a walker, which then gives each row's leaf by its number here.
    """

    def __init__(self, splits: Mapping[str, Any], p: int) -> None:
        variables = np.asarray(splits["variables"], dtype=np.intp)
        edges = np.cumsum(np.append(0, splits["sizes"]), dtype=np.intp)
        block = Block(variables, edges, p)
        position = np.flatnonzero(variables)
        self.size = len(variables)
        self.variable = np.maximum(variables - 1, 0)
        self.levels = [position[nodes] for nodes in block.levels]

        # A right child follows the left subtree, which has one more leaf than splits.
        splits_within = np.zeros(block.leaf + 1, dtype=np.intp)
        for nodes in reversed(block.levels):
            below = splits_within[block.left[nodes]] + splits_within[block.right[nodes]]
            splits_within[nodes] = 1 + below
        self.children = np.arange(self.size).repeat(2).reshape(-1, 2)
        self.children[position, 0] = position + 1
        self.children[position, 1] = position + 2 + 2 * splits_within[block.left]

        parents = np.arange(self.size)
        ends = np.arange(self.size) + 1
        parents[self.children[position]] = position[:, None]
        ends[position] += 2 * splits_within[:-1]
        self.trees = [
            Tree(a, parents[a:b] - a, ends[a:b] - a) for a, b in pairwise(map(int, edges))
        ]

        leaves = np.flatnonzero(variables == 0)
        self.arrays = TreeArrays.of_splits(splits, leaves, np.zeros((self.size, 1)))
