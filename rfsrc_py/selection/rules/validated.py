"""A small set that predicts as well as all the features: screen, prune, and put in order."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from rfsrc_py.boosting.losses import loss_for_selecting
from rfsrc_py.core.arrays import Floats, Mask
from rfsrc_py.core.errors import counted
from rfsrc_py.core.seeds import MODEL_STREAM
from rfsrc_py.running.runner import Runner
from rfsrc_py.sampling.dataset import Dataset
from rfsrc_py.selection.bounds import bounded
from rfsrc_py.selection.data import CONSTANT, KEPT, LIKE_SHUFFLED
from rfsrc_py.selection.options import SelectOptions
from rfsrc_py.selection.performance import Performance, on_choosing_rows
from rfsrc_py.selection.ranking import Ranking
from rfsrc_py.selection.rules.base import Decision, Rule
from rfsrc_py.selection.statistics.ordering import best_first
from rfsrc_py.selection.statistics.pruning import Pruner, Step
from rfsrc_py.selection.statistics.quick_model import QuickFit, QuickModel, require_room_for_a_model
from rfsrc_py.selection.statistics.redundancy import Redundancy
from rfsrc_py.selection.statistics.regression import Regression, Unit, curve, worth
from rfsrc_py.selection.statistics.screening import Screened, screen
from rfsrc_py.selection.statistics.settings import DEFAULT_RULE
from rfsrc_py.selection.statistics.shuffles import Shuffled, shuffle_test

_MOST_REPEATS = 5  # of each cross-validation, in the decision that pools several forests
# Other trees might well undo any step that has a cost, or go on to this multiple of the allowance.
_CLOSE_TO = 2
_CLOSE_TO_A_BUDGET = 2  # units on either side of where it cuts
_NEAR_COPY = 0.3  # the share of a feature's marginal effect that another explains, to be named


class _Trial(NamedTuple):
    """What a decision's evidence depends on: the run's number, and the columns that it may keep."""

    run: int
    allowed: frozenset[int]


class _Evidence(NamedTuple):
    """The screen, if any column varies. If it has candidates, a quick model and the regression on
    their contributions to it."""

    screened: Screened | None = None
    fit: QuickFit | None = None
    regression: Regression | None = None


@dataclass(frozen=True, kw_only=True)
class _Pruned(Decision):
    """It names its evidence instead of holding it, since every run's decision is kept."""

    trial: _Trial
    path: tuple[Unit, ...] = ()  # every candidate, the best first


class Validated(Rule):
    draws_rows = True
    settings = DEFAULT_RULE

    def __init__(self, dataset: Dataset, options: SelectOptions, runner: Runner) -> None:
        super().__init__(dataset, options, runner)
        dataset = dataset.without_stray_classes()
        pool = dataset.pool(self.settings.pool_rows, ~dataset.ignored_copies & ~dataset.held_out)
        # The trees get balanced classes. The regression weights the classes as the table does, so
        # that it is most sensitive to the highest-scoring rows, as PR-AUC is.
        self._balanced = loss_for_selecting(pool)
        self._loss = loss_for_selecting(pool, balanced=False)
        require_room_for_a_model(self._loss)
        self._varying = pool.varying
        # ntree='auto' asks for many decisions of one run, and the last one is described afterwards.
        self._evidence = lru_cache(maxsize=1)(self._gather_evidence)

    @cached_property
    def _shuffled(self) -> Shuffled:
        return shuffle_test(self._balanced, self._varying)

    @cached_property
    def _originals(self) -> dict[int, int]:
        """For each column, the one that stands for all with the same values: one that must stay or
        is in a group, or else the first."""
        keep, units = self.constraints
        bound = {*keep, *(c for unit in units if len(unit) > 1 for c in unit)}
        bound_first = sorted(self._varying, key=lambda column: column not in bound)
        return {
            column: column if column in bound else twins[0]
            for twins in self._loss.pool.twins(bound_first)
            for column in twins
        }

    def _units(self, columns: set[int]) -> list[Unit]:
        """The units that these columns are in, without their constant columns."""
        varying = set(self._varying)
        touched = (unit for unit in self.constraints.units if columns.intersection(unit))
        trimmed = (tuple(column for column in unit if column in varying) for unit in touched)
        return [unit for unit in trimmed if unit]

    def _gather_evidence(self, trial: _Trial) -> _Evidence:
        """Screen the features, and fit the quick model again to the candidates."""
        if not self._varying:
            return _Evidence()
        is_pooled = trial.run == self.options.repeats
        repeats = min(trial.run, _MOST_REPEATS) if is_pooled else 1
        seed = self.seed(MODEL_STREAM, trial.run)
        model = QuickModel(self._balanced, self.settings, self.runner, seed, repeats)
        with self.runner.stage("Screening", 2 * model.trees_in_a_fit):
            screened = screen(self._shuffled, model, self._loss, self.settings)
            start = {self._originals[column] for column in screened.candidates & trial.allowed}
            start |= set(self.constraints.keep)
            columns = sorted(column for unit in self._units(start) for column in unit)
            if not screened.candidates or not columns:
                return _Evidence(screened)
            fit = model.fit(columns)
            return _Evidence(screened, fit, Regression(self._loss, fit, columns))

    def _count_dropped(self, steps: Sequence[Step], allowed_loss: float) -> int:
        """As many steps as the tolerance allows, unless they leave fewer than ``min_features``."""
        dropped = np.cumsum([0, *(len(step.unit) for step in steps)])
        features_left = dropped[-1] - dropped
        within_tolerance = sum(step.loss <= allowed_loss for step in steps)
        to_reach_min_features = np.sum(features_left >= (self.options.min_features or 0)) - 1
        return int(max(min(within_tolerance, to_reach_min_features), 0))

    def decide(self, ranking: Ranking, run: int) -> Decision:
        trial = _Trial(run, frozenset(self._varying))
        return self._decide(ranking, trial, self._evidence(trial))

    def decide_pooled(self, ranking: Ranking, votes: list[Decision]) -> Decision:
        """Only features that some run kept are candidates, or a near-copy could replace them."""
        allowed = frozenset(int(column) for vote in votes for column in np.flatnonzero(vote.keep))
        trial = _Trial(len(votes), allowed)
        return self._decide(ranking, trial, self._evidence(trial)).supported_by(votes)

    def _decide(
        self, ranking: Ranking, trial: _Trial, evidence: _Evidence, ordered: bool = True
    ) -> _Pruned:
        """Eliminate candidates as far as the tolerance allows, and give each feature its reason.
        Unless they are ``ordered``, those that are left stay in the elimination's order."""
        screened, fit, regression = evidence
        p = self.dataset.p
        cut = ranking.thresholds["adjusted"]
        why = np.where(np.isin(range(p), self._varying), LIKE_SHUFFLED, CONSTANT).astype(object)
        if not screened or not fit or not regression:
            reason = "No feature beats shuffled copies of itself, so nothing predicts the "
            reason += "target better than chance, and the ranking is noise."
            nothing = np.zeros(p, dtype=bool)
            return _Pruned(
                nothing, math.nan, reason, (cut, cut), why=list(why), close=nothing, trial=trial
            )

        passed = screened.passed
        columns = regression.columns
        redundancy = Redundancy(self._balanced, sorted({*columns, *passed}))
        forced = set(self.constraints.keep)
        pruner = Pruner(regression, redundancy, passed, screened.level, forced, self.settings)
        steps = tuple(pruner.steps(self._units(set(columns))))
        allowed = self.settings.loss_by_tolerance * self.options.tolerance
        count = self._count_dropped(steps, allowed)
        pruned = steps[:count][::-1]
        left = [step.unit for step in steps[count:][::-1]]
        must_stay = sum(not forced.isdisjoint(unit) for unit in left)
        best = left
        if ordered:
            best = best_first(self._balanced, fit, left, must_stay, self.settings.order)
        kept = [column for unit in best for column in unit]
        close = [c for step in steps if 0 < step.loss <= _CLOSE_TO * allowed for c in step.unit]

        dropped = sorted(passed - set(kept))
        names = self.dataset.names
        for column, other, share in zip(dropped, *redundancy.nearest(dropped, kept or columns)):
            alike = f"adds nothing beside {names[other]}"
            why[column] = alike if share >= _NEAR_COPY else "adds too little to those kept"
        why[kept] = [KEPT if c in passed else f"{KEPT}: helps beside others" for c in kept]
        for column, original in self._originals.items():
            if column != original and original in columns:
                why[column] = f"adds nothing beside {names[original]}"
        return _Pruned(
            np.isin(range(p), kept),
            math.nan,  # until the bounds have been met
            self._explain(passed, kept),
            boundary=(cut, cut),
            why=list(why),
            close=np.isin(range(p), close),
            # Room that a large group leaves may go to what was pruned, but never to noise.
            order=[*best, *(step.unit for step in pruned if step.loss > 0)],
            trial=trial,
            path=(*best, *(step.unit for step in pruned)),
        )

    def _explain(self, passed: set[int], kept: list[int]) -> str:
        p = self.dataset.p
        tolerance = self.options.tolerance
        text = f"{len(passed)} of {counted(p, 'feature')} beat shuffled copies of themselves"
        if others := len(set(kept) - passed - set(self.constraints.keep)):
            text += f", and {others} more helped beside them"
        return f"{text}. Backward elimination (tolerance {tolerance:g}) left {len(kept)}."

    def _close_calls(self, decision: _Pruned, ranking: Ranking) -> Mask:
        """Those near the cut, and those that the screen's own trees would decide the other way."""
        assert decision.close is not None
        screened, _, regression = self._evidence(decision.trial)
        if not screened or not regression:
            return decision.close
        near = decision.close
        if is_cut := bool(decision.cut.any()):
            last = max((i for i, u in enumerate(decision.order) if decision.keep[u[0]]), default=0)
            start = last + 1 - _CLOSE_TO_A_BUDGET
            units = decision.order[max(start, 0) : start + 2 * _CLOSE_TO_A_BUDGET]
            is_full = decision.keep.sum() == self.options.max_features
            near = np.isin(range(len(near)), np.concatenate(units)) & is_full
        other_trees = Regression(self._loss, screened.fit, regression.columns)
        evidence = _Evidence(screened, screened.fit, other_trees)
        second = self._decide(ranking, decision.trial, evidence, ordered=is_cut)
        close = near | (bounded(second, ranking.order, self).keep != decision.keep)
        close[self.constraints.keep] = False
        return np.asarray(close)

    def described(self, decision: Decision, ranking: Ranking) -> Decision:
        assert isinstance(decision, _Pruned)
        screened, _, regression = self._evidence(decision.trial)
        p = self.dataset.p
        added: dict[str, Floats] = {
            k: np.full(p, math.nan) for k in ("gmean", "worth", "enters_at")
        }
        predictions = {}
        if screened:
            predictions[p] = screened.everything.predicted(screened.everything.columns)
        if regression:
            columns: list[int] = []
            # Those that are kept come first, even if a budget has passed over a group.
            for unit in sorted(decision.path, key=lambda unit: not decision.keep[unit[0]]):
                columns += unit
                added["enters_at"][list(unit)] = len(columns)
                predictions[len(columns)] = regression.predicted(columns)
            added["worth"] = worth(regression, [u for u in decision.path if decision.keep[u[0]]])
        for size, predicted in predictions.items():  # the result's k-th row is for k features
            added["gmean"][ranking.order[size - 1]] = self._loss.gmean(predicted)
        subsets = curve(self._loss, predictions) if predictions else decision.subsets
        threshold = float(max(ranking.depth[decision.keep], default=math.nan))
        close = self._close_calls(decision, ranking)
        return replace(decision, threshold=threshold, columns=added, subsets=subsets, close=close)

    @property
    def decides_by_depth(self) -> bool:
        return bool(self.options.min_features)

    @property
    def ignores_held_out_rows(self) -> bool:
        """Its pool never has them, so that depends on the ranking forest having only a sample."""
        return self.options.ranking_rows is not None

    def assess(self, decision: Decision) -> Performance:
        assert isinstance(decision, _Pruned)
        screened, _, regression = self._evidence(decision.trial)
        if not screened or not regression:
            return Performance()
        everything = screened.everything
        kept = [c for c in regression.columns if decision.keep[c]]
        if not kept:
            return Performance()
        predictions = regression.predicted(kept), everything.predicted(everything.columns)
        result = on_choosing_rows(self._loss, *predictions)
        # Several runs leave out of their last regression what all of them cut.
        cut = set(map(int, np.flatnonzero(decision.cut)))
        if not cut or not cut <= set(regression.columns):
            return result
        uncut = regression.predicted([*kept, *cut])
        with_more = self._loss.scores(uncut, self._loss.pool.weights)
        return replace(result, cost_of_budget=with_more[0] - result.table["selected"].iloc[0])


RULES = {"validated": Validated}
