"""An additive model, with one shrunken effect for each column, to mix with the boosted trees.

Trees seldom choose a yes/no column over one with many split points, and they cannot give each of a
thousand levels its own weight of evidence. Here each effect has a normal prior, smooth for a number
and independent for a category's levels. Its variance is learnt from the rows, by MacKay's updates,
so that noise gets little. The effects are fitted by backfitting.
"""

from typing import NamedTuple

import numpy as np

from rfsrc_py.boosting.losses import Loss
from rfsrc_py.boosting.monotone import isotonic
from rfsrc_py.boosting.predictors import Fold
from rfsrc_py.boosting.settings import AdditiveSettings
from rfsrc_py.core.arrays import Floats, Ints
from rfsrc_py.sampling.pool import Direction
from rfsrc_py.table.encoded import OUTSIDE_THE_ORDER, RColumn

_LARGEST_STEP = 3.0  # of an effect at once, since Newton's step can overshoot


def _edges(values: Floats, bins: int, direction: Direction | None) -> Floats:
    """The greatest value in each bin. The lowest value, where gaps go, is alone in its bin, and so
    is each of the few that stand outside the order."""
    distinct = np.unique(values)
    if len(distinct) <= bins:
        return distinct
    shares = np.concatenate([[0, 0.01], np.arange(1, bins) / bins, [0.99, 1]])
    ordinary = values[values > OUTSIDE_THE_ORDER] if distinct[-1] > OUTSIDE_THE_ORDER else values
    quantiles = np.quantile(ordinary, shares, method="lower")
    edges = np.union1d(distinct[distinct <= OUTSIDE_THE_ORDER][-bins:], quantiles)
    return np.union1d(edges, direction.highest) if direction else edges


def _prior_root(edges: Floats, counts: Ints, settings: AdditiveSettings) -> Floats:
    """A square root of the covariance of a number's bins: a slope, a smooth curve and a rough one,
    all in the ranks. The lowest bin, and those outside the order, can also differ by themselves."""
    shares = counts / counts.sum()
    by_rows = np.cumsum(shares) - shares / 2
    by_bins = (np.arange(len(edges)) + 0.5) / len(edges)
    ranks = (by_rows + by_bins) / 2
    ranks -= ranks @ shares
    distances = np.abs(ranks[:, None] - ranks)
    covariance = settings.slope * np.outer(ranks, ranks)
    covariance += settings.smooth * np.exp(-0.5 * (distances / settings.smooth_reach) ** 2)
    covariance += settings.rough * np.exp(-distances / settings.rough_reach)
    is_ordinary = edges > OUTSIDE_THE_ORDER
    own = np.where(is_ordinary, 1e-6, settings.special)
    own[0] += settings.lowest
    return np.linalg.cholesky(covariance * np.outer(is_ordinary, is_ordinary) + np.diag(own))


class Effect:
    """One column's: a value for each level of a category, or for each bin of a number."""

    def __init__(
        self, column: RColumn, rows: Ints, direction: Direction | None, settings: AdditiveSettings
    ) -> None:
        self.column = column
        self.edges: Floats = np.arange(len(column.levels or ())) * 1.0
        if column.levels is None:
            self.edges = _edges(column.values[rows], settings.bins, direction)
        self.values: Floats = np.zeros(len(self.edges))
        self.variance = settings.variance
        self.inside = self.bins(rows)
        self._direction = direction
        self._root = None
        if column.levels is None and len(self.edges) > 2:
            counts = np.bincount(self.inside, minlength=len(self.edges))
            self._root = _prior_root(self.edges, counts, settings)

    def bins(self, rows: Ints) -> Ints:
        return self.edges[:-1].searchsorted(self.column.values[rows])

    def _posterior(self, sums: Floats, curvature: Floats) -> tuple[Floats, float, float]:
        """The values, their sum of squares on the prior's scale, and their degrees of freedom."""
        shares = curvature / curvature.sum()
        if self._root is None:
            evidence = curvature + 1 / self.variance
            values = sums / evidence
            return values, float(values @ values), float(curvature / evidence @ (1 - shares))
        centred = self._root - shares @ self._root
        information = centred.T @ (curvature[:, None] * centred)
        inverse = np.linalg.inv(information + np.eye(len(sums)) / self.variance)
        coefficients = inverse @ (centred.T @ sums)
        freedom = float((inverse * information).sum())
        return centred @ coefficients, float(coefficients @ coefficients), freedom

    def _in_order(self, values: Floats, curvature: Floats) -> Floats:
        if not (direction := self._direction):
            return values
        bins = np.flatnonzero((self.edges >= direction.lowest) & (self.edges <= direction.highest))
        return isotonic(values, curvature, *(bins[:-1], bins[1:])[:: direction.sign])

    def update(self, gradients: Floats, curvatures: Floats, usual: float, prior: float) -> Floats:
        """Takes a Newton step, and returns the change in each row inside. The variance is drawn
        towards the ``usual`` one, as if by ``prior`` degrees of freedom."""
        curvature = np.bincount(self.inside, curvatures, len(self.edges)) + 1e-12
        sums = np.bincount(self.inside, gradients, len(self.edges)) + curvature * self.values
        mean = sums.sum() / curvature.sum()
        for _ in range(2):
            values, squares, freedom = self._posterior(sums - mean * curvature, curvature)
            self.variance = (squares + prior * usual) / (freedom + prior)
        values += mean - np.average(values, weights=curvature)
        before = self.values
        stepped = values.clip(before - _LARGEST_STEP, before + _LARGEST_STEP)
        self.values = self._in_order(stepped, curvature)
        return np.asarray((self.values - before)[self.inside])


class Additive(NamedTuple):
    effects: list[Effect]  # of a fold's columns

    @classmethod
    def fitted(cls, loss: Loss, fold: Fold, settings: AdditiveSettings) -> "Additive":
        """For a loss of one output."""
        pool = loss.pool
        rows = fold.inside
        effects = [
            Effect(pool.table.predictors[i], rows, pool.directions.get(i), settings)
            for i in fold.columns
        ]
        weights = loss.weights[rows]
        fitted = np.zeros((len(rows), 1))
        usual = settings.variance
        for _ in range(settings.sweeps):
            for effect in effects:
                residuals, curvatures = loss.derivatives(fitted, rows)
                derivatives = weights * residuals[:, 0], weights * curvatures[:, 0]
                fitted[:, 0] += effect.update(*derivatives, usual, settings.prior_freedom)
            usual = float(np.exp(np.mean([np.log(effect.variance) for effect in effects])))
        return cls(effects)

    def predicted(self, rows: Ints) -> Floats:
        return np.sum([each.values[each.bins(rows)] for each in self.effects], axis=0)[:, None]
