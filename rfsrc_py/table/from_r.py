"""Columns that were made in R, as pandas Series."""

from typing import TypedDict

import numpy as np
import pandas as pd

from rfsrc_py.core.arrays import Floats, Mask
from rfsrc_py.core.errors import InputError


class DescribedColumn(TypedDict):
    """What the R function ``describe_column`` returns. R has no scalars, only vectors."""

    name: list[str]
    kind: list[str]
    ordered: Mask
    integer: Mask
    levels: list[str | None] | None
    values: Floats  # or a list of texts, for the kind "character"


def series_from_r(described: DescribedColumn) -> pd.Series:
    """A Series from the bridge's description of an R vector."""
    [name], [kind], values = described["name"], described["kind"], described["values"]
    if kind == "category":
        # R allows NA as a level; here it is simply missing.
        levels = pd.Series(described["levels"], dtype=object)
        labels = levels.reindex(np.nan_to_num(values).astype(int) - 1)
        ordered = bool(described["ordered"][0])
        return pd.Series(pd.Categorical(labels, levels.dropna(), ordered), name=name)
    if kind == "character":
        return pd.Series(values, name=name)
    if kind in ("datetime", "duration"):
        convert = pd.to_datetime if kind == "datetime" else pd.to_timedelta
        return pd.Series(convert(values, unit="s"), name=name)
    if kind not in ("numeric", "logical"):
        raise InputError(f"Column {name!r} is an R {kind}, which is not supported.")
    series = pd.Series(values, name=name)
    if kind == "logical":
        return series.astype("boolean")
    return series.astype("int64") if described["integer"][0] and not series.hasnans else series
