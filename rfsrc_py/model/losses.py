"""What the model that users get minimises: one loss for each kind of target.

Unlike the outcomes that features are chosen by, these weigh the classes as the table does, so that
a prediction is on the true scale.
"""

from abc import abstractmethod
from functools import cached_property

import numpy as np
from scipy.special import log_softmax, softmax

from rfsrc_py.core.arrays import Floats, Ints
from rfsrc_py.model.outcomes import Classes, Continuous, Outcome, Survival, relative_odds
from rfsrc_py.model.pool import Pool
from rfsrc_py.scorer.link import Baseline

_MOST_TIMES = 500  # at which a baseline hazard is kept


class Loss(Outcome):
    """A prediction of 0 is the average row's. ``origin + unit * prediction`` is its margin: the log
    odds of the second class, each class's log probability, the quantity, or the log hazard ratio.
    """

    origin: Floats
    unit: float = 1.0

    @abstractmethod
    def deviance(self, predicted: Floats, rows: Ints) -> float:
        """Minus the weighted log likelihood of these rows. The residuals are its slope."""

    def baseline(self, predicted: Floats, rows: Ints) -> Baseline | None:
        """For survival, the cumulative hazard of a row whose prediction is 0."""
        return None


class Logistic(Classes, Loss):
    def __init__(self, pool: Pool) -> None:
        super().__init__(pool, balanced=False)
        self.unit = 1.0 if self.scored[0] else -1.0  # the prediction is for the rarer class
        self.origin = self.unit * np.log(self._prior_odds)

    def deviance(self, predicted: Floats, rows: Ints) -> float:
        log_odds = predicted[:, 0] + np.log(self._prior_odds)
        each = np.logaddexp(0, np.where(self._member[rows, 0], -log_odds, log_odds))
        return float(self.weights[rows] @ each)


class Multinomial(Classes, Loss):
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
    def __init__(self, pool: Pool) -> None:
        super().__init__(pool, pool.table.targets[0].values)
        self.origin, self.unit = np.array([self._mean]), self._spread

    def deviance(self, predicted: Floats, rows: Ints) -> float:
        return float(self.weights[rows] @ (self._values[rows] - predicted[:, 0]) ** 2 / 2)


class Cox(Survival, Loss):
    """Cox's partial likelihood, with Breslow's baseline hazard and his treatment of ties."""

    origin = np.zeros(1)

    @cached_property
    def _times(self) -> tuple[Floats, Ints]:
        """The distinct times, and each row's place among them."""
        return np.unique(self._time, return_inverse=True)

    def _hazards(self, predicted: Floats, rows: Ints | slice) -> Floats:
        """The baseline's step at each time."""
        (times, places), weights = self._times, self._row_weights[rows]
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
        times, hazards = self._times[0], self._hazards(predicted, rows)
        steps = np.flatnonzero(hazards)
        kept = steps[np.linspace(0, len(steps) - 1, min(len(steps), _MOST_TIMES)).astype(int)]
        kept = np.union1d(kept, len(times) - 1)  # the end of the follow-up
        return Baseline(times[kept].tolist(), np.cumsum(hazards)[kept].tolist())


def loss_of(pool: Pool) -> Loss:
    if pool.table.family == "class":
        return Logistic(pool) if len(pool.table.targets[0].levels or ()) == 2 else Multinomial(pool)
    return Squared(pool) if pool.table.family == "regr" else Cox(pool)
