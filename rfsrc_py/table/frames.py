"""Whatever the user passed as a table, as a DataFrame with usable column names."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from rfsrc_py.core.errors import InputError, listing, suggestion


def as_frame(data: Any) -> pd.DataFrame:
    """A DataFrame, a dict of columns, a 2-D array or anything with ``to_pandas``."""
    if not isinstance(data, pd.DataFrame):
        data = _converted(data)
    if data.columns.has_duplicates:
        repeated = data.columns[data.columns.duplicated()].unique()
        raise InputError(f"More than one column is named {listing(repeated)}. Rename or drop one.")
    return data


def _converted(data: Any) -> pd.DataFrame:
    if hasattr(data, "to_pandas"):
        return pd.DataFrame(data.to_pandas())
    if hasattr(data, "toarray"):
        raise InputError("The table is sparse, and R needs it dense. Use .toarray().")
    if isinstance(data, Mapping) or getattr(getattr(data, "dtype", 0), "names", None):
        return pd.DataFrame(data)
    if isinstance(data, list | tuple):
        data = np.array(data, dtype=object)
    if np.ndim(data) != 2:
        raise InputError(
            "The table must be a DataFrame or a two-dimensional array, not a "
            f"{type(data).__name__} with {np.ndim(data)} dimension(s)."
        )
    return pd.DataFrame(data if isinstance(data, np.ndarray) else np.asarray(data))


def column_of(frame: pd.DataFrame, name: Hashable, role: str = "column") -> pd.Series:
    """The column with exactly this name; the error suggests the nearest one."""
    try:
        position = frame.columns.get_loc(name)
    except (KeyError, TypeError, pd.errors.InvalidIndexError):
        position = None
    if not isinstance(position, int | np.integer):
        raise InputError(
            f"The {role} {name!r} is not in the table. {suggestion(name, frame.columns)}"
        )
    return frame.iloc[:, position]


def with_target(data: Any, target: Any) -> tuple[pd.DataFrame, Hashable]:
    """The table and its target's name, given that name or the target's values."""
    frame = as_frame(data)
    if not (isinstance(target, list) or np.ndim(target) and hasattr(target, "shape")):
        return frame, target
    if np.ndim(target) != 1 or len(target) != len(frame):
        raise InputError(
            f"The target has shape {np.shape(target)}, and the table has "
            f"{len(frame):,} rows. Give one value for each row, or a column's name."
        )
    values = target if isinstance(target, pd.Series) else pd.Series(list(target))
    name = "target" if values.name is None else values.name
    if isinstance(values.name, str) and name in frame.columns:
        raise InputError(f"The target {name!r} is also a predictor. Drop that column.")
    while name in frame.columns:
        name = f"{name}_"
    joined = frame.set_axis(frame.columns.to_flat_index(), axis=1).copy(deep=False)
    joined[name] = values.array
    return joined, name
