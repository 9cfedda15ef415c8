"""What each feature of a fitted model is worth, found without growing another tree.

Two models grown apart differ by the noise of their trees, which is as large as what a weak feature
adds. So worth is read from one model. The target is regressed on two terms for each feature: its
out-of-fold contribution to that model, and its marginal effect, which does not depend on the trees.
When a feature is left out, the others' coefficients are fitted afresh, and take up what they can of
its work.

The regression is one Newton step from the model's prediction, and so weighted least squares. Each
output has its own, along the first axis of every array here.
"""

from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from rfsrc_py.boosting.losses import Loss
from rfsrc_py.core.arrays import Floats, Ints, ranks
from rfsrc_py.core.seeds import FIXED_SEED
from rfsrc_py.measures.intervals import Z_95, resampled_weights
from rfsrc_py.sampling.pool import Pool, assign_folds
from rfsrc_py.selection.statistics.quick_model import QuickFit
from rfsrc_py.table.encoded import RColumn

Unit = tuple[int, ...]  # a feature, or some that are kept or dropped as one

_TERMS = 2  # for each feature
_FOLDS = 5
_RIDGE = 1e-3  # of each term's own weight in the equations, so that copies are not singular
_PRIOR_PRECISION = 4.0  # of a marginal effect's coefficient, for one standard deviation of the term
_PRIOR_ROWS = 10  # imaginary rows of zero effect, which shrink each category's mean
# A standard error changes slowly with the size. So it is found at a few, from few resamples.
_SIZES_RESAMPLED = 4
_RESAMPLES = 40


def folds_of(pool: Pool) -> Ints:
    return assign_folds(np.random.default_rng(FIXED_SEED), pool.strata, pool.groups, _FOLDS)


def marginal_effect(loss: Loss, column: RColumn, folds: Ints) -> Floats:
    """Outputs by rows: a number's rank, or a category's mean residual in the other folds.

    The residuals are centred within those folds. Otherwise the effect of a useless category would
    run against its own fold's mean residual, and the regression would take that for signal.
    """
    if column.levels is None:
        return np.tile(ranks(column.values), (loss.outputs, 1))
    codes = column.values.astype(np.intp)
    size = len(column.levels)
    effects = np.zeros((loss.outputs, len(codes)))
    for fold in np.unique(folds):
        weights = loss.weights * (folds != fold)
        is_out = folds == fold
        totals = np.bincount(codes, weights, size) + _PRIOR_ROWS
        for effect, residuals in zip(effects, loss.residuals.T):
            centred = residuals - weights @ residuals / (weights.sum() or 1)
            effect[is_out] = (np.bincount(codes, weights * centred, size) / totals)[codes[is_out]]
    return effects


def times(matrices: Floats, vectors: Floats) -> Floats:
    return np.asarray((matrices @ vectors[..., None])[..., 0])


def solved(matrices: Floats, vectors: Floats) -> Floats:
    return np.asarray(np.linalg.solve(matrices, vectors[..., None])[..., 0])


class Regression:
    """The regression on these ``columns`` of a fit. Its deviances are chi-squares: twice a gain in
    log-likelihood, over the dispersion."""

    def __init__(self, loss: Loss, fit: QuickFit, columns: Sequence[int]) -> None:
        pool = loss.pool
        self.loss = loss
        self.columns = list(columns)
        self._place = {column: i for i, column in enumerate(columns)}
        self._folds = folds_of(pool)
        residuals, curvature = loss.derivatives(fit.predicted, slice(None))
        self._weights = loss.weights * curvature.T + 1e-12
        self._gradients = loss.weights * (residuals + curvature * fit.predicted).T
        total = self._weights.sum(axis=1, keepdims=True)
        self._intercepts = self._gradients.sum(axis=1, keepdims=True) / total
        self._gradients -= self._weights * self._intercepts

        by_group = (np.bincount(pool.groups, loss.weights * each) for each in residuals.T)
        variances = np.array([[sums @ sums] for sums in by_group]) / total
        self.dispersion = np.maximum(variances, loss.least_dispersion)

        self._terms = np.empty((loss.outputs, _TERMS * len(columns), pool.table.n))
        for i, column in enumerate(columns):
            self._terms[:, _TERMS * i] = fit.contributions[..., fit.columns.index(column)].T
            predictor = pool.table.predictors[column]
            self._terms[:, _TERMS * i + 1] = marginal_effect(loss, predictor, self._folds)
        self._terms -= (times(self._terms, self._weights) / total)[..., None]
        self._gram, self._products = self._equations(slice(None))
        self._penalise(total)

    def _equations(self, rows: Ints | slice) -> tuple[Floats, Floats]:
        """Both sides of the normal equations, from these rows."""
        terms = self._terms[..., rows]
        weights = self._weights[:, rows]
        gram = np.array([(terms[k] * weights[k]) @ terms[k].T for k in range(len(terms))])
        return gram, times(terms, self._gradients[:, rows])

    def _penalise(self, total: Floats) -> None:
        """A contribution that would need a negative coefficient is held at 0: no model has one."""
        along = np.arange(self._gram.shape[1])
        own = self._gram[:, along, along] + 1e-9
        is_marginal = along % _TERMS == 1
        shares = _RIDGE + is_marginal * _PRIOR_PRECISION * self.dispersion / total
        self._gram[:, along, along] = own * (1 + shares)
        for _ in range(2):
            is_negative = ~is_marginal & (solved(self._gram, self._products) < 0)
            self._gram[:, along, along] += 1e6 * own * is_negative

    def places(self, columns: Iterable[int]) -> Ints:
        """Where these features' terms are."""
        return np.array([_TERMS * self._place[c] + k for c in columns for k in range(_TERMS)], int)

    def solution(self) -> "Solution":
        return Solution(self, np.linalg.inv(self._gram), self._products)

    @property
    def freedom(self) -> int:
        """The degrees of freedom of one feature."""
        return _TERMS * self.loss.outputs

    def explained(self, columns: Iterable[int]) -> float:
        """The deviance that just these features explain."""
        at = self.places(columns)
        products = self._products[:, at]
        coefficients = solved(self._gram[:, at][:, :, at], products)
        return float((coefficients * products / self.dispersion).sum())

    @cached_property
    def _fold_equations(self) -> list[tuple[Ints, Floats, Floats]]:
        parts = [np.flatnonzero(self._folds == fold) for fold in np.unique(self._folds)]
        return [(rows, *self._equations(rows)) for rows in parts]

    def predicted(self, columns: Iterable[int]) -> Floats:
        """Rows by outputs, from just these features, with coefficients from the other folds."""
        at = self.places(columns)
        predicted = self._intercepts + np.zeros(self._gradients.shape)
        for rows, gram, products in self._fold_equations:
            left = self._gram[:, at][:, :, at] - gram[:, at][:, :, at]
            coefficients = solved(left, (self._products - products)[:, at])
            predicted[:, rows] += (coefficients[:, None] @ self._terms[:, at[:, None], rows])[:, 0]
        return np.asarray(predicted.T)


class Solution:
    """A regression's coefficients, as features are taken out of it one unit after another."""

    def __init__(self, regression: Regression, inverse: Floats, products: Floats) -> None:
        self._places = regression.places
        self._dispersion = regression.dispersion
        self._freedom = regression.freedom
        self._inverse = inverse
        self._coefficients = times(inverse, products)
        self.explained = float((self._coefficients * products / self._dispersion).sum())

    def deviances(self, units: Sequence[Unit]) -> Floats:
        """How far the deviance would rise without each unit."""
        sizes = np.array(list(map(len, units)))
        rises = np.empty(len(units))
        for size in np.unique(sizes):
            at = np.array([self._places(unit) for unit in units if len(unit) == size])
            own = self._coefficients[:, at]
            block = self._inverse[:, at[..., None], at[:, None]]
            rises[sizes == size] = ((own * solved(block, own)).sum(2) / self._dispersion).sum(0)
        return rises

    def p_values(self, units: Sequence[Unit], inflation: float = 1.0) -> Floats:
        """Of each unit adding nothing to the rest, if chance is ``inflation`` times a
        chi-square."""
        freedom = self._freedom * np.array(list(map(len, units)))
        return np.asarray(chdtrc(freedom, np.maximum(self.deviances(units), 0) / inflation))

    def drop(self, unit: Unit) -> None:
        at = self._places(unit)
        shifts = self._inverse[:, :, at] @ np.linalg.inv(self._inverse[:, at[:, None], at])
        self._coefficients = self._coefficients - times(shifts, self._coefficients[:, at])
        self._inverse = self._inverse - shifts @ self._inverse[:, at]


def _scores(loss: Loss, predicted: Floats) -> Floats:
    return loss.scores(predicted, loss.pool.weights)


def curve(loss: Loss, predictions: dict[int, Floats]) -> pd.DataFrame:
    """By size, each score with the ends of its 95% interval."""
    sizes = np.array(sorted(predictions))
    weights = next(resampled_weights(loss.pool.weights, loss.pool.groups, _RESAMPLES))
    spread_out = np.geomspace(1, len(sizes), _SIZES_RESAMPLED).round().astype(int) - 1
    some = np.unique(sizes[spread_out])
    errors = np.array([loss.scores(predictions[k], weights).std(axis=1, ddof=1) for k in some])
    scores = np.array([_scores(loss, predictions[size]) for size in sizes])
    table = pd.DataFrame(scores, pd.Index(sizes, name="features"), list(loss.score_names))
    for name, error in zip(loss.score_names, errors.T):
        margin = Z_95 * np.interp(np.log(sizes), np.log(some), error)
        table[f"{name}_low"] = table[name] - margin
        table[f"{name}_high"] = np.minimum(table[name] + margin, 1)
    return table


def worth(regression: Regression, kept: list[Unit]) -> Floats:
    """For each column of the table, how far the first score falls without its unit; NaN unless it
    is kept."""
    loss = regression.loss
    columns = [column for unit in kept for column in unit]
    whole = _scores(loss, regression.predicted(columns))[0]
    losses = np.full(loss.pool.table.p, np.nan)
    for unit in kept:
        rest = regression.predicted(column for column in columns if column not in unit)
        losses[list(unit)] = whole - _scores(loss, rest)[0]
    return losses
