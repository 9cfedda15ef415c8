"""A forest too large for R to hold, grown a few trees at a time into a scorer.

They are the whole forest's trees, so that the free memory does not change a model. R gives each
tree one seed for its rows and one for its splits. A batch of stumps repeats the first, and the
batch proper is then grown on those rows, from the second. That takes a generator of seeds that we
know. Under any other, the batches are as good, but are not the whole forest's.
"""

import io
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, cast

import numpy as np
import pandas as pd

from rfsrc_py.bridge.session import call
from rfsrc_py.core.arguments import checked_int
from rfsrc_py.core.arrays import Array, Floats, with_unused_rows
from rfsrc_py.core.errors import held_warnings, warn
from rfsrc_py.core.machine import free_memory, thread_count
from rfsrc_py.core.seeds import states_from
from rfsrc_py.forest.arguments import resources
from rfsrc_py.forest.arguments.catalogue import Options, for_r
from rfsrc_py.forest.arguments.combinations import growing_options
from rfsrc_py.forest.faults import faults_of, has_unordered_categories, warn_of_faults
from rfsrc_py.forest.fitted.r_fit import r_fit_of
from rfsrc_py.forest.fitted.to_scorer import tree_arrays
from rfsrc_py.forest.forest import Forest
from rfsrc_py.forest.grow import engine_for, grow, warn_of_the_target
from rfsrc_py.running.runner import Runner
from rfsrc_py.running.seeds import OTHER_TREES_IN_BATCHES, knows_the_generator, seeds_of_batches
from rfsrc_py.running.tasks import batch_size, split_into_batches, task
from rfsrc_py.scorer import Scorer, model_in, scorer_from
from rfsrc_py.scoring.decisions import Cut
from rfsrc_py.scoring.model import Model
from rfsrc_py.scoring.reference import Reference
from rfsrc_py.scoring.trees import TreeArrays
from rfsrc_py.table.encoded import RTable
from rfsrc_py.table.schema import Schema
from rfsrc_py.table.training import Training

_SAFE_SHARE = 0.8  # of the free memory
_ALWAYS_FITS = 1e9  # bytes
_SAMPLING = "samp", "bootstrap", "case_wt", "samptype", "sampsize", "ratio"


def _repeats_in_batches(training: Training, given: Mapping[str, object]) -> bool:
    """``ratio`` draws every tree's rows in one run. And R's AUC rule, on a category, depends on the
    order in which the rows were drawn, which is lost when they are given as ``samp``."""
    by_auc = (given.get("splitrule") or given.get("method") and "auc") == "auc"
    has_categories = has_unordered_categories(training.table)
    return "samp" in given or not (given.get("ratio") or by_auc and has_categories)


@dataclass(frozen=True)
class BatchedForest:
    """What an estimator needs of a Forest, without R's trees. Saved pickles name this class and
    its fields."""

    _scorer: Scorer
    _oob: Floats  # rows by classes, or by one
    _outcomes: Floats  # encoded, and NaN where the row was not used

    def scorer(self) -> Scorer:
        return self._scorer

    @property
    def predicted_oob(self) -> Floats:
        return self._oob if schema_of(self).targets[0].levels else self._oob[:, 0]

    @property
    def yvar(self) -> pd.Series:
        target = schema_of(self).targets[0]
        rows = pd.RangeIndex(len(self._outcomes))
        return target.labels(self._outcomes, rows) if target.levels else pd.Series(self._outcomes)

    def to_files(self) -> dict[str, bytes]:
        np.save(rows := io.BytesIO(), np.column_stack([self._outcomes, self._oob]))
        return {"scorer": model_in(self._scorer).to_bytes(True), "rows.npy": rows.getvalue()}

    @classmethod
    def from_files(cls, files: dict[str, bytes], source: object) -> "BatchedForest":
        rows = np.load(io.BytesIO(files["rows.npy"]))
        scorer = scorer_from(Model.from_bytes(files["scorer"], source, pickled=True))
        return cls(scorer, rows[:, 1:], rows[:, 0])


def schema_of(forest: Forest | BatchedForest) -> Schema:
    return (r_fit_of(forest) if isinstance(forest, Forest) else model_in(forest.scorer())).schema


class _Batch(NamedTuple):
    options: Options
    seed_for_rows: int
    seed_for_splits: int


def _seeds(runner: Runner, seed: int, size: int, counts: list[int]) -> list[tuple[int, int]]:
    """For each batch, the seed for its rows and the one for its splits."""
    if len(counts) > 1 and not knows_the_generator(runner):
        return [(own, own) for own in seeds_of_batches(runner, seed, size, counts)]
    ntree = sum(counts)
    states = states_from(seed, 2 * ntree)
    # R skips one seed for each of the batch's trees before it takes those for the splits.
    return [
        (states[first], states[ntree + first - count])
        for first, count in zip(range(0, ntree, size), counts)
    ]


def _batches(
    runner: Runner, training: Training, given: Mapping[str, object], seed: int
) -> Iterator[_Batch]:
    size = batch_size(training.table.n)
    counts = split_into_batches(checked_int("ntree", given["ntree"]), size)
    for i, (count, seeds) in enumerate(zip(counts, _seeds(runner, seed, size, counts))):
        own: dict[str, object] = {"ntree": count}
        if "samp" in given:
            own["samp"] = np.asarray(given["samp"])[:, i * size : i * size + count]
        yield _Batch(growing_options({**given, **own}, training), *seeds)


def _call(function: str, table: RTable, threads: int, options: Options, seed: int) -> Any:
    arguments = {"name": engine_for(options), "options": for_r(options, seed=-seed)}
    return call(function, seed=seed, threads=threads, table=table, **arguments)


def _samples(table: RTable, threads: int, batch: _Batch) -> Array:
    """Rows by trees: how often each tree draws each row."""
    if "samp" in batch.options:
        return batch.options["samp"]
    stumps: Options = {**batch.options, "nodedepth": 0}
    return np.reshape(
        _call("draw_rows", table, threads, stumps, batch.seed_for_rows), (table.n, -1)
    )


def _on_samples(given: Mapping[str, object], samples: Array) -> Options:
    options = {name: value for name, value in given.items() if name not in _SAMPLING}
    options |= {"method": "standard", "perf_type": "gmean"} if given.get("method") == "brf" else {}
    options |= {"samp": samples, "bootstrap": "by.user", "ntree": samples.shape[1]}
    return cast(Options, options)


def _grow_batch(table: RTable, threads: int, batch: _Batch) -> Any:
    """Task: the trees as arrays, and each row's out-of-bag votes."""
    options = _on_samples(batch.options, _samples(table, threads, batch))
    return _call("grow_part", table, threads, options, batch.seed_for_splits)


def _checked_quietly(training: Training, given: Mapping[str, object]) -> Options:
    with held_warnings():  # growing the trees gives them
        return growing_options(given, training)


def cured(training: Training, given: Mapping[str, object]) -> Mapping[str, object]:
    """The arguments with which R grows the right trees. Smaller samples are worth a warning."""
    for fault in faults_of(training.table, _checked_quietly(training, given)):
        given = {**given, **fault.cure}
        if "sampsize" in fault.cure:
            warn(fault.as_cured())
    return given


def grow_to_fit(
    training: Training, given: Mapping[str, object], seed: int, n_jobs: int | None
) -> Forest | BatchedForest:
    """As ``grow`` with R's faults cured, or the same trees in batches if memory is short."""
    given = cured(training, given)
    needed = resources.usual_bytes(training.table.n, checked_int("ntree", given["ntree"]))
    repeats = _repeats_in_batches(training, given)
    # A scorer cannot impute, so such a forest has to be R's whatever its size.
    if training.schema.na_action == "na.impute" or not repeats and needed < _ALWAYS_FITS:
        return grow(training, given, seed=seed, n_jobs=n_jobs)
    if needed >= _SAFE_SHARE * free_memory():
        return _in_batches(training, given, seed, n_jobs)
    if not repeats:
        with Runner.on(training.table, n_jobs) as runner:
            batches = _batches(runner, training, given, seed)
            threads = thread_count(n_jobs)
            samples = np.hstack([_samples(training.table, threads, batch) for batch in batches])
        given = _on_samples(given, np.nan_to_num(with_unused_rows(samples, training.used)))
    return grow(training, given, seed=seed, n_jobs=n_jobs)


def _in_batches(
    training: Training, given: Mapping[str, object], seed: int, n_jobs: int | None
) -> BatchedForest:
    table = training.table
    ntree = checked_int("ntree", given["ntree"])
    schema = training.schema
    needed = resources.usual_bytes(table.n, ntree) / 1e9
    free = free_memory() / 1e9
    with Runner.on(table, n_jobs) as runner:
        is_the_same = knows_the_generator(runner)
    warn(
        f"R's forest of {ntree:,} trees on {table.n:,} rows could take {needed:.1f} GB, and "
        f"{free:.1f} GB is free. So it is grown in batches, straight into scorer_, and forest_ is "
        f"None.{'' if is_the_same else f' {OTHER_TREES_IN_BATCHES}'}"
    )
    warn_of_the_target(training)
    warn_of_faults(table, _checked_quietly(training, given))
    trees, oob = grow_arrays(training, given, seed, n_jobs)
    cut = None
    if given.get("method") == "rfq":
        weights = np.asarray(given["case_wt"])[training.used] if "case_wt" in given else None
        cut = Cut.at_prevalence(np.bincount(table.classes, weights))
    columns = [column.values for column in table.predictors]
    reference = Reference.of_forest(schema, columns, table.targets[0].values, oob)
    scorer = scorer_from(Model(trees, schema, cut, seed, reference=reference))
    outcomes = with_unused_rows(table.targets[0].values, training.used)
    return BatchedForest(scorer, with_unused_rows(oob, training.used), outcomes)


def grow_arrays(
    training: Training, given: Mapping[str, object], seed: int, n_jobs: int | None
) -> tuple[TreeArrays, Floats]:
    """The trees, and each row's mean over those that did not see it; NaN if all did."""
    table = training.table
    classes = len(training.schema.targets[0].levels)
    votes = np.zeros((table.n, max(classes, 1)))
    voters = np.zeros((table.n, 1))
    parts = []
    with Runner.on(table, n_jobs) as runner, held_warnings() as said:
        with runner.stage("Growing trees", checked_int("ntree", given["ntree"])):
            for batch in _batches(runner, training, given, seed):
                [found] = runner.run([task(_grow_batch, batch.options["ntree"], batch=batch)])
                parts.append(tree_arrays(found, found["leaf_values"], classes))
                oob_trees = found["oob_trees"][:, None]
                voters += oob_trees
                votes += np.nan_to_num(found["oob"].reshape(table.n, -1)) * oob_trees
    for message in dict.fromkeys(said):
        warn(message)
    return TreeArrays.joined(parts), votes / np.where(voters, voters, np.nan)
