"""What a model remembers of its training rows, so as to notice that new rows are not like them."""

import math
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from rfsrc_py.core.arrays import Floats, Ints, Mask
from rfsrc_py.core.errors import listing, warn
from rfsrc_py.core.storage import Document
from rfsrc_py.measures.metrics import standard_deviation
from rfsrc_py.measures.sample import Design, Sample
from rfsrc_py.measures.stability import Histogram
from rfsrc_py.scoring.fingerprint import Fingerprint
from rfsrc_py.table.features.base import Column
from rfsrc_py.table.schema import Schema
from rfsrc_py.targets.kinds import kind_named

_BINS_FOR_A_CATEGORY = 50  # so that a level with 2% of the rows has one of its own
_EXTREME = 0.05  # as a probability
_FEWEST_ROWS = 100  # in a batch, for a change in its flagged share to be reported
# A share is far from another if its odds are this many times higher or lower, and it is this many
# standard errors away.
_ODDS_RATIO = 2.0
_STANDARD_ERRORS = 4.0
_MOST_NAMED = 3


def as_one_score(predicted: Floats) -> Floats:
    """A number for each row, whose distribution can be followed. Of several classes, its whole part
    is the likeliest one and its fraction grows with that class's probability."""
    if predicted.shape[1] <= 2:
        return predicted[:, -1]
    return np.asarray(predicted.argmax(axis=1) + predicted.max(axis=1) / 2)


def steadied(out_of_bag: Floats) -> Floats:
    """A forest's predictions for its own rows come from about a third of its trees. So more of them
    are unanimous than new rows' will be, and the extremes are not told apart."""
    is_a_quantity = out_of_bag.shape[1] == 1
    return out_of_bag if is_a_quantity else out_of_bag.clip(_EXTREME, 1 - _EXTREME)


def _histogram(column: Column, values: Floats, sample: Sample) -> Histogram:
    apart = [to for to in (column.stand_in, *(to for _, to in column.special)) if to is not None]
    if column.kind != "category":
        return Histogram.of(values, sample, apart=apart)
    # New rows should have about as many unseen levels as training has levels of one row.
    _, places, counts = np.unique(values, return_inverse=True, return_counts=True)
    as_if_new = np.where((counts[places] == 1) & (values != column.stand_in), np.nan, values)
    return Histogram.of(as_if_new, sample, _BINS_FOR_A_CATEGORY, apart, are_codes=True)


def _is_far(share: float, usual: float, rows: int) -> bool:
    odds = share * (1 - usual), usual * (1 - share)  # in the ratio of the two shares' odds
    error = math.sqrt((usual * (1 - usual) + 1 / rows) / rows)
    return max(odds) > _ODDS_RATIO * min(odds) and abs(share - usual) > _STANDARD_ERRORS * error


class Reference(NamedTuple):
    """Format 3 has this only for ``Selection.fit`` on two classes, and without ``gaps``, ``score``
    and ``means``. The fields from ``design`` on came with format 5.

    A model flags another share of the very rows that it learnt from than of new rows like them,
    so a batch counts as normal anywhere between ``flagged`` and ``flagged_in_training``.
    """

    histograms: list[Histogram]  # of each feature's encoded values
    gaps: list[float] | None = None  # each feature's share of missing values
    score: Histogram | None = None
    means: list[float] | None = None  # each class's share, or the mean of a quantity
    flagged: float | None = None
    flagged_in_training: float | None = None
    design: Design | None = None
    spread: float | None = None  # the outcome's standard deviation
    likeness: float | None = None  # of the outcomes of a group's rows
    fingerprint: Fingerprint | None = None

    @classmethod
    def of(
        cls,
        schema: Schema,
        columns: Sequence[Floats],
        outcomes: Floats,
        sample: Sample,
        score: Histogram | None,
    ) -> "Reference":
        """``columns`` are the predictors, encoded as those of new rows will be. ``outcomes`` is
        rows by the target's encoded columns."""
        target = kind_named(schema.family).of(schema.targets[0])
        shares = sample.weights / sample.weights.sum()
        first = outcomes[:, 0]
        histograms = []
        gaps = []
        for column, values in zip(schema.predictors, columns):
            histograms.append(_histogram(column, values, sample).with_gaps(column.omitted))
            gaps.append(float(shares @ column.missing_in(values)) + column.omitted)
        return cls(
            histograms,
            gaps,
            score,
            target.means(first, shares),
            design=sample.design,
            spread=standard_deviation(first, shares),
            likeness=sample.likeness_of(target.truth(outcomes)),
            fingerprint=Fingerprint.of([*columns, first], sample.weights),
        )

    @classmethod
    def of_forest(
        cls, schema: Schema, columns: Sequence[Floats], outcomes: Floats, out_of_bag: Floats
    ) -> "Reference":
        """``out_of_bag`` is NaN in a row that every tree drew."""
        scores = as_one_score(steadied(out_of_bag[~np.isnan(out_of_bag[:, 0])]))
        score = Histogram.of(scores, Sample(np.ones(len(scores)))) if len(scores) else None
        return cls.of(schema, columns, outcomes[:, None], Sample(np.ones(len(outcomes))), score)

    @property
    def drawn(self) -> Design:
        """The design, or for an earlier format what is known of it."""
        return self.design or Design(self.histograms[0].rows, self.histograms[0].rows)

    @classmethod
    def from_json(cls, saved: Document) -> "Reference":
        kinds = {"score": Histogram, "design": Design, "fingerprint": Fingerprint}
        parts: Document = {
            name: kind(*saved[name]) for name, kind in kinds.items() if saved.get(name)
        }
        histograms = [Histogram(*fields) for fields in saved["histograms"]]
        return cls(**saved | parts)._replace(histograms=histograms)


class FlagCounter:
    """Counts a table's flagged rows, and its features' values, over all its pieces."""

    def __init__(self, reference: Reference | None, names: Sequence[Hashable]) -> None:
        self._reference = reference
        self._names = names
        self._rows = 0
        self._flagged = 0
        self._totals: dict[int, Ints] = {}
        self._latest: Sequence[Floats] = ()  # are only counted when that is needed

    def _count_the_latest(self, reference: Reference) -> None:
        for i, (histogram, values) in enumerate(zip(reference.histograms, self._latest)):
            self._totals[i] = self._totals.get(i, 0) + histogram.counts(values)

    def add(self, is_flagged: Mask, columns: Sequence[Floats]) -> None:
        if self._reference:
            self._count_the_latest(self._reference)
        self._latest = columns
        self._rows += len(is_flagged)
        self._flagged += int(is_flagged.sum())

    def check(self) -> None:
        """Warn if the share of the rows that is flagged is far from the usual one."""
        reference = self._reference
        rows = self._rows
        if rows < _FEWEST_ROWS or not reference:
            return
        if reference.flagged is None or reference.flagged_in_training is None:
            return
        flagged = self._flagged / rows
        low, high = sorted([reference.flagged, reference.flagged_in_training])
        if not _is_far(flagged, min(max(flagged, low), high), rows):
            return
        self._count_the_latest(reference)
        moved = {}
        for name, histogram, totals in zip(
            self._names, reference.histograms, self._totals.values()
        ):
            now = Histogram(histogram.edges, (totals / rows).tolist(), rows)
            if histogram.has_moved(now, len(self._names)):
                moved[name] = histogram.psi(now)
        most = sorted(moved, key=moved.__getitem__, reverse=True)[:_MOST_NAMED]
        which = "No one feature has moved far."
        if most:
            which = f"The features that have moved most: {listing(most)}."
        warn(
            f"{flagged:.1%} of these {rows:,} rows are flagged, where about "
            f"{reference.flagged:.1%} were expected. {which} Unless you picked out these rows, the "
            "data have changed, and the model needs fitting again."
        )
