"""Redundancy: how much of a feature's marginal effect another feature explains."""

import numpy as np
from scipy import sparse

from rfsrc_py.boosting.losses import Loss
from rfsrc_py.core.arrays import Floats, Ints, sort_positions
from rfsrc_py.table.encoded import RColumn

_MOST_BINS = 32
_ROWS_IN_A_BIN = 20  # at least, so that a bin's mean is more than noise


def bins_of(column: RColumn, ranges: int = _MOST_BINS) -> Ints:
    """Codes from 0: so many ranges with equal numbers of rows, or the commonest levels and the
    rest."""
    wanted = ranges if column.levels is None else _MOST_BINS
    most = min(max(len(column.values) // _ROWS_IN_A_BIN, 2), wanted)
    _, codes, counts = np.unique(column.values, return_inverse=True, return_counts=True)
    if len(counts) <= most:
        return np.asarray(codes)
    if column.levels is not None:
        return np.asarray(np.minimum(sort_positions(-counts), most - 1)[codes])
    middles = np.cumsum(counts) - counts / 2
    _, bin_of_value = np.unique(middles * most // len(codes), return_inverse=True)
    return np.asarray(bin_of_value[codes])


def bin_means(bins: Ints, values: Floats, weights: Floats) -> Floats:
    """For each row and column of ``values``, the mean over the rows in that row's bin."""
    sums = sparse.csr_array((weights, (bins, np.arange(len(bins))))) @ values
    return np.asarray((sums / np.bincount(bins, weights)[:, None])[bins])


class Redundancy:
    """For some features, the share of each one's marginal effect that each other one explains.

    A feature's marginal effect is the target's mean in each of its bins. So a copy, a monotone
    function or a finer coding of a feature explains all of it, whatever their types.
    """

    def __init__(self, loss: Loss, columns: list[int]) -> None:
        pool = loss.pool
        self._place = {column: i for i, column in enumerate(columns)}
        weights = pool.balanced / pool.balanced.sum()
        binned = [bins_of(pool.table.predictors[column]) for column in columns]
        target = pool.target.as_numbers(pool.table)
        target = target - weights @ target
        effects = np.hstack([bin_means(bins, target, weights) for bins in binned])

        def by_feature(squares: Floats) -> Floats:
            return np.asarray(squares.reshape(len(columns), -1).sum(axis=1))

        self._strength = by_feature(weights @ effects**2) + 1e-300
        self._shares = np.zeros((len(columns), len(columns)))
        for i, bins in enumerate(binned):
            sums = sparse.csr_array((weights, (bins, np.arange(len(bins))))) @ effects
            self._shares[:, i] = by_feature((1 / np.bincount(bins, weights)) @ sums**2)
        self._shares /= self._strength[:, None]
        np.fill_diagonal(self._shares, 0)

    def strength(self, column: int) -> float:
        """The variance of its marginal effect."""
        return float(self._strength[self._place[column]])

    def nearest(self, columns: list[int], among: list[int]) -> tuple[list[int], Floats]:
        """For each column, the one of ``among`` that explains most of it, and that share."""
        explained = [self._place[column] for column in columns]
        explaining = [self._place[column] for column in among]
        shares = self._shares[np.ix_(explained, explaining)]
        return [among[i] for i in shares.argmax(axis=1)], shares.max(axis=1)

    def equivalents(self, column: int, among: list[int], least_share: float) -> list[int]:
        """Those that it is interchangeable with: each explains ``least_share`` of the other."""
        at = self._place[column]
        others = [self._place[other] for other in among]
        mutual = np.minimum(self._shares[at, others], self._shares[others, at])
        return [other for other, share in zip(among, mutual) if share >= least_share]

    def weakest_equivalent(self, column: int, among: list[int], least_share: float) -> int:
        """Among this column and those that it is interchangeable with, the one with the smallest
        marginal effect, or on a tie the last. Trees would choose between them by chance."""
        equivalents = [column, *self.equivalents(column, among, least_share)]
        return min(equivalents, key=lambda one: (self.strength(one), -one))
