"""The shadow test: does a feature split nearer the root than shuffled copies of itself?

A shadow has its feature's values, and so the same advantage or handicap from their number,
but no tie to the target. A feature's lead is its shadows' mean depth less its own.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rfsrc_py.core.seeds import derived_seed
from rfsrc_py.depth.topology import Floats, Ints
from rfsrc_py.selection.runner import Runner
from rfsrc_py.selection.sampling.pool import draw, effective_size
from rfsrc_py.selection.scoring.outcomes import Outcome
from rfsrc_py.selection.tasks import Draw, Task, tree_depths
from rfsrc_py.table.encoded import RTable

_LEAST_SHADOWS = 20  # in each shuffle, so that their spread can be estimated
_SHARE_TRIED, _MOST_TRIED = 1 / 3, 40  # of the columns, at each split
_NSPLIT = 2
_MANY_COLUMNS, _MOST_TIMES_THE_TREES = 100, 10


class Round(NamedTuple):
    """One test of the features that are still undecided."""

    share: float  # of the error rate; the shares of a feature's separate chances add up to 1
    nodedepth: int
    shuffles: int
    ntree: int  # for each shuffle
    rows: int  # at most, for each shuffle
    on_residuals: bool = False


def _tail(lead: Floats, luck: Floats, noise: Floats) -> Floats:
    """The chance that an unrelated feature leads its shadows by this much.

    Its lead has two parts. One is the luck of its arrangement in this table, which
    more trees do not average away. Splits gain by the square of a chance association,
    so that part is taken as a chi-square with one degree of freedom, the most skewed
    case. The other part is normal noise from the trees.
    """
    from scipy.special import ndtr

    z = np.arange(0.005, 30, 0.01)
    density = np.exp(-(z**2) / 2)
    centred = (z**2 - 1) / math.sqrt(2)
    tails = [
        ndtr((math.sqrt(a) * centred - d) / math.sqrt(b + 1e-12)) @ density
        for d, a, b in zip(lead, luck, noise)
    ]
    return np.array(tails) / float(density.sum())


def p_values(
    means: Floats, variances: Floats, ntree: int, kinds: Ints, overlap: float = 1.0
) -> Floats:
    """From arrays of shuffles by (the feature, then its shadows) by features.

    ``overlap`` is how far a chance association lasts from one shuffle's rows to the next's. A
    feature's luck carries over by the square of that, and the rest averages out.
    """
    shadows = means[:, 1:].reshape(-1, means.shape[2])
    draws, shuffles = len(shadows), len(means)
    tree_noise = variances[:, 1:].reshape(shadows.shape) / ntree
    excess = (shadows - shadows.mean(0)) ** 2 * draws / (draws - 1) - tree_noise

    def estimate(sample: Floats) -> float:
        """The variance between shuffles, plus a standard error for caution."""
        return max(float(sample.mean()), 0) + float(sample.std()) / math.sqrt(sample.size)

    # One feature has too few shadows to go by, so it borrows from its own kind, and
    # never gets less than all the features together show.
    by_kind = {kind: estimate(excess[:, kinds == kind]) for kind in set(kinds)}
    luck = np.maximum([by_kind[kind] for kind in kinds], estimate(excess))
    own_noise = np.maximum(variances[:, 0].mean(0) / ntree, tree_noise.mean(0))
    noise = own_noise / shuffles + (tree_noise.mean(0) + luck) / draws
    lasting = overlap**2 + (1 - overlap**2) / shuffles
    return _tail(shadows.mean(0) - means[:, 0].mean(0), lasting * luck, noise)


def kinds_of(table: RTable) -> Ints:
    """Features grouped by type and number of values; 0 for a constant."""
    distinct = [len(np.unique(column.values)) for column in table.predictors]
    is_factor = np.array([column.levels is not None for column in table.predictors])
    return np.asarray(np.digitize(distinct, [2, 3, 8, 20]) * np.where(is_factor, -1, 1))


def _overlap(groups: Ints, residuals: Floats, draws: Sequence[Ints]) -> float:
    """The mean correlation between an unrelated feature's associations in two draws.

    An association is a sum of the feature's values times the residuals. So the rows of a rare
    class, which are in every draw, count for more than their number.
    """
    pulls = np.zeros((len(draws), groups.max() + 1, residuals.shape[1]))
    for pull, rows in zip(pulls, draws):
        np.add.at(pull, groups[rows], residuals[rows] - residuals[rows].mean(axis=0))
    flat = pulls.reshape(len(draws), -1)
    if not flat.any(axis=1).all():
        return 1.0
    flat /= np.linalg.norm(flat, axis=1, keepdims=True)
    return float((flat @ flat.T)[np.triu_indices(len(draws), 1)].mean())


@dataclass(frozen=True)
class ShadowTest:
    """Tests features on balanced draws from the outcome's pool."""

    outcome: Outcome
    runner: Runner
    seed: int

    @cached_property
    def _kinds(self) -> Ints:
        return kinds_of(self.outcome.pool.table)

    def _residuals(self, predicted: Floats | None) -> tuple[Floats, Floats]:
        """What the trees are to explain, and how much weight each row has in a draw."""
        outcome, pool = self.outcome, self.outcome.pool
        residuals = outcome.residuals
        if predicted is not None:
            residuals, _ = outcome.derivatives(predicted, slice(None))
        if pool.table.family == "regr":  # a few extreme values would decide every split
            return np.argsort(np.argsort(residuals, axis=0), axis=0) * 1.0, pool.balanced
        if predicted is None:
            return residuals, pool.balanced
        # Rows drawn in proportion to their residuals need only carry the sign. A floor
        # keeps every row in play where the fit is all but perfect.
        return np.sign(residuals), outcome.weights * (np.abs(residuals).sum(axis=1) + 0.01)

    def _task(
        self, plan: Round, columns: list[int], residuals: Floats, rows: Ints, order: Ints, seed: int
    ) -> Task:
        """Trees on the features and then sets of their shadows, rearranged by ``order``."""
        pool = self.outcome.pool

        def make() -> RTable:
            rng, real = np.random.default_rng(seed), pool.table.only(columns).predictors
            shadows = real * (len(order) // len(real) - 1)
            mixed = [c.take(rows) for c in real] + [
                c.take(pool.shuffled(rng, rows)) for c in shadows
            ]
            target = replace(self.outcome.for_trees(residuals[rows], rows), name="y")
            return RTable((target,), tuple(replace(mixed[i], name=f"x{i}") for i in order))

        mtry = min(round(len(order) * _SHARE_TRIED), max(_MOST_TRIED, len(order) // 20))
        options = {"ntree": plan.ntree, "nodedepth": plan.nodedepth, "nodesize": 1}
        arguments = {"seed": seed, "options": options | {"mtry": mtry, "nsplit": _NSPLIT}}
        return Task(tree_depths, arguments, plan.ntree, Draw([columns], make))

    def run(
        self, step: int, plan: Round, columns: list[int], predicted: Floats | None = None
    ) -> Floats:
        """The columns' p-values. With ``predicted``, for what that leaves unexplained."""
        rng = np.random.default_rng([self.seed, step])
        residuals, weights = self._residuals(predicted)
        size = min(effective_size(weights), plan.rows)
        # Among many columns, each needs more trees to be tried as often. Few rows allow them.
        more = min(len(columns) / _MANY_COLUMNS, plan.rows / size, _MOST_TIMES_THE_TREES)
        plan = plan._replace(ntree=round(plan.ntree * max(more, 1)))
        draws = [draw(rng, weights, size) for _ in range(plan.shuffles)]
        sets = 1 + math.ceil(_LEAST_SHADOWS / len(columns))
        # R settles equally good splits by position, which must not favour either side.
        orders = [rng.permutation(sets * len(columns)) for _ in draws]
        tasks = [
            self._task(plan, columns, residuals, rows, order, derived_seed(self.seed, step, i))
            for i, (rows, order) in enumerate(zip(draws, orders))
        ]
        results = list(self.runner.run(tasks))
        means, variances = (
            np.array(
                [np.take(r[key], np.argsort(o)).reshape(sets, -1) for r, o in zip(results, orders)]
            )
            for key in ("mean", "variance")
        )
        overlap = _overlap(self.outcome.pool.groups, residuals, draws)
        return p_values(means, variances, plan.ntree, self._kinds[columns], overlap)
