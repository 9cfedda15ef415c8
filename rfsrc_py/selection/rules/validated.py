"""A small set that predicts as well as all the features: screen, then prune."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from rfsrc_py.core.arrays import Floats
from rfsrc_py.core.errors import counted
from rfsrc_py.core.seeds import MODEL_STREAM
from rfsrc_py.model.outcomes import outcome_of
from rfsrc_py.selection.arguments.settings import SMALL_NTREE
from rfsrc_py.selection.choice.study import (
    CONSTANT,
    KEPT,
    LIKE_SHUFFLED,
    Decision,
    Ranking,
    Rule,
    Study,
)
from rfsrc_py.selection.evidence.curve import curve, worth
from rfsrc_py.selection.evidence.pruning import Pruner, Step
from rfsrc_py.selection.evidence.quick_model import (
    QuickModel,
    require_room_for_a_model,
)
from rfsrc_py.selection.evidence.redundancy import Redundancy
from rfsrc_py.selection.evidence.regression import Regression, Unit
from rfsrc_py.selection.evidence.screening import Screened, screen
from rfsrc_py.selection.evidence.settings import DEFAULT_RULE
from rfsrc_py.selection.evidence.shuffles import Shuffled, shuffle_test
from rfsrc_py.selection.performance import Performance, on_choosing_rows

_MOST_REPEATS = 5  # of each cross-validation, in the decision that pools several forests
# A step is a close call if its loss is between these multiples of the allowed loss.
_CLOSE_FROM = 0.7
_CLOSE_TO = 1.4
_NEAR_COPY = 0.3  # the share of a feature's marginal effect that another explains, to be named


class _Trial(NamedTuple):
    """What a decision's evidence depends on: the run's number, and the columns that it may keep."""

    run: int
    allowed: frozenset[int]


class _Evidence(NamedTuple):
    """The screen, if any column varies; and the regression on its candidates, if it has any."""

    screened: Screened | None = None
    regression: Regression | None = None


@dataclass(frozen=True, kw_only=True)
class _Pruned(Decision):
    """It names its evidence instead of holding it, since every run's decision is kept."""

    trial: _Trial
    steps: tuple[Step, ...] = ()


class Validated(Rule):
    default_ntree = SMALL_NTREE
    draws_rows = True
    settings = DEFAULT_RULE

    def __init__(self, study: Study) -> None:
        super().__init__(study)
        sampler = study.inputs.without_stray_classes().sampler
        pool = sampler.pool(self.settings.pool_rows, ~sampler.ignored_copies & ~sampler.held_out)
        # The trees get balanced classes. The regression weights the classes as the table does, so
        # that it is most sensitive to the highest-scoring rows, as PR-AUC is.
        self._balanced = outcome_of(pool)
        self._outcome = outcome_of(pool, balanced=False)
        require_room_for_a_model(self._outcome)
        self._varying = pool.varying
        # ntree='auto' asks for many decisions of one run, and the last one is described afterwards.
        self._evidence = lru_cache(maxsize=1)(self._gather_evidence)

    @cached_property
    def _shuffled(self) -> Shuffled:
        return shuffle_test(self._balanced, self._varying)

    def _units(self, columns: set[int]) -> list[Unit]:
        """The units that these columns are in, without their constant columns."""
        varying = set(self._varying)
        touched = (unit for unit in self.study.inputs.units if columns.intersection(unit))
        trimmed = (tuple(column for column in unit if column in varying) for unit in touched)
        return [unit for unit in trimmed if unit]

    def _gather_evidence(self, trial: _Trial) -> _Evidence:
        """Screen the features, and fit the quick model again to the candidates."""
        if not self._varying:
            return _Evidence()
        study = self.study
        is_pooled = trial.run == study.settings.repeats
        repeats = min(trial.run, _MOST_REPEATS) if is_pooled else 1
        seed = study.seed(MODEL_STREAM, trial.run)
        model = QuickModel(self._balanced, self.settings, study.runner, seed, repeats)
        with study.runner.stage("Screening", 2 * model.trees_in_a_fit):
            screened = screen(self._shuffled, model, self._outcome, self.settings)
            start = (screened.candidates & trial.allowed) | set(study.inputs.keep)
            columns = sorted(column for unit in self._units(start) for column in unit)
            if not screened.candidates or not columns:
                return _Evidence(screened)
            return _Evidence(screened, Regression(self._outcome, model.fit(columns), columns))

    def _count_dropped(self, steps: Sequence[Step], allowed_loss: float) -> int:
        """As many steps as the tolerance allows, within the bounds on the size."""
        settings = self.study.settings
        dropped = np.cumsum([0, *(len(step.unit) for step in steps)])
        features_left = dropped[-1] - dropped
        within_tolerance = sum(step.loss <= allowed_loss for step in steps)
        to_reach_max_features = np.sum(features_left > (settings.max_features or math.inf))
        to_reach_min_features = np.sum(features_left >= (settings.min_features or 0)) - 1
        # The bounds on the number of features overrule the tolerance.
        return int(max(min(within_tolerance, to_reach_min_features), to_reach_max_features))

    def decide(self, ranking: Ranking, run: int) -> Decision:
        return self._decide(ranking, _Trial(run, frozenset(self._varying)))

    def decide_pooled(self, ranking: Ranking, votes: list[Decision]) -> Decision:
        """Only features that some run kept are candidates, or a near-copy could replace them."""
        allowed = frozenset(int(column) for vote in votes for column in np.flatnonzero(vote.keep))
        return self._decide(ranking, _Trial(len(votes), allowed)).supported_by(votes)

    def _decide(self, ranking: Ranking, trial: _Trial) -> _Pruned:
        """Eliminate candidates as far as the tolerance allows, and give each feature its reason."""
        screened, regression = self._evidence(trial)
        p = self.study.table.p
        cut = ranking.thresholds["adjusted"]
        why = np.where(np.isin(range(p), self._varying), LIKE_SHUFFLED, CONSTANT).astype(object)
        if not screened or not regression:
            reason = "No feature beats shuffled copies of itself, so nothing predicts the "
            reason += "target better than chance, and the ranking is noise."
            nothing = np.zeros(p, dtype=bool)
            return _Pruned(
                nothing, math.nan, reason, (cut, cut), why=list(why), close=nothing, trial=trial
            )

        passed = screened.passed
        columns = regression.columns
        core = passed.intersection(np.flatnonzero(ranking.kept_by("adjusted")))
        redundancy = Redundancy(self._balanced, sorted({*columns, *passed}))
        forced = set(self.study.inputs.keep)
        pruner = Pruner(regression, redundancy, passed, screened.level, core, forced, self.settings)
        steps = tuple(pruner.steps(self._units(set(columns))))
        allowed = self.settings.loss_by_tolerance * self.study.settings.tolerance
        steps_not_taken = steps[self._count_dropped(steps, allowed) :]
        kept = [column for step in steps_not_taken for column in step.unit]
        close = [
            column
            for step in steps
            if _CLOSE_FROM * allowed < step.loss <= _CLOSE_TO * allowed
            for column in step.unit
        ]

        dropped = sorted(passed - set(kept))
        names = self.study.inputs.training.schema.names
        for column, other, share in zip(dropped, *redundancy.nearest(dropped, kept or columns)):
            alike = f"adds nothing beside {names[other]}"
            why[column] = alike if share >= _NEAR_COPY else "adds too little to those kept"
        why[kept] = [KEPT if c in passed else f"{KEPT}: helps beside others" for c in kept]
        return _Pruned(
            np.isin(range(p), kept),
            float(ranking.depth[kept].max()) if kept else math.nan,
            self._explain(passed, kept),
            boundary=(cut, cut),
            why=list(why),
            close=np.isin(range(p), close),
            trial=trial,
            steps=steps,
        )

    def _explain(self, passed: set[int], kept: list[int]) -> str:
        p = self.study.table.p
        tolerance = self.study.settings.tolerance
        text = f"{len(passed)} of {counted(p, 'feature')} beat shuffled copies of themselves"
        if others := len(set(kept) - passed - set(self.study.inputs.keep)):
            text += f", and {others} more helped beside them"
        return f"{text}. Backward elimination (tolerance {tolerance:g}) left {len(kept)}."

    def described(self, decision: Decision, ranking: Ranking) -> Decision:
        assert isinstance(decision, _Pruned)
        screened, regression = self._evidence(decision.trial)
        p = self.study.table.p
        added: dict[str, Floats] = {
            k: np.full(p, math.nan) for k in ("gmean", "worth", "enters_at")
        }
        predictions = {}
        if screened:
            predictions[p] = screened.everything.predicted(screened.everything.columns)
        if regression:
            columns: list[int] = []
            for step in reversed(decision.steps):
                columns += step.unit
                added["enters_at"][list(step.unit)] = len(columns)
                predictions[len(columns)] = regression.predicted(columns)
            added["worth"] = worth(
                regression, [s.unit for s in decision.steps if decision.keep[s.unit[0]]]
            )
        for size, predicted in predictions.items():  # the result's k-th row is for k features
            added["gmean"][ranking.order[size - 1]] = self._outcome.gmean(predicted)
        subsets = curve(self._outcome, predictions) if predictions else decision.subsets
        return replace(decision, columns=added, subsets=subsets)

    @property
    def ignores_held_out_rows(self) -> bool:
        """Its pool never has them, so that depends on the ranking forest having only a sample."""
        return self.study.settings.ranking_rows is not None

    def assess(self, decision: Decision) -> Performance:
        assert isinstance(decision, _Pruned)
        screened, regression = self._evidence(decision.trial)
        if not screened or not regression:
            return Performance()
        everything = screened.everything
        kept = [c for c in regression.columns if decision.keep[c]]
        predictions = regression.predicted(kept), everything.predicted(everything.columns)
        return on_choosing_rows(self._outcome, *predictions) if kept else Performance()


RULES = {"validated": Validated}
