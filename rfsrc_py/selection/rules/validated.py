"""A small set that predicts as well as all the features: screen, then prune."""

import math
from dataclasses import replace
from functools import cached_property
from itertools import accumulate

import numpy as np

from rfsrc_py.core.arrays import Floats, Mask
from rfsrc_py.core.errors import counted
from rfsrc_py.core.seeds import MODEL_STREAM
from rfsrc_py.model.outcomes import outcome_of
from rfsrc_py.selection.arguments.settings import SMALL_NTREE
from rfsrc_py.selection.assessment.performance import Performance, on_choosing_rows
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
    TREES_IN_A_FIT,
    QuickModel,
    require_room_for_a_model,
)
from rfsrc_py.selection.evidence.redundancy import NEAR_COPY, Redundancy
from rfsrc_py.selection.evidence.regression import Regression, Unit
from rfsrc_py.selection.evidence.screening import Screened, screen
from rfsrc_py.selection.evidence.shuffles import Shuffled, shuffle_test

_POOL_ROWS = 9000  # the most that the choice uses, which bounds its time on any table
_MOST_REPEATS = 5  # of each cross-validation, in the decision that pools several forests
# The share of the explained deviance that may go, for each unit of tolerance. It was tuned, with
# the pruner's margin, on the tables of benchmarks/selection.py.
_LOSS_BY_TOLERANCE = 5
_CLOSE_FROM, _CLOSE_TO = 0.7, 1.4  # times that share, between which a step is a close call


class Validated(Rule):
    default_ntree, draws_rows = SMALL_NTREE, True

    def __init__(self, study: Study) -> None:
        super().__init__(study)
        sampler = study.inputs.without_stray_classes().sampler
        pool = sampler.pool(_POOL_ROWS, ~sampler.ignored_copies & ~sampler.held_out)
        # The trees get balanced classes. The regression weights the classes as the table does, so
        # that it is most sensitive to the highest-scoring rows, as PR-AUC is.
        self._balanced, self._outcome = outcome_of(pool), outcome_of(pool, balanced=False)
        require_room_for_a_model(self._outcome)
        self._varying = pool.varying
        self._allowed = set(self._varying)
        self._run: int | None = None
        self._screened: Screened | None = None
        self._regression: Regression | None = None
        self._steps: list[Step] = []

    @cached_property
    def _shuffled(self) -> Shuffled:
        return shuffle_test(self._balanced, self._varying)

    def _units(self, columns: set[int]) -> list[Unit]:
        """The units that these columns are in, without their constant columns."""
        units = (unit for unit in self.study.inputs.units if columns.intersection(unit))
        varying = (tuple(filter(set(self._varying).__contains__, unit)) for unit in units)
        return [unit for unit in varying if unit]

    def _fit(self, run: int) -> None:
        """Screen, and regress on the candidates. That is done once for each run, although
        ``ntree='auto'`` asks for many decisions."""
        if run == self._run or not self._varying:
            return
        study, self._run = self.study, run
        repeats = min(run, _MOST_REPEATS) if run == study.settings.repeats else 1
        model = QuickModel(self._balanced, study.runner, study.seed(MODEL_STREAM, run), repeats)
        with study.runner.stage("Screening", 2 * repeats * TREES_IN_A_FIT):
            self._screened = screen(self._shuffled, model, self._outcome)
            start = self._screened.candidates & self._allowed | set(study.inputs.keep)
            columns = sorted(column for unit in self._units(start) for column in unit)
            self._regression = None
            if self._screened.candidates and columns:
                self._regression = Regression(self._outcome, model.fit(columns), columns)

    def _count_dropped(self, steps: list[Step], allowed: float) -> int:
        """As many steps as the tolerance allows, within the bounds on the size."""
        settings, sizes = self.study.settings, [len(step.unit) for step in steps]
        left = [*reversed([*accumulate(reversed(sizes))]), 0]  # features, after so many steps
        least = sum(size > (settings.max_features or math.inf) for size in left)
        most = sum(size >= (settings.min_features or 0) for size in left) - 1
        return max(min(sum(step.loss <= allowed for step in steps), most), least)

    def decide(self, ranking: Ranking, run: int) -> Decision:
        self._fit(run)
        p, cut = self.study.table.p, ranking.thresholds["adjusted"]
        why = np.where(np.isin(range(p), self._varying), LIKE_SHUFFLED, CONSTANT).astype(object)
        if not self._screened or not self._regression:
            reason = "No feature beats shuffled copies of itself, so nothing predicts the "
            reason += "target better than chance, and the ranking is noise."
            nothing = np.zeros(p, dtype=bool)
            return Decision(nothing, math.nan, reason, (cut, cut), why=list(why), close=nothing)

        passed, columns = self._screened.passed, self._regression.columns
        core = passed.intersection(np.flatnonzero(ranking.kept_by("adjusted")))
        redundancy = Redundancy(self._balanced, sorted({*columns, *passed}))
        forced = self.study.inputs.keep
        pruner = Pruner(
            self._regression, redundancy, passed, self._screened.level, core, set(forced)
        )
        self._steps = steps = list(pruner.steps(self._units(set(columns))))
        allowed = _LOSS_BY_TOLERANCE * self.study.settings.tolerance
        kept = [c for step in steps[self._count_dropped(steps, allowed) :] for c in step.unit]
        close = [
            c
            for s in steps
            if _CLOSE_FROM * allowed < s.loss <= _CLOSE_TO * allowed
            for c in s.unit
        ]

        dropped, names = sorted(passed - set(kept)), self.study.inputs.training.schema.names
        for column, other, share in zip(dropped, *redundancy.nearest(dropped, kept or columns)):
            alike = f"adds nothing beside {names[other]}"
            why[column] = alike if share >= NEAR_COPY else "adds too little to those kept"
        why[kept] = [KEPT if c in passed else f"{KEPT}: helps beside others" for c in kept]
        return Decision(
            np.isin(range(p), kept),
            float(ranking.depth[kept].max()) if kept else math.nan,
            self._explain(passed, kept),
            boundary=(cut, cut),
            why=list(why),
            close=np.isin(range(p), close),
        )

    def decide_pooled(self, ranking: Ranking, votes: list[Decision]) -> Decision:
        """Only features that some run kept are candidates, or a near-copy could replace them."""
        self._allowed = {int(column) for vote in votes for column in np.flatnonzero(vote.keep)}
        return super().decide_pooled(ranking, votes)

    def _explain(self, passed: set[int], kept: list[int]) -> str:
        p, tolerance = self.study.table.p, self.study.settings.tolerance
        text = f"{len(passed)} of {counted(p, 'feature')} beat shuffled copies of themselves"
        if others := len(set(kept) - passed - set(self.study.inputs.keep)):
            text += f", and {others} more helped beside them"
        return (
            f"{text}. Dropping any shown to add little (tolerance {tolerance:g}) left {len(kept)}."
        )

    def described(self, decision: Decision, ranking: Ranking) -> Decision:
        p, regression = self.study.table.p, self._regression
        added: dict[str, Floats] = {
            k: np.full(p, math.nan) for k in ("gmean", "worth", "enters_at")
        }
        predictions = {}
        if self._screened:
            predictions[p] = self._screened.everything.predicted(self._screened.everything.columns)
        if regression:
            columns: list[int] = []
            for step in reversed(self._steps):
                columns += step.unit
                added["enters_at"][list(step.unit)] = len(columns)
                predictions[len(columns)] = regression.predicted(columns)
            added["worth"] = worth(
                regression, [s.unit for s in self._steps if decision.keep[s.unit[0]]]
            )
        for size, predicted in predictions.items():  # the result's k-th row is for k features
            added["gmean"][ranking.order[size - 1]] = self._outcome.gmean(predicted)
        subsets = curve(self._outcome, predictions) if predictions else decision.subsets
        return replace(decision, columns=added, subsets=subsets)

    @property
    def ignores_held_out_rows(self) -> bool:
        return self.study.settings.ranking_rows is not None

    def assess(self, keep: Mask) -> Performance:
        if not self._screened or not self._regression:
            return Performance()
        everything = self._screened.everything
        kept = [c for c in self._regression.columns if keep[c]]
        predictions = self._regression.predicted(kept), everything.predicted(everything.columns)
        return on_choosing_rows(self._outcome, *predictions) if kept else Performance()


RULES = {"validated": Validated}
