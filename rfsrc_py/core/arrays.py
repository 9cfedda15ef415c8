"""Names for the kinds of NumPy array that the package passes around."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Mask = NDArray[np.bool_]
Array = NDArray[Any]  # of labels, or of a type that is chosen at run time


def sort_positions(values: Array) -> Ints:
    """Each row's place from 0 when they are sorted, with ties in their order."""
    return np.argsort(np.argsort(values, axis=0, kind="stable"), axis=0)


def blocks_of(values: Floats, shares: Floats, weights: Floats | None = None) -> Ints:
    """Codes from 0, in order, that cut the rows near these shares of their number, or of their
    weight. Equal values stay together."""
    places = np.unique(values, return_inverse=True)[1]
    totals = np.bincount(places, weights)
    middles = (np.cumsum(totals) - totals / 2) / (totals.sum() or 1)
    blocks = np.searchsorted(shares, middles)
    return np.asarray(np.cumsum(np.diff(blocks, prepend=blocks[0]) > 0)[places])


def with_unused_rows(values: Array, used: Mask) -> Array:
    """The values of the ``used`` rows among all the rows, with NaN in the others."""
    if used.all():
        return values
    full = np.full((len(used), *values.shape[1:]), np.nan)
    full[used] = values
    return full


def ranks(values: Floats) -> Floats:
    """For each row, the share of the rows below it, and half of those that it ties with."""
    _, places, counts = np.unique(values, return_inverse=True, return_counts=True)
    return np.asarray(((np.cumsum(counts) - counts / 2) / len(values))[places])
