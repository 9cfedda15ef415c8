"""Seeds for batches of trees, on any version of randomForestSRC.

``core.seeds`` has the generator of the versions that we know. It is relied on only once tiny
forests have confirmed it. Under any other, tiny forests show which seeds share no tree.

Workers import this module, so it leaves pandas alone.
"""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np

from rfsrc_py.bridge.session import call
from rfsrc_py.core.arrays import Array
from rfsrc_py.core.errors import InputError
from rfsrc_py.core.seeds import FIXED_SEED, BatchSeeds, states_from
from rfsrc_py.running.runner import Runner
from rfsrc_py.running.tasks import Draw, task
from rfsrc_py.table.encoded import RColumn, RTable

OTHER_TREES_IN_BATCHES = (
    "This randomForestSRC has a generator of seeds that rfsrc_py does not know. A seed still "
    "repeats a result. But an estimator that is grown in batches, for lack of memory, gets other "
    "trees than it would in one piece."
)
_TINY_ROWS = 64  # of which two trees draw the same 40 by chance once in 10 ** 17
_TRIAL_SEED = 654_321


def _tiny_table() -> RTable:
    values = np.random.default_rng(FIXED_SEED).random((4, _TINY_ROWS))
    target, *predictors = (RColumn(f"x{i}", column) for i, column in enumerate(values))
    return RTable((target,), tuple(predictors))


_TINY = Draw([], _tiny_table)


def _samples(table: RTable, seed: int, ntree: int) -> Array:
    """Rows by trees: whether each tree draws each row."""
    options = {"ntree": ntree, "nodedepth": 0, "seed": -seed}
    drawn = call("draw_rows", seed=seed, name="rfsrc", table=table, options=options)
    return np.reshape(drawn, (table.n, ntree))


def _split_points(table: RTable, seed: int, **options: Any) -> Array:
    grown = call("grow_splits", seed=seed, table=table, options=options | {"seed": -seed})
    return np.asarray(grown["points"])


@functools.cache
def generator_is_known() -> bool:
    """Whether the seeds that we work out for a forest's last trees do grow those trees."""
    table = _tiny_table()
    ntree = 5
    count = 2
    first = ntree - count
    states = states_from(_TRIAL_SEED, 2 * ntree)
    samples = _samples(table, states[first], count)
    last = _split_points(
        table, states[ntree + first - count], ntree=count, bootstrap="by.user", samp=samples
    )
    return np.array_equal(_split_points(table, _TRIAL_SEED, ntree=ntree)[-len(last) :], last)


def _check_generator(table: RTable, threads: int) -> bool:
    """Task."""
    return generator_is_known()


def knows_the_generator(runner: Runner) -> bool:
    """The same, of the R that will grow the runner's trees."""
    [is_known] = runner.run([task(_check_generator, 0).on(_TINY)], recorded=False)
    return is_known


def _seeds_apart(table: RTable, threads: int, root: int, size: int, counts: list[int]) -> list[int]:
    """Task: a seed for each count of trees, for as long as any is left. Trees whose samples of a
    tiny table differ have different seeds."""
    candidates = BatchSeeds(root, size)
    seeds: list[int] = []
    seen: set[bytes] = set()
    for i in range(len(candidates)):
        samples = {tree.tobytes() for tree in _samples(table, candidates[i], counts[len(seeds)]).T}
        if seen.isdisjoint(samples):
            seen |= samples
            seeds.append(candidates[i])
        if len(seeds) == len(counts):
            break
    return seeds


def seeds_of_batches(runner: Runner, root: int, size: int, counts: Sequence[int]) -> list[int]:
    """For batches of these numbers of trees, at most ``size``, such that none shares a tree."""
    candidates = BatchSeeds(root, size)
    if 1 < len(counts) <= len(candidates) and not knows_the_generator(runner):
        finding = task(_seeds_apart, 0, root=root, size=size, counts=list(counts))
        [seeds] = runner.run([finding.on(_TINY)], recorded=False)
    else:
        seeds = [candidates[i] for i in range(min(len(counts), len(candidates)))]
    if len(seeds) < len(counts):
        raise InputError(
            f"{sum(counts):,} trees need more seeds than R has. The limit is {len(seeds):,} "
            f"batches of {size} trees."
        )
    return seeds
