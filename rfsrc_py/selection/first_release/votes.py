"""The small forest that both rules predict with."""

from typing import TypedDict

import numpy as np

from rfsrc_py.bridge.session import call
from rfsrc_py.core.arrays import Floats
from rfsrc_py.selection.study import Study
from rfsrc_py.selection.tree_tasks import batch_size, split_into_batches
from rfsrc_py.table.encoded import RTable

# This release's streams of random numbers. See core/seeds.py.
SUBSETS_STREAM, RESIDUALS_STREAM, SHUFFLES_STREAM = 1, 2, 3


class SmallForest(TypedDict):
    """The last two arguments of ``out_of_bag_votes``."""

    batches: list[list[int]]
    na_action: str


def small_forest(study: Study, *purpose: int) -> SmallForest:
    """60 trees, or more where rows are few."""
    n = study.table.n
    ntree = min(max(300_000 // n, 60), 300)
    sizes = split_into_batches(ntree, ntree if batch_size(n) > 40 else batch_size(n))
    return {
        "batches": [[study.seed(*purpose, i), size] for i, size in enumerate(sizes)],
        "na_action": study.settings.r_options["na.action"],
    }


def out_of_bag_votes(
    table: RTable, threads: int, batches: list[list[int]], na_action: str
) -> Floats:
    """Class probabilities from a small forest, given as (seed, ntree) batches.

    A row that was never out of bag gets the class frequencies.
    """
    prior = np.bincount(table.classes) / table.n
    total, weight = np.zeros((table.n, len(prior))), np.zeros((table.n, 1))
    for seed, ntree in batches:
        options = {"ntree": ntree, "nodesize": 10, "seed": -seed, "na.action": na_action}
        votes = call("grow_votes", threads=threads, table=table, options=options)
        total += ntree * np.nan_to_num(votes)
        weight += ntree * ~np.isnan(votes[:, :1])
    # R's threads add up votes in no fixed order, which shows in the last digits.
    return np.round(np.where(weight > 0, total / np.maximum(weight, 1), prior), 10)
