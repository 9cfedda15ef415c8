"""The scorer that ``select --model`` fits on the chosen features."""

import sys
from argparse import Namespace

import pandas as pd

from rfsrc_py.cli import common
from rfsrc_py.core.arguments import warn_of_no_effect
from rfsrc_py.core.errors import InputError, held_warnings
from rfsrc_py.core.text import printable
from rfsrc_py.model.cuts import CutRule
from rfsrc_py.scorer.model import Scorer, parts_of
from rfsrc_py.selection.fitting import checked_kind, require_two_classes
from rfsrc_py.selection.result import Selection


def check_model_options(options: Namespace) -> None:
    """Refuse, before the file is read, a model that could not be made."""
    checked_kind(options.model_kind, options.model_trees, "--model-trees")
    CutRule.checked(options.flag, options.recall, options.costs)
    for name in common.given(options, "model_kind", "model_trees", *CutRule._fields):
        if not options.model:
            warn_of_no_effect(f"--{name.replace('_', '-')}", "without --model")


def check_cut(data: pd.DataFrame, options: Namespace) -> None:
    """Refuse, before any tree is grown, a cut for a target that has none."""
    rows = data[data[options.sample_weight] != 0] if options.sample_weight in data else data
    classes = rows[options.target].nunique()
    cut_rule = CutRule(options.flag, options.recall, options.costs)
    require_two_classes(cut_rule, options.target, classes == 2 and not options.event)


def fitted_scorer(selection: Selection, data: pd.DataFrame, options: Namespace) -> Scorer:
    if not selection.selected:
        raise InputError("No feature was selected, so there is no model. Try --min-features 1.")
    chosen = common.given(options, *CutRule._fields, "n_jobs")
    with held_warnings():  # select has given those on the table
        scorer = selection.fit(data, kind=options.model_kind, ntree=options.model_trees, **chosen)
    if (cut := parts_of(scorer).cut) and (reference := parts_of(scorer).reference):
        label = printable(parts_of(scorer).schema.targets[0].levels[cut.minority])
        print(
            f"The model predicts {label} from a probability of {scorer.threshold:.3g}, which flags "
            f"about {reference.flagged:.1%} of rows.",
            file=sys.stderr,
        )
    return scorer
