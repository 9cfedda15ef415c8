"""New rows, as a service or a spreadsheet hands them over, in a model's encoding."""

import contextlib
import math
import re
from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from functools import cached_property
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from rfsrc_py.core.arrays import Floats
from rfsrc_py.core.errors import InputError, suggestion
from rfsrc_py.core.labels import code_of
from rfsrc_py.table.columns import Column
from rfsrc_py.table.schema import encode_predictor
from rfsrc_py.table.spelling import Spelling
from rfsrc_py.table.values import factorize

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

    def __init__(self, column: Column, points: Floats, spelling: Spelling, averaged: bool) -> None:
        self.column = column
        # The stand-in for missing values is no training value, though it may round to the lowest.
        self._points = points[points != column.stand_in]
        self._averaged = averaged
        self.missing_texts = spelling.na_values
        self.missing_numbers = spelling.na_numbers if column.kind == "number" else []
        self._is_plain_number = column.kind == "number" and not column.origin

    @cached_property
    def codes(self) -> dict[Hashable, int]:
        """Of the levels, and of an ordered column's that had no training row."""
        return self.column.level_codes()

    @cached_property
    def levels_by_code(self) -> dict[Hashable, Hashable]:
        """The levels that no other level shares a ``code_of`` with."""
        sharing = defaultdict(list)
        for level in self.codes:
            sharing[code_of(level)].append(level)
        return {code: levels[0] for code, levels in sharing.items() if len(levels) == 1}

    def _level(self, value: Hashable) -> Hashable:
        if value in self.codes:
            return value
        if value in self.missing_texts or code_of(value) in map(code_of, self.missing_texts):
            return None
        # An unknown value stays unknown whatever its type, and whatever the other rows hold.
        is_text = any(isinstance(level, str) for level in self.column.levels)
        return self.levels_by_code.get(code_of(value), str(value) if is_text else value)

    def _parsed(self, value: Any) -> Any:
        """Dates come as text in JSON, and numbers in a web form. Text is parsed if it is
        unambiguous."""
        if not isinstance(value, str):
            return value
        if not value.strip() or value in self.missing_texts:
            return None
        with contextlib.suppress(ValueError):
            if self.column.kind == "number" and not re.fullmatch(r"-?[1-9]\d?\d?\.\d{3}", value):
                return int(value) if self.column.origin else float(value)
            if "datetime" in self.column.kind and re.match(r"\d{4}-\d\d-\d\d", value):
                moment = pd.Timestamp(value)
                moment = moment.tz_convert(None) if moment.tzinfo else moment
                return moment.tz_localize("UTC") if "zoned" in self.column.kind else moment
        return value

    def _respelt(self, series: pd.Series) -> pd.Series:
        """The column with each value as training spelt it, such as a date for ISO text."""
        is_category = self.column.kind == "category"
        if not is_category and series.dtype.kind != "O" or isinstance(series.dtype, pd.PeriodDtype):
            return series
        try:
            places, distinct = factorize(series)
        except TypeError:  # lists, which encoding names
            return series
        meant = list(map(self._level if is_category else self._parsed, distinct))
        if all(a is b for a, b in zip(meant, distinct)) or is_category and self._is_ordered(series):
            return series
        return pd.Series(np.array([*meant, None], dtype=object)[places], series.index, object)

    def _is_ordered(self, series: pd.Series) -> bool:
        """Whether its own order can place the levels that training did not have."""
        is_ordered = isinstance(series.dtype, pd.CategoricalDtype) and series.cat.ordered
        return bool(is_ordered and self.column.ordered)

    def _from_single_precision(self, values: Floats, kind: type[np.floating[Any]]) -> Floats:
        """R splits exactly at a training value. So a value that is one of those in its own
        precision becomes that one, where rounding would have put it on either side."""
        if not len(self._points):
            return values
        with np.errstate(over="ignore"):
            rounded = self._points.astype(kind)
        nearest = np.minimum(np.searchsorted(rounded, values), len(rounded) - 1)
        return np.where(rounded[nearest] == values, self._points[nearest], values)

    def _without_missing_numbers(self, values: Floats) -> Floats:
        return (
            np.where(np.isin(values, self.missing_numbers), np.nan, values)
            if self.missing_numbers
            else values
        )

    def of_series(self, series: pd.Series) -> Floats:
        """With NaN for missing values."""
        encoded = encode_predictor(self.column, self._respelt(series), self._averaged)
        values = self._without_missing_numbers(encoded)
        size = getattr(series.dtype, "itemsize", 8)
        if self._is_plain_number and series.dtype.kind == "f" and size < 8:
            return self._from_single_precision(values, np.float32 if size == 4 else np.float16)
        return values

    def of_values(self, values: list[Any]) -> Floats:
        """The same for a list, and for the usual values without the cost of pandas."""
        types = set(map(type, values))
        with contextlib.suppress(KeyError, TypeError, OverflowError):
            if self.column.kind == "category":
                return np.array([math.nan if v is None else self.codes[v] for v in values], float)
            if self._is_plain_number and all(t is type(None) or issubclass(t, Real) for t in types):
                numbers = self._without_missing_numbers(np.array(values, float))
                if np.float32 in types:
                    snapped = self._from_single_precision(numbers, np.float32)
                    numbers = np.where([type(v) is np.float32 for v in values], snapped, numbers)
                if not np.isinf(numbers).any():
                    return numbers
        return self.of_series(pd.Series(values, dtype=object))
