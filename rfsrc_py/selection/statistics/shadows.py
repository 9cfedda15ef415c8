"""The shadow test: does a feature split nearer the root than shuffled copies of itself?

Minimal depth alone cannot say whether a feature matters. A column with many values sits near the
root even when it is noise, and a flag sits deep even when it is not. A shadow is the feature's own
values in shuffled order. It has the same advantage or handicap, but no tie to the target. So trees
are grown on the features and their shadows together, and a feature's **lead** is its shadows' mean
depth less its own.

The question is then how large a lead an unrelated feature could have. Its lead has two parts.

- **Tree noise.** Other trees would give other depths. This is close to normal, is estimated from
  the spread of the trees, and shrinks as trees are added.
- **Chance association.** In this table, the feature happens to line up a little with the target.
  Every tree sees the same accident, so more trees only measure it better. A test that allowed for
  tree noise alone would in the end select half of all noise.

Each shuffle is a fresh accident of the second kind. So its variance is the spread of the shadows'
depths from one shuffle to the next, less the tree noise in that spread. ``p_values`` estimates
both variances, and ``_tail`` turns them into a probability. It is a model, not an exact test;
benchmarks/claims.py measures how often it selects noise.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from rfsrc_py.boosting.losses import Loss
from rfsrc_py.core.arrays import Floats, Ints, sort_positions
from rfsrc_py.core.seeds import derived_seed
from rfsrc_py.measures.intervals import effective_size
from rfsrc_py.running.runner import Runner
from rfsrc_py.running.tasks import Draw, Task, TreeOptions, task
from rfsrc_py.sampling.pool import draw
from rfsrc_py.selection.tree_tasks import DepthMoments, tree_depths
from rfsrc_py.table.encoded import RTable

_LEAST_SHADOWS = 20  # in each shuffle, so that their spread can be estimated
# Each split tries a third of the columns, as the paper's forests do. On a wide table that would
# be slow, so it tries 40, or a twentieth if that is more.
_SHARE_TRIED = 1 / 3
_USUAL_MOST_TRIED = 40
_TRIED_ONE_IN = 20
_NSPLIT = 2  # few split points, which is quicker and lessens the advantage of many values
# Beyond this many columns the trees grow in number with them, up to ten times.
_MANY_COLUMNS = 100
_MOST_TIMES_THE_TREES = 10
_KINDS_FROM = (2, 3, 8, 20)  # distinct values: flags, a few, several and many


class Round(NamedTuple):
    """One test of the features that are still undecided."""

    share: float  # of the error rate; the shares of a feature's separate chances add up to 1
    nodedepth: int
    shuffles: int
    ntree: int  # for each shuffle
    rows: int  # at most, for each shuffle
    on_residuals: bool = False


def _tail(leads: Floats, chance_variances: Floats, noise_variances: Floats) -> Floats:
    """The probability that an unrelated feature leads its shadows by this much.

    Splits gain by the square of an association. So the chance part is taken as the square of a
    standard normal z, scaled to its variance: the most skewed case, and so the most cautious. The
    normal tail of the tree noise is then averaged over a grid of z.
    """
    z = np.arange(0.005, 30, 0.01)
    density = np.exp(-(z**2) / 2)
    standardised = (z**2 - 1) / math.sqrt(2)  # to a mean of 0 and a variance of 1
    tails = [
        ndtr((math.sqrt(chance) * standardised - lead) / math.sqrt(noise + 1e-12)) @ density
        for lead, chance, noise in zip(leads, chance_variances, noise_variances)
    ]
    return np.array(tails) / float(density.sum())


def _cautious_mean(sample: Floats) -> float:
    """The mean, at least 0, plus one standard error."""
    return max(float(sample.mean()), 0) + float(sample.std()) / math.sqrt(sample.size)


def p_values(
    means: Floats, variances: Floats, ntree: int, kinds: Ints, overlap: float = 1.0
) -> Floats:
    """Each feature's p-value, from the mean and variance of depth over each shuffle's trees.

    Both arrays are shuffles by (the feature itself, then its shadows) by features. ``overlap`` is
    how far a chance association lasts from one shuffle's rows to the next's.
    """
    shadows = means[:, 1:].reshape(-1, means.shape[2])
    draws = len(shadows)
    shuffles = len(means)
    leads = shadows.mean(0) - means[:, 0].mean(0)

    # How much more the shadows differ than their trees' noise explains.
    tree_noise = variances[:, 1:].reshape(shadows.shape) / ntree
    excess = (shadows - shadows.mean(0)) ** 2 * draws / (draws - 1) - tree_noise
    # One feature has too few shadows to go by, so it borrows from its own kind, and
    # never gets less than all the features together show.
    by_kind = {kind: _cautious_mean(excess[:, kinds == kind]) for kind in set(kinds)}
    chance = np.maximum([by_kind[kind] for kind in kinds], _cautious_mean(excess))

    # The feature's own trees are noisy, and so is the shadows' mean that it is compared with.
    own_noise = np.maximum(variances[:, 0].mean(0) / ntree, tree_noise.mean(0))
    noise = own_noise / shuffles + (tree_noise.mean(0) + chance) / draws
    # A chance association carries over by the square of the overlap. The rest averages out.
    lasting = overlap**2 + (1 - overlap**2) / shuffles
    return _tail(leads, lasting * chance, noise)


def kinds_of(table: RTable) -> Ints:
    """Features grouped by type and number of values; 0 for a constant."""
    distinct = [len(np.unique(column.values)) for column in table.predictors]
    is_factor = np.array([column.levels is not None for column in table.predictors])
    return np.asarray(np.digitize(distinct, _KINDS_FROM) * np.where(is_factor, -1, 1))


def _overlap(groups: Ints, residuals: Floats, draws: Sequence[Ints]) -> float:
    """The mean correlation between an unrelated feature's associations in two draws.

    An association is a sum of the feature's values times the residuals. So the rows of a rare
    class, which are in every draw, count for more than their number.
    """
    gradients = np.zeros((len(draws), groups.max() + 1, residuals.shape[1]))
    for gradient, rows in zip(gradients, draws):
        np.add.at(gradient, groups[rows], residuals[rows] - residuals[rows].mean(axis=0))
    flat = gradients.reshape(len(draws), -1)
    if not flat.any(axis=1).all():
        return 1.0
    flat /= np.linalg.norm(flat, axis=1, keepdims=True)
    return float((flat @ flat.T)[np.triu_indices(len(draws), 1)].mean())


@dataclass(frozen=True)
class ShadowTest:
    """Tests features on balanced draws from the loss's pool."""

    loss: Loss
    runner: Runner
    seed: int

    @cached_property
    def _kinds(self) -> Ints:
        return kinds_of(self.loss.pool.table)

    def _residuals(self, predicted: Floats | None) -> tuple[Floats, Floats]:
        """What the trees are to explain, and how much weight each row has in a draw."""
        loss = self.loss
        pool = self.loss.pool
        residuals = loss.residuals
        if predicted is not None:
            residuals, _ = loss.derivatives(predicted, slice(None))
        if loss.is_unbounded:  # a few extreme values would decide every split
            return sort_positions(residuals) * 1.0, pool.balanced
        if predicted is None:
            return residuals, pool.balanced
        # Rows drawn in proportion to their residuals need only carry the sign. A floor
        # keeps every row in play where the fit is all but perfect.
        return np.sign(residuals), loss.weights * (np.abs(residuals).sum(axis=1) + 0.01)

    def _task(
        self, plan: Round, columns: list[int], residuals: Floats, rows: Ints, order: Ints, seed: int
    ) -> Task[DepthMoments]:
        """Trees on the features and then sets of their shadows, rearranged by ``order``."""
        pool = self.loss.pool

        def make() -> RTable:
            rng = np.random.default_rng(seed)
            real = pool.table.only(columns).predictors
            shadows = real * (len(order) // len(real) - 1)
            donors = pool.shuffles(rng, len(shadows), rows)
            mixed = [c.take(rows) for c in real] + [c.take(d) for c, d in zip(shadows, donors)]
            target = replace(self.loss.for_trees(residuals[rows], rows), name="y")
            return RTable((target,), tuple(replace(mixed[i], name=f"x{i}") for i in order))

        most_tried = max(_USUAL_MOST_TRIED, len(order) // _TRIED_ONE_IN)
        options = TreeOptions(
            ntree=plan.ntree,
            nodedepth=plan.nodedepth,
            nodesize=1,
            mtry=min(round(len(order) * _SHARE_TRIED), most_tried),
            nsplit=_NSPLIT,
        )
        return task(tree_depths, plan.ntree, seed=seed, options=options).on(Draw(columns, make))

    def run(
        self, step: int, plan: Round, columns: list[int], predicted: Floats | None = None
    ) -> Floats:
        """The columns' p-values. With ``predicted``, for what that leaves unexplained."""
        rng = np.random.default_rng([self.seed, step])
        residuals, weights = self._residuals(predicted)
        size = min(round(effective_size(weights)), plan.rows)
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
        means, variances = np.zeros((2, plan.shuffles, sets, len(columns)))
        for i, moments in enumerate(self.runner.run(tasks)):
            means[i].flat[orders[i]] = moments["mean"]  # which undoes the rearrangement
            variances[i].flat[orders[i]] = moments["variance"]
        overlap = _overlap(self.loss.pool.groups, residuals, draws)
        return p_values(means, variances, plan.ntree, self._kinds[columns], overlap)
