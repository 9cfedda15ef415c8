"""What numbers and moments share: they are split by their order, and text must be parsed."""

import math
from abc import abstractmethod
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from rfsrc_py.core.arrays import Floats
from rfsrc_py.core.errors import InputError
from rfsrc_py.core.labels import native
from rfsrc_py.table.encoded import OUTSIDE_THE_ORDER
from rfsrc_py.table.features.base import Column
from rfsrc_py.table.spelling import JOINT, is_missing_number
from rfsrc_py.table.values import as_numbers, exact_origin, kind_of


class Convention(NamedTuple):
    """``option`` names the reader's argument that settles it. ``usual`` is training's choice."""

    option: str
    usual: str | None


class Measure(Column):
    def learnt(self, series: pd.Series) -> tuple[Self, Floats]:
        values = as_numbers(series, self.name, self.kind)
        if origin := exact_origin(series, self.name, values):
            values = as_numbers(series, self.name, self.kind, origin)
        return replace(self, origin=origin, typical=self.typical_of(values)), values

    def with_special(self, codes: Sequence[Hashable], values: Floats) -> tuple[Self, Floats]:
        numbers, _ = self.encode_as_written(pd.Series(codes, dtype=object))
        if np.isnan(numbers).any():
            raise InputError(f"A special code of {self.name!r} cannot be a missing value.")
        if np.nanmin(values, initial=0) <= OUTSIDE_THE_ORDER / 2:
            raise InputError(f"Column {self.name!r} has numbers too low for special codes.")
        distinct = np.unique(numbers).tolist()
        pairs = ((code, k * OUTSIDE_THE_ORDER) for k, code in enumerate(distinct, 1))
        column = replace(self, special=tuple(pairs), stand_in=None)
        values = column._recoded(np.where(self.missing_in(values), np.nan, values))
        column = replace(column, typical=column.typical_of(values))
        if self.stand_in is None:
            return column, values
        column = column.with_missing_apart(values)
        return column, column.filled(values)

    def typical_of(self, values: Floats) -> float:
        present = values[self.has_a_place(values)]
        return float(np.quantile(present, 0.5, method="lower")) if len(present) else 0.0

    def with_missing_apart(self, values: Floats, as_special: bool = False) -> Self:
        """As a number below all the others."""
        lowest = float(np.nanmin(values, initial=self.typical))
        below = min(lowest - 1, math.nextafter(lowest, -math.inf))
        if as_special or self.special:
            below = min(below, (len(self.special) + 1) * OUTSIDE_THE_ORDER)
        return replace(self, stand_in=max(below, float(np.finfo(float).min)))

    @property
    @abstractmethod
    def _declared_gaps(self) -> list[float]:
        """Those of the spelling's missing values that this kind can hold, encoded."""

    @cached_property
    def recodings(self) -> dict[float, float]:
        codes = {code: math.nan if to is None else to for code, to in self.special}
        codes |= dict.fromkeys(self._declared_gaps, math.nan)
        if self.kind != "number":
            return codes
        # In single precision, a code such as -99.9 is another number.
        return {float(np.float32(code)): to for code, to in codes.items() if code % 1} | codes

    def _as_given(self, values: Floats, index: pd.Index) -> pd.Series:
        """Encoded values with their gaps and special codes back."""
        numbers = pd.Series(values, index, name=self.name).mask(values == self.stand_in)
        for code, encoded in self.special:
            numbers = numbers.mask(values == encoded, code)
        return numbers

    def _respelt(self, series: pd.Series) -> pd.Series:
        may_be_text = series.dtype.kind == "O" and not isinstance(series.dtype, pd.PeriodDtype)
        return super()._respelt(series) if may_be_text else series

    def _recoded(self, values: Floats) -> Floats:
        recoded = values
        for value, meant in self.recodings.items():
            recoded = np.where(values == value, meant, recoded)
        return recoded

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
        return self._recoded(as_numbers(series, self.name, kind, self.origin)), []

    @property
    @abstractmethod
    def convention(self) -> Convention:
        """What has to be known to read this column's text."""

    @abstractmethod
    def readings(self, texts: Sequence[str]) -> dict[str, pd.Series]:
        """The texts' values under each choice of the convention; missing where one does not fit."""

    def is_gap(self, text: str) -> bool:
        return is_missing_number(text, self.spelling.na_values)

    def _is_certain(self, text: str, choice: str, is_contested: bool) -> bool:
        """Whether a text that only this choice fits, or that is ``contested`` by the other, is to
        be read by it. There is no file around it to show how it was written."""
        usual = self.convention.usual
        return choice == usual or usual is None and not is_contested

    def _parsed(self, texts: list[str]) -> Iterator[Any]:
        readings = self.readings(texts)
        for text, *values in zip(texts, *readings.values()):
            fitting = {k: value for k, value in zip(readings, values) if not pd.isna(value)}
            is_contested = len(set(fitting.values())) > 1
            if len(fitting) < len(readings) or is_contested:
                fitting = {
                    k: v for k, v in fitting.items() if self._is_certain(text, k, is_contested)
                }
            if not fitting:
                raise self._refusal(text)
            yield fitting.popitem()[1]

    def _refusal(self, text: str) -> InputError:
        return InputError(
            f"Column {self.name!r} held {self.kind} values in training, but now holds text such as "
            f"{text!r}, which is none or can be read in two ways. Give it the type it had then."
        )

    def meanings(self, values: Sequence[Hashable]) -> list[Any]:
        """Dates come as text in JSON, and numbers in a web form."""
        meant: list[Any] = list(values)
        texts = {}
        for i, value in enumerate(values):
            if isinstance(value, str):
                meant[i] = None
                if not self.is_gap(text := value.strip()):
                    texts[i] = text
        if any(JOINT in text for text in texts.values()):
            raise self._refusal(JOINT)
        for i, value in zip(texts, self._parsed(list(texts.values())) if texts else ()):
            meant[i] = value
        return meant
