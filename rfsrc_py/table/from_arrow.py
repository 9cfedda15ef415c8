"""Tables of pyarrow and polars as DataFrames, with no column retyped for having a missing value."""

from importlib import import_module
from typing import Any

import pandas as pd

from rfsrc_py.table.from_r import whole_numbers


def _with_nullable_types(frame: pd.DataFrame, table: Any) -> pd.DataFrame:
    """pandas makes such whole numbers floats, which rounds a long identifier, and makes such
    booleans objects. ``table`` is the Arrow table that the frame was made from."""
    types = import_module("pyarrow.types")
    for field, column in zip(table.schema, table.columns):
        if not column.null_count or field.name not in frame:
            continue
        if types.is_integer(field.type):
            numbers = column.fill_null(0).to_numpy(zero_copy_only=False)
            gaps = column.is_null().to_numpy(zero_copy_only=False)
            frame[field.name] = whole_numbers(numbers, gaps)
        elif types.is_boolean(field.type):
            frame[field.name] = frame[field.name].astype("boolean")
    return frame


def from_arrow(table: Any) -> pd.DataFrame:
    return _with_nullable_types(pd.DataFrame(table.to_pandas()), table)


def from_polars(table: Any) -> pd.DataFrame:
    frame = _with_nullable_types(pd.DataFrame(table.to_pandas()), table.to_arrow())
    # polars lists a Categorical's levels as it first met them, so they are sorted as text is.
    # An Enum arrives as an ordered categorical, in the order that the user gave it.
    for name, column in list(frame.items()):
        if isinstance(column.dtype, pd.CategoricalDtype) and not column.cat.ordered:
            frame[name] = column.cat.reorder_categories(sorted(column.cat.categories))
    return frame
