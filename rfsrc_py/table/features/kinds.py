"""Which class a column gets."""

from collections.abc import Hashable

import pandas as pd

from rfsrc_py.core.arrays import Floats
from rfsrc_py.core.labels import from_json
from rfsrc_py.core.storage import Document
from rfsrc_py.table.features.base import Column
from rfsrc_py.table.features.category import Category
from rfsrc_py.table.features.moment import Moment
from rfsrc_py.table.features.number import Number
from rfsrc_py.table.values import kind_of

# By the names that ``kind_of`` gives, and that models save.
_CLASSES: dict[str, type[Column]] = {
    "number": Number,
    "category": Category,
    **dict.fromkeys(["datetime", "zoned datetime", "time", "duration"], Moment),
}


def learn_column(
    series: pd.Series, name: Hashable, r_name: str, kind: str | None = None
) -> tuple[Column, Floats]:
    """The column's description, and its encoded values with NaN for missing."""
    kind = kind or kind_of(series, name)
    return _CLASSES[kind](name, r_name, kind).learnt(series)


def column_from_json(saved: Document, pickled: bool = True) -> Column:
    fields = {key: from_json(value, pickled) for key, value in saved.items()}
    return _CLASSES[fields["kind"]](**fields)
