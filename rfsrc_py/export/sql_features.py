"""A table's column as a model's feature, in SQL that no setting of the connection can change.

It takes three subqueries. The first has each column as text, and as a number where that applies.
The second has its value: a number, a category's code, or the microseconds of a date or a time. The
third has what the trees test, with the missing values filled in.
"""

import itertools
from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import Any, Generic, TypeVar

import numpy as np

from rfsrc_py.core.arrays import Mask
from rfsrc_py.export.dialects import Dialect
from rfsrc_py.export.plan import Export, fill_of
from rfsrc_py.table.features.base import Column
from rfsrc_py.table.features.category import Category
from rfsrc_py.table.spelling import USUAL_MISSING, USUAL_MISSING_IN_NUMBERS

_UNSEEN = -1  # among a category's codes
_MOST_BITS = 62  # levels, for a set of them to fit in one signed integer
_DAYS_TO_1970 = 719_469  # from the last day of February in the year 0


_Kind = TypeVar("_Kind", bound=Column)


class Feature(ABC, Generic[_Kind]):
    """The predictor at position ``i``. Its columns are named by that, as t0, n0, v0 and x0."""

    def __init__(self, column: _Kind, export: Export, i: int, dialect: Dialect) -> None:
        self.export = export
        self.i = i
        self.sql = dialect
        self.column = column
        walker = export.model.walker
        self.splits = np.flatnonzero(~walker.is_leaf & (walker.columns == i))
        self.source = f"t.{dialect.name(self.column.name)}"

    def _trimmed(self, template: str) -> str:
        return f"TRIM(COALESCE({template.format(self.source)}, ''))"

    def _is_among(self, text: str, words: Iterable[str]) -> str:
        return f"{text} IN ({','.join(map(self.sql.text, sorted(words)))})"

    def _is_missing(self, words: Iterable[str]) -> str:
        """Whether the text meant missing in the training file, or is one of these in any case."""
        own = self._is_among(f"t{self.i}", {"", *self.column.spelling.na_values})
        return f"({own} OR {self._is_among(f'LOWER(t{self.i})', words)})"

    @abstractmethod
    def read(self) -> dict[str, str]:
        """The columns of the first subquery."""

    @abstractmethod
    def value(self) -> str:
        """NULL if it is missing, or cannot be read."""

    @abstractmethod
    def tested(self) -> str:
        """The column of the third subquery."""

    @abstractmethod
    def conditions(self) -> list[tuple[str, str]]:
        """For each of its ``splits``, the tests for going left and for going right."""

    def is_unreadable(self) -> str | None:
        """The test for a cell that is neither a value nor missing, if there can be one."""
        return None

    def is_unknown(self) -> str | None:
        """The test for a value that training did not have, if it can have one."""
        return f"v{self.i} IS NULL" if self.column.stand_in is None else None


class _Ordered(Feature[_Kind]):
    """A number, a date or a time."""

    def _literal(self, value: float) -> str:
        return self.sql.exactly(value)

    @abstractmethod
    def _is_readable(self) -> str: ...

    def is_unreadable(self) -> str | None:
        is_missing = self._is_missing(USUAL_MISSING | USUAL_MISSING_IN_NUMBERS)
        return f"CASE WHEN {self._is_readable()} THEN 0 WHEN {is_missing} THEN 0 ELSE 1 END = 1"

    def tested(self) -> str:
        return f"COALESCE(v{self.i}, {self._literal(fill_of(self.column))})"

    def conditions(self) -> list[tuple[str, str]]:
        points = map(
            self._literal, map(float, self.export.model.walker.points(self.splits, self.i))
        )
        return [(f"x{self.i} <= {point}", f"x{self.i} > {point}") for point in points]


class _Number(_Ordered[Column]):
    def read(self) -> dict[str, str]:
        text = self._trimmed(self.sql.as_text)
        value = f"{self.source} - ({self.column.origin})" if self.column.origin else self.source
        number = self.sql.as_number.format(text=text, value=value)
        may_be_boolean = set(self.export.model.walker.codings[self.i].grid) <= {
            0,
            self.column.stand_in,
        }
        if may_be_boolean and not self.column.origin:  # which PostgreSQL cannot cast to a number
            otherwise = self.sql.as_number.format(text=text, value=text)
            number = (
                f"CASE LOWER({text}) WHEN 'true' THEN 1 WHEN 'false' THEN 0 ELSE {otherwise} END"
            )
        return {f"t{self.i}": text, f"n{self.i}": number}

    def _is_readable(self) -> str:
        return f"n{self.i} IS NOT NULL"

    def value(self) -> str:
        number = f"n{self.i}"
        for gap in self.column.gap_numbers:
            number = f"NULLIF({number}, {self.sql.exactly(gap)})"
        return number


class _Moment(_Ordered[Column]):
    """Engines share no function of dates, so ISO text is taken apart by hand."""

    def _literal(self, value: float) -> str:
        return self.sql.exactly(round(value * 1e6))

    def read(self) -> dict[str, str]:
        return {f"t{self.i}": self._trimmed(self.sql.as_iso_text)}

    def _is_readable(self) -> str:
        return f"t{self.i} LIKE '{'__:__' if self.column.kind == 'time' else '____-__-__'}%'"

    @staticmethod
    def _digits(text: str, start: int, count: int = 2) -> str:
        return f"CAST('0' || SUBSTR({text}, {start}, {count}) AS INTEGER)"

    def _days(self) -> str:
        """Since 1970. Years are counted from March, so that a leap day ends one."""
        text = f"t{self.i}"
        month = self._digits(text, 6)
        year = f"({self._digits(text, 1, 4)} - CASE WHEN {month} < 3 THEN 1 ELSE 0 END)"

        def quotient(above: str, below: int) -> str:
            return f"({above} - {above} % {below}) / {below}"

        leap_days = f"{quotient(year, 4)} - {quotient(year, 100)} + {quotient(year, 400)}"
        of_months = quotient(f"(153 * (({month} + 9) % 12) + 2)", 5)
        days = f"365 * {year} + {leap_days} + {of_months} + {self._digits(text, 9)}"
        return self.sql.as_double(f"{days} - {_DAYS_TO_1970}")

    def value(self) -> str:
        is_time = self.column.kind == "time"
        rest = f"t{self.i}" if is_time else f"SUBSTR(t{self.i}, 12)"
        zone = self.sql.without_leading.format(text=rest, characters="0123456789:. ")
        clock = f"TRIM(SUBSTR({rest}, 1, LENGTH({rest}) - LENGTH({zone})))"
        seconds = f"3600 * {self._digits(clock, 1)} + 60 * {self._digits(clock, 4)}"
        if not is_time:
            figures = f"REPLACE({zone}, ':', '')"
            offset = " + ".join(
                f"{size} * {self._digits(figures, start)}"
                for size, start in [(3600, 2), (60, 4), (1, 6)]
            )
            cases = f"WHEN '+' THEN -({offset}) WHEN '-' THEN {offset}"
            seconds += f" + CASE SUBSTR({zone}, 1, 1) {cases} ELSE 0 END + 86400 * {self._days()}"
        in_the_minute = self.sql.as_double(f"'0' || SUBSTR({clock}, 7)")
        microseconds = f"1e6 * {self.sql.as_double(seconds)} + ROUND(1e6 * {in_the_minute})"
        return f"CASE WHEN {self._is_readable()} THEN {microseconds} END"


class _Category(Feature[Category]):
    """A set of levels is tested without IN, whose lists DuckDB makes into joins.

    The levels are ranked by how many splits send them right. Then most splits, and all on a
    category that was boosted by fixed scores, part the low ranks from the high. For other splits,
    each level of a small category is a bit, and of a larger one a place in a text of 0s and 1s.
    """

    def __init__(self, column: Category, export: Export, i: int, dialect: Dialect) -> None:
        super().__init__(column, export, i, dialect)
        goes_right = export.goes_right(self.splits, i)
        self._ranked_codes = np.argsort(goes_right.sum(axis=0), kind="stable")
        self._goes_right = goes_right[:, self._ranked_codes]
        ranks = range(len(self._ranked_codes))
        self._is_small = len(ranks) <= _MOST_BITS
        self._keys = [1 << rank if self._is_small else rank + 1 for rank in ranks]

    def read(self) -> dict[str, str]:
        has_padded_levels = any(str(level) != str(level).strip() for level in self.column.levels)
        text = self._trimmed(self.sql.as_text)
        found = {f"t{self.i}": text.removeprefix("TRIM") if has_padded_levels else text}
        if self.column.codes_by_number():
            found[f"n{self.i}"] = self.sql.as_number.format(text=text, value=text)
        return found

    def value(self) -> str:
        otherwise = f"CASE WHEN {self._is_missing(USUAL_MISSING)} THEN NULL ELSE {_UNSEEN} END"
        if by_number := self.column.codes_by_number():
            missing = dict.fromkeys(self.column.spelling.na_numbers, "NULL")
            cases = (
                f"WHEN {self.sql.exactly(n)} THEN {k}" for n, k in (missing | by_number).items()
            )
            otherwise = f"CASE n{self.i} {' '.join(cases)} ELSE {otherwise} END"
        by_text = ({"": -1} | self.column.codes_by_text()).items()
        cases = (f"WHEN {self.sql.text(t)} THEN {'NULL' if k < 0 else k}" for t, k in by_text)
        return f"CASE t{self.i} {' '.join(cases)} ELSE {otherwise} END"

    def is_unknown(self) -> str | None:
        tests = [f"v{self.i} = {_UNSEEN}"] if self.column.levels else []
        return " OR ".join(filter(None, [*tests, super().is_unknown()])) or None

    def tested(self) -> str:
        key_of = dict(zip(map(int, self._ranked_codes), self._keys))
        cases = " ".join(f"WHEN {code} THEN {key}" for code, key in key_of.items())
        filled = f"COALESCE(v{self.i}, {int(fill_of(self.column))})"
        return f"CASE {filled} {cases} ELSE {key_of[int(self.column.typical)]} END"

    def _tests(self, goes_right: Mask) -> tuple[str, str]:
        """The conditions for going left and right, at a split that sends these levels right."""
        x = f"x{self.i}"
        changes = np.flatnonzero(np.diff(goes_right))
        if len(changes) == 1:
            low = f"{x} <= {self._keys[changes[0]]}"
            high = f"{x} > {self._keys[changes[0]]}"
            return (high, low) if goes_right[0] else (low, high)
        if self._is_small:
            mask = sum(itertools.compress(self._keys, goes_right))
            return f"({x} & {mask}) = 0", f"({x} & {mask}) > 0"
        side = f"SUBSTR('{''.join(np.where(goes_right, '1', '0'))}', {x}, 1)"
        return f"{side} = '0'", f"{side} = '1'"

    def conditions(self) -> list[tuple[str, str]]:
        return list(map(self._tests, self._goes_right))


def feature_in_sql(export: Export, i: int, dialect: Dialect) -> Feature[Any]:
    column = export.model.features[i]
    if isinstance(column, Category):
        return _Category(column, export, i, dialect)
    if "time" not in column.kind:
        return _Number(column, export, i, dialect)
    return _Moment(column, export, i, dialect)
