"""Noticing rows that are nearly the same, as one customer's are, and that share their outcome.

A fold's model then recognises the rows that it is scored on. Three things must hold before that is
said: rows lie in tight clusters; they would not if the columns were unrelated; and a cluster's rows
agree on the outcome far more than the nearest rows outside it do. This misses clusters of over 100
rows, and customers whose rows differ in several columns.
"""

from collections.abc import Iterator

import numpy as np

from rfsrc_py.core.arrays import Floats, Ints, Mask, ranks
from rfsrc_py.core.seeds import FIXED_SEED
from rfsrc_py.sampling.dataset import Dataset

_SAMPLE_ROWS = 6000
_PROBES = 300
_MOST_COLUMNS = 60
_LARGEST_CLUSTER = 100
_ROWS_OUTSIDE = 5  # that a cluster is compared with
_GAP = 2.0  # a cluster ends where the next row is at least this many times as far away
_BEYOND_CHANCE = 0.25  # the share of the probes in a cluster, less that with shuffled columns
# What a row's cluster must explain of the target's variance, beyond what its other neighbours do.
_LEAST_EXPLAINED = 0.15
_STANDARD_ERRORS = 4.0


def _clusters(points: Floats, groups: Ints, probes: Ints) -> tuple[Ints, Ints, Mask]:
    """For each probe, its nearest rows of other groups in order, how many of them come before the
    widest gap, and whether that gap is wide enough to make them a cluster."""
    count = min(_LARGEST_CLUSTER + _ROWS_OUTSIDE, len(points) // 2)
    squares = (points**2).sum(axis=1)
    distances = squares - 2 * points[probes] @ points.T + squares[probes, None]
    distances[groups[probes, None] == groups] = np.inf
    nearest = np.argpartition(distances, count, axis=1)[:, :count]
    order = np.argsort(np.take_along_axis(distances, nearest, axis=1), axis=1, kind="stable")
    nearest = np.take_along_axis(nearest, order, axis=1)
    found = np.sqrt(np.take_along_axis(distances, nearest, axis=1).clip(0, 1e300))
    # Without a floor, the widest gap would be between a twin that is equal and one that nearly is.
    found = np.maximum(found, 0.05 * found[:, -1:] + 1e-6)
    gaps = (found[:, 1:] / found[:, :-1])[:, : count - _ROWS_OUTSIDE]
    return nearest, gaps.argmax(axis=1) + 1, gaps.max(axis=1) >= _GAP


def near_copies(dataset: Dataset) -> Iterator[str]:
    """A note, if all three of those things hold."""
    pool = dataset.pool(_SAMPLE_ROWS)
    rng = np.random.default_rng(FIXED_SEED)
    if pool.table.n < 10 * _ROWS_OUTSIDE or not pool.varying:
        return
    columns = [dataset.table.predictors[i].values for i in pool.varying[:_MOST_COLUMNS]]
    points = np.column_stack([ranks(values[pool.origin]) for values in columns])
    # The strata are probed alike, as a score weighs them.
    chances = 1 / np.bincount(pool.strata)[pool.strata]
    probes = np.argsort(rng.exponential(size=len(chances)) / chances)[:_PROBES]
    nearest, sizes, is_clustered = _clusters(points, pool.groups, probes)
    if is_clustered.mean() < _BEYOND_CHANCE:
        return
    _, _, by_chance = _clusters(rng.permuted(points, axis=0), pool.groups, probes)
    if is_clustered.mean() - by_chance.mean() < _BEYOND_CHANCE:
        return

    target = pool.target.as_numbers(pool.table)
    target = target / (target.std(axis=0) + 1e-12)
    errors = ((target[nearest] - target[probes, None]) ** 2).mean(axis=2)
    place = np.arange(nearest.shape[1]) - sizes[:, None]
    inside = errors.mean(axis=1, where=place < 0)
    outside = errors.mean(axis=1, where=(place >= 0) & (place < _ROWS_OUTSIDE))
    at_random = ((target[probes] - target.mean(axis=0)) ** 2).mean() + 1
    explained = is_clustered * (outside - inside) / at_random
    error = explained.std() / np.sqrt(len(probes))
    if explained.mean() >= max(_LEAST_EXPLAINED, _STANDARD_ERRORS * error):
        remedy = "Name the column that says whose row it is with groups= (--groups)."
        if dataset.has_groups:
            remedy = "They are in different groups, so give groups= that hold them together."
        yield (
            "Many rows are nearly identical to others with the same outcome, as one customer's "
            "repeated rows are. Such rows fall on both sides of a split, so the scores are too "
            f"good for new customers, and noise looks useful. {remedy}"
        )
