"""How well survival is predicted."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from rfsrc_py.bridge.session import call
from rfsrc_py.core.arguments import checked_keywords, parameters_as_in
from rfsrc_py.core.arrays import Floats
from rfsrc_py.core.errors import InputError
from rfsrc_py.core.machine import thread_count
from rfsrc_py.forest.arguments.catalogue import among_r_arguments, checked, for_r
from rfsrc_py.forest.fitted.r_fit import r_fit_of
from rfsrc_py.forest.forest import ResultLike, as_results
from rfsrc_py.table.frames import Values
from rfsrc_py.table.target_columns import check_survival


@dataclass(frozen=True)
class BrierScore:
    """The result of :func:`get_brier_survival`. Lower is better.

    Attributes
    ----------
    brier_score : DataFrame
        Times by ``brier_score`` and, with intervals, ``std_err``, ``lower``, ``upper`` and
        ``n_eval``.
    crps : float
        The score's integral over time.
    crps_std : float
        That integral over the last time.
    """

    brier_score: pd.DataFrame
    crps: float
    crps_std: float


def _over_time(
    name: str, obj: ResultLike, given: dict[str, object], parts: list[str]
) -> dict[str, Any]:
    """The parts of R's result, the first of them as a table by time."""
    caller = name.replace(".", "_")
    results = r_fit_of(as_results(obj, caller))
    schema = results.schema
    labelled = results.labelled
    if schema.family != "surv" or schema.has_competing_risks:
        raise InputError(f"{caller}() is for survival with one kind of event.")
    if labelled.handle is None:
        raise InputError(f"{caller}() needs rows that have their times and statuses.")
    options = for_r(checked(given | {"conf_int": given["conf_int"] or None}, labelled.scope))
    arguments = {"name": name, "object": labelled.handle, "options": options, "parts": parts}
    found = call("summary_of", seed=results.seed, threads=thread_count(None), **arguments)
    table = pd.DataFrame(found[parts[0]]).rename(columns=lambda column: column.replace(".", "_"))
    return dict(found) | {parts[0]: table.set_index("time")}


@checked_keywords
def get_brier_survival(
    obj: ResultLike,
    *,
    subset: Values | None = None,
    cens_model: Literal["km", "rfsrc"] = "km",
    times: ArrayLike | None = None,
    conf_int: bool = False,
) -> BrierScore:
    """The squared error of the survival curves at each time, weighted for censoring.

    Parameters
    ----------
    obj : Forest or Prediction
        A forest is judged out of bag.
    subset : mask or list of index labels, optional
        The rows to score; all by default.
    cens_model : {'km', 'rfsrc'}, default 'km'
        What estimates the chance of being censored: Kaplan-Meier, or another forest.
    times : list of numbers, optional
        By default the forest's ``time_interest``.
    conf_int : bool, default False
        Add a 95% interval at each time.

    Returns
    -------
    BrierScore
    """
    given = among_r_arguments(locals())
    found = _over_time("get.brier.survival", obj, given, ["brier.score", "crps", "crps.std"])
    return BrierScore(found["brier.score"], float(found["crps"][0]), float(found["crps.std"][0]))


@parameters_as_in(get_brier_survival)
@checked_keywords
def get_auct_survival(
    obj: ResultLike,
    *,
    subset: Values | None = None,
    cens_model: Literal["km", "rfsrc"] = "km",
    times: ArrayLike | None = None,
    conf_int: bool = False,
) -> pd.DataFrame:
    """At each time, the area under the ROC curve for having had the event by then.

    Parameters
    ----------
    obj, subset, cens_model, times, conf_int
        As in :func:`get_brier_survival`.

    Returns
    -------
    DataFrame
        Times by ``auct``, the counts and weights behind it, and any interval.
    """
    given = among_r_arguments(locals())
    return _over_time("get.auct.survival", obj, given, ["auct.score"])["auct.score"]


def _numbers(name: str, values: Any, rows: int | None = None) -> Floats:
    try:
        numbers = pd.DataFrame(values).to_numpy(float, na_value=np.nan)
    except (TypeError, ValueError):
        raise InputError(f"{name} must hold a number for each row.") from None
    if rows not in (None, len(numbers)) or numbers.shape[1] != 1 and name != "predicted":
        raise InputError(f"{name} has shape {np.shape(values)}, and needs one value for each time.")
    return np.asarray(numbers[:, 0] if numbers.shape[1] == 1 else numbers)


def get_cindex(
    time: Values, censoring: Values, predicted: Values | pd.DataFrame, weight: Values | None = None
) -> float | pd.Series:
    """One minus the concordance: the share of comparable pairs whose risks are in the wrong order.

    Parameters
    ----------
    time, censoring : array-like
        Each row's time, and its status: 0 if censored, and otherwise its event from 1.
    predicted : array-like
        Each row's risk, such as a forest's mortality; for competing risks, a column for each.
    weight : array-like, optional
        Each row's weight against censoring, as in Uno's concordance.

    Returns
    -------
    float, or a Series by event

    Examples
    --------
    >>> get_cindex([1, 2, 3], [1, 1, 0], [9, 1, 5])  # doctest: +ELLIPSIS
    0.333...
    """
    given = {"censoring": censoring, "predicted": predicted, "weight": weight}
    options = {"time": (times := _numbers("time", time))}
    options |= {
        k: _numbers(k, value, len(times)) for k, value in given.items() if value is not None
    }
    check_survival(["time", "censoring"], times, options["censoring"])
    errors = call("plain_call", name="get.cindex", options=options)
    if len(errors) == 1:
        return float(errors[0])
    return pd.Series(errors, pd.RangeIndex(1, len(errors) + 1, name="event"), name="err_rate")
