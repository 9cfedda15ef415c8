"""How well the chosen features predict beside all of them, with intervals."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy.stats import t as student

from rfsrc_py.core.arrays import Floats, Mask
from rfsrc_py.core.seeds import FIXED_SEED
from rfsrc_py.model.metrics import ratio
from rfsrc_py.model.outcomes import Outcome
from rfsrc_py.selection.findings import Estimate
from rfsrc_py.selection.scoring.model import Model

_RESAMPLES = 100  # which know a standard error to within some 7%
_AT_A_TIME = 20  # resamples, to bound the memory
_ERRORS_IN_95 = 1.96  # standard errors to each side, in a 95% interval
# The bootstrap sees only which rows were scored. A model also varies with the rows that it learns
# from, and on simulated tables that about doubled the variance of the folds' error.
_WIDER_FOR_FOLDS = 2**0.5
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


def _three(outcome: Outcome, first: Floats, second: Floats, weights: Floats) -> Floats:
    ours, theirs = outcome.scores(first, weights), outcome.scores(second, weights)
    return np.array([ours, theirs, ours - theirs])


def compared(
    outcome: Outcome, first: Floats, second: Floats, among: Mask | bool = True
) -> tuple[Floats, Floats]:
    """The scores of two predictions and their difference, and the standard errors of those.

    The errors come from a Bayesian bootstrap of the groups, in which no class can vanish.
    """
    pool, rng = outcome.pool, np.random.default_rng(FIXED_SEED)
    shape, weights = (_AT_A_TIME, pool.groups.max() + 1), pool.weights * among
    resampled = [
        _three(outcome, first, second, weights * rng.standard_exponential(shape)[:, pool.groups])
        for _ in range(_RESAMPLES // _AT_A_TIME)
    ]
    errors = np.concatenate(resampled, axis=-1).std(axis=-1, ddof=1)
    return _three(outcome, first, second, weights), errors


def _with_intervals(outcome: Outcome, scores: Floats, margins: Floats) -> pd.DataFrame:
    table = pd.DataFrame(index=pd.Index(list(outcome.shares_of_tolerance), name="score"))
    for name, score, margin in zip(_COMPARED, scores, margins):
        least = -np.inf if name == "difference" or outcome.pool.table.family == "regr" else 0
        table[name], table[f"{name}_low"] = score, np.maximum(score - margin, least)
        table[f"{name}_high"] = np.minimum(score + margin, 1)
    return table


def on_held_out(outcome: Outcome, first: Floats, second: Floats, held_out: Mask) -> Performance:
    scores, errors = compared(outcome, first, second, held_out)
    table = _with_intervals(outcome, scores, _ERRORS_IN_95 * errors)
    return Performance(table, "held out", int(held_out.sum()))


def over_folds(
    outcome: Outcome, first: Floats, second: Floats, folds: list[Mask], gain: Floats
) -> Performance:
    """Over the rows of all these folds together, with ``gain`` added to both predictions'."""
    scores, errors = compared(outcome, first, second, np.any(folds, axis=0))
    scores[:2] += np.minimum(gain, 1 - scores[:2].max(axis=0))
    margins = _ERRORS_IN_95 * _WIDER_FOR_FOLDS * errors
    return Performance(_with_intervals(outcome, scores, margins), "folds")


def over_periods(
    outcome: Outcome, first: Floats, second: Floats, parts: list[Mask], periods: pd.DataFrame
) -> Performance:
    """The mean of the periods' scores, and the range in which one more period's should fall."""
    scores = _three(outcome, first, second, outcome.pool.weights * np.array(parts))
    count = np.isfinite(scores).sum(axis=-1)
    mean = ratio(np.nansum(scores, axis=-1), count)
    variance = ratio(np.nansum((scores - mean[..., None]) ** 2, axis=-1), count - 1)
    margins = student.ppf(0.975, count - 1) * np.sqrt(variance + ratio(variance, count))
    periods = periods.assign(**dict(zip(outcome.shares_of_tolerance, scores[0])))
    periods.index = pd.RangeIndex(1, len(periods) + 1, name="period")
    return Performance(_with_intervals(outcome, mean, margins), "periods", periods=periods)


def on_choosing_rows(model: Model, chosen: Mask) -> Performance:
    """The quick model's cross-validation, which the choice has flattered."""
    outcome = model.outcome
    columns = [column for column in outcome.pool.varying if chosen[column]]
    if not columns:
        return Performance()
    first, second = (model.fit(each).predicted for each in (columns, outcome.pool.varying))
    scores, errors = compared(outcome, first, second)
    return Performance(_with_intervals(outcome, scores, _ERRORS_IN_95 * errors))
