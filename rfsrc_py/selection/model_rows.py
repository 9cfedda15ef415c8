"""What a model learns from. The estimate and ``fit`` both take it from here, so that the printed
score is about the model that is shipped."""

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rfsrc_py.boosting.losses import Loss, loss_for_a_model
from rfsrc_py.boosting.pool import Direction
from rfsrc_py.boosting.predictors import Fold
from rfsrc_py.boosting.settings import BOOSTING
from rfsrc_py.boosting.tuning import Boosting
from rfsrc_py.core.arrays import Floats, Mask
from rfsrc_py.fitting.reference import Population
from rfsrc_py.fitting.unknown import with_missing_settled
from rfsrc_py.running.runner import Runner
from rfsrc_py.selection.arguments.inputs import Inputs
from rfsrc_py.selection.sampling.sampler import Sampler
from rfsrc_py.table.columns import Column
from rfsrc_py.table.training import Training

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
    """The rows of ``inputs`` without an oversampler's copies, in these of its columns."""

    training: Training
    sampler: Sampler
    loss: Loss

    def __init__(
        self, inputs: Inputs, columns: Sequence[int], signs: Mapping[Hashable, int]
    ) -> None:
        table = inputs.training.table
        schema = inputs.training.schema
        self._missing = [
            schema.predictors[i].missing_in(table.predictors[i].values) for i in columns
        ]
        as_numbers = inputs.target.as_numbers(table)
        settled = [
            with_missing_settled(as_numbers, schema.predictors[i], table.predictors[i].values)
            for i in columns
        ]
        table = replace(table, predictors=tuple(encoded for _, encoded in settled))
        predictors = tuple(described for described, _ in settled)
        schema = replace(
            schema, predictors=predictors, na_action="na.separate", averages_unknown=True
        )
        self.training = replace(inputs.training, schema=schema, table=table)
        self.sampler = inputs.sampler.of_columns(table)
        self.usable = ~self.sampler.oversampled
        directions = {
            i: _direction(signs[column.name], column, table.predictors[i].values)
            for i, column in enumerate(predictors)
            if column.name in signs
        }
        pool = self.sampler.pool(BOOSTING.pool_rows, self.usable)
        self.loss = loss_for_a_model(replace(pool, directions=directions))

    @cached_property
    def folds(self) -> list[Split]:
        fold_of = self.sampler.folds(FOLDS)
        return [Split(fold_of != k, fold_of == k) for k in np.unique(fold_of)]

    def population(self) -> Population:
        """These rows, as the model's record of its training table needs them."""
        table = self.training.table
        described = self.training.schema.predictors
        columns = [
            np.where(missing, np.nan, coded.values) if column.stand_in is None else coded.values
            for column, coded, missing in zip(described, table.predictors, self._missing)
        ]
        weights = self.sampler.weights * self.usable
        sample = self.sampler.pool(_SAMPLE_ROWS, self.usable)
        groups = self.sampler.groups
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
        table = self.training.table
        values = table.targets[-1].values[among & self.usable]
        return len(values) >= _FEWEST_ROWS and self.sampler.target.can_be_learnt(values)

    def for_boosting(self, split: Split, columns: Mask | None = None) -> Fold:
        """A model of these columns, or of all."""
        pool = self.loss.pool
        positions = range(pool.table.p) if columns is None else np.flatnonzero(columns)
        inside, outside = (np.flatnonzero(rows[pool.origin]) for rows in split)
        return Fold(list(map(int, positions)), inside, outside)
