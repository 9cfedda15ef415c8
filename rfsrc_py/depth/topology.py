"""The shape of trees, from nothing but the order of their nodes.

R lists a tree's nodes in preorder: a split, then all of its left subtree, then all of its right.
It records no parents or depths. Walking the list would recover them, but a forest has millions of
nodes, and a loop over them in Python is too slow. So three facts about preorder do the work in
whole arrays. In this example the letters are splits and the dots are leaves::

          a          node:     a  b  .  .  c  .  .
        /   \\        balance:  0  1  2  1  0  1  0
       b     c
      . .   . .

1. A split's left child is the next node.
2. Its right child is the next node with the same balance, which is the number of splits before a
   node less the number of leaves. The split adds one, and its left subtree, having one more leaf
   than splits, takes that off just as it ends. So one stable sort by balance puts every right
   child directly after its parent.
3. A subtree is an unbroken run of the list. So "is this split below that one?" only compares
   positions, and a running maximum finds all the splits with none on their variable above them.

With the children known, depths follow one level at a time, for many trees at once. The loops here
therefore run over levels, of which there are a few dozen, and never over nodes.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rfsrc_py.core.arrays import Array, Floats, Ints, Mask
from rfsrc_py.core.errors import InputError

# Blocks this size keep the working arrays in the processor's cache.
_BLOCK_NODES = 120_000
_BLOCK_CELLS = 2_000_000


@dataclass(frozen=True)
class Trees:
    """Binary trees, laid end to end in preorder.

    ``variables`` holds each node's 1-based split variable, 0 for a leaf; ``sizes``
    holds each tree's number of nodes; ``p`` is the number of predictors.
    """

    variables: Ints
    sizes: Ints
    p: int

    def blocks(self, cells_per_tree: int = 1) -> Iterator["Block"]:
        """Runs of whole trees, small enough to work on at once."""
        bounds = np.concatenate([[0], np.cumsum(self.sizes)])
        step = min(_BLOCK_NODES * len(self.sizes) // bounds[-1], _BLOCK_CELLS // cells_per_tree)
        for first in range(0, len(self.sizes), step := max(int(step), 1)):
            edges = bounds[first : first + step + 1]
            yield Block(self.variables[edges[0] : edges[-1]], edges - edges[0], self.p)


def _stable_order(keys: Ints) -> Ints:
    """Stable argsort of keys from 0 up; NumPy uses radix sort on narrow integers."""
    narrow = np.asarray(keys, np.min_scalar_type(int(keys.max(initial=0))))
    return np.argsort(narrow, kind="stable")


class Block:
    """The split nodes of a few trees, numbered in preorder from 0.

    ``edges`` are where each tree starts in ``variables``, and where the last one ends.

    Attributes
    ----------
    leaf : the number of splits. Leaves need no numbers of their own, so it stands for any leaf.
    variable, tree, depth : for each split, counted from 0.
    left, right : each split's children.
    levels : the splits at each depth, from the roots down.
    """

    def __init__(self, variables: Ints, edges: Ints, p: int) -> None:
        is_split = variables != 0
        position = np.flatnonzero(is_split)  # among all the nodes
        self.p = p
        self.ntree = len(edges) - 1
        self.leaf = len(position)
        self.sizes = np.diff(edges)
        self.variable = variables[position].astype(np.int32) - 1
        first_splits = np.searchsorted(position, edges)
        split_counts = np.diff(first_splits)
        self.tree = np.repeat(np.arange(self.ntree), split_counts)
        roots = first_splits[:-1][split_counts > 0]

        splits_before = np.arange(self.leaf)
        leaves_before = position - splits_before
        balance = splits_before - leaves_before + self.tree  # each earlier tree took one off
        if np.any(self.sizes != 2 * split_counts + 1) or np.any(balance < 0):
            raise InputError("The node arrays do not describe binary trees in preorder.")
        self.left = np.where(is_split[position + 1], splits_before + 1, self.leaf)
        self.right = self._right_children(balance, roots)
        self.levels = self._levels_below(roots)
        self.depth = np.empty(self.leaf, dtype=np.intp)
        for depth, nodes in enumerate(self.levels):
            self.depth[nodes] = depth

    def _right_children(self, balance: Ints, roots: Ints) -> Ints:
        """Only splits are sorted. Where the next one of the same balance is a root or a left
        child, the right child was a leaf."""
        is_right = np.ones(self.leaf + 1, dtype=bool)
        is_right[self.left] = is_right[roots] = False
        order = _stable_order(balance)
        right = np.full(self.leaf, self.leaf)
        right[order[:-1]] = np.where(is_right[order[1:]], order[1:], self.leaf)
        return right

    def _levels_below(self, nodes: Ints) -> list[Ints]:
        levels = []
        while len(nodes):
            levels.append(nodes)
            children = np.concatenate([self.left[nodes], self.right[nodes]])
            nodes = children[children != self.leaf]
        return levels

    @cached_property
    def splits_at_depth(self) -> Ints:
        """Trees by depths: the number of split nodes. The last column is all zero."""
        width = len(self.levels) + 1
        cells = self.tree * width + self.depth
        return np.bincount(cells, minlength=self.ntree * width).reshape(-1, width)

    @cached_property
    def deepest(self) -> Ints:
        """The depth of each tree's deepest leaf; 0 for a stump."""
        return np.asarray(np.count_nonzero(self.splits_at_depth, axis=1))

    def minimal_depths(self) -> Ints:
        """Trees by variables: the shallowest split's depth, else the deepest leaf's."""
        depths = np.repeat(self.deepest, self.p)
        np.minimum.at(depths, self.tree * self.p + self.variable, self.depth)
        return depths.reshape(-1, self.p)

    @cached_property
    def maximal(self) -> Ints:
        """The splits with none on their variable above them, by variable and then
        in preorder."""
        # In preorder a subtree is a run of numbers, ending at its last descendant.
        last = np.append(np.arange(self.leaf), -1)
        for nodes in reversed(self.levels):
            below = np.maximum(last[self.left[nodes]], last[self.right[nodes]])
            last[nodes] = np.maximum(nodes, below)
        # Among one variable's splits, a split is maximal if no earlier one's run covers it.
        # The shift keeps the variables' numbers apart, so that one pass serves them all.
        order = _stable_order(self.variable)
        shift = self.variable[order].astype(np.int64) * self.leaf
        covered = np.maximum.accumulate(last[order] + shift)
        is_maximal = np.ones(self.leaf, dtype=bool)
        is_maximal[1:] = (order + shift)[1:] > covered[:-1]
        return np.asarray(order[is_maximal])

    def maximal_subtrees(self, orders: int) -> tuple[Ints, Ints]:
        """How many maximal subtrees each tree has per variable, and the depths of the
        ``orders`` shallowest; the deepest leaf's depth stands in for absent ones."""
        nodes = self.maximal
        width = len(self.levels) + 1
        cell = self.tree[nodes] * self.p + self.variable[nodes]
        counts = np.bincount(cell, minlength=self.ntree * self.p)
        # R counts a subtree twice once it has met ``orders`` others, going left to
        # right. Minimal depth is unaffected, and higher orders follow R.
        twice = np.flatnonzero(cell[orders:] == cell[:-orders]) + orders
        # One sort ranks the depths within each cell, a cell being a tree and a variable.
        keys = cell * width + self.depth[nodes]
        ranked = np.append(np.sort(np.append(keys, keys[twice])) % width, 0)
        entries = counts + np.bincount(cell[twice], minlength=len(counts))
        rank = np.arange(orders)
        at = np.minimum((np.cumsum(entries) - entries)[:, None] + rank, len(ranked) - 1)
        absent = np.repeat(self.deepest, self.p)[:, None]
        depths = np.where(rank < counts[:, None], ranked[at], absent)
        return counts.reshape(-1, self.p), depths.reshape(-1, self.p, orders)

    def interactions(self) -> Floats:
        """Trees by v by w: how near w splits to the top of a maximal v-subtree, as a
        share of that subtree's depth. The diagonal is v's own depth in the tree."""
        shares = np.ones((self.ntree * self.p, self.p))
        is_maximal = np.zeros(self.leaf, dtype=bool)
        is_maximal[self.maximal] = True
        # Working upwards, each node has a row: its distance to the nearest split on
        # each variable, and its subtree's depth. Row -1 serves all leaves.
        row = np.full(self.leaf + 1, -1)
        far = len(self.levels) + 1
        nearest = np.full((1, self.p), far, np.int32)
        height = np.zeros(1, np.int32)
        for nodes in reversed(self.levels):
            left = np.append(row[self.left[nodes]], -1)
            right = np.append(row[self.right[nodes]], -1)
            nearest = np.minimum(nearest[left], nearest[right]) + 1
            height = np.maximum(height[left], height[right]) + 1
            height[-1] = 0
            row[nodes] = np.arange(len(nodes))
            nearest[row[nodes], self.variable[nodes]] = 0
            tops = nodes[is_maximal[nodes]]
            cell = self.tree[tops] * self.p + self.variable[tops]
            np.minimum.at(shares, cell, nearest[row[tops]] / height[row[tops], None])
        cube = shares.reshape(-1, self.p, self.p)
        diagonal = np.arange(self.p)
        cube[:, diagonal, diagonal] = self.minimal_depths() / np.maximum(self.deepest, 1)[:, None]
        return cube


def widened(array: Array, width: int) -> Array:
    """The array with zeros added to make its last axis this long."""
    out = np.zeros((*array.shape[:-1], width), dtype=array.dtype)
    out[..., : array.shape[-1]] = array
    return out


@dataclass(frozen=True)
class Profile:
    """All that minimal depth needs from each tree, in rows: its minimal depth per
    variable, and its number of splits per depth (all zero for a stump)."""

    depths: Ints
    splits: Ints

    @classmethod
    def of(cls, trees: Trees) -> "Profile":
        return cls.joined(
            [cls(b.minimal_depths(), b.splits_at_depth) for b in trees.blocks(trees.p)]
        )

    @classmethod
    def joined(cls, parts: list["Profile"]) -> "Profile":
        width = max(part.splits.shape[1] for part in parts)
        return cls(
            np.concatenate([part.depths for part in parts]),
            np.concatenate([widened(part.splits, width) for part in parts]),
        )

    @property
    def grown(self) -> Mask:
        """Which trees are not stumps."""
        return self.splits[:, 0] > 0

    @property
    def levels(self) -> Ints:
        """The split counts as the thresholds see them: a stump has one, at the root."""
        levels = widened(self.splits, max(self.splits.shape[1], 2))
        levels[:, 0] = 1
        return levels
