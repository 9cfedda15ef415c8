"""Noticing that new rows are not like the rows that a model learnt from."""

import math
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from rfsrc_py.core.arrays import Floats, Mask
from rfsrc_py.core.errors import listing, warn
from rfsrc_py.core.storage import Document

_BINS = 10
MOVED = 0.15  # the share of rows that must have changed bins, for a feature to have moved
_FEWEST_ROWS = 100  # in a batch, for a change in its flagged share to be reported
# A share is far from another if its odds are this many times higher or lower, and it is this many
# standard errors away.
_ODDS_RATIO, _STANDARD_ERRORS = 2.0, 4.0
_MOST_NAMED = 3


class Histogram(NamedTuple):
    """The share of a column's encoded values up to each edge, and beyond the last."""

    edges: list[float]
    shares: list[float]

    @classmethod
    def of(cls, values: Floats) -> "Histogram":
        edges = np.unique(np.quantile(values, np.linspace(0, 1, _BINS + 1), method="lower"))
        counts = np.bincount(np.searchsorted(edges, values), minlength=len(edges) + 1)
        return cls(edges.tolist(), [int(count) / len(values) for count in counts])

    def distance(self, values: Floats) -> float:
        """The share of these values that would have to change bins to match, less about what
        sampling alone gives."""
        counts = np.bincount(np.searchsorted(self.edges, values), minlength=len(self.shares))
        by_chance = np.sqrt(np.array(self.shares) / len(values)).sum()
        return float(np.abs(counts / len(values) - self.shares).sum() - by_chance) / 2


def _is_far(share: float, usual: float, rows: int) -> bool:
    odds = share * (1 - usual), usual * (1 - share)  # in the ratio of the two shares' odds
    error = math.sqrt((usual * (1 - usual) + 1 / rows) / rows)
    return max(odds) > _ODDS_RATIO * min(odds) and abs(share - usual) > _STANDARD_ERRORS * error


class Reference(NamedTuple):
    """What the training rows were like.

    A model flags another share of the very rows that it learnt from than of new rows like them,
    so a batch counts as normal anywhere between ``flagged`` and ``flagged_in_training``.
    """

    flagged: float
    flagged_in_training: float
    histograms: list[Histogram]

    def check(self, is_flagged: Mask, names: Sequence[Hashable], columns: Sequence[Floats]) -> None:
        """Warn if the share of the rows that is flagged is far from the usual one."""
        if (rows := len(is_flagged)) < _FEWEST_ROWS:
            return
        flagged = float(is_flagged.mean())
        (low, high) = sorted([self.flagged, self.flagged_in_training])
        if not _is_far(flagged, min(max(flagged, low), high), rows):
            return
        distances = np.array(list(map(Histogram.distance, self.histograms, columns)))
        moved = [names[i] for i in np.argsort(-distances)[:_MOST_NAMED] if distances[i] >= MOVED]
        which = f"The features that have moved most: {listing(moved)}."
        warn(
            f"{flagged:.1%} of these {rows:,} rows are flagged, where about {self.flagged:.1%} "
            f"were expected. {which if moved else 'No one feature has moved far.'} Unless you "
            "picked out these rows, the data have changed, and the model needs fitting again."
        )

    @classmethod
    def from_json(cls, saved: Document) -> "Reference":
        histograms = [Histogram(*pair) for pair in saved["histograms"]]
        return cls(float(saved["flagged"]), float(saved["flagged_in_training"]), histograms)
