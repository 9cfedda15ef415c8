"""Variable importance (VIMP), and intervals for it."""

from collections.abc import Hashable, Iterable
from typing import Literal

import numpy as np
import pandas as pd

from rfsrc_py.bridge.long_calls import long_call
from rfsrc_py.core.arguments import (
    checked_bool,
    checked_int,
    checked_keywords,
    one_of,
    parameters_as_in,
    warn_of_no_effect,
)
from rfsrc_py.core.choices import (
    DEFAULT_SAMPLE_SHARE,
    IMPORTANCE_TYPES,
    NA_ACTIONS_WITHOUT_IMPUTING,
    Family,
    ImportanceType,
    NaAction,
    PerfType,
)
from rfsrc_py.core.errors import InputError
from rfsrc_py.core.labels import label_index
from rfsrc_py.core.machine import thread_count
from rfsrc_py.core.seeds import RandomState, r_seed
from rfsrc_py.forest.arguments import resources
from rfsrc_py.forest.arguments.catalogue import Options, among_r_arguments, checked, for_r
from rfsrc_py.forest.arguments.combinations import (
    for_growing,
    growing_options,
    threads_for_importance,
)
from rfsrc_py.forest.faults import warn_of_faults
from rfsrc_py.forest.fitted.predicting import NewRows
from rfsrc_py.forest.fitted.r_fit import (
    importance_table,
    outcome_columns,
    outcome_position,
    r_fit_of,
)
from rfsrc_py.forest.forest import Forest, ForestLike, as_forest
from rfsrc_py.forest.grow import check_options, rfsrc, training_for
from rfsrc_py.forest.inspection.effects import one_outcome
from rfsrc_py.table.formula import FormulaLike
from rfsrc_py.table.frames import Names, TableLike
from rfsrc_py.table.imputation import ACCEPTABLE_RISK
from rfsrc_py.table.schema import Schema

_INTERVALS = {"jackknife": "var.jk.sel.Z", "normal": "var.sel.Z", "nonparametric": "var.sel"}
_HOLDOUT_BLOCK_SIZE = 10  # R's default
_TREES_FOR_EACH_HELD_OUT = 1000  # R's
# Arguments of rfsrc that holdout.vimp sets itself, or whose results it does not return.
_NOT_FOR_HOLDOUT = """importance forest save_memory samp bootstrap membership proximity distance
forest_wt var_used split_depth case_depth""".split()


def _with_error_rate(forest: ForestLike, function: str) -> Forest:
    inner = as_forest(forest, function)
    r_fit_of(inner).require_target(f"{function}()")
    if inner.err_rate is None:
        raise InputError(
            f"{function}() needs out-of-bag errors, and this forest was grown without "
            "them (perf_type='none', bootstrap='none' or sampling='exact')."
        )
    return inner


@checked_keywords
def vimp(
    forest: ForestLike,
    xvar_names: Names = None,
    *,
    importance: ImportanceType = "anti",
    joint: bool = False,
    block_size: int = 10,
    perf_type: PerfType | None = None,
    newdata: TableLike | None = None,
    get_tree: int | Iterable[int] | None = None,
    seed: int | None = None,
    random_state: RandomState = None,
    n_jobs: int | None = None,
) -> pd.Series | pd.DataFrame:
    """How much the out-of-bag error rises when a feature is noised up.

    Parameters
    ----------
    forest : Forest or fitted estimator
        The fit, with its trees.
    xvar_names : name or list of names, optional
        The features to measure; all by default.
    importance : {'anti', 'permute', 'random'}, default 'anti'
        At a split on the feature, a row goes the wrong way, the way of another row's
        value, or either way.
    joint : bool, default False
        Noise them up together, and give one row, 'joint'.
    block_size : int, default 10
        The trees in each ensemble whose error is compared.
    perf_type : {'misclass', 'brier', 'gmean'}, optional
        The error of a classifier; by default the forest's own. G-mean, which RFQ and
        BRF use, has no value by class, so those columns are then NaN.
    newdata : DataFrame, optional
        Rows with the target, whose error is used in place of the out-of-bag one.
    get_tree : int or list of int, optional
        The trees to use, counted from 1; all by default.
    seed, random_state : int, optional
        By default the forest's own, so that calls are repeatable.
    n_jobs : int, optional
        One thread by default, unless ``block_size`` is 1 or covers all the trees.
        With more, R's result varies from run to run.

    Returns
    -------
    DataFrame or Series
        R's ``vimp(...)$importance``: a Series, or features by 'all' and each class, by event
        or by target.

    Examples
    --------
    >>> import rfsrc_py as rf
    >>> data, _ = rf.make_two_class_sim(500, linear_vars=2, noise_vars=2, random_state=0)
    >>> forest = rf.rfsrc("Class ~ .", data, ntree=50, seed=-1)
    >>> rf.vimp(forest)["all"].idxmax()[:9]
    'TwoFactor'
    """
    given = among_r_arguments(locals(), "forest")
    r_fit = r_fit_of(forest := _with_error_rate(forest, "vimp"))
    one_of("importance", importance, IMPORTANCE_TYPES)
    if perf_type == "none":
        raise InputError("perf_type cannot be 'none': importance needs an error rate.")
    schema = r_fit.schema
    seed = r_seed(seed, random_state, r_fit.seed)
    names = schema.names_among(xvar_names)
    options = for_r(checked(given | {"xvar_names": names}, r_fit.scope), seed=-seed)
    table = None
    if newdata is not None:
        (new := NewRows(r_fit, newdata, None)).require_outcomes("vimp()")
        table = new.table.take(new.labelled)
        options["na.action"] = new.r_policy
    values = long_call(
        resources.importance(schema, table.n if table else forest.n, forest.ntree, len(names)),
        "importance",
        seed=seed,
        threads=threads_for_importance(n_jobs, block_size, forest.ntree),
        forest=r_fit.handle,
        options=options,
        table=table,
    )
    if values is None:
        raise InputError(f"The new rows have no event in {schema.targets[-1].name!r}, so no error.")
    return importance_table(schema, values, ["joint"] if joint else names)


@parameters_as_in(rfsrc)
def holdout_vimp(
    formula: FormulaLike,
    data: TableLike,
    *,
    ntree: int | None = None,
    vtry: int = 1,
    na_action: NaAction = "na.omit",
    family: Family | None = None,
    seed: int | None = None,
    random_state: RandomState = None,
    n_jobs: int | None = None,
    **options: object,
) -> pd.Series | pd.DataFrame:
    """How much the error rises when trees are grown without a feature: R's ``holdout.vimp``.

    Parameters
    ----------
    formula : str, name or list of names
        The target and the predictors, such as ``'y ~ .'`` or ``'Surv(time, status) ~ a + b'``; or
        just the target's name.
    data, family, seed, random_state
        As in :func:`rfsrc`.
    ntree : int, optional
        The trees of each of the two forests that are compared: by default 1,000 for each
        feature, over ``vtry``.
    vtry : int, default 1
        How many features each tree is grown without.
    na_action : {'na.omit', 'na.separate'}, default 'na.omit'
        Leave out incomplete rows, with a warning, or treat missing as a value of its own.
    n_jobs : int, optional
        One thread by default, as in :func:`vimp`.
    **options : optional
        The arguments of :func:`rfsrc` that shape the trees and their error. ``block_size`` is
        10 and ``ntime`` 50 by default.

    Returns
    -------
    DataFrame or Series
        As from :func:`vimp`.
    """
    check_options("holdout_vimp", options, *_NOT_FOR_HOLDOUT)
    one_of("na_action", na_action, NA_ACTIONS_WITHOUT_IMPUTING)
    training, _ = training_for(formula, data, na_action, family)
    schema = training.schema
    table = training.table
    seed = r_seed(seed, random_state)
    if not schema.targets or table.p < 2:
        raise InputError(
            f"holdout_vimp() needs a target, and more predictors than {schema.names[0]!r}."
        )
    usual = round(_TREES_FOR_EACH_HELD_OUT * table.p / checked_int("vtry", vtry))
    given = options | {"ntree": usual if ntree is None else ntree, "vtry": vtry}
    growing = growing_options(given, training)
    if growing.get("perf_type") == "none":
        raise InputError("perf_type cannot be 'none': importance needs an error rate.")
    resources.check_room(growing, table.n, table.p)
    warn_of_faults(table, growing)
    job = resources.repeated("Holding features out", schema, table.n, 2 * growing["ntree"])
    if growing["ntree"] * vtry < table.p * (growing.get("block_size") or _HOLDOUT_BLOCK_SIZE):
        advice = "It does if no feature is held out of block_size trees. Raise ntree."
        job = job._replace(may_crash=advice)
    values = long_call(
        job,
        "holdout_importance",
        seed=seed,
        threads=1 if n_jobs is None else thread_count(n_jobs),
        table=table,
        options=for_growing(growing, training, seed),
    )
    return importance_table(schema, values, schema.names)


def _reported(schema: Schema, position: int) -> str | None:
    """Words for the class or the event at this position; none for all the classes together."""
    if schema.has_competing_risks:
        return f"event {outcome_columns(schema, True)[position]}"
    return f"class {outcome_columns(schema, True)[position]}" if position else None


def _require_imputable_draws(forest: Forest, options: Options, bootstrap: bool) -> None:
    """R's trees crash on a sample that has no known value of some column."""
    r_fit = r_fit_of(forest)
    share = options.get("subratio", forest.n**-0.5)
    draws = int(DEFAULT_SAMPLE_SHARE * share * forest.n)
    trees = options["B"] * forest.ntree
    values = np.column_stack([r_fit.field("yvar"), r_fit.field("forest", "xvar")])
    missing = np.isnan(values).mean(axis=0)
    if bootstrap or trees * missing.max() ** draws > ACCEPTABLE_RISK:
        name = (r_fit.schema.targets + r_fit.schema.predictors)[missing.argmax()].name
        raise InputError(
            f"R cannot safely impute column {name!r} in these samples. Grow the forest with "
            "nimpute=2, which keeps the filled table, or with na_action='na.separate'."
        )


@parameters_as_in(vimp)
@checked_keywords
def subsample(
    forest: ForestLike,
    *,
    B: int = 100,
    subratio: float | None = None,
    stratify: bool = True,
    block_size: int = 1,
    importance: ImportanceType | None = None,
    joint: bool = False,
    xvar_names: Names = None,
    performance: bool = False,
    performance_only: bool = False,
    bootstrap: bool = False,
    alpha: float = 0.05,
    interval: Literal["jackknife", "normal", "nonparametric"] | None = None,
    target: Hashable | None = None,
    m_target: Hashable | None = None,
    standardize: bool = True,
    seed: int | None = None,
    random_state: RandomState = None,
    n_jobs: int | None = None,
) -> pd.DataFrame:
    """Confidence intervals for VIMP and the error, from forests grown on subsamples.

    This is R's ``extract.subsample(subsample(forest, ...), ...)``. R refuses forests
    with case weights, and so BRF, and those with ``ratio``.

    Parameters
    ----------
    forest : Forest or fitted estimator
        The fit, with its trees.
    B : int, default 100
        The number of subsamples.
    subratio : float, optional
        The share of the rows in each; by default about one over the square root of their number.
    stratify : bool, default True
        Draw from each class, or each status, apart.
    block_size : int, default 1
        The number of trees in each of the ensembles that importance compares.
    importance : {'anti', 'permute', 'random'}, optional
        How a feature is noised up, by default 'anti'; :func:`vimp` describes the three. A forest
        grown with ``importance=`` keeps its own type and block size.
    joint : bool, default False
        Add a row, 'joint', for the features of ``xvar_names`` together.
    xvar_names : name or list of names, optional
        All the features by default.
    performance, performance_only : bool, default False
        Add a row, 'err', for the error; or give that row alone.
    bootstrap : bool, default False
        Use a double bootstrap in place of subsamples, which is much slower.
    alpha : float, default 0.05
        One minus the confidence level.
    interval : {'jackknife', 'normal', 'nonparametric'}, optional
        R's ``var.jk.sel.Z``, ``var.sel.Z`` or ``var.sel``. The default is the first, or under
        ``bootstrap``, which has no jackknife, the second.
    target : class or event, optional
        Whose importance is reported: by default that of all classes, or of the first event.
    m_target : column name, optional
        The same for several targets; by default the first.
    standardize : bool, default True
        Divide by the variance of a target that is a quantity.
    seed, random_state, n_jobs
        As in :func:`vimp`.

    Returns
    -------
    DataFrame
        Features by ``importance``, ``lower``, ``upper``, ``pvalue`` and ``signif``. The name of
        the columns says which class or event they are for.
    """
    given = among_r_arguments(locals(), "forest", "bootstrap", "alpha", "standardize")
    r_fit = r_fit_of(forest := _with_error_rate(forest, "subsample"))
    options = checked(given, r_fit.scope)
    bootstrap = checked_bool("bootstrap", bootstrap)
    extracting = for_r(checked({"alpha": alpha, "standardize": standardize}, r_fit.scope))
    schema = r_fit.schema
    if m_target is not None or schema.family == "multi":
        schema = r_fit_of(one_outcome(forest, m_target)).schema
        extracting["m.target"] = schema.targets[0].r_name
    extracting["target"] = position = outcome_position(schema, target, overall=True)
    intervals = list(_INTERVALS)[1:] if bootstrap else list(_INTERVALS)
    chosen = one_of("interval", interval or intervals[0], intervals)
    if importance is not None:
        one_of("importance", importance, IMPORTANCE_TYPES)
    if xvar_names is not None and not joint:
        warn_of_no_effect("xvar_names", "without joint=True")
    if forest.importance is not None:
        why = "on a forest that was grown with importance, and keeps its own"
        if importance not in (None, r_fit.setting("importance")):
            warn_of_no_effect("importance", why)
        own = int(r_fit.field("block.size")[0])
        if block_size not in (1, own):
            warn_of_no_effect("block_size", why)
        block_size = own
    if r_fit.scope.has_missing:
        _require_imputable_draws(forest, options, bootstrap)
    share = 1 if bootstrap else options.get("subratio", forest.n**-0.5)
    result = long_call(
        resources.subsampling(schema, forest.n, forest.ntree, options["B"] * share),
        "subsample_importance",
        seed=r_seed(seed, random_state, r_fit.seed),
        threads=threads_for_importance(n_jobs, block_size, forest.ntree),
        forest=r_fit.handle,
        options=for_r(options, bootstrap=bootstrap),
        extracting=extracting,
        interval=_INTERVALS[chosen],
    )
    names = [] if performance_only else schema.names
    if joint and not performance_only:
        names.append("joint")
    if performance or performance_only:
        names.append("err")
    # The bootstrap's percentile interval has no p-value.
    columns = {
        key: result.get(key, float("nan")) for key in ("importance", "lower", "upper", "pvalue")
    }
    table = pd.DataFrame(columns | {"signif": result["signif"] == 1}, label_index(names, "feature"))
    return table.rename_axis(columns=_reported(schema, position))
