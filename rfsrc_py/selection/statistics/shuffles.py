"""The shuffle test: does a feature split the target better than shuffled copies of itself?

A feature's statistic is what a split on it gains, averaged over its split points. That is Anderson
and Darling's statistic for a number, and a chi-square for categories. Having the same values, the
feature and its shuffled copies share any advantage that comes from their number. No tree is grown,
so the test uses every row of the pool, and gives every seed the same answer.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from rfsrc_py.boosting.losses import Loss
from rfsrc_py.core.arrays import Floats, sort_positions
from rfsrc_py.core.seeds import FIXED_SEED
from rfsrc_py.selection.statistics.redundancy import bins_of
from rfsrc_py.table.encoded import RColumn

_SHUFFLES = 199  # with the true order, 200: enough for a test at the 1% level


class Shuffled(NamedTuple):
    """The p-value of each feature, and that of the table having no signal in any one feature."""

    p_values: Floats
    overall: float


def q_values(p: Floats) -> Floats:
    """Benjamini and Hochberg's. scipy.stats has them too, but takes half a second to import."""
    scaled = np.sort(p) * len(p) / np.arange(1, len(p) + 1)
    least_from_here_on = np.minimum.accumulate(scaled[::-1])[::-1]
    return np.asarray(least_from_here_on[sort_positions(p)])


def _mean_gains(column: RColumn, residuals: Floats) -> Floats:
    """For each column of residuals, which add up to 0."""
    bins = bins_of(column)
    n = len(residuals)
    counts = np.bincount(bins)
    sums = sparse.csc_array((np.ones(n), bins, np.arange(n + 1))) @ residuals
    if column.levels is not None:
        return np.asarray((1 / counts) @ sums**2)
    on_the_left = np.cumsum(counts)[:-1] / n
    weights = (counts[:-1] + counts[1:]) / (on_the_left * (1 - on_the_left))
    return np.asarray(weights @ np.cumsum(sums, axis=0)[:-1] ** 2)


def shuffle_test(loss: Loss, columns: list[int]) -> Shuffled:
    """Shuffling the residuals once is the same as shuffling every feature."""
    pool = loss.pool
    rng = np.random.default_rng(FIXED_SEED)
    orders = np.column_stack([np.arange(pool.table.n), *pool.shuffles(rng, _SHUFFLES)])
    gains = np.zeros((len(columns), 1 + _SHUFFLES))
    for residuals in (loss.weights[:, None] * loss.residuals).T:
        rearranged = residuals[orders] - residuals[orders].mean(axis=0)
        gains += [_mean_gains(pool.table.predictors[column], rearranged) for column in columns]

    # The cube root of a chi-square is close to normal. So the features can share their shuffles,
    # which resolves smaller p-values than a feature's own could.
    roots = np.cbrt(gains)
    scores = (roots - roots.mean(axis=1)[:, None]) / (roots.std(axis=1)[:, None] + 1e-100)
    null = np.sort(scores[:, 1:], axis=None)
    shared = 1 - np.searchsorted(null, scores[:, 0]) / (len(null) + 1)
    own = np.mean(gains[:, 1:] >= gains[:, :1] * (1 - 1e-9), axis=1)
    # One strong feature shows in the largest score, and many weak ones in the sum.
    largest = scores.max(axis=0)
    total = scores.sum(axis=0)
    overall = min(np.mean(largest >= largest[0]), np.mean(total >= total[0]))
    return Shuffled(np.maximum(shared, own), float(overall))
