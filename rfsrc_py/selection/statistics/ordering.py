"""The order in which the kept features go when there is room for only a few.

Backward elimination is good at finding what can go, and poor at the best five. It judges each
feature beside all the others, some of which a small set will not have. So the features are added
here one at a time, to a regression that has only those before them.

The regression has three terms for each feature: its marginal effect, its out-of-fold effect in a
few bins, and its contribution to the quick model. One more term adds up the interactions of every
pair in the set. So two features that work together get their due only when both are there.

Each output has a regression of its own, along the first axis of every array here.
"""

import itertools
from collections.abc import Iterable, Sequence
from functools import cache

import numpy as np

from rfsrc_py.boosting.losses import Loss
from rfsrc_py.boosting.predictors import LevelCodes
from rfsrc_py.core.arrays import Floats, Ints
from rfsrc_py.selection.statistics.quick_model import QuickFit
from rfsrc_py.selection.statistics.redundancy import bins_of
from rfsrc_py.selection.statistics.regression import Unit, folds_of, marginal_effect, solved, times
from rfsrc_py.selection.statistics.settings import OrderSettings

_NEWTON_STEPS = 4
_LONGEST_STEP = 2.0  # in a row's prediction, beyond which a Newton step tends to overshoot
_HELD_AT_ZERO = 1e12  # a penalty that leaves a term no coefficient


def _standardised(term: Floats) -> Floats:
    centred = term - term.mean(axis=-1, keepdims=True)
    return np.asarray(centred / (centred.std(axis=-1, keepdims=True) + 1e-9))


class _Fitted:
    """A ridge regression of the outcome on some terms, which are outputs by terms by rows."""

    def __init__(self, loss: Loss, terms: Sequence[Floats], ridge: float) -> None:
        shape = loss.outputs, 1, loss.pool.table.n
        self._terms = np.concatenate([np.ones(shape), *terms], axis=1)
        self._ridge = ridge
        predicted = np.zeros(shape[::2])
        for _ in range(_NEWTON_STEPS):
            residuals, curvatures = loss.derivatives(predicted.T, slice(None))
            self.curvatures = loss.weights * curvatures.T
            working = loss.weights * residuals.T + self.curvatures * predicted
            self._inverse = np.linalg.inv(self._gram(self._terms))
            coefficients = times(self._inverse, times(self._terms, working))
            fitted = (coefficients[:, None] @ self._terms)[:, 0]
            predicted += np.clip(fitted - predicted, -_LONGEST_STEP, _LONGEST_STEP)
        self.gradients = working - self.curvatures * fitted

    def _gram(self, terms: Floats) -> Floats:
        weighted = terms * self.curvatures[:, None]
        return np.asarray(weighted @ terms.mT + self._ridge * np.eye(terms.shape[1]))

    def gain(self, terms: Floats, is_learnt: Sequence[bool]) -> float:
        """The score test's chi-square for adding these. A term that was learnt from the target
        counts only with a positive coefficient."""
        shared = (terms * self.curvatures[:, None]) @ self._terms.mT
        variance = self._gram(terms) - shared @ self._inverse @ shared.mT
        scores = times(terms, self.gradients)
        is_reversed = (solved(variance, scores) < 0) & is_learnt
        variance += _HELD_AT_ZERO * is_reversed[..., None] * np.eye(len(is_learnt))
        return float((scores * solved(variance, scores)).sum())


class _Gains:
    """What each of some units adds to any set of the others. A group has no interactions."""

    def __init__(
        self, loss: Loss, fit: QuickFit, units: Sequence[Unit], settings: OrderSettings
    ) -> None:
        self._loss = loss
        self._settings = settings
        self._folds = folds_of(loss.pool)
        predictors = loss.pool.table.predictors
        empty = _Fitted(loss, [], settings.ridge)
        self._own: dict[int, Floats] = {}
        for column in itertools.chain(*units):
            bins = bins_of(predictors[column], settings.bins)
            terms = [
                marginal_effect(loss, predictors[column], self._folds),
                self._out_of_fold(bins, empty, settings.bin_penalty),
                fit.contributions[..., fit.columns.index(column)].T,
            ]
            self._own[column] = _standardised(np.stack(terms, axis=1))
        self._coarse = {c: bins_of(predictors[c], settings.bins_in_a_pair) for c in self._own}
        # Without the contributions, which have interactions in them.
        self._additive = _Fitted(loss, [t[:, :2] for t in self._own.values()], settings.ridge)
        self._interaction = cache(self._interaction_of)

    def _out_of_fold(self, cells: Ints, model: _Fitted, penalty: float) -> Floats:
        """Outputs by rows: what the model gets wrong in each row's cell, by the other folds."""
        category = LevelCodes(cells, int(cells.max()) + 1)
        by_output = zip(model.gradients, model.curvatures)
        return np.array(
            [category.out_of_fold_steps(*each, penalty, self._folds)[1] for each in by_output]
        )

    def _interaction_of(self, first: int, second: int) -> Floats:
        """Scaled by how well it holds out of fold, so that one of noise is next to nothing."""
        model = self._additive
        cells = self._coarse[first] * (self._coarse[second].max() + 1) + self._coarse[second]
        steps = self._out_of_fold(cells, model, self._settings.pair_penalty)
        slopes = (steps * model.gradients).sum(1) / ((steps**2 * model.curvatures).sum(1) + 1e-9)
        return np.asarray(np.maximum(slopes, 0)[:, None] * steps, dtype=np.float32)

    def _interactions(self, pairs: Iterable[tuple[Unit, Unit]]) -> Floats:
        total = np.zeros(self._additive.gradients.shape)
        for first, second in pairs:
            if len(first) == len(second) == 1:
                total += self._interaction(*sorted(first + second))
        return _standardised(total)[:, None]

    def beside(self, chosen: Sequence[Unit], others: Iterable[Unit]) -> list[float]:
        """For each of the others, what it adds for each of its columns."""
        terms = [self._own[column] for column in itertools.chain(*chosen)]
        terms.append(self._interactions(itertools.combinations(chosen, 2)))
        model = _Fitted(self._loss, terms, self._settings.ridge)
        gains = []
        for unit in others:
            added = [*map(self._own.__getitem__, unit)]
            added.append(self._interactions(itertools.product([unit], chosen)))
            is_learnt = [False, True, True] * len(unit) + [True]
            gains.append(model.gain(np.concatenate(added, axis=1), is_learnt) / len(unit))
        return gains


def best_first(
    loss: Loss, fit: QuickFit, units: Sequence[Unit], forced: int, settings: OrderSettings
) -> list[Unit]:
    """The units in a better order than they come in. The first ``forced`` stay first."""
    if not forced < min(len(units) - 1, settings.added):
        return list(units)
    gains = _Gains(loss, fit, units[: settings.shortlist], settings)
    chosen = list(units[:forced])
    others = list(units[forced : settings.shortlist])
    while others and len(chosen) < settings.added:
        chosen.append(others.pop(int(np.argmax(gains.beside(chosen, others)))))
    return [*chosen, *others, *units[settings.shortlist :]]
