"""Quantile regression: a whole distribution for each row."""

import contextlib
from collections.abc import Hashable, Iterable, Iterator, Mapping
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from rfsrc_py.bridge.session import call
from rfsrc_py.core.arguments import checked_keywords, one_of, parameters_as_in
from rfsrc_py.core.arrays import Floats
from rfsrc_py.core.choices import Family, NaAction
from rfsrc_py.core.errors import InputError, RError, warn
from rfsrc_py.core.machine import require_memory
from rfsrc_py.core.seeds import RandomState, r_seed
from rfsrc_py.forest.arguments import resources
from rfsrc_py.forest.arguments.catalogue import checked, for_r
from rfsrc_py.forest.fitted import predicting
from rfsrc_py.forest.fitted.r_fit import RResult, r_fit_of
from rfsrc_py.forest.fitted.results import Prediction
from rfsrc_py.forest.forest import Forest, ForestLike, ResultLike, as_forest, as_results
from rfsrc_py.forest.grow import check_options, grow, rfsrc, training_for
from rfsrc_py.table.features.base import Column
from rfsrc_py.table.formula import FormulaLike
from rfsrc_py.table.frames import TableLike, Values
from rfsrc_py.table.schema import Schema

_METHODS = ("exchangeable", "local", "forest")  # R's fourth, gk, crashes it on new rows
_TREES = 500  # as in rfsrc
_BYTES_FOR_EACH_POINT = 32  # of a row's distribution, which R keeps twice and copies


@parameters_as_in(rfsrc)
def quantreg(
    formula: FormulaLike = None,
    data: TableLike | None = None,
    *,
    object: ForestLike | None = None,
    newdata: TableLike | None = None,
    method: Literal["exchangeable", "local", "forest"] | None = None,
    prob: Iterable[float] | None = None,
    oob: bool = True,
    fast: bool = False,
    maxn: int = 1000,
    na_action: NaAction | None = None,
    family: Family | None = None,
    seed: int | None = None,
    random_state: RandomState = None,
    n_jobs: int | None = None,
    **options: object,
) -> Forest | Prediction:
    """Grow a forest that predicts the distribution of a quantity, or apply one to new rows.

    :func:`get_quantile` and its like read the result.

    Parameters
    ----------
    formula : str, name or list of names, optional
        The quantities to predict, such as ``'y ~ .'``. It is not needed with ``object``.
    data, family
        As in :func:`rfsrc`.
    object : Forest, optional
        In place of those two, a forest from this function.
    newdata : DataFrame, optional
        Rows to predict.
    method : {'exchangeable', 'forest'}, optional
        Add all the training residuals to the row's prediction, or weight them by the forest's
        ``forest_wt``. By default the first, or with ``object`` that of its fit.
    prob : list of floats, optional
        The quantiles to keep; by default each hundredth.
    oob : bool, default True
        For the training rows, use the trees that did not see them.
    fast : bool, default False
        Grow as :func:`rfsrc_fast` does.
    maxn : int, default 1000
        The most values at which each distribution is kept.
    na_action : {'na.omit', 'na.impute', 'na.separate'}, optional
        Leave out incomplete rows, let R impute, or treat missing as a value of its own. By default
        'na.omit', or with ``object`` that of its fit.
    seed, random_state : int, optional
        Two names for the seed. With ``object``, by default its own.
    n_jobs : int, optional
        Threads. By default growing uses every core, and predicting one, so that its sums repeat to
        the last bit.
    **options : optional
        Any other argument of :func:`rfsrc`. ``splitrule`` is 'la.quantile.regr' by default.

    Returns
    -------
    Forest, or with ``object`` or ``newdata`` a Prediction

    Examples
    --------
    >>> import rfsrc_py as rf
    >>> data, _ = rf.make_two_class_sim(300, linear_vars=2, noise_vars=2, random_state=0)
    >>> forest = rf.quantreg("TwoFactor1 ~ .", data[50:], ntree=20, seed=-1)
    >>> rf.get_quantile(rf.quantreg(object=forest, newdata=data[:50]), [0.1, 0.9]).shape
    (50, 2)
    """
    if method:
        one_of("method", method, _METHODS)
    prob = list(dict.fromkeys(prob)) if isinstance(prob, Iterable) else prob
    given: dict[str, Any] = {"method": method or None, "prob": prob, "oob": oob, "maxn": maxn}
    check_options("quantreg", options, "sigma", "forest_wt")
    is_told_how_to_grow = bool(options or fast or family)
    if (object is None) == (data is None) or object is not None and is_told_how_to_grow:
        raise InputError("Give a formula, a table and how to grow the trees; or else an object.")
    if object is None:
        training, _ = training_for(formula, data, na_action or "na.omit", family)
        if not _quantities(training.schema) or training.schema.family == "surv":
            raise InputError(
                f"quantreg() needs a target that is a quantity, and {formula!r} has none."
            )
        n = training.table.n
        resources.check_pairs({"forest_wt": method == "forest"}, n, n)
        require_memory(_BYTES_FOR_EACH_POINT * n * min(n, maxn), "quantreg()", "Lower maxn.")
        growing = {"ntree": _TREES, "fast": fast, **given, **options}
        with _too_few_trees_named():
            object = grow(training, growing, "quantreg", seed, random_state, n_jobs)
        if newdata is None:
            return object
        seed = random_state = None
    forest = r_fit_of(as_forest(object, "quantreg"))
    _require_quantiles(forest, "quantreg")
    seed = r_seed(seed, random_state, forest.seed)
    given["method"] = method or _method_of(forest)  # R would forget it
    return predicting.predict(forest, newdata, given, na_action, seed, n_jobs or 1, "quantreg")


@contextlib.contextmanager
def _too_few_trees_named() -> Iterator[None]:
    """randomForestSRC 3.6.0 cannot sort the residuals if a row has no out-of-bag prediction."""
    try:
        yield
    except RError as error:
        if "'vec' must be sorted" not in str(error):
            raise
        raise InputError(
            "Some rows were drawn by every tree, and this version of randomForestSRC cannot find "
            "quantiles then. Raise ntree, or install a later version from CRAN."
        ) from error


def _quantities(schema: Schema) -> list[Column]:
    return [column for column in schema.targets if not column.levels]


def _require_quantiles(rows: RResult, caller: str) -> None:
    if rows.handle is None:
        raise InputError(f"{caller}() has no rows here that it can use.")
    if not call("inherits", x=rows.handle, what="quantreg")[0]:
        raise InputError(f"{caller}() needs a result of quantreg().")


def _setting(rows: RResult, name: str) -> Any:
    """With several targets, each quantity has the same settings of its own."""
    within = [_quantities(rows.schema)[0].r_name] if rows.schema.family == "multi" else []
    return rows.field("quantreg", *within, name)


def _method_of(forest: RResult) -> str | None:
    """randomForestSRC 3.6.0 does not record it, but only 'forest' keeps the forest's weights."""
    if recorded := _setting(forest, "method"):
        return str(recorded[0])
    return None if forest.field("forest.wt") is None else "forest"


def _warn_if_not_kept(rows: RResult, asked: Floats) -> None:
    kept = np.asarray(_setting(rows, "prob"))
    nearest = kept[np.abs(asked[:, None] - kept).argmin(axis=1)]
    if pairs := [f"{b:g} for {a:g}" for a, b in zip(asked, nearest) if abs(a - b) > 1e-9]:
        warn(
            f"Not every quantile was kept, so R gives the nearest that was: {', '.join(pairs)}. "
            "Name those that you need in quantreg(prob=)."
        )


def _summary(
    name: str, rows: RResult, m_target: Hashable | None, given: Mapping[str, object]
) -> Any:
    """R's result for one target: by default the first that is a quantity."""
    _require_quantiles(rows, name.replace(".", "_"))
    schema = rows.schema
    quantities = _quantities(rows.schema)
    target = quantities[0] if m_target is None else schema.of_target(m_target).targets[0]
    if target not in quantities:
        raise InputError(f"The target {target.name!r} has classes, and so no quantiles.")
    options = for_r(checked(given, rows.scope), pretty=False)
    return call("summary_of", name=name, object=rows.handle, options=options)[target.r_name]


@checked_keywords
def get_quantile(
    obj: ResultLike, target_prob: ArrayLike | None = None, *, m_target: Hashable | None = None
) -> pd.DataFrame:
    """Rows by probabilities: the quantiles.

    Parameters
    ----------
    obj : Forest or Prediction
        From :func:`quantreg`.
    target_prob : float or list of floats, optional
        By default all that were kept. Any other is answered by the nearest of those, with a
        warning.
    m_target : column name, optional
        Which of several targets; by default the first quantity.

    Returns
    -------
    DataFrame
    """
    results = r_fit_of(as_results(obj, "get_quantile"))
    found = _summary("get.quantile", results, m_target, {"target_prob": target_prob})
    asked = np.unique(_setting(results, "prob") if target_prob is None else target_prob)
    _warn_if_not_kept(results, asked)
    return results.frame(found, pd.Index(asked, name="prob"))


@parameters_as_in(get_quantile)
@checked_keywords
def get_quantile_stat(obj: ResultLike, *, m_target: Hashable | None = None) -> pd.DataFrame:
    """The ``mean``, ``median`` and ``std`` of each row's distribution.

    Parameters
    ----------
    obj, m_target
        As in :func:`get_quantile`.

    Returns
    -------
    DataFrame of rows by those three
    """
    results = r_fit_of(as_results(obj, "get_quantile_stat"))
    found = pd.DataFrame(_summary("get.quantile.stat", results, m_target, {}))
    return results.frame(found.to_numpy(), found.columns)


@parameters_as_in(get_quantile)
@checked_keywords
def get_quantile_crps(
    obj: ResultLike,
    *,
    subset: Values | None = None,
    standardize: bool = True,
    m_target: Hashable | None = None,
) -> pd.Series:
    """The squared error of the predicted distributions, integrated up to each value of the target.

    New rows must have had the target.

    Parameters
    ----------
    obj, m_target
        As in :func:`get_quantile`.
    subset : mask or list of index labels, optional
        The rows to score; all by default.
    standardize : bool, default True
        Divide by the range that is integrated over.

    Returns
    -------
    Series by the target's value, whose last entry is the whole score
    """
    labelled = r_fit_of(as_results(obj, "get_quantile_crps")).labelled
    given = {"subset": subset, "standardize": standardize}
    found = _summary("get.quantile.crps", labelled, m_target, given)
    return pd.Series(found["crps"], pd.Index(found["y"], name="y"), name="crps")


@parameters_as_in(get_quantile_crps)
@checked_keywords
def get_pinball_error(
    obj: ResultLike,
    tau: ArrayLike = (0.1, 0.5, 0.9),
    *,
    subset: Values | None = None,
    m_target: Hashable | None = None,
) -> pd.Series:
    """The mean loss of each quantile, where falling short costs ``tau`` and going over the rest.

    Parameters
    ----------
    obj, subset, m_target
        As in :func:`get_quantile_crps`.
    tau : float or list of floats, default (0.1, 0.5, 0.9)
        The quantiles' probabilities.

    Returns
    -------
    Series by ``tau``
    """
    taus = np.unique(tau)
    labelled = r_fit_of(as_results(obj, "get_pinball_error")).labelled
    found = _summary("get.pinball.error", labelled, m_target, {"tau": taus, "subset": subset})
    return pd.Series(found, pd.Index(taus, name="tau"), name="pinball")
