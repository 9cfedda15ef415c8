"""The encoded table, and which of its rows are held out, sampled and put in which fold.

None of that depends on ``random_state``. Two seeds then weigh the same evidence, and differ
only in their trees.
"""

import hashlib
from collections.abc import Collection, Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from rfsrc_py.core.arrays import Floats, Ints, Mask
from rfsrc_py.sampling.copies import Repeats
from rfsrc_py.sampling.pool import Pool, assign_folds
from rfsrc_py.sampling.timeline import Timeline
from rfsrc_py.table.encoded import RColumn, RTable
from rfsrc_py.table.schema import Schema
from rfsrc_py.table.training import Training
from rfsrc_py.targets.base import Target

FOLDS = 3
_FEWEST_ROWS = 10  # to learn from
# A fifth of the rows is held out if the rarest stratum has this many rows, or groups.
_ENOUGH_TO_HOLD_OUT = 1000
_HELD_OUT_ONE_IN = 5
# A class is stray if it has under 10 rows, and at most a tenth as many as the second largest.
_FEWEST_IN_A_CLASS = 10
_STRAY_ONE_IN = 10
# Fixed, and distinct so that the four choices are independent of one another.
_SAMPLING_SEED, _HOLDING_OUT_SEED, _IMPUTING_SEED, _FOLDS_SEED = range(4)


class Split(NamedTuple):
    """The table's rows to choose and train on, and those to score."""

    training: Mask
    scored: Mask


def _uniform_draws(count: int, seed: int) -> Floats:
    return 1 - np.random.default_rng(seed).random(count)


def _even_quotas(strata: list[Ints], size: int) -> Ints:
    """Share out ``size`` rows as evenly as the strata allow, and give each of them one."""
    counts = np.array(list(map(len, strata)))
    ascending = np.sort(counts)
    # If the smaller strata are taken whole, the rest share what is left equally.
    rows_left = size - (np.cumsum(ascending) - ascending)
    strata_left = np.arange(len(counts), 0, -1)
    equal_share = (rows_left // strata_left).max()
    return np.asarray(np.minimum(counts, max(equal_share, 1)))


def _complete(column: RColumn, rng: np.random.Generator) -> RColumn:
    """The column with random known values where it was missing, as R imputes at a tree's root.

    A factor whose splits would be those of its codes becomes numbers, which R is quicker with.
    """
    values = column.values.copy()
    missing = np.isnan(column.values)
    values[missing] = rng.choice(values[~missing], missing.sum()) if not missing.all() else 0
    unordered = column.levels is not None and len(column.levels) > 2 and not column.ordered
    return RColumn(column.name, values, column.levels if unordered else None)


@dataclass(eq=False)
class Dataset:
    """A table that has been checked and encoded, with all that was given for each row.

    Which class is positive and which rows are copies are decided once, on the whole table. A
    dataset of some of its rows or columns is given those decisions.
    """

    schema: Schema
    table: RTable
    target: Target
    labels: pd.Index  # of the rows in the user's table
    weights: Floats  # positive, and scaled to at most 1
    given_groups: Ints | None  # codes from 0
    repeats: Repeats
    time: Timeline | None
    notes: tuple[str, ...]  # on what was done to the user's table
    has_counts: bool = False  # the rows are the cases that an aggregated table's weights counted
    group_names: pd.Series | None = None  # of each row, as the user gave them
    whole_n: int | None = None  # of a resample, the rows of the table that it was drawn from

    def __post_init__(self) -> None:
        self.weights = self.weights / self.weights.max()
        self.target = self.target.with_default_positive(self.rarest)

    @property
    def n(self) -> int:
        return self.table.n

    @property
    def n_for_psi(self) -> int:
        return self.whole_n or self.n

    @property
    def p(self) -> int:
        return self.table.p

    @property
    def names(self) -> list[Hashable]:
        """The features'."""
        return self.schema.names

    @cached_property
    def strata(self) -> Ints:
        return self.target.strata(self.table)

    @cached_property
    def groups(self) -> Ints:
        """Without the user's, each row is a group of its own."""
        return np.arange(self.n) if self.given_groups is None else self.given_groups

    @cached_property
    def _uniform_draws(self) -> Floats:
        """One random number for each row, which every sample uses: low numbers are taken first."""
        return _uniform_draws(self.n, _SAMPLING_SEED)

    def fingerprint(self) -> str:
        """A digest of the table, and of any groups, weights and times."""
        extras = []
        if self.has_groups or np.ptp(self.weights):
            extras.append(
                self.groups.astype("<i8").tobytes() + self.weights.astype("<f8").tobytes()
            )
        if self.time:
            extras.append(self.time.values.astype("<f8").tobytes())
        return self.table.fingerprint() + "".join(hashlib.sha256(b).hexdigest() for b in extras)

    @property
    def oversampled(self) -> Mask:
        """The copies that a model leaves out too."""
        return self.repeats.oversampled

    @cached_property
    def ignored_copies(self) -> Mask:
        """The copies that are left out when features are chosen. In the commonest stratum a few
        rows that repeat many times stay in, since their weight there is too small to mislead."""
        is_rarer = self.strata != np.bincount(self.strata).argmax()
        return np.asarray(self.repeats.widespread | self.repeats.copies & is_rarer)

    @cached_property
    def stray_classes(self) -> Ints:
        """Classes so much smaller than two others that they are likely to be typing errors."""
        counts = np.bincount(self.strata)
        second = np.sort(counts)[-2:][0]
        return np.flatnonzero((counts < _FEWEST_IN_A_CLASS) & (counts * _STRAY_ONE_IN <= second))

    @property
    def is_stray(self) -> Mask:
        return np.isin(self.strata, self.stray_classes)

    @property
    def _kept_together(self) -> Ints:
        """For each row, a code that it shares with those that must be on its side of any split."""
        return self.groups if self.has_groups else self.repeats.originals

    @property
    def has_related_rows(self) -> bool:
        """Whether a model that has seen one of its rows can know another."""
        return self.has_groups or bool(np.any(self.repeats.widespread & ~self.oversampled))

    @cached_property
    def held_out(self) -> Mask:
        """The rows that are kept back to score the selection. A small table has none."""
        strata = self._by_stratum(~self.repeats.beyond_chance)
        fewest = min(len(np.unique(self.groups[rows])) for rows in strata)
        if fewest < _ENOUGH_TO_HOLD_OUT:
            return np.zeros(self.n, dtype=bool)
        rng = np.random.default_rng(_HOLDING_OUT_SEED)
        is_held = rng.integers(_HELD_OUT_ONE_IN, size=self.groups.max() + 1) == 0
        return np.asarray(is_held[self._kept_together])

    @property
    def has_groups(self) -> bool:
        return self.given_groups is not None

    @cached_property
    def rarest(self) -> int:
        """The stratum with the fewest rows, an oversampler's copies aside. Of equal ones it is
        that with the least weight, or else the last, such as 1 or "yes"."""
        rows = np.bincount(self.strata, ~self.oversampled)
        weights = np.bincount(self.strata, self.weights * ~self.oversampled)
        return int(np.lexsort((-np.arange(len(rows)), weights.round(9), rows))[0])

    @property
    def reported_class(self) -> int:
        """The class whose rate is given: the positive one, or of several the rarest."""
        return self.rarest if self.target.positive is None else self.target.positive

    def rate(self, among: Mask) -> float:
        """In these rows, the share of ``reported_class`` or of events, or a quantity's mean."""
        values = self.table.targets[-1].values[among]
        counted = values == self.reported_class if self.target.levels else values
        return float(np.average(counted, weights=self.weights[among]))

    def _dealt(self, seed: int, count: int) -> Ints:
        """For each row, one of so many parts. A group stays whole, a copy stays with its original,
        and every stratum is dealt out evenly."""
        together = np.unique(self._kept_together, return_inverse=True)[1]
        return assign_folds(np.random.default_rng(seed), self.strata, together, count)

    @cached_property
    def folds(self) -> Ints:
        return self._dealt(_FOLDS_SEED, FOLDS)

    def half(self, seed: int) -> Mask:
        """A random half of the rows, without an oversampler's copies. The seed also picks the part,
        because a stratum of one row is always dealt to the same one."""
        return np.asarray((self._dealt(seed, 2) == seed % 2) & ~self.oversampled)

    def splits(self) -> list[Split]:
        return [Split(self.folds != k, self.folds == k) for k in np.unique(self.folds)]

    def can_learn_from(self, among: Mask) -> bool:
        values = self.table.targets[-1].values[among & ~self.oversampled]
        return len(values) >= _FEWEST_ROWS and self.target.can_be_learnt(values)

    def only(self, among: Mask) -> "Dataset":
        """As if the table had only these rows, and so only the classes among them."""
        table, target = self.target.only(self.table.take(among))
        first, *others = self.schema.targets
        groups = np.unique(self.groups[among], return_inverse=True)[1] if self.has_groups else None
        return replace(
            self,
            schema=replace(self.schema, targets=(replace(first, levels=target.levels), *others)),
            table=table,
            target=target,
            labels=self.labels[among],
            weights=self.weights[among],
            given_groups=groups,
            group_names=None if self.group_names is None else self.group_names[among],
            repeats=self.repeats.take(among),
            time=None,
        )

    def of_features(self, names: Collection[Hashable]) -> "Dataset":
        places = [i for i, name in enumerate(self.names) if name in names]
        schema = replace(self.schema, predictors=tuple(self.schema.predictors[i] for i in places))
        return replace(self, schema=schema, table=self.table.only(places))

    def without_stray_classes(self) -> "Dataset":
        return self.only(~self.is_stray) if self.is_stray.any() else self

    def as_training(self, rows: Ints | None = None) -> Training:
        """These rows, or all, as the functions that mirror R take them."""
        table = self.table
        if rows is not None and not np.array_equal(rows, np.arange(self.n)):
            table = table.take(rows)
        schema = replace(self.schema, family=table.family)  # one of R's, whatever the target is
        return Training(schema, table, pd.RangeIndex(table.n), np.ones(table.n, bool), ())

    def _by_stratum(self, among: Mask) -> list[Ints]:
        return [np.flatnonzero(among & (self.strata == k)) for k in range(self.strata.max() + 1)]

    def pool(self, size: int, among: Mask | None = None, seed: int | None = None) -> Pool:
        """At most ``size`` rows, as balanced as they can be. By default any but copies.

        This is priority sampling: rows of large weight are likelier to be taken, and a row of small
        weight that is taken gets a larger one, to represent those that were not. A smaller
        pool is a part of a larger one, unless it has a ``seed`` of its own.
        """
        draws = self._uniform_draws if seed is None else _uniform_draws(self.n, seed)
        strata = self._by_stratum(~self.ignored_copies if among is None else among)
        taken = []
        weights = []
        for rows, quota in zip(strata, _even_quotas(strata, size)):
            priority = self.weights[rows] / draws[rows]
            order = np.argsort(-priority)
            threshold = priority[order[quota]] if quota < len(rows) else 0
            standing = np.maximum(self.weights[rows[order[:quota]]], threshold)
            taken.append(rows[order[:quota]])
            weights.append(standing * self.weights[rows].sum() / standing.sum())
        rows = np.concatenate(taken)
        rng = np.random.default_rng(_IMPUTING_SEED)
        table = self.table.take(rows)
        table = replace(table, predictors=tuple(_complete(c, rng) for c in table.predictors))
        groups = np.unique(self.groups[rows], return_inverse=True)[1]
        return Pool(table, self.target, self.strata[rows], np.concatenate(weights), groups, rows)

    def for_ranking(self, size: int | None) -> Ints:
        """The rows of the ranking forest: all of them, or at most ``size``, as balanced as
        they can be.

        The paper's forests have no weights, so within its stratum a row is repeated or
        skipped in proportion to its own.
        """
        if size is None and not np.ptp(self.weights):
            return np.arange(self.n)
        unrepeated = ~self.repeats.beyond_chance & ~self.held_out
        strata = self._by_stratum(np.ones(self.n, bool) if size is None else unrepeated)
        taken = []
        for rows, quota in zip(strata, _even_quotas(strata, size or self.n)):
            rows = rows[np.argsort(self._uniform_draws[rows])]
            ends = np.cumsum(self.weights[rows])
            even_steps = (np.arange(quota) + 0.5) * ends[-1] / quota
            taken.append(rows[np.searchsorted(ends, even_steps)])
        return np.sort(np.concatenate(taken))
