"""Searching for a good ``nodesize`` and ``mtry``."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, Literal

import pandas as pd

from rfsrc_py.bridge.long_calls import long_call
from rfsrc_py.core.arguments import check_keywords, one_of, parameters_as_in
from rfsrc_py.core.choices import NA_ACTIONS_WITHOUT_IMPUTING, Family, NaAction
from rfsrc_py.core.errors import InputError, RError
from rfsrc_py.core.machine import thread_count
from rfsrc_py.core.seeds import RandomState, r_seed
from rfsrc_py.forest.arguments import resources
from rfsrc_py.forest.arguments.catalogue import Options, among_r_arguments, checked, for_r
from rfsrc_py.forest.arguments.combinations import scope_of
from rfsrc_py.forest.arguments.sample import fast_size
from rfsrc_py.forest.faults import warn_of_faults
from rfsrc_py.forest.forest import Forest
from rfsrc_py.forest.grow import grown_on, rfsrc, training_for
from rfsrc_py.table.formula import FormulaLike
from rfsrc_py.table.frames import TableLike
from rfsrc_py.table.training import Training

# R passes these on to forests on some of the rows, so none of them may be by row.
_TREE_OPTIONS = """splitrule nodedepth perf_type ntime cause xvar_wt split_wt yvar_wt ytry rfq
use_uno samptype final_window reps_initial reps_final max_iter""".split()
_UNSCORED = "No setting could be scored. The table has too few rows, or events."
_SAMPLE_POWERS = {"tune": 3 / 4, "tune.nodesize": 4 / 5}  # of the rows, that a tree draws
_USUAL_TRIALS = 60  # forests, for judging how long a search takes


@dataclass(frozen=True)
class Tuning:
    """The result of :func:`tune` or :func:`tune_nodesize`.

    Attributes
    ----------
    results : DataFrame
        Each setting that was tried, with its standardised error ``err``.
    optimal : dict
        The best setting, ready for ``rfsrc(..., **optimal)``.
    rf : Forest or None
        From :func:`tune`, a forest from :func:`rfsrc_fast` with that setting.
    """

    results: pd.DataFrame
    optimal: dict[str, int]
    rf: Forest | None = None


def _training(
    function: str, formula: FormulaLike, data: TableLike, na_action: str, family: str | None
) -> Training:
    one_of("na_action", na_action, NA_ACTIONS_WITHOUT_IMPUTING)
    training, _ = training_for(formula, data, na_action, family)
    if not training.schema.targets:
        raise InputError(f"{function}() needs a target and an error rate.")
    return training


def _search(
    name: str, training: Training, given: dict[str, object], seed: int, n_jobs: int | None
) -> dict[str, Any]:
    """The result of the R function of this name."""
    one_of("method", given["method"], ("grid", "golden"))
    options = checked(given, scope_of(training))
    if options.get("perf_type") == "none":
        raise InputError(f"{name.replace('.', '_')}() needs a target and an error rate.")
    usual_size = fast_size(training.table.n, _SAMPLE_POWERS[name])
    warn_of_faults(training.table, Options(sampsize=usual_size) | options)
    trees = _USUAL_TRIALS * options["ntree_try"]
    try:
        found: dict[str, Any] = long_call(
            resources.repeated("Tuning", training.schema, training.table.n, trees),
            "tuned",
            seed=seed,
            threads=thread_count(n_jobs),
            name=name,
            table=training.table,
            options=for_r(options, seed=-seed, trace=False),
        )
    except RError as error:
        if "is not a vector" in str(error):  # what tune says when it has no result to sort
            raise InputError(_UNSCORED) from error
        raise
    return found


def _tuning(results: pd.DataFrame, forest: Forest | None = None) -> Tuning:
    results = results.astype({name: int for name in results if name != "err"})
    if results["err"].isna().all():
        raise InputError(_UNSCORED)
    best = results.drop(columns="err").loc[results["err"].idxmin()]
    return Tuning(results, {str(name): int(value) for name, value in best.items()}, forest)


@parameters_as_in(rfsrc)
def tune(
    formula: FormulaLike,
    data: TableLike,
    *,
    mtry_start: float | None = None,
    nodesize_try: Iterable[int] | None = None,
    ntree_try: int = 100,
    sampsize: float | Callable[[int], float] | None = None,
    nsplit: int = 1,
    step_factor: float = 1.25,
    improve: float = 0.001,
    strikeout: int = 3,
    method: Literal["grid", "golden"] = "grid",
    do_best: bool = True,
    na_action: NaAction = "na.omit",
    family: Family | None = None,
    seed: int | None = None,
    random_state: RandomState = None,
    n_jobs: int | None = None,
    **options: object,
) -> Tuning:
    """Find the ``nodesize`` and ``mtry`` with the least error, on small, quick forests.

    Parameters
    ----------
    formula : str, name or list of names
        The target and the predictors, such as ``'y ~ .'`` or ``'Surv(time, status) ~ a + b'``; or
        just the target's name.
    data, family, seed, random_state, n_jobs
        As in :func:`rfsrc`.
    mtry_start : number, optional
        Where the search starts; by default at half the columns.
    nodesize_try : list of int, optional
        By default 1 to 9, and 10 to 100 in fives.
    ntree_try : int, default 100
        The trees in each trial.
    sampsize : number or function of n, optional
        The rows for each tree; by default as in :func:`rfsrc_fast`.
    nsplit : int, default 1
        How many split points are drawn for each predictor that is tried.
    step_factor : float, default 1.25
        What ``mtry`` is multiplied or divided by at each step.
    improve : float, default 0.001
        The share by which a step must lower the error.
    strikeout : int, default 3
        How many steps may fail to.
    method : {'grid', 'golden'}, default 'grid'
        Try every node size, or narrow them down by golden sections.
    do_best : bool, default True
        Also grow a forest with the best setting.
    na_action : {'na.omit', 'na.separate'}, default 'na.omit'
        Leave out incomplete rows, with a warning, or treat missing as a value of its own.
    **options : optional
        The arguments of :func:`rfsrc` that shape the trees and are not by row. Also
        ``max_iter``, the most steps (25); and for 'golden', ``final_window``, the range that is
        tried in full (5), and ``reps_initial`` and ``reps_final``, the forests for each trial
        before and within it (2 and 3).

    Returns
    -------
    Tuning
    """
    given = among_r_arguments(locals())
    check_keywords("tune", options, _TREE_OPTIONS)
    training = _training("tune", formula, data, na_action, family)
    seed = r_seed(seed, random_state)
    found = _search("tune", training, given | options, seed, n_jobs)
    forest = grown_on(training, found["rf"], seed) if found.get("rf") else None
    return _tuning(pd.DataFrame(found["results"], columns=["nodesize", "mtry", "err"]), forest)


@parameters_as_in(tune)
def tune_nodesize(
    formula: FormulaLike,
    data: TableLike,
    *,
    nodesize_try: Iterable[int] | None = None,
    ntree_try: int = 100,
    sampsize: float | Callable[[int], float] | None = None,
    nsplit: int = 1,
    method: Literal["grid", "golden"] = "grid",
    na_action: NaAction = "na.omit",
    family: Family | None = None,
    seed: int | None = None,
    random_state: RandomState = None,
    n_jobs: int | None = None,
    **options: object,
) -> Tuning:
    """Find the ``nodesize`` with the least error, on small, quick forests.

    Parameters
    ----------
    formula, data
        As in :func:`tune`.
    nodesize_try : list of int, optional
        By default 1 to 9, and 10 to 150 in fives.
    sampsize : number or function of n, optional
        The rows for each tree: by default n to the power of 4/5, but at least 150 and at most
        0.632 n.
    ntree_try, nsplit, method, na_action, family, seed, random_state, n_jobs
        As in :func:`tune`.
    **options : optional
        Those of :func:`tune`, and ``mtry``.

    Returns
    -------
    Tuning
    """
    given = among_r_arguments(locals())
    check_keywords("tune_nodesize", options, [*_TREE_OPTIONS, "mtry"])
    training = _training("tune_nodesize", formula, data, na_action, family)
    found = _search("tune.nodesize", training, given | options, r_seed(seed, random_state), n_jobs)
    return _tuning(pd.DataFrame(found["err"]))
