"""The minimal depth of a variable that is split on by chance, and the ψ scaling."""

import math

import numpy as np
from numpy.typing import ArrayLike

from rfsrc_py.core.arguments import checked_number, parameters_as_in
from rfsrc_py.core.arrays import Floats
from rfsrc_py.core.errors import InputError


def psi(n: int, p: int) -> float:
    """The adjustment factor ψ = ln(n/p) / (√(n/p) + ln p) of Demaria (2025).

    Parameters
    ----------
    n, p : int
        The numbers of rows and of predictors.

    Returns
    -------
    float

    Examples
    --------
    >>> round(psi(48842, 14), 4)
    0.1322
    """
    ratio = checked_number("n", n, 1, math.inf) / checked_number("p", p, 1, math.inf)
    return math.log(ratio) / (math.sqrt(ratio) + math.log(p))


@parameters_as_in(psi)
def p_star(n: int, p: int) -> float:
    """The scaled number of predictors, p·ψ. The ψ rules need it to exceed 1.

    Parameters
    ----------
    n, p
        As in :func:`psi`.

    Returns
    -------
    float

    Examples
    --------
    >>> round(p_star(48842, 14), 2)
    1.85
    """
    return psi(n, p) * p


def sizes_and_ratios(n: int, p: int, ir: float) -> list[str]:
    """The paper's figures for a table, in words. ``ir`` is NaN without classes."""
    imbalance = [] if math.isnan(ir) else [f"IR = {ir:.2f}"]
    scaling = [f"ψ = {psi(n, p):.3f}", f"p* = {p_star(n, p):.2f}"]
    return [f"n = {n:,}", f"p = {p:,}", *imbalance, f"DA = {n / p:,.1f}", *scaling]


def null_law(splits: ArrayLike, q: float) -> Floats:
    """The distribution of a noise variable's minimal depth. Its mean is a threshold.

    Parameters
    ----------
    splits : array-like of length D
        The number of split nodes at each depth, from the root down.
    q : float
        The number of variables: p, or ``p_star(n, p)``. It must exceed 1.

    Returns
    -------
    ndarray of length D + 1
        The probability of each depth. The last entry is that of never splitting.

    Examples
    --------
    >>> null_law([1, 2], q=2)
    array([0.5  , 0.375, 0.125])
    """
    counts = np.asarray(splits, dtype=float)
    if counts.ndim != 1 or not len(counts) or not np.all(counts > 0):
        raise InputError("splits must be a list of positive counts, one for each depth.")
    if checked_number("q", q, -math.inf, math.inf) <= 1:
        raise InputError(f"The null law needs q above 1, not {q}.")
    return np.asarray(laws(np.append(counts, 0)[None], q)[0])


def _log_miss(q: float) -> float:
    """The log chance that a split misses one given variable of q.

    R takes it as 0 for a lone predictor, whose threshold is then the tree's depth.
    """
    return math.log1p(-1 / q) if q > 1 else 0.0


def _closed(mass: Floats, levels: Floats) -> Floats:
    """Put what is left of each row's probability at its first depth with no split."""
    end = np.count_nonzero(levels, axis=1)
    mass[np.arange(len(mass)), end] = np.maximum(1 - mass.sum(axis=1), 0)
    return np.asarray(mass / mass.sum(axis=1, keepdims=True))


def laws(levels: Floats, q: float, cumulative: bool = True) -> Floats:
    """One null law for each row of split counts. Rows end in at least one zero.

    With ``cumulative=False`` the splits above a depth are those of the previous level
    alone, as randomForestSRC had it up to version 3.4.5.
    """
    above = np.zeros(levels.shape)
    above[:, 1:] = (np.cumsum(levels, axis=1) if cumulative else levels)[:, :-1]
    log_miss = _log_miss(q)
    return _closed(np.exp(above * log_miss) * -np.expm1(levels * log_miss), levels)


def second_order_laws(levels: Floats, q: float) -> Floats:
    """As ``laws``, for the depth of a variable's second maximal subtree."""
    earlier = np.zeros(levels.shape)
    # The odds overflow only at depths that the first-order law gives no weight.
    with np.errstate(over="ignore", invalid="ignore"):
        earlier[:, 1:] = np.cumsum(np.expm1(-levels * _log_miss(q)), axis=1)[:, :-1]
        mass = laws(levels, q) * earlier
    return _closed(np.where(np.isfinite(mass) & (levels > 0), mass, 0.0), levels)


def moment(law: Floats, power: int = 1) -> Floats:
    """The mean of depth to a power, for each row of probabilities."""
    return np.asarray((law * np.arange(law.shape[1]) ** power).sum(axis=1))
