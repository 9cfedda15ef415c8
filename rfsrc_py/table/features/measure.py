"""What numbers and moments share: they are split by their order, and text must be parsed."""

import math
from abc import abstractmethod
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from rfsrc_py.core.arrays import Floats
from rfsrc_py.core.errors import InputError
from rfsrc_py.core.labels import native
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

    def typical_of(self, values: Floats) -> float:
        present = values[~np.isnan(values)]
        return float(np.quantile(present, 0.5, method="lower")) if len(present) else 0.0

    def with_missing_apart(self, values: Floats) -> Self:
        """As a number below all the others."""
        lowest = float(np.nanmin(values, initial=self.typical))
        below = min(lowest - 1, math.nextafter(lowest, -math.inf))
        return replace(self, stand_in=max(below, float(np.finfo(float).min)))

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
