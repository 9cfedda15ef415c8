"""What a predictor does to the prediction."""

import math
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from rfsrc_py.bridge.long_calls import long_call
from rfsrc_py.core.arguments import checked_keywords, one_of, warn_of_no_effect, whole
from rfsrc_py.core.errors import InputError, listing, suggestion
from rfsrc_py.core.labels import label_index
from rfsrc_py.core.machine import require_memory, thread_count
from rfsrc_py.core.seeds import r_seed
from rfsrc_py.depth.topology import Floats
from rfsrc_py.forest import effort
from rfsrc_py.forest.arguments import ARGUMENTS, checked, dotted, names_in
from rfsrc_py.forest.model import Forest, as_forest
from rfsrc_py.forest.results import RowResults
from rfsrc_py.forest.rows import outcome_columns
from rfsrc_py.table.columns import Column
from rfsrc_py.table.schema import Schema

GRID_POINTS = 25  # R's
_BYTES_FOR_EACH = 16  # number, in the engine and in R
_SURVIVAL_TYPES, _RISK_TYPES = ("mort", "surv", "chf"), ("years.lost", "cif", "chf")
_CURVES = {"surv": "survival", "chf": "chf", "cif": "cif"}  # by type, the result that has it


def training_values(forest: Forest, column: Column) -> Floats:
    """A predictor's encoded values in the rows that R has."""
    values = forest._field("forest", "xvar", column.r_name)
    return np.asarray(values - (column.kind == "category"), dtype=float)


def grid_of(forest: Forest, column: Column, npts: int) -> Floats:
    """Every level, or up to ``npts`` of the numbers, evenly by rank."""
    values = training_values(forest, column)
    grid = np.unique(values[~np.isnan(values) & (values != column.stand_in)])
    if not len(grid):
        raise InputError(f"Column {column.name!r} has no values.")
    if column.kind == "category" or len(grid) <= npts:
        return np.asarray(grid)
    return np.asarray(grid[np.linspace(1, len(grid), npts).astype(int) - 1])


def _encoded(column: Column, values: Any) -> Floats:
    series = pd.Series(values if pd.api.types.is_list_like(values) else [values])
    encoded, unseen = column.encode(series)
    if unseen:
        raise InputError(f"Column {column.name!r} has no category {listing(unseen)}.")
    encoded = encoded if column.stand_in is None else column.filled(encoded)
    if not len(encoded) or np.isnan(encoded).any():
        raise InputError(f"The values to try for {column.name!r} are empty or missing.")
    return encoded


def _times(forest: Forest, name: str, given: Any) -> Floats:
    """Times at which a curve can be read; by default all of the forest's."""
    grid: Floats = forest._field("time.interest")
    times: Floats = grid if given is None else ARGUMENTS["times"](name, given, forest._scope)
    if times.min() < grid[0]:
        raise InputError(f"{name} cannot be before the first of the forest's times, {grid[0]:g}.")
    return times


def one_outcome(results: RowResults, m_target: Hashable | None) -> RowResults:
    """The results for a target of a multivariate forest, by default its first."""
    if m_target is None and results._schema.family != "multi":
        return results
    return results.outcome(results._schema.targets[0].name if m_target is None else m_target)


def survival_type(schema: Schema, name: str, given: str | None) -> str | None:
    if schema.family != "surv":
        if given is not None:
            warn_of_no_effect(name, "without a survival target")
        return None
    choices = _RISK_TYPES if schema.has_competing_risks else _SURVIVAL_TYPES
    return one_of(name, given or choices[0], choices)


@checked_keywords
def partial(
    forest: Any,
    partial_xvar: Hashable,
    partial_values: Any = None,
    *,
    partial_xvar2: Any = None,
    partial_values2: Any = None,
    partial_type: str | None = None,
    partial_time: Any = None,
    m_target: Hashable | None = None,
    oob: bool = True,
    get_tree: Any = None,
    seed: int | None = None,
    random_state: Any = None,
    n_jobs: int | None = None,
) -> pd.DataFrame:
    """Each training row's prediction, with one predictor set to each of some values.

    The result's ``mean()`` is the partial dependence, which R's ``get.partial.plot.data`` gives.

    Parameters
    ----------
    forest : Forest or fitted estimator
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
    forest._require_target("partial()")
    schema = one_outcome(forest, m_target)._schema
    column, seed = schema.predictor(partial_xvar), r_seed(seed, random_state, forest._seed)
    if partial_values is None:
        grid = grid_of(forest, column, GRID_POINTS)
    else:
        grid = np.unique(_encoded(column, partial_values))
    if oob and forest._field("forest", "bootstrap") == ["none"]:
        raise InputError("With no bootstrap, no row is out of bag. Use oob=False.")
    kind = survival_type(schema, "partial_type", partial_type)
    if kind not in _CURVES and partial_time is not None:
        warn_of_no_effect("partial_time", "without a partial_type that is a curve")
    options = checked({"oob": oob, "get_tree": get_tree}, forest._scope)
    if kind in _CURVES:
        options["partial_time"] = _times(forest, "partial_time", partial_time)
    options |= {"partial_xvar": column.r_name, "partial_values": grid + (column.kind == "category")}
    options |= {"partial_type": kind, "seed": -seed} | _held(
        schema, column, partial_xvar2, partial_values2
    )

    levels = [pd.Index(column.decoded(grid, pd.RangeIndex(len(grid))), tupleize_cols=False)]
    if schema.family == "class" or schema.has_competing_risks:
        levels.append(outcome_columns(schema, False))
    # R computes every time of a curve, whichever are wanted.
    each = math.prod(map(len, levels)) * (
        len(forest._field("time.interest")) if kind in _CURVES else 1
    )
    require_memory(_BYTES_FOR_EACH * forest.n * each, "partial()", "Try fewer values.")
    if kind in _CURVES:
        levels.append(pd.Index(options["partial_time"], name="time"))
    found = long_call(
        effort.noising(schema, forest.n, forest.ntree, len(grid))._replace(label="Partial effects"),
        "partial_effects",
        seed=seed,
        threads=thread_count(n_jobs),
        forest=forest._handle,
        options=dotted(options),
        target=schema.targets[0].r_name,
    )
    return forest._frame(found, pd.MultiIndex.from_product(levels) if levels[1:] else levels[0])


def _held(schema: Schema, varied: Column, names: Any, values: Any) -> dict[str, Any]:
    if names is None and values is None:
        return {}
    columns = [schema.predictor(name) for name in names_in(names, schema)]
    values = list(values) if pd.api.types.is_list_like(values) else [values]
    if len(values) != len(columns) or varied in columns:
        raise InputError(
            "partial_xvar2 needs other predictors, and partial_values2 a value for each."
        )
    codes = [_encoded(c, [value])[0] + (c.kind == "category") for c, value in zip(columns, values)]
    return {"partial_xvar2": [c.r_name for c in columns], "partial_values2": np.array(codes)}


class Response:
    """One number for each row, out of a forest's many: what a tree or a figure shows.

    ``target`` is a class or an event, by default the first. ``time`` is by default the median of
    the forest's.
    """

    def __init__(
        self,
        forest: Forest,
        target: Hashable | None = None,
        m_target: Hashable | None = None,
        surv_type: str | None = None,
        time: float | None = None,
    ) -> None:
        self.forest, self.m_target = forest, m_target
        self.schema = schema = one_outcome(forest, m_target)._schema
        self.kind = survival_type(schema, "surv_type", surv_type)
        self.target, self.time = target, time
        if schema.family == "class" or schema.has_competing_risks:
            choices = list(outcome_columns(schema, False))
            self.target = choices[0] if target is None else target
            if self.target not in choices:
                raise InputError(f"target cannot be {target!r}. {suggestion(target, choices)}")
        elif target is not None:
            raise InputError("target is for a forest of classes, or of competing risks.")
        if self.kind in _CURVES:
            grid = forest._field("time.interest")
            [wanted] = _times(forest, "time", float(np.median(grid)) if time is None else time)
            self.time = float(grid[grid <= wanted][-1])
        elif time is not None:
            warn_of_no_effect("time", "without a surv_type that is a curve")

    @property
    def label(self) -> str:
        name = self.schema.targets[0].name
        if self.kind is None:
            return (
                f"Probability of {self.target}"
                if self.schema.family == "class"
                else f"Predicted {name}"
            )
        words = {"mort": "Mortality", "years.lost": "Time lost", "surv": "Survival"}
        words |= {"chf": "Cumulative hazard", "cif": "Cumulative incidence"}
        event = f", event {self.target}" if self.schema.has_competing_risks else ""
        return words[self.kind] + event + (f" at {self.time:g}" if self.kind in _CURVES else "")

    def of(self, results: RowResults, oob: bool) -> pd.Series:
        """The response in a fit or a prediction."""
        field = _CURVES.get(self.kind or "", "predicted") + ("_oob" if oob else "")
        table = getattr(one_outcome(results, self.m_target), field)
        if table is None or table.isna().all(axis=None):
            raise InputError("No row was ever out of bag. Use oob=False.")
        if self.target is not None:
            table = (
                table[self.target] if self.kind else table.iloc[:, list(table).index(self.target)]
            )
        return table[self.time] if self.kind in _CURVES else table

    def partial(self, name: Hashable, npts: int, oob: bool) -> pd.DataFrame:
        """Rows by the values of one predictor."""
        column = self.schema.predictor(name)
        grid = grid_of(self.forest, column, whole("npts", npts, 2))
        values = column.decoded(grid, pd.RangeIndex(len(grid)))
        time = self.time if self.kind in _CURVES else None
        options: dict[str, Any] = {
            "partial_type": self.kind,
            "partial_time": time,
            "m_target": self.m_target,
        }
        table = partial(self.forest, name, values, oob=oob, **options)
        each = table.shape[1] // len(grid)
        chosen = (
            0
            if self.target is None
            else list(outcome_columns(self.schema, False)).index(self.target)
        )
        return table.iloc[:, chosen::each].set_axis(label_index(values), axis=1)
