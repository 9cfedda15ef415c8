"""Scored rows with their outcomes, and what is measured on them, for each kind of target."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import ClassVar, Self

import numpy as np
import pandas as pd

from rfsrc_py.core.arrays import Floats, Ints, Mask
from rfsrc_py.core.seeds import FIXED_SEED
from rfsrc_py.measures import metrics
from rfsrc_py.measures.calibration import Line, bins_of_chances, calibration_bins
from rfsrc_py.measures.intervals import effective_size

FEWEST_CASES = 20  # of the rarer outcome, for a score to be judged
_GROUPS_RESAMPLED = 10_000  # at most, which bounds the time of a bootstrap


@dataclass(frozen=True)
class Batch(ABC):
    """``observed`` and ``predicted`` are rows by outputs. Of two classes, the positive one is the
    only output. ``groups`` are codes from 0, and ``cases`` counts the independent cases that each
    group stands for."""

    score_names: ClassVar[tuple[str, ...]]

    observed: Floats
    predicted: Floats
    flagged: Mask
    weights: Floats
    groups: Ints
    cases: Floats

    def take(self, rows: Ints | Mask) -> Self:
        by_row = {f.name: getattr(self, f.name)[rows] for f in fields(self) if f.name != "cases"}
        by_row["groups"], old_codes = pd.factorize(by_row["groups"])
        return replace(self, **by_row, cases=self.cases[old_codes])

    @property
    def outputs(self) -> int:
        return int(self.observed.shape[1])

    @property
    def expected(self) -> Floats:
        """What ``observed`` should be on average."""
        return self.predicted

    def effective_rows(self, among: Floats | float = 1.0) -> float:
        return effective_size(self.weights * among, self.groups, self.cases)

    @cached_property
    def evidence(self) -> float:
        """The effective number of rows with the rarer outcome; of several classes, with the second
        commonest."""
        return sorted(map(self.effective_rows, self._outcomes()))[-2:][0]

    @property
    def can_be_judged(self) -> bool:
        return self.evidence >= FEWEST_CASES - 1e-9

    @cached_property
    def thinned(self) -> Self:
        """A sample of a large batch, whose bootstrap has the variance of the whole one's.

        The groups that bear most on the measures are the likeliest to be taken. One that is taken
        with a chance of 1 in k then stands for k independent cases.
        """
        if len(self.cases) <= _GROUPS_RESAMPLED:
            return self
        bearing = np.full(len(self.weights), 1 / self.weights.sum())
        for values in self._influences():
            bearing += values / (self.weights @ values or 1)
        sizes = np.bincount(self.groups, self.weights * bearing)
        chances = np.minimum(_GROUPS_RESAMPLED * sizes / sizes.sum(), 1)
        is_taken = np.random.default_rng(FIXED_SEED).random(len(chances)) < chances
        grown = replace(
            self, weights=self.weights / chances[self.groups], cases=self.cases / chances
        )
        return grown.take(is_taken[self.groups])

    @abstractmethod
    def scores(self, weights: Floats) -> Floats:
        """In the order of ``score_names``. The weights may have a leading axis."""

    @abstractmethod
    def _outcomes(self) -> list[Floats]:
        """For each kind of row that the scores need, 1 in those rows."""

    @abstractmethod
    def line(self, output: int) -> Line:
        """The regression that gives the calibration's slope and intercept."""

    @abstractmethod
    def bins(self, output: int) -> pd.DataFrame:
        """Predicted against observed."""

    @abstractmethod
    def scale(self, output: int) -> float:
        """What a change in the mean outcome is large or small beside."""

    @abstractmethod
    def _influences(self) -> list[Floats]:
        """Numbers of zero or more, which are large in the rows that move the measures most."""


@dataclass(frozen=True)
class Classes(Batch):
    score_names = "roc_auc", "pr_auc"

    def scores(self, weights: Floats) -> Floats:
        return metrics.mean_curve_areas(self.observed > 0, self.predicted, weights)

    def _outcomes(self) -> list[Floats]:
        members = list(self.observed.T)
        return members if self.outputs > 1 else [members[0], 1 - members[0]]

    def line(self, output: int) -> Line:
        chance = self.predicted[:, output]
        # A forest's votes can be unanimous. Those count as half as far from it as the nearest are.
        is_certain = (chance == 0) | (chance == 1)
        least = np.minimum(chance, 1 - chance)[~is_certain].min(initial=0.5) / 2
        log_odds = np.log(np.maximum(chance, least) / np.maximum(1 - chance, least))
        return Line("logit", self.observed[:, output], log_odds)

    def bins(self, output: int) -> pd.DataFrame:
        is_member = self.observed[:, output] > 0
        return bins_of_chances(is_member, self.predicted[:, output], self.weights)

    def scale(self, output: int) -> float:
        rate = float(np.average(self.predicted[:, output], weights=self.weights))
        return min(rate, 1 - rate)

    def _influences(self) -> list[Floats]:
        return [*self._outcomes(), *self.predicted.T]


@dataclass(frozen=True)
class Quantity(Batch):
    score_names = ("r2",)

    def scores(self, weights: Floats) -> Floats:
        return metrics.r_squared(self.observed[:, 0], self.predicted[:, 0], weights)[None]

    def _outcomes(self) -> list[Floats]:
        """Where most rows have one value, such as 0, only the others are evidence."""
        return [1.0 * (self.observed[:, 0] != np.median(self.observed))]

    def line(self, output: int) -> Line:
        return Line("identity", self.observed[:, 0], self.predicted[:, 0])

    def bins(self, output: int) -> pd.DataFrame:
        predicted = self.predicted[:, 0]
        return calibration_bins(
            self.observed[:, 0], predicted, self.weights, predicted, self.weights, self.evidence
        )

    def _squared_deviations(self) -> Floats:
        observed = self.observed[:, 0]
        return np.asarray((observed - np.average(observed, weights=self.weights)) ** 2)

    def spread(self) -> float:
        return float(np.average(self._squared_deviations(), weights=self.weights) ** 0.5)

    def scale(self, output: int) -> float:
        if self.observed.min() < 0:
            return self.spread()
        return min(self.spread(), float(np.average(self.predicted[:, 0], weights=self.weights)))

    def _influences(self) -> list[Floats]:
        return [self._squared_deviations(), (self.observed - self.predicted)[:, 0] ** 2]


@dataclass(frozen=True)
class Survival(Batch):
    """``predicted`` is the risk, and ``hazard`` the baseline's by each row's time. Their product is
    the number of events to expect (Crowson and others, 2016). The baseline ends with the training
    rows' follow-up, so ``observed`` has only the events up to then."""

    score_names = ("c_index",)

    time: Floats
    event: Mask
    hazard: Floats

    @property
    def expected(self) -> Floats:
        return np.asarray(self.predicted * self.hazard[:, None])

    def scores(self, weights: Floats) -> Floats:
        return metrics.concordance(self.time, self.event, self.predicted[:, 0], weights)[None]

    def _outcomes(self) -> list[Floats]:
        return [1.0 * self.event]

    def line(self, output: int) -> Line:
        return Line("log", self.observed[:, 0], np.log(self.predicted[:, 0]), self.hazard)

    def bins(self, output: int) -> pd.DataFrame:
        expected = self.expected[:, 0]
        return calibration_bins(
            self.observed[:, 0],
            expected,
            self.weights,
            self.predicted[:, 0],
            self.weights * expected,
            self.evidence,
        )

    def scale(self, output: int) -> float:
        return float(np.average(self.expected[:, 0], weights=self.weights))

    def _influences(self) -> list[Floats]:
        return [1.0 * self.event, self.expected[:, 0]]
