"""The scorer that ``select --model`` fits on the chosen features."""

from argparse import Namespace
from collections.abc import Hashable

import pandas as pd

from rfsrc_py.core.arguments import checked_int, warn_of_no_effect
from rfsrc_py.core.errors import InputError, held_warnings
from rfsrc_py.core.seeds import root_seed
from rfsrc_py.scorer.model import Scorer
from rfsrc_py.selection.result import Selection

_TREES = 500


def check_model_options(options: Namespace) -> None:
    """Refuse, before any work, a model that could not be made."""
    if options.model_trees is not None:
        checked_int("--model-trees", options.model_trees)
        if not options.model:
            warn_of_no_effect("--model-trees", "without --model")
    if options.model and options.event:
        raise InputError("--model predicts classes or a quantity, so it cannot go with --event.")


def fitted_scorer(selection: Selection, data: pd.DataFrame, options: Namespace) -> Scorer:
    """RFQ for two classes, and otherwise the ordinary forest. Missing is a value of its own."""
    from rfsrc_py.estimators.classifiers import RFQClassifier, RFSRCClassifier
    from rfsrc_py.estimators.regressor import RFSRCRegressor

    features: list[Hashable] = selection.selected
    if not features:
        raise InputError("No feature was selected, so there is no model. Try --min-features 1.")
    rows = data[data[options.target].notna()]
    y, weights = rows[options.target], rows.get(options.sample_weight)
    kind: type[RFQClassifier | RFSRCClassifier | RFSRCRegressor] = RFSRCRegressor
    if selection.family == "class":
        y = y.astype("category")
        is_binary = (y if weights is None else y[weights > 0]).nunique() == 2
        kind = RFQClassifier if is_binary else RFSRCClassifier
    seed = root_seed(selection.settings.get("random_state"))
    model = kind(options.model_trees or _TREES, random_state=seed, n_jobs=options.n_jobs)
    with held_warnings():  # select has given those on the table
        return model.fit(rows[features], y, weights).scorer_
