"""What the model of the selected features will score on new rows, by nested validation.

A fold's rows are scored by a model whose features, number of stages, trees and calibration all come
from the other rows. That model had a third fewer rows than the user's will have, which on a small
table matters. So its pilots each learn from a single fold, and a share of the gain from one fold's
rows to two is added to the scores. The thresholds' table has no such correction.

The pilots have all the features. Their tuning serves the model of those, the model of the selected
ones, and the curve, which scores each fold's own best 5, 10 and 20.

To save time, the scored models learn at the pilots' rate, and not at the slower one of the user's
model. That costs them about 0.002 of ROC-AUC, so the estimate errs low.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from rfsrc_py.boosting.calibration import OutOfFold, calibrate
from rfsrc_py.boosting.losses import Loss
from rfsrc_py.boosting.predictors import Fold
from rfsrc_py.boosting.tuning import Boosting, Tuning, loss_to_boost
from rfsrc_py.core.arrays import Floats, Mask
from rfsrc_py.core.errors import InputError
from rfsrc_py.core.seeds import ESTIMATE_STREAM, derived_seed
from rfsrc_py.fitting.cuts import Flagging
from rfsrc_py.fitting.unknown import with_missing_settled
from rfsrc_py.sampling.dataset import FOLDS, Dataset, Split
from rfsrc_py.selection import performance
from rfsrc_py.selection.arguments import signs_of
from rfsrc_py.selection.bounds import within_budget
from rfsrc_py.selection.choosing import choose_again
from rfsrc_py.selection.data import Estimate
from rfsrc_py.selection.performance import Performance
from rfsrc_py.selection.rules.base import Decision, Rule
from rfsrc_py.table.counts import row_keys

# The learning curve is taken to be a - b / sqrt(rows). The gain from training on three folds
# instead of two is then this multiple of the gain from training on two instead of one.
_LEARNING_CURVE_RATIO = (2**-0.5 - 3**-0.5) / (1 - 2**-0.5)
_CURVE_SIZES = 5, 10, 20
_TREES_FOR_A_FALLBACK = 8  # in a fold whose depths count only if its rule keeps nothing
_TOO_FEW = "Too few rows, or too few of each class, are left to select on."

_Comparison = Callable[[OutOfFold, OutOfFold], Performance]


def _splits(dataset: Dataset) -> tuple[Estimate, list[Split]]:
    if dataset.time is not None:
        periods = dataset.time.periods()
        return "periods", [Split(periods < k, periods == k) for k in np.unique(periods)[1:]]
    if (held_out := dataset.held_out).any():
        return "held out", [Split(~held_out, held_out)]
    return "folds", dataset.splits()


def _selected_again(rule: Rule, among: Mask, number: int, size: int) -> Decision:
    """The whole selection, made once on these rows alone.

    If the rule finds no feature in these rows, the ``size`` shallowest are used, because the user
    only fits a model when there are features.
    """
    dataset = rule.dataset.only(among)
    options = replace(rule.options, repeats=1, random_state=rule.seed(ESTIMATE_STREAM, number))
    if not rule.decides_by_depth:
        options = replace(options, ntree=_TREES_FOR_A_FALLBACK)
    choice = choose_again(dataset, options, rule.runner, f"Fold {number}")
    if choice.decision.keep.any():
        return choice.decision
    shallowest = choice.ranking.order[:size]
    keep = np.isin(np.arange(dataset.p), shallowest)
    return replace(choice.decision, keep=keep, order=[(column,) for column in shallowest])


def _pilots(boosting: Boosting, dataset: Dataset, how: Estimate, splits: list[Split]) -> list[Fold]:
    """The folds whose pilots tune the splits' models."""
    if how == "folds":  # Each learns from one fold, and so serves both splits that train on it.
        return [boosting.fold(Split(scored, training)) for training, scored in splits]
    if how == "periods":  # each of which is also served by the pilots of the earlier ones
        return [boosting.pilots(dataset.splits(), split.training)[0] for split in splits]
    return boosting.pilots(dataset.splits(), splits[0].training)


class _Models:
    """The splits' models, each tuned on its own training rows. None is grown twice."""

    def __init__(
        self, boosting: Boosting, pilots: list[Fold], splits: list[Split], seed: int
    ) -> None:
        pilots = [pilot for pilot in pilots if len(pilot.inside) > 1]
        if not pilots:
            raise InputError(_TOO_FEW)
        training_rows = [split.training[boosting.loss.pool.origin] for split in splits]
        self.tunings = boosting.tune(pilots, training_rows, derived_seed(seed, 0))
        self._boosting = boosting
        self._splits = splits
        self._seed = seed
        self._known: dict[tuple[int, bytes], OutOfFold] = {}

    def predictions(self, sets: list[Mask]) -> OutOfFold:
        """For the scored rows, by a model of each split's set of features."""
        keys = [(k, columns.tobytes()) for k, columns in enumerate(sets)]
        new = [k for k, key in enumerate(keys) if key not in self._known]
        if new:
            folds = [self._boosting.fold(self._splits[k], sets[k]) for k in new]
            found = self._boosting.predictions(folds, [self.tunings[k] for k in new], self._seed)
            self._known |= {keys[k]: predictions for k, predictions in zip(new, found)}
        return OutOfFold.joined([self._known[key] for key in keys])


def _by_pool_row(loss: Loss, found: OutOfFold) -> Floats:
    """With 0 for the rows that were not scored."""
    predicted = np.zeros((loss.pool.table.n, loss.outputs))
    predicted[found.rows] = found.predicted
    return predicted


def _gain_from_more_rows(
    dataset: Dataset, loss: Loss, splits: list[Split], tunings: list[Tuning], everything: OutOfFold
) -> Floats:
    """How much higher each score should be for a model of every row than for the folds' models."""
    if len(splits) < FOLDS or not all(dataset.can_learn_from(split.scored) for split in splits):
        return np.zeros(len(loss.score_names))
    parts = []
    for k, (split, tuning) in enumerate(zip(splits, tunings)):
        by_another_pilot = tuning.predictions[k - 1].only(split.scored[loss.pool.origin])
        calibrated = calibrate(loss, tuning.found)(by_another_pilot.predicted)
        parts.append(OutOfFold(by_another_pilot.rows, calibrated))
    weights = loss.pool.weights * ~np.isin(loss.pool.strata, dataset.stray_classes)
    from_two_folds = loss.scores(_by_pool_row(loss, everything), weights)
    from_one_fold = loss.scores(_by_pool_row(loss, OutOfFold.joined(parts)), weights)
    return _LEARNING_CURVE_RATIO * np.fmax(from_two_folds - from_one_fold, 0)


def _with_cuts(result: Performance, loss: Loss, selected: OutOfFold, chosen: Mask) -> Performance:
    if loss.pool.target.positive is None or len(np.unique(loss.pool.strata[selected.rows])) < 2:
        return result
    table = loss.pool.table.only(np.flatnonzero(chosen)).take(selected.rows)
    flagging = Flagging.of(loss, selected).tied_by(row_keys([c.values for c in table.predictors]))
    curves = {"precision_recall": flagging.curve(), "calibration": flagging.calibration()}
    return replace(result, cuts=flagging.some_cuts(), **curves)


def _smaller_sets(decisions: list[Decision], size: int, must_stay: int) -> dict[int, list[Mask]]:
    """For the curve's sizes below this one, what each decision keeps within that budget."""
    sets = {
        budget: [within_budget(decision, budget) for decision in decisions]
        for budget in _CURVE_SIZES
        if must_stay <= budget < size
    }
    return {budget: masks for budget, masks in sets.items() if np.any(masks, axis=1).all()}


def _comparison(
    dataset: Dataset, loss: Loss, how: Estimate, splits: list[Split], gain: Floats
) -> _Comparison:
    """The scores of two models' predictions, and their difference."""
    parts = [(split.scored & ~dataset.is_stray)[loss.pool.origin] for split in splits]

    def compare(first: OutOfFold, second: OutOfFold) -> Performance:
        ours = _by_pool_row(loss, first)
        theirs = ours if second is first else _by_pool_row(loss, second)
        if time := dataset.time:
            periods = pd.DataFrame(
                [
                    time.described(split.scored) | {"rate": dataset.rate(split.scored)}
                    for split in splits
                ]
            )
            return performance.over_periods(loss, ours, theirs, parts, periods)
        if how == "folds":
            return performance.over_folds(loss, ours, theirs, parts, gain)
        return performance.on_held_out(loss, ours, theirs, parts[0])

    return compare


def _scores_by_size(
    sets: dict[int, list[Mask]], models: _Models, compare: _Comparison
) -> dict[int, Performance]:
    predictions = {size: models.predictions(columns) for size, columns in sets.items()}
    return {size: compare(found, found) for size, found in predictions.items()}


def estimate_performance(rule: Rule, decision: Decision) -> Performance:
    """Raises InputError if the table has too few rows to be split."""
    dataset = rule.dataset
    how, splits = _splits(dataset)
    splits = [split for split in splits if dataset.can_learn_from(split.training)]
    if len(splits) < (1 if how == "held out" else 2):
        raise InputError(_TOO_FEW)
    size = int(decision.keep.sum())
    if how == "held out" and rule.ignores_held_out_rows:
        decisions = [decision]
    else:
        decisions = [
            _selected_again(rule, split.training & ~dataset.oversampled, number, size)
            for number, split in enumerate(splits, 1)
        ]
    sets = [each.keep for each in decisions]

    signs = signs_of(vars(rule.options))
    loss = loss_to_boost(with_missing_settled(dataset, signs), signs)
    boosting = Boosting(loss, rule.runner)
    pilots = _pilots(boosting, dataset, how, splits)
    models = _Models(boosting, pilots, splits, rule.seed(ESTIMATE_STREAM, 0))
    selected = models.predictions(sets)
    everything = models.predictions([np.ones_like(decision.keep)] * len(splits))
    gain = (
        _gain_from_more_rows(dataset, loss, splits, models.tunings, everything)
        if how == "folds"
        else np.zeros(0)
    )
    compare = _comparison(dataset, loss, how, splits, gain)
    result = compare(selected, everything)

    smaller = _smaller_sets(decisions, size, rule.constraints.must_stay)
    by_size = _scores_by_size(smaller, models, compare)
    result = replace(result, curve=performance.as_curve(by_size | {size: result}))
    if decision.cut.any():
        uncut = models.predictions([each.keep | each.cut for each in decisions])
        result = replace(
            result, cost_of_budget=compare(uncut, selected).table["difference"].iloc[0]
        )
    stability = None if how == "held out" else np.mean(sets, axis=0)
    return _with_cuts(replace(result, stability=stability), loss, selected, decision.keep)
