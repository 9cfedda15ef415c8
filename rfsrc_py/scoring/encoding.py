"""New rows, as a service or a spreadsheet hands them over, in a model's encoding."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from rfsrc_py.core.arrays import Floats
from rfsrc_py.core.errors import InputError, suggestion
from rfsrc_py.table.features.base import Column
from rfsrc_py.table.features.number import Number
from rfsrc_py.table.schema import noting_unseen

Record: TypeAlias = Mapping[Any, Any] | pd.Series  # one row


def as_records(rows: object) -> Sequence[Record] | None:
    """The rows one by one, if they came as a dict of single values or as a list of dicts."""
    if isinstance(rows, pd.Series):
        return [rows]
    if isinstance(rows, Mapping):
        return None if any(map(pd.api.types.is_list_like, rows.values())) else [rows]
    is_list = isinstance(rows, list | tuple) and all(isinstance(row, Mapping) for row in rows)
    return rows if is_list else None  # type: ignore[return-value]


def values_in(records: Sequence[Record], name: Hashable) -> list[Any]:
    for number, record in enumerate(records):
        if name not in record:
            raise InputError(
                f"Row {number} has no {name!r}. Give None for a missing value. "
                f"{suggestion(name, list(record.keys()))}"
            )
    return [record[name] for record in records]


class Encoder:
    """For one predictor. ``points`` are the values at which the trees split it."""

    def __init__(self, column: Column, points: Floats, averaged: bool) -> None:
        self.column = column
        # The stand-in for missing values is no training value, though it may round to the lowest.
        self._points = points[points != column.stand_in]
        self._averaged = averaged
        self._is_plain_number = isinstance(column, Number) and not column.origin

    def _from_single_precision(self, values: Floats, kind: type[np.floating[Any]]) -> Floats:
        """R splits exactly at a training value. So a value that is one of those in its own
        precision becomes that one, where rounding would have put it on either side."""
        if not len(self._points):
            return values
        with np.errstate(over="ignore"):
            rounded = self._points.astype(kind)
        nearest = np.minimum(np.searchsorted(rounded, values), len(rounded) - 1)
        return np.where(rounded[nearest] == values, self._points[nearest], values)

    def of_series(self, series: pd.Series) -> Floats:
        """With NaN for missing values."""
        values = noting_unseen(self.column, *self.column.encode_as_written(series), self._averaged)
        size = getattr(series.dtype, "itemsize", 8)
        if self._is_plain_number and series.dtype.kind == "f" and size < 8:
            return self._from_single_precision(values, np.float32 if size == 4 else np.float16)
        return values

    def of_values(self, values: list[Any]) -> Floats:
        """The same for a list."""
        if (encoded := self.column.encode_quickly(values)) is None:
            return self.of_series(pd.Series(values, dtype=object))
        if self._is_plain_number and np.float32 in map(type, values):
            snapped = self._from_single_precision(encoded, np.float32)
            return np.where([type(value) is np.float32 for value in values], snapped, encoded)
        return encoded
