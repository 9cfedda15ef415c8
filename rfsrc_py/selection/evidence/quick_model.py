"""The quick model that scores a set of features: two stages of boosting, cross-validated.

Each step down a tree changes the prediction, and the change is credited to the feature that
was split on. A row's prediction is thus a sum of one contribution from each feature.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rfsrc_py.core.arrays import Floats, Ints
from rfsrc_py.core.machine import require_memory
from rfsrc_py.core.seeds import derived_seed
from rfsrc_py.model.booster import Booster, Hyperparameters, Stage, add_a_stage
from rfsrc_py.model.outcomes import Outcome
from rfsrc_py.model.pool import assign_folds, draw, effective_size
from rfsrc_py.running.runner import Runner

# These sizes and penalties were tuned on the tables of benchmarks/selection.py.
_FOLDS, _STAGES = 3, 2
_QUICK = Hyperparameters(
    trees=8,
    rows=1000,
    nodesize=10,
    nodedepth=7,
    nsplit=3,
    learning_rate=0.3,
    node_penalty=3.0,
    split_penalty=20.0,
)
TREES_IN_A_FIT = _FOLDS * _STAGES * _QUICK.trees
_BYTES_FOR_A_CONTRIBUTION = 56  # two fits, and two terms in each of two regressions and a copy


def require_room_for_a_model(outcome: Outcome) -> None:
    table = outcome.pool.table
    classes = f" for {outcome.outputs:,} classes" if outcome.outputs > 1 else ""
    require_memory(
        _BYTES_FOR_A_CONTRIBUTION * table.n * outcome.outputs * table.p,
        f"Scoring {table.p:,} predictors{classes}",
        "Use fewer of them, or a fixed threshold such as rule='standard'.",
    )


@dataclass(frozen=True)
class QuickFit:
    """A model of some features.

    ``contributions`` is rows by outputs by ``columns``, each from trees that never saw the
    row's group.
    """

    columns: list[int]
    contributions: Floats

    @cached_property
    def predicted(self) -> Floats:
        return np.asarray(self.contributions.sum(axis=2))


class _QuickBooster(Booster):
    """Its draws are balanced, and favour rows with large residuals only slightly."""

    @property
    def _draw_size(self) -> int:
        return min(effective_size(self.outcome.pool.balanced[self._inside]), self.parameters.rows)

    def _draw(self, rng: np.random.Generator, residuals: Floats) -> tuple[Ints, Floats]:
        chances = self.outcome.pool.balanced[self._inside] * np.sqrt(np.abs(residuals).sum(axis=1))
        drawn = draw(rng, chances, self._draw_size)
        return drawn, residuals[drawn]


def _contributions_of(stage: Stage, leaves: Ints) -> tuple[Ints, Floats]:
    """The variables that the trees use, and rows by outputs by those: what each contributes."""
    nodes, values = stage
    used, slot = np.unique(nodes.variable, return_inverse=True)
    on_the_way = np.zeros((*values.shape, len(used)))
    for above in nodes.levels:
        for below in nodes.children[above].T:
            on_the_way[below] = on_the_way[above]
            on_the_way[below, :, slot[above]] += values[below] - values[above]
    total = on_the_way[leaves[0]]
    for reached in leaves[1:]:
        total += on_the_way[reached]
    return used, total


class QuickModel:
    """Fits sets of features to one outcome, all on the same folds and seeds.

    A fit is the mean of some cross-validations, each with other folds and trees. ``repeats``
    multiplies their number.
    """

    def __init__(self, outcome: Outcome, runner: Runner, seed: int, repeats: int = 1) -> None:
        self.outcome, self._repeats, self._runner, self._seed = outcome, repeats, runner, seed
        self._known: dict[tuple[tuple[int, ...], int], QuickFit] = {}

    def fit(self, columns: list[int], times: int = 1) -> QuickFit:
        if (key := (tuple(columns), times)) not in self._known:
            total, count = self._contributions(columns, 0), times * self._repeats
            for repeat in range(1, count):
                total += self._contributions(columns, repeat)
            self._known[key] = QuickFit(columns, total / count)
        return self._known[key]

    def _contributions(self, columns: list[int], repeat: int) -> Floats:
        outcome, pool = self.outcome, self.outcome.pool
        fold_of = assign_folds(
            np.random.default_rng([self._seed, repeat]), pool.strata, pool.groups, _FOLDS
        )
        parts = [
            (np.flatnonzero(fold_of != k), np.flatnonzero(fold_of == k)) for k in range(_FOLDS)
        ]
        folds = [_QuickBooster(outcome, columns, _QUICK, *p) for p in parts if len(p[0]) > 1]
        contributions = np.zeros((pool.table.n, outcome.outputs, len(columns)))
        for stage in range(_STAGES):
            seeds = [derived_seed(self._seed, repeat, stage, k) for k in range(len(folds))]
            for fold, leaves in zip(folds, add_a_stage(folds, seeds, self._runner)):
                used, gained = _contributions_of(fold.stages[-1], leaves)
                contributions[np.ix_(fold.outside, np.arange(outcome.outputs), used)] += gained
        return contributions
