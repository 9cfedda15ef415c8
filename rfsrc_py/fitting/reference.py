"""Describing a model's training rows, for its explanations and for checks of drift."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rfsrc_py.core.arrays import Floats, Ints
from rfsrc_py.measures.intervals import effective_size
from rfsrc_py.measures.stability import Histogram
from rfsrc_py.sampling.pool import Pool
from rfsrc_py.scoring.blocks import leaves_of
from rfsrc_py.scoring.model import Model
from rfsrc_py.scoring.reference import Reference, as_one_score
from rfsrc_py.table.encoded import RTable


class Population(NamedTuple):
    """The rows that a model stands for. An oversampler's copies have no weight."""

    table: RTable
    columns: list[Floats]  # the predictors, encoded as those of new rows are
    weights: Floats
    groups: Ints
    sample: Pool  # a few thousand of the rows

    def columns_in(self, rows: Ints) -> list[Floats]:
        return [values[rows] for values in self.columns]


def with_covers(model: Model, population: Population) -> Model:
    """Boosted trees, with the number of the sample's rows that reach each leaf, by weight."""
    sample = population.sample
    cells, _ = model.cells(population.columns_in(sample.origin))
    weights = sample.weights / sample.weights.mean()
    covers = np.zeros(len(model.trees.leaves))
    for leaves in leaves_of(model.walker, cells):
        np.add.at(covers, leaves, weights)
    return replace(model, trees=model.trees._replace(covers=covers.astype(np.float32)))


def reference_of(model: Model, population: Population, predicted: Floats) -> Reference:
    """``predicted`` are the model's predictions for the population's sample."""
    sample = population.sample
    sample_rows = effective_size(sample.weights, sample.groups)
    return Reference.of(
        model.schema,
        population.columns,
        sample.target.unit * population.table.targets[0].values,
        population.weights,
        effective_size(population.weights, population.groups),
        Histogram.of(as_one_score(predicted), sample.weights, sample_rows),
    )
