"""The order in which features are dropped, and the evidence on what dropping them costs."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from rfsrc_py.selection.statistics.redundancy import Redundancy
from rfsrc_py.selection.statistics.regression import Regression, Solution, Unit
from rfsrc_py.selection.statistics.settings import RuleSettings


class Step(NamedTuple):
    """One unit dropped. ``loss`` is an upper bound on the share of the explained deviance that is
    gone by then. It is 0 as long as nothing that was shown to matter has gone."""

    unit: Unit
    loss: float


class _Cost(NamedTuple):
    """Of dropping a unit. The chi-square and its degrees of freedom are 0 if that does not count
    towards the loss. The unit with the lowest ``order`` goes first."""

    order: tuple[int, float]
    unit: Unit
    chi_square: float
    freedom: float


@dataclass(frozen=True)
class Pruner:
    """Backward elimination. Dropping a feature that ``passed`` the screen counts towards the loss.
    Dropping any other does not, unless it adds to the rest with a p-value of at most ``level``.
    Those that must be ``kept`` are dropped last."""

    regression: Regression
    redundancy: Redundancy
    passed: set[int]
    level: float
    kept: set[int]
    settings: RuleSettings

    def _own_shares(self, units: list[Unit], left: list[int]) -> list[float]:
        """For each unit, the share of its marginal effect that its nearest other feature does not
        explain. A group counts one for each of its columns."""
        explained = dict(zip(left, self.redundancy.nearest(left, left)[1]))
        return [1 - float(explained[unit[0]]) if len(unit) == 1 else len(unit) for unit in units]

    def _costs(self, solution: Solution, among: list[Unit], left: list[int]) -> list[_Cost]:
        """What dropping each of these units would cost, while the columns ``left`` are in."""
        outputs = self.regression.loss.outputs
        figures = solution.deviances(among), solution.p_values(among), self._own_shares(among, left)
        costs = []
        for unit, rise, p_value, own_share in zip(among, *figures):
            is_copy = own_share <= 1 - self.settings.copy
            was_shown_to_matter = bool(self.passed.intersection(unit)) and not is_copy
            if p_value > self.level and not was_shown_to_matter:
                # These go first, the least significant of them before the others.
                costs.append(_Cost(order=(0, -p_value), unit=unit, chi_square=0.0, freedom=0.0))
                continue
            freedom = outputs * max(own_share, 1 - self.settings.copy)
            costs.append(_Cost((1, rise), unit, max(rise, 0), freedom))
        return costs

    def _weakest(self, solution: Solution, units: list[Unit]) -> _Cost:
        """The next unit to drop."""
        among = [unit for unit in units if self.kept.isdisjoint(unit)] or units
        left = [column for unit in units for column in unit]
        weakest = min(self._costs(solution, among, left), key=lambda cost: cost.order)
        [column, *others] = weakest.unit
        if others or column not in self.passed:
            return weakest
        singles = [unit[0] for unit in among if len(unit) == 1]
        dropped = self.redundancy.weakest_equivalent(column, singles, self.settings.interchangeable)
        return weakest._replace(unit=(dropped,))

    def steps(self, units: list[Unit]) -> Iterator[Step]:
        """Every unit in turn. The loss is infinite for those that must be kept."""
        solution = self.regression.solution()
        left = list(units)
        deviance = freedom = 0.0
        loss = self.regression.loss
        explained = solution.explained + 1e-100
        if loss.is_unbounded:
            explained /= 1 + explained / float(loss.weights.sum())
        while left:
            _, unit, rise, degrees = self._weakest(solution, left)
            deviance = deviance + rise
            freedom = freedom + degrees
            # The variance is that of a noncentral chi-square.
            bound = deviance + self.settings.margin * math.sqrt(2 * freedom + 4 * deviance)
            is_last = len(left) == 1 and bound > 0
            share = bound / explained
            yield Step(unit, math.inf if self.kept.intersection(unit) or is_last else share)
            solution.drop(unit)
            left.remove(unit)
