"""The sampling error of a measure, by the Bayesian bootstrap.

Each resample multiplies the weights of a group of rows by one random number with a mean of 1. So no
class can vanish from it, and the rows need sorting only once.
"""

import math
from collections.abc import Callable, Iterator
from itertools import islice

import numpy as np

from rfsrc_py.core.arrays import Floats, Ints
from rfsrc_py.core.seeds import FIXED_SEED

Z_95 = 1.96  # standard errors to each side, in a 95% interval
_RESAMPLES_AT_ONCE = 20
BATCHES = 5  # 100 resamples know a standard error to within some 7%


def resampled_weights(
    weights: Floats, groups: Ints, count: int, cases: Floats | float = 1.0
) -> Iterator[Floats]:
    """Batches of ``count`` weightings of the rows. ``groups`` are codes from 0. A group that stands
    for several independent ``cases`` varies as their mean would."""
    rng = np.random.default_rng(FIXED_SEED)
    while True:
        multipliers = rng.standard_gamma(cases, (count, groups.max() + 1)) / cases
        yield weights * multipliers[:, groups]


def standard_errors(
    measure: Callable[[Floats], Floats],
    weights: Floats,
    groups: Ints,
    cases: Floats | float = 1.0,
    batches: int = BATCHES,
) -> Floats:
    """``measure`` takes resamples by rows, and returns the resamples along its last axis."""
    weightings = islice(resampled_weights(weights, groups, _RESAMPLES_AT_ONCE, cases), batches)
    return np.asarray(np.concatenate(list(map(measure, weightings)), axis=-1).std(axis=-1, ddof=1))


def multiplier_for_95(cases: float) -> float:
    """``Z_95``, widened for a standard error that rests on so many cases and on few resamples.

    The first factor is Student's t, to the first order. The second undoes the shrinking of the
    Bayesian bootstrap's variance.
    """
    reciprocal_freedom = 1 / (cases - 1) + 1 / (BATCHES * _RESAMPLES_AT_ONCE - 1)
    student = Z_95 * (1 + (Z_95**2 + 1) / 4 * reciprocal_freedom)
    return student * math.sqrt((cases + 1) / (cases - 1))


def effective_size(
    weights: Floats, groups: Ints | None = None, cases: Floats | float = 1.0
) -> float:
    """Kish's: how many independent rows of equal weight are as informative, if the rows of a group
    are no more informative than one."""
    shares = weights / (weights.max() or 1)
    totals = shares if groups is None else np.bincount(groups, shares)
    return float(totals.sum() ** 2 / ((totals**2 / cases).sum() or 1))
