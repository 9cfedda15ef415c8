"""What differs between classes, a continuous target and survival, behind one interface.

A prediction is an array of rows by outputs, on an additive scale and 0 for the average row.
There is one output, except that more than two classes have one each, against the rest.
"""

import math
from abc import ABC, abstractmethod
from functools import cached_property
from typing import ClassVar

import numpy as np

from rfsrc_py.boosting.pool import Pool
from rfsrc_py.core.arrays import Floats, Ints
from rfsrc_py.measures import metrics
from rfsrc_py.table.encoded import RColumn

_FURTHEST = 30.0  # on the log scale, to keep exp() finite


def relative_odds(predicted: Floats) -> Floats:
    """The factor by which a prediction multiplies the odds, or the hazard."""
    return np.asarray(np.exp(np.clip(predicted, -_FURTHEST, _FURTHEST)))


class Outcome(ABC):
    """The target of a pool's rows."""

    score_names: ClassVar[tuple[str, ...]]
    outputs = 1

    def __init__(self, pool: Pool) -> None:
        # The weights are in the table's proportions, scaled to about 1 in the rarest stratum.
        means = np.bincount(pool.strata, pool.weights) / np.bincount(pool.strata)
        self.pool = pool
        self._row_weights: Floats = pool.weights / means.min()

    @cached_property
    def residuals(self) -> Floats:
        """Before any model."""
        return self.derivatives(np.zeros((self.pool.table.n, self.outputs)), slice(None))[0]

    @cached_property
    def design_effect(self) -> float:
        """Kish's design effect: how many rows are as informative as one independent row."""
        gradients = self._row_weights[:, None] * self.residuals
        together = sum(
            (np.bincount(self.pool.groups, gradient) ** 2).sum() for gradient in gradients.T
        )
        return max(round(float(together / ((gradients**2).sum() + 1e-300)), 6), 1.0)

    @cached_property
    def weights(self) -> Floats:
        """Each row's weight in the loss."""
        return np.asarray(self._row_weights / self.design_effect)

    @abstractmethod
    def derivatives(self, predicted: Floats, rows: Ints | slice) -> tuple[Floats, Floats]:
        """These rows' residuals, and the loss's curvature: a Newton step is their ratio."""

    @abstractmethod
    def scores(self, predicted: Floats, weights: Floats) -> Floats:
        """The scores, in the order of ``score_names``."""

    def for_trees(self, residuals: Floats, rows: Ints) -> RColumn:
        """What R's trees should learn on these rows, to explain their residuals."""
        return RColumn(self.pool.table.targets[0].name, residuals[:, 0])

    def gmean(self, predicted: Floats) -> float:
        return math.nan


class Classes(Outcome):
    """Log odds, by default with the classes balanced. Of two classes, the positive one is
    the output."""

    score_names = "roc_auc", "pr_auc"

    def __init__(self, pool: Pool, balanced: bool = True) -> None:
        super().__init__(pool)
        self._classes = pool.table.classes
        if balanced:
            self._row_weights = pool.balanced
        self.scored: Ints = np.unique(
            self._classes if pool.target.positive is None else pool.target.positive
        )
        self.outputs = len(self.scored)
        self._member = self._classes[:, None] == self.scored
        prior = np.average(self._member, axis=0, weights=self._row_weights)
        self._prior_odds = prior / (1 - prior)

    def derivatives(self, predicted: Floats, rows: Ints | slice) -> tuple[Floats, Floats]:
        odds = self._prior_odds * relative_odds(predicted)
        chance = odds / (1 + odds)
        return self._member[rows] - chance, chance * (1 - chance)

    def scores(self, predicted: Floats, weights: Floats) -> Floats:
        return metrics.mean_curve_areas(self._member, predicted, weights)

    def for_trees(self, residuals: Floats, rows: Ints) -> RColumn:
        if self.outputs == 1:
            return super().for_trees(residuals, rows)
        present, codes = np.unique(self._classes[rows], return_inverse=True)
        levels = tuple(map(str, present)) if len(present) > 1 else None
        return RColumn(self.pool.table.targets[0].name, codes * 1.0, levels)

    def gmean(self, predicted: Floats) -> float:
        """The geometric mean of the recalls, when the class most above its prior wins: RFQ."""
        if self.outputs == 1:
            right = (predicted[:, 0] >= 0) == self._member[:, 0]
        else:
            right = predicted.argmax(axis=1) == self._classes
        weights = self.pool.weights
        recalls = np.bincount(self._classes, weights * right) / np.bincount(self._classes, weights)
        return float(np.prod(recalls ** (1 / len(recalls))))


class Continuous(Outcome):
    """Squared error, in standard deviations."""

    score_names = ("r2",)

    def __init__(self, pool: Pool, values: Floats) -> None:
        super().__init__(pool)
        self._mean = float(np.average(values, weights=pool.weights))
        self._spread = float(np.std(values)) or 1.0
        self._values = (values - self._mean) / self._spread

    def derivatives(self, predicted: Floats, rows: Ints | slice) -> tuple[Floats, Floats]:
        return self._values[rows, None] - predicted, np.full(predicted.shape, 1.0)

    def scores(self, predicted: Floats, weights: Floats) -> Floats:
        return metrics.r_squared(self._values, predicted[:, 0], weights)[None]


class Survival(Outcome):
    """Log hazard ratios, over Nelson and Aalen's hazard of any event."""

    score_names = ("c_index",)

    def __init__(self, pool: Pool) -> None:
        super().__init__(pool)
        self._time = pool.table.targets[0].values
        self._event = pool.table.targets[1].values > 0
        turn = np.unique(self._time, return_inverse=True)[1]
        at_risk = np.cumsum(np.bincount(turn, pool.weights)[::-1])[::-1]
        self._expected = np.cumsum(np.bincount(turn, pool.weights * self._event) / at_risk)[turn]

    def derivatives(self, predicted: Floats, rows: Ints | slice) -> tuple[Floats, Floats]:
        expected = self._expected[rows, None] * relative_odds(predicted)
        return self._event[rows, None] - expected, expected

    def scores(self, predicted: Floats, weights: Floats) -> Floats:
        return metrics.concordance(self._time, self._event, predicted[:, 0], weights)[None]


def outcome_of(pool: Pool, balanced: bool = True) -> Outcome:
    """The target as features are chosen for it.

    A quantity stays as it is near its median, and goes over to its logarithm far from there. So a
    long tail's few rows do not decide the selection.
    """
    if pool.table.family == "class":
        return Classes(pool, balanced)
    if pool.table.family == "surv":
        return Survival(pool)
    deviations = pool.table.targets[0].values - np.median(pool.table.targets[0].values)
    usual = np.median(np.abs(deviations[deviations != 0])) if deviations.any() else 1
    return Continuous(pool, np.arcsinh(deviations / usual))
