"""Growing the ranking forests batch by batch, and knowing when to stop."""

import itertools
from collections.abc import Iterator
from typing import cast

import numpy as np

from rfsrc_py.core.arrays import Mask
from rfsrc_py.core.choices import TREE_SHAPE, na_action_in_r
from rfsrc_py.core.seeds import root_seed
from rfsrc_py.core.storage import Document
from rfsrc_py.depth.summary import Summary
from rfsrc_py.running.batches import batch_size, split_into_batches
from rfsrc_py.running.seeds import seeds_of_batches
from rfsrc_py.running.tasks import Task, TreeOptions, task
from rfsrc_py.selection.choice.study import Decision, Ranking, Rule, Study
from rfsrc_py.selection.choice.tree_tasks import summarise_batch
from rfsrc_py.selection.options import SelectOptions

Batch = tuple[int, int]  # R's seed, and the number of trees
# The trees of ntree="auto": two full batches at least, and at most the paper's number.
AUTO_LEAST = 96
AUTO_MOST = 5000
_CLOSE_ERRORS = 3  # a feature within this many standard errors of the threshold is a close call
_ENOUGH_PRECISION = 0.1  # levels; once each such feature's error is below this, growth stops


def close_calls(ranking: Ranking, decision: Decision) -> Mask:
    """The features that other trees might well put on the other side of the threshold."""
    low, high = decision.boundary
    margin = _CLOSE_ERRORS * np.nan_to_num(ranking.se, nan=1e9)
    return np.asarray((ranking.depth + margin > low) & (ranking.depth - margin < high))


def _is_settled(ranking: Ranking, decision: Decision) -> bool:
    return bool(np.all(ranking.se[close_calls(ranking, decision)] <= _ENOUGH_PRECISION))


def most_trees(options: SelectOptions) -> int:
    return options.ntree if isinstance(options.ntree, int) else AUTO_MOST


def plan_batches(study: Study) -> list[list[Batch]]:
    """For each repeat, the (seed, ntree) of every batch that it may grow."""
    options = study.options
    size = batch_size(study.table.n)
    sizes = split_into_batches(most_trees(options), size)
    counts = sizes * options.repeats
    batches = list(
        zip(seeds_of_batches(study.runner, root_seed(options.random_state), size, counts), counts)
    )
    return [batches[i : i + len(sizes)] for i in range(0, len(batches), len(sizes))]


def _batch_task(study: Study, seed: int, ntree: int) -> Task[Document]:
    for_r = cast(TreeOptions, {name: getattr(study.options, name) for name in TREE_SHAPE})
    for_r["na.action"] = na_action_in_r(study.options.na_action)
    for_r |= study.cures
    balanced = study.options.method == "brf"
    for_r["ntree"] = ntree
    if study.table.n == study.n:  # then n is left out, as checkpoints in format 1 have it
        return task(summarise_batch, ntree, seed=seed, balanced=balanced, options=for_r)
    return task(summarise_batch, ntree, seed=seed, balanced=balanced, options=for_r, n=study.n)


def _summaries(study: Study, batches: list[Batch]) -> Iterator[Summary]:
    tasks = [_batch_task(study, seed, ntree) for seed, ntree in batches]
    return map(Summary.from_json, study.runner.run(tasks))


def grow_fixed(study: Study, plan: list[list[Batch]]) -> list[Summary]:
    """Grow every planned batch; one summary for each repeat."""
    batches = [batch for run in plan for batch in run]
    runs: list[Summary] = []
    with study.runner.stage("Ranking", sum(ntree for _, ntree in batches)):
        # All the repeats' batches are sent at once, which keeps a cluster busy.
        for i, summary in enumerate(_summaries(study, batches)):
            starts_a_repeat = i % len(plan[0]) == 0
            if starts_a_repeat:
                runs.append(summary)
            else:
                runs[-1] += summary
    return runs


def grow_until_settled(
    study: Study, batches: list[Batch], rule: Rule, run: int
) -> tuple[Summary, Decision]:
    """Add batches until more would be unlikely to change the selection.

    Batches are grown a backend's width at a time but judged one by one, so the
    backend does not affect where growth stops.
    """
    width = study.runner.backend.width
    stream = itertools.chain.from_iterable(
        list(_summaries(study, batches[i : i + width])) for i in range(0, len(batches), width)
    )
    with study.runner.stage("Ranking", AUTO_LEAST):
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
        with study.runner.stage("Ranking", expected - total.ntree):
            for summary in stream:
                total += summary
                if _is_settled(Ranking([total]), decision):
                    break
