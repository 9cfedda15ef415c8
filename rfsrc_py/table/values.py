"""What kind of values a pandas column holds, and those values as numbers."""

import datetime as dt
import decimal
from collections.abc import Hashable
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rfsrc_py.core.errors import CellTypeError, InputError
from rfsrc_py.core.labels import native

_KIND_OF_DTYPE = dict.fromkeys("biuf", "number") | {"m": "duration"}
_KIND_OF_TYPE: list[tuple[type | tuple[type, ...], str]] = [
    ((str, bytes), "category"),
    ((dt.timedelta, np.timedelta64), "duration"),
    ((Real, decimal.Decimal, np.bool_), "number"),
    ((dt.date, np.datetime64, pd.Period), "datetime"),
    (dt.time, "time"),
]


@dataclass
class UnknownType:
    """Stands for each cell of a column whose type we do not know. It has no hash, and so can be no
    label. The column is then refused by its name, and only if it is used."""

    name: str


def _kind_of_type(kind: type, name: Hashable) -> str:
    for types, result in _KIND_OF_TYPE:
        if issubclass(kind, types):
            return result
    raise CellTypeError(
        f"Column {name!r} holds values of type {kind.__name__}. Each cell of a table argument "
        "must be a string, a number, a date or a boolean; or make the column categorical."
    )


def kind_of(series: pd.Series, name: Hashable) -> str:
    """One of number, category, datetime, zoned datetime, duration and time."""
    if isinstance(series.dtype, pd.CategoricalDtype):
        return "category"
    if str(series.dtype).startswith("dictionary"):  # Arrow's categorical
        return "category"
    if series.dtype.kind in _KIND_OF_DTYPE:
        return _KIND_OF_DTYPE[series.dtype.kind]
    if pd.api.types.infer_dtype(series) == "string" and series.dtype == object:
        return "category"
    present = series.dropna()
    if series.dtype != object:
        present = present.iloc[:1]
    samples = {type(value): value for value in present}
    if unknown := samples.get(UnknownType):
        raise CellTypeError(
            f"Column {name!r} has the type {unknown.name}, which is not a number, a date or a "
            "label. Convert it, or leave it out."
        )
    kinds = {_kind_of_type(kind, name): value for kind, value in samples.items()}
    if len(kinds) > 1:
        first, second = list(kinds.values())[:2]
        raise InputError(
            f"Column {name!r} mixes kinds of values, such as {first!r} and {second!r}. "
            "Convert it with pd.to_numeric, or with .astype('category')."
        )
    kind = next(iter(kinds), "number")
    if kind == "datetime":
        zoned = {getattr(value, "tzinfo", None) is not None for value in present}
        if len(zoned) > 1:
            raise InputError(f"Column {name!r} has dates with and without a time zone.")
        return "zoned datetime" if zoned.pop() else kind
    return kind


def seconds_of(value: object) -> float:
    """Seconds since 1970 for a moment, since midnight for a time; a span's length."""
    value = native(value)
    if isinstance(value, pd.Period):
        value = value.start_time
    if isinstance(value, dt.time):
        value = dt.datetime.combine(dt.date(1970, 1, 1), value)
    if isinstance(value, dt.timedelta):
        return value.total_seconds()
    return float(pd.Timestamp(value).timestamp())


def as_numbers(
    series: pd.Series, name: Hashable, kind: str, origin: int = 0
) -> NDArray[np.float64]:
    """Floats, NaN where missing. ``origin`` is taken off first, without rounding."""
    known = series.notna().to_numpy()
    present = series[known]
    numbers = np.full(len(series), np.nan)
    if kind != "number":
        codes, distinct = pd.factorize(present)
        numbers[known] = np.array([seconds_of(value) for value in distinct])[codes]
        return numbers
    if origin:
        present = pd.Series([native(value) - origin for value in present], dtype=object)
    try:
        numbers[known] = present.to_numpy(dtype=float)
    except OverflowError:
        raise InputError(f"Column {name!r} has a number too large for R.") from None
    if np.isinf(numbers).any():
        rows = np.flatnonzero(np.isinf(numbers))
        raise InputError(
            f"Column {name!r} has infinite values ({len(rows):,}, the first in row "
            f"{native(series.index[rows[0]])!r}). Replace them with NaN or a number."
        )
    return numbers


def exact_origin(series: pd.Series, name: Hashable, numbers: NDArray[np.float64]) -> int:
    """What to subtract so that large integers stay distinct as R's doubles."""
    known = ~np.isnan(numbers)
    if series.dtype.kind == "f" or np.abs(numbers[known]).max(initial=0) < 2**53:
        return 0
    distinct = series.nunique()
    if len(np.unique(numbers[known])) == distinct:
        return 0
    origin = int(min(series.dropna()))
    if len(np.unique(as_numbers(series, name, "number", origin)[known])) < distinct:
        raise InputError(
            f"Column {name!r} has integers that R's numbers cannot tell apart. Drop it "
            "if it is an identifier; otherwise rank it, or use .astype(float)."
        )
    return origin


def factorize(series: pd.Series) -> tuple[NDArray[np.intp], list[Any]]:
    """Each value's position among the distinct ones (-1 if missing), and those."""
    if series.dtype.kind != "O" or isinstance(series.dtype, pd.CategoricalDtype):
        codes, distinct = pd.factorize(series)
        return codes, list(map(native, distinct))
    cells = series.to_numpy(object)
    codes, distinct = pd.factorize(cells)
    known = codes >= 0
    if np.array_equal(distinct[codes[known]], cells[known]):
        return codes, list(map(native, distinct))
    # pandas took texts that agree up to a NUL character for the same.
    seen: dict[Hashable, int] = {}
    codes[known] = [seen.setdefault(value, len(seen)) for value in cells[known]]
    return codes, list(map(native, seen))


def levels_of(series: pd.Series, name: Hashable) -> tuple[Hashable, ...]:
    """The values in use: in a categorical's order, or else sorted by code point.

    R sorts by locale, which would make one table give different trees in different
    countries.
    """
    if isinstance(series.dtype, pd.CategoricalDtype):
        return tuple(map(native, series.cat.remove_unused_categories().cat.categories))
    try:
        return tuple(sorted(factorize(series)[1]))
    except TypeError:
        raise InputError(
            f"Column {name!r} mixes kinds of values that have no order. Convert it "
            "with .astype(str), or with .astype('category')."
        ) from None
