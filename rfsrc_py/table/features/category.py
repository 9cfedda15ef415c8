"""A column of labels."""

import contextlib
import math
import unicodedata
from collections.abc import Hashable, Sequence
from dataclasses import fields, replace
from functools import cached_property
from itertools import accumulate
from typing import Any, Self

import numpy as np
import pandas as pd

from rfsrc_py.core.arrays import Floats, Ints
from rfsrc_py.core.errors import InputError, listing
from rfsrc_py.core.labels import code_of, native
from rfsrc_py.table.encoded import RColumn
from rfsrc_py.table.features.base import Column
from rfsrc_py.table.features.spellings import GAP, UNCLEAR, UNSEEN, Spellings, unless_shared
from rfsrc_py.table.r_names import level_names
from rfsrc_py.table.values import factorize, levels_of


def _order_of(series: pd.Series) -> tuple[Hashable, ...]:
    is_ordered = isinstance(series.dtype, pd.CategoricalDtype) and series.cat.ordered
    return tuple(map(native, series.cat.categories)) if is_ordered else ()


class Category(Column):
    first_code = 1  # R counts a factor's levels from there

    def learnt(self, series: pd.Series) -> tuple[Self, Floats]:
        levels = levels_of(series, self.name)
        column = replace(self, levels=levels, r_levels=level_names(levels))
        if isinstance(series.dtype, pd.CategoricalDtype):
            ordered = bool(series.cat.ordered)
            declared = _order_of(series)
            column = replace(column, ordered=ordered, was_categorical=True, declared=declared)
        values, _ = column._codes(series)
        return replace(column, typical=column.typical_of(values)), values

    def typical_of(self, values: Floats) -> float:
        present = values[~np.isnan(values)]
        return float(np.bincount(present.astype(int)).argmax()) if len(present) else 0.0

    def with_special(self, codes: Sequence[Hashable], values: Floats) -> tuple[Self, Floats]:
        raise InputError(
            f"special names {self.name!r}, which holds categories. Codes are for numbers and "
            "dates, since each level of an unordered category has a risk of its own already."
        )

    def with_missing_apart(self, values: Floats, as_special: bool = False) -> Self:
        """As a last level."""
        names = level_names([*self.levels, None])
        return replace(self, r_levels=names, stand_in=float(len(self.levels)))

    def for_r(self, values: Floats) -> RColumn:
        return RColumn(self.r_name, values, self.r_levels, self.ordered)

    def level_codes(self, series: pd.Series | None = None) -> dict[Hashable, int]:
        """For new rows, such as these."""
        codes = {level: code for code, level in enumerate(self.levels)}
        codes |= dict.fromkeys(self.merged, 0)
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

    def _factorized(self, series: pd.Series) -> tuple[Ints, list[Any]]:
        try:
            return factorize(series)
        except TypeError:
            raise InputError(
                f"Column {self.name!r} holds lists or other values that are not labels."
            ) from None

    def _codes(self, series: pd.Series, by_order: bool = False) -> tuple[Floats, list[Hashable]]:
        """Level codes, ``UNSEEN`` for an unknown value; and the unknown values."""
        codes, found = self._factorized(series)
        known = {level: code for code, level in enumerate(self.levels)}
        known = self.level_codes(series) if by_order else known
        table = np.array([known.get(value, UNSEEN) for value in found] + [np.nan])
        return table[codes], [value for value in found if value not in known]

    def encode(self, series: pd.Series, by_order: bool = False) -> tuple[Floats, list[Hashable]]:
        if pd.isna(series.array).all():
            return np.full(len(series), np.nan), []
        codes, unseen = self._codes(series, by_order)
        is_text = any(isinstance(value, str) for value in unseen)
        if self._has_text != is_text and not np.any(codes >= 0):
            raise InputError(
                f"Column {self.name!r} had the categories {listing(self.levels, 3)} "
                f"in training, but now holds {listing(unseen, 3)}. Give it the "
                "type it had then."
            )
        return codes, unseen

    def encode_quickly(self, values: list[Any]) -> Floats | None:
        with contextlib.suppress(KeyError, TypeError):
            return np.array([math.nan if v is None else self.codes[v] for v in values], float)
        return None

    def decoded(self, values: Floats, index: pd.Index) -> pd.Series:
        return self.labels(values, index)

    @cached_property
    def _has_text(self) -> bool:
        return any(isinstance(level, str) for level in self.levels)

    @cached_property
    def codes(self) -> dict[Hashable, int]:
        """Of the levels, and of an ordered column's that had no training row."""
        return self.level_codes()

    @cached_property
    def spellings(self) -> Spellings:
        return Spellings(self.codes, self.spelling.na_values)

    def _code(self, value: Hashable) -> int:
        return self.codes[value] if value in self.codes else self.spellings.code(value)

    def is_gap(self, text: str) -> bool:
        return self._code(text) == GAP

    def _meaning(self, value: Hashable) -> Hashable:
        if value in self.codes:
            return value
        if (code := self._code(value)) == UNCLEAR:
            raise InputError(
                f"Column {self.name!r} has {value!r}, which could be more than one of its "
                f"categories {listing(self.levels)}. Load that column as text."
            )
        if code == UNSEEN:
            return str(value) if self._has_text else value
        return None if code == GAP else self.levels[code]

    def meanings(self, values: Sequence[Hashable]) -> list[Any]:
        return list(map(self._meaning, values))

    def encode_as_written(self, series: pd.Series) -> tuple[Floats, list[Hashable]]:
        """Where training's order is not known, that of the new rows can place unseen levels."""
        has_an_order = self.ordered and not self.declared and self._codes_by_order(series)
        return self._codes(series if has_an_order else self._respelt(series), by_order=True)


def _folded(label: object) -> Hashable:
    return code_of(unicodedata.normalize("NFKC", str(label)).strip().casefold().rstrip("."))


class Outcome(Category):
    """A target's labels in new rows. People type those in, so case and a closing full stop make no
    difference."""

    @classmethod
    def of(cls, column: Column) -> "Outcome":
        return cls(**{each.name: getattr(column, each.name) for each in fields(column)})

    @cached_property
    def _codes_by_folded(self) -> dict[Hashable, int]:
        return unless_shared(((_folded(k), code) for k, code in self.codes.items()), UNSEEN)

    def _code(self, value: Hashable) -> int:
        if (code := super()._code(value)) not in (UNSEEN, GAP):
            return code
        is_declared_missing = _folded(value) in map(_folded, self.spelling.na_values)
        return self._codes_by_folded.get(_folded(value), GAP if is_declared_missing else code)

    def places(self, series: pd.Series) -> Floats:
        """Each row's class code: NaN if it has none, and ``UNSEEN`` for an unknown label."""
        places, distinct = self._factorized(series)
        codes = np.array([*map(self._code, distinct), GAP])[places]
        return np.where(codes == GAP, np.nan, np.maximum(codes, UNSEEN))
