"""What a predictor does to the prediction."""

import math
from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from rfsrc_py.bridge.long_calls import long_call
from rfsrc_py.core.arguments import checked_keywords, one_of, warn_of_no_effect
from rfsrc_py.core.arrays import Floats
from rfsrc_py.core.choices import SurvivalType
from rfsrc_py.core.errors import InputError, listing
from rfsrc_py.core.machine import require_memory, thread_count
from rfsrc_py.core.seeds import RandomState, r_seed
from rfsrc_py.forest.arguments import resources
from rfsrc_py.forest.arguments.catalogue import ARGUMENTS, checked, for_r
from rfsrc_py.forest.fitted.r_fit import RFit, outcome_columns, r_fit_of
from rfsrc_py.forest.fitted.results import RowResults
from rfsrc_py.forest.forest import ForestLike, as_forest
from rfsrc_py.table.features.base import Column
from rfsrc_py.table.frames import Names, Values
from rfsrc_py.table.schema import Schema

GRID_POINTS = 25  # R's
_BYTES_FOR_EACH = 16  # number, in the engine and in R
# What can be shown of survival, and of competing risks. The first is the default.
_SURVIVAL_TYPES: tuple[SurvivalType, ...] = ("mort", "surv", "chf")
_RISK_TYPES: tuple[SurvivalType, ...] = ("years.lost", "cif", "chf")
CURVES = {"surv": "survival", "chf": "chf", "cif": "cif"}  # by type, the result that has it


def grid_of(forest: RFit, column: Column, npts: int) -> Floats:
    """Every level, or up to ``npts`` of the numbers, evenly by rank."""
    values = forest.training_values(column)
    grid = np.unique(values[~np.isnan(values) & (values != column.stand_in)])
    if not len(grid):
        raise InputError(f"Column {column.name!r} has no values.")
    if column.kind == "category" or len(grid) <= npts:
        return np.asarray(grid)
    return np.asarray(grid[np.linspace(1, len(grid), npts).astype(int) - 1])


def _encoded(column: Column, values: object) -> Floats:
    series = pd.Series(values if pd.api.types.is_list_like(values) else [values])
    encoded, unseen = column.encode(series)
    if unseen:
        raise InputError(f"Column {column.name!r} has no category {listing(unseen)}.")
    encoded = encoded if column.stand_in is None else column.filled(encoded)
    if not len(encoded) or np.isnan(encoded).any():
        raise InputError(f"The values to try for {column.name!r} are empty or missing.")
    return encoded


def curve_times(forest: RFit, name: str, given: ArrayLike | None) -> Floats:
    """Times at which a curve can be read; by default all of the forest's."""
    grid: Floats = forest.field("time.interest")
    times = grid if given is None else np.asarray(ARGUMENTS["times"](name, given, forest.scope))
    if times.min() < grid[0]:
        raise InputError(f"{name} cannot be before the first of the forest's times, {grid[0]:g}.")
    return times


def one_outcome(results: RowResults, m_target: Hashable | None) -> RowResults:
    """The results for a target of a multivariate forest, by default its first."""
    schema = r_fit_of(results).schema
    if m_target is None and schema.family != "multi":
        return results
    return results.outcome(schema.targets[0].name if m_target is None else m_target)


def survival_type(schema: Schema, name: str, given: str | None) -> SurvivalType | None:
    if schema.family != "surv":
        if given is not None:
            warn_of_no_effect(name, "without a survival target")
        return None
    choices = _RISK_TYPES if schema.has_competing_risks else _SURVIVAL_TYPES
    return one_of(name, given or choices[0], choices)


@checked_keywords
def partial(
    forest: ForestLike,
    partial_xvar: Hashable,
    partial_values: Hashable | Values = None,
    *,
    partial_xvar2: Names = None,
    partial_values2: Hashable | Values = None,
    partial_type: SurvivalType | None = None,
    partial_time: ArrayLike | None = None,
    m_target: Hashable | None = None,
    oob: bool = True,
    get_tree: int | Iterable[int] | None = None,
    seed: int | None = None,
    random_state: RandomState = None,
    n_jobs: int | None = None,
) -> pd.DataFrame:
    """Each training row's prediction, with one predictor set to each of some values.

    The result's ``mean()`` is the partial dependence, which R's ``get.partial.plot.data`` gives.

    Parameters
    ----------
    forest : Forest or fitted estimator
        The fit, with its trees.
    partial_xvar : column name
        The predictor that is varied.
    partial_values : list, optional
        Its values, in its own type. By default every category, or 25 of its numbers.
    partial_xvar2 : name or list of names, optional
        Other predictors, which are held fixed.
    partial_values2 : value or list of values, optional
        One value for each of those.
    partial_type : str, optional
        For survival: 'mort' (mortality, the default), 'surv' or 'chf'. For competing risks:
        'years.lost' (the default), 'cif' or 'chf'.
    partial_time : number or list of numbers, optional
        The times for 'surv', 'chf' and 'cif'; by default the forest's ``time_interest``.
    m_target : column name, optional
        Which of several targets; by default the first.
    oob : bool, default True
        Use only the trees that did not see the row.
    get_tree : int or list of int, optional
        The trees to use, counted from 1; all by default.
    seed, random_state : int, optional
        For imputation. By default the forest's own.
    n_jobs : int, optional
        Threads; by default every core.

    Returns
    -------
    DataFrame
        Rows by values, in rising order, and within those by class, event or time.

    Examples
    --------
    >>> import rfsrc_py as rf
    >>> data, _ = rf.make_two_class_sim(500, random_state=0)
    >>> forest = rf.rfsrc("Class ~ .", data, ntree=50, seed=-1)
    >>> rf.partial(forest, "TwoFactor1", [-2, 0, 2]).mean().unstack().shape
    (3, 2)
    """
    forest = as_forest(forest, "partial")
    (r_fit := r_fit_of(forest)).require_target("partial()")
    schema = r_fit_of(one_outcome(forest, m_target)).schema
    column = schema.predictor(partial_xvar)
    seed = r_seed(seed, random_state, r_fit.seed)
    if partial_values is None:
        grid = grid_of(r_fit, column, GRID_POINTS)
    else:
        grid = np.unique(_encoded(column, partial_values))
    if oob and r_fit.setting("bootstrap") == "none":
        raise InputError("With no bootstrap, no row is out of bag. Use oob=False.")
    kind = survival_type(schema, "partial_type", partial_type)
    if kind not in CURVES and partial_time is not None:
        warn_of_no_effect("partial_time", "without a partial_type that is a curve")
    options = for_r(
        checked({"oob": oob, "get_tree": get_tree}, r_fit.scope),
        partial_xvar=column.r_name,
        partial_values=grid + column.first_code,
        partial_type=kind,
        seed=-seed,
        **_held(schema, column, partial_xvar2, partial_values2),
    )

    levels = [pd.Index(column.decoded(grid, pd.RangeIndex(len(grid))), tupleize_cols=False)]
    if schema.family == "class" or schema.has_competing_risks:
        levels.append(outcome_columns(schema, False))
    numbers = forest.n * math.prod(map(len, levels))
    if kind in CURVES:
        options["partial.time"] = times = curve_times(r_fit, "partial_time", partial_time)
        levels.append(pd.Index(times, name="time"))
        numbers *= len(r_fit.field("time.interest"))  # R computes them all, whichever are wanted
    require_memory(_BYTES_FOR_EACH * numbers, "partial()", "Try fewer values.")
    found = long_call(
        resources.importance(schema, forest.n, forest.ntree, len(grid))._replace(
            label="Partial effects"
        ),
        "partial_effects",
        seed=seed,
        threads=thread_count(n_jobs),
        forest=r_fit.handle,
        options=options,
        target=schema.targets[0].r_name,
    )
    columns = pd.MultiIndex.from_product(levels) if len(levels) > 1 else levels[0]
    return r_fit.frame(found, columns)


def _held(schema: Schema, varied: Column, names: Names, given: Any) -> dict[str, object]:
    """R's arguments for the predictors that are held at a value."""
    if names is None and given is None:
        return {}
    columns = schema.predictors_in(names)
    values = list(given) if pd.api.types.is_list_like(given) else [given]
    if len(values) != len(columns) or varied in columns:
        raise InputError(
            "partial_xvar2 needs other predictors, and partial_values2 a value for each."
        )
    codes = [_encoded(c, [value])[0] + c.first_code for c, value in zip(columns, values)]
    return {"partial_xvar2": [c.r_name for c in columns], "partial_values2": np.array(codes)}
