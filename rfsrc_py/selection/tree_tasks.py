"""The tasks that grow trees for ``select``. Each returns only what a rule needs, as JSON.

Workers import this module, so it leaves pandas alone. Checkpoints record these functions' names
and arguments, so neither may change.
"""

from typing import TypedDict

from rfsrc_py.bridge.session import call
from rfsrc_py.core.arrays import Floats
from rfsrc_py.core.machine import require_memory
from rfsrc_py.core.storage import Document
from rfsrc_py.depth.summary import Summary
from rfsrc_py.depth.topology import Profile, Trees
from rfsrc_py.running.tasks import TreeOptions, batch_size
from rfsrc_py.table.encoded import RTable

# R holds at least this much for each row of each tree, and for each cell of the table.
_BYTES_PER_ROW_AND_TREE = 50
_BYTES_PER_CELL = 40


class DepthMoments(TypedDict):
    """For each predictor, the mean and the variance of its minimal depth over some trees."""

    mean: list[float]
    variance: list[float]


def require_room_for_a_batch(table: RTable) -> None:
    per_row = _BYTES_PER_ROW_AND_TREE * batch_size(table.n) + _BYTES_PER_CELL * table.p
    require_memory(
        table.n * per_row,
        f"One batch of trees on {table.n:,} rows and {table.p:,} predictors",
        "Use a sample of the rows, or a larger machine.",
    )


def balanced_sampling(table: RTable, weights: Floats | None = None) -> TreeOptions:
    """R's options for a BRF tree, with other ``weights`` if they are given."""
    draws, even = table.balanced_sample()
    return {"case.wt": even if weights is None else weights, "sampsize": draws, "samptype": "swr"}


def grow_profile(table: RTable, threads: int, seed: int, options: TreeOptions) -> Profile:
    """Grow trees in R, and keep only their depth profile."""
    arguments = {**options, "seed": -seed}
    shapes = call("grow_shapes", seed=seed, threads=threads, table=table, options=arguments)
    return Profile.of(Trees(shapes["variables"], shapes["sizes"], table.p))


def summarise_batch(
    table: RTable,
    threads: int,
    seed: int,
    balanced: bool,
    options: TreeOptions,
    n: int | None = None,
) -> Document:
    """Task: one batch of the ranking forest. If the table is a sample, ψ takes ``n`` rows."""
    if balanced:
        options = balanced_sampling(table) | options
    if options["splitrule"] == "mse":
        table = table.as_regression()
    return Summary.of(grow_profile(table, threads, seed, options), n or table.n).to_json()


def tree_depths(table: RTable, threads: int, seed: int, options: TreeOptions) -> DepthMoments:
    """Task: trees for the shadow test."""
    depths = grow_profile(table, threads, seed, options).depths
    return {"mean": depths.mean(0).tolist(), "variance": depths.var(0, ddof=1).tolist()}


def engine_versions(table: RTable, threads: int) -> dict[str, str]:
    """Task: the versions of R and randomForestSRC that will grow the trees."""
    return {name: version[0] for name, version in call("versions").items()}
