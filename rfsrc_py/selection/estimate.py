"""What the model of the selected features will score on new rows.

Rows that helped to choose the features flatter them. So a fold's rows are scored by a model whose
features were chosen, and whose trees were grown, without those rows.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from rfsrc_py.core.arrays import Floats, Mask
from rfsrc_py.core.errors import InputError, held_warnings
from rfsrc_py.core.seeds import ESTIMATE_STREAM
from rfsrc_py.model import boosted
from rfsrc_py.model.calibration import OutOfFold, calibrate
from rfsrc_py.model.cuts import Flagging
from rfsrc_py.model.losses import Logistic, Loss, loss_of
from rfsrc_py.selection.choosing import choose, ranking_table
from rfsrc_py.selection.findings import Estimate
from rfsrc_py.selection.growth import plan_batches
from rfsrc_py.selection.scoring import performance
from rfsrc_py.selection.scoring.performance import Performance
from rfsrc_py.selection.study import Ranking, Rule, Study

import os
_FOLDS = int(os.environ.get("RFSRC_K", 3))
_FEWEST_ROWS = 10  # to choose on


class Split(NamedTuple):
    """The table's rows to choose and train on, and those to score."""

    training: Mask
    scored: Mask


def _splits(study: Study) -> tuple[Estimate, list[Split]]:
    rows, time = study.inputs.rows, study.inputs.time
    if time is not None:
        periods = time.periods()
        return "periods", [Split(periods < k, periods == k) for k in np.unique(periods)[1:]]
    if rows.spared.any():
        return "held out", [Split(~rows.spared, rows.spared)]
    dealt = rows.folds(_FOLDS)
    return "folds", [Split(dealt != k, dealt == k) for k in np.unique(dealt)]


def _chosen_again(rule: Rule, among: Mask, number: int, size: int) -> Mask:
    """The whole choice, made once on these rows alone.

    Only a selection that has features gets a model. So where the rule finds none here, the
    ``size`` shallowest stand in.
    """
    whole, inputs = rule.study, rule.study.inputs.only(among)
    settings = replace(whole.settings, repeats=1, random_state=whole.seed(ESTIMATE_STREAM, number))
    table = ranking_table(inputs, settings)
    with whole.runner.for_part(table, f"Fold {number}") as runner, held_warnings():
        study = Study(inputs, table, settings, runner)
        choice = choose(type(rule)(study), plan_batches(study))
    if choice.decision.keep.any():
        return choice.decision.keep
    return np.isin(np.arange(table.p), Ranking(choice.runs).order[:size])


def _out_of_fold(study: Study, loss: Loss, splits: list[Split], sets: list[Mask]) -> OutOfFold:
    origin = loss.pool.origin
    folds = [
        boosted.Fold(np.flatnonzero(columns).tolist(), *(np.flatnonzero(m[origin]) for m in split))
        for split, columns in zip(splits, sets)
    ]
    return boosted.cross_validate(loss, folds, study.runner, study.seed(ESTIMATE_STREAM, 0))[1]


def _can_choose_on(study: Study, among: Mask) -> bool:
    table = study.inputs.training.table
    values = table.targets[-1].values[among]
    has_signal = values.any() if table.family == "surv" else len(np.unique(values)) > 1
    return bool(len(values) >= _FEWEST_ROWS and has_signal)


def estimate_performance(rule: Rule, chosen: Mask) -> Performance:
    """Raises InputError if the table has too few rows to be split."""
    study, inputs = rule.study, rule.study.inputs
    how, splits = _splits(study)
    usable = ~inputs.rows.oversampled
    splits = [split for split in splits if _can_choose_on(study, split.training & usable)]
    if len(splits) < (1 if how == "held out" else 2):
        raise InputError("Too few rows, or too few of each class, are left to choose on.")
    if how == "held out" and rule.spares_rows:
        sets = [chosen]
    else:
        size = int(chosen.sum())
        sets = [_chosen_again(rule, s.training & usable, k, size) for k, s in enumerate(splits, 1)]

    loss, every = loss_of(inputs.rows.pool(boosted.POOL_ROWS, usable)), np.ones_like(chosen)
    with study.runner.stage("Scoring", 2 * len(splits) * boosted.USUAL_TREES):
        selected = everything = _out_of_fold(study, loss, splits, sets)
        if not np.all(sets):
            everything = _out_of_fold(study, loss, splits, [every] * len(splits))
    # Later rows are scored as they would have been, with no calibration in hindsight.
    if how != "periods":
        selected, everything = (
            each._replace(predicted=calibrate(loss, each)(each.predicted))
            for each in (selected, everything)
        )
    parts = [split.scored[loss.pool.origin] for split in splits]
    first, second = (_by_pool_row(loss, each) for each in (selected, everything))
    study.__dict__["debug"] = None
    import sys; sys.DEBUG = (loss, first, second, parts, how)
    if inputs.time is None:
        result = Performance(performance.pooled(loss, first, second, parts), how)
    else:
        scores = performance.by_part(loss, first, second, parts)
        periods = pd.DataFrame([inputs.time.described(split.scored, inputs.rows) for split in splits])
        result = performance.over_periods(loss, scores, periods)
    if how == "held out":
        result = replace(result, held_out=len(selected.rows))
    else:
        result = replace(result, stability=np.mean(sets, axis=0))
    if isinstance(loss, Logistic) and len(np.unique(loss.pool.strata[selected.rows])) == 2:
        flagging = Flagging.of(loss, selected)
        curves = {"precision_recall": flagging.curve(), "calibration": flagging.calibration()}
        result = replace(result, cuts=flagging.some_cuts(), **curves)
    return result


def _by_pool_row(loss: Loss, found: OutOfFold) -> Floats:
    """With 0 for the rows that were not scored."""
    predicted = np.zeros((loss.pool.table.n, loss.outputs))
    predicted[found.rows] = found.predicted
    return predicted
