"""One whole selection: the ranking forests, the rule's decision, and the bounds."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rfsrc_py.core.choices import DEFAULT_SAMPLE_SHARE
from rfsrc_py.core.errors import warn
from rfsrc_py.depth.summary import Summary
from rfsrc_py.sampling.dataset import Dataset
from rfsrc_py.selection.choice.bounds import bounded
from rfsrc_py.selection.choice.corrections import cures
from rfsrc_py.selection.choice.growth import Batch, grow_fixed, grow_until_settled, most_trees
from rfsrc_py.selection.choice.study import Decision, Ranking, Rule
from rfsrc_py.selection.options import SelectOptions
from rfsrc_py.table.encoded import RTable
from rfsrc_py.table.imputation import require_enough_known


class Choice(NamedTuple):
    """``votes`` are the runs' own decisions. A run may have stopped short of its ``plan``."""

    plan: list[list[Batch]]
    runs: list[Summary]
    votes: list[Decision]
    decision: Decision


def ranking_table(dataset: Dataset, options: SelectOptions) -> RTable:
    """The rows of the ranking forest, if R can impute what they lack."""
    sample = dataset.as_training(dataset.for_ranking(options.ranking_rows))
    table = sample.table
    ntree = most_trees(options)
    draws = cures(table, options).get("sampsize", DEFAULT_SAMPLE_SHARE * table.n)
    require_enough_known(sample, ntree, draws)
    if options.method == "brf":
        require_enough_known(sample, ntree, *table.balanced_sample(), replacing=True)
    return table


def choose(rule: Rule, plan: list[list[Batch]]) -> Choice:
    """Grow each run's ranking forest, let the rule decide, and apply the user's bounds."""
    study = rule.study
    if study.options.ntree == "auto":
        grown = [grow_until_settled(study, b, rule, i) for i, b in enumerate(plan)]
        runs = [run for run, _ in grown]
        votes = [vote for _, vote in grown]
    else:
        runs = grow_fixed(study, plan)
        votes = [rule.decide(Ranking([run]), i) for i, run in enumerate(runs)]
    ranking = Ranking(runs)
    decision = votes[0]
    votes = [bounded(vote, Ranking([run]), study) for vote, run in zip(votes, runs)]
    if len(runs) > 1:
        # What the budget cut from every run is no candidate, but the budget is still its reason.
        always_cut = np.all([vote.cut for vote in votes], axis=0)
        decision = replace(rule.decide_pooled(ranking, votes), uncut=always_cut)
    if not decision.keep.any():
        some_must_stay = study.constraints.keep or study.options.min_features
        verdict = "passed the rule" if some_must_stay else "was selected"
        warn(f"No feature {verdict}. {decision.reason}")
    final = bounded(decision, ranking, study)
    if decision.keep.any() and not final.keep.any():
        warn("No feature was selected, since every group that matters is larger than max_features.")
    return Choice(plan, runs, votes, final)
