"""A column of dates, of times of day or of lengths of time. It is encoded in seconds."""

import contextlib
import datetime as dt
import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from rfsrc_py.core.arrays import Floats
from rfsrc_py.table.features.date_text import DateFields
from rfsrc_py.table.features.measure import Convention, Measure
from rfsrc_py.table.features.number_text import parse_numbers
from rfsrc_py.table.values import as_numbers

_LONGEST = pd.Timedelta.max.total_seconds()
_RARE_ISO = re.compile(r"\d{4}-\d\d-\d\d[T ](\d\d(\d\d)*(?![:\d]).*|.*[-+]\d\d:\d\d:\d\d)")


def _in_a_usual_form(text: str) -> str:
    """ISO 8601 also allows a clock without colons or minutes, and an offset with seconds."""
    if _RARE_ISO.fullmatch(text):
        with contextlib.suppress(ValueError):
            moment = dt.datetime.fromisoformat(text)
            return (moment.astimezone(dt.UTC) if moment.tzinfo else moment).isoformat()
    return text


class Moment(Measure):
    """Its ``kind`` is datetime, zoned datetime, time or duration."""

    @property
    def _declared_gaps(self) -> list[float]:
        """A date that was declared missing, such as 9999-12-31, is so in any type."""
        if not (texts := self.spelling.na_values):
            return []
        readings = self.readings(texts)
        gaps = readings[self.convention.usual or next(iter(readings))].dropna()
        return list(map(float, as_numbers(gaps, self.name, self.kind)))

    @property
    def convention(self) -> Convention:
        if self.kind == "duration":
            return Convention("decimal", None)
        return Convention("date-order", self.spelling.date_orders.get(str(self.name)))

    def readings(self, texts: Sequence[str]) -> dict[str, pd.Series]:
        """The text of a duration is its seconds."""
        if self.kind == "duration":
            seconds = {k: pd.Series(v, dtype=float) for k, v in parse_numbers(texts).items()}
            return {
                k: pd.to_timedelta(v.where(v.abs() < _LONGEST), "s") for k, v in seconds.items()
            }
        fields = DateFields(list(map(_in_a_usual_form, texts)))
        is_other_kind = (fields.kind == "time") != (self.kind == "time")
        stamps = {order: fields.timestamps(order).mask(is_other_kind) for order in ("dmy", "mdy")}
        return {order: self._as_kind(each) for order, each in stamps.items()}

    def _as_kind(self, stamps: pd.Series) -> pd.Series:
        if self.kind == "time":
            return stamps.dt.time.where(stamps.notna(), None)
        return stamps.dt.tz_localize("UTC") if self.kind == "zoned datetime" else stamps

    def decoded(self, values: Floats, index: pd.Index) -> pd.Series:
        """A zoned time comes back in UTC."""
        numbers = self._as_given(values, index)
        microseconds = (
            (numbers * 1e6).round().astype("Int64").to_numpy(np.int64, na_value=pd.NaT.value)
        )
        if self.kind == "duration":
            return pd.Series(microseconds.view("m8[us]"), index, name=self.name)
        moments = pd.Series(microseconds.view("M8[us]"), index, name=self.name)
        if self.kind == "time":
            return moments.dt.time
        return moments if self.kind == "datetime" else moments.dt.tz_localize("UTC")
