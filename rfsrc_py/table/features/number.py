"""A column of numbers, or of true and false."""

import contextlib
from collections.abc import Hashable, Iterator, Sequence
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from rfsrc_py.core.arrays import Floats
from rfsrc_py.core.errors import InputError, listing
from rfsrc_py.table.features.measure import Convention, Measure
from rfsrc_py.table.features.number_text import FLAG, TRUTH, parse_numbers, signs_in
from rfsrc_py.table.spelling import JOINT


class Number(Measure):
    @property
    def _declared_gaps(self) -> list[float]:
        return [number - self.origin for number in self.spelling.na_numbers]

    @property
    def convention(self) -> Convention:
        return Convention("decimal", self.spelling.decimals.get(str(self.name)))

    @property
    def signs(self) -> list[str] | None:
        """The marks, units and flags that training wrote it with; None if it never was text."""
        return self.spelling.signs.get(str(self.name))

    def readings(self, texts: Sequence[str]) -> dict[str, pd.Series]:
        plain = [str(int(TRUTH[text.lower()])) if text.lower() in TRUTH else text for text in texts]
        dtype = object if self.origin else float
        return {k: pd.Series(v, dtype=dtype) for k, v in parse_numbers(plain).items()}

    def require_same_unit(self, joined: str) -> None:
        """Of texts that are joined as one. A currency may be added to plain numbers."""
        if self.signs is None:
            return
        units = set(self.signs) - {".", ",", FLAG}
        new = set(signs_in(joined)) - {".", ",", FLAG} - units
        if new and (units or "%" in new):
            had = listing(sorted(units)) if units else "plain numbers"
            raise InputError(
                f"Column {self.name!r} has {listing(sorted(new))}, and in training had {had}. "
                "Write it as it was then."
            )

    def _is_certain(self, text: str, choice: str, is_contested: bool) -> bool:
        """Programs write a decimal point whatever the training file did. So 1.200 is in doubt
        unless that file had points too, and 1,200 unless it had commas for the same job."""
        usual = self.convention.usual
        if not is_contested:
            return choice in (".", usual)
        return choice == usual and ("," in (self.signs or ()) if "," in text else usual == ".")

    def _parsed(self, texts: list[str]) -> Iterator[Any]:
        known = {".", ",", *(self.signs or ())}
        if not known.issuperset(signs_in(JOINT.join(texts))):
            raise self._refusal(next(t for t in texts if not known.issuperset(signs_in(t))))
        return super()._parsed(texts)

    def encode(self, series: pd.Series, by_order: bool = False) -> tuple[Floats, list[Hashable]]:
        is_plain = isinstance(series.dtype, np.dtype) and series.dtype.kind in "biuf"
        if not is_plain or self.origin or np.isinf(numbers := series.to_numpy(float)).any():
            return super().encode(series)
        return self._recoded(numbers), []

    def encode_quickly(self, values: list[Any]) -> Floats | None:
        types = set(map(type, values))
        if self.origin or not all(t is type(None) or issubclass(t, Real) for t in types):
            return None
        with contextlib.suppress(TypeError, OverflowError):
            if not np.isinf(numbers := np.array(values, float)).any():
                return self._recoded(numbers)
        return None

    def decoded(self, values: Floats, index: pd.Index) -> pd.Series:
        numbers = self._as_given(values, index)
        if not self.origin:
            return numbers
        exact = [None if pd.isna(n) else round(n) + self.origin for n in numbers]
        return pd.Series(exact, index, object, self.name)
