"""``impute``: a table with its gaps filled."""

from collections.abc import Hashable

import numpy as np
import pandas as pd

from rfsrc_py.bridge.long_calls import long_call
from rfsrc_py.core.arguments import check_keywords
from rfsrc_py.core.choices import Family
from rfsrc_py.core.docstrings import parameters_as_in
from rfsrc_py.core.errors import counted, listing, warn
from rfsrc_py.core.machine import thread_count
from rfsrc_py.core.seeds import RandomState, r_seed
from rfsrc_py.forest.arguments import resources
from rfsrc_py.forest.arguments.catalogue import among_r_arguments, checked, for_r
from rfsrc_py.forest.arguments.combinations import check_imputable, scope_of
from rfsrc_py.forest.grow import rfsrc, training_for
from rfsrc_py.table.formula import FormulaLike
from rfsrc_py.table.frames import Names, TableLike, as_frame, column_of

_TREE_OPTIONS = ("mtry", "splitrule", "sampsize", "samptype")


def _filled(series: pd.Series, every_guess: pd.Series) -> pd.Series:
    """The column in its own type, with guesses for its gaps. Whole numbers stay whole."""
    gaps, values = series.isna().to_numpy(), series.copy()
    guesses = every_guess[gaps]
    if series.dtype.kind in "biu" and not isinstance(series.dtype, pd.CategoricalDtype):
        low, high = int(series.min()), int(series.max())  # which a rounded double can pass
        rounded = [None if pd.isna(n) else min(max(round(n), low), high) for n in guesses]
        guesses = pd.Series(rounded, dtype=object)
    elif series.dtype == object and pd.api.types.infer_dtype(series) in ("boolean", "integer"):
        return (
            _filled(series.convert_dtypes(), every_guess)
            .astype(object)
            .where(every_guess.notna(), series)
        )
    elif isinstance(series.dtype, pd.DatetimeTZDtype):
        guesses = guesses.dt.tz_convert(series.dt.tz)
    values.iloc[gaps] = guesses.astype(series.dtype).array
    return values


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

    Parameters
    ----------
    formula : str, optional
        The targets that guide the splits, such as ``'y ~ .'``. Columns that it leaves out are not
        filled. Without one, the trees are unsupervised.
    data : DataFrame, array or polars frame
        The table with gaps.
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
        With ``mf_q``, the most rounds, and the gain below which they stop.
    ytry : int, optional
        How many columns judge each split of an unsupervised tree; by default up to 25.
    always_use : name or list of names, optional
        With ``mf_q``, columns that are among the targets in every round.
    full_sweep : bool, default False
        End by predicting each column once more, with a forest of 500 trees.
    restore_integer : bool, default True
        Fill a column of whole numbers with values that it has.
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
    training, _ = training_for(formula, data, "na.impute", family)
    frame, schema, table = as_frame(data), training.schema, training.table
    settings = checked(given | options, scope_of(training))
    check_imputable(settings, training)
    rounds = settings["nimpute"] if mf_q is None else settings["max_iter"]
    job = resources.repeated("Imputing", schema, table.n, settings["ntree"] * rounds)
    if blocks or mf_q or full_sweep:
        advice = (
            "It can where a part of the table has too few known values. "
            "Try without blocks, mf_q and full_sweep."
        )
        job = job._replace(may_crash=advice)
    found = long_call(
        job,
        "imputed",
        seed=r_seed(seed, random_state),
        threads=thread_count(n_jobs),
        table=table,
        order=np.argsort(
            [frame.columns.get_loc(c.name) for c in schema.targets + schema.predictors]
        )
        + 1,
        options=for_r(settings),
    )
    result = frame.copy()
    unfilled: dict[Hashable, int] = {}
    for column, values in zip(schema.targets + schema.predictors, found.T):
        if (series := column_of(frame, column.name)).hasnans:
            encoded = np.full(len(frame), np.nan)
            encoded[training.used] = values - column.first_code
            series = _filled(series, column.decoded(encoded, frame.index))
            # Given as bare values, a column of objects would become text on pandas 3.
            result.isetitem(frame.columns.get_loc(column.name), series)
            unfilled |= {column.name: int(series.isna().sum())} if series.hasnans else {}
    if unfilled:
        warn(f"R left {counted(sum(unfilled.values()), 'gap')} unfilled in {listing(unfilled)}.")
    return result
