"""A column of dates, of times of day or of lengths of time. It is encoded in seconds."""

import re
from typing import Any

import numpy as np
import pandas as pd

from rfsrc_py.core.arrays import Floats
from rfsrc_py.table.features.measure import Measure


class Moment(Measure):
    """Its ``kind`` is datetime, zoned datetime, time or duration."""

    def _parsed(self, text: str) -> Any:
        if "datetime" not in self.kind or not re.match(r"\d{4}-\d\d-\d\d", text):
            return text
        moment = pd.Timestamp(text)
        moment = moment.tz_convert(None) if moment.tzinfo else moment
        return moment.tz_localize("UTC") if "zoned" in self.kind else moment

    def decoded(self, values: Floats, index: pd.Index) -> pd.Series:
        """A zoned time comes back in UTC."""
        numbers = pd.Series(values, index, name=self.name).mask(values == self.stand_in)
        microseconds = (
            (numbers * 1e6).round().astype("Int64").to_numpy(np.int64, na_value=pd.NaT.value)
        )
        if self.kind == "duration":
            return pd.Series(microseconds.view("m8[us]"), index, name=self.name)
        moments = pd.Series(microseconds.view("M8[us]"), index, name=self.name)
        if self.kind == "time":
            return moments.dt.time
        return moments if self.kind == "datetime" else moments.dt.tz_localize("UTC")
