"""How far a column's values have moved from those of a reference."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rfsrc_py.core.arrays import Floats, Ints, Mask, blocks_of
from rfsrc_py.measures.chance import FALSE_ALARM, chance_of_shares
from rfsrc_py.measures.sample import Sample

_BINS = 10
_LARGEST = float(np.finfo(float).max)
USUAL_LIMIT = 0.1  # of the population stability index
_FEWEST_ROWS = 10  # in a bin, on average
_NEARLY_EQUAL = 1e-6  # as a share of a value, which single precision stays within


def _edges(
    distinct: Floats, totals: Floats, is_alone: Mask, bins: int, are_codes: bool
) -> list[float]:
    """Some values are alone in their bins, and the rest share so many of equal weight."""
    middles = distinct[:-1] / 2 + distinct[1:] / 2
    edges = []
    if len(rest := np.flatnonzero(~is_alone)):
        blocks = blocks_of(distinct[rest], np.arange(1, bins) / bins, totals[rest])
        edges += middles[rest[np.flatnonzero(np.diff(blocks))]].tolist()
    below = np.append(-np.inf, middles)[is_alone]
    above = np.append(middles, np.inf)[is_alone]
    if not are_codes:  # a new value beside a common one is not that one
        values = distinct[is_alone]
        margins = np.maximum(_NEARLY_EQUAL * np.abs(values), np.finfo(float).tiny)
        below = np.maximum(below, values - margins)
        above = np.minimum(above, values + margins)
    return sorted({*edges, *filter(np.isfinite, [*below.tolist(), *above.tolist()]), _LARGEST})


def _likeness(sample: Sample, bins: Ints) -> list[float] | None:
    """How alike a group's rows are in their bins: the sum of the correlations, over the directions
    in which a histogram can vary, and that of their squares."""
    if sample.groups is None:
        return None
    codes = np.unique(bins[sample.measured], return_inverse=True)[1]
    weights = sample.weights[sample.measured]
    rest = np.sqrt(1 - np.bincount(codes, weights / weights.sum()).clip(max=1))
    correlations = sample.likeness(np.eye(len(rest))[codes]) * np.outer(rest, rest)
    return [max(float(correlations.trace()), 0), float((correlations**2).sum())]


def _index(before: Floats, now: Floats, rows: float) -> float:
    """A bin that is empty on one side is given half a row of the larger sample."""
    shares = np.array([before / before.sum(), now / now.sum()])
    before, now = np.where(shares > 0, shares, 0.5 / rows)
    return float((now - before) @ np.log(now / before))


class Histogram(NamedTuple):
    """The share of the values up to each edge, and then the share of the rest, which includes NaN.
    ``rows`` is the effective size of the sample, which format 3 did not record. Format 4 counted
    groups there, and had no ``likeness``."""

    edges: list[float]
    shares: list[float]
    rows: float = 1000.0
    likeness: list[float] | None = None

    @classmethod
    def of(
        cls,
        values: Floats,
        sample: Sample,
        bins: int = _BINS,
        apart: Sequence[float] = (),
        are_codes: bool = False,
    ) -> "Histogram":
        """A value that would fill one of so many bins has its own, and so have those ``apart``."""
        is_known = ~np.isnan(values)
        distinct, places = np.unique(values[is_known], return_inverse=True)
        edges = [_LARGEST]
        if len(distinct):
            totals = np.bincount(places, sample.weights[is_known]) / sample.weights.sum()
            is_alone = (totals >= 1 / bins) | np.isin(distinct, apart)
            room = sample.design.rows * totals[~is_alone].sum() // _FEWEST_ROWS
            edges = _edges(distinct, totals, is_alone, int(np.clip(room, 1, bins)), are_codes)
        return cls(edges, []).of_rows(values, sample)

    def of_rows(self, values: Floats, sample: Sample) -> "Histogram":
        """These values, in the same bins."""
        bins = np.searchsorted(self.edges, values)
        totals = np.bincount(bins, sample.weights, len(self.edges) + 1)
        shares = (totals / totals.sum()).tolist()
        return Histogram(self.edges, shares, sample.rows_in(bins), _likeness(sample, bins))

    def counts(self, values: Floats) -> Ints:
        return np.bincount(np.searchsorted(self.edges, values), minlength=len(self.edges) + 1)

    def with_gaps(self, share: float) -> "Histogram":
        """Of complete rows, as if this share more had been missing."""
        shares = [(1 - share) * each for each in self.shares]
        return self._replace(shares=[*shares[:-1], shares[-1] + share])

    def psi(self, new: "Histogram") -> float:
        """The population stability index."""
        return _index(np.array(self.shares), np.array(new.shares), max(self.rows, new.rows))

    def _differs_enough(self, new: "Histogram") -> bool:
        """Where most rows have one value, such as 0, the others are also compared by themselves."""
        if self.psi(new) > USUAL_LIMIT:
            return True
        before, now = np.delete([self.shares, new.shares], np.argmax(self.shares), axis=1)
        if not 0 < before.sum() < 0.5 or not now.any():
            return False
        rows = max(self.rows * before.sum(), new.rows * now.sum(), 1)
        return _index(before, now, rows) > USUAL_LIMIT

    def has_moved(self, new: "Histogram", tests: int, excess: float = 0.0) -> bool:
        """Whether the change is large enough to matter, and too large for chance in one of so many
        columns. ``excess`` is that of the two samples' designs."""
        if not self._differs_enough(new):
            return False
        total, squares = self.likeness or new.likeness or (0, 0)
        shares = np.array(self.shares), np.array(new.shares)
        added = excess * total, excess**2 * squares
        return chance_of_shares(*shares, (self.rows, new.rows), added) < FALSE_ALARM / tests
