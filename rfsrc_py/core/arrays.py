"""Names for the kinds of NumPy array that the package passes around."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Mask = NDArray[np.bool_]
Array = NDArray[Any]  # of labels, or of a type that is chosen at run time


def places(values: Array) -> Ints:
    """Each row's place from 0 when they are sorted, with ties in their order."""
    return np.argsort(np.argsort(values, axis=0, kind="stable"), axis=0)
