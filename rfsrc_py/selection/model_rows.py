"""What a model learns from. The estimate and ``fit`` both take it from here, so that the printed
score is about the model that is shipped."""

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rfsrc_py.boosting.losses import Loss, loss_for_a_model
from rfsrc_py.boosting.predictors import Fold
from rfsrc_py.boosting.settings import BOOSTING
from rfsrc_py.boosting.tuning import Boosting
from rfsrc_py.core.arrays import Floats, Mask
from rfsrc_py.fitting.reference import Population
from rfsrc_py.fitting.unknown import with_missing_settled
from rfsrc_py.running.runner import Runner
from rfsrc_py.sampling.dataset import Dataset
from rfsrc_py.sampling.pool import Direction
from rfsrc_py.table.columns import Column

FOLDS = 3
_SAMPLE_ROWS = 6000  # that stand for the rest in explanations, and in checks of drift
_FEWEST_ROWS = 10  # to select on


class Split(NamedTuple):
    """The table's rows to choose and train on, and those to score."""

    training: Mask
    scored: Mask


def _direction(sign: int, column: Column, values: Floats) -> Direction:
    known = values[values != column.stand_in]
    return Direction(sign, known.min(initial=np.inf), known.max(initial=-np.inf))


class ModelRows:
    """The rows of ``dataset`` without an oversampler's copies, in these of its columns."""

    dataset: Dataset
    loss: Loss

    def __init__(
        self, dataset: Dataset, columns: Sequence[int], signs: Mapping[Hashable, int]
    ) -> None:
        table = dataset.table
        schema = dataset.schema
        self._missing = [
            schema.predictors[i].missing_in(table.predictors[i].values) for i in columns
        ]
        as_numbers = dataset.target.as_numbers(table)
        settled = [
            with_missing_settled(as_numbers, schema.predictors[i], table.predictors[i].values)
            for i in columns
        ]
        table = replace(table, predictors=tuple(encoded for _, encoded in settled))
        predictors = tuple(described for described, _ in settled)
        schema = replace(
            schema, predictors=predictors, na_action="na.separate", averages_unknown=True
        )
        self.dataset = replace(dataset, schema=schema, table=table)
        self.usable = ~self.dataset.oversampled
        directions = {
            i: _direction(signs[column.name], column, table.predictors[i].values)
            for i, column in enumerate(predictors)
            if column.name in signs
        }
        pool = self.dataset.pool(BOOSTING.pool_rows, self.usable)
        self.loss = loss_for_a_model(replace(pool, directions=directions))

    @cached_property
    def folds(self) -> list[Split]:
        fold_of = self.dataset.folds(FOLDS)
        return [Split(fold_of != k, fold_of == k) for k in np.unique(fold_of)]

    def population(self) -> Population:
        """These rows, as the model's record of its training table needs them."""
        table = self.dataset.table
        described = self.dataset.schema.predictors
        columns = [
            np.where(missing, np.nan, coded.values) if column.stand_in is None else coded.values
            for column, coded, missing in zip(described, table.predictors, self._missing)
        ]
        weights = self.dataset.weights * self.usable
        sample = self.dataset.pool(_SAMPLE_ROWS, self.usable)
        groups = self.dataset.groups
        return Population(table, columns, weights, groups, sample)

    def boosting(self, runner: Runner) -> Boosting:
        return Boosting(self.loss, runner, BOOSTING)

    def pilots(self, among: Mask, columns: Mask | None = None) -> list[Fold]:
        """As many folds of these rows as it takes to tune a model of them."""
        pool = self.loss.pool
        rarest = np.bincount(pool.strata, among[pool.origin]).min()
        count = math.ceil(BOOSTING.pilot_rows_scored * FOLDS / max(rarest, 1))
        splits = [Split(training & among, scored & among) for training, scored in self.folds]
        return [self.for_boosting(split, columns) for split in splits[:count]]

    def can_learn_from(self, among: Mask) -> bool:
        table = self.dataset.table
        values = table.targets[-1].values[among & self.usable]
        return len(values) >= _FEWEST_ROWS and self.dataset.target.can_be_learnt(values)

    def for_boosting(self, split: Split, columns: Mask | None = None) -> Fold:
        """A model of these columns, or of all."""
        pool = self.loss.pool
        positions = range(pool.table.p) if columns is None else np.flatnonzero(columns)
        inside, outside = (np.flatnonzero(rows[pool.origin]) for rows in split)
        return Fold(list(map(int, positions)), inside, outside)
