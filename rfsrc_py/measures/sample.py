"""How some rows were drawn, and so how far chance can set two samples apart.

Unequal weights make rows worth fewer. Groups add to the variance of a difference only as far as
their rows are alike, and as the two samples have them in different shares. So the same twelve
clinics on both sides hide nothing, and twelve new ones do.
"""

import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from rfsrc_py.core.arrays import Floats, Ints, Mask
from rfsrc_py.core.labels import code_of
from rfsrc_py.core.seeds import FIXED_SEED
from rfsrc_py.measures.intervals import effective_size

_GROUPS_REMEMBERED = 1000  # the heaviest; any others count as different in each sample
# Of a large sample, so many are enough to measure how alike a group's rows are.
_GROUPS_MEASURED = 2000
_ROWS_MEASURED = 20_000


class Design(NamedTuple):
    """The effective numbers of rows and of groups, and the groups' shares by a hash of each
    name."""

    rows: float
    groups: float
    shares: Mapping[str, float] = {}

    def excess(self, other: "Design") -> float:
        """What groups of identical rows would add to the variance of a difference between the two
        samples, as a multiple of the variance without groups."""
        common = sum(share * other.shares.get(key, 0) for key, share in self.shares.items())
        mismatch = 1 / self.groups + 1 / other.groups - 2 * common
        return max(mismatch / (1 / self.rows + 1 / other.rows) - 1, 0)


@dataclass(frozen=True)
class Sample:
    """For each row: its weight, its group as a code from 0 and by name, and the number of
    independent cases that it stands for."""

    weights: Floats
    groups: Ints | None = None
    names: pd.Series | None = None
    cases: Floats | float = 1.0

    def take(self, rows: Mask) -> "Sample":
        if rows.all():
            return self
        return Sample(
            self.weights[rows],
            None if self.groups is None else pd.factorize(self.groups[rows])[0],
            None if self.names is None else self.names[rows],
            self.cases[rows] if isinstance(self.cases, np.ndarray) else self.cases,
        )

    @cached_property
    def design(self) -> Design:
        rows = effective_size(self.weights, None, self.cases)
        if self.groups is None:
            return Design(rows, rows)
        totals = np.bincount(self.groups, self.weights) / self.weights.sum()
        shares = {}
        if self.names is not None:
            a_row = np.zeros(len(totals), np.intp)
            a_row[self.groups] = np.arange(len(self.groups))
            heaviest = np.argsort(-totals, kind="stable")[:_GROUPS_REMEMBERED]
            for name, share in zip(self.names.iloc[a_row[heaviest]], totals[heaviest]):
                shares[_key(name)] = float(share)
        return Design(rows, effective_size(totals), shares)

    @cached_property
    def _squares(self) -> Floats:
        return np.asarray(self.weights**2 / self.cases)

    def rows_in(self, bins: Ints) -> float:
        """The effective number of rows, if all had the weights of the heaviest bin's."""
        totals = np.bincount(bins, self.weights)
        units = np.bincount(bins, self._squares)[totals > 0] / totals[totals > 0]
        return float(totals.sum() / units.max())

    @cached_property
    def measured(self) -> Ints:
        """The rows that ``likeness`` takes."""
        assert self.groups is not None
        step = 1 + self.groups.max() // _GROUPS_MEASURED
        rows = np.flatnonzero((self.groups % step == 0) & (self.weights > 0))
        return np.random.default_rng(FIXED_SEED).permutation(rows)[:_ROWS_MEASURED]

    def likeness(self, values: Floats) -> Floats:
        """The correlations between two rows of one group, for each pair of these columns. They are
        raised by two standard errors, since few groups show them poorly."""
        assert self.groups is not None
        groups = np.unique(self.groups[self.measured], return_inverse=True)[1]
        weights = self.weights[self.measured] / self.weights.max()
        centred = values - np.average(values, axis=0, weights=weights)
        spreads = np.sqrt(np.average(centred**2, axis=0, weights=weights))
        terms = weights[:, None] * centred / np.where(spreads > 0, spreads, 1)
        sums = np.column_stack([np.bincount(groups, each) for each in terms.T])
        pairs = (np.bincount(groups, weights) ** 2).sum() - weights @ weights
        if len(sums) == len(terms):
            return np.zeros((values.shape[1],) * 2)
        caution = 1 + 2 * np.sqrt(2 / self.design.groups)
        return np.asarray(caution * (sums.T @ sums - terms.T @ terms) / pairs)

    def likeness_of(self, values: Floats) -> float | None:
        """The greatest of any one of these columns of all the rows; None without groups."""
        if self.groups is None:
            return None
        return float(self.likeness(values[self.measured]).diagonal().max(initial=0))


def _key(name: object) -> str:
    code = code_of(name)
    text = code if isinstance(code, str) else str(code.normalize())
    return f"{zlib.crc32(text.encode(errors='replace')):08x}"
