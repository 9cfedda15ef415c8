"""The model beside the score that it would replace, on the same rows."""

import re
from dataclasses import dataclass, fields

import numpy as np
import pandas as pd

from rfsrc_py.core.arrays import Floats, sort_positions
from rfsrc_py.core.errors import InputError, counted
from rfsrc_py.evaluation.batch import Batch
from rfsrc_py.evaluation.tables import margins, with_ends, with_its_ends
from rfsrc_py.measures.flagging import cut_measures
from rfsrc_py.measures.metrics import SCORE_NAMES, concordance
from rfsrc_py.table.features.kinds import learn_column

_GRADE = re.compile(r"[A-Z]\d?|[a-z]\d?")  # such as B or B2
SIDES = "model", "baseline", "difference"


def _values(series: pd.Series, notes: list[str]) -> tuple[Floats, bool]:
    """The baseline as numbers, and whether it is a grade, which has only an order."""
    column, values = learn_column(series, series.name, "")
    if column.kind == "number":
        return values, False
    is_lettered = all(isinstance(k, str) and _GRADE.fullmatch(k) for k in column.levels)
    if column.kind != "category" or not column.ordered and not is_lettered:
        raise InputError(
            f"The baseline {series.name!r} has no order that is certain. Give numbers, an ordered "
            "categorical, or grades such as A, B and C."
        )
    if not column.ordered:
        notes.append(f"The grades of {series.name!r} are taken in alphabetical order.")
        places = sort_positions(np.array(column.levels))
        values = np.append(places, np.nan)[np.nan_to_num(values, nan=-1).astype(np.intp)]
    return values, True


@dataclass(frozen=True)
class _Paired(Batch):
    baseline: Floats


def _flagged_alike(values: Floats, batch: Batch) -> Floats:
    """The part of each row that the baseline flags, if it flags as much weight as the model does.
    The rows of the grade at which that is reached are all flagged in part."""
    places = np.unique(-values, return_inverse=True)[1]
    totals = np.bincount(places, batch.weights)
    left = batch.weights @ batch.flagged - (np.cumsum(totals) - totals)
    return np.asarray((left / totals).clip(0, 1)[places])


def _scores(batch: Batch, values: Floats, weights: Floats, is_a_grade: bool) -> dict[str, Floats]:
    """A quantity also gets the C-index, and only that if the values are not in its units."""
    target = batch.target
    found = dict(zip(target.score_names, target.scores(batch.truth, values[:, None], weights)))
    if "r2" not in found:
        return found
    by_rank = concordance(batch.truth[:, 0], np.ones(len(values), bool), -values, weights)
    return ({} if is_a_grade else found) | {"c_index": by_rank}


def _score_rows(batch: _Paired, is_a_grade: bool) -> pd.DataFrame:
    def measure(rows: _Paired, weights: Floats) -> tuple[list[str], Floats]:
        sides = rows.predicted[:, 0], rows.baseline
        ours, theirs = (_scores(rows, values, weights, is_a_grade) for values in sides)
        both = np.array([list(ours.values()), list(theirs.values())])
        return list(ours), np.array([*both, both[0] - both[1]])

    names, values = measure(batch, batch.weights)
    found = margins(batch, lambda weights: measure(batch.thinned, weights)[1])
    found = np.broadcast_to(found, values.shape)
    rows = {}
    for k, name in enumerate(names):
        each = with_ends(values[:2, k], found[:2, k], is_a_share=name != "r2")
        rows[name] = [*each.ravel(), *(values[2, k] + found[2, k] * np.array([0, -1, 1]))]
    return pd.DataFrame.from_dict(
        rows, "index", columns=[k for s in SIDES for k in with_its_ends(s)]
    )


def _swap_rows(batch: _Paired) -> pd.DataFrame:
    """At the same share flagged: what each finds, and the rows that it alone flags."""
    positive = batch.weights * batch.observed[:, 0]
    ours = batch.flagged * 1.0
    theirs = _flagged_alike(batch.baseline, batch)
    columns = {}
    for side, flagged, other in zip(SIDES, (ours, theirs), (theirs, ours)):
        alone = flagged * (1 - other)
        totals = float(positive.sum()), float(batch.weights.sum())
        found = cut_measures(positive @ flagged, batch.weights @ flagged, *totals)
        del found["lift"]
        found |= {"flagged_alone": batch.weights @ alone, "positives_alone": positive @ alone}
        columns[side] = {name: float(value) for name, value in found.items()}
    table = pd.DataFrame(columns)
    return table.assign(difference=table["model"] - table["baseline"])


def _sentence(table: pd.DataFrame, name: str) -> str:
    """By the first score, unless another clearly says the opposite. R² is passed over if the
    baseline's is below zero, since that is then no prediction in the target's units."""
    scores = table[table.index.isin(list(SCORE_NAMES)) & (table["baseline"] >= 0)]
    if scores["difference_low"].isna().all():
        return f"These rows are too few to tell whether the model or {name} is better."

    def figures(among: pd.DataFrame) -> str:
        score, row = next(among.iterrows())
        return f"the {SCORE_NAMES[str(score)]} is {row['model']:.3f} against {row['baseline']:.3f}"

    better = scores[scores["difference_low"] > 0]
    worse = scores[scores["difference_high"] < 0]
    if len(better) and len(worse):
        both = f"{figures(better)}, but {figures(worse)}"
        return f"Neither the model nor {name} is better throughout: {both}."
    if scores.index[0] in better.index:
        return f"The model is better than {name}: {figures(scores)}."
    if scores.index[0] in worse.index:
        return f"The model is worse than {name}: {figures(scores)}."
    return f"These rows cannot tell whether the model or {name} is better: {figures(scores)}."


def beside_a_baseline(
    batch: Batch, series: pd.Series, notes: list[str]
) -> tuple[pd.DataFrame, str]:
    """``Evaluation.baseline``, and its verdict. ``series`` has a value for each row of the
    batch."""
    name = repr(series.name)
    values, is_a_grade = _values(series, notes)
    if not (is_known := ~np.isnan(values)).any():
        raise InputError(f"The baseline {name} is missing in every row that has an outcome.")
    if not is_known.all():
        notes.append(
            f"The comparison with {name} leaves out the {counted(int(np.sum(~is_known)), 'row')} "
            "without it."
        )
        batch = batch.take(is_known)
        values = values[is_known]
    if next(iter(_scores(batch, values, batch.weights, True).values())) < 0.5:
        notes.append(
            f"The order of {name} is reversed, since its low values go with high outcomes or risks."
        )
        values = -values
        is_a_grade = True
    paired = _Paired(
        **{each.name: getattr(batch, each.name) for each in fields(batch)}, baseline=values
    )
    table = _score_rows(paired, is_a_grade)
    if batch.target.positive is not None:
        table = pd.concat([table, _swap_rows(paired)])
    return table.rename_axis("measure"), _sentence(table, name)
