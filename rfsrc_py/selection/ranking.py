"""The forest that ranks the features by minimal depth, grown batch by batch."""

from collections.abc import Iterator
from functools import reduce
from operator import add
from typing import cast

import numpy as np

from rfsrc_py.core.arrays import Mask
from rfsrc_py.core.choices import DEFAULT_SAMPLE_SHARE, TREE_SHAPE, na_action_in_r
from rfsrc_py.core.errors import warn
from rfsrc_py.core.seeds import root_seed
from rfsrc_py.core.storage import Document
from rfsrc_py.depth.summary import THRESHOLD_RULES, Summary
from rfsrc_py.forest.arguments.catalogue import Options
from rfsrc_py.forest.faults import Fault, faults_of, has_gaps
from rfsrc_py.running.runner import Runner
from rfsrc_py.running.seeds import seeds_of_batches
from rfsrc_py.running.tasks import Task, TreeOptions, batch_size, split_into_batches, task
from rfsrc_py.sampling.dataset import Dataset
from rfsrc_py.selection.options import SelectOptions
from rfsrc_py.selection.tree_tasks import summarise_batch
from rfsrc_py.table.encoded import RTable
from rfsrc_py.table.imputation import require_enough_known

Batch = tuple[int, int]  # R's seed, and the number of trees
# The trees of ntree="auto": two full batches at least, and at most the paper's number.
AUTO_LEAST = 96
AUTO_MOST = 5000


class Ranking:
    """Depths over one or more independent forests, and their mean thresholds."""

    def __init__(self, runs: list[Summary]) -> None:
        self.runs = runs
        self.summary = reduce(add, runs)
        self.depth = self.summary.depth
        self.se = self.summary.standard_error
        self.order = np.argsort(self.depth, kind="stable")
        self.thresholds: dict[str, float] = {
            rule: float(np.mean([run.threshold(rule) for run in runs])) for rule in THRESHOLD_RULES
        }
        low, high = np.mean([run.published_range for run in runs], axis=0)
        self.published_range: tuple[float, float] = (float(low), float(high))

    def kept_by(self, rule: str) -> Mask:
        return self.depth <= self.thresholds[rule]


def _faults(table: RTable, options: SelectOptions) -> list[Fault]:
    for_r = Options(splitrule=str(options.splitrule), nsplit=options.nsplit)
    if options.method == "brf":
        for_r["sampsize"], for_r["case_wt"] = table.balanced_sample()
        for_r["samptype"] = "swr"
    faults = faults_of(table, for_r)
    has_two_classes = len(table.targets[0].levels or ()) == 2
    if options.splitrule == "gini" and has_two_classes and not has_gaps(table):
        # Only the trees' shapes are wanted. A regression on the classes' codes has the same ones,
        # in about half the time of the usual cure.
        return [fault._replace(cure={"splitrule": "mse"}) for fault in faults]
    return faults


class RankingForest:
    """Its rows, and what R is asked for. Raises InputError if R cannot impute what they lack."""

    def __init__(self, dataset: Dataset, options: SelectOptions) -> None:
        self._options = options
        self._whole_n = dataset.n_for_psi
        self._most_trees = options.ntree if isinstance(options.ntree, int) else AUTO_MOST
        self.sample = dataset.as_training(dataset.for_ranking(options.ranking_rows))
        self.table = table = self.sample.table
        self.faults = _faults(table, options)
        # R's arguments that take the place of the options, where R would be wrong under those.
        self.cures = cast(TreeOptions, {k: v for f in self.faults for k, v in f.cure.items()})
        draws = self.cures.get("sampsize", DEFAULT_SAMPLE_SHARE * table.n)
        require_enough_known(self.sample, self._most_trees, draws)
        if options.method == "brf":
            require_enough_known(
                self.sample, self._most_trees, *table.balanced_sample(), replacing=True
            )

    def notes(self) -> list[str]:
        """On R's faults. One that has no cure is also a warning."""
        for fault in self.faults:
            if not fault.cure:
                warn(str(fault))
        return [fault.as_cured() if fault.cure else str(fault) for fault in self.faults]

    def plan(self, runner: Runner) -> list[list[Batch]]:
        """For each repeat, every batch that it may grow."""
        size = batch_size(self.table.n)
        sizes = split_into_batches(self._most_trees, size)
        counts = sizes * self._options.repeats
        seeds = seeds_of_batches(runner, root_seed(self._options.random_state), size, counts)
        batches = list(zip(seeds, counts))
        return [batches[i : i + len(sizes)] for i in range(0, len(batches), len(sizes))]

    def _task(self, seed: int, ntree: int) -> Task[Document]:
        options = cast(TreeOptions, {name: getattr(self._options, name) for name in TREE_SHAPE})
        options |= {"na.action": na_action_in_r(self._options.na_action), "ntree": ntree}
        options |= self.cures
        balanced = self._options.method == "brf"
        n = self._whole_n
        if self.table.n == n:  # then n is left out, as checkpoints in format 1 have it
            return task(summarise_batch, ntree, seed=seed, balanced=balanced, options=options)
        return task(summarise_batch, ntree, seed=seed, balanced=balanced, options=options, n=n)

    def summaries(self, runner: Runner, batches: list[Batch]) -> Iterator[Summary]:
        return map(Summary.from_json, runner.run([self._task(*batch) for batch in batches]))

    def grow(self, runner: Runner, plan: list[list[Batch]]) -> list[Summary]:
        """Grow every planned batch; one summary for each repeat."""
        batches = [batch for run in plan for batch in run]
        runs: list[Summary] = []
        with runner.stage("Ranking", sum(ntree for _, ntree in batches)):
            # All the repeats' batches are sent at once, which keeps a cluster busy.
            for i, summary in enumerate(self.summaries(runner, batches)):
                starts_a_repeat = i % len(plan[0]) == 0
                if starts_a_repeat:
                    runs.append(summary)
                else:
                    runs[-1] += summary
        return runs
