"""From class probabilities to classes, as R decides."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rfsrc_py.core.arrays import Floats

# How R's set.seed fills the Mersenne Twister: it scrambles the seed 50 times, makes one word that
# it then overwrites, and takes the next 624.
_SEED_MULTIPLIER = 69069
_DISCARDED = 51
_STATE_WORDS = 624


class Cut(NamedTuple):
    """The class at ``positive``, from a probability of ``threshold`` upwards."""

    positive: int
    threshold: float

    @classmethod
    def at_prevalence(cls, totals: ArrayLike) -> "Cut":
        """RFQ's rule, from the two classes' numbers of rows, or their weights."""
        sizes = np.asarray(totals)
        return cls(int(sizes.argmin()), float(sizes.min() / sizes.sum()))


def r_random_bits(seed: int) -> Iterator[int]:
    """The top 16 bits of each number that R draws after ``set.seed(seed)``.

    R's generator is NumPy's Mersenne Twister, with its state filled from a congruential one.
    """
    words = []
    for _ in range(_DISCARDED + _STATE_WORDS):
        words.append(seed := (_SEED_MULTIPLIER * seed + 1) % 2**32)
    twister = np.random.MT19937()
    state: Any = {"key": np.array(words[_DISCARDED:], np.uint32), "pos": _STATE_WORDS}
    twister.state = {"bit_generator": "MT19937", "state": state}
    while True:
        yield int(twister.random_raw()) >> 16


def class_codes(
    probabilities: Floats, cut: Cut | None, seed: int | Iterator[int]
) -> NDArray[np.intp]:
    """Each row's class, from 0. Without a cut, a tied vote is settled by R's ``sample``, from a
    seed or from the rest of its ``r_random_bits``."""
    if cut:
        is_flagged = probabilities[:, cut.positive] >= cut.threshold
        return np.where(is_flagged, cut.positive, 1 - cut.positive)
    codes = probabilities.argmax(axis=1)
    bits = seed if isinstance(seed, Iterator) else r_random_bits(seed)
    is_best = probabilities == probabilities.max(axis=1, keepdims=True)
    for row in np.flatnonzero(is_best.sum(axis=1) > 1):
        tied = np.flatnonzero(is_best[row])
        span = 1 << (len(tied) - 1).bit_length()
        codes[row] = next(tied[drawn % span] for drawn in bits if drawn % span < len(tied))
    return np.asarray(codes)
