"""How well the chosen features predict beside all of them, with intervals."""

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from rfsrc_py.boosting.losses import Loss
from rfsrc_py.core.arrays import Floats, Mask
from rfsrc_py.measures.intervals import BATCHES, Z_95, standard_errors
from rfsrc_py.measures.metrics import ratio
from rfsrc_py.selection.data import Estimate

# The bootstrap sees only which rows were scored. A model also varies with the rows that it learns
# from, and on simulated tables that about doubled the variance of the folds' error.
_FOLDS_INFLATION = 2**0.5
# The score that a user then measures on new rows has sampling error of its own. On the tuning
# tables, with two new rows for every three in the table, that added half to the variance.
_NEW_ROWS_INFLATION = 1.5**0.5
_COMPARED = "selected", "all", "difference"


@dataclass(frozen=True)
class Performance:
    """The fields of these names in a ``Selection``, where ``table`` is ``performance``."""

    table: pd.DataFrame = field(default_factory=pd.DataFrame)
    estimate: Estimate = "none"
    held_out: int = 0
    stability: Floats | None = None  # in the order of the columns
    periods: pd.DataFrame = field(default_factory=pd.DataFrame)
    cuts: pd.DataFrame = field(default_factory=pd.DataFrame)
    precision_recall: pd.DataFrame = field(default_factory=pd.DataFrame)
    calibration: pd.DataFrame = field(default_factory=pd.DataFrame)
    curve: pd.DataFrame = field(default_factory=pd.DataFrame)
    threshold_scores: pd.DataFrame = field(default_factory=pd.DataFrame)
    cost_of_budget: float = math.nan  # in the first score, if ``max_features`` cut anything


def _scores_and_difference(loss: Loss, first: Floats, second: Floats, weights: Floats) -> Floats:
    ours = loss.scores(first, weights)
    theirs = ours if second is first else loss.scores(second, weights)
    return np.array([ours, theirs, ours - theirs])


def _compared(
    loss: Loss, first: Floats, second: Floats, among: Mask | bool, batches: int = BATCHES
) -> tuple[Floats, Floats]:
    """The scores of two predictions and their difference, and the standard errors of those."""
    measure = partial(_scores_and_difference, loss, first, second)
    weights = loss.pool.weights * among
    return measure(weights), standard_errors(measure, weights, loss.pool.groups, batches=batches)


def _with_intervals(loss: Loss, scores: Floats, margins: Floats) -> pd.DataFrame:
    table = pd.DataFrame(index=pd.Index(list(loss.score_names), name="score"))
    for name, score, margin in zip(_COMPARED, scores, margins):
        least = -np.inf if name == "difference" else loss.pool.target.lowest_score
        table[name] = score
        table[f"{name}_low"] = np.maximum(score - margin, least)
        table[f"{name}_high"] = np.minimum(score + margin, 1)
    return table


def as_curve(by_size: Mapping[int, Performance]) -> pd.DataFrame:
    """By size, each score of the selected features, and then the ends of their intervals."""
    rows = []
    for found in by_size.values():
        row = dict(found.table["selected"])
        for score, end in itertools.product(found.table.index, ("low", "high")):
            row[f"{score}_{end}"] = found.table.loc[score, f"selected_{end}"]
        rows.append(row)
    return pd.DataFrame(rows, pd.Index(list(by_size), name="features"))


def on_held_out(loss: Loss, first: Floats, second: Floats, held_out: Mask) -> Performance:
    scores, errors = _compared(loss, first, second, held_out)
    table = _with_intervals(loss, scores, Z_95 * _NEW_ROWS_INFLATION * errors)
    return Performance(table, "held out", int(held_out.sum()))


def over_folds(
    loss: Loss, first: Floats, second: Floats, folds: list[Mask], gain: Floats
) -> Performance:
    """Over the rows of all these folds together, with ``gain`` added to both predictions'."""
    scores, errors = _compared(loss, first, second, np.any(folds, axis=0))
    scores[:2] += np.minimum(gain, 1 - scores[:2].max(axis=0))
    margins = Z_95 * _FOLDS_INFLATION * _NEW_ROWS_INFLATION * errors
    return Performance(_with_intervals(loss, scores, margins), "folds")


def over_periods(
    loss: Loss, first: Floats, second: Floats, parts: list[Mask], periods: pd.DataFrame
) -> Performance:
    """The mean of the periods' scores, and the range in which one more period's should fall."""
    scores = _scores_and_difference(loss, first, second, loss.pool.weights * np.array(parts))
    count = np.isfinite(scores).sum(axis=-1)
    mean = ratio(np.nansum(scores, axis=-1), count)
    variance = ratio(np.nansum((scores - mean[..., None]) ** 2, axis=-1), count - 1)
    margins = stdtrit(count - 1, 0.975) * np.sqrt(variance + ratio(variance, count))
    periods = periods.assign(**dict(zip(loss.score_names, scores[0])))
    periods.index = pd.RangeIndex(1, len(periods) + 1, name="period")
    return Performance(_with_intervals(loss, mean, margins), "periods", periods=periods)


def on_choosing_rows(loss: Loss, first: Floats, second: Floats) -> Performance:
    """From the quick model's cross-validation, on the rows that made the selection."""
    scores, errors = _compared(loss, first, second, True, batches=2)
    return Performance(_with_intervals(loss, scores, Z_95 * errors))
