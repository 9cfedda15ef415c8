"""A column of labels."""

import contextlib
import math
from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace
from decimal import Decimal
from functools import cached_property
from itertools import accumulate
from typing import Any, Self

import numpy as np
import pandas as pd

from rfsrc_py.core.arrays import Floats
from rfsrc_py.core.errors import InputError, listing
from rfsrc_py.core.labels import code_of, native
from rfsrc_py.table.encoded import RColumn
from rfsrc_py.table.features.base import Column
from rfsrc_py.table.r_names import level_names
from rfsrc_py.table.values import factorize, levels_of

MISSING_CODE = -1  # in the tables of spellings


def _order_of(series: pd.Series) -> tuple[Hashable, ...]:
    is_ordered = isinstance(series.dtype, pd.CategoricalDtype) and series.cat.ordered
    return tuple(map(native, series.cat.categories)) if is_ordered else ()


def _respellings(level: object) -> Iterator[str]:
    """As other programs may write a level: 007 as 7 or 7.0, and True as true or 1."""
    code = code_of(level)
    if isinstance(code, Decimal):
        plain = format(code.normalize(), "f")
        yield from [plain] if "." in plain else [plain, f"{plain}.0"]
    elif code in ("true", "false"):
        yield from [str(code), str(code).title(), str(code).upper()]
        yield from [str(int(code == "true"))] if isinstance(level, bool) else []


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

    def with_missing_apart(self, values: Floats) -> Self:
        """As a last level."""
        names = level_names([*self.levels, None])
        return replace(self, r_levels=names, stand_in=float(len(self.levels)))

    def for_r(self, values: Floats) -> RColumn:
        return RColumn(self.r_name, values, self.r_levels, self.ordered)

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
    def _levels_by_code(self) -> dict[Hashable, Hashable]:
        """The levels that no other level shares a ``code_of`` with."""
        sharing = defaultdict(list)
        for level in self.codes:
            sharing[code_of(level)].append(level)
        return {code: levels[0] for code, levels in sharing.items() if len(levels) == 1}

    def _level(self, value: Hashable) -> Hashable:
        gaps = self.spelling.na_values
        if value in self.codes:
            return value
        if value in gaps or code_of(value) in map(code_of, gaps):
            return None
        # An unknown value stays unknown whatever its type, and whatever the other rows hold.
        return self._levels_by_code.get(code_of(value), str(value) if self._has_text else value)

    def meanings(self, values: Sequence[Hashable]) -> list[Any]:
        return list(map(self._level, values))

    def respelt(self, series: pd.Series) -> pd.Series:
        """An ordered categorical is left alone, so that its order can place unseen levels."""
        is_ordered = isinstance(series.dtype, pd.CategoricalDtype) and series.cat.ordered
        return series if is_ordered and self.ordered else super().respelt(series)

    def codes_by_text(self) -> dict[str, int]:
        """For an export, each way of writing a level or a missing value. Any other is unseen."""
        gaps = self.spelling.na_values
        codes = {text: MISSING_CODE for gap in gaps for text in [gap, *_respellings(gap)]}
        for level in self._levels_by_code.values():
            codes |= dict.fromkeys(_respellings(level), self.codes[level])
        return codes | {str(level): code for level, code in self.codes.items()}

    def codes_by_number(self) -> dict[float, int]:
        """Of the levels that are numbers, since every numeric type writes those in its own way."""
        return {
            float(code): self.codes[level]
            for code, level in self._levels_by_code.items()
            if isinstance(code, Decimal) and len(code.normalize().as_tuple().digits) <= 15
        }
