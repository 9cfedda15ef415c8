"""``impute`` fills a table's missing values, and ``impute_learn`` learns to fill later rows'."""

from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Literal

import numpy as np
import pandas as pd

from rfsrc_py.bridge.long_calls import Job, long_call
from rfsrc_py.core.arguments import check_keywords, parameters_as_in
from rfsrc_py.core.arrays import Ints, with_unused_rows
from rfsrc_py.core.choices import Family
from rfsrc_py.core.errors import InputError, listing, warn
from rfsrc_py.core.machine import thread_count
from rfsrc_py.core.seeds import RandomState, r_seed
from rfsrc_py.forest.arguments import resources
from rfsrc_py.forest.arguments.catalogue import Options, among_r_arguments, checked, for_r
from rfsrc_py.forest.arguments.checks import Scope
from rfsrc_py.forest.arguments.combinations import check_imputable, repeatable_threads, scope_of
from rfsrc_py.forest.faults import overflow, warn_of_faults
from rfsrc_py.forest.grow import rfsrc, training_for, varies_too_little
from rfsrc_py.forest.workflows.filling import with_missing_filled
from rfsrc_py.forest.workflows.imputer import Imputer, Learnt
from rfsrc_py.table.encoded import RTable
from rfsrc_py.table.formula import FormulaLike
from rfsrc_py.table.frames import Names, TableLike, as_frame
from rfsrc_py.table.training import Training

_TREE_OPTIONS = ("mtry", "splitrule", "sampsize", "samptype")
# Of the forests that an imputer keeps.
_LEARNER_OPTIONS = ("ntree", "nodesize", "nsplit", "mtry", "samptype")
_LEARNER_NTREE = 100  # R's default


def _training(formula: FormulaLike, data: TableLike | None, family: str | None) -> Training:
    training, _ = training_for(formula, data, "na.impute", family)
    columns = training.schema.targets + training.schema.predictors
    encoded = training.table.targets + training.table.predictors
    if tiny := [c.name for c, each in zip(columns, encoded) if varies_too_little(each.values)]:
        warn(
            f"The values of {listing(tiny)} vary so little that R takes them for constant, and may "
            "fill every gap alike. Multiply them by a large number first."
        )
    return training.with_ascii_names()


def _warn_of_a_leak(training: Training) -> None:
    has_gaps = any(np.isnan(column.values).any() for column in training.table.predictors)
    if has_gaps and (targets := [column.name for column in training.schema.targets]):
        warn(
            f"Gaps are filled with the help of the target {listing(targets)}, and so give it away: "
            "a model of these rows will score too well. Leave it out of the table, or name it in "
            "the supervised_formula of impute_learn."
        )


def _booleans_as_classes(data: TableLike | None) -> pd.DataFrame | None:
    """As R's impute.learn takes a logical column."""
    if data is None:
        return None
    frame = as_frame(data)
    booleans = [k for k, each in frame.items() if pd.api.types.infer_dtype(each) == "boolean"]
    return frame.astype(dict.fromkeys(booleans, "category"))


def _order_in(frame: pd.DataFrame, training: Training) -> Ints:
    """R's positions of the targets and predictors that put them in the frame's order."""
    columns = training.schema.targets + training.schema.predictors
    return np.argsort([frame.columns.get_loc(column.name) for column in columns]) + 1


def _warn_of_faults(table: RTable, options: Options) -> None:
    """Of a rule that the user chose. Otherwise any column can be a target, and only the size of
    the trees' samples is in the user's hands."""
    if "splitrule" in options:
        warn_of_faults(table, options)
        return
    block = table.take(np.arange(0, table.n, options.get("blocks", 1)))
    if fault := overflow(RTable((), block.targets + block.predictors), options):
        warn(str(fault))


def _job(training: Training, settings: Options, later_trees: int = 0) -> Job:
    rounds = settings["max_iter"] if "mf_q" in settings else settings["nimpute"]
    trees = settings["ntree"] * rounds + later_trees
    job = resources.repeated("Imputing", training.schema, training.table.n, trees)
    risky = [name for name in ("blocks", "mf_q", "full_sweep") if settings.get(name)]
    if not risky:
        return job
    cause = "It can where a part of the table has too few known values."
    return job._replace(may_crash=f"{cause} Try without {' and '.join(risky)}.")


@parameters_as_in(rfsrc)
def impute(
    formula: FormulaLike = None,
    data: TableLike | None = None,
    *,
    ntree: int = 100,
    nodesize: int = 1,
    nsplit: int = 10,
    nimpute: int = 2,
    fast: bool = False,
    blocks: int | None = None,
    mf_q: float | None = None,
    max_iter: int = 10,
    eps: float = 0.01,
    ytry: int | None = None,
    always_use: Names = None,
    full_sweep: bool | None = None,
    restore_integer: bool | None = None,
    family: Family | None = None,
    seed: int | None = None,
    random_state: RandomState = None,
    n_jobs: int | None = None,
    **options: object,
) -> pd.DataFrame:
    """Fill a table's missing values from the rows that share their leaves.

    A column that you will go on to predict must not be in the table, or the filled values give it
    away. :func:`select` warns of that, as long as the result keeps its ``attrs``.

    Parameters
    ----------
    formula : str, optional
        The targets that guide the splits, such as ``'y ~ .'``. Columns that it leaves out are not
        filled. Without one, the trees are unsupervised.
    data : DataFrame, array or polars frame
        The table with missing values.
    ntree : int, default 100
        The number of trees in each forest.
    nodesize : int, default 1
        The size that leaves have at least, on average.
    nsplit : int, default 10
        How many split points are drawn for each predictor that is tried; 0 tries all.
    nimpute : int, default 2
        The rounds of growing and filling.
    fast : bool, default False
        Grow each tree on a small subsample.
    blocks : int, optional
        Cut the rows into this many parts at random, and fill each on its own.
    mf_q : float, optional
        Fill columns by predicting them from the others, as missForest does: this many at a
        time, or below 1 this share of them.
    max_iter : int, default 10
        With ``mf_q``, the most rounds.
    eps : float, default 0.01
        With ``mf_q``, the gain below which the rounds stop.
    ytry : int, optional
        How many columns judge each split of an unsupervised tree; by default up to 25.
    always_use : name or list of names, optional
        With ``mf_q``, columns that are among the targets in every round.
    full_sweep : bool, default False
        End by predicting each column once more, with a forest of 500 trees.
    restore_integer : bool, default True
        Round what fills a column of whole numbers.
    family, seed, random_state, n_jobs
        As in :func:`rfsrc`.
    **options : optional
        ``mtry``, ``splitrule``, ``sampsize`` and ``samptype``, as in :func:`rfsrc`.

    Returns
    -------
    DataFrame
        A copy, with the same rows, columns and types.

    Examples
    --------
    >>> import rfsrc_py as rf
    >>> data, _ = rf.make_two_class_sim(200, random_state=0)
    >>> data.iloc[:5, 0] = float("nan")
    >>> int(rf.impute(data=data, ntree=10, seed=1).isna().sum().sum())
    0
    """
    given = among_r_arguments(locals())
    check_keywords("impute", options, _TREE_OPTIONS)
    training = _training(formula, data, family)
    frame = as_frame(data)
    settings = checked(given | options, scope_of(training))
    check_imputable(settings, training)
    _warn_of_faults(training.table, settings)
    _warn_of_a_leak(training)
    filled = long_call(
        _job(training, settings),
        "imputed",
        seed=r_seed(seed, random_state),
        threads=thread_count(n_jobs),
        table=training.table,
        order=_order_in(frame, training),
        options=for_r(settings),
    )
    columns = training.schema.targets + training.schema.predictors
    filled = with_unused_rows(filled, training.used)
    return with_missing_filled(frame, columns, filled, [column.name for column in columns])


def _learner_options(name: str, given: object, scope: Scope) -> dict[str, object]:
    if not isinstance(given, Mapping):
        raise InputError(f"{name} must be a dict, such as {{'ntree': 50}}.")
    check_keywords(name, given, _LEARNER_OPTIONS)
    return for_r(checked(given, scope))


@parameters_as_in(impute)
def impute_learn(
    formula: FormulaLike = None,
    data: TableLike | None = None,
    *,
    ntree: int = 100,
    nodesize: int = 1,
    nsplit: int = 10,
    nimpute: int = 2,
    fast: bool = False,
    blocks: int | None = None,
    mf_q: float | None = None,
    max_iter: int = 10,
    eps: float = 0.01,
    ytry: int | None = None,
    always_use: Names = None,
    supervised_formula: FormulaLike = None,
    supervised_args: Mapping[str, object] | None = None,
    full_sweep_options: Mapping[str, object] | None = None,
    target_mode: Literal["missing.only", "all"] | None = None,
    deployment_xvars: Names | Mapping[Hashable, Names] = None,
    anonymous: bool = True,
    save_ood: bool = True,
    weight: Mapping[Hashable, float] | None = None,
    family: Family | None = None,
    seed: int | None = None,
    random_state: RandomState = None,
    n_jobs: int | None = None,
    **options: object,
) -> Imputer:
    """Learn from training rows how to fill the missing values of later ones.

    It fills the training rows as :func:`impute` does, and then grows a forest for each column
    from the others. A column that you will go on to predict must not be among those, or the filled
    values give it away. Leave it out of the table, or name it in ``supervised_formula``.

    Parameters
    ----------
    formula, data, ntree, nodesize, nsplit, nimpute, fast, blocks, mf_q, max_iter, eps, ytry
        As in :func:`impute`.
    always_use
        As in :func:`impute`.
    supervised_formula : str, optional
        In place of ``formula``, such as ``'y ~ .'``. Only its predictors are filled, and a forest's
        prediction of its target helps to fill them. New rows need no target.
    supervised_args : dict, optional
        ``ntree``, ``nodesize``, ``nsplit``, ``mtry`` and ``samptype`` for that forest.
    full_sweep_options : dict, optional
        The same for the columns' forests, which by default have 100 trees.
    target_mode : {'missing.only', 'all'}, optional
        Which columns get a forest. By default those with missing values in training do, or with
        ``supervised_formula`` all of them.
    deployment_xvars : list of names, or a dict of such lists, optional
        The columns that new rows will have, and that the forests may therefore predict from. A dict
        gives them for each column that is filled.
    anonymous : bool, default True
        Keep the columns' forests without the training rows of their predictors.
    save_ood : bool, default True
        Keep the out-of-bag errors that :func:`impute_ood` needs.
    weight : dict, optional
        Each column's weight in :func:`impute_ood`. A column that it does not name gets none.
    family, seed, random_state
        As in :func:`impute`.
    n_jobs : int, optional
        Threads for R. The default is one, since on more a tie can be broken either way.
    **options : optional
        ``mtry``, ``splitrule``, ``sampsize`` and ``samptype``, for filling the training rows.

    Returns
    -------
    Imputer

    Examples
    --------
    >>> import rfsrc_py as rf
    >>> data, _ = rf.make_two_class_sim(400, linear_vars=2, noise_vars=0, random_state=0)
    >>> features = data.drop(columns="Class")
    >>> features.iloc[::10, 0] = float("nan")
    >>> imputer = rf.impute_learn(data=features[:200], ntree=10, seed=1)
    >>> imputer.targets
    ['TwoFactor1']
    >>> int(imputer.predict(features[200:]).isna().sum().sum())
    0
    """
    given = among_r_arguments(locals())
    check_keywords("impute_learn", options, _TREE_OPTIONS)
    is_supervised = supervised_formula is not None
    if is_supervised and formula is not None:
        raise InputError("Give formula or supervised_formula, not both.")
    if supervised_args is not None and not is_supervised:
        raise InputError("supervised_args needs supervised_formula.")
    data = _booleans_as_classes(data)
    training = _training(supervised_formula if is_supervised else formula, data, family)
    if not is_supervised:
        _warn_of_a_leak(training)
    if is_supervised and not training.schema.targets:
        raise InputError("supervised_formula needs a target, as in 'y ~ .'.")

    # The imputer knows each column alike, and never the target of a supervised formula.
    schema = training.schema
    table = training.table
    first_known = len(schema.targets) if is_supervised else 0
    known = (schema.targets + schema.predictors)[first_known:]
    known_schema = replace(schema, family="unsupv", targets=(), predictors=known)
    scope = scope_of(training)._replace(schema=known_schema)
    settings = checked(given, scope)
    tree_options = checked(options, scope if is_supervised else scope_of(training))
    check_imputable(settings | tree_options, training)
    _warn_of_faults(table, settings | tree_options)
    encoded = (table.targets + table.predictors)[first_known:]
    with_missing = sum(bool(np.isnan(column.values).any()) for column in encoded)
    learns_all = target_mode == "all" or target_mode is None and is_supervised
    if not learns_all and not with_missing:
        raise InputError(
            "The training rows have no missing values, so no column would get a forest. "
            "Use target_mode='all'."
        )
    nested = {"full_sweep_options": full_sweep_options, "supervised_args": supervised_args}
    for_learners = {k: _learner_options(k, v, scope) for k, v in nested.items() if v is not None}

    seed = r_seed(seed, random_state)
    handle = long_call(
        _job(training, settings, _LEARNER_NTREE * (len(known) if learns_all else with_missing)),
        "learnt_imputer",
        seed=seed,
        threads=repeatable_threads(n_jobs),
        table=table,
        order=_order_in(as_frame(data), training),
        role="supervised.formula" if is_supervised else "formula",
        options=for_r(settings, **for_learners),
        passed_on=for_r(tree_options),
    )
    return Imputer(Learnt(handle, known_schema, seed))
