"""Columns that were made in R, as pandas Series."""

from typing import Any, TypedDict

import numpy as np
import pandas as pd

from rfsrc_py.core.arrays import Array, Mask
from rfsrc_py.core.errors import InputError

INTEGER64_NA = np.iinfo(np.int64).min  # how R's package bit64 marks a missing value
_MOST_NANOSECONDS = 9.2e18


class DescribedColumn(TypedDict):
    """What the R function ``describe_column`` returns. R has no scalars, only vectors."""

    name: list[str]
    kind: list[str]
    ordered: Mask
    integer: Mask
    levels: list[str | None] | None
    values: Any  # floats; a list of texts for the kind "character", and bytes for "integer64"


def whole_numbers(numbers: Array, missing: Mask) -> Array | pd.arrays.IntegerArray:
    """Integers that stay integers, of the same width, where some are missing."""
    return (
        pd.arrays.IntegerArray(numbers.copy(), missing.copy()) if missing.any() else numbers.copy()
    )


def from_seconds(seconds: Array, kind: str, name: object) -> Array | pd.Index:
    """Dates or durations. Nanoseconds reach only to 2262, and many systems write 9999 for
    "never"."""
    furthest = np.abs(np.nan_to_num(seconds, posinf=np.inf, neginf=-np.inf)).max(initial=0)
    if furthest < _MOST_NANOSECONDS / 1e9:
        return (pd.to_datetime if kind == "datetime" else pd.to_timedelta)(seconds, unit="s")
    if furthest >= _MOST_NANOSECONDS / 1e6:
        raise InputError(f"Column {name!r} has a {kind} that is infinite, or too far off to hold.")
    known = ~np.isnan(seconds)
    ticks = np.where(known, np.round(np.nan_to_num(seconds) * 1e6).astype(np.int64), INTEGER64_NA)
    return ticks.view("M8[us]" if kind == "datetime" else "m8[us]")


def series_from_r(described: DescribedColumn) -> pd.Series:
    """A Series from the bridge's description of an R vector."""
    [name] = described["name"]
    [kind] = described["kind"]
    values = described["values"]
    if kind == "category":
        # R allows NA as a level; here it is simply missing.
        levels = pd.Series(described["levels"], dtype=object)
        code_of = np.append(-1, np.where(levels.isna(), -1, levels.notna().cumsum() - 1))
        codes = code_of[np.nan_to_num(values).astype(int)]
        ordered = bool(described["ordered"][0])
        return pd.Series(pd.Categorical.from_codes(codes, levels.dropna(), ordered), name=name)
    if kind == "integer64":
        numbers = np.frombuffer(values, np.int64)
        return pd.Series(whole_numbers(numbers, numbers == INTEGER64_NA), name=name)
    if kind == "character":
        return pd.Series(values, name=name)
    if kind in ("datetime", "duration"):
        return pd.Series(from_seconds(values, kind, name), name=name)
    if kind not in ("numeric", "logical"):
        raise InputError(f"Column {name!r} is an R {kind}, which is not supported.")
    series = pd.Series(values, name=name)
    if kind == "logical":
        return series.astype("boolean")
    return series.astype("int64") if described["integer"][0] and not series.hasnans else series


def frame_from_r(columns: list[DescribedColumn]) -> pd.DataFrame:
    if not columns:
        raise InputError("The table is empty: it has no columns.")
    return pd.concat(map(series_from_r, columns), axis=1)
