"""One whole selection: growing the ranking forests, the rule's decision, and the bounds."""

import itertools
import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rfsrc_py.core.arrays import Mask
from rfsrc_py.core.errors import held_warnings, warn
from rfsrc_py.depth.summary import Summary
from rfsrc_py.running.runner import Runner
from rfsrc_py.sampling.dataset import Dataset
from rfsrc_py.selection.bounds import bounded
from rfsrc_py.selection.options import SelectOptions
from rfsrc_py.selection.ranking import AUTO_LEAST, AUTO_MOST, Batch, Ranking, RankingForest
from rfsrc_py.selection.rules.base import Decision, Rule, rule_named

_CLOSE_ERRORS = 3  # a feature within this many standard errors of the threshold is a close call
_ENOUGH_PRECISION = 0.1  # levels; once each such feature's error is below this, growth stops


class Choice(NamedTuple):
    """``batches`` are those that each run grew, and ``votes`` the runs' own decisions."""

    batches: list[list[Batch]]
    ranking: Ranking
    votes: list[Decision]
    decision: Decision


def close_calls(ranking: Ranking, decision: Decision) -> Mask:
    """The features that other trees might well put on the other side of the threshold."""
    low, high = decision.boundary
    margin = _CLOSE_ERRORS * np.nan_to_num(ranking.se, nan=1e9)
    return np.asarray((ranking.depth + margin > low) & (ranking.depth - margin < high))


def _is_settled(ranking: Ranking, decision: Decision) -> bool:
    return bool(np.all(ranking.se[close_calls(ranking, decision)] <= _ENOUGH_PRECISION))


def _grow_until_settled(
    rule: Rule, forest: RankingForest, batches: list[Batch], run: int
) -> tuple[Summary, Decision]:
    """Add batches until more would be unlikely to change the selection.

    Batches are grown a backend's width at a time but judged one by one, so the
    backend does not affect where growth stops.
    """
    width = rule.runner.backend.width
    stream = itertools.chain.from_iterable(
        list(forest.summaries(rule.runner, batches[i : i + width]))
        for i in range(0, len(batches), width)
    )
    with rule.runner.stage("Ranking", AUTO_LEAST):
        total = next(stream)
        while total.ntree < AUTO_LEAST:
            total += next(stream)
    while True:
        ranking = Ranking([total])
        decision = rule.decide(ranking, run)
        if total.ntree >= AUTO_MOST or _is_settled(ranking, decision):
            return total, decision
        worst = float(ranking.se[close_calls(ranking, decision)].max())
        expected = min(int(total.ntree * (worst / _ENOUGH_PRECISION) ** 2), AUTO_MOST)
        with rule.runner.stage("Ranking", expected - total.ntree):
            for summary in stream:
                total += summary
                if _is_settled(Ranking([total]), decision):
                    break


def choose(rule: Rule, forest: RankingForest, plan: list[list[Batch]]) -> Choice:
    """Grow each run's ranking forest, let the rule decide, and apply the user's bounds."""
    if rule.options.ntree == "auto":
        grown = [_grow_until_settled(rule, forest, b, i) for i, b in enumerate(plan)]
        runs = [run for run, _ in grown]
        votes = [vote for _, vote in grown]
    else:
        runs = forest.grow(rule.runner, plan)
        votes = [rule.decide(Ranking([run]), i) for i, run in enumerate(runs)]
    ranking = Ranking(runs)
    decision = votes[0]
    votes = [bounded(vote, Ranking([run]).order, rule) for vote, run in zip(votes, runs)]
    if len(runs) > 1:
        # What the budget cut from every run is no candidate, but the budget is still its reason.
        always_cut = np.all([vote.cut for vote in votes], axis=0)
        decision = replace(rule.decide_pooled(ranking, votes), uncut=always_cut)
    if not decision.keep.any():
        some_must_stay = rule.constraints.keep or rule.options.min_features
        verdict = "passed the rule" if some_must_stay else "was selected"
        warn(f"No feature {verdict}. {decision.reason}")
    final = bounded(decision, ranking.order, rule)
    if decision.keep.any() and not final.keep.any():
        warn("No feature was selected, since every group that matters is larger than max_features.")
    grown_batches = [each[: math.ceil(run.ntree / each[0][1])] for each, run in zip(plan, runs)]
    return Choice(grown_batches, ranking, votes, final)


def choose_again(dataset: Dataset, options: SelectOptions, runner: Runner, name: str) -> Choice:
    """On some of the rows of the runner's table. ``name`` marks the bars and the checkpoint's
    records. What there is to warn of, the selection on the whole table has said."""
    forest = RankingForest(dataset, options)
    with runner.for_part(forest.table, name) as own, held_warnings():
        return choose(rule_named(options.rule)(dataset, options, own), forest, forest.plan(own))
