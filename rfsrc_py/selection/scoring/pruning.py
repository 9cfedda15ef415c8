"""Dropping the features that add least, until the next would cost more than is allowed."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rfsrc_py.core.arrays import Floats
from rfsrc_py.selection.scoring.ledger import Ledger
from rfsrc_py.selection.scoring.likeness import Likeness
from rfsrc_py.selection.scoring.model import Fit, Model

# The model is fitted again once this share of its features has gone.
_SHARE_BETWEEN_FITS = 0.4
# A call is close while the loss so far is within these multiples of the allowance.
_CLOSE_FROM, _CLOSE_TO = 0.6, 1.6
_EFFORT_WHEN_CLOSE = 2  # times the usual number of trees


class Step(NamedTuple):
    """One feature dropped, and the loss in each score from all that have gone by then."""

    column: int
    loss: Floats


@dataclass(frozen=True)
class Pruned:
    """The models of ever fewer features, and the features that could as well have gone the
    other way."""

    fits: list[Fit]
    close: list[int]


@dataclass(frozen=True)
class Pruner:
    """``allowance`` is the loss that each score may take. ``protected`` features stay, and
    between ``least`` and ``most`` features are left."""

    model: Model
    likeness: Likeness
    allowance: Floats
    protected: set[int]
    least: int
    most: int

    def _steps(self, fit: Fit, loss: Floats) -> Iterator[Step]:
        """The order in which this model would give up its features."""
        ledger = Ledger(self.model.outcome, fit)
        while len(ledger.columns) > self.least and (
            candidates := [column for column in ledger.columns if column not in self.protected]
        ):
            column = ledger.weakest(candidates, self.likeness)
            before, ledger = ledger, ledger.without(column, self.likeness)
            # A feature that misleads helps only through a negative weight, which no model has.
            if before.worth[before.columns.index(column)] > 0:
                loss = np.maximum(loss + np.nan_to_num(before.scores - ledger.scores), 0)
            yield Step(column, loss)

    def _used(self, step: Step) -> float:
        """The part of the allowance that is gone after this step."""
        return float(np.max(step.loss / (self.allowance + 1e-12)))

    def _plan(self, fit: Fit, loss: Floats) -> tuple[list[Step], list[Step]]:
        """The steps to take before the next fit, and the close ones that come after."""
        size, steps = len(fit.columns), self._steps(fit, loss)
        taken: list[Step] = []
        refused: list[Step] = []
        for step in steps:
            if not refused and (self._used(step) <= 1 or size - len(taken) > self.most):
                taken.append(step)
                if len(taken) >= _SHARE_BETWEEN_FITS * size:
                    break
            elif self._used(step) <= _CLOSE_TO:
                refused.append(step)
            else:
                break
        return taken, refused

    def prune(self, fit: Fit) -> Pruned:
        fits, gone, loss = [fit], list[Step](), np.zeros_like(self.allowance)
        while True:
            taken, refused = self._plan(fits[-1], loss)
            is_close = any(_CLOSE_FROM < self._used(step) <= _CLOSE_TO for step in taken + refused)
            if is_close and fits[-1].repeats < _EFFORT_WHEN_CLOSE * self.model.repeats:
                fits[-1] = self.model.fit(fits[-1].columns, _EFFORT_WHEN_CLOSE)
            elif taken:
                gone, loss = gone + taken, taken[-1].loss
                leaving = {step.column for step in taken}
                fits.append(self.model.fit([c for c in fits[-1].columns if c not in leaving]))
            else:
                close = [s.column for s in gone if _CLOSE_FROM < self._used(s) <= 1]
                return Pruned(fits, close + [step.column for step in refused])
