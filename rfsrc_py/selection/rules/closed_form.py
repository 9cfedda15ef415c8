"""The four rules that keep every feature within a threshold of the null law."""

import math
from dataclasses import replace

import numpy as np

from rfsrc_py.core.errors import InputError, listing
from rfsrc_py.core.seeds import MODEL_STREAM
from rfsrc_py.depth.null_law import p_star
from rfsrc_py.depth.summary import THRESHOLD_RULES, variable_count
from rfsrc_py.running.runner import Runner
from rfsrc_py.sampling.dataset import Dataset
from rfsrc_py.selection.data import ADDS, CONSTANT, KEPT, LIKE_SHUFFLED
from rfsrc_py.selection.options import SelectOptions
from rfsrc_py.selection.performance import Performance
from rfsrc_py.selection.ranking import Ranking
from rfsrc_py.selection.rules.base import Decision, Rule
from rfsrc_py.selection.statistics.audit import Audit

_MOST_NAMED = 20  # in a note; the reasons mark them all


class ClosedForm(Rule):
    def __init__(self, dataset: Dataset, options: SelectOptions, runner: Runner) -> None:
        super().__init__(dataset, options, runner)
        self.name = self.options.rule
        self._audit: Audit | None = None
        n = dataset.n_for_psi
        p = dataset.p
        if math.isnan(variable_count(self.name, n, p)):
            raise InputError(
                f"The {self.name} rule is undefined for {n:,} rows and {p:,} "
                f"predictors: it needs p* above 1, and p* is {p_star(n, p):.2f}. Use "
                "the validated or the standard rule."
            )

    def decide(self, ranking: Ranking, run: int) -> Decision:
        threshold = ranking.thresholds[self.name]
        keep = ranking.kept_by(self.name)
        if keep.any():
            reason = f"Each has a mean minimal depth of at most {threshold:.3f}, the "
            reason += f"{self.name} threshold."
        else:
            reason = (
                f"No feature is within the {self.name} threshold of {threshold:.3f}; "
                f"the shallowest is at {ranking.depth.min():.3f}. The validated rule "
                "keeps as many features as prediction needs."
            )
        why = [KEPT if kept else f"deeper than the {self.name} threshold" for kept in keep]
        return Decision(keep, threshold, reason, (threshold, threshold), why=why)

    def described(self, decision: Decision, ranking: Ranking) -> Decision:
        """With the features named that the threshold keeps in vain, and those that it misses."""
        try:
            self._audit = audit = Audit(self.dataset, self.runner, self.seed(MODEL_STREAM))
        except InputError as error:
            return replace(
                decision, notes=[f"The selection was neither tested nor scored. {error}"]
            )
        kept = [int(column) for column in ranking.order if decision.keep[column]]
        useful = audit.beating_shuffles()
        like_noise = [column for column in kept if column not in useful]
        missed = audit.missed_by(kept)
        why = list(decision.why)
        for column in like_noise:
            why[column] += f", but {LIKE_SHUFFLED if column in audit.varying else CONSTANT}"
        for column in missed:
            why[column] += f", but {ADDS}"
        findings = {
            "Kept, but no better than shuffled copies of themselves": like_noise,
            "Left out, though each clearly adds to those that were kept": missed,
        }
        names = self.dataset.names
        notes = [
            f"{finding}: {listing([names[column] for column in columns], _MOST_NAMED)}."
            for finding, columns in findings.items()
            if columns
        ]
        return replace(decision, why=why, notes=notes)

    def assess(self, decision: Decision) -> Performance:
        if self._audit is None:
            return Performance()
        scores = self._audit.scores(np.flatnonzero(decision.keep).tolist())
        return Performance(threshold_scores=scores.table)


RULES = dict.fromkeys(THRESHOLD_RULES, ClosedForm)
