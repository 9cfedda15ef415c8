"""Whether a difference is more than chance would make, however few the rows in a bin."""

import math
from statistics import NormalDist

import numpy as np

from rfsrc_py.core.arrays import Floats
from rfsrc_py.core.seeds import FIXED_SEED

FALSE_ALARM = 0.02  # the chance of each kind of alarm on rows that have not changed
_SIMULATIONS = 1000


def critical_z(tests: int) -> float:
    """For one of so many two-sided tests, which share one chance of a false alarm."""
    return NormalDist().inv_cdf(1 - FALSE_ALARM / tests / 2)


def _divergence(shares: Floats, expected: Floats) -> Floats:
    """Kullback and Leibler's, along the last axis."""
    ratios = np.where(shares > 0, shares, 1) / np.where(shares > 0, expected, 1)
    return np.asarray((shares * np.log(ratios)).sum(axis=-1))


def _g_statistic(first: Floats, second: Floats, sizes: tuple[int, int]) -> Floats:
    pooled = (sizes[0] * first + sizes[1] * second) / sum(sizes)
    return 2 * (sizes[0] * _divergence(first, pooled) + sizes[1] * _divergence(second, pooled))


def _gamma_tail(value: float, mean: float, variance: float) -> float:
    """By Wilson and Hilferty's cube root."""
    spread = variance / (9 * mean**2)
    return NormalDist().cdf((1 - spread - (value / mean) ** (1 / 3)) / math.sqrt(spread))


def chance_of_shares(
    first: Floats, second: Floats, rows: tuple[float, float], added: tuple[float, float]
) -> float:
    """The chance that two samples of one population, with these effective numbers of rows, differ
    as much in their bins' shares.

    The statistic is G, whose law is simulated, since in sparse bins it is no chi-square. Beyond the
    simulations, the tail is that of a gamma with their mean and variance. Groups have ``added`` to
    the variance in some directions: those are the sum of the multiples, and of their squares.
    """
    sizes = max(round(rows[0]), 1), max(round(rows[1]), 1)
    found = float(_g_statistic(first, second, sizes))
    pooled = (sizes[0] * first + sizes[1] * second) / sum(sizes)
    rng = np.random.default_rng(FIXED_SEED)
    shares = pooled[pooled > 0] / pooled.sum()
    one, other = (rng.multinomial(size, shares, _SIMULATIONS) / size for size in sizes)
    simulated = _g_statistic(one, other, sizes)
    if found <= 0 or not simulated.any():
        return 1.0
    mean = float(simulated.mean()) + added[0]
    variance = float(simulated.var()) + 4 * added[0] + 2 * added[1] + 1e-12
    return max(_gamma_tail(found, mean, variance), float(np.mean(simulated >= found - 1e-9)))


def z_of_a_rate(seen: float, expected: float, rows: float, is_bounded: bool) -> float:
    """By how many standard errors a mean count differs from the expected one. That is the root of
    the binomial deviance, or if a row's count is not bounded by 1 of Poisson's. Half a case is
    allowed for the steps between counts."""
    seen += math.copysign(min(0.5 / rows, abs(seen - expected)), expected - seen)
    if is_bounded:
        pairs = np.array([[seen, 1 - seen], [expected, 1 - expected]])
        divergence = _divergence(pairs[0], pairs[1].clip(1e-300))
    else:
        divergence = _divergence(np.array([seen]), np.array([expected])) - seen + expected
    return math.sqrt(max(2 * rows * float(divergence), 0))
