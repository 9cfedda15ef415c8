"""The task that has R grow a stage's trees.

Workers import this module, so it leaves pandas alone.
"""

from typing import TypedDict, cast

import numpy as np
from numpy.typing import ArrayLike

from rfsrc_py.bridge.session import call
from rfsrc_py.running.tasks import TreeOptions
from rfsrc_py.table.encoded import RTable


class Splits(TypedDict):
    """Trees end to end in preorder, as the R function ``split_arrays`` gives them."""

    sizes: ArrayLike  # for each tree, its number of nodes
    variables: ArrayLike  # for each node, its predictor counted from 1; 0 at a leaf
    points: ArrayLike  # for each node: on a number, the greatest value that goes left
    word_counts: ArrayLike  # for each node: on a factor, its number of words
    words: ArrayLike  # of 32 bits, one for each level; a set bit sends that level left


def _grown(table: RTable, threads: int, seed: int, options: dict[str, object]) -> Splits:
    arguments = options | {"seed": -seed}
    splits = call("grow_splits", seed=seed, threads=threads, table=table, options=arguments)
    return cast(Splits, {name: array.tolist() for name, array in splits.items()})


def tree_splits(
    table: RTable, threads: int, seed: int, options: TreeOptions, chances: list[float]
) -> Splits:
    """Task: trees without their leaves' values. A split tries each predictor with a chance in
    proportion to its entry in ``chances``."""
    return _grown(table, threads, seed, {**options, "xvar.wt": np.array(chances)})


def exact_splits(table: RTable, threads: int) -> Splits:
    """Task: one tree of every row, split until the target is the same throughout each leaf."""
    return _grown(table, threads, 1, {"ntree": 1, "bootstrap": "none", "nodesize": 1, "nsplit": 0})
