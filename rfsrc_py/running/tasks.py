"""Units of work that can run in any process and return plain JSON. A forest is cut into
batches, so that R holds only a few trees at a time.

Workers import this module, so it leaves pandas alone.
"""

import hashlib
import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Concatenate, Generic, NamedTuple, ParamSpec, TypedDict, TypeVar

from rfsrc_py.core.arrays import Floats
from rfsrc_py.core.errors import held_warnings
from rfsrc_py.core.machine import thread_count
from rfsrc_py.table.encoded import RTable

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

# A key cannot tell which rows a draw has. Raise this when they change, so that a task on a draw is
# not taken for one in an older checkpoint.
_DRAWS_VERSION = 5

# Arguments of R's rfsrc, under R's names.
TreeOptions = TypedDict(
    "TreeOptions",
    {
        "ntree": int,
        "mtry": int,
        "nodesize": int,
        "nodedepth": int | None,
        "splitrule": str,
        "nsplit": int,
        "na.action": str,
        "case.wt": Floats,
        "sampsize": int,
        "samptype": str,
    },
    total=False,
)
_ROWS_TIMES_TREES = 2_400_000  # in one batch
_LEAST_BATCH = 8  # trees
_LARGEST_BATCH = 48  # trees


class Draw(NamedTuple):
    """A small table that is made only when a task needs it, from these of the columns."""

    columns: list[int]
    make: Callable[[], RTable]


@dataclass(frozen=True)
class Task(Generic[Result]):
    """A call of ``function(table, threads, **arguments)`` that grows ``ntree`` trees.

    The table is the backend's, unless the task has a ``draw`` of its own.
    """

    function: Callable[..., Result]
    arguments: Mapping[str, object]
    ntree: int
    draw: Draw | None = None

    def on(self, draw: Draw) -> "Task[Result]":
        return replace(self, draw=draw)

    @property
    def key(self) -> str:
        """What identifies the task in a checkpoint. So a saved checkpoint depends on the names of
        the function and of its arguments, though not on the function's module."""
        drawn = [self.draw.columns, _DRAWS_VERSION] if self.draw else []
        text = json.dumps([self.function.__name__, self.arguments, *drawn], sort_keys=True)
        return hashlib.sha256(text.encode()).hexdigest()[:24]


def task(
    function: Callable[Concatenate[RTable, int, Arguments], Result],
    ntree: int,
    /,
    *_: Arguments.args,
    **arguments: Arguments.kwargs,
) -> Task[Result]:
    """A Task whose arguments, given by name, a type checker holds to the function's own."""
    return Task(function, arguments, ntree)


def execute(table: RTable, task: Task[Result], n_jobs: int | None) -> tuple[Result, list[str]]:
    """Run a task here. R's warnings are returned, to be raised where the user is."""
    with held_warnings() as messages:
        return task.function(table, thread_count(n_jobs), **task.arguments), messages


def batch_size(n: int) -> int:
    """Trees per batch: about 250 MB in R, and a multiple of eight to fill the cores.

    It depends on the table alone, so that every machine grows the same forest.
    """
    return min(max(_ROWS_TIMES_TREES // n // _LEAST_BATCH, 1) * _LEAST_BATCH, _LARGEST_BATCH)


def split_into_batches(ntree: int, size: int) -> list[int]:
    """The sizes of the batches that make up ``ntree`` trees."""
    return [min(size, ntree - done) for done in range(0, ntree, size)]
