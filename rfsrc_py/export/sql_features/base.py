"""What the kinds of feature share in SQL."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import Generic, TypeVar

import numpy as np

from rfsrc_py.export.dialects import Dialect
from rfsrc_py.export.plan import Export, fill_of
from rfsrc_py.table.features.base import Column
from rfsrc_py.table.spelling import USUAL_MISSING, USUAL_MISSING_IN_NUMBERS

_Kind = TypeVar("_Kind", bound=Column)


class FeatureInSql(ABC, Generic[_Kind]):
    """The predictor at position ``i``. Its columns are named by that, as in t0 and x0."""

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

    @abstractmethod
    def read(self) -> dict[str, str]:
        """The columns of the first subquery: the text t, and what else the second needs as s."""

    @abstractmethod
    def parsed(self) -> dict[str, str]:
        """The columns of the second: t again, and n."""

    @abstractmethod
    def value(self) -> str:
        """NULL if it is missing, or cannot be read."""

    @abstractmethod
    def tested(self) -> str:
        """The column of the fourth subquery."""

    @abstractmethod
    def conditions(self) -> list[tuple[str, str]]:
        """For each of its ``splits``, the tests for going left and for going right."""

    def is_unreadable(self) -> str | None:
        """The test of t and n for a cell that is neither a value nor missing, if there is one."""
        return None

    def is_unclear(self) -> str | None:
        """The same, where only the value shows it."""
        return None

    def is_unknown(self) -> str | None:
        """The test for a value that training did not have, if it can have one."""
        return f"v{self.i} IS NULL" if self.column.stand_in is None else None


class Ordered(FeatureInSql[_Kind]):
    """A number, a date or a time."""

    def _literal(self, value: float) -> str:
        return self.sql.exactly(value)

    def _recoded(self, value: str) -> str:
        cases = []
        for given, meant in self.column.recodings.items():
            encoded = "NULL" if math.isnan(meant) else self._literal(meant)
            cases.append(f"WHEN {self._literal(given)} THEN {encoded}")
        return f"CASE {value} {' '.join(cases)} ELSE {value} END" if cases else value

    def is_unreadable(self) -> str:
        declared = self._is_among(f"t{self.i}", {"", *self.column.spelling.na_values})
        usual = self._is_among(f"LOWER(t{self.i})", USUAL_MISSING | USUAL_MISSING_IN_NUMBERS)
        cases = f"WHEN n{self.i} IS NOT NULL THEN 0 WHEN {declared} OR {usual} THEN 0"
        return f"CASE {cases} ELSE 1 END = 1"

    def tested(self) -> str:
        return f"COALESCE(v{self.i}, {self._literal(fill_of(self.column))})"

    def conditions(self) -> list[tuple[str, str]]:
        points = map(
            self._literal, map(float, self.export.model.walker.points(self.splits, self.i))
        )
        return [(f"x{self.i} <= {point}", f"x{self.i} > {point}") for point in points]
