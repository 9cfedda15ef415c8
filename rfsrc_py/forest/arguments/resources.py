"""Estimates of the memory and the time that a call into R will take."""

import math

from rfsrc_py.bridge.long_calls import Job
from rfsrc_py.core.choices import DEFAULT_NSPLIT
from rfsrc_py.core.errors import InputError, warn
from rfsrc_py.core.machine import free_memory, require_memory
from rfsrc_py.forest.arguments.catalogue import Options, wants_importance
from rfsrc_py.table.schema import Schema
from rfsrc_py.table.training import MAX_CELLS

# Measured bytes for each row of each tree: the least that R holds, and what it does on noisy data.
_LEAST_BYTES = 40
_USUAL_BYTES = 120
# The same for a forest on disk. Survival has curves in its leaves.
_SAVED_BYTES = 60
_SAVED_SURVIVAL_BYTES = 250
PAIR_BYTES = 24  # a double, in the engine, in R and in Python
_WARN_ABOVE = 2e9  # bytes
_SURVIVAL_COST = 10  # times that of classes


def check_pairs(options: Options, rows: int, columns: int) -> None:
    """Refuse a matrix of rows by rows that cannot fit."""
    for name in ("proximity", "distance", "forest_wt"):
        if options.get(name):
            what = f"The {name} of {rows:,} rows"
            require_memory(PAIR_BYTES * rows * columns, what, "Leave it out.")
            if rows * columns > MAX_CELLS:
                raise InputError(f"{what} is more than R can index. Leave it out.")


def usual_bytes(n: int, ntree: int) -> float:
    """The memory that growing a forest in one piece may take."""
    return n * ntree * _USUAL_BYTES


def check_room(options: Options, n: int, p: int) -> None:
    """Refuse a forest that cannot fit, and warn of one that will take gigabytes."""
    cells = n * options["ntree"]
    what = f"A forest of {options['ntree']:,} trees on {n:,} rows"
    advice = "Memory goes with ntree, so lower that if need be."
    if cells > MAX_CELLS:
        raise InputError(f"{what} is more than R can index. Lower ntree.")
    require_memory(cells * _LEAST_BYTES, what, advice)
    check_pairs(options, n, n)
    if options.get("split_depth") == "by.tree":
        require_memory(PAIR_BYTES * cells * p, "split_depth='by.tree'", "Use 'all.trees'.")
    needed = usual_bytes(n, options["ntree"])
    free = free_memory()
    if needed > min(free, _WARN_ABOVE):
        warn(
            f"{what} may need {needed / 1e9:.1f} GB of memory, and {free / 1e9:.1f} GB is "
            f"free. {advice}"
        )


def _job(label: str, schema: Schema, n: int, ntree: int, passes: float) -> Job:
    """``passes`` is how many predictors are looked at, for each row of each tree."""
    cells = n * ntree
    if schema.family == "surv":
        return Job(label, ntree, cells * passes * _SURVIVAL_COST, cells * _SAVED_SURVIVAL_BYTES)
    return Job(label, ntree, cells * passes, cells * _SAVED_BYTES)


def growing(schema: Schema, n: int, options: Options) -> Job:
    p = len(schema.predictors)
    mtry = options.get("mtry", p / 3 if schema.family == "regr" else math.sqrt(p))
    # With nsplit=0 every value is a split point.
    points = max(options.get("nsplit", DEFAULT_NSPLIT) or math.sqrt(n), DEFAULT_NSPLIT)
    passes = mtry * points / DEFAULT_NSPLIT * options.get("nimpute", 1)
    if wants_importance(options):
        passes += p
    return _job("Growing trees", schema, n, options["ntree"], passes)


def repeated(label: str, schema: Schema, n: int, trees: int) -> Job:
    """Many forests, of this many trees in all. R does not report their progress."""
    return growing(schema, n, {"ntree": trees})._replace(label=label, forest_bytes=0)


def importance(schema: Schema, n: int, ntree: int, features: int) -> Job:
    return _job("Importance", schema, n, ntree, features)


def subsampling(schema: Schema, n: int, ntree: int, tables: float) -> Job:
    """``tables`` is the rows of all the subsamples, as a multiple of the table's own."""
    return _job("Subsampling", schema, n, ntree, 2 * (1 + tables) * len(schema.predictors))
