"""The forest that users can have instead: RFQ's for two classes, and otherwise R's usual one."""

import numpy as np

from rfsrc_py.core.arrays import Floats, Ints
from rfsrc_py.core.seeds import derived_seed
from rfsrc_py.forest.batches import cured, grow_arrays
from rfsrc_py.forest.faults import has_unordered_categories
from rfsrc_py.scoring.trees import TreeArrays
from rfsrc_py.table.training import Training

USUAL_TREES = 500


def _sampling(weights: Floats) -> dict[str, object]:
    if not np.ptp(weights):
        return {}
    return {"case_wt": weights, "samptype": "swr", "sampsize": np.count_nonzero(weights)}


def grow(
    training: Training,
    weights: Floats,
    folds: Ints | None,
    ntree: int,
    seed: int,
    n_jobs: int | None,
) -> tuple[TreeArrays, Floats]:
    """The trees, and each row's mean over those that did not see it; NaN if all did.

    Where rows come in groups, a tree that did not draw a row has seen others of its group. So each
    of the ``folds`` is then left out of its own share of the trees.
    """
    is_binary = len(training.schema.targets[0].levels) == 2
    # RFQ's usual rule miscounts the rows of an unordered category.
    rule = "gini" if has_unordered_categories(training.table) else "auc"
    options: dict[str, object] = {"method": "rfq", "splitrule": rule} if is_binary else {}

    def grow_some(count: int, chances: Floats, own_seed: int) -> tuple[TreeArrays, Floats]:
        given = cured(training, options | _sampling(chances) | {"ntree": count})
        return grow_arrays(training, given, own_seed, n_jobs)

    if folds is None:
        return grow_some(ntree, weights, seed)
    parts = []
    shares = np.array_split(np.arange(ntree), min(folds.max() + 1, ntree))
    for k, share in enumerate(shares):
        parts.append(grow_some(len(share), weights * (folds != k), derived_seed(seed, k)))
    unseen = np.select(
        [folds[:, None] == k for k in range(len(parts))], [m for _, m in parts], np.nan
    )
    return TreeArrays.joined([trees for trees, _ in parts]), unseen
