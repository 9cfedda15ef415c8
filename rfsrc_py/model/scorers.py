"""From trees and their out-of-fold predictions to a calibrated ``Scorer`` with a cut."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rfsrc_py.core.arrays import Floats
from rfsrc_py.core.choices import ModelKind
from rfsrc_py.core.seeds import FIXED_SEED
from rfsrc_py.model.calibration import OutOfFold, calibrate
from rfsrc_py.model.cuts import CutRule, Flagging
from rfsrc_py.model.losses import Logistic, Loss
from rfsrc_py.scorer.blocks import leaves_of
from rfsrc_py.scorer.decisions import Cut
from rfsrc_py.scorer.drift import Histogram, Reference
from rfsrc_py.scorer.link import Link, forest_scores
from rfsrc_py.scorer.model import Scorer, scorer_from
from rfsrc_py.scorer.parts import Parts, unordered_levels
from rfsrc_py.scorer.trees import TreeArrays
from rfsrc_py.table.schema import Schema
from rfsrc_py.table.spelling import Spelling
from rfsrc_py.table.training import Training

_REFERENCE_ROWS = 5000  # that stand for the training rows in explanations and in warnings of drift


class Trained(NamedTuple):
    """A model before calibration. Its prediction is ``(scores - centre) / unit``, where the scores
    are what ``Link`` makes of its trees."""

    kind: ModelKind
    trees: TreeArrays
    found: OutOfFold
    centre: Floats
    unit: float

    @classmethod
    def boosted(cls, trees: TreeArrays, found: OutOfFold, schema: Schema) -> "Trained":
        return cls("boosted", _split_as_in_r(trees, schema), found, np.zeros(1), 1.0)

    @classmethod
    def forest(cls, trees: TreeArrays, out_of_bag: Floats, loss: Loss) -> "Trained":
        scores = forest_scores(loss.pool.table.family, out_of_bag[loss.pool.origin])
        is_scored, strata = ~np.isnan(scores[:, 0]), loss.pool.strata
        weights = loss.weights * is_scored
        centre = weights @ np.nan_to_num(scores) / (weights.sum() or 1)
        # Where a very few trees all saw every row of a class, those rows count as average ones.
        rows = np.flatnonzero(is_scored | ~np.isin(strata, strata[is_scored]))
        found = OutOfFold(rows, np.nan_to_num(scores[rows] - centre) / loss.unit)
        return cls("forest", trees, found, centre, loss.unit)


def _split_as_in_r(trees: TreeArrays, schema: Schema) -> TreeArrays:
    """A pool has ordered and two-level categories as numbers from 0. A scorer, like R, numbers the
    first from 1, and splits the second by a word with a bit for each level."""
    columns = trees.variables[trees.variables > 0] - 1
    is_ordered = np.array([column.ordered for column in schema.predictors])[columns]
    has_levels = np.array([unordered_levels(column) > 0 for column in schema.predictors])[columns]
    on_number = trees.word_counts == 0
    becomes_word = on_number & has_levels
    counts = trees.word_counts + becomes_word
    words = np.ones(counts.sum(), np.uint32)  # which sends the first level left
    words[np.repeat(~becomes_word, counts)] = trees.words
    points = (trees.points + is_ordered[on_number])[~has_levels[on_number]]
    return trees._replace(word_counts=counts, words=words, points=points)


def _reference(parts: Parts, cut: Cut, columns: list[Floats], flagged: float) -> Reference:
    in_training = np.mean(parts.predicted(columns, None)[:, cut.minority] >= cut.threshold)
    return Reference(flagged, float(in_training), list(map(Histogram.of, columns)))


def as_scorer(
    trained: Trained,
    loss: Loss,
    training: Training,
    target_unit: float,
    cut_rule: CutRule,
    seed: int,
    spelling: Spelling,
) -> Scorer:
    """``target_unit`` is what a quantity was divided by before R saw it."""
    line = calibrate(loss, trained.found)
    found = trained.found._replace(predicted=line(trained.found.predicted))
    slope = loss.unit * line.slope / trained.unit
    intercepts = loss.origin + loss.unit * line.intercepts - slope * trained.centre
    baseline = loss.baseline(found.predicted, found.rows)
    link = Link(
        trained.kind, target_unit * slope, list(map(float, target_unit * intercepts)), baseline
    )
    parts = Parts(trained.trees, training.schema, None, seed, link, spelling=spelling)
    rows = np.random.default_rng(FIXED_SEED).permutation(training.table.n)[:_REFERENCE_ROWS]
    columns = [column.values[rows] for column in training.table.predictors]
    if trained.kind == "boosted":
        leaves = leaves_of(parts.walker, parts.cells(columns)).ravel()
        covers = np.bincount(leaves, minlength=len(trained.trees.values))
        parts = replace(parts, covers=covers.astype(np.float32))
    if isinstance(loss, Logistic):
        chosen = cut_rule.cut(Flagging.of(loss, found))
        cut = Cut(int(loss.scored[0]), float(chosen["threshold"]))
        reference = _reference(parts, cut, columns, float(chosen["flagged"]))
        parts = replace(parts, cut=cut, reference=reference)
    return scorer_from(parts)
