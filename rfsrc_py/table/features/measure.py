"""What numbers and moments share: they are split by their order, and text must be parsed."""

import contextlib
import math
from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd

from rfsrc_py.core.arrays import Floats
from rfsrc_py.core.errors import InputError
from rfsrc_py.core.labels import native
from rfsrc_py.table.features.base import Column
from rfsrc_py.table.values import as_numbers, exact_origin, kind_of


class Measure(Column):
    def learnt(self, series: pd.Series) -> tuple[Self, Floats]:
        values = as_numbers(series, self.name, self.kind)
        if origin := exact_origin(series, self.name, values):
            values = as_numbers(series, self.name, self.kind, origin)
        return replace(self, origin=origin, typical=self.typical_of(values)), values

    def typical_of(self, values: Floats) -> float:
        present = values[~np.isnan(values)]
        return float(np.quantile(present, 0.5, method="lower")) if len(present) else 0.0

    def with_missing_apart(self, values: Floats) -> Self:
        """As a number below all the others."""
        lowest = float(np.nanmin(values, initial=self.typical))
        below = min(lowest - 1, math.nextafter(lowest, -math.inf))
        return replace(self, stand_in=max(below, float(np.finfo(float).min)))

    def respelt(self, series: pd.Series) -> pd.Series:
        may_be_text = series.dtype.kind == "O" and not isinstance(series.dtype, pd.PeriodDtype)
        return super().respelt(series) if may_be_text else series

    def encode(self, series: pd.Series, by_order: bool = False) -> tuple[Floats, list[Hashable]]:
        if pd.isna(series.array).all():
            return np.full(len(series), np.nan), []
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

    def _parsed(self, text: str) -> Any:
        return text

    def meanings(self, values: Sequence[Hashable]) -> list[Any]:
        """Dates come as text in JSON, and numbers in a web form. Text is parsed if it is
        unambiguous."""

        def meaning(value: Hashable) -> Any:
            if not isinstance(value, str):
                return value
            if not value.strip() or value in self.spelling.na_values:
                return None
            with contextlib.suppress(ValueError):
                return self._parsed(value)
            return value

        return list(map(meaning, values))
