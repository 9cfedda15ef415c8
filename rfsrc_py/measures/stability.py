"""How far a column's values have moved from those of a reference."""

import math
from typing import NamedTuple

import numpy as np

from rfsrc_py.core.arrays import Floats, blocks_of

_BINS = 10
_LARGEST = float(np.finfo(float).max)
USUAL_LIMIT = 0.1  # of the population stability index
_STANDARD_ERRORS = 3.0


class Histogram(NamedTuple):
    """The share of the values up to each edge, and then the share of the rest, which includes NaN.
    ``rows`` is the effective size of the sample. Format 3 did not record it."""

    edges: list[float]
    shares: list[float]
    rows: float = 1000.0

    @classmethod
    def of(
        cls,
        values: Floats,
        weights: Floats,
        rows: float,
        bins: int = _BINS,
        apart: float | None = None,
    ) -> "Histogram":
        """In about so many bins of equal weight. The value ``apart``, which must be the lowest or
        the highest, has a bin of its own."""
        is_usual = ~np.isnan(values) & (values != apart)
        distinct, places = np.unique(values[is_usual], return_inverse=True)
        edges = [_LARGEST]
        if len(distinct):
            totals = np.bincount(places, weights[is_usual])
            blocks = blocks_of(distinct, np.arange(1, bins) / bins, totals)
            lasts = np.flatnonzero(np.diff(blocks))
            edges += (distinct[lasts] / 2 + distinct[lasts + 1] / 2).tolist()
            if apart is not None:
                edges.append(min(apart, float(distinct[-1])))
        empty = cls(sorted(edges), [], rows)
        totals = empty.totals(values, weights)
        return empty._replace(shares=(totals / totals.sum()).tolist())

    def totals(self, values: Floats, weights: Floats | None = None) -> Floats:
        """Of these values' weights, in each bin."""
        return np.bincount(np.searchsorted(self.edges, values), weights, len(self.edges) + 1) * 1.0

    def psi(self, totals: Floats, rows: float) -> float:
        """The population stability index of a sample with these ``totals``, whose effective size is
        ``rows``. A bin that is empty on one side is given half a row of the larger sample."""
        shares = np.array([self.shares, totals / totals.sum()])
        before, now = np.where(shares > 0, shares, 0.5 / max(rows, self.rows))
        return float((now - before) @ np.log(now / before))

    def has_moved(self, psi: float, rows: float) -> bool:
        """Whether the index passes the usual limit by more than chance would add. Between two
        samples of one population, it is a multiple of a chi-square."""
        freedom = np.count_nonzero(self.shares) - 1
        by_chance = freedom + _STANDARD_ERRORS * math.sqrt(2 * freedom)
        return bool(psi > USUAL_LIMIT + by_chance * (1 / rows + 1 / self.rows))
