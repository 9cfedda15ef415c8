"""The few thousand rows that stand for a table, and the smaller tables drawn from them."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rfsrc_py.core.arrays import Floats, Ints, sort_positions
from rfsrc_py.scoring.walker import Cells, Coding
from rfsrc_py.table.encoded import RTable
from rfsrc_py.targets.base import Target

# However rare its class, a row counts for at most this many of the commonest class.
_MOST_WEIGHT = 15


class Direction(NamedTuple):
    """A prediction rises with a predictor if ``sign`` is 1, and falls if it is -1. That holds from
    its ``lowest`` value to its ``highest``. Gaps and special codes lie beyond, and are free."""

    sign: int
    lowest: float
    highest: float


@dataclass(frozen=True)
class Pool:
    """Rows with no missing value.

    ``weights`` restore each stratum's share of the whole table. ``groups`` are codes from 0;
    without the user's groups, each row is one of its own.
    """

    table: RTable
    target: Target
    strata: Ints
    weights: Floats
    groups: Ints
    origin: Ints  # each row's place in the whole table
    directions: Mapping[int, Direction] = field(default_factory=dict)  # by predictor

    @cached_property
    def balanced(self) -> Floats:
        """Weights that give the strata equal shares. The rarest one's rows average 1."""
        counts = np.bincount(self.strata)
        totals = np.bincount(self.strata, self.weights)
        lift = np.minimum(counts.max() / np.maximum(counts, 1), _MOST_WEIGHT)
        share = (counts * lift / lift.max())[self.strata]
        return np.asarray(self.weights / totals[self.strata] * share)

    @cached_property
    def varying(self) -> list[int]:
        """The predictors that are not constant."""
        return self.table.varying

    def twins(self, columns: Iterable[int]) -> list[tuple[int, ...]]:
        """These predictors, in their order, with those that have the same values together."""
        by_values = defaultdict(list)
        for column in columns:
            by_values[self.table.predictors[column].values.tobytes()].append(column)
        return list(map(tuple, by_values.values()))

    @cached_property
    def _coded(self) -> dict[int, tuple[Coding, Ints]]:
        return {}

    def coded(self, columns: list[int]) -> tuple[list[Coding], Cells]:
        """These predictors as a walker reads them."""
        for i in set(columns) - set(self._coded):
            column = self.table.predictors[i]
            coding = Coding(len(column.levels or ()), np.unique(column.values))
            self._coded[i] = coding, coding.cells(column.values).astype(np.uint32)
        codings, cells = zip(*(self._coded[i] for i in columns))
        return list(codings), np.column_stack(cells)

    def shuffles(
        self, rng: np.random.Generator, count: int, rows: Ints | None = None
    ) -> Iterator[Ints]:
        """For each of these rows, or of all, another of them to take a shuffled value from.

        The rows of a group all take from one other group, so that a feature which is constant for
        a customer has a shuffled copy that is too.
        """
        rows = np.arange(self.table.n) if rows is None else rows
        groups = np.unique(self.groups[rows], return_inverse=True)[1]
        sizes = np.bincount(groups)
        by_group = np.argsort(groups, kind="stable")
        starts = np.cumsum(sizes) - sizes
        place = np.argsort(by_group) - starts[groups]
        for _ in range(count):
            if sizes.max() == 1:
                yield rng.permutation(rows)
            else:
                donor = rng.permutation(len(sizes))[groups]
                yield rows[by_group[starts[donor] + place % sizes[donor]]]


def assign_folds(rng: np.random.Generator, strata: Ints, groups: Ints, count: int) -> Ints:
    """Each row's fold. A group stays whole, and every stratum is dealt out evenly."""
    rarity = sort_positions(-np.bincount(strata))
    rarest = np.zeros(groups.max() + 1, dtype=np.intp)
    np.maximum.at(rarest, groups, rarity[strata])
    fold_of = np.lexsort((rng.random(len(rarest)), rarest))
    return np.asarray((np.argsort(fold_of) % count)[groups])


def draw(rng: np.random.Generator, weights: Floats, size: int) -> Ints:
    """``size`` different rows, each with a chance in proportion to its weight, up to 1."""
    return np.argsort(-weights / (1 - rng.random(len(weights))))[:size]
