"""Scoring what a model has not learnt from, such as a new category, as average."""

from collections.abc import Collection, Hashable
from dataclasses import replace

import numpy as np

from rfsrc_py.boosting.settings import BOOSTING
from rfsrc_py.core.arrays import Floats, Mask
from rfsrc_py.sampling.dataset import Dataset
from rfsrc_py.scoring.link import from_margins
from rfsrc_py.scoring.model import Model
from rfsrc_py.table.encoded import RTable
from rfsrc_py.table.features.base import Column
from rfsrc_py.table.r_names import level_names
from rfsrc_py.table.schema import Schema
from rfsrc_py.targets.base import Function

# A column's missing values are learnt from if they are in this many rows. A number's sit below its
# lowest value, and trees part them from the low values only if they are this share of the rows.
_ENOUGH_ROWS = 20
_ENOUGH_SHARE = 0.1
# Fewer will do if the target differs in those rows by so many standard errors.
_FEWEST_ROWS = 10
_STANDARD_ERRORS = 3.0
_STEPS = 50  # towards an offset; each leaves a part of the distance


def _differs(target: Floats, among: Mask) -> bool:
    """Whether the target in these rows is clearly unlike that in the whole table."""
    for values in target.T:
        variance = max(values.var(), values[among].var()) / among.sum()
        if (values[among].mean() - values.mean()) ** 2 > _STANDARD_ERRORS**2 * variance:
            return True
    return False


def _can_learn(target: Floats, rows: Mask, is_easily_parted: bool) -> bool:
    is_common = is_easily_parted or rows.mean() >= _ENOUGH_SHARE
    if rows.all() or is_common and rows.sum() >= _ENOUGH_ROWS:
        return True
    return bool(rows.sum() >= _FEWEST_ROWS and _differs(target, rows))


def _with_gaps(given: Column, learnt: Column, values: Floats) -> Floats:
    """With NaN for missing values, and for the special codes that have not been learnt from."""
    rare = [was for (_, was), (_, to) in zip(given.special, learnt.special) if was and to is None]
    return np.where(given.missing_in(values) | np.isin(values, rare), np.nan, values)


def _most_like_a_new_level(target: Floats, codes: Floats) -> float:
    """Of the rarest levels, that whose rows are nearest the average. Among many levels, trees have
    learnt something of its own for the commonest, which no offset would undo."""
    known = ~np.isnan(codes)
    levels, places, counts = np.unique(codes[known], return_inverse=True, return_counts=True)
    excess = np.bincount(places, target[known, 0] - target[:, 0].mean())
    return float(levels[np.lexsort((np.abs(excess).round(9), counts))[0]])


def with_missing_settled(dataset: Dataset, directed: Collection[Hashable]) -> Dataset:
    """The table as a model learns it, however its missing values were encoded.

    They are a value of their own if there are enough to learn from. Otherwise they get the typical
    value, as they will in new rows, and the column is left as if it had none. A special code with
    too few rows counts as missing. In the ``directed`` features, a gap is like a special code.
    """
    target = dataset.target.as_numbers(dataset.table)
    columns = []
    encoded = []
    for given, coded in zip(dataset.schema.predictors, dataset.table.predictors):
        special = tuple(
            (code, to if _can_learn(target, coded.values == to, True) else None)
            for code, to in given.special
        )
        column = replace(given, stand_in=None, r_levels=level_names(given.levels), special=special)
        values = _with_gaps(given, column, coded.values)
        if len(column.levels) >= BOOSTING.stage.many_levels and not column.ordered:
            column = replace(column, typical=_most_like_a_new_level(target, values))
        as_special = bool(special) or column.name in directed
        if _can_learn(target, np.isnan(values), as_special or column.kind == "category"):
            column = column.with_missing_apart(values, as_special)
        columns.append(column)
        encoded.append(column.for_r(column.filled(values)))
    schema = replace(
        dataset.schema, predictors=tuple(columns), na_action="na.separate", averages_unknown=True
    )
    return replace(dataset, schema=schema, table=replace(dataset.table, predictors=tuple(encoded)))


def as_new_rows(dataset: Dataset, schema: Schema) -> list[Floats]:
    """The predictors as a model with this schema encodes new rows: NaN where it has not learnt from
    a missing value."""
    columns = []
    for given, learnt, coded in zip(
        dataset.schema.predictors, schema.predictors, dataset.table.predictors
    ):
        values = _with_gaps(given, learnt, coded.values)
        columns.append(values if learnt.stand_in is None else learnt.filled(values))
    return columns


def _margins_of(function: Function, predicted: Floats) -> Floats:
    if function == "identity":
        return predicted
    logs = np.log(predicted + 1e-300)
    return np.asarray(logs[1:] - logs[:1] if len(logs) == 2 else logs)


def offsets(model: Model, function: Function, table: RTable, weights: Floats) -> list[list[float]]:
    """For each predictor, what to add to the margins once it is set to its typical value, so that
    the weighted mean of these rows' predictions is what it was."""
    own = [column.values for column in table.predictors]

    def mean_margins(margins: Floats) -> Floats:
        mean = np.average(from_margins(function, margins), axis=0, weights=weights)
        return _margins_of(function, mean)

    wanted = mean_margins(model.margins(own, None))
    found = []
    for i in range(table.p):
        margins = model.margins([*own[:i], np.full(table.n, np.nan), *own[i + 1 :]], None)
        offset = np.zeros(len(wanted))
        for _ in range(_STEPS):
            offset += (step := wanted - mean_margins(margins + offset))
            if np.abs(step).max() < 1e-4:
                break
        found.append(offset.tolist())
    return found
