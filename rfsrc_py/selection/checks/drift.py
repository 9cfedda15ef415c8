"""Notes on a target, and on features, that change over time."""

from collections.abc import Iterator

import numpy as np
from scipy.special import chdtri

from rfsrc_py.boosting.losses import Loss, loss_for_selecting
from rfsrc_py.core.arrays import Floats, Ints, Mask, blocks_of
from rfsrc_py.core.errors import listing
from rfsrc_py.measures.sample import Sample
from rfsrc_py.measures.stability import Histogram
from rfsrc_py.sampling.dataset import Dataset

_POOL_ROWS = 6000
_TENTHS = np.arange(1, 10) / 10
_FIFTHS = np.arange(1, 5) / 5
_FALSE_ALARM = 1e-4  # the chance of a note on rows that are in no order
# The share of the target's variance, with classes balanced, that the order must explain. It comes
# to a ROC-AUC of about 0.56.
_LEAST_SHARE_EXPLAINED = 0.01


def _predicts(loss: Loss, blocks: Ints) -> bool:
    """Whether the target differs between these blocks of the table's rows, clearly and by enough
    to matter. Rows of one group count for less than independent ones."""
    weights = loss.weights
    blocks = blocks[loss.pool.origin]
    residuals = loss.residuals - np.average(loss.residuals, axis=0, weights=weights)
    totals = np.bincount(blocks, weights)
    sums = np.array([np.bincount(blocks, weights * column) for column in residuals.T])
    between = (sums[:, totals > 0] ** 2 / totals[totals > 0]).sum(axis=1)
    explained = between / (weights @ residuals**2 + 1e-300)
    rows = weights.sum() ** 2 / (weights**2).sum() / loss.design_effect
    threshold = chdtri(max(np.count_nonzero(totals) - 1, 1), _FALSE_ALARM / len(explained))
    return bool(explained.max() > max(threshold / rows, _LEAST_SHARE_EXPLAINED))


def _suggestion(dataset: Dataset, loss: Loss) -> Iterator[str]:
    """A note that suggests ``time``, if a date or the order of the rows predicts the target."""
    dates = [
        described.name
        for described, column in zip(dataset.schema.predictors, dataset.table.predictors)
        if "datetime" in described.kind and _predicts(loss, blocks_of(column.values, _TENTHS))
    ]
    order = blocks_of(np.arange(dataset.n, dtype=float), _TENTHS)
    advice = "as time= (--time): later rows may score lower than these figures say."
    if dates:
        yield (
            f"The target changes with the date in {listing(dates)}. If that is when a row "
            f"happened, give the column {advice}"
        )
    elif not dataset.target.is_sorted(dataset.table.targets[0].values) and _predicts(loss, order):
        yield (
            "The target changes with the order of the rows. If they are in order of time, give "
            f"their times, or their numbers, {advice}"
        )


def _target_drift(dataset: Dataset, blocks: Ints) -> str:
    """A note with the target's rate, or its mean, in each of these blocks of rows."""
    target = dataset.target
    rates = [dataset.rate(blocks == k) for k in np.unique(blocks)]
    shown = [f"{rate:.1%}" if target.has_a_rate else f"{rate * target.unit:.3g}" for rate in rates]
    what = target.words.rate.format(target.levels and target.levels[dataset.reported_class])
    return (
        f"{what} drifts: from the earliest rows to the latest it is {', '.join(shown)}. A model's "
        "predictions, and the share that it flags, will be off for later rows. Fit it again often."
    )


def _has_moved(values: Floats, blocks: Ints, features: int) -> bool:
    whole = Histogram.of(values, Sample(np.ones(len(values))))
    parts = [values[blocks == k] for k in np.unique(blocks)]
    each = (whole.of_rows(part, Sample(np.ones(len(part)))) for part in parts)
    return any(whole.has_moved(part, features * len(parts)) for part in each)


def drift_notes(dataset: Dataset, kept: Mask) -> Iterator[str]:
    """With times, what drifts. Without them, whether they seem to be needed."""
    loss = loss_for_selecting(dataset.pool(_POOL_ROWS))
    if dataset.time is None:
        yield from _suggestion(dataset, loss)
        return
    fifths = blocks_of(dataset.time.values, _FIFTHS)
    if _predicts(loss, blocks_of(dataset.time.values, _TENTHS)):
        yield _target_drift(dataset, fifths)
    moved = [
        dataset.names[i]
        for i in np.flatnonzero(kept)
        if _has_moved(dataset.table.predictors[i].values, fifths, int(kept.sum()))
    ]
    if moved:
        yield (
            f"These kept features drift over time: {listing(moved, 12)}. They stay, since dropping "
            "such features tends to make later rows worse, but they are the ones to watch."
        )
