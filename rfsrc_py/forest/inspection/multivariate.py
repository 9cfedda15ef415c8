"""R's ``get.mv`` functions, which line up the results of one target or several."""

from collections.abc import Hashable, Iterable

import numpy as np
import pandas as pd

from rfsrc_py.core.arguments import checked_bool, checked_keywords, parameters_as_in
from rfsrc_py.core.errors import InputError
from rfsrc_py.core.labels import label_index
from rfsrc_py.forest.fitted.r_fit import r_fit_of
from rfsrc_py.forest.fitted.results import RowResults, by_target, overall_by_target, side_by_side
from rfsrc_py.forest.forest import ResultLike, as_results


def _outcomes(obj: ResultLike, function: str) -> dict[Hashable, RowResults]:
    r_fit_of(results := as_results(obj, function)).require_target(f"{function}()")
    return by_target(results)


def _scale(outcome: RowResults, standardize: bool) -> float:
    """The variance of a quantity, if it is wanted."""
    if not checked_bool("standardize", standardize) or r_fit_of(outcome).schema.family != "regr":
        return 1.0
    return float(pd.Series(outcome.yvar)[r_fit_of(outcome).labelled.used].var()) or 1.0


def _by_row(
    obj: ResultLike, kind: str, standardize: bool, function: str
) -> dict[Hashable, pd.DataFrame]:
    """Each target's rows by measures, from R's sums and counts of this kind."""
    found = {}
    for name, outcome in _outcomes(obj, function).items():
        labelled = r_fit_of(outcome).labelled
        if (sums := labelled.target_field(f"{kind}.num")) is None:
            raise InputError(f"{function}() needs the result of predict(..., {kind}=True).")
        with np.errstate(invalid="ignore", divide="ignore"):
            means = labelled.by_user_row(sums / labelled.target_field(f"{kind}.den"))
        found[name] = pd.DataFrame(means / _scale(outcome, standardize), labelled.index)
    return found


def get_mv_formula(ynames: Iterable[Hashable]) -> str:
    """The formula that has these columns as its targets.

    Parameters
    ----------
    ynames : list of names
        The targets.

    Returns
    -------
    str

    Examples
    --------
    >>> get_mv_formula(["mpg", "top speed"])
    'Multivar(`mpg`, `top speed`) ~ .'
    """
    quoted = (str(name).replace("\\", "\\\\").replace("`", "\\`") for name in ynames)
    return f"Multivar({', '.join(f'`{name}`' for name in quoted)}) ~ ."


@checked_keywords
def get_mv_predicted(obj: ResultLike, *, oob: bool = True) -> pd.DataFrame:
    """Every target's predictions, side by side.

    Parameters
    ----------
    obj : Forest or Prediction
        A fit or its predictions, for one target or several.
    oob : bool, default True
        Use the out-of-bag predictions, where there are any.

    Returns
    -------
    DataFrame of rows by targets, or by targets and classes
    """
    oob = checked_bool("oob", oob)
    parts = {}
    for name, part in _outcomes(obj, "get_mv_predicted").items():
        has_oob = r_fit_of(part).target_field("predicted.oob") is not None
        parts[name] = part.predicted_oob if oob and has_oob else part.predicted
    return side_by_side(parts)


@checked_keywords
def get_mv_error(obj: ResultLike, *, standardize: bool = False) -> pd.Series | None:
    """Each target's error; for competing risks, each event's. None if there is none.

    Parameters
    ----------
    obj : Forest or Prediction
        A fit or its predictions, for one target or several.
    standardize : bool, default False
        Divide the error of a quantity by its variance.

    Returns
    -------
    Series or None
    """
    outcomes = _outcomes(obj, "get_mv_error")
    first = next(iter(outcomes.values()))
    if first.err_rate is None or r_fit_of(first).schema.has_competing_risks:
        return first.err_rate
    errors = [
        pd.Series(part.err_rate).iloc[0] / _scale(part, standardize) for part in outcomes.values()
    ]
    return pd.Series(errors, label_index(outcomes, "target"), name="err_rate")


@checked_keywords
def get_mv_vimp(obj: ResultLike, *, standardize: bool = False) -> pd.DataFrame | None:
    """Features by targets, or by competing events: the importance. None if there is none.

    Parameters
    ----------
    obj : Forest or Prediction
        Made with ``importance=``.
    standardize : bool, default False
        Divide the importance for a quantity by its variance.

    Returns
    -------
    DataFrame or None
    """
    outcomes = _outcomes(obj, "get_mv_vimp")
    first = next(iter(outcomes.values()))
    if first.importance is None or r_fit_of(first).schema.has_competing_risks:
        return first.importance
    return overall_by_target(
        {k: pd.DataFrame(p.importance) / _scale(p, standardize) for k, p in outcomes.items()}
    )


@parameters_as_in(get_mv_vimp)
@checked_keywords
def get_mv_csvimp(obj: ResultLike, *, standardize: bool = False) -> pd.DataFrame:
    """Rows by features, or by targets and features: each row's own importance.

    Parameters
    ----------
    obj : Prediction
        From ``predict(importance=..., csv=True)``.
    standardize
        As in :func:`get_mv_vimp`.

    Returns
    -------
    DataFrame
    """
    tables = _by_row(obj, "csv", standardize, "get_mv_csvimp")
    features = label_index(r_fit_of(as_results(obj, "get_mv_csvimp")).importance_names, "feature")
    parts = [table.iloc[:, : len(features)].set_axis(features, axis=1) for table in tables.values()]
    if len(parts) == 1:
        return parts[0]
    columns = pd.MultiIndex.from_product([label_index(tables, "target"), features])
    return pd.concat(parts, axis=1).set_axis(columns, axis=1)


@parameters_as_in(get_mv_error)
@checked_keywords
def get_mv_cserror(obj: ResultLike, *, standardize: bool = False) -> pd.Series | pd.DataFrame:
    """Each row's mean error over the trees that did not see it; by target if there are several.

    Parameters
    ----------
    obj : Prediction
        From ``predict(cse=True)``.
    standardize
        As in :func:`get_mv_error`.

    Returns
    -------
    Series by row, or a DataFrame of rows by targets
    """
    tables = _by_row(obj, "cse", standardize, "get_mv_cserror")
    table = pd.DataFrame(overall_by_target(tables))
    return table if table.shape[1] > 1 else table.iloc[:, 0]
