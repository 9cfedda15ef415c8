"""One column of the schema: learnt at fit, enforced at predict."""

import math
from collections.abc import Hashable
from dataclasses import dataclass, replace
from itertools import accumulate

import numpy as np
import pandas as pd

from rfsrc_py.core.arrays import Floats, Mask
from rfsrc_py.core.errors import InputError, listing
from rfsrc_py.core.labels import from_json, label_index, native, to_json
from rfsrc_py.core.storage import Document
from rfsrc_py.table.encoded import RColumn
from rfsrc_py.table.r_names import level_names
from rfsrc_py.table.values import as_numbers, exact_origin, factorize, kind_of, levels_of


def _order_of(series: pd.Series) -> tuple[Hashable, ...]:
    is_ordered = isinstance(series.dtype, pd.CategoricalDtype) and series.cat.ordered
    return tuple(map(native, series.cat.categories)) if is_ordered else ()


@dataclass(frozen=True)
class Column:
    """How one of the user's columns maps to one of R's."""

    name: Hashable
    r_name: str
    kind: str
    levels: tuple[Hashable, ...] = ()
    r_levels: tuple[str, ...] = ()
    ordered: bool = False
    was_categorical: bool = False
    origin: int = 0
    # Encoded values: the median or commonest level, and what missing values became.
    typical: float = 0.0
    stand_in: float | None = None
    declared: tuple[Hashable, ...] = ()  # an ordered categorical's levels, used or not

    @classmethod
    def learn(
        cls, series: pd.Series, name: Hashable, r_name: str, kind: str | None = None
    ) -> tuple["Column", Floats]:
        """The column's description, and its encoded values with NaN for missing."""
        column = cls(name, r_name, kind or kind_of(series, name))
        if column.kind == "category":
            levels = levels_of(series, name)
            column = replace(column, levels=levels, r_levels=level_names(levels))
            if isinstance(series.dtype, pd.CategoricalDtype):
                ordered = bool(series.cat.ordered)
                declared = _order_of(series)
                column = replace(column, ordered=ordered, was_categorical=True, declared=declared)
            values, _ = column._codes(series)
        else:
            values = as_numbers(series, name, column.kind)
            if origin := exact_origin(series, name, values):
                column = replace(column, origin=origin)
                values = as_numbers(series, name, column.kind, origin)
        return replace(column, typical=column.typical_of(values)), values

    @property
    def first_code(self) -> int:
        """What to add to our values to get R's, which counts a factor's levels from 1."""
        return 1 if self.kind == "category" else 0

    def typical_of(self, values: Floats) -> float:
        present = values[~np.isnan(values)]
        if not len(present):
            return 0.0
        if self.kind == "category":
            return float(np.bincount(present.astype(int)).argmax())
        return float(np.quantile(present, 0.5, method="lower"))

    def with_missing_apart(self, values: Floats) -> "Column":
        """Give missing values one of their own: a last level, or a lowest number."""
        if self.kind == "category":
            names = level_names([*self.levels, None])
            return replace(self, r_levels=names, stand_in=float(len(self.levels)))
        lowest = float(np.nanmin(values, initial=self.typical))
        below = min(lowest - 1, math.nextafter(lowest, -math.inf))
        return replace(self, stand_in=max(below, float(np.finfo(float).min)))

    def filled(self, values: Floats) -> Floats:
        """Missing values as in training, or the typical value if there were none."""
        fill = self.typical if self.stand_in is None else self.stand_in
        return np.where(np.isnan(values), fill, values)

    def missing_in(self, values: Floats) -> Mask:
        """Which encoded values are missing ones, whether or not they have their stand-in."""
        return np.asarray(np.isnan(values) | (values == self.stand_in))

    def for_r(self, values: Floats) -> RColumn:
        levels = self.r_levels if self.kind == "category" else None
        return RColumn(self.r_name, values, levels, self.ordered)

    def level_codes(self, series: pd.Series | None = None) -> dict[Hashable, int]:
        """For new rows, such as these."""
        codes = {level: code for code, level in enumerate(self.levels)}
        return codes | self._codes_by_order(series) if self.ordered else codes

    def _codes_by_order(self, series: pd.Series | None) -> dict[Hashable, int]:
        """Codes for all of an ordered column's levels, those without training rows included.

        A split sends a row left if its level is at most some level that was seen. So an unseen
        level goes with the next one up, or else with the highest. Where the order that was
        declared in training is not known, the new rows' own will do, if it agrees.
        """
        order = self.declared or (() if series is None else _order_of(series))
        seen = set(self.levels)
        if not seen or tuple(level for level in order if level in seen) != self.levels:
            return {}
        below = accumulate((level in seen for level in order), initial=0)
        return {level: min(count, len(seen) - 1) for level, count in zip(order, below)}

    def _codes(self, series: pd.Series, by_order: bool = False) -> tuple[Floats, list[Hashable]]:
        """Level codes, -1 for an unknown value; and the unknown values."""
        try:
            codes, found = factorize(series)
        except TypeError:
            raise InputError(
                f"Column {self.name!r} holds lists or other values that are not labels."
            ) from None
        code_of = {level: code for code, level in enumerate(self.levels)}
        code_of = self.level_codes(series) if by_order else code_of
        table = np.array([code_of.get(value, -1) for value in found] + [np.nan])
        return table[codes], [value for value in found if value not in code_of]

    def encode(self, series: pd.Series, by_order: bool = False) -> tuple[Floats, list[Hashable]]:
        """New values in the training encoding, and any categories unseen in training,
        which are coded -1. With ``by_order``, those that have a place in an order take it."""
        is_plain = isinstance(series.dtype, np.dtype) and series.dtype.kind in "biuf"
        if is_plain and self.kind == "number" and not self.origin:  # the quick, common case
            if not np.isinf(numbers := series.to_numpy(float)).any():
                return numbers, []
        if pd.isna(series.array).all():
            return np.full(len(series), np.nan), []
        if self.kind == "category":
            codes, unseen = self._codes(series, by_order)
            was_text = any(isinstance(level, str) for level in self.levels)
            is_text = any(isinstance(value, str) for value in unseen)
            if was_text != is_text and not np.any(codes >= 0):
                raise InputError(
                    f"Column {self.name!r} had the categories {listing(self.levels, 3)} "
                    f"in training, but now holds {listing(unseen, 3)}. Give it the "
                    "type it had then."
                )
            return codes, unseen
        if isinstance(series.dtype, pd.CategoricalDtype):
            series = series.astype(object)
        kind = kind_of(series, self.name)
        if kind != self.kind:
            raise InputError(
                f"Column {self.name!r} held {self.kind} values in training, but now "
                f"holds {kind} values such as {native(series.dropna().iloc[0])!r}. "
                "Give it the type it had then."
            )
        return as_numbers(series, self.name, kind, self.origin), []

    def labels(self, codes: Floats, index: pd.Index, levels: pd.Index | None = None) -> pd.Series:
        """Level codes from 0 as the user's labels. NaN, or a code beyond them, is missing.
        ``levels`` saves making them into an index anew."""
        positions = np.where(codes < len(self.levels), codes, -1).astype(int)
        levels = label_index(self.levels) if levels is None else levels
        if self.was_categorical:
            values = pd.Categorical.from_codes(positions, levels, self.ordered)
            return pd.Series(values, index, name=self.name)
        if positions.min(initial=0) >= 0:
            return pd.Series(levels.take(positions), index, name=self.name)
        with_missing = pd.Series(levels)
        if levels.dtype.kind in "biu":  # these have no missing value of their own
            with_missing = with_missing.convert_dtypes()
        return with_missing.reindex(positions).set_axis(index).rename(self.name)

    def decoded(self, values: Floats, index: pd.Index) -> pd.Series:
        """Encoded values in the user's terms. A zoned time comes back in UTC."""
        if self.kind == "category":
            return self.labels(values, index)
        numbers = pd.Series(values, index, name=self.name).mask(values == self.stand_in)
        if self.origin:
            exact = [None if pd.isna(n) else round(n) + self.origin for n in numbers]
            return pd.Series(exact, index, object, self.name)
        if self.kind == "number":
            return numbers
        microseconds = (
            (numbers * 1e6).round().astype("Int64").to_numpy(np.int64, na_value=pd.NaT.value)
        )
        if self.kind == "duration":
            return pd.Series(microseconds.view("m8[us]"), index, name=self.name)
        moments = pd.Series(microseconds.view("M8[us]"), index, name=self.name)
        if self.kind == "time":
            return moments.dt.time
        return moments if self.kind == "datetime" else moments.dt.tz_localize("UTC")

    def to_json(self, pickled: bool = True) -> Document:
        return {key: to_json(value, pickled) for key, value in vars(self).items()}

    @classmethod
    def from_json(cls, saved: Document, pickled: bool = True) -> "Column":
        return cls(**{key: from_json(value, pickled) for key, value in saved.items()})
