"""The quick model that scores a set of features: a few stages of boosting, cross-validated.

Each step down a tree changes the prediction, and the change is credited to the feature that
was split on. A row's prediction is thus a sum of one contribution from each feature.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rfsrc_py.boosting.booster import Booster, Stage, add_a_stage
from rfsrc_py.boosting.losses import Loss
from rfsrc_py.boosting.predictors import Fold
from rfsrc_py.core.arrays import Floats, Ints
from rfsrc_py.core.machine import require_memory
from rfsrc_py.core.seeds import derived_seed
from rfsrc_py.running.runner import Runner
from rfsrc_py.sampling.pool import assign_folds
from rfsrc_py.selection.statistics.settings import RuleSettings

_FOLDS = 3
_BYTES_FOR_A_CONTRIBUTION = 56  # two fits, and two terms in each of two regressions and a copy


def require_room_for_a_model(
    loss: Loss, advice: str = "Use fewer of them, or a fixed threshold such as rule='standard'."
) -> None:
    table = loss.pool.table
    classes = f" for {loss.outputs:,} classes" if loss.outputs > 1 else ""
    require_memory(
        _BYTES_FOR_A_CONTRIBUTION * table.n * loss.outputs * table.p,
        f"Scoring {table.p:,} predictors{classes}",
        advice,
    )


@dataclass(frozen=True)
class QuickFit:
    """A model of some features.

    ``contributions`` is rows by outputs by ``columns``, each from trees that never saw the
    row's group. They are the mean of so many ``times`` the model's usual cross-validations.
    """

    columns: list[int]
    contributions: Floats
    times: int = 1

    @cached_property
    def predicted(self) -> Floats:
        return np.asarray(self.contributions.sum(axis=2))


def _contributions_of(stage: Stage, leaves: Ints) -> tuple[Ints, Floats]:
    """The variables that the trees use, and rows by outputs by those: what each contributes."""
    nodes = stage.nodes
    values = stage.values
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
    """Fits sets of features to one loss, all on the same folds and seeds.

    A fit is the mean of some cross-validations, each with other folds and trees. ``repeats``
    multiplies their number.
    """

    def __init__(
        self, loss: Loss, settings: RuleSettings, runner: Runner, seed: int, repeats: int = 1
    ) -> None:
        self.loss = loss
        self._settings = settings
        self._runner = runner
        self._seed = seed
        self._repeats = repeats
        self._known: dict[tuple[tuple[int, ...], int], QuickFit] = {}

    @property
    def trees_in_a_fit(self) -> int:
        return self._repeats * _FOLDS * self._settings.stages * self._settings.quick.trees

    def fit(self, columns: list[int], times: int = 1) -> QuickFit:
        if (key := (tuple(columns), times)) not in self._known:
            total = self._contributions(columns, 0)
            count = times * self._repeats
            for repeat in range(1, count):
                total += self._contributions(columns, repeat)
            self._known[key] = QuickFit(columns, total / count, times)
        return self._known[key]

    def _contributions(self, columns: list[int], repeat: int) -> Floats:
        """Rows by outputs by columns, from one cross-validation."""
        loss = self.loss
        pool = loss.pool
        rng = np.random.default_rng([self._seed, repeat])
        fold_of = assign_folds(rng, pool.strata, pool.groups, _FOLDS)
        folds = [
            Fold(columns, np.flatnonzero(fold_of != k), np.flatnonzero(fold_of == k))
            for k in range(_FOLDS)
        ]
        quick = self._settings.quick
        boosters = [Booster(loss, fold, quick) for fold in folds if len(fold.inside) > 1]
        contributions = np.zeros((pool.table.n, loss.outputs, len(columns)))
        outputs = np.arange(loss.outputs)
        for stage in range(self._settings.stages):
            seeds = [derived_seed(self._seed, repeat, stage, k) for k in range(len(boosters))]
            for booster, leaves in zip(boosters, add_a_stage(boosters, seeds, self._runner)):
                used, gained = _contributions_of(booster.stages[-1], leaves)
                contributions[np.ix_(booster.fold.outside, outputs, used)] += gained
        return contributions
