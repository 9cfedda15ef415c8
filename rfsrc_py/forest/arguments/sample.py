"""The rows that each tree of a forest draws."""

from typing import NamedTuple

import numpy as np

from rfsrc_py.core.arrays import Floats
from rfsrc_py.core.choices import DEFAULT_SAMPLE_SHARE
from rfsrc_py.forest.arguments.catalogue import Options
from rfsrc_py.table.encoded import RTable

# rfsrc.fast samples n to this power of n rows, and at least this many.
_FAST_POWER = 0.75
_LEAST_FAST = 150


class Sample(NamedTuple):
    """``size`` draws, which take the rows in proportion to their ``chances``, or all alike."""

    size: float
    chances: Floats | None = None
    replacing: bool = False


def fast_size(n: int, power: float = _FAST_POWER) -> float:
    return float(min(DEFAULT_SAMPLE_SHARE * n, max(_LEAST_FAST, n**power)))


def sample_of(table: RTable, options: Options) -> Sample:
    """The average tree's, under these arguments."""
    n = table.n
    if "samp" in options:
        counts = options["samp"].mean(axis=1)
        return Sample(float(counts.sum()), counts, replacing=True)
    if options.get("method") == "brf":
        return Sample(*table.balanced_sample(), replacing=True)
    if "ratio" in options:
        sizes = np.bincount(table.classes)
        ratio = max(options["ratio"], (2 + sizes.min()) / n)  # R takes no smaller one
        chances = np.where(table.classes == sizes.argmin(), 1, ratio)
        return Sample(float(chances.sum()), chances, replacing=True)
    if options.get("bootstrap") == "none":
        return Sample(n)
    replacing = options.get("samptype") == "swr"
    usual = n if replacing else DEFAULT_SAMPLE_SHARE * n
    size = options.get("sampsize", fast_size(n) if options.get("fast") else usual)
    return Sample(size, options.get("case_wt"), replacing)


def takes_a_size(options: Options) -> bool:
    """Whether ``sampsize`` can be given beside these."""
    is_decided = "samp" in options or "ratio" in options or options.get("method") == "brf"
    return not is_decided and options.get("bootstrap") != "none"
