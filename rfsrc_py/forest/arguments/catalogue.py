"""What each of R's arguments is. To mirror another, add its line to ``Options``."""

from collections.abc import Mapping
from typing import Annotated, TypedDict, cast, get_args, get_type_hints

import numpy as np

from rfsrc_py.core.arguments import checked_bool, checked_int, checked_number, one_of
from rfsrc_py.core.arrays import Floats
from rfsrc_py.core.choices import Aggregate
from rfsrc_py.forest.arguments import checks
from rfsrc_py.forest.arguments.checks import Check, Scope, each, without_scope

_COUNT = without_scope(checked_int)
_SWITCH = without_scope(checked_bool)
_SHARE = without_scope(checked_number, 1e-9, 1 - 1e-9)
_PER_TREE = checks.off_or("all.trees", "by.tree")


class Options(TypedDict, total=False):
    """Checked arguments, under our names. Each line has the type that R is given, and the check
    that makes it from the user's value."""

    # The trees
    ntree: Annotated[int, _COUNT]
    mtry: Annotated[float, checks.predictors_tried]
    ytry: Annotated[int, checks.targets_tried]
    nodesize: Annotated[int, _COUNT]
    nodedepth: Annotated[int, without_scope(checked_int, 0)]
    splitrule: Annotated[str, checks.split_rule]
    nsplit: Annotated[int, without_scope(checked_int, 0)]
    cause: Annotated[int | Floats, checks.cause]
    sigma: Annotated[Floats, checks.covariance]
    xvar_wt: Annotated[Floats, checks.by_predictor]
    split_wt: Annotated[Floats, checks.by_predictor]
    yvar_wt: Annotated[Floats, checks.by_target]
    ntime: Annotated[int | Floats, checks.times]
    nimpute: Annotated[int, _COUNT]
    method: Annotated[str, checks.as_given]
    # Their rows
    bootstrap: Annotated[str, without_scope(one_of, ("by.root", "none", "by.user"))]
    samptype: Annotated[str, without_scope(one_of, ("swor", "swr"))]
    sampsize: Annotated[float, checks.sample_size]
    samp: Annotated[Floats, checks.by_row]
    case_wt: Annotated[Floats, checks.by_row]
    ratio: Annotated[float, without_scope(checked_number, 0, 1)]
    fast: Annotated[bool, _SWITCH]
    # Errors and importance
    perf_type: Annotated[str, checks.error_measure]
    use_uno: Annotated[bool, _SWITCH]
    rfq: Annotated[bool, checks.quantile_rule]
    importance: Annotated[bool | str, checks.importance]
    importance_xvar: Annotated[list[str], checks.predictors]
    xvar_names: Annotated[list[str], checks.predictors]
    block_size: Annotated[int, _COUNT]
    joint: Annotated[bool, _SWITCH]
    csv: Annotated[bool, _SWITCH]
    cse: Annotated[bool, _SWITCH]
    vtry: Annotated[int, checks.predictors_held_out]
    # What is kept
    forest: Annotated[bool, _SWITCH]
    save_memory: Annotated[bool, _SWITCH]
    membership: Annotated[bool, _SWITCH]
    proximity: Annotated[bool | str, checks.pairs]
    distance: Annotated[bool | str, checks.pairs]
    forest_wt: Annotated[bool | str, checks.pairs]
    case_depth: Annotated[bool, _SWITCH]
    var_used: Annotated[bool | str, _PER_TREE]
    split_depth: Annotated[bool | str, _PER_TREE]
    # predict and partial
    get_tree: Annotated[Floats, each(checks.tree)]
    outcome: Annotated[str, without_scope(one_of, ("train", "test"))]
    ptn_count: Annotated[int, without_scope(checked_int, 0)]
    marginal_xvar: Annotated[list[str], checks.predictors]
    oob: Annotated[bool, _SWITCH]
    # subsample
    B: Annotated[int, without_scope(checked_int, 2)]
    subratio: Annotated[float, without_scope(checked_number, 1e-9, 1)]
    stratify: Annotated[bool, _SWITCH]
    performance: Annotated[bool, _SWITCH]
    performance_only: Annotated[bool, _SWITCH]
    alpha: Annotated[float, without_scope(checked_number, 1e-9, 0.999)]
    standardize: Annotated[bool, _SWITCH]
    # impute
    blocks: Annotated[int, _COUNT]
    mf_q: Annotated[float, without_scope(checked_number, 1e-9)]
    max_iter: Annotated[int, _COUNT]
    eps: Annotated[float, without_scope(checked_number, 0)]
    always_use: Annotated[list[str], checks.predictors]
    full_sweep: Annotated[bool, _SWITCH]
    restore_integer: Annotated[bool, _SWITCH]
    # impute_learn, its predict, and impute_ood
    target_mode: Annotated[str, without_scope(one_of, ("missing.only", "all"))]
    deployment_xvars: Annotated[list[str] | dict[str, list[str]], checks.predictors_by_column]
    anonymous: Annotated[bool, _SWITCH]
    save_ood: Annotated[bool, _SWITCH]
    weight: Annotated[dict[str, float], checks.weights_by_name]
    max_predict_iter: Annotated[int, without_scope(checked_int, 0)]
    targets: Annotated[list[str], checks.predictors]
    aggregate: Annotated[str, without_scope(one_of, get_args(Aggregate))]
    aggregate_args: Annotated[dict[str, float], checks.aggregate_settings]
    return_details: Annotated[bool, _SWITCH]
    return_reconstruction: Annotated[bool, _SWITCH]
    # sidClustering
    k: Annotated[Floats, each(checks.cluster_count)]
    reduce: Annotated[bool, _SWITCH]
    ntree_reduce: Annotated[int, _COUNT]
    x_no_sid: Annotated[list[str], checks.predictors]
    use_sid_for_x: Annotated[bool, _SWITCH]
    x_only: Annotated[list[str], checks.predictors]
    y_only: Annotated[list[str], checks.predictors]
    dist_sharpen: Annotated[bool, _SWITCH]
    # tune and tune_nodesize
    mtry_start: Annotated[float, without_scope(checked_number, 1)]
    nodesize_try: Annotated[Floats, each(_COUNT)]
    ntree_try: Annotated[int, _COUNT]
    step_factor: Annotated[float, without_scope(checked_number, 1 + 1e-9)]
    improve: Annotated[float, without_scope(checked_number, 0)]
    strikeout: Annotated[int, _COUNT]
    do_best: Annotated[bool, _SWITCH]
    final_window: Annotated[int, _COUNT]
    reps_initial: Annotated[int, _COUNT]
    reps_final: Annotated[int, _COUNT]
    # quantreg
    prob: Annotated[Floats, each(_SHARE)]
    maxn: Annotated[int, _COUNT]
    target_prob: Annotated[Floats, each(without_scope(checked_number, 0, 1))]
    tau: Annotated[Floats, each(_SHARE)]
    # Scores over time
    subset: Annotated[Floats, checks.rows_scored]
    cens_model: Annotated[str, without_scope(one_of, ("km", "rfsrc"))]
    times: Annotated[Floats, each(without_scope(checked_number, 0, np.inf))]
    conf_int: Annotated[bool, _SWITCH]


ARGUMENTS: dict[str, Check] = {
    name: hint.__metadata__[0]
    for name, hint in get_type_hints(Options, include_extras=True).items()
}


def among_r_arguments(parameters: Mapping[str, object], *but: str) -> dict[str, object]:
    """Those of a function's parameters that ``Options`` lists, but for some that it handles.

    A function with dozens of them passes ``locals()`` on its first line. Its signature and
    ``Options`` are then the only places that name an argument.
    """
    return {k: value for k, value in parameters.items() if k in ARGUMENTS and k not in but}


def checked(given: Mapping[str, object], scope: Scope) -> Options:
    """The arguments that were given. Those at None are left to R's own defaults."""
    found = {k: ARGUMENTS[k](k, value, scope) for k, value in given.items() if value is not None}
    return cast(Options, found)


def for_r(options: Options, **more: object) -> dict[str, object]:
    """Under R's names, which have dots for underscores. ``more`` need no check."""
    return {name.replace("_", "."): value for name, value in {**options, **more}.items()}


def wants_importance(options: Options) -> bool:
    return options.get("importance") not in (None, False, "none")
