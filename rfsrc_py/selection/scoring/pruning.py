"""The order in which features are dropped, and the evidence on what dropping them costs."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rfsrc_py.selection.scoring.likeness import COPY, Likeness
from rfsrc_py.selection.scoring.regression import Regression, Solution, Unit

_ERRORS = 3.0  # standard errors from the estimated loss to its upper bound
# The chi-square of a useless feature for each output: a degree of freedom for its plain effect, and
# half of one for its contribution, which cannot be negative.
_BY_CHANCE = 1.5
# Of features that add about as little, the trees' luck would pick the one to go. So this much is
# added to a chi-square for each factor of e in the feature's lone effect, which no seed changes.
_FOR_STRENGTH = 3.0


class Step(NamedTuple):
    """One unit dropped. ``loss`` is an upper bound on the share of the explained deviance that is
    gone by then. It is 0 as long as nothing that was shown to matter has gone."""

    unit: Unit
    loss: float


@dataclass(frozen=True)
class Pruner:
    """``passed`` features go only as far as the evidence allows. The others go for free, unless
    they add to the rest with a p-value of at most ``level``. The ``core`` goes next to last, and
    what must be ``kept`` last."""

    regression: Regression
    likeness: Likeness
    passed: set[int]
    level: float
    core: set[int]
    kept: set[int]

    def _standing(self, unit: Unit) -> int:
        return 2 if self.kept.intersection(unit) else 1 if self.core.intersection(unit) else 0

    def _own_shares(self, units: list[Unit], left: list[int]) -> list[float]:
        """For each unit, how many features' worth of its effect no one other feature explains."""
        explained = dict(zip(left, self.likeness.nearest(left, left)[1]))
        return [1 - float(explained[unit[0]]) if len(unit) == 1 else len(unit) for unit in units]

    def _weakest(self, solution: Solution, units: list[Unit]) -> tuple[Unit, float, float]:
        """The next unit to go, with its chi-square and degrees of freedom: 0 if it goes free."""
        lowest = min(map(self._standing, units))
        among = [unit for unit in units if self._standing(unit) == lowest]
        rises, p = solution.deviances(among), solution.p_values(among)
        own = np.array(self._own_shares(among, [column for unit in units for column in unit]))
        has_passed = np.array([bool(self.passed.intersection(unit)) for unit in among])
        is_free = (p > self.level) & (~has_passed | (own <= 1 - COPY))
        strengths = np.log([max(map(self.likeness.strength, unit)) for unit in among])
        outputs = self.regression.outcome.outputs
        net = np.maximum(rises - _BY_CHANCE * (outputs * np.array(list(map(len, among))) - 1), 0)
        at = np.lexsort((np.where(is_free, -p, net + _FOR_STRENGTH * strengths), ~is_free))[0]
        unit, is_charged = among[at], not is_free[at]
        if len(unit) == 1 and has_passed[at]:
            unit = (self.likeness.lesser_twin(unit[0], [u[0] for u in among if len(u) == 1]),)
        return unit, is_charged * net[at], is_charged * outputs * max(own[at], 1 - COPY)

    def steps(self, units: list[Unit]) -> Iterator[Step]:
        """Every unit in turn. The loss is infinite from the core on."""
        solution, left = self.regression.solution(), list(units)
        deviance = freedom = 0.0
        outcome, explained = self.regression.outcome, solution.explained + 1e-100
        if outcome.pool.table.family == "regr":  # which, unlike the others', grows without limit
            explained /= 1 + explained / outcome.weights.sum()
        while left:
            unit, rise, degrees = self._weakest(solution, left)
            deviance, freedom = deviance + rise, freedom + degrees
            # The variance is that of a noncentral chi-square.
            bound = deviance + _ERRORS * math.sqrt(2 * freedom + 4 * deviance)
            is_last = len(left) == 1 and bound > 0
            share = bound / explained
            yield Step(unit, math.inf if self._standing(unit) or is_last else share)
            solution.drop(unit)
            left.remove(unit)
