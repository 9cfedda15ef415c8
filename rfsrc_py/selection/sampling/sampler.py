"""Which rows are held out, sampled and put in which fold.

None of it depends on ``random_state``. Two seeds then weigh the same evidence, and differ
only in their trees.
"""

import hashlib
from dataclasses import replace
from functools import cached_property

import numpy as np

from rfsrc_py.core.arrays import Floats, Ints, Mask
from rfsrc_py.model.pool import Pool, assign_folds
from rfsrc_py.selection.sampling.copies import find_copies, oversampled_copies
from rfsrc_py.table.encoded import RColumn, RTable

# A fifth of the rows is held out if the rarest stratum has this many rows, or groups.
_ENOUGH_TO_HOLD_OUT, _HELD_OUT_ONE_IN = 1000, 5
_FEWEST_IN_A_CLASS, _STRAY_ONE_IN = 10, 10  # rows, and as a part of the second largest class
# Fixed, and distinct so that the four choices are independent of one another.
_SAMPLING_SEED, _HOLDING_OUT_SEED, _IMPUTING_SEED, _FOLDS_SEED = range(4)


def strata_of(table: RTable) -> Ints:
    """The kinds of row that a sample must each have enough of, as codes from 0.

    They are the classes; the rows with and without an event; or, where most of a
    continuous target is one value such as 0, the rows with that value and the rest.
    """
    if table.family == "class":
        return table.classes
    values = table.targets[-1].values
    apart = values > 0 if table.family == "surv" else values != np.median(values)
    if apart.all() or (table.family == "regr" and apart.mean() > 0.5):
        return np.zeros(table.n, dtype=np.intp)
    return apart.astype(np.intp)


def _even_quotas(strata: list[Ints], size: int) -> Ints:
    """Share out ``size`` rows as evenly as the strata allow, and give each of them one."""
    counts = np.array(list(map(len, strata)))
    ascending = np.sort(counts)
    left = size - (np.cumsum(ascending) - ascending)
    return np.asarray(np.minimum(counts, max((left // np.arange(len(counts), 0, -1)).max(), 1)))


def _complete(column: RColumn, rng: np.random.Generator) -> RColumn:
    """The column with random known values in its gaps, as R imputes at a tree's root.

    A factor whose splits would be those of its codes becomes numbers, which R is quicker with.
    """
    values, gaps = column.values.copy(), np.isnan(column.values)
    values[gaps] = rng.choice(values[~gaps], gaps.sum()) if not gaps.all() else 0
    unordered = column.levels is not None and len(column.levels) > 2 and not column.ordered
    return RColumn(column.name, values, column.levels if unordered else None)


class Sampler:
    """Samples one table. ``groups`` are codes from 0, and ``weights`` are positive."""

    def __init__(self, table: RTable, groups: Ints | None, weights: Floats | None) -> None:
        self.table, self.strata, self._given_groups = table, strata_of(table), groups
        self._groups = np.arange(table.n) if groups is None else groups
        self.weights = np.ones(table.n) if weights is None else weights / weights.max()
        # One random number for each row, which every sample uses: low numbers are taken first.
        self._uniform_draws = 1 - np.random.default_rng(_SAMPLING_SEED).random(table.n)

    def fingerprint(self) -> str:
        """A digest of the table, and of any groups and weights."""
        digest = self.table.fingerprint()
        if self._given_groups is None and not np.ptp(self.weights):
            return digest
        parts = self._groups.astype("<i8").tobytes() + self.weights.astype("<f8").tobytes()
        return digest + hashlib.sha256(parts).hexdigest()

    @cached_property
    def copies(self) -> Mask:
        """The rows that repeat an earlier one, more often than chance would."""
        return find_copies(self.table, self.strata, self._given_groups)

    @cached_property
    def oversampled(self) -> Mask:
        """The copies that a model leaves out too."""
        return oversampled_copies(self.table, self.strata, self.copies)

    @cached_property
    def ignored_copies(self) -> Mask:
        """The copies that are left out when features are chosen. In the commonest stratum a few
        rows that repeat many times stay in, since their weight there is too small to mislead."""
        is_rarer = self.strata != np.bincount(self.strata).argmax()
        return np.asarray(self.oversampled | self.copies & is_rarer)

    @cached_property
    def stray_classes(self) -> Ints:
        """Classes so much smaller than two others that they are likely to be typing errors."""
        counts = np.bincount(self.strata)
        second = np.sort(counts)[-2:][0]
        return np.flatnonzero((counts < _FEWEST_IN_A_CLASS) & (counts * _STRAY_ONE_IN <= second))

    @cached_property
    def held_out(self) -> Mask:
        """The rows that are kept back to score the choice. A small table has none."""
        fewest = min(len(np.unique(self._groups[rows])) for rows in self._by_stratum(~self.copies))
        if fewest < _ENOUGH_TO_HOLD_OUT:
            return np.zeros(self.table.n, dtype=bool)
        rng = np.random.default_rng(_HOLDING_OUT_SEED)
        is_held = rng.integers(_HELD_OUT_ONE_IN, size=self._groups.max() + 1) == 0
        return np.asarray(is_held[self._groups])

    @property
    def has_groups(self) -> bool:
        return self._given_groups is not None

    @cached_property
    def rarest(self) -> int:
        """The stratum with the least weight."""
        return int(np.bincount(self.strata, self.weights).argmin())

    def rate(self, among: Mask) -> float:
        """In these rows, the share of the rarest class or of events, or a quantity's mean."""
        values = self.table.targets[-1].values[among]
        counted = values == self.rarest if self.table.family == "class" else values
        return float(np.average(counted, weights=self.weights[among]))

    def folds(self, count: int) -> Ints:
        """Each row's fold. A group stays whole, and every stratum is dealt out evenly."""
        strata = np.where(self.oversampled, self.strata.max() + 1, self.strata)
        return assign_folds(np.random.default_rng(_FOLDS_SEED), strata, self._groups, count)

    def only(self, among: Mask, table: RTable) -> "Sampler":
        """These rows, of which ``table`` was made."""
        groups = np.unique(self._groups[among], return_inverse=True)[1]
        return Sampler(table, groups if self.has_groups else None, self.weights[among])

    def _by_stratum(self, among: Mask) -> list[Ints]:
        return [np.flatnonzero(among & (self.strata == k)) for k in range(self.strata.max() + 1)]

    def pool(self, size: int, among: Mask | None = None) -> Pool:
        """At most ``size`` rows, as balanced as they can be. By default any but copies.

        This is priority sampling: rows of large weight are likelier to be taken, and a row of small
        weight that is taken gets a larger one, to represent those that were not.
        """
        strata = self._by_stratum(~self.ignored_copies if among is None else among)
        taken, weights = [], []
        for rows, quota in zip(strata, _even_quotas(strata, size)):
            priority = self.weights[rows] / self._uniform_draws[rows]
            order = np.argsort(-priority)
            threshold = priority[order[quota]] if quota < len(rows) else 0
            standing = np.maximum(self.weights[rows[order[:quota]]], threshold)
            taken.append(rows[order[:quota]])
            weights.append(standing * self.weights[rows].sum() / standing.sum())
        rows, rng = np.concatenate(taken), np.random.default_rng(_IMPUTING_SEED)
        table = self.table.take(rows)
        table = replace(table, predictors=tuple(_complete(c, rng) for c in table.predictors))
        groups = np.unique(self._groups[rows], return_inverse=True)[1]
        return Pool(table, self.strata[rows], np.concatenate(weights), groups, rows)

    def for_ranking(self, size: int | None) -> Ints:
        """The rows of the ranking forest: all of them, or at most ``size``, as balanced as
        they can be.

        The paper's forests have no weights, so within its stratum a row is repeated or
        skipped in proportion to its own.
        """
        if size is None and not np.ptp(self.weights):
            return np.arange(self.table.n)
        strata = self._by_stratum(
            np.ones(self.table.n, bool) if size is None else ~self.copies & ~self.held_out
        )
        taken = []
        for rows, quota in zip(strata, _even_quotas(strata, size or self.table.n)):
            rows = rows[np.argsort(self._uniform_draws[rows])]
            ends = np.cumsum(self.weights[rows])
            taken.append(rows[np.searchsorted(ends, (np.arange(quota) + 0.5) * ends[-1] / quota)])
        return np.sort(np.concatenate(taken))
