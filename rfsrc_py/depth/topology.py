"""Tree shape from preorder arrays, one level of a whole block of trees at a time."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rfsrc_py.core.errors import InputError

Ints = NDArray[np.integer[Any]]
Floats = NDArray[np.floating[Any]]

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
    narrow = keys.astype(np.min_scalar_type(int(keys.max(initial=0))), copy=False)
    return np.argsort(narrow, kind="stable")


class Block:
    """The split nodes of a few trees, numbered in preorder.

    Leaves need no numbers of their own: ``leaf`` stands for any of them.
    """

    def __init__(self, variables: Ints, edges: Ints, p: int) -> None:
        is_split = variables != 0
        position = np.flatnonzero(is_split)
        self.p, self.ntree, self.leaf = p, len(edges) - 1, len(position)
        self.sizes = np.diff(edges)
        self.variable = variables[position].astype(np.int32) - 1
        first = np.searchsorted(position, edges)
        self.tree = np.repeat(np.arange(self.ntree), np.diff(first))

        # Call a node's balance the splits minus the leaves before it in its tree. A
        # left subtree takes one off, so a right child has its parent's balance, and
        # no split between the two does. Splits that are neither roots nor left
        # children thus follow their parents when sorted by balance.
        balance = 2 * np.arange(self.leaf) - position + self.tree
        if np.any(self.sizes != 2 * np.diff(first) + 1) or np.any(balance < 0):
            raise InputError("The node arrays do not describe binary trees in preorder.")
        has_left = is_split[position + 1]
        self.left = np.where(has_left, np.arange(1, self.leaf + 1), self.leaf)
        roots = first[:-1][np.diff(first) > 0]
        is_right = np.ones(self.leaf + 1, dtype=bool)
        is_right[self.left] = is_right[roots] = False
        order = _stable_order(balance)
        self.right = np.full(self.leaf, self.leaf)
        self.right[order[:-1]] = np.where(is_right[order[1:]], order[1:], self.leaf)

        self.depth = np.empty(self.leaf, dtype=np.intp)
        self.levels: list[Ints] = []
        nodes = roots
        while len(nodes):
            self.depth[nodes] = len(self.levels)
            self.levels.append(nodes)
            nodes = np.concatenate([self.left[nodes], self.right[nodes]])
            nodes = nodes[nodes != self.leaf]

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
        order = _stable_order(self.variable)
        shift = self.variable[order].astype(np.int64) * self.leaf
        covered = np.maximum.accumulate(last[order] + shift)
        is_maximal = np.ones(self.leaf, dtype=bool)
        is_maximal[1:] = (order + shift)[1:] > covered[:-1]
        return np.asarray(order[is_maximal])

    def maximal_subtrees(self, orders: int) -> tuple[Ints, Ints]:
        """How many maximal subtrees each tree has per variable, and the depths of the
        ``orders`` shallowest; the deepest leaf's depth stands in for absent ones."""
        nodes, width = self.maximal, len(self.levels) + 1
        cell = self.tree[nodes] * self.p + self.variable[nodes]
        counts = np.bincount(cell, minlength=self.ntree * self.p)
        # R counts a subtree twice once it has met ``orders`` others, going left to
        # right. Minimal depth is unaffected, and higher orders follow R.
        twice = np.flatnonzero(cell[orders:] == cell[:-orders]) + orders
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
        nearest, height = np.full((1, self.p), far, np.int32), np.zeros(1, np.int32)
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
        cube, diagonal = shares.reshape(-1, self.p, self.p), np.arange(self.p)
        cube[:, diagonal, diagonal] = self.minimal_depths() / np.maximum(self.deepest, 1)[:, None]
        return cube


def widened(array: NDArray[Any], width: int) -> NDArray[Any]:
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
    def grown(self) -> NDArray[np.bool_]:
        """Which trees are not stumps."""
        return self.splits[:, 0] > 0

    @property
    def levels(self) -> Ints:
        """The split counts as the thresholds see them: a stump has one, at the root."""
        levels = widened(self.splits, max(self.splits.shape[1], 2))
        levels[:, 0] = 1
        return levels
