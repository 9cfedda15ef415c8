"""A continuous target."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Self

import numpy as np
import pandas as pd

from rfsrc_py.core.arrays import Floats, Ints, ranks
from rfsrc_py.core.choices import LossName
from rfsrc_py.core.errors import InputError, counted
from rfsrc_py.measures import metrics
from rfsrc_py.measures.calibration import Line, Predictions
from rfsrc_py.table.encoded import RTable
from rfsrc_py.table.training import Training
from rfsrc_py.table.values import as_numbers, kind_of
from rfsrc_py.targets.base import Encode, Target, Words

FEWEST_OF_A_CODE = 5  # rows with each whole number, for those to pass for classes
_ORDINARY_EXPONENTS = range(-6, 100)  # of two, in the spread of a continuous target
_LARGEST_USUAL_COUNT = 30  # whole numbers with a larger median are amounts, such as dollars
_MANY_ZEROS = 0.01  # as a share of the rows


def usual_loss(values: Floats) -> LossName:
    """The loss that suits a quantity: a log link for counts, and for amounts that crowd at zero."""
    if values.min() < 0:
        return "squared"
    are_whole = np.all(values % 1 == 0)
    if are_whole and values.min() <= 1 and np.median(values[values > 0]) <= _LARGEST_USUAL_COUNT:
        return "poisson"
    shares = values / values.max()  # whose squares cannot overflow
    has_many_zeros = np.mean(values == 0) >= _MANY_ZEROS and shares.mean() > np.median(shares)
    return "tweedie" if has_many_zeros or shares.std() > shares.mean() else "squared"


def _in_ordinary_units(training: Training) -> tuple[Training, float]:
    """R does not split a node whose variance is under 1e-9, and squares can overflow.

    Depths and R² do not depend on the target's units, and a power of two changes no digit.
    """
    [target] = training.table.targets
    _, exponent = np.frexp(target.values.max() / 2 - target.values.min() / 2)
    if exponent in _ORDINARY_EXPONENTS:
        return training, 1.0
    targets = (replace(target, values=np.ldexp(target.values, -exponent)),)
    return replace(training, table=replace(training.table, targets=targets)), 2.0 ** int(exponent)


def _squared_deviations(rows: Predictions) -> Floats:
    observed = rows.observed[:, 0]
    return np.asarray((observed - np.average(observed, weights=rows.weights)) ** 2)


def _spread(rows: Predictions) -> float:
    return metrics.standard_deviation(rows.observed[:, 0], rows.weights)


class Quantity(Target):
    family = "regr"
    words = Words(
        kind="regression",
        prediction="predicted",
        scale="quantity",
        response="{}",
        calibration=("Mean prediction", "Mean outcome", "Do the predictions hold?"),
        rate="The target's mean",
    )
    split_rules = ("mse",)
    nodesize = 5
    score_names = ("r2",)
    lowest_score = -np.inf
    has_a_rate = False
    usual_link = "identity"
    default_loss = "squared"
    selection_loss = "damped squared"

    @classmethod
    def learn(
        cls, frame: pd.DataFrame, names: list[Hashable], encode: Encode, positive: Hashable | None
    ) -> tuple[Training, Target]:
        if positive is not None:
            raise InputError(
                f"positive names a class or a cause, and {names[0]!r} is taken as a quantity."
            )
        training, unit = _in_ordinary_units(encode(frame))
        return training, cls(training.schema.targets[0].name, unit=unit)

    def with_loss(self, loss: LossName | None, values: Floats) -> Self:
        if loss not in (None, "squared") and (negative := int((values < 0).sum())):
            raise InputError(
                f"loss={loss!r} is for values of zero or more, and {self.name!r} is negative in "
                f"{counted(negative, 'row')}. Use loss='squared'."
            )
        return replace(self, loss=loss or usual_loss(self.unit * values))

    def note_on_the_guess(self, values: pd.Series) -> str | None:
        if kind_of(values, self.name) != "number":
            return None
        numbers = np.unique(as_numbers(values.dropna(), self.name, "number"))
        if np.any(numbers % 1) or len(numbers) > len(values) / FEWEST_OF_A_CODE:
            return None
        return (
            f"The {len(numbers):,} numbers in {self.name!r} were taken as a quantity. If they name "
            "classes, use family='class'."
        )

    def strata(self, table: RTable) -> Ints:
        """Where most rows have one value, such as 0, those and the rest."""
        values = table.targets[0].values
        is_unusual = values != np.median(values)
        return np.asarray(is_unusual & (is_unusual.mean() <= 0.5), np.intp)

    def stratum_name(self, stratum: int) -> str:
        return f"rows in which {self.name!r} is not its usual value"

    def as_numbers(self, table: RTable) -> Floats:
        return ranks(table.targets[0].values)[:, None]

    def bounds(self, values: Floats) -> list[float]:
        return [float(values.min()), float(values.max())]

    def means(self, values: Floats, shares: Floats) -> list[float]:
        return [float(shares @ values)]

    def scores(self, truth: Floats, predicted: Floats, weights: Floats) -> Floats:
        return metrics.r_squared(truth[:, 0], predicted[:, 0], weights)[None]

    def cases(self, truth: Floats) -> list[Floats]:
        """Where most rows have one value, only the others are evidence."""
        return [1.0 * (truth[:, 0] != np.median(truth))]

    def influences(self, rows: Predictions) -> list[Floats]:
        return [_squared_deviations(rows), (rows.observed - rows.predicted)[:, 0] ** 2]

    def line(self, rows: Predictions, output: int) -> Line:
        return Line("identity", rows.observed[:, 0], rows.predicted[:, 0])

    def scale(self, rows: Predictions, output: int) -> float:
        if rows.observed.min() < 0:
            return _spread(rows)
        return min(_spread(rows), super().scale(rows, output))

    def departure(
        self, rows: Predictions, seen: float, expected: float, size: float, spread: float
    ) -> float:
        """A few skewed amounts understate their spread, unless they hold an extreme one."""
        return abs(seen - expected) * math.sqrt(size) / (max(_spread(rows), spread) or 1e-300)

    def by_chance(self, means: Sequence[float]) -> Floats:
        return np.zeros(1)
