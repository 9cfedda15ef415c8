"""``rfsrc`` and ``imbalanced``: R's two ways to grow a forest."""

import inspect
from typing import Any

import numpy as np

from rfsrc_py.bridge.long_calls import long_call
from rfsrc_py.core.arguments import check_keywords, checked_keywords, one_of
from rfsrc_py.core.errors import InputError, listing, warn
from rfsrc_py.core.machine import thread_count
from rfsrc_py.core.seeds import r_seed
from rfsrc_py.forest import effort
from rfsrc_py.forest.model import Forest
from rfsrc_py.forest.options import r_options, threads_for_importance, wants_importance
from rfsrc_py.table.formula import parse_formula
from rfsrc_py.table.frames import as_frame
from rfsrc_py.table.targets import require_two_classes
from rfsrc_py.table.training import Training, prepare

# R does not split a node whose variance is under 1e-9, which here is a hundredth of the whole.
_LEAST_VARIANCE = 1e-7


def _warn_of_the_target(training: Training) -> None:
    """Targets that R reads otherwise than its user may expect."""
    last, values = training.schema.targets[-1], training.table.targets[-1].values
    # R's survival package reads a status of 1 and 2 as censored and dead. rfsrc does not.
    if training.schema.has_competing_risks and np.all(values != 0):
        warn(
            f"No row is censored: {last.name!r} has no 0, so its values {listing(last.levels)} "
            f"are competing risks, as in R. If {last.levels[0]} means censored, make it 0."
        )
    with np.errstate(over="ignore", invalid="ignore"):
        is_tiny = training.schema.family == "regr" and np.nanvar(values) < _LEAST_VARIANCE
    if is_tiny:
        warn(
            f"The target {last.name!r} varies so little that R takes it for constant, and stops "
            "splitting early or never starts. Multiply it by a large number first."
        )


@checked_keywords
def rfsrc(
    formula: Any,
    data: Any,
    *,
    ntree: int = 500,
    mtry: float | None = None,
    nodesize: int | None = None,
    nodedepth: int | None = None,
    splitrule: str | None = None,
    nsplit: int | None = None,
    importance: bool | str = False,
    block_size: int | None = None,
    bootstrap: str | None = None,
    samptype: str | None = None,
    sampsize: float | None = None,
    samp: Any = None,
    case_wt: Any = None,
    xvar_wt: Any = None,
    split_wt: Any = None,
    na_action: str = "na.omit",
    nimpute: int | None = None,
    ntime: Any = None,
    cause: int | None = None,
    perf_type: str | None = None,
    membership: bool = False,
    proximity: bool | str = False,
    family: str | None = None,
    seed: int | None = None,
    random_state: Any = None,
    n_jobs: int | None = None,
) -> Forest:
    """Grow a classification, regression or survival forest, as R's ``rfsrc`` does.

    The arguments are R's, with underscores for dots; None means R's default. Those
    below are new, or differ from R's.

    Parameters
    ----------
    formula : str
        ``'y ~ .'``, ``'y ~ a + b'``, ``'y ~ . - a'`` or ``'Surv(time, status) ~ .'``,
        with backticks around unusual names; or just the target's name.
    data : DataFrame, array or polars frame
    mtry : number, optional
        The predictors tried at each split; below 1, a share of them.
    ntime : int or list of numbers, optional
        How many times survival curves are given at, or those times, even if only one.
    na_action : {'na.omit', 'na.impute', 'na.separate'}
        Leave out incomplete rows, with a warning; let R impute; or treat missing as
        a value of its own.
    family : {'class', 'regr'}, optional
        By default a text, categorical, boolean or 0/1 target has classes, and other
        numbers give a regression.
    seed : int, optional
        ``seed=-k`` gives the numbers of ``set.seed(k); rfsrc(..., seed = -k)``.
        0 is a seed like any other.
    random_state : int or NumPy generator, optional
        Another name for ``seed``.
    n_jobs : int, optional
        Threads. The default is every core, or one where importance is computed in
        blocks, which is repeatable only so.

    Returns
    -------
    Forest

    Examples
    --------
    >>> import rfsrc_py as rf
    >>> data, _ = rf.make_two_class_sim(500, random_state=0)
    >>> forest = rf.rfsrc("Class ~ .", data, ntree=50, seed=-1)
    >>> list(forest.predicted_oob.columns)
    ['Class1', 'Class2']
    """
    given = dict(locals())
    for name in ("formula", "data", "na_action", "family"):
        del given[name]
    if family is not None:
        one_of("family", family, ("class", "regr"))
    frame = as_frame(data)
    targets, predictors = parse_formula(formula, frame)
    return grow(prepare(frame, targets, predictors, na_action, family, True), **given)


def imbalanced(
    formula: Any,
    data: Any,
    *,
    ntree: int = 3000,
    method: str = "rfq",
    splitrule: str = "auc",
    ratio: float | None = None,
    fast: bool = False,
    na_action: str = "na.omit",
    **options: Any,
) -> Forest:
    """Grow a forest for two imbalanced classes, as R's ``imbalanced`` does.

    Parameters
    ----------
    formula, data, ntree, splitrule, na_action
        As in :func:`rfsrc`. Unlike in R, ``na_action`` holds for every method.
    method : {'rfq', 'brf', 'standard'}
        RFQ predicts the minority where its probability reaches its prevalence. BRF
        grows each tree on a sample that is balanced on average.
    ratio : float, optional
        The share of the majority class that each tree is grown on.
    fast : bool
        Grow each tree on a small subsample, as R's ``rfsrc.fast`` does.
    **options
        Any other argument of :func:`rfsrc`, such as ``mtry`` or ``seed``.

    Returns
    -------
    Forest

    Examples
    --------
    >>> import rfsrc_py as rf
    >>> data, _ = rf.make_two_class_sim(500, random_state=0)
    >>> forest = rf.imbalanced("Class ~ .", data, ntree=50, seed=-1)
    >>> len(forest.class_oob) == len(data)
    True
    """
    known = {*inspect.signature(rfsrc).parameters, "method", "ratio", "fast"} - {"family"}
    check_keywords("imbalanced", options, known)
    one_of("method", method, ("rfq", "brf", "standard"))
    frame = as_frame(data)
    targets, predictors = parse_formula(formula, frame)
    if len(targets) > 1:
        raise InputError("imbalanced() is for two classes. Use rfsrc() for survival.")
    training = prepare(frame, targets, predictors, na_action, "class")
    require_two_classes(training.schema.targets[0], "imbalanced()", "Use rfsrc().")
    own: dict[str, Any] = {"method": method, "splitrule": splitrule, "ratio": ratio, "fast": fast}
    return grow(training, ntree=ntree, **own, **options)


def grow(
    training: Training,
    seed: int | None = None,
    random_state: Any = None,
    n_jobs: int | None = None,
    **given: Any,
) -> Forest:
    """Grow a forest on a prepared table. With a ``method``, R's ``imbalanced`` does."""
    seed, threads = r_seed(seed, random_state), thread_count(n_jobs)
    options = r_options(given, training) | {"seed": -seed}
    _warn_of_the_target(training)
    if importance := wants_importance(options):
        block_size = options.get("block.size", None if "method" in options else 10)
        threads = threads_for_importance(n_jobs, block_size, options["ntree"])
    job = effort.growing(training.schema, training.table.n, options, importance)
    handle = long_call(
        job, "grow", seed=seed, threads=threads, table=training.table, options=options
    )
    return Forest._wrap(handle, training.schema, training.index, training.used, seed)
