"""Whatever the user passed as a table, as a DataFrame with usable column names."""

from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from importlib import import_module
from typing import Any, Protocol, TypeAlias, cast
from warnings import catch_warnings

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from rfsrc_py.core.errors import InputError, listing, suggestion, warn
from rfsrc_py.table.from_arrow import from_arrow, from_polars, with_arrow_columns_converted


class ForeignFrame(Protocol):
    """A table of polars, pyarrow or their like."""

    def to_pandas(self) -> pd.DataFrame: ...


class LazyFrame(Protocol):
    def collect(self) -> ForeignFrame: ...


# What the public functions accept.
TableLike: TypeAlias = pd.DataFrame | ArrayLike | Mapping[Any, ArrayLike] | ForeignFrame | LazyFrame
Values: TypeAlias = pd.Series | ArrayLike | Sequence[Hashable]  # one for each row
NameOrValues: TypeAlias = Hashable | Values
Names: TypeAlias = Hashable | Iterable[Hashable]  # of one column or several
# In the ``attrs`` of a table whose gaps were filled: the names of the columns that helped.
IMPUTED_FROM = "_imputed_from"


def as_frame(data: TableLike) -> pd.DataFrame:
    """A DataFrame, a dict of columns, a 2-D array or anything with ``to_pandas``."""
    frame = (
        with_arrow_columns_converted(data) if isinstance(data, pd.DataFrame) else _converted(data)
    )
    if frame.columns.has_duplicates:
        repeated = frame.columns[frame.columns.duplicated()].unique()
        raise InputError(f"More than one column is named {listing(repeated)}. Rename or drop one.")
    return frame


def _is_foreign_frame(data: object) -> bool:
    """polars', pyarrow's and their like. A lazy one must be collected first."""
    return hasattr(data, "to_pandas") or hasattr(data, "collect_schema")


def has_names(data: object) -> bool:
    """Whether a table's columns have names of their own, as an array's do not."""
    is_record_array = bool(getattr(getattr(data, "dtype", None), "names", None))
    return isinstance(data, pd.DataFrame | Mapping) or _is_foreign_frame(data) or is_record_array


def _libraries_of(data: object) -> set[str]:
    return {kind.__module__.partition(".")[0] for kind in type(data).__mro__}


def _from_foreign(data: Any) -> pd.DataFrame:
    libraries = _libraries_of(data)
    if hasattr(data, "columns") and "polars" in libraries:
        return from_polars(data)
    if hasattr(data, "columns") and "pyarrow" in libraries:
        return from_arrow(data)
    return pd.DataFrame(data.to_pandas())


def _collected(lazy: Any) -> Any:
    """In the order of its rows. polars otherwise gives a join's in another order at each call."""
    if "polars" not in _libraries_of(lazy):
        return lazy.collect()
    flags = getattr(import_module("polars"), "QueryOptFlags", None)
    if flags is None:  # from before it streamed by default
        return lazy.collect()
    return lazy.collect(engine="in-memory", optimizations=flags(check_order_observe=False))


def _converted(data: Any) -> pd.DataFrame:
    if _is_foreign_frame(data):
        return _from_foreign(data if hasattr(data, "to_pandas") else _collected(data))
    if hasattr(data, "toarray"):
        raise InputError("The table is sparse, and R needs it dense. Use .toarray().")
    if isinstance(data, Mapping) and not any(map(pd.api.types.is_list_like, data.values())):
        return pd.DataFrame({name: [value] for name, value in data.items()})  # one row
    if has_names(data):
        try:
            return pd.DataFrame(data)
        except ValueError as error:
            raise InputError(f"The columns do not make a table. {error}.") from None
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
    is_plain_name = type(name) is str and frame.columns.nlevels == 1
    return frame[name] if is_plain_name else frame.iloc[:, position]


def columns_of(frame: pd.DataFrame, names: Iterable[Hashable]) -> pd.DataFrame:
    """pandas would take a list of the names True and False for a mask."""
    return frame.iloc[:, [frame.columns.get_loc(name) for name in names]]


def listed_names(names: Names, known: Collection[Hashable]) -> list[Hashable]:
    """One name or several, as a list. A tuple is one name if a column has it."""
    if isinstance(names, str) or not isinstance(names, Iterable):
        return [names]
    return [names] if isinstance(names, tuple) and names in known else list(names)


def is_values(argument: object) -> bool:
    """Whether this is a list or an array of values, rather than a column's name."""
    is_array = hasattr(argument, "shape") or hasattr(argument, "__array__")
    return isinstance(argument, list | range) or is_array and np.asarray(argument).ndim > 0


def one_for_each_row(frame: pd.DataFrame, values: Any, role: str) -> pd.Series:
    """Values given apart from the table, which are matched to its rows by position."""
    if "pyarrow" in _libraries_of(values) and not hasattr(values, "columns"):
        values = from_arrow({role: values})[role].rename(None)
    if not hasattr(values, "__iter__"):
        values = np.asarray(values)
    if np.ndim(values) != 1 or len(values) != len(frame):
        raise InputError(
            f"The {role} has shape {np.shape(values)}, and the table has "
            f"{len(frame):,} rows. Give one value for each row, or a column's name."
        )
    is_plain = isinstance(values, np.ndarray) and values.dtype.kind in "biu"
    return pd.Series(values if is_plain or isinstance(values, pd.Series) else list(values))


def per_row(frame: pd.DataFrame, given: NameOrValues, role: str) -> tuple[pd.Series, str]:
    """A column by its name or its values, and what to call it in a message."""
    if is_values(given):
        return one_for_each_row(frame, given, f"argument {role}"), role
    return column_of(frame, cast(Hashable, given), f"{role} column"), f"The {role} column {given!r}"


def warn_if_misaligned(data: TableLike, given: Mapping[str, object]) -> list[str]:
    """Warn of each Series, by its role, whose index is not the table's. Returns the messages.

    Its labels cannot settle the matter, since a table whose index was reset has the same labels in
    another order, and is then right to match by position.
    """
    messages = [
        f"The index of the {role} is not that of the table, and its values are matched to the rows "
        "by position. To match them by label, give values.loc[table.index]. If position is right, "
        "give values.to_numpy()."
        for role, values in given.items()
        if isinstance(data, pd.DataFrame)
        and isinstance(values, pd.Series)
        and len(values) == len(data)
        and not values.index.equals(data.index)
    ]
    for message in messages:
        warn(message)
    return messages


def split_survival(target: NameOrValues, event: NameOrValues) -> tuple[Any, Any]:
    """The times and the events, if the target is a record array of both, as in scikit-survival."""
    if not isinstance(target, np.ndarray) or not (fields := target.dtype.names):
        return target, event
    flags = [name for name in fields if target.dtype[name].kind == "b"]
    if len(fields) != 2 or len(flags) != 1:
        raise InputError(
            f"The target has the fields {listing(fields)}. For survival it needs two: the event as "
            "True or False, and the time."
        )
    if event is not None:
        raise InputError(f"The target has the event as its field {flags[0]!r}. Leave event out.")
    [time] = set(fields) - set(flags)
    return pd.Series(target[time], name=time), pd.Series(target[flags[0]], name=flags[0])


def with_target(
    data: TableLike, target: NameOrValues, role: str = "target"
) -> tuple[pd.DataFrame, Hashable]:
    """The table and its target's name, given that name or the target's values."""
    frame = as_frame(data)
    if not is_values(target):
        return frame, cast(Hashable, target)
    values = one_for_each_row(frame, target, role)
    name = role if values.name is None else values.name
    if isinstance(values.name, str) and name in frame.columns:
        if frame[name].reset_index(drop=True).equals(values.reset_index(drop=True)):
            raise InputError(f"The {role} {name!r} is also a predictor. Drop that column.")
    while name in frame.columns:
        name = f"{name}_"
    joined = frame.set_axis(frame.columns.to_flat_index(), axis=1).copy(deep=False)
    with catch_warnings(action="ignore", category=pd.errors.PerformanceWarning):
        joined[name] = values.array  # of which pandas warns, if the table is in many blocks
    return joined, name
