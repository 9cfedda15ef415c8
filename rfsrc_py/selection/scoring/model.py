"""The model that scores a set of features: boosted trees from R, cross-validated.

For each fold, R grows a few trees on a small balanced draw from the other folds, and then a
few more on what those got wrong. Their nodes get their values here, one tree after another,
from all the rows of the other folds. So R sees few rows, and a prediction still rests on many.

Each step down a tree changes the prediction, and the change is credited to the feature that
was split on. A row's prediction is thus a sum of one contribution from each feature.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rfsrc_py.core.arrays import Floats, Ints
from rfsrc_py.core.machine import require_memory
from rfsrc_py.core.seeds import derived_seed
from rfsrc_py.depth.routing import Router, Splits
from rfsrc_py.running.runner import Runner
from rfsrc_py.running.tasks import Draw, Task, task
from rfsrc_py.selection.sampling.pool import Pool, draw, effective_size
from rfsrc_py.selection.scoring.outcomes import Outcome
from rfsrc_py.selection.tree_tasks import TreeOptions, tree_splits
from rfsrc_py.table.encoded import RTable

# These sizes and penalties were tuned on the tables of benchmarks/selection.py.
_FOLDS = 3
_STAGES = 2  # of boosting, each a trip to R
_TREES = 16  # in each stage
TREES_IN_A_FIT = _FOLDS * _STAGES * _TREES
_ROWS_IN_A_DRAW = 1000
_NODESIZE, _NODEDEPTH, _NSPLIT = 10, 9, 3
_LEAST_LEAVES = 40  # that a tree should have room for, however few the rows
_LEARNING_RATE = 0.2
# Splits on few rows should say little. Both penalties are in units of curvature, of which a row
# has up to a quarter.
_NODE_PENALTY = 3.0  # added to each node's curvature
_SPLIT_PENALTY = 20.0  # a split counts half where its node has this much
_BYTES_FOR_A_CONTRIBUTION = 28  # measured: the fit, its ledger and their working copies


def _mtry(p: int) -> int:
    """Two fifths of the features, but few on a wide table, as each costs R a sort."""
    return min(max(math.ceil(0.4 * p), min(p, 2)), max(12, round(2 * math.sqrt(p))))


def require_room_for_a_model(outcome: Outcome) -> None:
    table = outcome.pool.table
    classes = f" for {outcome.outputs:,} classes" if outcome.outputs > 1 else ""
    require_memory(
        _BYTES_FOR_A_CONTRIBUTION * table.n * outcome.outputs * table.p,
        f"Scoring {table.p:,} predictors{classes}",
        "Use fewer of them, or a fixed threshold such as rule='standard'.",
    )


@dataclass(frozen=True)
class Fit:
    """A model of some features.

    ``contributions`` is rows by outputs by ``columns``, each from trees that never saw the
    row's group. ``trees`` holds every batch of trees, with its nodes' values.
    """

    columns: list[int]
    contributions: Floats
    trees: list[tuple[Router, Floats]]
    repeats: int = 1

    @cached_property
    def predicted(self) -> Floats:
        return np.asarray(self.contributions.sum(axis=2))

    def predict(self, pool: Pool) -> Floats:
        """For other rows: the mean of the folds' models."""
        matrix = pool.matrix(self.columns)
        total = np.zeros((len(matrix), self.contributions.shape[1]))
        for router, values in self.trees:
            for leaves in router.leaves(matrix):
                total += values[leaves]
        return total / (_FOLDS * self.repeats)

    def __add__(self, other: "Fit") -> "Fit":
        """The mean of two models of the same features."""
        repeats = self.repeats + other.repeats
        total = self.repeats * self.contributions + other.repeats * other.contributions
        return Fit(self.columns, total / repeats, self.trees + other.trees, repeats)


class _Fold:
    """The boosting of one fold's model."""

    def __init__(self, outcome: Outcome, inside: Ints, outside: Ints) -> None:
        self._outcome, self._inside, self.outside = outcome, inside, outside
        self._predicted = np.zeros((len(inside), outcome.outputs))

    def next_task(self, columns: list[int], seed: int) -> Task[Splits]:
        """Trees for the residuals, grown on rows that lean to those with large ones."""
        outcome, inside = self._outcome, self._inside
        balanced = outcome.pool.balanced[inside]
        size = min(effective_size(balanced), _ROWS_IN_A_DRAW)

        def make() -> RTable:
            residuals, _ = outcome.derivatives(self._predicted, inside)
            lean = balanced * np.sqrt(np.abs(residuals).sum(axis=1))
            drawn = draw(np.random.default_rng(seed), lean, size)
            predictors = outcome.pool.table.only(columns).take(inside[drawn]).predictors
            return RTable((outcome.for_trees(residuals[drawn], inside[drawn]),), predictors)

        nodesize = min(round(_NODESIZE * outcome.design_effect), size // _LEAST_LEAVES)
        options = TreeOptions(
            ntree=_TREES,
            mtry=_mtry(len(columns)),
            nsplit=_NSPLIT,
            nodesize=max(nodesize, 1),
            nodedepth=_NODEDEPTH,
        )
        return task(tree_splits, _TREES, seed=seed, options=options).on(Draw(columns, make))

    def learn(self, router: Router, leaves: Ints) -> Floats:
        """Nodes by outputs: each node's Newton step, shrunk towards that of the node above."""
        weights, values = self._outcome.weights[self._inside, None], []
        for i, tree in enumerate(router.trees):
            reached = leaves[i, self._inside] - tree.root
            residual, curvature = (
                tree.totals(reached, weights * each)
                for each in self._outcome.derivatives(self._predicted, self._inside)
            )
            steps, above = residual / (curvature + _NODE_PENALTY), curvature[tree.parents]
            changes = (steps - steps[tree.parents]) * above / (above + _SPLIT_PENALTY)
            values.append(_LEARNING_RATE * (steps[0] + tree.along_paths(changes)))
            self._predicted += values[-1][reached]
        return np.concatenate(values)


def _contributions(router: Router, values: Floats, leaves: Ints) -> tuple[Ints, Floats]:
    """The variables that the trees use, and rows by outputs by those: what each contributes."""
    used, slot = np.unique(router.variable, return_inverse=True)
    on_the_way = np.zeros((*values.shape, len(used)))
    for nodes in router.levels:
        for below in router.children[nodes].T:
            on_the_way[below] = on_the_way[nodes]
            on_the_way[below, :, slot[nodes]] += values[below] - values[nodes]
    total = on_the_way[leaves[0]]
    for reached in leaves[1:]:
        total += on_the_way[reached]
    return used, total


class Model:
    """Fits sets of features to one outcome, all on the same folds and seeds.

    A fit is the mean of ``repeats`` cross-validations, each with other folds and trees.
    """

    def __init__(self, outcome: Outcome, runner: Runner, seed: int, repeats: int = 1) -> None:
        self.outcome, self.repeats, self._runner, self._seed = outcome, repeats, runner, seed
        self._known: dict[tuple[int, ...], Fit] = {}

    def fit(self, columns: Iterable[int], effort: int = 1) -> Fit:
        """The best fit so far, from at least ``effort`` times the usual number of trees."""
        key = tuple(sorted(columns))
        fit = self._known.get(key) or self._cross_validate(list(key), 0)
        while fit.repeats < effort * self.repeats:
            fit += self._cross_validate(fit.columns, fit.repeats)
        self._known[key] = fit
        return fit

    def _cross_validate(self, columns: list[int], repeat: int) -> Fit:
        pool = self.outcome.pool
        dealt = pool.folds(np.random.default_rng([self._seed, repeat]), _FOLDS)
        parts = [(np.flatnonzero(dealt != k), np.flatnonzero(dealt == k)) for k in range(_FOLDS)]
        folds = [_Fold(self.outcome, *part) for part in parts if len(part[0]) > 1]
        matrix, outputs, trees = pool.matrix(columns), self.outcome.outputs, []
        contributions = np.zeros((len(matrix), outputs, len(columns)))
        for stage in range(_STAGES):
            seeds = [derived_seed(self._seed, repeat, stage, k) for k in range(len(folds))]
            tasks = [fold.next_task(columns, seed) for fold, seed in zip(folds, seeds)]
            for splits, fold in zip(list(self._runner.run(tasks)), folds):
                router = Router(splits, len(columns))
                leaves = router.leaves(matrix)
                values = fold.learn(router, leaves)
                used, gained = _contributions(router, values, leaves[:, fold.outside])
                contributions[np.ix_(fold.outside, np.arange(outputs), used)] += gained
                trees.append((router, values))
        return Fit(columns, contributions, trees)
