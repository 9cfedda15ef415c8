"""From trees and their out-of-fold predictions to a calibrated model with a cut."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rfsrc_py.boosting.calibration import OutOfFold, calibrate
from rfsrc_py.boosting.losses import Loss, Tweedie
from rfsrc_py.core.arrays import Floats
from rfsrc_py.core.choices import ModelKind
from rfsrc_py.core.errors import warn
from rfsrc_py.core.seeds import FIXED_SEED
from rfsrc_py.fitting import unknown
from rfsrc_py.fitting.cuts import CutRule, Flagging
from rfsrc_py.measures.sample import Sample
from rfsrc_py.measures.stability import Histogram
from rfsrc_py.sampling.dataset import Dataset
from rfsrc_py.scoring.decisions import Cut
from rfsrc_py.scoring.leaves import leaves_of
from rfsrc_py.scoring.link import Link, forest_scores
from rfsrc_py.scoring.model import Model, unordered_levels
from rfsrc_py.scoring.reference import Reference, as_one_score, steadied
from rfsrc_py.scoring.trees import TreeArrays
from rfsrc_py.table.encoded import RTable
from rfsrc_py.table.schema import Schema

_ROWS_FOR_OFFSETS = 1000  # on which the model is made to score unknown values as average
_SAMPLE_ROWS = 6000  # that stand for the rest in explanations, and in checks of drift
_ROWS_FOR_A_SHARE = 5000  # among which the flagged training rows are counted


class Trained(NamedTuple):
    """A model before calibration. Its prediction is ``(scores - centre) / unit``, where the scores
    are what ``Link`` makes of its trees."""

    kind: ModelKind
    trees: TreeArrays
    found: OutOfFold
    centre: Floats
    unit: float
    out_of_bag: Floats | None = None  # of a forest: each row's mean over the trees without it

    @classmethod
    def boosted(cls, trees: TreeArrays, found: OutOfFold, schema: Schema) -> "Trained":
        return cls("boosted", _split_as_in_r(trees, schema), found, np.zeros(1), 1.0)

    @classmethod
    def forest(cls, trees: TreeArrays, out_of_bag: Floats, loss: Loss) -> "Trained":
        """A forest, with its out-of-bag predictions on the scale that calibration takes."""
        if isinstance(loss, Tweedie):
            mean = np.exp(loss.origin)
            trees = trees._replace(values=trees.values / mean)
            out_of_bag = out_of_bag / mean
        scores = forest_scores(loss.function, out_of_bag[loss.pool.origin])
        is_scored = ~np.isnan(scores[:, 0])
        strata = loss.pool.strata
        weights = loss.weights * is_scored
        centre = weights @ np.nan_to_num(scores) / (weights.sum() or 1)
        # Where a very few trees all saw every row of a class, those rows count as average ones.
        rows = np.flatnonzero(is_scored | ~np.isin(strata, strata[is_scored]))
        found = OutOfFold(rows, np.nan_to_num(scores[rows] - centre) / loss.unit)
        return cls("forest", trees, found, centre, loss.unit, out_of_bag)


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


def _link(trained: Trained, loss: Loss) -> tuple[Link, OutOfFold]:
    """The link that calibrates the trees, and their out-of-fold predictions once it has."""
    target_unit = loss.pool.target.unit
    line = calibrate(loss, trained.found)
    found = trained.found._replace(predicted=line(trained.found.predicted))
    slope = loss.unit * line.slope / trained.unit
    intercepts = loss.origin + loss.unit * line.intercepts - slope * trained.centre
    if loss.function == "identity":
        slope = target_unit * slope
        intercepts = target_unit * intercepts
    else:
        intercepts = intercepts + np.log(target_unit)
    baseline = loss.baseline(found.predicted, found.rows)
    return Link(trained.kind, loss.function, slope, intercepts.tolist(), baseline), found


def _values(table: RTable) -> list[Floats]:
    return [column.values for column in table.predictors]


def _excess(model: Model, table: RTable, loss: Loss, found: OutOfFold) -> float:
    """Under a log link, the logarithm of the mean prediction over the target's mean.

    Calibration does not make that 0. Tweedie's likelihood weighs the small predictions most, and
    the folds' models are weaker than the final one.
    """
    pool = loss.pool
    if model.link and model.link.kind == "forest":  # It knows its own rows too well to be asked.
        multiples = np.exp(found.predicted[:, 0])
        weights = pool.weights[found.rows]
    else:
        predicted = model.predicted(_values(table.take(pool.origin)), None)[:, 0]
        multiples = predicted / (pool.target.unit * np.exp(loss.origin))
        weights = pool.weights
    return float(np.log(np.average(multiples, weights=weights)))


def _with_cut(model: Model, table: RTable, loss: Loss, found: OutOfFold, rule: CutRule) -> Model:
    """The model with its threshold, and with the shares of rows that this flags."""
    [positive] = loss.pool.target.outputs
    final = model.predicted(_values(table.take(loss.pool.origin[found.rows])), None)[:, positive]
    flagging = Flagging.of(loss, found).tied_as(final)
    chosen = rule.cut(flagging)
    if shortfall := rule.shortfall(flagging):
        warn(shortfall)
    cut = Cut(positive, float(chosen["threshold"]))
    some = table.take(np.random.default_rng(FIXED_SEED).permutation(table.n)[:_ROWS_FOR_A_SHARE])
    in_training = np.mean(model.predicted(_values(some), None)[:, positive] >= cut.threshold)
    reference = model.reference and model.reference._replace(
        flagged=float(chosen["flagged"]), flagged_in_training=float(in_training)
    )
    return replace(model, cut=cut, reference=reference)


def _with_reference(
    model: Model, trained: Trained, dataset: Dataset, columns: list[Floats]
) -> Model:
    """With what explanations and checks of drift need to know of the training rows, whose
    predictors are ``columns``. An oversampler's copies have no weight in that."""
    sample = dataset.pool(_SAMPLE_ROWS, ~dataset.oversampled)
    sampled = [values[sample.origin] for values in columns]
    predicted = model.predicted(sampled, None)
    if trained.out_of_bag is None:  # boosted trees do not know how many rows reach a leaf
        covers = np.zeros(len(model.trees.leaves))
        for leaves in leaves_of(model.walker, model.cells(sampled)[0]):
            np.add.at(covers, leaves, sample.weights / sample.weights.mean())
        model = replace(model, trees=model.trees._replace(covers=covers.astype(np.float32)))
    elif link := model.link:  # a forest's predictions are out of bag, where they can be
        out_of_bag = link.predictions(link.margins(trained.out_of_bag[sample.origin], 1))
        predicted = steadied(np.where(np.isnan(out_of_bag), predicted, out_of_bag))
    groups = sample.groups if dataset.has_groups else None
    score = Histogram.of(as_one_score(predicted), Sample(sample.weights, groups))
    outcomes = dataset.target.unit * np.column_stack([c.values for c in dataset.table.targets])
    whole = Sample(
        dataset.weights * ~dataset.oversampled, dataset.given_groups, dataset.group_names
    )
    return replace(model, reference=Reference.of(model.schema, columns, outcomes, whole, score))


def calibrated_model(
    trained: Trained,
    loss: Loss,
    dataset: Dataset,
    columns: list[Floats],
    cut_rule: CutRule,
    seed: int,
) -> Model:
    """``columns`` are the table's predictors, encoded as those of new rows will be."""
    table = dataset.table
    target = dataset.target
    link, found = _link(trained, loss)
    model = Model(trained.trees, dataset.schema, None, seed, link)
    some = dataset.pool(_ROWS_FOR_OFFSETS, ~dataset.oversampled, seed)
    offsets = unknown.offsets(model, link.function, table.take(some.origin), some.weights)
    link = link._replace(
        offsets=offsets, bounds=target.bounds(target.unit * table.targets[0].values)
    )
    if isinstance(loss, Tweedie):
        link = link._replace(intercepts=[link.intercepts[0] - _excess(model, table, loss, found)])
    model = _with_reference(replace(model, link=link), trained, dataset, columns)
    return model if target.positive is None else _with_cut(model, table, loss, found, cut_rule)
