"""The four rules that keep every feature within a threshold of the null law."""

import math

from rfsrc_py.core.errors import InputError
from rfsrc_py.depth.null_law import p_star
from rfsrc_py.depth.summary import THRESHOLD_RULES, variable_count
from rfsrc_py.running.runner import Runner
from rfsrc_py.sampling.dataset import Dataset
from rfsrc_py.selection.options import SelectOptions
from rfsrc_py.selection.ranking import Ranking
from rfsrc_py.selection.rules.base import KEPT, Decision, Rule


class ClosedForm(Rule):
    def __init__(self, dataset: Dataset, options: SelectOptions, runner: Runner) -> None:
        super().__init__(dataset, options, runner)
        self.name = self.options.rule
        n = dataset.n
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


RULES = dict.fromkeys(THRESHOLD_RULES, ClosedForm)
