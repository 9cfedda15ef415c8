"""The values that the user says do not stand for themselves, such as 999 or -7."""

import datetime as dt
from collections.abc import Hashable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from rfsrc_py.core.arrays import Mask
from rfsrc_py.core.labels import code_of
from rfsrc_py.table.features.moment import Moment
from rfsrc_py.table.features.number import Number
from rfsrc_py.table.features.number_text import parse_numbers
from rfsrc_py.table.spelling import Spelling
from rfsrc_py.table.training import Training
from rfsrc_py.table.values import factorize, seconds_of


def spelling_of(na_values: Sequence[Hashable]) -> Spelling:
    """As if a file had been read with these."""
    texts = list(map(str, na_values))
    numbers = [float(number) for number in parse_numbers(texts)["."] if number is not None]
    return Spelling(na_values=texts, na_numbers=numbers)


def _are_declared(series: pd.Series, spelling: Spelling) -> Mask:
    """A column may mix them with values of another kind, as "refused" among numbers."""
    if series.dtype.kind in "biuf":
        gaps = Number("", "", "number", spelling=spelling).recodings
        return np.isin(series.to_numpy(float, na_value=np.nan), list(gaps))
    places, distinct = factorize(series)
    codes = set(map(code_of, [*spelling.na_values, *spelling.na_numbers]))
    moments = Moment("", "", "datetime", spelling=spelling).recodings

    def is_declared(value: Hashable) -> bool:
        return (
            seconds_of(value) in moments if isinstance(value, dt.date) else code_of(value) in codes
        )

    return np.array([*map(is_declared, distinct), False])[places]


def with_gaps(frame: pd.DataFrame, names: Iterable[Hashable], spelling: Spelling) -> pd.DataFrame:
    """The table with these columns empty wherever they have a value that was declared missing."""
    if not spelling.na_values:
        return frame
    frame = frame.copy(deep=False)
    wanted = set(names)
    for i in (i for i, name in enumerate(frame.columns) if name in wanted):
        series = frame.iloc[:, i]
        with suppress(TypeError):  # Lists are no codes, and are refused by name if they are used.
            if (is_gap := _are_declared(series, spelling)).any():
                frame.isetitem(i, _emptied(series, is_gap))
    return frame


def _emptied(series: pd.Series, is_gap: Mask) -> pd.Series:
    if isinstance(series.dtype, pd.CategoricalDtype):
        return series.cat.remove_categories(series[is_gap].unique().tolist())
    if series.dtype.kind in "biu":  # as floats, class 1 would be 1.0, and long numbers rounded
        series = series.convert_dtypes()
    return series.mask(is_gap)


class Codes(NamedTuple):
    missing: Spelling
    special: Mapping[Hashable, Sequence[Hashable]]

    @classmethod
    def of(cls, settings: Mapping[str, Any]) -> "Codes":
        """From the options of ``select``."""
        return cls(spelling_of(settings.get("na_values") or []), settings.get("special") or {})

    def set_apart(self, training: Training) -> Training:
        """The encoded table, with its special codes outside their columns' orders."""
        columns = list(training.schema.predictors)
        encoded = list(training.table.predictors)
        for i, column in enumerate(columns):
            if codes := self.special.get(column.name):
                spelt = column.spelt_by(self.missing)
                columns[i], values = spelt.with_special(codes, encoded[i].values)
                encoded[i] = columns[i].for_r(values)
        return replace(
            training,
            schema=replace(training.schema, predictors=tuple(columns)),
            table=replace(training.table, predictors=tuple(encoded)),
        )
