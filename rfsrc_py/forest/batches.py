"""A forest too large for R to hold, grown a few trees at a time into a scorer.

They are the whole forest's trees, so that the free memory does not change a model. R gives each
tree one seed for its rows and one for its splits. A batch of stumps repeats the first, and the
batch proper is then grown on those rows, from the second.
"""

import io
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from rfsrc_py.bridge.session import call
from rfsrc_py.core.arguments import checked_int
from rfsrc_py.core.arrays import Array, Floats, Mask
from rfsrc_py.core.errors import held_warnings, warn
from rfsrc_py.core.machine import free_memory, thread_count
from rfsrc_py.core.progress import progress_bar
from rfsrc_py.core.seeds import states_from
from rfsrc_py.forest import effort
from rfsrc_py.forest.export import tree_arrays
from rfsrc_py.forest.grow import engine_for, grow, warn_of_the_target
from rfsrc_py.forest.model import Forest
from rfsrc_py.forest.options import for_growing, growing_options
from rfsrc_py.scorer.decisions import Cut
from rfsrc_py.scorer.model import Scorer
from rfsrc_py.scorer.parts import Parts
from rfsrc_py.scorer.trees import TreeArrays
from rfsrc_py.table.schema import Schema
from rfsrc_py.table.training import Training

_BATCH_CELLS = 1_500_000  # rows times trees, some 200 MB
_LEAST_BATCH = 4  # trees, so that R's threads have one each
_SAFE_SHARE = 0.8  # of the free memory
_ALWAYS_FITS = 1e9  # bytes
_SAMPLING = "samp", "bootstrap", "case_wt", "samptype", "sampsize", "ratio"


def _repeats_in_batches(training: Training, given: Mapping[str, object]) -> bool:
    """``ratio`` draws every tree's rows in one run. And R's AUC rule, on a category, depends on the
    order in which the rows were drawn, which is lost when they are given as ``samp``."""
    by_auc = (given.get("splitrule") or given.get("method") and "auc") == "auc"
    has_categories = any(c.levels and not c.ordered for c in training.table.predictors)
    return "samp" in given or not (given.get("ratio") or by_auc and has_categories)


@dataclass(frozen=True)
class BatchedForest:
    """What an estimator needs of a Forest, without R's trees."""

    _scorer: Scorer
    _oob: Floats  # rows by classes, or by one
    _outcomes: Floats  # encoded, and NaN where the row was not used

    def scorer(self) -> Scorer:
        return self._scorer

    @property
    def _schema(self) -> Schema:
        return self._scorer._schema

    @property
    def xvar_names(self) -> list[Hashable]:
        return self._schema.names

    @property
    def predicted_oob(self) -> Floats:
        return self._oob if self._schema.family == "class" else self._oob[:, 0]

    @property
    def yvar(self) -> pd.Series:
        target, rows = self._schema.targets[0], pd.RangeIndex(len(self._outcomes))
        return target.labels(self._outcomes, rows) if target.levels else pd.Series(self._outcomes)

    def to_files(self) -> dict[str, bytes]:
        np.save(rows := io.BytesIO(), np.column_stack([self._outcomes, self._oob]))
        return {"scorer": self._scorer._to_bytes(pickled=True), "rows.npy": rows.getvalue()}

    @classmethod
    def from_files(cls, files: dict[str, bytes], source: object) -> "BatchedForest":
        rows = np.load(io.BytesIO(files["rows.npy"]))
        return cls(Scorer._from_bytes(files["scorer"], source, True), rows[:, 1:], rows[:, 0])


def _call(
    function: str, training: Training, given: Mapping[str, object], seed: int, n_jobs: int | None
) -> Any:
    options = for_growing(growing_options(given, training), training, seed)
    arguments = {"name": engine_for(given), "table": training.table, "options": options}
    return call(function, seed=seed, threads=thread_count(n_jobs), **arguments)


def _samples(
    training: Training, given: Mapping[str, object], seed: int, n_jobs: int | None
) -> Iterator[Array]:
    """For each batch, the user's rows by its trees: how often each is drawn."""
    ntree = checked_int("ntree", given["ntree"])
    size, seeds = max(_BATCH_CELLS // training.table.n, _LEAST_BATCH), states_from(seed, ntree)
    for first in range(0, ntree, size):
        if "samp" in given:
            yield np.asarray(given["samp"])[:, first : first + size]
            continue
        stumps = {**given, "ntree": min(size, ntree - first), "nodedepth": 0}
        drawn = _call("draw_rows", training, stumps, seeds[first], n_jobs)
        yield np.nan_to_num(_spread(drawn.reshape(training.table.n, -1), training.used))


def _on_samples(given: Mapping[str, object], samples: Array) -> dict[str, object]:
    options = {name: value for name, value in given.items() if name not in _SAMPLING}
    options |= {"method": "standard", "perf_type": "gmean"} if given.get("method") == "brf" else {}
    return options | {"samp": samples, "bootstrap": "by.user", "ntree": samples.shape[1]}


def _spread(values: Floats, used: Mask) -> Floats:
    """With a row for each of the user's, and NaN in those that were not used."""
    full = np.full((len(used), *values.shape[1:]), np.nan)
    full[used] = values
    return full


def grow_to_fit(
    training: Training, given: Mapping[str, object], seed: int, n_jobs: int | None
) -> Forest | BatchedForest:
    """As ``grow``, or the same trees in batches if memory is short."""
    needed = effort.usual_bytes(training.table.n, checked_int("ntree", given["ntree"]))
    repeats = _repeats_in_batches(training, given)
    # A scorer cannot impute, so such a forest has to be R's whatever its size.
    if training.schema.na_action == "na.impute" or not repeats and needed < _ALWAYS_FITS:
        return grow(training, given, seed=seed, n_jobs=n_jobs)
    if needed >= _SAFE_SHARE * free_memory():
        return _in_batches(training, given, seed, n_jobs)
    if not repeats:
        given = _on_samples(given, np.hstack(list(_samples(training, given, seed, n_jobs))))
    return grow(training, given, seed=seed, n_jobs=n_jobs)


def _in_batches(
    training: Training, given: Mapping[str, object], seed: int, n_jobs: int | None
) -> BatchedForest:
    table, ntree, schema = training.table, checked_int("ntree", given["ntree"]), training.schema
    warn(
        f"R's forest of {ntree:,} trees on {table.n:,} rows could take "
        f"{effort.usual_bytes(table.n, ntree) / 1e9:.1f} GB, and {free_memory() / 1e9:.1f} GB is "
        "free. So it is grown in batches, straight into scorer_, and forest_ is None."
    )
    warn_of_the_target(training)
    trees, oob = grow_arrays(training, given, seed, n_jobs)
    cut = None
    if given.get("method") == "rfq":
        weights = np.asarray(given["case_wt"])[training.used] if "case_wt" in given else None
        cut = Cut.at_prevalence(np.bincount(table.classes, weights))
    scorer = Scorer._wrap(Parts(trees, schema, cut, seed))
    outcomes = _spread(table.targets[0].values, training.used)
    return BatchedForest(scorer, _spread(oob, training.used), outcomes)


def grow_arrays(
    training: Training, given: Mapping[str, object], seed: int, n_jobs: int | None
) -> tuple[TreeArrays, Floats]:
    """The trees, and each row's mean over those that did not see it; NaN if all did."""
    table, ntree, schema = training.table, checked_int("ntree", given["ntree"]), training.schema
    classes, seeds = len(schema.targets[0].levels), states_from(seed, 2 * ntree)
    votes, voters = np.zeros((table.n, max(classes, 1))), np.zeros((table.n, 1))
    parts, done = [], 0
    with progress_bar("Growing trees", ntree, "trees") as bar, held_warnings() as said:
        for samples in _samples(training, given, seed, n_jobs):
            count = samples.shape[1]  # R passes over as many seeds before those for the splits
            batch, start = _on_samples(given, samples), seeds[ntree + done - count]
            found = _call("grow_part", training, batch, start, n_jobs)
            parts.append(tree_arrays(found, found["leaf_values"], classes))
            oob_trees = found["oob_trees"][:, None]
            voters += oob_trees
            votes += np.nan_to_num(found["oob"].reshape(table.n, -1)) * oob_trees
            done += count
            bar.update(count)
    for message in dict.fromkeys(said):
        warn(message)
    return TreeArrays.joined(parts), votes / np.where(voters, voters, np.nan)
