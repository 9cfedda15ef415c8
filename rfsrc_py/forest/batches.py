"""A forest too large for R to hold, grown a few trees at a time into a scorer."""

import io
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from rfsrc_py.bridge.session import call
from rfsrc_py.core.errors import held_warnings, warn
from rfsrc_py.core.machine import free_memory, thread_count
from rfsrc_py.core.progress import progress_bar
from rfsrc_py.core.seeds import BatchSeeds, derived_seed
from rfsrc_py.forest import effort
from rfsrc_py.forest.export import tree_arrays
from rfsrc_py.forest.grow import warn_of_the_target
from rfsrc_py.forest.options import r_options
from rfsrc_py.forest.rows import Matrix
from rfsrc_py.scorer.decisions import Cut
from rfsrc_py.scorer.model import Scorer
from rfsrc_py.scorer.trees import TreeArrays
from rfsrc_py.table.schema import Schema
from rfsrc_py.table.training import Training

# Rows times trees, some 200 MB. It does not depend on the machine, so that a seed repeats.
_BATCH_CELLS = 1_500_000
_LEAST_BATCH = 4  # trees, so that R's threads have one each
_SAFE_SHARE = 0.8  # of the free memory


def fits_in_memory(n: int, ntree: int) -> bool:
    return effort.usual_bytes(n, ntree) < _SAFE_SHARE * free_memory()


@dataclass(frozen=True)
class BatchedForest:
    """What an estimator needs of a Forest, without R's trees."""

    _scorer: Scorer
    _oob: Matrix  # rows by classes, or by one
    _outcomes: Matrix  # encoded, and NaN where the row was not used

    def scorer(self) -> Scorer:
        return self._scorer

    @property
    def _schema(self) -> Schema:
        return self._scorer._schema

    @property
    def xvar_names(self) -> list[Hashable]:
        return self._schema.names

    @property
    def predicted_oob(self) -> Matrix:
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


def grow_in_batches(
    training: Training, source: int, n_jobs: int | None, **given: Any
) -> BatchedForest:
    """As ``grow``, with ``source`` as the entropy of the batches' seeds."""
    table, ntree, schema = training.table, given["ntree"], training.schema
    warn(
        f"R's forest of {ntree:,} trees on {table.n:,} rows could take "
        f"{effort.usual_bytes(table.n, ntree) / 1e9:.1f} GB, and {free_memory() / 1e9:.1f} GB is "
        "free. So it is grown in batches, straight into scorer_, and forest_ is None."
    )
    warn_of_the_target(training)
    size, classes = max(_BATCH_CELLS // table.n, _LEAST_BATCH), len(schema.targets[0].levels)
    seeds, parts, said = BatchSeeds(source, size), [], set[str]()
    votes, voters = np.zeros((table.n, max(classes, 1))), np.zeros((table.n, 1))
    with progress_bar("Growing trees", ntree, "trees") as bar:
        for batch, first in enumerate(range(0, ntree, size)):
            own = {"ntree": min(size, ntree - first)}
            own |= {"samp": given["samp"][:, first : first + size]} if "samp" in given else {}
            with held_warnings() as warnings:
                found = call(
                    "grow_part",
                    seed=seeds[batch],
                    threads=thread_count(n_jobs),
                    name="imbalanced" if "method" in given else "rfsrc",
                    table=table,
                    options=r_options(given | own, training) | {"seed": -seeds[batch]},
                )
            for message in sorted(set(warnings) - said):
                warn(message)
            said.update(warnings)
            parts.append(tree_arrays(found, classes))
            voters += (counts := found["oob_trees"][:, None])
            votes += np.nan_to_num(found["oob"].reshape(table.n, -1)) * counts
            bar.update(own["ntree"])
    oob, outcomes = np.full((len(training.used), votes.shape[1]), np.nan), training.used * np.nan
    oob[training.used] = votes / np.where(voters, voters, np.nan)
    outcomes[training.used], cut = table.targets[0].values, None
    if given.get("method") == "rfq":
        weights = given["case_wt"][training.used] if "case_wt" in given else None
        cut = Cut.at_prevalence(np.bincount(table.classes, weights))
    scorer = Scorer._wrap(TreeArrays.joined(parts), schema, cut, derived_seed(source, 0))
    return BatchedForest(scorer, oob, outcomes)
