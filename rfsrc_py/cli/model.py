"""The scorer that ``select --model`` fits on the chosen features."""

import sys
from argparse import Namespace

import numpy as np
import pandas as pd

from rfsrc_py.cli import common
from rfsrc_py.core.arguments import warn_of_no_effect
from rfsrc_py.core.errors import InputError, held_warnings, warn
from rfsrc_py.core.text import printable
from rfsrc_py.fitting.cuts import CutRule
from rfsrc_py.fitting.fit import checked_kind, require_a_positive_class
from rfsrc_py.scorer import Scorer, model_in
from rfsrc_py.selection.fit import require_boosting
from rfsrc_py.selection.result import Selection


def check_model_options(options: Namespace) -> None:
    """Refuse, before the file is read, a model that could not be made."""
    kind = checked_kind(options.model_kind, options.model_trees, "--model-trees")
    require_boosting(kind, vars(options))
    CutRule.checked(options.flag, options.recall, options.costs)
    for name in common.given(options, "model_kind", "model_trees", *CutRule._fields):
        if not options.model:
            warn_of_no_effect(f"--{name.replace('_', '-')}", "without --model")


def check_cut(data: pd.DataFrame, options: Namespace) -> None:
    """Refuse, before any tree is grown, a cut for a target that has none."""
    rows = data[data[options.sample_weight] != 0] if options.sample_weight in data else data
    has_two = rows[options.target].nunique() == 2 or options.positive is not None
    cut_rule = CutRule(options.flag, options.recall, options.costs)
    require_a_positive_class(cut_rule, options.target, has_two and not options.event)


def _what_is_flagged(scorer: Scorer, data: pd.DataFrame, options: Namespace) -> str:
    """The shares are counted from the model's own predictions."""
    with held_warnings():
        chances = scorer.predict(data, n_jobs=options.n_jobs).predicted
    is_flagged = chances[scorer.positive].to_numpy() >= scorer.threshold
    text = (
        f"The model predicts {printable(scorer.positive)} from a probability of "
        f"{scorer.threshold:.3g}. It flags {is_flagged.mean():.1%} of these rows"
    )
    if options.sample_weight:
        share = np.average(is_flagged, weights=data[options.sample_weight].to_numpy(float))
        text += f", which have {share:.1%} of the weight"
    if (reference := model_in(scorer).reference) and reference.flagged is not None:
        whole = "the weight of new rows" if options.sample_weight else "new rows"
        text += f", and should flag about {reference.flagged:.1%} of {whole}"
    return f"{text}."


def fitted_scorer(selection: Selection, data: pd.DataFrame, options: Namespace) -> Scorer:
    if not selection.selected:
        raise InputError("No feature was selected, so there is no model. Try --min-features 1.")
    chosen = common.given(options, *CutRule._fields, "n_jobs")
    with held_warnings() as messages:
        scorer = selection.fit(data, kind=options.model_kind, ntree=options.model_trees, **chosen)
    for message in messages:
        if not any(note.startswith(message) for note in selection.notes):
            warn(message)
    if scorer.threshold is not None:
        print(_what_is_flagged(scorer, data, options), file=sys.stderr)
    return scorer
