"""Telling rows that were copied from rows that are alike by nature.

An oversampler's copies leak: a tree that has seen one predicts the rest. But rows also repeat by
nature, in a table of a few categories or among a kind of quiet customer, and those repeats are
evidence. So the repeats in a class are copies only if there are far more than chance would give,
and the repeated rows have no commoner values than the others.
"""

from typing import NamedTuple

import numpy as np
from pandas.util import hash_array

from rfsrc_py.core.arrays import Floats, Ints, Mask, ranks
from rfsrc_py.core.seeds import FIXED_SEED
from rfsrc_py.table.counts import row_keys
from rfsrc_py.table.encoded import RTable

_BEYOND_CHANCE = 5  # times as many equal pairs as chance gives
_SAMPLE_ROWS = 20_000
_WIDESPREAD = 0.05  # the share of a stratum's distinct rows that have copies
_FEWEST_COPIED = 5  # distinct rows, or in a tiny stratum half of them
_OVERSAMPLED = 0.25  # the share of a stratum's rows that are an oversampler's copies, at least
# Rank a class's distinct rows by how common their values are. Copies of rows that were picked at
# random have a mean rank of a half. From this rank up, the repeats are natural.
_NATURAL_RANK = 0.65


class Repeats(NamedTuple):
    """Rows that repeat an earlier one. Each mask is a part of the one before it."""

    beyond_chance: Mask
    copies: Mask  # which are not explained by having common values either
    # In strata where many different rows were copied. A few rows that each repeat many times are
    # more likely a common kind of customer, such as one with no history, as new rows will be too.
    widespread: Mask
    # Where they are so many that they change the stratum's share of the table.
    oversampled: Mask
    originals: Ints  # the number of the row that a widespread copy repeats, or else a row's own

    @classmethod
    def none(cls, rows: int) -> "Repeats":
        beyond_chance, copies, widespread, oversampled = np.zeros((4, rows), dtype=bool)
        return cls(beyond_chance, copies, widespread, oversampled, np.arange(rows))

    def take(self, rows: Mask) -> "Repeats":
        beyond_chance, copies, widespread, oversampled = (mask[rows] for mask in self[:4])
        originals = np.unique(self.originals[rows], return_inverse=True)[1]
        return Repeats(beyond_chance, copies, widespread, oversampled, originals)


def _equal_pairs(keys: Ints) -> float:
    counts = np.unique(keys, return_counts=True)[1].astype(float)
    return float((counts * (counts - 1)).sum() / 2)


def _share_equal(keys: Ints) -> float:
    return _equal_pairs(keys) / max(len(keys) * (len(keys) - 1) / 2, 1)


def _share_equal_if_shuffled(columns: list[Floats], rows: Ints) -> float:
    """Of the pairs of these rows, once each column is shuffled on its own."""
    rng = np.random.default_rng(FIXED_SEED)
    rows = rng.permutation(rows)[:_SAMPLE_ROWS]
    return _share_equal(row_keys([rng.permutation(values[rows]) for values in columns]))


def _chance(columns: list[Floats], features: Ints, inside: Mask) -> float:
    """The share of a stratum's pairs that would be equal anyway, by the larger of two signs.

    One is how often its rows are equal once the columns are shuffled. That is too low where
    columns go together, so the other is how often they equal another stratum's.

    Where one column alone tells rows apart, its copied values stay equal under any shuffle. So
    the first sign is believed only as far as the distinct rows or the other strata bear it out.
    """
    rows = np.flatnonzero(inside)
    own = features[inside]
    others = features[~inside]
    shuffled = _share_equal_if_shuffled(columns, rows)
    if not len(others):
        return shuffled
    distinct = _share_equal_if_shuffled(columns, rows[np.unique(own, return_index=True)[1]])
    across = _equal_pairs(features) - _equal_pairs(own) - _equal_pairs(others)
    return max(min(shuffled, max(distinct, _share_equal(others))), across / len(own) / len(others))


def _are_natural(columns: list[Floats], keys: Ints) -> bool:
    """Whether the rows that repeat are those whose values many other rows have too."""
    _, firsts, counts = np.unique(keys, return_index=True, return_counts=True)
    commonness = np.zeros(len(firsts))
    for values in columns:
        _, places, sharing = np.unique(values, return_inverse=True, return_counts=True)
        commonness += np.log1p(sharing[places[firsts]] - counts)
    return bool(np.average(ranks(commonness), weights=counts - 1) >= _NATURAL_RANK)


def _are_widespread(keys: Ints) -> bool:
    counts = np.unique(keys, return_counts=True)[1]
    fewest = min(_FEWEST_COPIED, len(counts) / 2)
    return bool(np.sum(counts > 1) >= max(_WIDESPREAD * len(counts), fewest))


def _oversampled(widespread: Mask, repeated: Mask, strata: Ints, has_groups: bool) -> Mask:
    """An oversampler leaves the commonest stratum alone, so only another's excess of copies counts.

    If the commonest has many copies too, the whole table was copied. With groups, those are more
    likely each customer's rows. A customer whose features never change, but whose outcome does,
    also repeats in the rarer stratum, though less than in the commonest.
    """
    sizes = np.bincount(strata)
    shares = np.bincount(strata, widespread) / sizes
    commonest = np.bincount(strata, ~widespread).argmax()
    if shares[commonest] >= _OVERSAMPLED:
        return widespread & (not has_groups)
    repeats_more = shares > repeated[strata == commonest].mean()
    is_oversampled = repeats_more & (shares - shares[commonest] >= _OVERSAMPLED)
    return np.asarray(widespread & is_oversampled[strata])


def find_repeats(table: RTable, strata: Ints, groups: Ints | None) -> Repeats:
    """Rows of different groups never repeat one another."""
    labels = [] if groups is None else [groups.astype(float)]
    predictors = [column.values for column in table.predictors]
    targets = [column.values for column in table.targets]
    features = row_keys(predictors + labels)
    keys = hash_array(features) ^ row_keys(targets)
    _, firsts, places = np.unique(keys, return_index=True, return_inverse=True)
    repeated = firsts[places] != np.arange(table.n)
    found = Repeats.none(table.n)
    for stratum in np.unique(strata[repeated]):
        inside = strata == stratum
        chance = _chance(predictors + labels + targets, features, inside)
        if _share_equal(keys[inside]) < _BEYOND_CHANCE * chance:
            continue
        found.beyond_chance[inside] = repeated[inside]
        if _are_natural([values[inside] for values in predictors], keys[inside]):
            continue
        found.copies[inside] = repeated[inside]
        if _are_widespread(keys[inside]):
            found.widespread[inside] = repeated[inside]
            found.originals[inside] = firsts[places[inside]]
    oversampled = _oversampled(found.widespread, repeated, strata, groups is not None)
    return found._replace(oversampled=oversampled)
