"""From new rows to their scores, for a table that comes whole or in pieces."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NoReturn, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from rfsrc_py.core.arguments import one_of
from rfsrc_py.core.arrays import Floats, Mask, with_unused_rows
from rfsrc_py.core.choices import NA_ACTIONS_WITHOUT_IMPUTING
from rfsrc_py.core.labels import native
from rfsrc_py.core.storage import PathLike
from rfsrc_py.core.text import html_block
from rfsrc_py.scoring.decisions import class_codes, r_random_bits
from rfsrc_py.scoring.encoding import Record, as_records, values_in
from rfsrc_py.scoring.model import Model
from rfsrc_py.scoring.reference import FlagCounter
from rfsrc_py.table.frames import TableLike, column_of

RowsInMemory: TypeAlias = TableLike | Record | Sequence[Record]
RowsLike: TypeAlias = RowsInMemory | PathLike


@dataclass(frozen=True)
class Scores:
    """The result of :meth:`Scorer.predict`, with one row for each row that went in.

    Attributes
    ----------
    predicted : DataFrame or Series
        A probability for each class, or the predicted values of a regression. For survival it is
        the ``risk``: the row's hazard, as a multiple of a typical row's.
    class_ : Series or None
        The predicted labels. None unless the target has classes.
    survival : DataFrame or None
        Rows by the ``times`` that were asked for: the probability of no event by then.
    """

    predicted: pd.DataFrame | pd.Series
    class_: pd.Series | None
    survival: pd.DataFrame | None = None

    def _table(self) -> pd.DataFrame:
        labels = [] if self.class_ is None else [self.class_.rename("class_")]
        return pd.concat([self.predicted, *labels, self.survival], axis=1)

    def __repr__(self) -> str:
        return repr(self._table())

    def _repr_html_(self) -> str:
        return html_block([self._table().to_html(max_rows=pd.get_option("display.min_rows"))])

    def __len__(self) -> int:
        return len(self.predicted)

    def __iter__(self) -> NoReturn:
        """pandas would otherwise put the whole result in every cell of a column."""
        advice = ".predicted"
        if self.class_ is not None:
            label = native(self.predicted.columns[-1])
            advice = f".predicted[{label!r}] for a class's probability, or .class_ for the labels"
        raise TypeError(f"These scores are not a table or a column. Take {advice}.")

    def __getitem__(self, key: object) -> NoReturn:
        self.__iter__()


def survival_name(time: object) -> str:
    """The name of the column of survival to this time, outside Python."""
    return f"survival({time:.15g})" if isinstance(time, float) else f"survival({time})"


def encoded_columns(model: Model, frame: pd.DataFrame) -> list[Floats]:
    """Each predictor's values, with its missing ones and its new categories still marked."""
    return [e.of_series(column_of(frame, e.column.name, "predictor")) for e in model.encoders]


def encoded_rows(
    model: Model, rows: RowsInMemory, na_action: str | None = None
) -> tuple[list[Floats], Mask, pd.Index]:
    """The predictors in the rows that can be predicted, which those are, and every row's label."""
    schema = model.schema
    policy = one_of("na_action", na_action or schema.na_action, NA_ACTIONS_WITHOUT_IMPUTING)
    if (records := as_records(rows)) is not None:
        index: pd.Index = pd.RangeIndex(len(records))
        encoded = [e.of_values(values_in(records, e.column.name)) for e in model.encoders]
    else:
        frame = schema.named(rows)
        index = frame.index
        encoded = encoded_columns(model, frame)
    encoded, usable = model.with_missing_settled(encoded, policy)
    if not usable.all():
        encoded = [values[usable] for values in encoded]
    return encoded, usable, index


class Scoring:
    """Scores the pieces of one table as if they had come together. Then call ``finish``."""

    def __init__(self, model: Model, times: ArrayLike | None, n_jobs: int | None) -> None:
        self._model = model
        self._hazards = None if times is None else model.hazards(times)
        self._n_jobs = n_jobs
        self._bits = r_random_bits(model.seed)
        self._flag_counter = FlagCounter(model.reference, model.schema.names)

    def of(self, rows: RowsInMemory, na_action: str | None = None) -> Scores:
        model = self._model
        columns, usable, index = encoded_rows(model, rows, na_action)
        found = model.predicted(columns, self._n_jobs)
        predicted = with_unused_rows(found, usable)
        survival = None
        if (hazards := self._hazards) is not None:
            survival = pd.DataFrame(np.exp(-np.outer(predicted, hazards)), index, hazards.index)
        if not model.target.levels:
            name = model.target.words.prediction
            return Scores(pd.Series(predicted[:, 0], index, name=name), None, survival)
        codes = class_codes(found, model.cut, self._bits)
        if model.cut:
            self._flag_counter.add(codes == model.cut.positive, columns)
        target = model.schema.targets[0]
        labels = target.labels(with_unused_rows(codes, usable), index, model.classes)
        return Scores(pd.DataFrame(predicted, index, model.classes.view()), labels)

    def finish(self) -> None:
        """Warns if the table is unlike the training rows."""
        self._flag_counter.check()
