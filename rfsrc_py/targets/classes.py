"""Two classes, and several."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Self

import numpy as np
import pandas as pd

from rfsrc_py.core.arrays import Floats, Ints
from rfsrc_py.measures import metrics
from rfsrc_py.measures.calibration import Line, Predictions
from rfsrc_py.table.encoded import RColumn, RTable
from rfsrc_py.table.features.base import Column
from rfsrc_py.table.frames import column_of
from rfsrc_py.table.r_names import level_names
from rfsrc_py.table.target_columns import is_discrete
from rfsrc_py.table.training import Training
from rfsrc_py.table.values import kind_of
from rfsrc_py.targets.base import Encode, Target, Words, place_of


class Classes(Target):
    """What the two kinds share."""

    family = "class"
    words = Words(
        kind="classification",
        prediction="predicted",
        scale="log odds",
        response="Probability of {}",
        calibration=("Predicted probability", "Observed rate", "Do the probabilities hold?"),
        rate="The rate of {!r}",
        mean="rate of class {!r}",
        stratum="its class",
        cases="rows of the rarer class",
    )
    split_rules = "gini", "auc", "entropy"
    nodesize = 1
    score_names = "roc_auc", "pr_auc"
    predicts_the_rate = True
    usual_link = "logit"
    selection_loss = "logistic"

    @classmethod
    def of(cls, column: Column) -> Target:
        return _with_levels(column.name, column.levels)

    @classmethod
    def learn(
        cls, frame: pd.DataFrame, names: list[Hashable], encode: Encode, positive: Hashable | None
    ) -> tuple[Training, Target]:
        [name] = names
        values = column_of(frame, name)
        if not is_discrete(values, name) and values.nunique() <= len(frame) / 2:
            frame = frame.astype({name: "category"})  # however many numbers it holds
        training = encode(frame)
        target = cls.of(training.schema.targets[0])
        if positive is None:
            return training, target
        code = place_of(positive, target.levels, target.name)
        if len(target.levels) == 2:
            return training, replace(target, positive=code)
        training = _against_the_rest(training, code)
        target = cls.of(training.schema.targets[0])
        return training, replace(target, positive=1, is_against_the_rest=True)

    def note_on_the_guess(self, values: pd.Series) -> str | None:
        if kind_of(values, self.name) != "number" or (count := values.nunique()) <= 2:
            return None
        return (
            f"The {count:,} numbers in {self.name!r} were taken as classes. For a quantity, use "
            "family='regr'."
        )

    def only(self, table: RTable) -> tuple[RTable, Target]:
        [column] = table.targets
        present, codes = np.unique(table.classes, return_inverse=True)
        if len(present) == len(self.levels):
            return table, self
        column = RColumn(column.name, codes * 1.0, tuple((column.levels or ())[k] for k in present))
        levels = tuple(self.levels[k] for k in present)
        return replace(table, targets=(column,)), _with_levels(self.name, levels)

    def strata(self, table: RTable) -> Ints:
        return table.classes

    def stratum_name(self, stratum: int) -> str:
        return f"rows of class {self.levels[stratum]!r}"

    def as_numbers(self, table: RTable) -> Floats:
        scored = np.unique(table.classes if self.positive is None else self.positive)
        return np.asarray(table.classes[:, None] == scored, float)

    def is_sorted(self, values: Floats) -> bool:
        """In any order of the classes."""
        return bool(np.count_nonzero(np.diff(values)) < len(np.unique(values)))

    def means(self, values: Floats, shares: Floats) -> list[float]:
        return list(map(float, np.bincount(values.astype(np.intp), shares, len(self.levels))))

    def truth(self, outcomes: Floats) -> Floats:
        return np.asarray(outcomes == self.outputs, float)

    def scores(self, truth: Floats, predicted: Floats, weights: Floats) -> Floats:
        return metrics.mean_curve_areas(truth > 0, predicted, weights)

    def influences(self, rows: Predictions) -> list[Floats]:
        return [*self.cases(rows.truth), *rows.predicted.T]

    def line(self, rows: Predictions, output: int) -> Line:
        chance = rows.predicted[:, output]
        # A forest's votes can be unanimous. Those count as half as far from it as the nearest are.
        is_certain = (chance == 0) | (chance == 1)
        least = np.minimum(chance, 1 - chance)[~is_certain].min(initial=0.5) / 2
        log_odds = np.log(np.maximum(chance, least) / np.maximum(1 - chance, least))
        return Line("logit", rows.observed[:, output], log_odds)

    def bins(self, rows: Predictions, output: int, cases: float) -> pd.DataFrame:
        return super().bins(rows, output, int(rows.observed[:, output].sum()))

    def scale(self, rows: Predictions, output: int) -> float:
        rate = super().scale(rows, output)
        return min(rate, 1 - rate)

    def at_the_rates(self, truth: Floats, weights: Floats, means: Sequence[float]) -> Floats:
        members = np.column_stack([truth, 1 - truth.sum(axis=1)])
        shares = np.array(means)[self.outputs]
        totals = weights @ members
        factors = np.append(shares, 1 - shares.sum()) / np.where(totals > 0, totals, 1)
        return np.asarray(weights * (factors @ members.T))

    def by_chance(self, means: Sequence[float]) -> Floats:
        return np.array([0.5, np.array(means)[self.outputs].mean()])


class Binary(Classes):
    """The positive class is the one output."""

    default_loss = "logistic"

    def with_default_positive(self, rarest: int) -> Self:
        return replace(self, positive=rarest) if self.positive is None else self

    def cases(self, truth: Floats) -> list[Floats]:
        return [truth[:, 0], 1 - truth[:, 0]]


class Multiclass(Classes):
    """Each class is an output, and is scored against the rest."""

    default_loss = "multinomial"

    def cases(self, truth: Floats) -> list[Floats]:
        return list(truth.T)


def _with_levels(name: Hashable, levels: tuple[Hashable, ...]) -> Classes:
    return Binary(name, levels) if len(levels) == 2 else Multiclass(name, levels)


def _against_the_rest(training: Training, code: int) -> Training:
    """The table with this class second, and all the others as one."""
    [column] = training.schema.targets
    label = column.levels[code]
    rest = column.levels[:code] + column.levels[code + 1 :]
    levels = (f"not {label}", label)
    values = (training.table.classes == code) * 1.0
    column = replace(column, levels=levels, r_levels=level_names(levels), ordered=False)
    column = replace(column, typical=column.typical_of(values), declared=(), merged=rest)
    schema = replace(training.schema, targets=(column,))
    table = replace(training.table, targets=(column.for_r(values),))
    return replace(training, schema=schema, table=table)
