"""A booster's predictors, as R gets them and as a walker reads them.

R splits a category by trying a few random sets of its levels, which seldom finds a good one. So
each level gets a score from its rows' residuals, and R splits those scores, which is also quicker.
The danger is that a level with few rows fits their noise, and there are two ways to prevent it.
Among many levels, how common one is often tells something too.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from rfsrc_py.boosting.settings import StageSettings
from rfsrc_py.boosting.splits import Splits
from rfsrc_py.core.arrays import Floats, Ints
from rfsrc_py.core.seeds import FIXED_SEED
from rfsrc_py.sampling.pool import Pool, assign_folds
from rfsrc_py.scoring.leaves import leaves_of
from rfsrc_py.scoring.trees import LEVELS_IN_A_WORD, TreeArrays
from rfsrc_py.scoring.walker import Coding, Walker
from rfsrc_py.table.encoded import OUTSIDE_THE_ORDER, RColumn

# The scores' last bits depend on the processor. They must not decide which levels are tied, since R
# draws its split points from the distinct values.
_DECIMALS = 9
_FOLDS = 5  # of the rows inside, for the scores of a category with many levels
_STAGES_IN_A_ROUND = 3  # in the last of which those are scored by their counts


class LevelCodes(NamedTuple):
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
        by_fold = LevelCodes(self.codes * count + folds, self.size * count)
        gradient, curvature = (
            by_fold.totals(v).reshape(-1, count) for v in (gradients, curvatures)
        )
        whole_gradient = gradient.sum(axis=1, keepdims=True)
        whole_curvature = curvature.sum(axis=1, keepdims=True) + penalty
        steps = (whole_gradient / whole_curvature)[:, 0]
        from_others = (whole_gradient - gradient) / (whole_curvature - curvature)
        return steps.round(_DECIMALS), from_others.round(_DECIMALS).ravel()[by_fold.codes]


class _Scored(NamedTuple):
    """A category as a number. Each row has the value at its place in a sorted grid."""

    by_level: Floats
    grid: Floats
    places: Ints

    @classmethod
    def of(cls, by_level: Floats, inside: Floats, outside: Ints) -> "_Scored":
        """From the values of the rows inside, and the codes of the others."""
        return cls(by_level, *np.unique(np.append(inside, by_level[outside]), return_inverse=True))


def _coarse(by_level: Floats, by_row: Floats, grain: float) -> tuple[Floats, Floats]:
    """Rounded to this many standard deviations. Otherwise trees would tell a level's folds apart,
    and learn their noise."""
    unit = grain * by_row.std() or 1
    return np.round(by_level / unit), np.round(by_row / unit)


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


class Fold(NamedTuple):
    """A model of these columns learns from the pool's rows ``inside``, and predicts ``outside``."""

    columns: list[int]
    inside: Ints
    outside: Ints


class Predictors:
    """A fold's columns, with its rows inside before those outside.

    ``scores`` has, by column, the number that now stands for each level of a category.

    R tries a few random split points, which seldom part special codes from the lowest values. So it
    gets such a column a second time, with all its ordinary values made one. A split of that is also
    a split of the column itself. ``sources`` has the column that each of R's stands for.
    """

    def __init__(self, pool: Pool, fold: Fold) -> None:
        self.scores: dict[int, Floats] = {}
        # Of each category with many levels: by its steps, and by its counts.
        self._fixed: dict[int, tuple[_Scored, _Scored]] = {}
        self._pool = pool
        self._inside = fold.inside
        rows = np.concatenate([fold.inside, fold.outside])
        self._columns = list(pool.table.only(fold.columns).take(rows).predictors)
        self._codings, cells = pool.coded(fold.columns)
        self._cells = cells[rows]
        self._categories = {
            i: LevelCodes(column.values.astype(np.intp), len(column.levels))
            for i, column in enumerate(self._columns)
            if column.levels is not None
        }
        self._with_codes = [
            i for i, each in enumerate(self._codings) if each.grid[0] <= OUTSIDE_THE_ORDER
        ]
        self.sources = np.array([*range(len(fold.columns)), *self._with_codes])

    def _replace(self, i: int, scored: _Scored) -> None:
        self.scores[i] = scored.by_level
        self._columns[i] = RColumn(self._columns[i].name, scored.grid[scored.places])
        self._codings[i] = Coding(0, scored.grid)
        self._cells[:, i] = scored.places + 1

    def score_levels(
        self,
        gradients: Floats,
        curvatures: Floats,
        settings: StageSettings,
        rng: np.random.Generator,
        stage: int,
    ) -> None:
        """From the derivatives of the rows inside. A category of many levels is scored once, out of
        fold, and any other afresh at each stage, with noise."""
        by_counts = settings.counts_levels and stage % _STAGES_IN_A_ROUND == _STAGES_IN_A_ROUND - 1
        count = len(self._inside)
        derivatives = gradients, curvatures, settings.level_penalty
        for i, (codes, size) in self._categories.items():
            inside = LevelCodes(codes[:count], size)
            if size < settings.many_levels:
                noise = settings.level_noise * rng.normal(size=size)
                by_level = inside.noisy_steps(*derivatives, noise)
                grid, places = np.unique(by_level, return_inverse=True)
                self._replace(i, _Scored(by_level, grid, places[codes]))
                continue
            if i not in self._fixed:
                steps = inside.out_of_fold_steps(*derivatives, self._folds())
                counts = inside.totals(np.ones(count))
                self._fixed[i] = (
                    _Scored.of(*_coarse(*steps, settings.level_grain), codes[count:]),
                    _Scored.of(counts, counts[inside.codes], codes[count:]),
                )
            self._replace(i, self._fixed[i][by_counts])

    def _folds(self) -> Ints:
        groups = np.unique(self._pool.groups[self._inside], return_inverse=True)[1]
        strata = self._pool.strata[self._inside]
        return assign_folds(np.random.default_rng(FIXED_SEED), strata, groups, _FOLDS)

    def take(self, rows: Ints) -> tuple[RColumn, ...]:
        """The columns for R."""
        columns = [column.take(rows) for column in self._columns]
        for i in self._with_codes:
            codes = np.minimum(columns[i].values, OUTSIDE_THE_ORDER / 2)
            columns.append(RColumn(f"codes.of.{columns[i].name}", codes))
        return tuple(columns)

    def on_own_columns(self, splits: Splits) -> Splits:
        """R's trees, with each split on the column that it stands for."""
        if not self._with_codes:
            return splits
        from_one = np.append(0, self.sources + 1)
        return {**splits, "variables": from_one[np.array(splits["variables"])]}

    def leaves(self, trees: TreeArrays) -> Ints:
        """Trees by rows: the leaf that each ends in."""
        return leaves_of(Walker(trees, self._codings), self._cells)
