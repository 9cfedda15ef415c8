"""What a rule is given, and what it gives back."""

import math
from dataclasses import dataclass, field
from functools import reduce
from operator import add
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from rfsrc_py.core.seeds import derived_seed
from rfsrc_py.depth.summary import RECIPES, Summary
from rfsrc_py.depth.topology import Floats
from rfsrc_py.selection.runner import Runner
from rfsrc_py.selection.settings import Settings
from rfsrc_py.selection.tasks import batch_size, split_into_batches
from rfsrc_py.table.encoded import RTable

Mask = NDArray[np.bool_]


@dataclass(frozen=True)
class Study:
    """One call of ``select``: its table, its settings and a way to grow more trees."""

    table: RTable
    settings: Settings
    runner: Runner

    def seed(self, *purpose: int) -> int:
        return derived_seed(self.settings.random_state, *purpose)

    def small_forest(self, *purpose: int) -> dict[str, Any]:
        """Arguments for ``out_of_bag_votes``: 60 trees, or more where rows are few."""
        n = self.table.n
        ntree = min(max(300_000 // n, 60), 300)
        sizes = split_into_batches(ntree, ntree if batch_size(n) > 40 else batch_size(n))
        return {
            "batches": [[self.seed(*purpose, i), size] for i, size in enumerate(sizes)],
            "na_action": self.settings.r_options["na.action"],
        }


class Ranking:
    """Depths over one or more independent forests, and their mean thresholds."""

    def __init__(self, runs: list[Summary]) -> None:
        self.summary = reduce(add, runs)
        self.depth, self.se = self.summary.depth, self.summary.standard_error
        self.order = np.argsort(self.depth, kind="stable")
        self.thresholds = {
            rule: float(np.mean([run.threshold(rule) for run in runs])) for rule in RECIPES
        }
        low, high = np.mean([run.published_range for run in runs], axis=0)
        self.published_range = (float(low), float(high))

    def kept_by(self, rule: str) -> Mask:
        return self.depth <= self.thresholds[rule]


@dataclass(frozen=True)
class Decision:
    """A rule's answer.

    ``threshold`` is the depth that it reports. ``boundary`` is the range of depths
    over which a feature could go either way; NaN if depth does not decide.
    ``columns`` are added to the result's table, in column order.
    """

    keep: Mask
    threshold: float
    reason: str
    boundary: tuple[float, float] = (math.nan, math.nan)
    columns: dict[str, Floats] = field(default_factory=dict)


class Rule:
    """A way to choose features. A module in ``rules`` lists its own in ``RULES``."""

    default_ntree: ClassVar[int] = 500
    grows_balanced_trees: ClassVar[bool] = False

    def __init__(self, study: Study) -> None:
        """Raise InputError here if the rule cannot work: no tree has been grown yet."""
        self.study = study

    def decide(self, ranking: Ranking, run: int) -> Decision:
        """Choose. ``run`` numbers the independent forests; their pool comes last."""
        raise NotImplementedError
