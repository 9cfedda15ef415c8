"""How far each feature, and the score, have moved from the training rows'."""

from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd

from rfsrc_py.core.labels import label_index
from rfsrc_py.core.seeds import FIXED_SEED
from rfsrc_py.evaluation.rows import Features, Rows
from rfsrc_py.measures.stability import Histogram
from rfsrc_py.scoring.leaves import leaves_of
from rfsrc_py.scoring.model import Model
from rfsrc_py.scoring.reference import Reference, as_one_score, steadied
from rfsrc_py.table.features.spellings import UNSEEN

_OUT_OF_BAG = 0.368  # the share of R's usual trees that do not draw a row
_ROWS_RESCORED = 5000


def _name_for_the_score(names: Sequence[Hashable]) -> str:
    name = "score"
    while name in names:
        name = f"model {name}"
    return name


def _of_features(model: Model, reference: Reference, features: Features) -> list[Histogram]:
    """If training left out its incomplete rows, values are compared among complete rows alone, and
    the shares of gaps among all."""
    sample = features.sample
    pairs = list(zip(reference.histograms, features.settled))
    gaps = np.isnan(features.encoded) if any(c.omitted for c in model.schema.predictors) else None
    if gaps is None or gaps.any(axis=0).all():
        return [histogram.of_rows(values, sample) for histogram, values in pairs]
    complete = ~gaps.any(axis=0)
    among = sample.take(complete)
    shares = np.average(gaps, axis=1, weights=sample.weights)
    return [
        histogram.of_rows(values[complete], among).with_gaps(share)
        for (histogram, values), share in zip(pairs, shares)
    ]


def _as_if_out_of_bag(model: Model, rows: Rows, histogram: Histogram) -> Histogram:
    """A forest's scores of some of the rows, each by a random part of its trees. Training's came
    from such a part, and so were more scattered than those of a whole forest are."""
    rng = np.random.default_rng(FIXED_SEED)
    is_taken = rng.permutation(len(rows.predicted)) < _ROWS_RESCORED
    some = rows.features.take(is_taken)
    leaves = leaves_of(model.walker, model.cells(some.settled)[0])
    is_asked = rng.random(leaves.shape) < _OUT_OF_BAG
    is_asked[:, ~is_asked.any(axis=0)] = True
    sums = sum(model.trees.values[each] * asked[:, None] for each, asked in zip(leaves, is_asked))
    predicted = sums / is_asked.sum(axis=0)[:, None]
    if link := model.link:
        predicted = link.predictions(link.margins(predicted, 1))
    return histogram.of_rows(as_one_score(steadied(predicted)), some.sample)


def _changes(model: Model, features: Features, rows: Rows | None) -> list[tuple[float, bool]]:
    """The index of each feature and then of the score, and whether it has moved."""
    tests = len(features.settled) + 1
    if (reference := model.reference) is None:
        return [(np.nan, False)] * tests
    excess = reference.drawn.excess(features.sample.design)
    pairs = zip(reference.histograms, _of_features(model, reference, features))
    found = [(before.psi(now), before.has_moved(now, tests, excess)) for before, now in pairs]
    if rows is None or (before := reference.score) is None:
        return [*found, (np.nan, False)]
    is_forest = model.link is None or model.link.kind == "forest"
    if any(column.omitted for column in model.schema.predictors):
        is_complete = ~np.isnan(rows.features.encoded).any(axis=0)
        rows = rows.take(is_complete) if is_complete.any() else rows
    predicted = steadied(rows.predicted) if is_forest else rows.predicted
    now = before.of_rows(as_one_score(predicted), rows.features.sample)
    has_moved = before.has_moved(now, tests, excess)
    if has_moved and is_forest:
        has_moved = before.has_moved(_as_if_out_of_bag(model, rows, before), tests, excess)
    return [*found, (before.psi(now), has_moved)]


def drift_table(model: Model, features: Features, rows: Rows | None) -> pd.DataFrame:
    names = model.schema.names
    indices, moved = zip(*_changes(model, features, rows))
    shares = features.sample.weights / features.sample.weights.sum()
    new = [
        shares @ (values == UNSEEN) if column.levels else np.nan
        for column, values in zip(model.schema.predictors, features.encoded)
    ]
    missing_in_training = model.reference and model.reference.gaps or [np.nan] * len(names)
    columns = {
        "psi": indices,
        "moved": moved,
        "missing": [*(shares @ np.isnan(values) for values in features.encoded), np.nan],
        "missing_in_training": [*missing_in_training, np.nan],
        "new_categories": [*new, np.nan],
    }
    return pd.DataFrame(columns, label_index([*names, _name_for_the_score(names)], "feature"))
