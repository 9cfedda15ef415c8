"""What the model that users get minimises: one loss for each kind of target.

Unlike the outcomes that features are chosen by, these weigh the classes as the table does, so that
a prediction is on the true scale.
"""

from abc import abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import ClassVar

import numpy as np
from scipy.special import log_softmax, softmax

from rfsrc_py.boosting.outcomes import Classes, Continuous, Outcome, Survival, relative_odds
from rfsrc_py.boosting.pool import Pool
from rfsrc_py.core.arrays import Floats, Ints
from rfsrc_py.core.choices import LossName
from rfsrc_py.measures import metrics
from rfsrc_py.scoring.link import Baseline
from rfsrc_py.targets.base import Function

_MOST_TIMES = 500  # at which a baseline hazard is kept


class Loss(Outcome):
    """A prediction of 0 is the average row's. ``origin + unit * prediction`` is its margin: the log
    odds of the second class, each class's log probability, the quantity or its logarithm, or the
    log hazard ratio. ``function`` names that scale.
    """

    function: ClassVar[Function]
    origin: Floats
    unit: float = 1.0

    @cached_property
    def weights(self) -> Floats:
        """Scaled so that the curvature is the evidence in the rows. A row with a weight of 20 is
        still one row, and the penalties must not take it for twenty."""
        squares = self._row_weights * (self.residuals**2).sum(axis=1) + 1e-300
        inflation = np.average(self._row_weights, weights=squares)
        return np.asarray(self._row_weights / self.design_effect / inflation)

    @abstractmethod
    def deviance(self, predicted: Floats, rows: Ints) -> float:
        """Minus the weighted log likelihood of these rows. The residuals are its slope."""

    def baseline(self, predicted: Floats, rows: Ints) -> Baseline | None:
        """For survival, the cumulative hazard of a row whose prediction is 0."""
        return None


class Logistic(Classes, Loss):
    function = "logit"

    def __init__(self, pool: Pool) -> None:
        super().__init__(pool, balanced=False)
        self.unit = 1.0 if self.scored[0] else -1.0  # the prediction is for the positive class
        self.origin = self.unit * np.log(self._prior_odds)

    def deviance(self, predicted: Floats, rows: Ints) -> float:
        log_odds = predicted[:, 0] + np.log(self._prior_odds)
        each = np.logaddexp(0, np.where(self._member[rows, 0], -log_odds, log_odds))
        return float(self.weights[rows] @ each)


class Multinomial(Classes, Loss):
    function = "logit"

    def __init__(self, pool: Pool) -> None:
        super().__init__(pool, balanced=False)
        self.origin = np.log(self._prior_odds / (1 + self._prior_odds))

    def derivatives(self, predicted: Floats, rows: Ints | slice) -> tuple[Floats, Floats]:
        chance = softmax(self.origin + predicted, axis=1)
        return self._member[rows] - chance, chance * (1 - chance)

    def deviance(self, predicted: Floats, rows: Ints) -> float:
        own = log_softmax(self.origin + predicted, axis=1)[self._member[rows]]
        return float(-self.weights[rows] @ own)

    def scores(self, predicted: Floats, weights: Floats) -> Floats:
        """Rows are ranked for a class by its probability, which the other outputs bear on."""
        return super().scores(log_softmax(self.origin + predicted, axis=1), weights)


class Squared(Continuous, Loss):
    function = "identity"

    def __init__(self, pool: Pool) -> None:
        super().__init__(pool, pool.table.targets[0].values)
        self.origin = np.array([self._mean])
        self.unit = self._spread

    def deviance(self, predicted: Floats, rows: Ints) -> float:
        return float(self.weights[rows] @ (self._values[rows] - predicted[:, 0]) ** 2 / 2)


class Tweedie(Loss):
    """For a quantity of zero or more, whose variance grows as its mean to the ``power``.

    The likelihood is divided by the target's dispersion, so that a unit of curvature is as much
    evidence as it is under the other losses.
    """

    function = "log"
    score_names = ("r2",)
    power: ClassVar[float] = 1.5  # midway between counts, at 1, and the gamma's amounts, at 2

    def __init__(self, pool: Pool) -> None:
        super().__init__(pool)
        values = pool.table.targets[0].values
        mean = np.average(values, weights=pool.weights)
        self.origin = np.log([mean])
        self._values = values / mean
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

    def scores(self, predicted: Floats, weights: Floats) -> Floats:
        means = np.minimum(relative_odds(predicted[:, 0]), self._values.max())
        return metrics.r_squared(self._values, means, weights)[None]


class Poisson(Tweedie):
    power = 1.0


class Cox(Survival, Loss):
    """Cox's partial likelihood, with Breslow's baseline hazard and his treatment of ties."""

    function = "log"
    origin = np.zeros(1)

    @cached_property
    def _times(self) -> tuple[Floats, Ints]:
        """The distinct times, and each row's place among them."""
        return np.unique(self._time, return_inverse=True)

    def _hazards(self, predicted: Floats, rows: Ints | slice) -> Floats:
        """The baseline's step at each time."""
        times, places = self._times
        weights = self._row_weights[rows]
        events = np.bincount(places[rows], weights * self._event[rows], len(times))
        leaving = np.bincount(places[rows], weights * relative_odds(predicted[:, 0]), len(times))
        at_risk = np.cumsum(leaving[::-1])[::-1]
        return np.asarray(events / np.where(events > 0, at_risk, 1))

    def derivatives(self, predicted: Floats, rows: Ints | slice) -> tuple[Floats, Floats]:
        cumulative = np.cumsum(self._hazards(predicted, rows))[self._times[1][rows]]
        expected = cumulative[:, None] * relative_odds(predicted)
        return self._event[rows, None] - expected, expected

    def deviance(self, predicted: Floats, rows: Ints) -> float:
        failed = self._event[rows]
        hazards = self._hazards(predicted, rows)[self._times[1][rows[failed]]]
        return float(-self.weights[rows[failed]] @ (np.log(hazards) + predicted[failed, 0]))

    def baseline(self, predicted: Floats, rows: Ints) -> Baseline:
        times = self._times[0]
        hazards = self._hazards(predicted, rows)
        steps = np.flatnonzero(hazards)
        kept = steps[np.linspace(0, len(steps) - 1, min(len(steps), _MOST_TIMES)).astype(int)]
        kept = np.union1d(kept, len(times) - 1)  # the end of the follow-up
        return Baseline(times[kept].tolist(), np.cumsum(hazards)[kept].tolist())


_FOR_A_QUANTITY: dict[LossName, Callable[[Pool], Loss]] = {
    "squared": Squared,
    "poisson": Poisson,
    "tweedie": Tweedie,
}


def loss_of(pool: Pool, name: LossName | None = None) -> Loss:
    """``name`` is for a quantity."""
    if pool.table.family == "class":
        return Multinomial(pool) if pool.target.positive is None else Logistic(pool)
    return _FOR_A_QUANTITY[name or "squared"](pool) if pool.table.family == "regr" else Cox(pool)
