"""Weighted scores of a prediction.

Weights may have a leading axis, which the score then has too. A bootstrap so sorts the rows
once rather than once for each resample. A score with nothing to compare is NaN.
"""

import numpy as np

from rfsrc_py.core.arrays import Floats, Ints, Mask

SCORE_NAMES = {"roc_auc": "ROC-AUC", "pr_auc": "PR-AUC", "r2": "R²", "c_index": "C-index"}


def ratio(above: Floats, below: Floats) -> Floats:
    return np.asarray(above / np.where(below > 0, below, np.nan))


def curve_areas(positive: Mask, predicted: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """ROC-AUC, and PR-AUC as average precision."""
    order = np.argsort(-predicted)
    ends = np.flatnonzero(np.append(np.diff(predicted[order]), 1))  # of each run of ties
    weights = weights.take(order, axis=-1)  # unlike an index, this keeps each resample contiguous
    positive = positive[order]
    hits = np.cumsum(weights * positive, axis=-1).take(ends, axis=-1)
    alarms = np.cumsum(weights * ~positive, axis=-1).take(ends, axis=-1)
    new_hits = np.diff(hits, prepend=0)
    new_alarms = np.diff(alarms, prepend=0)
    roc = (new_alarms * (hits - new_hits / 2)).sum(axis=-1)
    precision = (new_hits * hits / np.maximum(hits + alarms, np.finfo(float).tiny)).sum(axis=-1)
    return ratio(roc, hits[..., -1] * alarms[..., -1]), ratio(precision, hits[..., -1])


def mean_curve_areas(member: Mask, predicted: Floats, weights: Floats) -> Floats:
    """From rows by classes: the mean areas of the classes that have any, against the rest."""
    areas = [curve_areas(*each, weights) for each in zip(member.T, predicted.T)]
    return ratio(np.nansum(areas, axis=0), np.isfinite(areas).sum(axis=0))


def r_squared(truth: Floats, predicted: Floats, weights: Floats) -> Floats:
    mean = ratio((weights * truth).sum(axis=-1), weights.sum(axis=-1))
    spread = (weights * (truth - mean[..., None]) ** 2).sum(axis=-1)
    return 1 - ratio((weights * (truth - predicted) ** 2).sum(axis=-1), spread)


def _run_starts(keys: Ints) -> Ints:
    """For each row, where its run of equal keys begins."""
    starts = np.flatnonzero(np.diff(keys, prepend=-1))
    return np.repeat(starts, np.diff(starts, append=len(keys)))


def _sums_before(weights: Floats) -> Floats:
    return np.cumsum(np.insert(weights[..., :-1], 0, 0, axis=-1), axis=-1)


def concordance(time: Floats, event: Mask, risk: Floats, weights: Floats) -> Floats:
    """Harrell's C: of the pairs in which one row is known to fail first, the share in which
    it has the higher risk. Equal risks count a half.

    The rows are put in order with the latest first, where a censoring is later than an event at the
    same time. An event then agrees with the rows before it whose risk has a lower rank. Two ranks
    first differ in exactly one bit, so a radix sort of the ranks meets each such pair once.
    """
    turn = 2 * np.unique(time, return_inverse=True)[1] + ~event
    rank = np.unique(risk, return_inverse=True)[1]
    n = len(risk)
    order = np.argsort(-(turn * n + rank))
    turn, rank, event, weights = turn[order], rank[order], event[order], weights[..., order]
    pairs = (weights * event * _sums_before(weights)[..., _run_starts(turn)]).sum(axis=-1)
    agreeing = np.zeros(weights.shape[:-1])
    for bit in reversed(range(int(rank.max()).bit_length())):
        is_high = (rank >> bit) & 1 == 1
        lower = _sums_before(weights * ~is_high)
        lower -= lower[..., _run_starts(rank >> (bit + 1))]
        agreeing += (weights * (event & is_high) * lower).sum(axis=-1)
        order = np.argsort(is_high, kind="stable")
        turn, rank, event, weights = turn[order], rank[order], event[order], weights[..., order]
    before = _sums_before(weights)
    tied = before[..., _run_starts(turn * n + rank)] - before[..., _run_starts(rank)]
    return ratio(agreeing + (weights * event * tied).sum(axis=-1) / 2, pairs)


def standard_deviation(values: Floats, weights: Floats) -> float:
    size = np.abs(values).max() or 1  # is divided out, so that no square overflows
    centred = values / size - np.average(values / size, weights=weights)
    return float(size * np.sqrt(np.average(centred**2, weights=weights)))
