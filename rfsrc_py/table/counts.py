"""Tables in which one row stands for all the cases that have its features and its outcome.

Such a table cannot be split by rows. A fold that has a cell's "yes" row leaves its "no" row to the
others, whose model then learns the opposite of the truth. So its cases are split instead.
"""

from collections.abc import Sequence

import numpy as np
from pandas.util import hash_array

from rfsrc_py.core.arrays import Array, Floats, Ints
from rfsrc_py.core.seeds import FIXED_SEED

_MOST_CASES = 300_000  # that are written out, unless the table has more rows than that
_LARGEST_LEAST_COUNT = 1000  # that is tried, where the counts were scaled to fractions
_TRIED_FIRST = 50  # distinct weights


def row_keys(columns: Sequence[Array]) -> Ints:
    """A 64-bit hash of each row."""
    keys = np.zeros(len(columns[0]), dtype=np.uint64)
    for values in columns:
        keys = hash_array(keys + np.uint64(1)) ^ hash_array(values)
    return keys


def cells_of(
    features: list[Floats], outcomes: list[Floats], strata: Ints, weights: Floats
) -> Ints | None:
    """If the table is aggregated, a code for each row's combination of features.

    It is aggregated if no two rows are alike, and yet most rows of the smallest stratum have the
    features of another row. Weights that are only those of the classes do not count.
    """
    if not any(np.ptp(weights[strata == k]) for k in np.unique(strata)):
        return None
    _, cells, sizes = np.unique(row_keys(features), return_inverse=True, return_counts=True)
    is_shared = sizes[cells[strata == np.bincount(strata).argmin()]] > 1
    distinct_rows = len(np.unique(row_keys([cells.astype(float), *outcomes])))
    return cells if is_shared.mean() >= 0.5 and distinct_rows == len(cells) else None


def _are_whole(numbers: Floats) -> bool:
    return bool(np.all(np.abs(numbers - numbers.round()) < 1e-6) and numbers.max() < 2**53)


def counts_of(weights: Floats) -> Ints | None:
    """The smallest whole numbers that are in the ratios of the weights, if there are any."""
    multiples = weights / weights.min()
    some = np.unique(multiples)[:_TRIED_FIRST]
    for least in [*range(1, _LARGEST_LEAST_COUNT + 1), max(float(weights.min()), 1)]:
        if _are_whole(least * some) and _are_whole(least * multiples):
            counts = (least * multiples).round().astype(np.int64)
            return np.asarray(counts // np.gcd.reduce(counts))
    return None


def expanded(counts: Ints, strata: Ints) -> tuple[Ints, Floats]:
    """The table's row for each case, in random order, and the case's weight. That is 1, unless its
    stratum has too many cases and only an even share of them is taken."""
    totals = np.bincount(strata, counts)
    rows_in = np.bincount(strata)
    taken = np.minimum(totals, np.maximum(_MOST_CASES // len(totals), rows_in)).astype(int)
    parts = []
    for k, size in enumerate(taken):
        rows = np.flatnonzero(strata == k)
        middles = (np.arange(size) + 0.5) * totals[k] / size
        parts.append(rows[np.searchsorted(np.cumsum(counts[rows]), middles)])
    cases = np.random.default_rng(FIXED_SEED).permutation(np.concatenate(parts))
    return cases, (totals / taken)[strata[cases]]
