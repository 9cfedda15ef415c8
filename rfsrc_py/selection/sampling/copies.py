"""Telling rows that were copied from rows that are alike by chance.

An oversampler's copies leak: a tree that has seen one predicts the rest. But a table of a few
categories repeats its rows naturally, and their counts are evidence. So the repeats in a class are
taken for copies only if there are far more than chance would give.
"""

from collections.abc import Sequence

import numpy as np
from pandas.util import hash_array

from rfsrc_py.core.arrays import Floats, Ints, Mask
from rfsrc_py.core.seeds import FIXED_SEED
from rfsrc_py.table.encoded import RTable

_BEYOND_CHANCE = 5  # times as many equal pairs as chance gives
_SAMPLE_ROWS = 20_000
_WIDESPREAD = 0.05  # the share of a stratum's distinct rows that an oversampler copies, at least


def _row_keys(columns: Sequence[Floats]) -> Ints:
    """A 64-bit hash of each row."""
    keys = np.zeros(len(columns[0]), dtype=np.uint64)
    for values in columns:
        keys = hash_array(keys + np.uint64(1)) ^ hash_array(values)
    return keys


def _equal_pairs(keys: Ints) -> float:
    counts = np.unique(keys, return_counts=True)[1].astype(float)
    return float((counts * (counts - 1)).sum() / 2)


def _share_equal(keys: Ints) -> float:
    return _equal_pairs(keys) / max(len(keys) * (len(keys) - 1) / 2, 1)


def _chance(columns: list[Floats], features: Ints, inside: Mask) -> float:
    """The share of a stratum's pairs that would be equal anyway, by the larger of two signs.

    One is how often its rows are equal once each column is shuffled on its own. That is too
    low where columns go together, so the other is how often they equal another stratum's.
    """
    rng = np.random.default_rng(FIXED_SEED)
    rows = rng.permutation(np.flatnonzero(inside))[:_SAMPLE_ROWS]
    shuffled = _share_equal(_row_keys([rng.permutation(values[rows]) for values in columns]))
    own, others = features[inside], features[~inside]
    across = _equal_pairs(features) - _equal_pairs(own) - _equal_pairs(others)
    return max(shuffled, across / max(len(own) * len(others), 1))


def find_copies(table: RTable, strata: Ints, groups: Ints | None) -> Mask:
    """The rows that are copies of an earlier row. Rows of different groups never are."""
    labels = [] if groups is None else [groups.astype(float)]
    predictors = [column.values for column in table.predictors] + labels
    targets = [column.values for column in table.targets]
    features = _row_keys(predictors)
    keys = hash_array(features) ^ _row_keys(targets)
    repeated = np.ones(table.n, dtype=bool)
    repeated[np.unique(keys, return_index=True)[1]] = False
    for stratum in np.unique(strata[repeated]):
        inside = strata == stratum
        chance = _chance(predictors + targets, features, inside)
        if _share_equal(keys[inside]) < _BEYOND_CHANCE * chance:
            repeated[inside] = False
    return repeated


def oversampled_copies(table: RTable, strata: Ints, copies: Mask) -> Mask:
    """The copies in those strata where many different rows were copied, as by an oversampler.

    A few rows that each repeat many times are more likely a common kind of customer, such as one
    with no history. New rows will have that kind too, so a model must count every one of them.
    """
    rows, count = np.flatnonzero(copies), strata.max() + 1
    keys = _row_keys([column.values[rows] for column in table.targets + table.predictors])
    copied = np.bincount(strata[rows[np.unique(keys, return_index=True)[1]]], minlength=count)
    is_many = copied >= _WIDESPREAD * np.bincount(strata[~copies], minlength=count)
    return np.asarray(copies & is_many[strata])
