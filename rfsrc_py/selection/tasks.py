"""Units of work that can run in any process and return plain JSON.

Workers import this module, so it leaves pandas alone.
"""

import hashlib
import json
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from rfsrc_py.bridge.session import call
from rfsrc_py.core.errors import held_warnings
from rfsrc_py.core.machine import require_memory, thread_count
from rfsrc_py.depth.summary import Summary
from rfsrc_py.depth.topology import Floats, Profile, Trees
from rfsrc_py.table.encoded import RTable

# R holds at least this much for each row of each tree, and for each cell of the table.
_BYTES_PER_ROW_AND_TREE, _BYTES_PER_CELL = 50, 40
_ROWS_TIMES_TREES = 2_400_000


class Draw(NamedTuple):
    """A small table that is made when a task needs it. ``name`` says which, in JSON."""

    name: list[Any]
    make: Callable[[], RTable]


@dataclass(frozen=True)
class Task:
    """A call of ``function(table, threads, **arguments)`` that grows ``ntree`` trees.

    The table is that of the ranking forest, unless the task has a ``draw`` of its own.
    """

    function: Callable[..., Any]
    arguments: dict[str, Any]
    ntree: int
    draw: Draw | None = None

    @property
    def key(self) -> str:
        """What identifies the task in a checkpoint."""
        drawn = self.draw.name if self.draw else []
        text = json.dumps([self.function.__name__, self.arguments, *drawn], sort_keys=True)
        return hashlib.sha256(text.encode()).hexdigest()[:24]


def execute(table: RTable, task: Task, n_jobs: int | None) -> tuple[Any, list[str]]:
    """Run a task here. R's warnings are returned, to be raised where the user is."""
    with held_warnings() as messages:
        return task.function(table, thread_count(n_jobs), **task.arguments), messages


def batch_size(n: int) -> int:
    """Trees per batch: about 250 MB in R, and a multiple of eight to fill the cores.

    It depends on the table alone, so that every machine grows the same forest.
    """
    return min(max(_ROWS_TIMES_TREES // n // 8 * 8, 8), 48)


def require_room_for_a_batch(table: RTable) -> None:
    per_row = _BYTES_PER_ROW_AND_TREE * batch_size(table.n) + _BYTES_PER_CELL * table.p
    require_memory(
        table.n * per_row,
        f"One batch of trees on {table.n:,} rows and {table.p:,} predictors",
        "Use a sample of the rows, or a larger machine.",
    )


def split_into_batches(ntree: int, size: int) -> list[int]:
    """The sizes of the batches that make up ``ntree`` trees."""
    return [min(size, ntree - done) for done in range(0, ntree, size)]


def balanced_sampling(table: RTable, weights: Floats | None = None) -> dict[str, Any]:
    """R's options for a BRF tree, with other ``weights`` if they are given."""
    draws, even = table.balanced_sample()
    return {"case.wt": even if weights is None else weights, "sampsize": draws, "samptype": "swr"}


def grow_profile(table: RTable, threads: int, seed: int, options: dict[str, Any]) -> Profile:
    """Grow trees in R, and keep only their depth profile."""
    options = {**options, "seed": -seed}
    shapes = call("grow_shapes", threads=threads, table=table, options=options)
    return Profile.of(Trees(shapes["variables"], shapes["sizes"], table.p))


def summarise_batch(
    table: RTable,
    threads: int,
    seed: int,
    balanced: bool,
    options: dict[str, Any],
    n: int | None = None,
) -> dict[str, Any]:
    """Task: one batch of the ranking forest. If the table is a sample, ψ takes ``n`` rows."""
    options = options | (balanced_sampling(table) if balanced else {})
    return Summary.of(grow_profile(table, threads, seed, options), n or table.n).to_json()


def tree_depths(table: RTable, threads: int, seed: int, options: dict[str, Any]) -> dict[str, Any]:
    """Task: the mean and variance, over trees, of each predictor's minimal depth."""
    depths = grow_profile(table, threads, seed, options).depths
    return {"mean": depths.mean(0).tolist(), "variance": depths.var(0, ddof=1).tolist()}


def tree_splits(table: RTable, threads: int, seed: int, options: dict[str, Any]) -> dict[str, Any]:
    """Task: trees that a ``Router`` can send rows down."""
    splits = call("grow_splits", threads=threads, table=table, options=options | {"seed": -seed})
    return {name: array.tolist() for name, array in splits.items()}


def engine_versions(table: RTable, threads: int) -> dict[str, str]:
    """Task: the versions of R and randomForestSRC that will grow the trees."""
    return {name: version[0] for name, version in call("versions").items()}
