"""New rows' outcomes, encoded as the model's were. One that is not yet known is NaN."""

import unicodedata
from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from rfsrc_py.core.arrays import Floats
from rfsrc_py.core.errors import InputError, counted, listing
from rfsrc_py.core.labels import code_of
from rfsrc_py.scoring.encoding import Encoder
from rfsrc_py.scoring.model import Model
from rfsrc_py.table.columns import Column
from rfsrc_py.table.target_columns import check_survival
from rfsrc_py.table.values import factorize

_OTHER = -1  # the code of a label that is none of those looked for


def _folded(label: object) -> Hashable:
    """What the spellings of a label share: Yes and yes., 1.0 and 01, or true and 1."""
    text = unicodedata.normalize("NFKC", str(label))
    code = code_of(text.strip().casefold().rstrip("."))
    return {"true": 1, "false": 0}.get(code, code) if isinstance(code, str) else code


def _codes(series: pd.Series, labels: Sequence[Hashable], model: Model) -> Floats:
    """Each row's place among the labels, NaN if it is empty, or ``_OTHER``."""
    folded = list(map(_folded, labels))
    missing = {"", *map(_folded, model.spelling.na_values)}

    def code(value: Hashable) -> float:
        if value in labels:
            return labels.index(value)
        if folded.count(key := _folded(value)) == 1:
            return folded.index(key)
        return np.nan if key in missing else _OTHER

    try:
        places, distinct = factorize(series)
    except TypeError:
        raise InputError(f"Column {series.name!r} holds values that are not labels.") from None
    return np.array([*map(code, distinct), np.nan])[places]


def _numbers(series: pd.Series, column: Column, model: Model) -> Floats:
    named = column if series.name is None else replace(column, name=series.name)
    return Encoder(named, np.empty(0), model.spelling, averaged=False).of_series(series)


def _classes(series: pd.Series, model: Model) -> Floats:
    """Each row's class code. A label that the model lacks counts as the rest, if it has one."""
    levels = model.target.levels
    codes = _codes(series, levels, model)
    is_other = codes == _OTHER
    if is_other.any() and not model.provenance.is_against_the_rest:
        raise InputError(
            f"The target {series.name!r} has {listing(factorize(series[is_other])[1])} in "
            f"{counted(int(is_other.sum()), 'row')}, and the model's classes are "
            f"{listing(levels)}. Recode those rows. If they have no outcome yet, leave it empty, "
            "or use --na-values."
        )
    return np.where(is_other, 0, codes)


def _events(series: pd.Series, model: Model) -> Floats:
    if (cause := model.provenance.cause) is None:
        return _numbers(series, model.schema.targets[1], model)
    return _codes(series, [cause], model) - _OTHER


def encoded_outcomes(model: Model, columns: Sequence[pd.Series]) -> Floats:
    """Rows by the class's code, by the quantity, or by survival's time and event."""
    if model.target.levels:
        return _classes(columns[0], model)[:, None]
    values = _numbers(columns[0], model.schema.targets[0], model)
    if len(columns) == 1:
        return values[:, None]
    events = _events(columns[1], model)
    check_survival([series.name for series in columns], values, events)
    return np.column_stack([values, events])
