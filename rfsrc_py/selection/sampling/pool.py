"""The few thousand rows that stand for a table, and the smaller tables drawn from them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.stats import rankdata

from rfsrc_py.core.arrays import Floats, Ints
from rfsrc_py.table.encoded import RTable

# However rare its class, a row counts for at most this many of the commonest class.
_MOST_WEIGHT = 15


@dataclass(frozen=True)
class Pool:
    """Rows with no missing value.

    ``weights`` restore each stratum's share of the whole table. ``groups`` are codes from 0;
    without the user's groups, each row is one of its own.
    """

    table: RTable
    strata: Ints
    weights: Floats
    groups: Ints
    origin: Ints  # each row's place in the whole table

    @cached_property
    def balanced(self) -> Floats:
        """Weights that give the strata equal shares. The rarest one's rows average 1."""
        counts, totals = np.bincount(self.strata), np.bincount(self.strata, self.weights)
        lift = np.minimum(counts.max() / np.maximum(counts, 1), _MOST_WEIGHT)
        share = (counts * lift / lift.max())[self.strata]
        return np.asarray(self.weights / totals[self.strata] * share)

    @cached_property
    def varying(self) -> list[int]:
        """The predictors that are not constant."""
        return [i for i, c in enumerate(self.table.predictors) if c.values.min() < c.values.max()]

    def matrix(self, columns: list[int]) -> Floats:
        return np.column_stack([self.table.predictors[i].values for i in columns])

    def folds(self, rng: np.random.Generator, count: int) -> Ints:
        """Each row's fold. A group stays whole, and every stratum is dealt out evenly."""
        rarity = rankdata(-np.bincount(self.strata), "ordinal").astype(np.intp)
        rarest = np.zeros(self.groups.max() + 1, dtype=np.intp)
        np.maximum.at(rarest, self.groups, rarity[self.strata])
        dealt = np.lexsort((rng.random(len(rarest)), rarest))
        return np.asarray((np.argsort(dealt) % count)[self.groups])

    def shuffled(self, rng: np.random.Generator, rows: Ints) -> Ints:
        """For each of these rows, another of them to take a shadow's value from.

        The rows of a group all take from one other group, so that a feature which is
        constant for a customer has a shadow that is too.
        """
        groups = np.unique(self.groups[rows], return_inverse=True)[1]
        sizes = np.bincount(groups)
        if sizes.max() == 1:
            return rng.permutation(rows)
        by_group, starts = np.argsort(groups, kind="stable"), np.cumsum(sizes) - sizes
        place = np.argsort(by_group) - starts[groups]
        donor = rng.permutation(len(sizes))[groups]
        return np.asarray(rows[by_group[starts[donor] + place % sizes[donor]]])


def effective_size(weights: Floats) -> int:
    """Kish's: how many equally weighted rows would hold as much information."""
    return round(float(weights.sum() ** 2 / (weights**2).sum()))


def draw(rng: np.random.Generator, weights: Floats, size: int) -> Ints:
    """``size`` different rows, each with a chance in proportion to its weight, up to 1."""
    return np.argsort(-weights / (1 - rng.random(len(weights))))[:size]
