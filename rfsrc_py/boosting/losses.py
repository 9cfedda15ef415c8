"""What a booster minimises. A target names two of these: its model's, and one to select by.

A prediction is an array of rows by outputs, on an additive scale and 0 for the average row.
There is one output, except that more than two classes have one each.
"""

import math
from abc import ABC, abstractmethod
from functools import cached_property
from typing import ClassVar

import numpy as np
from scipy.special import log_softmax, softmax

from rfsrc_py.core.arrays import Floats, Ints
from rfsrc_py.sampling.pool import Pool
from rfsrc_py.scoring.link import Baseline
from rfsrc_py.table.encoded import RColumn
from rfsrc_py.targets.base import Function

_FURTHEST = 30.0  # on the log scale, to keep exp() finite
_MOST_TIMES = 500  # at which a baseline hazard is kept


def relative_odds(predicted: Floats) -> Floats:
    """The factor by which a prediction multiplies the odds, or the hazard."""
    return np.asarray(np.exp(np.clip(predicted, -_FURTHEST, _FURTHEST)))


class Loss(ABC):
    """Of a pool's rows. ``origin + unit * prediction`` is a row's margin: the log odds of the
    second class, each class's log probability, the quantity or its logarithm, or the log hazard
    ratio. ``function`` names that scale. Only classes can be ``balanced``.
    """

    function: ClassVar[Function]
    # Whether neither a residual nor the deviance that a model explains has a limit.
    is_unbounded: ClassVar[bool] = False
    # Where a model is all but perfect, its residuals understate the variance. This is the least
    # that is believed, as a share of what the loss assumes.
    least_dispersion: ClassVar[float] = 0.25
    outputs = 1
    origin: Floats = np.zeros(1)
    unit = 1.0
    _truth: Floats  # that predictions are scored against

    def __init__(self, pool: Pool, balanced: bool = False) -> None:
        # The weights are in the table's proportions, scaled to about 1 in the rarest stratum.
        means = np.bincount(pool.strata, pool.weights) / np.bincount(pool.strata)
        self.pool = pool
        self.score_names = pool.target.score_names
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

    def weigh_as_evidence(self) -> None:
        """Scale the weights so that the curvature is the evidence in the rows. A row with a weight
        of 20 is still one row, and a model's penalties must not take it for twenty."""
        squares = self._row_weights * (self.residuals**2).sum(axis=1) + 1e-300
        self.weights = self.weights / np.average(self._row_weights, weights=squares)

    @abstractmethod
    def derivatives(self, predicted: Floats, rows: Ints | slice) -> tuple[Floats, Floats]:
        """These rows' residuals, and the loss's curvature: a Newton step is their ratio."""

    @abstractmethod
    def deviance(self, predicted: Floats, rows: Ints) -> float:
        """Minus the weighted log likelihood of these rows. The residuals are its slope."""

    def _for_scores(self, predicted: Floats) -> Floats:
        return predicted

    def scores(self, predicted: Floats, weights: Floats) -> Floats:
        """The target's, in the order of ``score_names``."""
        return self.pool.target.scores(self._truth, self._for_scores(predicted), weights)

    def baseline(self, predicted: Floats, rows: Ints) -> Baseline | None:
        """For survival, the cumulative hazard of a row whose prediction is 0."""
        return None

    def for_trees(self, residuals: Floats, rows: Ints) -> RColumn:
        """What R's trees should learn on these rows, to explain their residuals."""
        return RColumn(self.pool.table.targets[0].name, residuals[:, 0])

    def gmean(self, predicted: Floats) -> float:
        return math.nan


class Logistic(Loss):
    """The log odds of the positive class, or of each of several against the rest."""

    function = "logit"

    def __init__(self, pool: Pool, balanced: bool = False) -> None:
        super().__init__(pool)
        self._classes = pool.table.classes
        if balanced:
            self._row_weights = pool.balanced
        self._truth = pool.target.as_numbers(pool.table)
        self.outputs = self._truth.shape[1]
        prior = np.average(self._truth, axis=0, weights=self._row_weights)
        self._prior_odds = prior / (1 - prior)
        self.unit = -1.0 if pool.target.positive == 0 else 1.0
        self.origin = self.unit * np.log(self._prior_odds)

    def derivatives(self, predicted: Floats, rows: Ints | slice) -> tuple[Floats, Floats]:
        odds = self._prior_odds * relative_odds(predicted)
        chance = odds / (1 + odds)
        return self._truth[rows] - chance, chance * (1 - chance)

    def deviance(self, predicted: Floats, rows: Ints) -> float:
        log_odds = predicted + np.log(self._prior_odds)
        each = np.logaddexp(0, np.where(self._truth[rows], -log_odds, log_odds))
        return float(self.weights[rows] @ each.sum(axis=1))

    def for_trees(self, residuals: Floats, rows: Ints) -> RColumn:
        if self.outputs == 1:
            return super().for_trees(residuals, rows)
        present, codes = np.unique(self._classes[rows], return_inverse=True)
        levels = tuple(map(str, present)) if len(present) > 1 else None
        return RColumn(self.pool.table.targets[0].name, codes * 1.0, levels)

    def gmean(self, predicted: Floats) -> float:
        """The geometric mean of the recalls, when the class most above its prior wins: RFQ."""
        if self.outputs == 1:
            right = (predicted[:, 0] >= 0) == self._truth[:, 0]
        else:
            right = predicted.argmax(axis=1) == self._classes
        weights = self.pool.weights
        recalls = np.bincount(self._classes, weights * right) / np.bincount(self._classes, weights)
        return float(np.prod(recalls ** (1 / len(recalls))))


class Multinomial(Logistic):
    def __init__(self, pool: Pool, balanced: bool = False) -> None:
        super().__init__(pool, balanced)
        self.origin = np.log(self._prior_odds / (1 + self._prior_odds))

    def derivatives(self, predicted: Floats, rows: Ints | slice) -> tuple[Floats, Floats]:
        chance = softmax(self.origin + predicted, axis=1)
        return self._truth[rows] - chance, chance * (1 - chance)

    def deviance(self, predicted: Floats, rows: Ints) -> float:
        own = log_softmax(self.origin + predicted, axis=1)[self._truth[rows] > 0]
        return float(-self.weights[rows] @ own)

    def _for_scores(self, predicted: Floats) -> Floats:
        """Rows are ranked for a class by its probability, which the other outputs bear on."""
        return np.asarray(log_softmax(self.origin + predicted, axis=1))


class Squared(Loss):
    """In standard deviations."""

    function = "identity"
    is_unbounded = True
    least_dispersion = 1e-3

    def __init__(self, pool: Pool, balanced: bool = False) -> None:
        super().__init__(pool)
        values = self._transformed(pool.table.targets[0].values)
        self.origin = np.array([np.average(values, weights=pool.weights)])
        self.unit = float(np.std(values)) or 1.0
        self._truth = (values[:, None] - self.origin) / self.unit

    def _transformed(self, values: Floats) -> Floats:
        return values

    def derivatives(self, predicted: Floats, rows: Ints | slice) -> tuple[Floats, Floats]:
        return self._truth[rows] - predicted, np.full(predicted.shape, 1.0)

    def deviance(self, predicted: Floats, rows: Ints) -> float:
        return float(self.weights[rows] @ (self._truth[rows] - predicted)[:, 0] ** 2 / 2)


class DampedSquared(Squared):
    """The quantity stays as it is near its median, and goes over to its logarithm far from there.
    So a long tail's few rows do not decide the selection."""

    def _transformed(self, values: Floats) -> Floats:
        deviations = values - np.median(values)
        usual = np.median(np.abs(deviations[deviations != 0])) if deviations.any() else 1
        return np.asarray(np.arcsinh(deviations / usual))


class Tweedie(Loss):
    """For a quantity of zero or more, whose variance grows as its mean to the ``power``.

    The likelihood is divided by the target's dispersion, so that a unit of curvature is as much
    evidence as it is under the other losses.
    """

    function = "log"
    power: ClassVar[float] = 1.5  # midway between counts, at 1, and the gamma's amounts, at 2

    def __init__(self, pool: Pool, balanced: bool = False) -> None:
        super().__init__(pool)
        values = pool.table.targets[0].values
        mean = np.average(values, weights=pool.weights)
        self.origin = np.log([mean])
        self._values = values / mean
        self._truth = self._values[:, None]
        self._dispersion = float(np.average((self._values - 1) ** 2, weights=pool.weights)) or 1.0

    def derivatives(self, predicted: Floats, rows: Ints | slice) -> tuple[Floats, Floats]:
        values = self._values[rows, None]
        means = relative_odds(predicted)
        factor = means ** (1 - self.power) / self._dispersion
        # This is the exact curvature at a power of 1.5. For counts it bounds the step of a node
        # that is far too low, where the exact one would overshoot.
        return factor * (values - means), factor * (values + means) / 2

    def _integral(self, means: Floats, exponent: float) -> Floats:
        """Of ``means ** exponent``, over the logarithm of the means from 0."""
        return np.log(means) if exponent == 0 else (means**exponent - 1) / exponent

    def _negative_log_likelihood(self, values: Floats, means: Floats) -> Floats:
        rising = self._integral(means, 2 - self.power)
        return rising - values * self._integral(means, 1 - self.power)

    def deviance(self, predicted: Floats, rows: Ints) -> float:
        values = self._values[rows]
        found = self._negative_log_likelihood(values, relative_odds(predicted[:, 0]))
        perfect = self._negative_log_likelihood(values, np.maximum(values, 1e-100))
        return float(self.weights[rows] @ (found - perfect) / self._dispersion)

    def _for_scores(self, predicted: Floats) -> Floats:
        return np.asarray(np.minimum(relative_odds(predicted), self._values.max()))


class Poisson(Tweedie):
    power = 1.0


class Cox(Loss):
    """Cox's partial likelihood, with Breslow's baseline hazard and his treatment of ties."""

    function = "log"

    def __init__(self, pool: Pool, balanced: bool = False) -> None:
        super().__init__(pool)
        time, status = pool.table.targets
        self._truth = np.column_stack([time.values, status.values])
        self._event = status.values > 0
        self._times, self._places = np.unique(time.values, return_inverse=True)

    def _hazards(self, predicted: Floats, rows: Ints | slice) -> Floats:
        """The baseline's step at each time."""
        places = self._places[rows]
        count = len(self._times)
        weights = self._row_weights[rows]
        events = np.bincount(places, weights * self._event[rows], count)
        leaving = np.bincount(places, weights * relative_odds(predicted[:, 0]), count)
        at_risk = np.cumsum(leaving[::-1])[::-1]
        return np.asarray(events / np.where(events > 0, at_risk, 1))

    def _cumulative_hazards(self, predicted: Floats, rows: Ints | slice) -> Floats:
        """The baseline's, by each row's time."""
        return np.cumsum(self._hazards(predicted, rows))[self._places[rows]]

    def derivatives(self, predicted: Floats, rows: Ints | slice) -> tuple[Floats, Floats]:
        expected = self._cumulative_hazards(predicted, rows)[:, None] * relative_odds(predicted)
        return self._event[rows, None] - expected, expected

    def deviance(self, predicted: Floats, rows: Ints) -> float:
        failed = self._event[rows]
        hazards = self._hazards(predicted, rows)[self._places[rows[failed]]]
        return float(-self.weights[rows[failed]] @ (np.log(hazards) + predicted[failed, 0]))

    def baseline(self, predicted: Floats, rows: Ints) -> Baseline:
        times = self._times
        hazards = self._hazards(predicted, rows)
        steps = np.flatnonzero(hazards)
        kept = steps[np.linspace(0, len(steps) - 1, min(len(steps), _MOST_TIMES)).astype(int)]
        kept = np.union1d(kept, len(times) - 1)  # the end of the follow-up
        return Baseline(times[kept].tolist(), np.cumsum(hazards)[kept].tolist())


class FixedBaseline(Cox):
    """The baseline stays Nelson and Aalen's, whatever the predictions are."""

    @cached_property
    def _cumulative(self) -> Floats:
        places = self._places
        weights = self.pool.weights
        at_risk = np.cumsum(np.bincount(places, weights)[::-1])[::-1]
        return np.cumsum(np.bincount(places, weights * self._event) / at_risk)[places]

    def _cumulative_hazards(self, predicted: Floats, rows: Ints | slice) -> Floats:
        return self._cumulative[rows]


LOSS_TYPES: dict[str, type[Loss]] = {
    "logistic": Logistic,
    "multinomial": Multinomial,
    "squared": Squared,
    "damped squared": DampedSquared,
    "poisson": Poisson,
    "tweedie": Tweedie,
    "cox": Cox,
    "fixed baseline": FixedBaseline,
}


def loss_for_a_model(pool: Pool) -> Loss:
    """It weighs the classes as the table does, so that a prediction is on the true scale."""
    loss = LOSS_TYPES[pool.target.loss or pool.target.default_loss](pool)
    loss.weigh_as_evidence()
    return loss


def loss_for_selecting(pool: Pool, balanced: bool = True) -> Loss:
    return LOSS_TYPES[pool.target.selection_loss](pool, balanced)
