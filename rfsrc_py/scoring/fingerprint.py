"""Recognising the rows that a model learnt from, without keeping them.

Each row has a hash of its features and its outcome. The lowest hashes are a random sample of the
distinct rows, and the same sample in any table that has those rows.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rfsrc_py.core.arrays import Floats, Ints
from rfsrc_py.table.counts import row_keys

_HASHES_KEPT = 1000
_BITS_DROPPED = 16  # so that JSON's readers hold a hash exactly
_SURELY = 5.0  # standard errors
_FEWEST_MATCHES = 3
# The share of training's rows that are unique, less that of new rows which match one by chance.
_LEAST_CONTRAST = 0.2


def _hashes(columns: Sequence[Floats]) -> Ints:
    """In single precision, so that a last digit which a file lost makes no difference."""
    with np.errstate(over="ignore"):
        rounded = [np.where(np.isnan(v), np.inf, v).astype(np.float32) + 0 for v in columns]
    return (row_keys(rounded) >> _BITS_DROPPED).astype(np.int64)


class Fingerprint(NamedTuple):
    """The lowest hashes, each with its number of rows and its share of the weight."""

    hashes: list[int]
    counts: list[int]
    shares: list[float]

    @classmethod
    def of(cls, columns: Sequence[Floats], weights: Floats) -> "Fingerprint":
        hashes, places, counts = np.unique(
            _hashes(columns), return_inverse=True, return_counts=True
        )
        shares = np.bincount(places, weights / weights.sum())
        return cls(*(each[:_HASHES_KEPT].tolist() for each in (hashes, counts, shares)))

    def overlap(self, columns: Sequence[Floats], weights: Floats) -> float:
        """About what share of these rows are training's; 0 unless some surely are.

        Where rows often repeat, as with a few categories, only the whole table can be recognised.
        """
        hashes = _hashes(columns)
        is_sampled = (hashes <= self.hashes[-1]) | (len(self.hashes) < _HASHES_KEPT)
        hashes = hashes[is_sampled]
        places = np.searchsorted(self.hashes, hashes).clip(max=len(self.hashes) - 1)
        is_found = np.array(self.hashes)[places] == hashes
        found = np.bincount(places, weights[is_sampled] * is_found, len(self.hashes))
        if np.allclose(found / weights.sum(), self.shares, rtol=1e-9, atol=0):
            return 1.0
        # Good and Turing: a new row repeats a single one about as often as training has pairs.
        counts = np.array(self.counts)
        if_old = np.sum(counts == 1) / counts.sum()
        if_new = 2 * np.sum(counts == 2) / counts.sum()
        matches = np.sum(is_found & (counts[places] == 1))
        by_chance = if_new * len(hashes)
        variance = by_chance * (1 + 2 * len(hashes) / counts.sum())
        is_sure = matches >= _FEWEST_MATCHES + by_chance + _SURELY * variance**0.5
        if not is_sure or if_old - if_new < _LEAST_CONTRAST:
            return 0.0
        return min(float((matches / len(hashes) - if_new) / (if_old - if_new)), 1.0)
