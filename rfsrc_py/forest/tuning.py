"""Searching for a good ``nodesize`` and ``mtry``."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from rfsrc_py.bridge.long_calls import long_call
from rfsrc_py.core.arguments import check_keywords, one_of
from rfsrc_py.core.errors import InputError, RError
from rfsrc_py.core.machine import thread_count
from rfsrc_py.core.seeds import r_seed
from rfsrc_py.forest import effort
from rfsrc_py.forest.arguments import checked, dotted, passed_on
from rfsrc_py.forest.grow import training_for
from rfsrc_py.forest.model import Forest
from rfsrc_py.forest.options import scope_of
from rfsrc_py.table.training import Training

# R passes these on to forests on some of the rows, so none of them may be by row.
_TREE_OPTIONS = """splitrule nodedepth perf_type ntime cause xvar_wt split_wt yvar_wt ytry rfq
use_uno samptype final_window reps_initial reps_final max_iter""".split()
_UNSCORED = "No setting could be scored. The table has too few rows, or events."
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


def _scored_call(*arguments: Any, **named: Any) -> Any:
    try:
        return long_call(*arguments, **named)
    except RError as error:
        if "is not a vector" in str(error):  # what tune says when it has no result to sort
            raise InputError(_UNSCORED) from error
        raise


def _search(name: str, arguments: dict[str, Any]) -> tuple[dict[str, Any], Training, int]:
    """R's result for the public function that has these arguments; the table; the seed."""
    function, extra = name.replace(".", "_"), arguments["options"]
    check_keywords(function, extra, _TREE_OPTIONS + ["mtry"] * (name != "tune"))
    na_action = one_of("na_action", arguments["na_action"], ("na.omit", "na.separate"))
    training, _ = training_for(
        arguments["formula"], arguments["data"], na_action, arguments["family"]
    )
    if not training.schema.targets or extra.get("perf_type") == "none":
        raise InputError(f"{function}() needs a target and an error rate.")
    options = dotted(checked(passed_on(arguments) | extra, scope_of(training)))
    seed, trees = r_seed(arguments["seed"], arguments["random_state"]), options["ntree.try"]
    options |= {"method": one_of("method", arguments["method"], ("grid", "golden")), "seed": -seed}
    found = _scored_call(
        effort.repeated("Tuning", training.schema, training.table.n, _USUAL_TRIALS * trees),
        "tuned",
        seed=seed,
        threads=thread_count(arguments["n_jobs"]),
        name=name,
        table=training.table,
        options=options | {"trace": False},
    )
    return found, training, seed


def _tuning(results: pd.DataFrame, forest: Forest | None = None) -> Tuning:
    results = results.astype({name: int for name in results if name != "err"})
    if results["err"].isna().all():
        raise InputError(_UNSCORED)
    best = results.drop(columns="err").loc[results["err"].idxmin()]
    return Tuning(results, {str(name): int(value) for name, value in best.items()}, forest)


def tune(
    formula: Any,
    data: Any,
    *,
    mtry_start: float | None = None,
    nodesize_try: Iterable[int] | None = None,
    ntree_try: int = 100,
    sampsize: float | Callable[[int], float] | None = None,
    nsplit: int = 1,
    step_factor: float = 1.25,
    improve: float = 0.001,
    strikeout: int = 3,
    method: str = "grid",
    do_best: bool = True,
    na_action: str = "na.omit",
    family: str | None = None,
    seed: int | None = None,
    random_state: Any = None,
    n_jobs: int | None = None,
    **options: Any,
) -> Tuning:
    """Find the ``nodesize`` and ``mtry`` with the least error, on small, quick forests.

    Parameters
    ----------
    formula, data, family, seed, random_state, n_jobs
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
    **options
        The arguments of :func:`rfsrc` that shape the trees and are not by row. Also
        ``max_iter``, the most steps (25); and for 'golden', ``final_window``, the range that is
        tried in full (5), and ``reps_initial`` and ``reps_final``, the forests for each trial
        before and within it (2 and 3).

    Returns
    -------
    Tuning
    """
    found, training, seed = _search("tune", locals())
    parts = training.schema, training.index, training.used, seed
    forest = Forest._wrap(found["rf"], *parts) if found.get("rf") else None
    return _tuning(pd.DataFrame(found["results"], columns=["nodesize", "mtry", "err"]), forest)


def tune_nodesize(
    formula: Any,
    data: Any,
    *,
    nodesize_try: Iterable[int] | None = None,
    ntree_try: int = 100,
    sampsize: float | Callable[[int], float] | None = None,
    nsplit: int = 1,
    method: str = "grid",
    na_action: str = "na.omit",
    family: str | None = None,
    seed: int | None = None,
    random_state: Any = None,
    n_jobs: int | None = None,
    **options: Any,
) -> Tuning:
    """Find the ``nodesize`` with the least error, on small, quick forests.

    Parameters
    ----------
    nodesize_try : list of int, optional
        By default 1 to 9, and 10 to 150 in fives.
    sampsize : number or function of n, optional
        The rows for each tree: by default n to the power of 4/5, but at least 150 and at most
        0.632 n.
    formula, data, ntree_try, nsplit, method, na_action, family, seed, random_state, n_jobs
        As in :func:`tune`.
    **options
        Those of :func:`tune`, and ``mtry``.

    Returns
    -------
    Tuning
    """
    return _tuning(pd.DataFrame(_search("tune.nodesize", locals())[0]["err"]))
