"""The measures for each level of a column, or for each period."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
import pandas as pd

from rfsrc_py.core.arrays import Floats, Ints, Mask, blocks_of
from rfsrc_py.core.labels import label_as_text, label_index
from rfsrc_py.evaluation import tables
from rfsrc_py.evaluation.batch import Batch
from rfsrc_py.table.values import as_numbers, factorize, kind_of, levels_of

MISSING = "(missing)"
_MOST_LEVELS = 50  # of a number, beyond which it is cut into ranges
_FIFTHS = np.arange(1, 5) / 5
_CALENDAR = "D", "W", "M", "Q", "Y"  # pandas' periods, from days to years
_MOST_PERIODS = 13  # so that a year's rows go by month, wherever in a month they begin


class Division(NamedTuple):
    """Each row's place among the labels, or -1 if it is missing."""

    codes: Ints
    labels: list[Hashable]


def _by_level(series: pd.Series) -> Division:
    places, distinct = factorize(series)
    levels = levels_of(series, series.name)
    code_of = {level: code for code, level in enumerate(levels)}
    return Division(np.array([*map(code_of.__getitem__, distinct), -1])[places], list(levels))


def _by_range(series: pd.Series, values: Floats) -> Division:
    """Fifths of the known values, each labelled by its lowest and its highest."""
    known = np.flatnonzero(~np.isnan(values))
    codes = np.full(len(values), -1)
    codes[known] = blocks_of(values[known], _FIFTHS)
    labels: list[Hashable] = []
    for code in range(codes.max() + 1):
        rows = np.flatnonzero(codes == code)
        ends = series.iloc[rows[[values[rows].argmin(), values[rows].argmax()]]]
        labels.append(" to ".join(dict.fromkeys(map(label_as_text, ends))))
    return Division(codes, labels)


def _by_calendar(series: pd.Series) -> Division:
    """In the shortest unit that gives few enough periods. Zoned times go by their own clock."""
    places, distinct = pd.factorize(series)
    if not isinstance(distinct, pd.DatetimeIndex):
        distinct = pd.DatetimeIndex([pd.Timestamp(each).tz_localize(None) for each in distinct])
    for unit in _CALENDAR:
        codes, periods = pd.factorize(distinct.tz_localize(None).to_period(unit), sort=True)
        if len(periods) <= _MOST_PERIODS:
            break
    return Division(np.append(codes, -1)[places], list(map(str, periods)))


def divided(series: pd.Series) -> Division:
    """Labels by level, dates by the calendar, and numbers by value or, if many, in fifths."""
    kind = kind_of(series, series.name)
    if "datetime" in kind and not isinstance(series.dtype, pd.PeriodDtype):
        return _by_calendar(series)
    if kind == "category" or series.nunique() <= _MOST_LEVELS:
        return _by_level(series)
    return _by_range(series, as_numbers(series, series.name, kind))


def _measures(batch: Batch, total: float, has_outcomes: bool) -> dict[str, object]:
    """One subgroup's row of the table. ``total`` is the weight of all the subgroups."""
    found: dict[str, object] = {"rows": len(batch.weights), "share": batch.weights.sum() / total}
    has_cut = batch.target.positive is not None
    if not has_outcomes:
        if batch.outputs == 1:
            found["predicted"] = np.average(batch.predicted[:, 0], weights=batch.weights)
        if has_cut:
            found["flagged"] = np.average(batch.flagged, weights=batch.weights)
        return found
    if batch.outputs == 1:
        found["predicted"], found["observed"], _ = tables.means(batch, 0, batch.weights)
    for name, (value, low, high) in zip(
        batch.target.score_names, tables.scores_with_intervals(batch)
    ):
        found |= {name: value, f"{name}_low": low, f"{name}_high": high}
    if has_cut:
        cut = tables.at_the_cut(batch)
        found |= {name: cut[name] for name in ("flagged", "recall", "precision")}
    return found | {"too_small": not batch.can_be_judged}


def by_division(batch: Batch, series: pd.Series, has_outcome: Mask) -> pd.DataFrame:
    """``series`` has a value for each of the batch's rows. The missing ones come last. A level is
    measured on its rows that have an outcome, or if none has, on all of them."""
    codes, labels = divided(series)
    codes = np.where(codes < 0, len(labels), codes)
    order = np.argsort(codes.astype(np.min_scalar_type(len(labels))), kind="stable")
    rows_by_code = np.split(order, np.cumsum(np.bincount(codes))[:-1])
    measured = [
        rows[has_outcome[rows]] if has_outcome[rows].any() else rows for rows in rows_by_code
    ]
    total = sum(float(batch.weights[rows].sum()) for rows in measured)
    records = [_measures(batch.take(rows), total, has_outcome[rows[0]]) for rows in measured]
    index = label_index([*labels, MISSING][: len(records)])
    fullest = max(records, key=len)
    table = pd.DataFrame(records, index.set_names([series.name]), list(fullest))
    return table.assign(too_small=table["too_small"].ne(False)) if "too_small" in table else table
