"""Writing R's imputed values into the user's table, which keeps its rows and its types."""

from collections.abc import Hashable, Iterable
from decimal import Decimal

import numpy as np
import pandas as pd

from rfsrc_py.core.arrays import Floats
from rfsrc_py.core.errors import InputError, counted, listing, warn
from rfsrc_py.table.features.base import Column
from rfsrc_py.table.frames import IMPUTED_FROM, column_of

_LARGEST_EXACT_INTEGER = 2**53  # in a double


def _whole_numbers(guesses: pd.Series, known: pd.Series) -> pd.Series:
    """Rounded guesses. A huge one may have been rounded past the known values, and is held back."""

    def rounded(guess: float) -> int:
        if abs(guess) <= _LARGEST_EXACT_INTEGER:
            return round(guess)
        return min(max(round(guess), int(known.min())), int(known.max()))

    return pd.Series(
        [None if pd.isna(guess) else rounded(guess) for guess in guesses], dtype=object
    )


def _decimals(guesses: pd.Series, known: pd.Series) -> pd.Series:
    """With as many places as the known values have at most."""
    places = max(-value.as_tuple().exponent for value in known if value.is_finite())
    return guesses.map(lambda guess: Decimal(f"{guess:.{max(places, 0)}f}"), na_action="ignore")


def _filled(series: pd.Series, every_guess: pd.Series) -> pd.Series:
    """The column in its own type, with guesses where it was missing. Whole numbers stay whole."""
    missing = series.isna().to_numpy()
    values = series.copy()
    guesses = every_guess[missing]
    if isinstance(series.dtype, pd.CategoricalDtype):
        values = values.cat.add_categories(
            [label for label in guesses.dropna().unique() if label not in series.cat.categories]
        )
        guesses = guesses.astype(object)
    elif isinstance(series.dtype, pd.DatetimeTZDtype) and guesses.dtype.kind == "M":
        guesses = guesses.dt.tz_convert(series.dt.tz)
    elif missing.all():
        return every_guess  # The type of an empty column says nothing of its values.
    elif series.dtype.kind in "biu":
        guesses = _whole_numbers(guesses, series.dropna())
    elif pd.api.types.infer_dtype(series) == "date" and guesses.dtype.kind == "M":
        guesses = guesses.dt.round("D").dt.date
    elif pd.api.types.infer_dtype(series) == "decimal":
        guesses = _decimals(guesses, series.dropna())
    elif series.dtype == object and pd.api.types.infer_dtype(series) in ("boolean", "integer"):
        typed = _filled(series.convert_dtypes(), every_guess)
        return typed.astype(object).where(every_guess.notna(), series)
    try:
        values.iloc[missing] = guesses.astype(values.dtype).array
    except (TypeError, ValueError, OverflowError):
        raise InputError(
            f"Column {series.name!r} has the type {series.dtype}, which cannot hold the values "
            f"that were imputed, such as {listing(guesses, 3)}. Give it its type in training."
        ) from None
    return values


def with_missing_filled(
    frame: pd.DataFrame, columns: Iterable[Column], filled: Floats, inputs: list[Hashable]
) -> pd.DataFrame:
    """A copy of the frame. ``filled`` is R's table of these columns, with a row for each of the
    frame's, and with categories coded from 1. ``inputs`` are the columns that R filled from."""
    result = frame.copy()
    unfilled: dict[Hashable, int] = {}
    for column, values in zip(columns, np.transpose(filled), strict=True):
        if column.name not in frame.columns:
            continue
        series = column_of(frame, column.name)
        if series.hasnans:
            result.attrs[IMPUTED_FROM] = [str(name) for name in inputs]
            series = _filled(series, column.decoded(values - column.first_code, frame.index))
            # Given as bare values, a column of objects would become text on pandas 3.
            result.isetitem(frame.columns.get_loc(column.name), series)
        if series.hasnans:
            unfilled[column.name] = int(series.isna().sum())
    if unfilled:
        count = counted(sum(unfilled.values()), "missing value")
        warn(f"R left {count} unfilled in {listing(unfilled)}.")
    return result
