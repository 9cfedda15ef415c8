"""A forest too large for R to hold, grown a few trees at a time into a scorer."""

import io
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rfsrc_py.bridge.session import call
from rfsrc_py.core.arguments import checked_int
from rfsrc_py.core.arrays import Floats, Mask
from rfsrc_py.core.errors import held_warnings, warn
from rfsrc_py.core.machine import free_memory, thread_count
from rfsrc_py.core.progress import progress_bar
from rfsrc_py.core.seeds import FOREST_STREAM, BatchSeeds, derived_seed
from rfsrc_py.forest import effort
from rfsrc_py.forest.export import tree_arrays
from rfsrc_py.forest.grow import engine_for, warn_of_the_target
from rfsrc_py.forest.options import for_growing, growing_options
from rfsrc_py.scorer.decisions import Cut
from rfsrc_py.scorer.model import Scorer
from rfsrc_py.scorer.parts import Parts
from rfsrc_py.scorer.trees import TreeArrays
from rfsrc_py.table.schema import Schema
from rfsrc_py.table.training import Training

# Rows times trees, some 200 MB. It does not depend on the machine, so that a seed repeats.
_BATCH_CELLS = 1_500_000
_LEAST_BATCH = 4  # trees, so that R's threads have one each
_LARGEST_BATCH = 10_000  # trees, far fewer than R's generator has seeds for
_SAFE_SHARE = 0.8  # of the free memory


def fits_in_memory(n: int, ntree: int) -> bool:
    return effort.usual_bytes(n, ntree) < _SAFE_SHARE * free_memory()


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


def _batches(given: Mapping[str, object], ntree: int, size: int) -> Iterator[dict[str, object]]:
    """Each batch's arguments: its share of the trees, and of any samples that were drawn."""
    for first in range(0, ntree, size):
        batch = {**given, "ntree": min(size, ntree - first)}
        if "samp" in given:
            batch["samp"] = np.asarray(given["samp"])[:, first : first + size]
        yield batch


def _spread(values: Floats, used: Mask) -> Floats:
    """With a row for each of the user's, and NaN in those that were not used."""
    full = np.full((len(used), *values.shape[1:]), np.nan)
    full[used] = values
    return full


def grow_in_batches(
    training: Training, given: Mapping[str, object], root: int, n_jobs: int | None
) -> BatchedForest:
    """As ``grow``. The batches' seeds come from the ``root`` seed."""
    table, ntree, schema = training.table, checked_int("ntree", given["ntree"]), training.schema
    warn(
        f"R's forest of {ntree:,} trees on {table.n:,} rows could take "
        f"{effort.usual_bytes(table.n, ntree) / 1e9:.1f} GB, and {free_memory() / 1e9:.1f} GB is "
        "free. So it is grown in batches, straight into scorer_, and forest_ is None."
    )
    warn_of_the_target(training)
    trees, oob = grow_arrays(training, given, root, n_jobs)
    cut = None
    if given.get("method") == "rfq":
        weights = np.asarray(given["case_wt"])[training.used] if "case_wt" in given else None
        cut = Cut.at_prevalence(np.bincount(table.classes, weights))
    scorer = Scorer._wrap(Parts(trees, schema, cut, derived_seed(root, FOREST_STREAM)))
    outcomes = _spread(table.targets[0].values, training.used)
    return BatchedForest(scorer, _spread(oob, training.used), outcomes)


def grow_arrays(
    training: Training, given: Mapping[str, object], root: int, n_jobs: int | None
) -> tuple[TreeArrays, Floats]:
    """The trees, and each row's mean over those that did not see it; NaN if all did."""
    table, ntree, schema = training.table, checked_int("ntree", given["ntree"]), training.schema
    size = min(max(_BATCH_CELLS // table.n, _LEAST_BATCH), _LARGEST_BATCH)
    classes = len(schema.targets[0].levels)
    seeds, parts, said = BatchSeeds(root, size), [], set[str]()
    votes, voters = np.zeros((table.n, max(classes, 1))), np.zeros((table.n, 1))
    with progress_bar("Growing trees", ntree, "trees") as bar:
        for i, batch in enumerate(_batches(given, ntree, size)):
            with held_warnings() as warnings:  # so that each is given once
                options = growing_options(batch, training)
                found = call(
                    "grow_part",
                    seed=seeds[i],
                    threads=thread_count(n_jobs),
                    name=engine_for(given),
                    table=table,
                    options=for_growing(options, training, seeds[i]),
                )
            for message in sorted(set(warnings) - said):
                warn(message)
            said.update(warnings)
            parts.append(tree_arrays(found, found["leaf_values"], classes))
            oob_trees = found["oob_trees"][:, None]
            voters += oob_trees
            votes += np.nan_to_num(found["oob"].reshape(table.n, -1)) * oob_trees
            bar.update(options["ntree"])
    return TreeArrays.joined(parts), votes / np.where(voters, voters, np.nan)
