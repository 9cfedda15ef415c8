"""A test of each feature's depth against its own shuffled copies, with FDR control."""

import math
from dataclasses import replace

import numpy as np

from rfsrc_py.boosting.losses import loss_for_selecting
from rfsrc_py.core.seeds import MODEL_STREAM, SHADOW_STREAM
from rfsrc_py.running.runner import Runner
from rfsrc_py.sampling.dataset import Dataset
from rfsrc_py.selection.data import CONSTANT, KEPT, LIKE_SHUFFLED
from rfsrc_py.selection.options import SelectOptions
from rfsrc_py.selection.performance import Performance, on_choosing_rows
from rfsrc_py.selection.ranking import Ranking
from rfsrc_py.selection.rules.base import Decision, Rule
from rfsrc_py.selection.statistics.quick_model import QuickModel, require_room_for_a_model
from rfsrc_py.selection.statistics.regression import Regression, worth
from rfsrc_py.selection.statistics.settings import DEFAULT_RULE
from rfsrc_py.selection.statistics.shadows import Round, ShadowTest
from rfsrc_py.selection.statistics.shuffles import q_values

# Deep trees find the strong features. With those set aside, shallow trees let
# weak features reach the root. The last round samples the rows that the features found
# so far predict badly, which removes the variation that those explain.
ROUNDS = (
    Round(share=0.15, nodedepth=7, shuffles=6, ntree=16, rows=2000),
    Round(share=0.15, nodedepth=3, shuffles=8, ntree=24, rows=6000),
    Round(share=0.70, nodedepth=3, shuffles=16, ntree=32, rows=6000, on_residuals=True),
)
_POOL_ROWS = 30_000
_MODEL_REPEATS = 2


class Calibrated(Rule):
    draws_rows = True

    def __init__(self, dataset: Dataset, options: SelectOptions, runner: Runner) -> None:
        super().__init__(dataset, options, runner)
        self._loss = loss_for_selecting(dataset.without_stray_classes().pool(_POOL_ROWS))
        require_room_for_a_model(self._loss)
        self._model = QuickModel(
            self._loss, DEFAULT_RULE, self.runner, self.seed(MODEL_STREAM), _MODEL_REPEATS
        )

    def decide(self, ranking: Ranking, run: int) -> Decision:
        fdr = self.options.fdr
        varying = self._loss.pool.varying
        test = ShadowTest(self._loss, self.runner, self.seed(SHADOW_STREAM, run))
        p = np.ones(self.dataset.p)
        q = np.ones(self.dataset.p)
        for step, plan in enumerate(ROUNDS):
            undecided = [column for column in varying if q[column] > fdr]
            if not undecided:
                break
            found = [column for column in varying if q[column] <= fdr and plan.on_residuals]
            ntree = plan.shuffles * plan.ntree + (self._model.trees_in_a_fit if found else 0)
            with self.runner.stage(f"Shadow test {step + 1} of {len(ROUNDS)}", ntree):
                predicted = self._model.fit(found).predicted if found else None
                tested = test.run(step, plan, undecided, predicted)
            p[undecided] = np.minimum(p[undecided], tested / plan.share)
            q[:] = q_values(p)
        who = "Each splits" if np.any(q <= fdr) else "No feature splits"
        reason = (
            f"{who} nearer the root than shuffled copies of itself do, at a false "
            f"discovery rate of {fdr:g}."
        )
        why = [CONSTANT] * len(q)
        for column in varying:
            why[column] = KEPT if q[column] <= fdr else LIKE_SHUFFLED
        return Decision(q <= fdr, math.nan, reason, columns={"p_value": p, "q_value": q}, why=why)

    def described(self, decision: Decision, ranking: Ranking) -> Decision:
        kept = [column for column in self._loss.pool.varying if decision.keep[column]]
        losses = np.full(len(decision.keep), math.nan)
        if kept:
            with self.runner.stage("Scoring", self._model.trees_in_a_fit):
                regression = Regression(self._loss, self._model.fit(kept), kept)
            units = (tuple(c for c in unit if c in kept) for unit in self.constraints.units)
            losses = worth(regression, list(filter(None, units)))
        return replace(decision, columns=decision.columns | {"worth": losses})

    def assess(self, decision: Decision) -> Performance:
        varying = self._loss.pool.varying
        if not (kept := [column for column in varying if decision.keep[column]]):
            return Performance()
        with self.runner.stage("Scoring", 2 * self._model.trees_in_a_fit):
            first, second = (self._model.fit(columns).predicted for columns in (kept, varying))
        return on_choosing_rows(self._loss, first, second)


RULES = {"calibrated": Calibrated}
