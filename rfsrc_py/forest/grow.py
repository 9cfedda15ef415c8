"""``rfsrc``, ``rfsrc_fast`` and ``imbalanced``: R's ways to grow a forest."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from rfsrc_py.bridge.long_calls import long_call
from rfsrc_py.bridge.session import RObject
from rfsrc_py.core.arguments import check_keywords, checked_keywords, one_of, parameters_as_in
from rfsrc_py.core.arrays import Floats
from rfsrc_py.core.choices import (
    DEFAULT_BLOCK_SIZE,
    METHODS,
    Family,
    Importance,
    Method,
    NaAction,
    PairsFrom,
    PerfType,
    PerTree,
    SplitRule,
)
from rfsrc_py.core.errors import InputError, listing, warn
from rfsrc_py.core.seeds import RandomState, r_seed
from rfsrc_py.forest.arguments import resources
from rfsrc_py.forest.arguments.catalogue import Options, among_r_arguments
from rfsrc_py.forest.arguments.combinations import for_growing, growing_options, threads_for_blocks
from rfsrc_py.forest.faults import warn_of_faults
from rfsrc_py.forest.fitted.r_fit import RFit, RResult
from rfsrc_py.forest.forest import Forest, forest_from
from rfsrc_py.table.formula import FormulaLike, parse_formula
from rfsrc_py.table.frames import TableLike, Values, as_frame
from rfsrc_py.table.target_columns import require_two_classes
from rfsrc_py.table.training import Training, prepare

# R does not split a node whose variance is under 1e-9, which here is a hundredth of the whole.
_LEAST_VARIANCE = 1e-7
# What R's functions do unless they are told otherwise, and rfsrc does not.
_IMPLIED: dict[str, Options] = {
    "rfsrc.fast": {"fast": True},
    "imbalanced": {"splitrule": "auc"},
    "quantreg": {"splitrule": "la.quantile.regr"},
}


def training_for(
    formula: FormulaLike, data: TableLike | None, na_action: str, family: str | None
) -> tuple[Training, dict[str, int]]:
    """The table that a formula picks out, and ``ytry`` if the formula has it."""
    if data is None:
        raise InputError("There is no table. Without a formula, give it by name: data=...")
    if family is not None:
        one_of("family", family, ("class", "regr"))
    targets, predictors, multivariate, ytry = parse_formula(formula, frame := as_frame(data))
    if not targets and len(predictors) < 2:
        raise InputError(f"An unsupervised forest needs more columns than {listing(predictors)}.")
    training = prepare(frame, targets, predictors, na_action, family, True, multivariate)
    return training, {"ytry": ytry} if ytry is not None else {}


def varies_too_little(values: Floats) -> bool:
    """For R to split by them, though they are not constant."""
    with np.errstate(over="ignore", invalid="ignore"):
        return bool(np.nanmin(values) < np.nanmax(values) and np.nanvar(values) < _LEAST_VARIANCE)


def warn_of_the_target(training: Training) -> None:
    """Targets that R reads otherwise than its user may expect."""
    if not training.table.targets:
        return
    last = training.schema.targets[-1]
    values = training.table.targets[-1].values
    # R's survival package reads a status of 1 and 2 as censored and dead. rfsrc does not.
    if training.schema.has_competing_risks and np.all(values != 0):
        warn(
            f"No row is censored: {last.name!r} has no 0, so its values {listing(last.levels)} "
            f"are competing risks, as in R. If {last.levels[0]} means censored, make it 0."
        )
    if training.schema.family == "regr" and varies_too_little(values):
        warn(
            f"The target {last.name!r} varies so little that R takes it for constant, and stops "
            "splitting early or never starts. Multiply it by a large number first."
        )


@checked_keywords
def rfsrc(
    formula: FormulaLike = None,
    data: TableLike | None = None,
    *,
    ntree: int = 500,
    mtry: float | None = None,
    ytry: int | None = None,
    nodesize: int | None = None,
    nodedepth: int | None = None,
    splitrule: SplitRule | None = None,
    nsplit: int | None = None,
    importance: Importance = False,
    block_size: int | None = None,
    bootstrap: Literal["by.root", "none", "by.user"] | None = None,
    samptype: Literal["swor", "swr"] | None = None,
    sampsize: float | Callable[[int], float] | None = None,
    samp: ArrayLike | None = None,
    case_wt: Values | None = None,
    xvar_wt: Values | None = None,
    split_wt: Values | None = None,
    yvar_wt: Values | None = None,
    sigma: pd.DataFrame | ArrayLike | None = None,
    na_action: NaAction = "na.omit",
    nimpute: int | None = None,
    ntime: int | ArrayLike | None = None,
    cause: int | Values | None = None,
    perf_type: PerfType | None = None,
    rfq: bool = False,
    use_uno: bool = True,
    membership: bool = False,
    proximity: PairsFrom = False,
    distance: PairsFrom = False,
    forest_wt: PairsFrom = False,
    var_used: PerTree = False,
    split_depth: PerTree = False,
    case_depth: bool = False,
    forest: bool = True,
    save_memory: bool = False,
    family: Family | None = None,
    seed: int | None = None,
    random_state: RandomState = None,
    n_jobs: int | None = None,
) -> Forest:
    """Grow a random forest, as R's ``rfsrc`` does.

    The arguments are R's, with underscores for dots. Below, n is the number of rows and p
    that of predictors.

    Parameters
    ----------
    formula : str, name or list of names, optional
        ``'y ~ .'``, ``'y ~ a + b'``, ``'y ~ . - a'``, ``'Surv(time, status) ~ .'`` or
        ``'Multivar(y, z) ~ .'``, with backticks around unusual names; or just the target's
        name, or a list of several. Without one, the forest is unsupervised.
    data : DataFrame, array or polars frame
        The training rows.
    ntree : int, default 500
        The number of trees.
    mtry : number, optional
        How many predictors are tried at each split; below 1, that share of them. By default
        the square root of p, or p/3 for a quantity, rounded up.
    ytry : int, optional
        How many of several targets judge each split; by default all. In an unsupervised
        forest, how many other columns stand in for a target; by default one.
    nodesize : int, optional
        The size that leaves have at least, on average: by default 1 for classes, 5 for a
        quantity, 15 for survival and 3 for the others.
    nodedepth : int, optional
        The greatest depth of a tree; by default none.
    splitrule : str, optional
        How a split is judged. The first is the default, and with a target 'random' is allowed.
        Classes: 'gini', 'auc', 'entropy'. A quantity: 'mse', 'quantile.regr',
        'la.quantile.regr'. Survival: 'logrank', 'logrankscore', 'bs.gradient'. Competing
        risks: 'logrankCR', 'logrank'. Several targets: 'mv', and for quantities 'mahalanobis'.
    nsplit : int, default 10
        How many split points are drawn for each predictor that is tried; 0 tries all.
    importance : bool or {'anti', 'permute', 'random'}, default False
        Also measure importance, as :func:`vimp` does. True is 'anti', or 'permute' under
        ``perf_type='gmean'``.
    block_size : int, optional
        The number of trees between the points of ``err_curve``, and in each of the ensembles
        that importance compares (there 10 by default).
    bootstrap : {'by.root', 'none', 'by.user'}, default 'by.root'
        Each tree is grown on a sample, on all the rows, or on those of ``samp``.
    samptype : {'swor', 'swr'}, default 'swor'
        Sample without or with replacement.
    sampsize : number or function of n, optional
        The size of each sample: by default 0.632 n, or n with replacement.
    samp : array of rows by trees, optional
        How often each tree draws each row.
    case_wt : array or Series, optional
        Each row's chance of being drawn, up to a factor.
    xvar_wt, yvar_wt : array or Series, optional
        Each predictor's chance of being tried, and each target's of being among ``ytry``.
    split_wt : array or Series, optional
        A factor on the worth of each predictor's splits.
    sigma : matrix, optional
        The targets' covariance for 'mahalanobis'; by default each node's own.
    na_action : {'na.omit', 'na.impute', 'na.separate'}, default 'na.omit'
        Leave out incomplete rows, with a warning; let R impute; or treat missing as
        a value of its own.
    nimpute : int, default 1
        The rounds of imputation.
    ntime : int or list of numbers, default 150
        How many times survival curves are given at (0 for every time of an event), or those
        times, even if only one.
    cause : int or list of numbers, optional
        The competing event that splits aim at, by its position from 1; or a weight for each.
        By default all count alike.
    perf_type : {'misclass', 'brier', 'gmean', 'none'}, optional
        The error of a classifier, by default 'misclass'. 'none' skips any forest's error.
    rfq : bool, default False
        Predict the rarer of two classes once its probability reaches its prevalence.
    use_uno : bool, default True
        Weight survival's concordance by the chance of not being censored, as Uno does.
    membership, case_depth : bool, default False
        Keep each row's leaf and number of draws in each tree, or its depth there.
    proximity, distance, forest_wt : bool or {'inbag', 'oob', 'all'}, default False
        Keep these matrices of rows by rows, from the trees that drew the rows (True), that did
        not, or from all.
    var_used, split_depth : False or {'all.trees', 'by.tree'}, default False
        Keep how often each predictor is split on, or how deep each row first meets it.
    forest : bool, default True
        Keep the trees. Without them there are only the out-of-bag results.
    save_memory : bool, default False
        Do not keep the leaves' values, which for survival are large. They are worked out
        again at each prediction.
    family : {'class', 'regr'}, optional
        By default a text, categorical, boolean or 0/1 target has classes, and other
        numbers give a regression.
    seed : int, optional
        ``seed=-k`` gives the numbers of ``set.seed(k); rfsrc(..., seed = -k)``.
        0 is a seed like any other.
    random_state : int or NumPy generator, optional
        Another name for ``seed``.
    n_jobs : int, optional
        Threads. The default is every core, or one where importance or the error curve is
        computed in blocks, which is repeatable only so.

    Returns
    -------
    Forest

    Notes
    -----
    The calls that mirror R differ from it on purpose in these ways:

    - A boolean or 0/1 target is classes, unless ``family="regr"``. In R it is a regression.
    - Missing values follow ``na_action``. In R rows vanish, and BRF ignores 'na.impute'.
    - A date is a number, and a category spelt ``NA`` is a category. R never splits on the first,
      and takes the second for missing.
    - An unseen category counts as the commonest, and an imputer keeps it. Both warn. R's choice is
      arbitrary, and its imputer overwrites it.
    - A class with no rows is dropped, where R counts it in the Brier score.
    - A row that is never out of bag gets no label.
    - ``y ~ . - a`` drops ``a``, which R keeps. ``y ~ log(a)``, a misspelt argument and a changed
      type are errors.
    - ``mtry`` below 1 is a share, and ``ntime`` as a list of one is that time. In R they are one
      predictor, and a count.
    - New rows get the fit's ``seed``, ``na_action`` and quantile ``method``, and not the defaults.
    - A ``seed`` of 0, or from 2³¹ up, is an ordinary seed.
    - ``partial(oob=False)`` gives all the trees' predictions, where R gives nonsense.
    - A result that depends on the order of threads gets one thread, unless you set ``n_jobs``.
    - A quantile that was not kept is the nearest one, as in R, but with a warning.
    - ``impute`` keeps a row that has no value, with a warning. R drops it.
    - A failed forest in ``sidClustering`` is an error, where R gives one cluster.
    - Input that crashes R, such as ``-Inf`` or ``method="gk"``, is an error.

    Examples
    --------
    >>> import rfsrc_py as rf
    >>> data, _ = rf.make_two_class_sim(500, random_state=0)
    >>> forest = rf.rfsrc("Class ~ .", data, ntree=50, seed=-1)
    >>> list(forest.predicted_oob.columns)
    ['Class1', 'Class2']
    """
    given = among_r_arguments(locals())
    training, in_formula = training_for(formula, data, na_action, family)
    return grow(training, given | in_formula, "rfsrc", seed, random_state, n_jobs)


def check_options(function: str, options: Iterable[str], *barred: str) -> None:
    """For a function that also takes the arguments of ``rfsrc``."""
    known = set(inspect.signature(rfsrc).parameters) - {"formula", "data", *barred}
    check_keywords(function, options, known)


@parameters_as_in(rfsrc)
def rfsrc_fast(
    formula: FormulaLike = None,
    data: TableLike | None = None,
    *,
    ntree: int = 500,
    forest: bool = False,
    na_action: NaAction = "na.omit",
    family: Family | None = None,
    seed: int | None = None,
    random_state: RandomState = None,
    n_jobs: int | None = None,
    **options: object,
) -> Forest:
    """Grow a rough forest quickly, as R's ``rfsrc.fast`` does.

    Each tree draws n to the power of 3/4 of the n rows, but at least 150 and at most 0.632 n.
    Survival curves have 50 times.

    Parameters
    ----------
    formula, data, ntree, na_action, family, seed, random_state, n_jobs
        As in :func:`rfsrc`.
    forest : bool, default False
        Keep the trees, without which the forest cannot predict.
    **options : optional
        Any other argument of :func:`rfsrc`, but ``sigma`` and ``save_memory``.

    Returns
    -------
    Forest
    """
    check_options("rfsrc_fast", options, "sigma", "save_memory")
    training, ytry = training_for(formula, data, na_action, family)
    given = {"ntree": ntree, "forest": forest, **options, **ytry}
    return grow(training, given, "rfsrc.fast", seed, random_state, n_jobs)


@parameters_as_in(rfsrc)
def imbalanced(
    formula: FormulaLike,
    data: TableLike,
    *,
    ntree: int = 3000,
    method: Method = "rfq",
    splitrule: SplitRule = "auc",
    ratio: float | None = None,
    fast: bool = False,
    na_action: NaAction = "na.omit",
    seed: int | None = None,
    random_state: RandomState = None,
    n_jobs: int | None = None,
    **options: object,
) -> Forest:
    """Grow a forest for two imbalanced classes, as R's ``imbalanced`` does.

    Unlike in R, ``na_action`` holds for every method.

    Parameters
    ----------
    formula : str or column name
        ``'y ~ .'``, ``'y ~ a + b'`` or ``'y ~ . - a'``, with backticks around unusual names; or
        just the target's name. The target has two classes.
    data
        As in :func:`rfsrc`.
    ntree : int, default 3000
        The number of trees.
    method : {'rfq', 'brf', 'standard'}, default 'rfq'
        RFQ predicts the minority where its probability reaches its prevalence. BRF
        grows each tree on a sample that is balanced on average.
    splitrule : {'auc', 'gini', 'entropy', 'random'}, default 'auc'
        How a split is judged.
    ratio : float, optional
        The share of the majority class that each tree is grown on.
    fast : bool, default False
        Grow each tree on a small subsample, as :func:`rfsrc_fast` does.
    na_action, seed, random_state, n_jobs
        As in :func:`rfsrc`.
    **options : optional
        Any other argument of :func:`rfsrc`, such as ``mtry`` or ``importance``.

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
    check_options("imbalanced", options, "family", "rfq")
    one_of("method", method, METHODS)
    frame = as_frame(data)
    targets, predictors, *_ = parse_formula(formula, frame)
    if len(targets) != 1:
        raise InputError("imbalanced() is for two classes. Use rfsrc() for survival and the rest.")
    training = prepare(frame, targets, predictors, na_action, "class")
    require_two_classes(training.schema.targets[0], "imbalanced()", "Use rfsrc().")
    own = {"ntree": ntree, "method": method, "splitrule": splitrule, "ratio": ratio, "fast": fast}
    return grow(training, own | options, "imbalanced", seed, random_state, n_jobs)


def engine_for(given: Mapping[str, object]) -> str:
    """The R function that takes these arguments."""
    return "imbalanced" if given.get("method") else "rfsrc"


def grow(
    training: Training,
    given: Mapping[str, object],
    function: str | None = None,
    seed: int | None = None,
    random_state: RandomState = None,
    n_jobs: int | None = None,
) -> Forest:
    """Grow a forest with an R function, from arguments that are not yet checked."""
    seed = r_seed(seed, random_state)
    function = function or engine_for(given)
    options = growing_options(given, training)
    resources.check_room(options, training.table.n, training.table.p)
    warn_of_the_target(training)
    implied = _IMPLIED.get(function, Options())
    warn_of_faults(training.table, implied | options)
    usual_block = None if function == "imbalanced" else DEFAULT_BLOCK_SIZE
    handle = long_call(
        resources.growing(training.schema, training.table.n, options),
        "grow",
        seed=seed,
        threads=threads_for_blocks(n_jobs, options, usual_block, options["ntree"]),
        name=function,
        table=training.table,
        options=for_growing(options, training, seed),
    )
    return grown_on(training, handle, seed)


def grown_on(training: Training, handle: RObject, seed: int) -> Forest:
    grown = RResult(handle, training.schema, training.index, training.used)
    return forest_from(RFit.of_forest(grown, seed))
