"""The order in which features are dropped, and the evidence on what dropping them costs."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rfsrc_py.selection.evidence.redundancy import COPY, Redundancy
from rfsrc_py.selection.evidence.regression import Regression, Solution, Unit

_MARGIN_IN_STANDARD_ERRORS = 3.0  # from the estimated loss to its upper bound; tuned
# The chi-square of a useless feature for each output: a degree of freedom for its marginal effect,
# and half of one for its contribution, which cannot be negative.
_NULL_CHI_SQUARE = 1.5
# When two features add about equally little, noise in the trees would decide which is dropped. The
# marginal effect does not depend on the seed, so its logarithm, times this weight, is added to the
# chi-square. The weight and the margin were tuned on the tables of benchmarks/selection.py.
_MARGINAL_EFFECT_WEIGHT = 3.0


class Step(NamedTuple):
    """One unit dropped. ``loss`` is an upper bound on the share of the explained deviance that is
    gone by then. It is 0 as long as nothing that was shown to matter has gone."""

    unit: Unit
    loss: float


@dataclass(frozen=True)
class Pruner:
    """Backward elimination. Dropping a feature that ``passed`` the screen counts towards the loss.
    Dropping any other does not, unless it adds to the rest with a p-value of at most ``level``. The
    ``core`` features are dropped next to last, and those that must be ``kept`` last."""

    regression: Regression
    redundancy: Redundancy
    passed: set[int]
    level: float
    core: set[int]
    kept: set[int]

    def _priority(self, unit: Unit) -> int:
        return 2 if self.kept.intersection(unit) else 1 if self.core.intersection(unit) else 0

    def _own_shares(self, units: list[Unit], left: list[int]) -> list[float]:
        """For each unit, the share of its marginal effect that its nearest other feature does not
        explain. A group counts one for each of its columns."""
        explained = dict(zip(left, self.redundancy.nearest(left, left)[1]))
        return [1 - float(explained[unit[0]]) if len(unit) == 1 else len(unit) for unit in units]

    def _weakest(self, solution: Solution, units: list[Unit]) -> tuple[Unit, float, float]:
        """The next unit to drop, with its chi-square and degrees of freedom. Both are 0 if dropping
        it does not count towards the loss."""
        lowest = min(map(self._priority, units))
        among = [unit for unit in units if self._priority(unit) == lowest]
        rises, p = solution.deviances(among), solution.p_values(among)
        own = np.array(self._own_shares(among, [column for unit in units for column in unit]))
        has_passed = np.array([bool(self.passed.intersection(unit)) for unit in among])
        is_free = (p > self.level) & (~has_passed | (own <= 1 - COPY))
        strengths = np.log([max(map(self.redundancy.strength, unit)) for unit in among])
        outputs = self.regression.outcome.outputs
        net = np.maximum(
            rises - _NULL_CHI_SQUARE * (outputs * np.array(list(map(len, among))) - 1), 0
        )
        at = np.lexsort(
            (np.where(is_free, -p, net + _MARGINAL_EFFECT_WEIGHT * strengths), ~is_free)
        )[0]
        unit, is_charged = among[at], not is_free[at]
        if len(unit) == 1 and has_passed[at]:
            unit = (
                self.redundancy.weakest_equivalent(unit[0], [u[0] for u in among if len(u) == 1]),
            )
        return unit, is_charged * net[at], is_charged * outputs * max(own[at], 1 - COPY)

    def steps(self, units: list[Unit]) -> Iterator[Step]:
        """Every unit in turn. The loss is infinite from the core on."""
        solution, left = self.regression.solution(), list(units)
        deviance = freedom = 0.0
        outcome, explained = self.regression.outcome, solution.explained + 1e-100
        if outcome.pool.table.family == "regr":  # which, unlike the others', grows without limit
            explained /= 1 + explained / float(outcome.weights.sum())
        while left:
            unit, rise, degrees = self._weakest(solution, left)
            deviance, freedom = deviance + rise, freedom + degrees
            # The variance is that of a noncentral chi-square.
            bound = deviance + _MARGIN_IN_STANDARD_ERRORS * math.sqrt(2 * freedom + 4 * deviance)
            is_last = len(left) == 1 and bound > 0
            share = bound / explained
            yield Step(unit, math.inf if self._priority(unit) or is_last else share)
            solution.drop(unit)
            left.remove(unit)
