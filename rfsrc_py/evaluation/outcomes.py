"""The outcomes of new rows, read as training's were. One that training never had is named."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from rfsrc_py.core.arrays import Floats, Mask
from rfsrc_py.core.errors import InputError, counted, listing, warn
from rfsrc_py.scoring.model import Model
from rfsrc_py.table.features.base import Column
from rfsrc_py.table.features.category import Category, Outcome
from rfsrc_py.table.features.spellings import UNSEEN
from rfsrc_py.table.target_columns import check_survival
from rfsrc_py.table.values import factorize


def _codes(series: pd.Series, column: Column, model: Model) -> Floats:
    return Outcome.of(replace(column, name=series.name)).spelt_by(model.spelling).places(series)


def _numbers(series: pd.Series, column: Column, model: Model) -> Floats:
    return replace(column, name=series.name).spelt_by(model.spelling).encode_as_written(series)[0]


def _found(series: pd.Series, among: Mask) -> str:
    labels = listing(factorize(series[among])[1])
    return f"{series.name!r} has {labels} in {counted(int(among.sum()), 'row')}"


def _without_the_new(
    values: Floats, is_new: Mask, series: pd.Series, column: Column, notes: list[str]
) -> Floats:
    """Before format 5, a model did not record which values it had merged."""
    if not is_new.any():
        return values
    if not column.merged:
        notes.append(f"{_found(series, is_new)}. They count, but training may not have had them.")
        return values
    notes.append(f"{_found(series, is_new)}, which training never had. They count only for drift.")
    warn(notes[-1])
    return np.where(is_new, np.nan, values)


def _classes(series: pd.Series, model: Model, notes: list[str]) -> Floats:
    column = model.schema.targets[0]
    codes = _codes(series, column, model)
    is_new = codes == UNSEEN
    if is_new.any() and not model.target.is_against_the_rest:
        raise InputError(
            f"The target {_found(series, is_new)}, and the model's classes are "
            f"{listing(column.levels)}. Recode those rows. If they have no outcome yet, leave it "
            "empty, or use --na-values."
        )
    return _without_the_new(np.maximum(codes, 0), is_new, series, column, notes)


def _events(
    series: pd.Series, time: pd.Series, times: Floats, model: Model, notes: list[str]
) -> Floats:
    column = model.schema.targets[1]
    if (cause := model.target.cause) is None:
        statuses = _numbers(series, column, model)
        check_survival([time.name, series.name], times, statuses)
        is_new = (statuses > 0) & ~np.isin(statuses, np.array(column.merged or column.levels))
        if column.merged and is_new.any() and not np.any(statuses == 0):
            raise InputError(
                f"The status {_found(series, is_new)}, which training never had, and no 0. Recode "
                f"it as it was then: 0 if censored, and {listing(column.merged)} for an event."
            )
        events = np.sign(statuses)
    else:
        others = tuple(status for status in column.merged if status != cause)
        codes = _codes(series, Category("", "", "category", (0, cause), merged=others), model)
        is_new = codes == UNSEEN
        events = np.maximum(codes, 0)
        check_survival([time.name, series.name], times, events)
    return _without_the_new(events, is_new, series, column, notes)


def encoded_outcomes(model: Model, columns: Sequence[pd.Series], notes: list[str]) -> Floats:
    """Rows by the class's code, by the quantity, or by survival's time and event."""
    if model.target.levels:
        return _classes(columns[0], model, notes)[:, None]
    values = _numbers(columns[0], model.schema.targets[0], model)
    if len(columns) == 1:
        return values[:, None]
    return np.column_stack([values, _events(columns[1], columns[0], values, model, notes)])
