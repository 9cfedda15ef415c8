"""A forest's trees as plain arrays: what a scorer keeps, and what its file holds."""

import io
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rfsrc_py.core.arrays import Array

LEVELS_IN_A_WORD = 32


def _narrow(numbers: Array) -> Array:
    return numbers.astype(np.min_scalar_type(int(numbers.max(initial=0))))


class TreeArrays(NamedTuple):
    """Trees laid end to end, each in preorder: a split, its left subtree, then its right."""

    sizes: Array  # for each tree, its number of nodes
    variables: Array  # for each node, its predictor counted from 1; 0 at a leaf
    word_counts: Array  # for each split, its number of words; 0 on a number
    points: NDArray[np.float64]  # for each split on a number: values up to this go left
    words: NDArray[np.uint32]  # for splits on a category: a set bit sends that level left
    leaves: Array  # for each leaf, its row of ``values``
    values: NDArray[np.float64]  # each class's share, a mean, or a boosted tree's step
    # For each leaf, the training rows that reach it. Empty if they are not known, as for a forest
    # in format 2 or 3.
    covers: Array = np.empty(0, np.uint8)

    @classmethod
    def of_splits(cls, splits: Mapping[str, Any], leaves: Array, values: Array) -> "TreeArrays":
        """From what the R function ``split_arrays`` gives."""
        found = {name: np.asarray(array) for name, array in splits.items()}
        is_split = found["variables"] > 0
        word_counts = found["word_counts"][is_split]
        return cls(
            _narrow(found["sizes"]),
            _narrow(found["variables"]),
            _narrow(word_counts),
            found["points"][is_split][word_counts == 0].astype(float),
            found["words"].astype(np.uint32),
            _narrow(leaves),
            values,
        )

    @classmethod
    def of(cls, splits: Mapping[str, Any], leaf_values: Array, covers: Array) -> "TreeArrays":
        """With a row of values for each leaf. Leaves with the same values share one."""
        table = pd.DataFrame(leaf_values)
        leaves = table.groupby(list(table), observed=True).ngroup().to_numpy()
        values = np.empty((leaves.max() + 1, leaf_values.shape[1]))
        values[leaves] = leaf_values
        return cls.of_splits(splits, leaves, values)._replace(covers=_narrow(covers))

    @classmethod
    def joined(cls, parts: Sequence["TreeArrays"]) -> "TreeArrays":
        firsts = np.cumsum([0, *(len(part.values) for part in parts)])
        moved = [
            part._replace(leaves=_narrow(part.leaves + first)) for part, first in zip(parts, firsts)
        ]
        return cls(*map(np.concatenate, zip(*moved)))

    def to_files(self) -> dict[str, bytes]:
        files = {}
        for name, array in self._asdict().items():
            np.save(content := io.BytesIO(), array, allow_pickle=False)
            files[f"{name}.npy"] = content.getvalue()
        return files

    @classmethod
    def from_files(cls, files: Mapping[str, bytes]) -> "TreeArrays":
        """Raises KeyError, EOFError or ValueError if they do not describe trees."""
        names = cls._fields if "covers.npy" in files else cls._fields[:-1]
        contents = (io.BytesIO(files[f"{name}.npy"]) for name in names)
        trees = cls(*(np.load(content, allow_pickle=False) for content in contents))
        if [f"{a.dtype.kind}{a.ndim}" for a in trees[:-1]] != "u1 u1 u1 f1 u1 u1 f2".split():
            raise ValueError("An array has the wrong type.")
        # Splits less leaves first falls to -k where the k-th tree ends.
        balance = np.cumsum(np.where(trees.variables > 0, np.int8(1), np.int8(-1)), dtype=np.int32)
        lowest = np.minimum.accumulate(balance)
        count = len(trees.sizes)
        ends = np.searchsorted(-lowest, np.arange(1, count + 1, dtype=np.int32)) + 1
        splits = int(np.count_nonzero(trees.variables))
        found = len(trees.word_counts), len(trees.points), len(trees.words), len(trees.leaves)
        expected = splits, np.sum(trees.word_counts == 0), trees.word_counts.sum(), splits + count
        is_whole = (
            count and np.array_equal(ends, np.cumsum(trees.sizes)) and ends[-1] == len(balance)
        )
        if not is_whole or found != expected or trees.leaves.max() >= len(trees.values):
            raise ValueError("The arrays do not fit together.")
        if trees.covers.shape not in ((0,), trees.leaves.shape) or not np.all(trees.covers >= 0):
            raise ValueError("The covers do not fit the leaves.")
        return trees
