"""A column of numbers, or of true and false."""

import contextlib
import re
from collections.abc import Hashable
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from rfsrc_py.core.arrays import Floats
from rfsrc_py.table.features.measure import Measure


class Number(Measure):
    @property
    def gap_numbers(self) -> list[float]:
        return self.spelling.na_numbers

    def _without_gap_numbers(self, values: Floats) -> Floats:
        gaps = self.gap_numbers
        return np.where(np.isin(values, gaps), np.nan, values) if gaps else values

    def _parsed(self, text: str) -> Any:
        if re.fullmatch(r"-?[1-9]\d?\d?\.\d{3}", text):
            return text
        return int(text) if self.origin else float(text)

    def encode(self, series: pd.Series, by_order: bool = False) -> tuple[Floats, list[Hashable]]:
        is_plain = isinstance(series.dtype, np.dtype) and series.dtype.kind in "biuf"
        if not is_plain or self.origin or np.isinf(numbers := series.to_numpy(float)).any():
            numbers, _ = super().encode(series)
        return self._without_gap_numbers(numbers), []

    def encode_quickly(self, values: list[Any]) -> Floats | None:
        types = set(map(type, values))
        if self.origin or not all(t is type(None) or issubclass(t, Real) for t in types):
            return None
        with contextlib.suppress(TypeError, OverflowError):
            if not np.isinf(numbers := np.array(values, float)).any():
                return self._without_gap_numbers(numbers)
        return None

    def decoded(self, values: Floats, index: pd.Index) -> pd.Series:
        numbers = pd.Series(values, index, name=self.name).mask(values == self.stand_in)
        if not self.origin:
            return numbers
        exact = [None if pd.isna(n) else round(n) + self.origin for n in numbers]
        return pd.Series(exact, index, object, self.name)
