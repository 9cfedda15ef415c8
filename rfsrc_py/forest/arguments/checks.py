"""The checks of R's arguments.

A check takes the argument's name, whatever the user gave and the scope of the call. It returns the
value for R, or raises InputError.
"""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from rfsrc_py.core.arguments import (
    R_INTEGER_MAX,
    checked_bool,
    checked_int,
    checked_mtry,
    checked_number,
    one_of,
)
from rfsrc_py.core.arrays import Floats, Mask
from rfsrc_py.core.choices import IMPORTANCE_TYPES
from rfsrc_py.core.errors import InputError, counted
from rfsrc_py.core.labels import label_index
from rfsrc_py.table.frames import Names
from rfsrc_py.table.schema import Schema
from rfsrc_py.targets.classes import Classes
from rfsrc_py.targets.quantity import Quantity
from rfsrc_py.targets.survival import Survival

_CUSTOM = ("custom", "custom1")  # the examples that come compiled with R's package
_SPLIT_RULES = {
    "class": (*Classes.split_rules, "random", *_CUSTOM),
    "regr": (*Quantity.split_rules, "quantile.regr", "la.quantile.regr", "random", *_CUSTOM),
    "surv": (*Survival.split_rules, "bs.gradient", "random", *_CUSTOM),
    "surv-CR": ("logrankCR", "logrank", "random", *_CUSTOM),  # the other two can crash R here
    "multi": ("mv", "random"),
    "regr+": ("mv", "mahalanobis", "mahal", "random"),
    "unsupv": ("unsupv",),  # "random" crashes R here
}
_MOST_WEIGHT = 1e8  # R lays whole-number weights out in a table with that many entries


class Scope(NamedTuple):
    """What a call is about: the columns, the user's rows, and those of them that R sees."""

    schema: Schema
    rows: pd.Index
    used: Mask
    ntree: int = 0  # of a forest that is already grown
    has_new_rows: bool = False
    has_missing: bool = False  # that forest's trees imputed some training values


Check = Callable[[str, Any, Scope], object]


def without_scope(check: Callable[..., object], *limits: object) -> Check:
    """A check that needs no scope."""
    return lambda name, value, _: check(name, value, *limits)


def _switch_or(name: str, value: object, choices: tuple[str, ...]) -> bool | str:
    return one_of(name, value, choices) if isinstance(value, str) else checked_bool(name, value)


def as_given(name: str, value: object, scope: Scope) -> object:
    """For an argument whose choices differ between functions, each of which checks its own."""
    return value


def off_or(*choices: str) -> Check:
    return lambda name, value, _: value is not False and one_of(name, value, choices)


def each(check: Check) -> Check:
    """One value or several."""

    def checked(name: str, value: Any, scope: Scope) -> Floats:
        items = list(value) if np.ndim(value) else [value]
        if not items:
            raise InputError(f"{name} is empty.")
        return np.array([check(name, item, scope) for item in items], dtype=float)

    return checked


def predictors(name: str, value: Names, scope: Scope) -> list[str]:
    return [column.r_name for column in scope.schema.predictors_in(value)]


def predictors_by_column(name: str, value: Any, scope: Scope) -> list[str] | dict[str, list[str]]:
    """Some predictors, or a dict that has some for each of its columns."""
    if not isinstance(value, Mapping):
        return predictors(name, value, scope)
    return {
        scope.schema.predictor(column).r_name: predictors(name, names, scope)
        for column, names in value.items()
    }


def weights_by_name(name: str, value: Any, scope: Scope) -> dict[str, float]:
    if not isinstance(value, Mapping | pd.Series):
        raise InputError(f"{name} must be a dict from the names of columns to their weights.")
    weights = {
        scope.schema.predictor(column).r_name: checked_number(f"The {name} of {column!r}", given, 0)
        for column, given in value.items()
    }
    if not any(weights.values()):
        raise InputError(f"{name} must be above zero for some column.")
    return weights


def aggregate_settings(name: str, value: Any, scope: Scope) -> dict[str, float]:
    ranges = {"p": (1, R_INTEGER_MAX), "k": (1, R_INTEGER_MAX), "eps": (1e-300, 1 - 1e-9)}
    if not isinstance(value, Mapping):
        raise InputError(f"{name} must be a dict, such as {{'p': 4}}.")
    return {
        key: checked_number(key, given, *ranges[one_of(f"A key of {name}", key, ranges)])
        for key, given in value.items()
    }


def cluster_count(name: str, value: object, scope: Scope) -> int:
    return checked_int(name, value, 1, int(scope.used.sum()))


def _weights(name: str, value: Any, labels: pd.Index, what: str) -> Floats:
    """One weight for each label: by label from a Series, by position otherwise."""
    if isinstance(value, pd.Series) and not value.index.equals(labels):
        if not (value.index.is_unique and labels.isin(value.index).all()):
            raise InputError(
                f"{name} is a Series whose index does not match the {what}s. Pass "
                f"{name}.to_numpy() to match by position."
            )
        value = value.reindex(labels)
    try:
        weights = np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must hold numbers.") from None
    if weights.shape[:1] != (len(labels),) or weights.ndim != 1 + (name == "samp"):
        raise InputError(
            f"{name} has shape {weights.shape}, and the table has {counted(len(labels), what)}."
        )
    if not (np.isfinite(weights).all() and weights.min() >= 0 and weights.any()):
        raise InputError(f"{name} must be finite, not negative and not all zero.")
    return weights / weights.max() if weights.sum() > _MOST_WEIGHT and name != "samp" else weights


def by_row(name: str, value: Any, scope: Scope) -> Floats:
    return _weights(name, value, scope.rows, "row")[scope.used]


def by_predictor(name: str, value: Any, scope: Scope) -> Floats:
    return _weights(name, value, label_index(scope.schema.names), "predictor")


def by_target(name: str, value: Any, scope: Scope) -> Floats:
    return _weights(name, value, label_index(c.name for c in scope.schema.targets), "target")


def error_measure(name: str, value: object, scope: Scope) -> str:
    classes = {len(column.levels) for column in scope.schema.targets} - {0}
    choices = ["none", "default", "standard"]
    if classes and scope.schema.family != "surv":
        choices += ["misclass", "brier", "gmean"] if classes == {2} else ["misclass", "brier"]
    return one_of(name, value, choices)


def split_rule(name: str, value: object, scope: Scope) -> str:
    schema = scope.schema
    family = "surv-CR" if schema.has_competing_risks else schema.family
    if family == "multi" and not any(column.levels for column in schema.targets):
        family = "regr+"
    return one_of(name, value, _SPLIT_RULES[family])


def predictors_tried(name: str, value: object, scope: Scope) -> float:
    p = len(scope.schema.predictors)
    return p if isinstance(value, float) and value == np.inf else checked_mtry(value, p)


def targets_tried(name: str, value: object, scope: Scope) -> int:
    schema = scope.schema
    return checked_int(name, value, 1, len(schema.targets) or max(len(schema.predictors) - 1, 1))


def predictors_held_out(name: str, value: object, scope: Scope) -> int:
    return checked_int(name, value, 1, len(scope.schema.predictors) - 1)


def sample_size(name: str, value: object, scope: Scope) -> float:
    return checked_number(name, value(int(scope.used.sum())) if callable(value) else value, 1)


def times(name: str, value: Any, scope: Scope) -> int | Floats:
    """A number of times, or the times themselves."""
    if not np.ndim(value):
        return checked_int(name, value, 0)
    chosen = np.asarray(each(without_scope(checked_number, 0, np.inf))(name, value, scope))
    return np.append(chosen, chosen[-1])  # R would take a lone time for a count, and drops repeats


def cause(name: str, value: Any, scope: Scope) -> object:
    """An event's position from 1, or a weight for each event."""
    if not scope.schema.has_competing_risks:
        return value  # it is reported as having no effect
    events = scope.schema.targets[1].levels
    if np.ndim(value):
        return _weights(name, value, label_index(events), "event")
    return checked_int(name, value, 1, len(events))


def covariance(name: str, value: Any, scope: Scope) -> Floats:
    names = [column.name for column in scope.schema.targets]
    if isinstance(value, pd.DataFrame) and set(value.index) == set(value) == set(names):
        value = value.loc[names, names]
    matrix = np.asarray(value)
    if (
        matrix.shape != (len(names),) * 2
        or matrix.dtype.kind not in "iuf"
        or not np.isfinite(matrix).all()
    ):
        raise InputError(f"{name} must be a matrix of numbers, targets by targets.")
    return matrix.astype(float)


def quantile_rule(name: str, value: object, scope: Scope) -> bool:
    if checked_bool(name, value) and [len(column.levels) for column in scope.schema.targets] != [2]:
        raise InputError(f"{name} is for a target with two classes.")
    return bool(value)


def pairs(name: str, value: object, scope: Scope) -> bool | str:
    """Which trees count for a pair of rows. New rows are neither in nor out of the bag."""
    new = ("all",) if name == "forest_wt" else ("all", "hybrid")
    return _switch_or(name, value, new if scope.has_new_rows else ("inbag", "oob", "all"))


def tree(name: str, value: object, scope: Scope) -> int:
    if scope.has_missing:
        raise InputError(
            "R crashes on single trees of a forest that imputes. Grow it with nimpute=2, which "
            "keeps the filled table, or with na_action='na.separate'."
        )
    return checked_int(name, value, 1, scope.ntree)


def importance(name: str, value: Any, scope: Scope) -> bool | str:
    joint = [f"{kind}.joint" for kind in IMPORTANCE_TYPES if scope.ntree]
    return _switch_or(name, value, ("none", *IMPORTANCE_TYPES, *joint))


def rows_scored(name: str, value: Any, scope: Scope) -> Floats:
    """A mask or index labels, as positions from 1 among the rows that R has."""
    given = np.asarray(value)
    is_mask = given.dtype == bool and given.shape == scope.used.shape
    if not is_mask and not (given.ndim == 1 and pd.Index(given).isin(scope.rows).all()):
        raise InputError(
            f"{name} must be labels of the rows' index, or True or False for each row."
        )
    if not (chosen := (given if is_mask else scope.rows.isin(given))[scope.used]).any():
        raise InputError(f"{name} has no row that can be scored.")
    return np.flatnonzero(chosen) + 1.0
