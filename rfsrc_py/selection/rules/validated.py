"""A small set that predicts as well as all the features: screen, recover, prune."""

import math

import numpy as np
import pandas as pd

from rfsrc_py.core.arrays import Floats, Mask
from rfsrc_py.core.errors import counted
from rfsrc_py.core.seeds import MODEL_STREAM, SHADOW_STREAM
from rfsrc_py.model.outcomes import outcome_of
from rfsrc_py.selection.scoring.ledger import NEAR_COPY
from rfsrc_py.selection.scoring.likeness import Likeness
from rfsrc_py.selection.scoring.model import TREES_IN_A_FIT, Fit, Model, require_room_for_a_model
from rfsrc_py.selection.scoring.performance import Performance, compared, on_choosing_rows
from rfsrc_py.selection.scoring.pruning import Pruner
from rfsrc_py.selection.screening import ROUNDS, screen
from rfsrc_py.selection.settings import SMALL_NTREE
from rfsrc_py.selection.shadows import ShadowTest
from rfsrc_py.selection.study import CONSTANT, KEPT, LIKE_SHUFFLED, Decision, Ranking, Rule, Study

_POOL_ROWS = 9000  # that the choice rests on, which bounds its time on any table
_MOST_REPEATS = 5  # of each cross-validation, in the decision that pools several forests
_CLEARLY = 2.5  # standard errors
_MOST_TO_RECONSIDER = 300  # features, where those that passed the screen are not enough


class Validated(Rule):
    default_ntree, draws_rows = SMALL_NTREE, True

    def __init__(self, study: Study) -> None:
        super().__init__(study)
        rows = study.inputs.rows
        self._outcome = outcome_of(rows.pool(_POOL_ROWS, rows.for_choosing))
        require_room_for_a_model(self._outcome)
        shares = np.array(list(self._outcome.shares_of_tolerance.values()))
        self._allowance = study.settings.tolerance * shares
        self._most = study.settings.max_features or study.table.p
        self._run: int | None = None

    def _begin(self, run: int) -> None:
        """Screen once for each run, although ``ntree='auto'`` asks for many decisions."""
        if run == self._run:
            return
        study, repeats = self.study, self.study.settings.repeats
        pools_the_runs = run == repeats
        effort = min(repeats, _MOST_REPEATS) if pools_the_runs else 1
        self._run = run
        self._model = Model(self._outcome, study.runner, study.seed(MODEL_STREAM, run), effort)
        test = ShadowTest(self._outcome, study.runner, study.seed(SHADOW_STREAM, run))
        ntree = sum(plan.shuffles * plan.ntree for plan in ROUNDS) + 2 * effort * TREES_IN_A_FIT
        with study.runner.stage("Screening", ntree):
            self._screened = screen(test, self._model)

    def _scores(self, fit: Fit) -> Floats:
        return self._outcome.scores(fit.predicted, self._outcome.pool.weights)

    def _falls_short(self, fit: Fit, other: Fit) -> bool:
        """Whether it is clearly further below the other than the tolerance allows."""
        if not np.any(self._scores(other) - self._scores(fit) > self._allowance):
            return False
        scores, errors = compared(self._outcome, other.predicted, fit.predicted)
        return bool(np.any(scores[-1] - _CLEARLY * errors[-1] > self._allowance))

    def _pruner(self, likeness: Likeness, core: list[int]) -> Pruner:
        protected = list(dict.fromkeys(self.study.inputs.keep + core))[: self._most]
        least = self.study.settings.min_features or 1
        return Pruner(self._model, likeness, self._allowance, set(protected), least, self._most)

    def _confirmed(self, fits: list[Fit]) -> Fit:
        """The pruner goes by estimates. A refit that belies them is not taken."""
        allowed = [fit for fit in fits if len(fit.columns) <= self._most]
        for fit in reversed(allowed[1:]):  # the smallest first
            if not self._falls_short(fit, fits[0]):
                return fit
        return allowed[0]

    def decide(self, ranking: Ranking, run: int) -> Decision:
        self._begin(run)
        screened, varying, p = self._screened, self._outcome.pool.varying, self.study.table.p
        why = [LIKE_SHUFFLED if column in varying else CONSTANT for column in range(p)]
        tried = [self._model.fit(varying)] if varying else []
        if not screened.promising:
            reason = "No feature beats shuffled copies of itself, so nothing predicts the "
            reason += "target better than chance, and the ranking is noise."
            return self._decision(ranking, [], [], tried, why, reason)

        within = ranking.kept_by("adjusted")
        core = [int(c) for c in ranking.order if within[c] and c in screened.passed]
        start = sorted({*screened.passed, *screened.recovered, *self.study.inputs.keep})
        with self.study.runner.stage("Pruning", 3 * self._model.repeats * TREES_IN_A_FIT):
            if not start or self._falls_short(self._model.fit(start), tried[0]):
                start = sorted({*start, *screened.promising[:_MOST_TO_RECONSIDER]})
            likeness = Likeness(self._outcome, start)
            pruned = self._pruner(likeness, core).prune(self._model.fit(start))
        chosen = self._confirmed(pruned.fits)

        kept, dropped = chosen.columns, [c for c in start if c not in chosen.columns]
        names = self.study.inputs.training.schema.names
        for column, other, share in zip(dropped, *likeness.nearest(dropped, kept)):
            alike = f"adds nothing beside {names[other]}"
            why[column] = alike if share >= NEAR_COPY else "adds too little to those kept"
        for column in kept:
            why[column] = KEPT if column in screened.passed else f"{KEPT}: helps beside others"
        reason = self._explain(kept)
        return self._decision(ranking, kept, pruned.close, tried + pruned.fits, why, reason)

    def _explain(self, kept: list[int]) -> str:
        passed, p = self._screened.passed, self.study.table.p
        text = f"{len(passed)} of {counted(p, 'feature')} beat shuffled copies of themselves"
        if others := len({*self._screened.recovered, *kept} - {*passed, *self.study.inputs.keep}):
            text += f", and {others} more helped a model"
        tolerance = self.study.settings.tolerance
        return f"{text}. Dropping any that add little (tolerance {tolerance:g}) left {len(kept)}."

    def _decision(
        self,
        ranking: Ranking,
        kept: list[int],
        close: list[int],
        tried: list[Fit],
        why: list[str],
        reason: str,
    ) -> Decision:
        p, outcome = self.study.table.p, self._outcome
        by_size = {len(fit.columns): fit for fit in tried} | {p: fit for fit in tried[:1]}
        sizes = pd.Index(sorted(by_size), name="features", dtype=int)
        scores = [self._scores(by_size[size]) for size in sizes]
        subsets = pd.DataFrame(scores, sizes, list(outcome.shares_of_tolerance))
        gmean = np.full(p, math.nan)  # the result's k-th row has that of the set of k features
        gmean[ranking.order[sizes - 1]] = [outcome.gmean(by_size[k].predicted) for k in sizes]
        keep, is_close = (np.isin(np.arange(p), columns) for columns in (kept, close))
        threshold = float(ranking.depth[keep].max()) if kept else math.nan
        cut = ranking.thresholds["adjusted"]
        return Decision(
            keep,
            threshold,
            reason,
            boundary=(cut, cut),
            columns={"gmean": gmean},
            why=why,
            close=is_close,
            subsets=subsets,
        )

    @property
    def spares_rows(self) -> bool:
        return self.study.settings.ranking_rows is not None

    def assess(self, keep: Mask) -> Performance:
        return on_choosing_rows(self._model, keep)


RULES = {"validated": Validated}
