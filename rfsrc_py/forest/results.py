"""R's per-row results as pandas objects, with the user's index, names and labels."""

from collections.abc import Hashable
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rfsrc_py.bridge.session import RObject, call
from rfsrc_py.core.labels import label_index
from rfsrc_py.core.text import NOT_MATH
from rfsrc_py.table.schema import Schema


def outcome_columns(schema: Schema, overall: bool) -> pd.Index:
    """Labels for R's columns: classes, led by 'all' if ``overall``; or events."""
    if schema.family == "class":
        levels = schema.targets[0].levels
        total = "(all)" if "all" in levels else "all"
        return label_index([total] * overall + list(levels))
    return pd.Index(schema.targets[1].levels, name="event")


def importance_table(schema: Schema, values: Any, names: list[Hashable]) -> Any:
    """R's importance as a Series, or as a DataFrame by class or by event."""
    features = label_index(names, "feature")
    values = np.asarray(values).reshape(len(names), -1)
    if values.shape[1] == 1:
        return pd.Series(values[:, 0], features, name="importance")
    return pd.DataFrame(values, features, outcome_columns(schema, True))


class RowResults:
    """What a fit and a prediction share. R saw only the ``used`` rows of ``index``;
    the others come back as missing."""

    def __init__(
        self, handle: RObject | None, schema: Schema, index: pd.Index, used: NDArray[np.bool_]
    ) -> None:
        self._handle, self._schema, self._index, self._used = (handle, schema, index, used)

    def _field(self, *path: str) -> Any:
        return call("field", object=self._handle, path=path) if self._handle else None

    def _spread(self, values: Any, width: int = 1) -> NDArray[np.float64]:
        """R's rows as a matrix with a row for each of the user's."""
        if values is not None:
            values = np.asarray(values, dtype=float).reshape(self._used.sum(), -1, order="F")
        full = np.full((len(self._index), width if values is None else values.shape[1]), np.nan)
        if values is not None:
            full[self._used] = values
        return full

    def _predictions(self, field: str) -> Any:
        target = self._schema.targets[0]
        values = self._spread(self._field(field), max(len(target.levels), 1))
        if values.shape[1] == 1:
            return pd.Series(values[:, 0], self._index, name=field.replace(".", "_"))
        columns = outcome_columns(self._schema, False)
        return pd.DataFrame(values, self._index, columns)

    def _labels(self, codes: NDArray[np.float64]) -> pd.Series:
        """R's 1-based class codes in the user's type; nullable if some are missing."""
        target = self._schema.targets[0]
        levels = pd.Series(label_index(target.levels))
        if np.isnan(codes).any() and levels.dtype.kind in "biu":
            levels = levels.convert_dtypes()
        if target.was_categorical:
            dtype = pd.CategoricalDtype(label_index(target.levels), target.ordered)
            levels = pd.Series(pd.Categorical.from_codes(range(len(levels)), dtype=dtype))
        taken = levels.reindex(np.nan_to_num(codes).astype(int) - 1)
        return taken.set_axis(self._index).rename(target.name)

    def _classes(self, field: str, votes: Any) -> pd.Series | None:
        if self._schema.family != "class":
            return None
        # Under RFQ, R calls a row that has no probability the majority class.
        codes = self._spread(self._field(field))[:, 0]
        return self._labels(np.where(votes.iloc[:, 0].isna(), np.nan, codes))

    def _curves(self, field: str) -> pd.DataFrame | None:
        values = self._field(field)
        if values is None:
            return None
        columns = pd.Index(self.time_interest, name="time")
        if values.ndim == 3:
            events = outcome_columns(self._schema, False)
            columns = pd.MultiIndex.from_product([events, columns])
        return pd.DataFrame(self._spread(values), self._index, columns)

    def __len__(self) -> int:
        return len(self._index)

    @cached_property
    def predicted(self) -> Any:
        """Class probabilities (a DataFrame), values, or mortality for survival."""
        return self._predictions("predicted")

    @cached_property
    def class_(self) -> pd.Series | None:
        """R's ``class``: the predicted labels. None unless the target has classes."""
        return self._classes("class", self.predicted)

    @property
    def time_interest(self) -> NDArray[np.float64] | None:
        """The times at which survival curves are given. None for other forests."""
        times: NDArray[np.float64] | None = self._field("time.interest")
        return times

    @property
    def survival(self) -> pd.DataFrame | None:
        """Rows by times: the survival function. None for other forests."""
        return self._curves("survival")

    @property
    def chf(self) -> pd.DataFrame | None:
        """Rows by times: the cumulative hazard, by event for competing risks."""
        return self._curves("chf")

    @property
    def cif(self) -> pd.DataFrame | None:
        """Rows by events and times: the cumulative incidence of competing risks."""
        return self._curves("cif")

    def _observed(self, values: Any) -> Any:
        """The true outcomes, from a matrix in R's encoding with all the user's rows."""
        names = [column.name for column in self._schema.targets]
        if self._schema.family == "class":
            return self._labels(values[:, 0])
        frame = pd.DataFrame(values, self._index, label_index(names))
        return frame if len(names) > 1 else frame.iloc[:, 0]

    def _error(self, handle: RObject | None) -> Any:
        """The last row of R's ``err.rate``: the error of the whole forest."""
        errors = call("field", object=handle, path=["err.rate"]) if handle else None
        if errors is None:
            return None
        last = np.atleast_1d(errors[-1])
        if len(last) == 1:
            return float(last[0])
        return pd.Series(last, outcome_columns(self._schema, True), name="err_rate")


class Prediction(RowResults):
    """The result of :meth:`Forest.predict`, with one row for each row that went in."""

    _truth: NDArray[np.float64] | None = None
    _scored: RObject | None = None
    _class_counts: list[int]  # in training
    _is_rfq: bool

    @property
    def yvar(self) -> Any:
        """The true outcomes, if the new rows had them; else None."""
        return None if self._truth is None else self._observed(self._truth)

    @property
    def err_rate(self) -> Any:
        """The error on the rows with a known outcome; None if there are none."""
        return self._error(self._scored)

    def _table(self) -> pd.DataFrame:
        table = pd.DataFrame(self.predicted)
        if self.class_ is not None:
            table = pd.concat([table, self.class_.rename("class_")], axis=1)
        return table

    def __repr__(self) -> str:
        return repr(self._table())

    def _repr_html_(self) -> str:
        return str(self._table().to_html(max_rows=20, classes=NOT_MATH))

    def __reduce__(self) -> Any:
        raise TypeError("A Prediction cannot be pickled; its pandas attributes can.")
