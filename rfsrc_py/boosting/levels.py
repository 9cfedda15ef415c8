"""Giving R a category as a number, and reading its splits back as sets of levels.

R splits a category by trying a few random sets of its levels, which seldom finds a good one. So
each level gets a score from its rows' residuals, and R splits those scores, which is also quicker.
The danger is that a level with few rows fits their noise, and there are two ways to prevent it.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from rfsrc_py.boosting.splits import Splits
from rfsrc_py.core.arrays import Floats, Ints
from rfsrc_py.scoring.trees import LEVELS_IN_A_WORD

# The scores' last bits depend on the processor. They must not decide which levels are tied, since R
# draws its split points from the distinct values.
_DECIMALS = 9


class Category(NamedTuple):
    """An unordered predictor: the training rows' codes, and its number of levels."""

    codes: Ints
    size: int

    def totals(self, values: Floats) -> Floats:
        return np.bincount(self.codes, values, self.size)

    def noisy_steps(
        self, gradients: Floats, curvatures: Floats, penalty: float, noise: Floats
    ) -> Floats:
        """Each level's Newton step, plus ``noise`` times its standard error. With fresh noise at
        each stage, a level of few rows lands now on one side of a split and now on the other."""
        evidence = self.totals(curvatures) + penalty
        return np.round(self.totals(gradients) / evidence + noise / np.sqrt(evidence), _DECIMALS)

    def out_of_fold_steps(
        self, gradients: Floats, curvatures: Floats, penalty: float, folds: Ints
    ) -> tuple[Floats, Floats]:
        """Each level's Newton step, and each row's level's step in the folds other than its own.
        Trees that learn from the second find out how far the first can be trusted."""
        count = int(folds.max()) + 1
        by_fold = Category(self.codes * count + folds, self.size * count)
        gradient, curvature = (
            by_fold.totals(v).reshape(-1, count) for v in (gradients, curvatures)
        )
        whole_gradient = gradient.sum(axis=1, keepdims=True)
        whole_curvature = curvature.sum(axis=1, keepdims=True) + penalty
        steps = (whole_gradient / whole_curvature)[:, 0]
        from_others = (whole_gradient - gradient) / (whole_curvature - curvature)
        return steps.round(_DECIMALS), from_others.round(_DECIMALS).ravel()[by_fold.codes]


def with_sets_of_levels(splits: Splits, scores: Mapping[int, Floats]) -> Splits:
    """The same trees, as if R had split these columns by their levels and not by these scores. If
    there are any, it must have split no column by levels itself."""
    if not scores:
        return splits
    columns = np.asarray(splits["variables"]) - 1
    points = np.asarray(splits["points"])
    word_counts = np.zeros(len(columns), dtype=np.intp)
    for column, by_level in scores.items():
        word_counts[columns == column] = -(-len(by_level) // LEVELS_IN_A_WORD)
    words = np.zeros(word_counts.sum(), dtype=np.uint32)
    column_of_word = np.repeat(columns, word_counts)
    for column, by_level in scores.items():
        padded = np.append(by_level, np.full(-len(by_level) % LEVELS_IN_A_WORD, np.inf))
        goes_left = padded <= points[columns == column, None]
        words[column_of_word == column] = np.packbits(goes_left, bitorder="little").view("<u4")
    return splits | {"word_counts": word_counts, "words": words}
