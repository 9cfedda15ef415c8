"""The score against the number of features, and what each kept feature is worth."""

import numpy as np
import pandas as pd

from rfsrc_py.boosting.losses import Loss
from rfsrc_py.core.arrays import Floats
from rfsrc_py.measures.intervals import Z_95, resampled_weights
from rfsrc_py.selection.statistics.regression import Regression, Unit

# A standard error changes slowly with the size. So it is found at a few, from few resamples.
_SIZES_RESAMPLED = 4
_RESAMPLES = 40


def _scores(loss: Loss, predicted: Floats) -> Floats:
    return loss.scores(predicted, loss.pool.weights)


def curve(loss: Loss, predictions: dict[int, Floats]) -> pd.DataFrame:
    """By size, each score with the ends of its 95% interval."""
    sizes = np.array(sorted(predictions))
    weights = next(resampled_weights(loss.pool.weights, loss.pool.groups, _RESAMPLES))
    spread_out = np.geomspace(1, len(sizes), _SIZES_RESAMPLED).round().astype(int) - 1
    some = np.unique(sizes[spread_out])
    errors = np.array([loss.scores(predictions[k], weights).std(axis=1, ddof=1) for k in some])
    scores = np.array([_scores(loss, predictions[size]) for size in sizes])
    table = pd.DataFrame(scores, pd.Index(sizes, name="features"), list(loss.score_names))
    for name, error in zip(loss.score_names, errors.T):
        margin = Z_95 * np.interp(np.log(sizes), np.log(some), error)
        table[f"{name}_low"] = table[name] - margin
        table[f"{name}_high"] = np.minimum(table[name] + margin, 1)
    return table


def worth(regression: Regression, kept: list[Unit]) -> Floats:
    """For each column of the table, how far the first score falls without its unit; NaN unless it
    is kept."""
    loss = regression.loss
    columns = [column for unit in kept for column in unit]
    whole = _scores(loss, regression.predicted(columns))[0]
    losses = np.full(loss.pool.table.p, np.nan)
    for unit in kept:
        rest = regression.predicted(column for column in columns if column not in unit)
        losses[list(unit)] = whole - _scores(loss, rest)[0]
    return losses
