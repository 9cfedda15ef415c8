"""Which of the choices that Demaria (2025) leaves unstated would give its "Std." thresholds.

Each choice is tried on small forests of the paper's three tables. A cell is the distance of our
``legacy`` threshold from the paper's, as a share of the paper's. The last row is the paper's own
sample for BRF, which ``reproduce`` does not use.
"""

import argparse
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

import rfsrc_py as rf
from benchmarks.measure import print_table
from benchmarks.trials import in_parallel
from rfsrc_py.core.arrays import Floats, Ints, Mask
from rfsrc_py.datasets import uci
from rfsrc_py.depth.summary import Summary
from rfsrc_py.depth.topology import Profile
from rfsrc_py.forest.inspection.subtree import trees_of
from rfsrc_py.reproduction.run import as_in_the_paper
from rfsrc_py.reproduction.tables import TABLE_2

METHODS = ("rfq", "brf")
# From the rows of the minority, to the rows that one tree is grown on.
RowSampler = Callable[[Mask, np.random.Generator], Ints]


def bootstrap_of_each_class(is_minority: Mask, rng: np.random.Generator) -> Ints:
    """The balanced random forest of Chen, Liaw and Breiman (2004)."""
    classes = (np.flatnonzero(is_minority), np.flatnonzero(~is_minority))
    return np.concatenate([rng.choice(rows, is_minority.sum()) for rows in classes])


def whole_minority(is_minority: Mask, rng: np.random.Generator) -> Ints:
    """The paper's own description: every row of the minority, and as many of the majority."""
    majority = rng.choice(np.flatnonzero(~is_minority), is_minority.sum(), replace=False)
    return np.concatenate([np.flatnonzero(is_minority), majority])


@dataclass(frozen=True)
class Choices:
    """The defaults are those of ``rfsrc-py reproduce``."""

    splitrule: str = "gini"
    text_as_codes: bool = False
    nsplit: int = 10
    mtry: Callable[[int], int] = lambda p: round(p / 3)
    rfq_samptype: str = "swor"
    brf_sampler: RowSampler | None = None  # None is R's, which is balanced on average


CHOICES = {
    "As in `reproduce`": Choices(),
    "Split rule `auc`": Choices(splitrule="auc"),
    "Split rule `entropy`": Choices(splitrule="entropy"),
    "Text as integer codes": Choices(text_as_codes=True),
    "`nsplit` 1": Choices(nsplit=1),
    "`nsplit` 50": Choices(nsplit=50),
    "`mtry` p/3, rounded down": Choices(mtry=lambda p: p // 3),
    "`mtry` p/3, rounded up": Choices(mtry=lambda p: math.ceil(p / 3)),
    "Bootstrap samples, exactly balanced under BRF": Choices(
        rfq_samptype="swr", brf_sampler=bootstrap_of_each_class
    ),
    "BRF on the whole minority": Choices(brf_sampler=whole_minority),
}


def _with_codes(data: pd.DataFrame, target: str) -> pd.DataFrame:
    """Each text column as the alphabetical rank of its values, as R's ``data.matrix`` has it."""
    text = data.drop(columns=target).select_dtypes(exclude="number").fillna("?")
    return data.assign(**{name: pd.factorize(text[name], sort=True)[0] for name in text})


def _times_drawn(sampler: RowSampler, labels: pd.Series, ntree: int, seed: int) -> Floats:
    """R's ``samp``: for each row and tree, how often the row is in the tree's sample."""
    rng = np.random.default_rng(seed)
    is_minority = (labels == labels.value_counts().idxmin()).to_numpy()
    draws = [np.bincount(sampler(is_minority, rng), minlength=len(labels)) for _ in range(ntree)]
    return np.column_stack(draws)


def grown(
    name: str, method: str, choices: Choices, options: argparse.Namespace, seed: int
) -> Summary:
    target = uci.SOURCES[name].target
    data = as_in_the_paper(name, uci.load(name, options.data_dir))
    if choices.text_as_codes:
        data = _with_codes(data, target)
    settings: dict[str, Any] = {
        "ntree": options.ntree,
        "splitrule": choices.splitrule,
        "nsplit": choices.nsplit,
        "mtry": choices.mtry(data.shape[1] - 1),
        "nodesize": 1,
        "na_action": "na.separate",
        "perf_type": "none",
        "random_state": seed,
        "n_jobs": 1,
    }
    if method == "rfq":
        forest = rf.imbalanced(target, data, samptype=choices.rfq_samptype, **settings)
    elif choices.brf_sampler is None:
        forest = rf.imbalanced(target, data, method="brf", **settings)
    else:
        samp = _times_drawn(choices.brf_sampler, data[target], options.ntree, seed)
        forest = rf.imbalanced(target, data, bootstrap="by.user", samp=samp, **settings)
    return Summary.of(Profile.of(trees_of(forest)), len(data))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data-dir", help="a folder with the UCI files")
    parser.add_argument("--ntree", type=int, default=24, help="the trees of each forest")
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2], help="one forest for each")
    parser.add_argument("--only", nargs="+", choices=CHOICES, default=list(CHOICES))
    options = parser.parse_args()
    cells = [(name, method) for method in METHODS for name in uci.SOURCES]
    paper = np.array([TABLE_2[method, name][0] for name, method in cells])
    rows = []
    for title in options.only:
        cases = [(*cell, CHOICES[title], options, seed) for cell in cells for seed in options.seeds]
        thresholds = [summary.threshold("legacy") for summary in in_parallel(grown, cases)]
        distances = np.reshape(thresholds, (len(cells), -1)).mean(axis=1) / paper - 1
        rows.append([title, *(f"{d:+.0%}" for d in distances), f"{np.abs(distances).mean():.0%}"])
    header = ["Choice", *(f"{name}, {method.upper()}" for name, method in cells), "Mean distance"]
    print_table("The legacy threshold against the paper's", header, rows)


if __name__ == "__main__":
    main()
