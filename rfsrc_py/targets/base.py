"""What every kind of target answers. Scoring imports this, so it needs only NumPy and pandas."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import ClassVar, Literal, NamedTuple, Self

import numpy as np
import pandas as pd

from rfsrc_py.core.arrays import Floats, Ints
from rfsrc_py.core.choices import LossName, SelectionFamily, SplitRule
from rfsrc_py.core.errors import InputError, suggestion
from rfsrc_py.core.labels import code_of
from rfsrc_py.measures.calibration import Line, Predictions, calibration_bins
from rfsrc_py.measures.chance import z_of_a_rate
from rfsrc_py.table.encoded import RTable
from rfsrc_py.table.features.base import Column
from rfsrc_py.table.training import Training

Function = Literal["identity", "log", "logit"]  # from a prediction to a model's margin
Encode = Callable[[pd.DataFrame], Training]


class Words(NamedTuple):
    """How text and figures speak of a kind of target. A name or a label takes the place of {}."""

    kind: str  # which ``family`` also takes
    prediction: str  # the name of the column of predictions
    scale: str  # of the features' contributions
    response: str  # the axis of a feature's effect
    calibration: tuple[str, str, str]  # the axes of that figure, and its title
    rate: str  # what drifts over time
    mean: str = "mean of {!r}"  # the same, in an evaluation
    stratum: str = "the rows with its outcome"
    positive: str = "positive class"
    about_the_positive: str = "The positive class is {}."
    cases: str = "rows"  # that a score's precision rests on


@dataclass(frozen=True)
class Target(ABC):
    """A target, and what was decided about it in training. It holds no rows.

    The fields after the name are each for one kind, and have their defaults in the others.
    """

    family: ClassVar[SelectionFamily]  # R's name for the kind
    words: ClassVar[Words]
    split_rules: ClassVar[tuple[SplitRule, ...]]  # of a ranking forest; the first is the default
    nodesize: ClassVar[int]  # its default
    score_names: ClassVar[tuple[str, ...]]
    lowest_score: ClassVar[float] = 0.0
    has_a_rate: ClassVar[bool] = True  # the mean outcome is a share of the rows
    predicts_the_rate: ClassVar[bool] = False  # and so is the mean prediction
    usual_link: ClassVar[Function]
    # Names among ``LOSS_TYPES``, which needs SciPy: the model's, and the one that chooses features.
    default_loss: ClassVar[str]
    selection_loss: ClassVar[str]

    name: Hashable
    levels: tuple[Hashable, ...] = ()  # the classes
    positive: int | None = None  # of two classes, the code of the one that is flagged
    is_against_the_rest: bool = False  # the first of two classes stands for all but the second
    loss: LossName | None = None  # of a quantity's model
    unit: float = 1.0  # that a quantity was divided by before R saw it
    cause: Hashable | None = None  # of survival's event, if the other causes count as censored

    @classmethod
    def of(cls, column: Column) -> "Target":
        """With nothing decided yet."""
        return cls(column.name)

    @classmethod
    @abstractmethod
    def learn(
        cls, frame: pd.DataFrame, names: list[Hashable], encode: Encode, positive: Hashable | None
    ) -> tuple[Training, "Target"]:
        """Encode the table with these columns as a target of this kind."""

    def with_loss(self, loss: LossName | None, values: Floats) -> Self:
        """The one that was given, or else the one that suits these encoded values."""
        if loss is not None:
            raise InputError(f"loss is for a quantity, and the target {self.name!r} is not one.")
        return self

    def note_on_the_guess(self, values: pd.Series) -> str | None:
        """Whole numbers that repeat could be classes or a quantity, so say which was taken."""
        return None

    def with_default_positive(self, rarest: int) -> Self:
        return self

    def only(self, table: RTable) -> tuple[RTable, "Target"]:
        """For some of the rows, which may lack a class."""
        return table, self

    @property
    def positive_label(self) -> Hashable | None:
        """The positive class, or the cause of interest."""
        return self.cause if self.positive is None else self.levels[self.positive]

    @property
    def outputs(self) -> list[int]:
        """The columns of a model's predictions that are scored."""
        return list(range(len(self.levels) or 1)) if self.positive is None else [self.positive]

    @property
    def output_labels(self) -> list[Hashable]:
        return [self.levels[k] for k in self.outputs] if self.levels else [self.name]

    # The training rows.

    @abstractmethod
    def strata(self, table: RTable) -> Ints:
        """The kinds of row that a sample must each have enough of, as codes from 0."""

    @abstractmethod
    def stratum_name(self, stratum: int) -> str:
        """Words for its rows. Without classes, only the second stratum has any."""

    @abstractmethod
    def as_numbers(self, table: RTable) -> Floats:
        """The target as columns of numbers, with no long tails."""

    def share_explained(self, shares: Floats) -> float:
        """Of the whole target, from that of each column of ``as_numbers``."""
        return float(shares.mean())

    def can_be_learnt(self, values: Floats) -> bool:
        """From rows with these values in the target's last column."""
        return len(np.unique(values)) > 1

    def is_sorted(self, values: Floats) -> bool:
        steps = np.diff(values)
        return bool(np.all(steps >= 0) or np.all(steps <= 0))

    def bounds(self, values: Floats) -> list[float] | None:
        """That a model of rows with these values keeps its predictions within."""
        return None

    def means(self, values: Floats, shares: Floats) -> list[float] | None:
        """What new rows should average, if these have such shares of the weight."""
        return None

    # Predictions, of those rows or of new ones.

    def truth(self, outcomes: Floats) -> Floats:
        """What predictions are scored against, from rows by the target's encoded columns."""
        return outcomes

    @abstractmethod
    def scores(self, truth: Floats, predicted: Floats, weights: Floats) -> Floats:
        """In the order of ``score_names``. The weights may have a leading axis."""

    @abstractmethod
    def cases(self, truth: Floats) -> list[Floats]:
        """For each kind of row that the scores need, 1 in those rows."""

    @abstractmethod
    def influences(self, rows: Predictions) -> list[Floats]:
        """Numbers of zero or more, which are large in the rows that move the measures most."""

    @abstractmethod
    def line(self, rows: Predictions, output: int) -> Line:
        """The regression that gives the calibration's slope and intercept."""

    def bins(self, rows: Predictions, output: int, cases: float) -> pd.DataFrame:
        """Predicted against observed. For a rate, each bin expects as many cases."""
        observed = rows.observed[:, output]
        expected = rows.expected[:, output]
        sizes = rows.weights * expected if self.has_a_rate else rows.weights
        order = rows.predicted[:, output]
        return calibration_bins(observed, expected, rows.weights, order, sizes, cases)

    def scale(self, rows: Predictions, output: int) -> float:
        """What a change in the mean outcome is large or small beside."""
        return float(np.average(rows.expected[:, output], weights=rows.weights))

    def departure(
        self, rows: Predictions, seen: float, expected: float, size: float, spread: float
    ) -> float:
        """By how many standard errors the mean of an output is off the expected one, in a sample of
        this effective size. ``spread`` is the outcome's in training."""
        return z_of_a_rate(seen, expected, size, is_bounded=self.predicts_the_rate)

    def at_the_rates(self, truth: Floats, weights: Floats, means: Sequence[float]) -> Floats:
        """Weights that give the classes these shares. They may have a leading axis."""
        return weights

    def by_chance(self, means: Sequence[float]) -> Floats:
        """The scores of predictions that know nothing."""
        return np.array([0.5])


def place_of(positive: Hashable, labels: Sequence[Hashable], name: Hashable) -> int:
    """The command line has only text, so "1" finds 1, and "true" finds True."""
    if not isinstance(positive, Hashable):
        raise InputError(f"positive must be one value of {name!r}, not {positive!r}.")
    same = [k for k, label in enumerate(labels) if label == positive]
    alike = same or [k for k, label in enumerate(labels) if code_of(label) == code_of(positive)]
    if len(alike) != 1:
        raise InputError(
            f"positive is {positive!r}, which is not a value of {name!r}. "
            f"{suggestion(positive, labels)}"
        )
    return alike[0]
