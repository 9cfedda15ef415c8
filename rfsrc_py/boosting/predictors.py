"""A booster's predictors, as R gets them and as a walker reads them."""

from typing import NamedTuple

import numpy as np

from rfsrc_py.boosting.levels import Category
from rfsrc_py.boosting.settings import StageSettings
from rfsrc_py.core.arrays import Floats, Ints
from rfsrc_py.core.seeds import FIXED_SEED
from rfsrc_py.sampling.pool import Pool, assign_folds
from rfsrc_py.scoring.blocks import leaves_of
from rfsrc_py.scoring.trees import TreeArrays
from rfsrc_py.scoring.walker import Coding, Walker
from rfsrc_py.table.encoded import RColumn

_FOLDS = 5  # of the rows inside, for the scores of a category with many levels


class Fold(NamedTuple):
    """A model of these columns learns from the pool's rows ``inside``, and predicts ``outside``."""

    columns: list[int]
    inside: Ints
    outside: Ints


class Predictors:
    """A fold's columns, with its rows inside before those outside.

    ``scores`` has, by column, the number that now stands for each level of a category.
    """

    def __init__(self, pool: Pool, fold: Fold) -> None:
        self.scores: dict[int, Floats] = {}
        self._pool = pool
        self._inside = fold.inside
        rows = np.concatenate([fold.inside, fold.outside])
        self._columns = list(pool.table.only(fold.columns).take(rows).predictors)
        self._codings, cells = pool.coded(fold.columns)
        self._cells = cells[rows]
        self._categories = {
            i: Category(column.values.astype(np.intp), len(column.levels))
            for i, column in enumerate(self._columns)
            if column.levels is not None
        }

    def _replace(self, i: int, grid: Floats, places: Ints) -> None:
        """Column ``i`` becomes a number: for each row, the one at its place in a sorted grid."""
        self._columns[i] = RColumn(self._columns[i].name, grid[places])
        self._codings[i] = Coding(0, grid)
        self._cells[:, i] = places + 1

    def score_levels(
        self,
        gradients: Floats,
        curvatures: Floats,
        settings: StageSettings,
        rng: np.random.Generator,
    ) -> None:
        """From the derivatives of the rows inside. A category of many levels is scored once, out of
        fold, and any other afresh at each stage, with noise."""
        count = len(self._inside)
        derivatives = gradients, curvatures, settings.level_penalty
        for i, (codes, size) in self._categories.items():
            inside = Category(codes[:count], size)
            if size < settings.many_levels:
                noise = settings.level_noise * rng.normal(size=size)
                self.scores[i] = inside.noisy_steps(*derivatives, noise)
                grid, places = np.unique(self.scores[i], return_inverse=True)
                self._replace(i, grid, places[codes])
            elif i not in self.scores:
                self.scores[i], by_row = inside.out_of_fold_steps(*derivatives, self._folds())
                values = np.append(by_row, self.scores[i][codes[count:]])
                self._replace(i, *np.unique(values, return_inverse=True))

    def _folds(self) -> Ints:
        groups = np.unique(self._pool.groups[self._inside], return_inverse=True)[1]
        strata = self._pool.strata[self._inside]
        return assign_folds(np.random.default_rng(FIXED_SEED), strata, groups, _FOLDS)

    def take(self, rows: Ints) -> tuple[RColumn, ...]:
        return tuple(column.take(rows) for column in self._columns)

    def leaves(self, trees: TreeArrays) -> Ints:
        """Trees by rows: the leaf that each ends in."""
        return leaves_of(Walker(trees, self._codings), self._cells)
