"""From R's trees to a scorer's arrays."""

from typing import TypedDict

import numpy as np

from rfsrc_py.bridge.session import call
from rfsrc_py.core.arrays import Floats, Ints
from rfsrc_py.core.choices import NA_ACTIONS_WITHOUT_IMPUTING
from rfsrc_py.core.errors import InputError
from rfsrc_py.forest.fitted.predicting import predict
from rfsrc_py.forest.fitted.r_fit import RFit, r_fit_of
from rfsrc_py.scorer import Scorer, scorer_from
from rfsrc_py.scoring.model import Model
from rfsrc_py.scoring.reference import Reference
from rfsrc_py.scoring.trees import TreeArrays
from rfsrc_py.table.schema import Schema


class ScoringArrays(TypedDict):
    """What the R function ``scoring_arrays`` returns. boosting/splits.py explains the splits."""

    sizes: Ints
    variables: Ints
    points: Floats
    word_counts: Ints
    words: Floats
    leaf_sizes: Ints  # for each leaf in preorder, its in-bag rows
    leaf_ids: Ints  # for each leaf in preorder, its number in its tree, from 1
    leaf_values: Floats | None  # class counts or means, by those numbers; None with save_memory


def _first_leaves(arrays: ScoringArrays) -> Ints:
    """Where each tree's leaves start among them all, and then their number."""
    return np.cumsum([0, *(arrays["sizes"] + 1) // 2])


def tree_arrays(arrays: ScoringArrays, leaf_values: Floats, classes: int) -> TreeArrays:
    """``classes`` is their number, or 0 for a regression."""
    values = np.asarray(leaf_values, dtype=float).reshape(-1, max(classes, 1))
    if classes:
        values = values / values.sum(axis=1, keepdims=True)
    firsts = _first_leaves(arrays)
    in_preorder = np.repeat(firsts[:-1], np.diff(firsts)) + arrays["leaf_ids"] - 1
    return TreeArrays.of(arrays, values[in_preorder], np.asarray(arrays["leaf_sizes"]))


def _recounted(forest: RFit, arrays: ScoringArrays, classes: int) -> Floats:
    """The leaves' values of a forest grown with save_memory, from the rows in them."""
    restored = r_fit_of(predict(forest, None, {"membership": True}, None, forest.seed, None))
    firsts = _first_leaves(arrays)
    y = forest.field("yvar")
    leaves = (restored.field("membership") - 1 + firsts[:-1]).ravel()
    draws = restored.field("inbag")
    outcomes = [y == code for code in range(1, classes + 1)] or [y]
    totals = [np.bincount(leaves, (draws * each[:, None]).ravel()) for each in outcomes]
    return np.column_stack(totals) / np.bincount(leaves, draws.ravel())[:, None]


def _reference(forest: RFit, classes: int) -> Reference | None:
    """None for a forest from R that was saved without its training rows."""
    if (
        forest.truth is None
        or forest.field("forest", "xvar", forest.schema.predictors[0].r_name) is None
    ):
        return None
    columns = list(map(forest.training_values, forest.schema.predictors))
    outcomes = forest.truth[forest.used, 0] - forest.schema.targets[0].first_code
    out_of_bag = forest.by_user_row(forest.target_field("predicted.oob"), max(classes, 1))
    return Reference.of_forest(forest.schema, columns, outcomes, out_of_bag)


def _require_scorable(schema: Schema) -> None:
    """Refuse a forest of R's that a scorer cannot stand for."""
    kinds = {"surv": "survival", "multi": "multivariate", "unsupv": "unsupervised"}
    if schema.family in kinds:
        raise InputError(
            f"A scorer predicts classes or one quantity, so it cannot stand for a "
            f"{kinds[schema.family]} forest."
        )
    if schema.na_action not in NA_ACTIONS_WITHOUT_IMPUTING:
        raise InputError(
            "A scorer cannot impute, since that takes the training rows. Grow the forest with "
            "na_action='na.separate'."
        )


def scorer_of(forest: RFit) -> Scorer:
    _require_scorable(forest.schema)
    forest.require_trees("A scorer")
    arrays: ScoringArrays = call("scoring_arrays", forest=forest.handle)
    classes = len(forest.schema.targets[0].levels)
    if (leaf_values := arrays["leaf_values"]) is None:
        leaf_values = _recounted(forest, arrays, classes)
    trees = tree_arrays(arrays, leaf_values, classes)
    return scorer_from(
        Model(
            trees, forest.schema, forest.rfq_cut, forest.seed, reference=_reference(forest, classes)
        )
    )
