"""Scored rows with their outcomes, and how much evidence they hold."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from rfsrc_py.core.arrays import Floats, Ints, Mask
from rfsrc_py.core.seeds import FIXED_SEED
from rfsrc_py.measures.calibration import Predictions
from rfsrc_py.measures.intervals import effective_size
from rfsrc_py.targets.base import Target

FEWEST_CASES = 20  # of the rarer outcome, for a score to be judged
# Fewer groups will do, if they have many such rows between them.
_FEWEST_GROUPS = 8
_MANY_CASES = 100
_GROUPS_RESAMPLED = 10_000  # at most, which bounds the time of a bootstrap


@dataclass(frozen=True)
class Batch(Predictions):
    """``groups`` are codes from 0, and ``cases`` counts the independent cases that each group
    stands for."""

    flagged: Mask
    groups: Ints
    cases: Floats
    target: Target

    def take(self, rows: Ints | Mask) -> Self:
        names = [field.name for field in fields(self) if field.name not in ("cases", "target")]
        by_row = {name: getattr(self, name)[rows] for name in names}
        by_row["groups"], old_codes = pd.factorize(by_row["groups"])
        return replace(self, **by_row, cases=self.cases[old_codes])

    @property
    def outputs(self) -> int:
        return int(self.observed.shape[1])

    def effective_rows(self, among: Floats | float = 1.0) -> float:
        return effective_size(self.weights * among, self.groups, self.cases)

    @property
    def size(self) -> float:
        """The number of rows, or of the cases that they count."""
        return max(len(self.weights), float(self.cases.sum()))

    @cached_property
    def has_groups(self) -> bool:
        return len(self.cases) < len(self.groups)

    @cached_property
    def sizes(self) -> list[float]:
        """The effective number of each kind of case that the scores need."""
        return list(map(self.effective_rows, self.target.cases(self.truth)))

    @property
    def evidence(self) -> float:
        """That of the rarer outcome; of several classes, that of the second commonest."""
        return sorted(self.sizes)[-2:][0]

    @cached_property
    def can_be_judged(self) -> bool:
        if self.has_groups and _FEWEST_GROUPS <= self.evidence < FEWEST_CASES:
            rows = [effective_size(self.weights * each) for each in self.target.cases(self.truth)]
            return sorted(rows)[-2:][0] >= _MANY_CASES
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
        for values in self.target.influences(self):
            bearing += values / (self.weights @ values or 1)
        sizes = np.bincount(self.groups, self.weights * bearing)
        chances = np.minimum(_GROUPS_RESAMPLED * sizes / sizes.sum(), 1)
        is_taken = np.random.default_rng(FIXED_SEED).random(len(chances)) < chances
        grown = replace(
            self, weights=self.weights / chances[self.groups], cases=self.cases / chances
        )
        return grown.take(is_taken[self.groups])

    def scores(self, weights: Floats) -> Floats:
        return self.target.scores(self.truth, self.predicted, weights)
