"""Columns that must have a value in every row, such as the rows' weights."""

import numpy as np
import pandas as pd

from rfsrc_py.core.arrays import Floats, Ints
from rfsrc_py.core.errors import InputError, counted
from rfsrc_py.core.labels import native
from rfsrc_py.table.values import as_numbers, factorize, kind_of


def require_complete(series: pd.Series, called: str) -> None:
    missing = np.flatnonzero(series.isna())
    if len(missing):
        raise InputError(
            f"{called} is missing in {counted(len(missing), 'row')}, first in row "
            f"{native(series.index[missing[0]])!r}. Fill those in, or drop the rows."
        )


def as_weights(series: pd.Series, called: str) -> Floats:
    """``called`` is what a message calls them."""
    require_complete(series, called)
    name = "sample_weight" if series.name is None else series.name
    if kind_of(series, name) != "number":
        raise InputError(f"{called} must hold numbers.")
    weights = as_numbers(series, name, "number")
    if np.any(weights < 0):
        raise InputError(f"{called} has negative values. A weight must be zero or more.")
    if len(weights) and not weights.any():
        raise InputError(f"{called} is zero in every row. Some weights must be above zero.")
    return weights


def group_codes(series: pd.Series, called: str) -> Ints:
    """From 0, in the order of each group's first row."""
    require_complete(series, called)
    try:
        return factorize(series)[0]
    except TypeError:
        raise InputError(f"{called} holds lists or other values that are not labels.") from None
