"""When each row happened, and the periods that a model is tested on."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rfsrc_py.core.arrays import Floats, Ints, Mask, blocks_of
from rfsrc_py.core.errors import InputError
from rfsrc_py.core.labels import native
from rfsrc_py.table.features.base import Column
from rfsrc_py.table.features.kinds import learn_column
from rfsrc_py.table.weights import require_complete

# The earliest rows are only trained on. The rest are cut into periods of about as many rows.
_FIRST_SHARE = 0.4
_PERIODS = 5
_FEWEST_TIMES = 3  # one to train on, and two to have a spread


@dataclass(frozen=True)
class Timeline:
    """``values`` are the rows' times, as ``column`` encodes them."""

    column: Column
    values: Floats

    @classmethod
    def checked(cls, series: pd.Series, called: str, name: Hashable) -> "Timeline":
        require_complete(series, called)
        column, values = learn_column(series, name, "time")
        if column.kind == "category" and not column.ordered:
            raise InputError(
                f"{called} holds labels such as {column.levels[0]!r}, which have no order. Give "
                "dates, numbers or an ordered categorical."
            )
        if len(np.unique(values)) < _FEWEST_TIMES:
            raise InputError(f"{called} needs at least {_FEWEST_TIMES} different times.")
        return cls(column, values)

    def periods(self) -> Ints:
        """Each row's period: 0 for the rows that are only trained on."""
        periods = blocks_of(self.values, np.linspace(_FIRST_SHARE, 1, _PERIODS + 1)[:-1])
        if periods.max() >= _FEWEST_TIMES - 1:
            return periods
        places = np.unique(self.values, return_inverse=True)[1]  # one time has most of the rows
        return np.asarray(np.maximum(places - places.max() + _FEWEST_TIMES - 1, 0))

    def described(self, among: Mask) -> dict[str, object]:
        """A period's first and last time, as text, and its number of rows."""
        ends = np.array([self.values[among].min(), self.values[among].max()])
        first, last = map(_as_text, self.column.decoded(ends, pd.RangeIndex(2)))
        return {"first": first, "last": last, "rows": int(among.sum())}


def _as_text(time: object) -> str:
    time = native(time)
    if isinstance(time, float):
        return f"{time:.15g}"
    return str(time).removesuffix("+00:00").removesuffix(" 00:00:00")
