"""What each of R's arguments is. To mirror another, add its line to ``ARGUMENTS``.

A check takes the argument's name, the user's value and the scope of the call, and returns the
value for R. R's name is ours with dots for underscores.
"""

from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from rfsrc_py.core.arguments import candidates, flag, number, one_of, whole
from rfsrc_py.core.errors import InputError, counted
from rfsrc_py.core.labels import label_index
from rfsrc_py.depth.topology import Floats
from rfsrc_py.table.encoded import Mask
from rfsrc_py.table.schema import Schema

IMPORTANCE_TYPES = ("anti", "permute", "random")
_CUSTOM = ("custom", "custom1")  # the examples that come compiled with R's package
_SPLIT_RULES = {
    "class": ("gini", "auc", "entropy", "random", *_CUSTOM),
    "regr": ("mse", "quantile.regr", "la.quantile.regr", "random", *_CUSTOM),
    "surv": ("logrank", "logrankscore", "bs.gradient", "random", *_CUSTOM),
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
    has_gaps: bool = False  # that forest's trees imputed some training values


Check = Callable[[str, Any, Scope], Any]


def _just(check: Callable[..., Any], *limits: Any) -> Check:
    """A check that needs no scope."""
    return lambda name, value, _: check(name, value, *limits)


def _switch_or(*choices: str) -> Check:
    return lambda name, value, _: (
        one_of(name, value, choices) if isinstance(value, str) else flag(name, value)
    )


def _off_or(*choices: str) -> Check:
    return lambda name, value, _: value is not False and one_of(name, value, choices)


def _each(check: Check) -> Check:
    """One value or several."""

    def checked(name: str, value: Any, scope: Scope) -> Floats:
        items = list(value) if np.ndim(value) else [value]
        if not items:
            raise InputError(f"{name} is empty.")
        return np.array([check(name, item, scope) for item in items], dtype=float)

    return checked


def names_in(value: Hashable | Iterable[Hashable], schema: Schema) -> list[Hashable]:
    """The predictors that one name, or several, stand for."""
    is_one = isinstance(value, str) or not isinstance(value, Iterable)
    is_one = is_one or isinstance(value, tuple) and value in schema.names
    names: Any = [value] if is_one else list(value)  # type: ignore[arg-type]
    return list(dict.fromkeys(schema.predictor(name).name for name in names or [None]))


def _predictors(name: str, value: Any, scope: Scope) -> list[str]:
    return [scope.schema.predictor(each).r_name for each in names_in(value, scope.schema)]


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


def _by_row(name: str, value: Any, scope: Scope) -> Floats:
    return _weights(name, value, scope.rows, "row")[scope.used]


def _by_predictor(name: str, value: Any, scope: Scope) -> Floats:
    return _weights(name, value, label_index(scope.schema.names), "predictor")


def _by_target(name: str, value: Any, scope: Scope) -> Floats:
    return _weights(name, value, label_index(c.name for c in scope.schema.targets), "target")


def _error_measure(name: str, value: Any, scope: Scope) -> str:
    classes = {len(column.levels) for column in scope.schema.targets} - {0}
    choices = ["none", "default", "standard"]
    if classes and scope.schema.family != "surv":
        choices += ["misclass", "brier", "gmean"] if classes == {2} else ["misclass", "brier"]
    return one_of(name, value, choices)


def _split_rule(name: str, value: Any, scope: Scope) -> str:
    schema = scope.schema
    family = "surv-CR" if schema.has_competing_risks else schema.family
    if family == "multi" and not any(column.levels for column in schema.targets):
        family = "regr+"
    return one_of(name, value, _SPLIT_RULES[family])


def _predictors_tried(name: str, value: Any, scope: Scope) -> float:
    p = len(scope.schema.predictors)
    return p if isinstance(value, float) and value == np.inf else candidates(value, p)


def _targets_tried(name: str, value: Any, scope: Scope) -> int:
    schema = scope.schema
    return whole(name, value, 1, len(schema.targets) or max(len(schema.predictors) - 1, 1))


def _sample_size(name: str, value: Any, scope: Scope) -> float:
    return number(name, value(int(scope.used.sum())) if callable(value) else value, 1)


def _times(name: str, value: Any, scope: Scope) -> Any:
    """A number of times, or the times themselves."""
    if not np.ndim(value):
        return whole(name, value, 0)
    times = _each(_just(number, 0, np.inf))(name, value, scope)
    return np.append(times, times[-1])  # R would take a lone time for a count, and drops repeats


def _cause(name: str, value: Any, scope: Scope) -> Any:
    """An event's position from 1, or a weight for each event."""
    if not scope.schema.has_competing_risks:
        return value  # it is reported as idle
    events = scope.schema.targets[1].levels
    if np.ndim(value):
        return _weights(name, value, label_index(events), "event")
    return whole(name, value, 1, len(events))


def _covariance(name: str, value: Any, scope: Scope) -> Floats:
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


def _quantile_rule(name: str, value: Any, scope: Scope) -> bool:
    if flag(name, value) and [len(column.levels) for column in scope.schema.targets] != [2]:
        raise InputError(f"{name} is for a target with two classes.")
    return bool(value)


def _pairs(name: str, value: Any, scope: Scope) -> Any:
    """Which trees count for a pair of rows. New rows are neither in nor out of the bag."""
    new = ("all",) if name == "forest_wt" else ("all", "hybrid")
    return _switch_or(*(new if scope.has_new_rows else ("inbag", "oob", "all")))(name, value, scope)


def _tree(name: str, value: Any, scope: Scope) -> int:
    if scope.has_gaps:
        raise InputError(
            "R crashes on single trees of a forest that imputes. Grow it with nimpute=2, which "
            "keeps the filled table, or with na_action='na.separate'."
        )
    return whole(name, value, 1, scope.ntree)


def _importance(name: str, value: Any, scope: Scope) -> Any:
    joint = [f"{kind}.joint" for kind in IMPORTANCE_TYPES if scope.ntree]
    return _switch_or("none", *IMPORTANCE_TYPES, *joint)(name, value, scope)


def _rows_scored(name: str, value: Any, scope: Scope) -> Floats:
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


_COUNT, _FLAG, _SHARE = _just(whole), _just(flag), _just(number, 1e-9, 1 - 1e-9)
_PER_TREE = _off_or("all.trees", "by.tree")

ARGUMENTS: dict[str, Check] = {
    # The trees
    "ntree": _COUNT,
    "mtry": _predictors_tried,
    "ytry": _targets_tried,
    "nodesize": _COUNT,
    "nodedepth": _just(whole, 0),
    "splitrule": _split_rule,
    "nsplit": _just(whole, 0),
    "cause": _cause,
    "sigma": _covariance,
    "xvar_wt": _by_predictor,
    "split_wt": _by_predictor,
    "yvar_wt": _by_target,
    "ntime": _times,
    "nimpute": _COUNT,
    # Their rows
    "bootstrap": _just(one_of, ("by.root", "none", "by.user")),
    "samptype": _just(one_of, ("swor", "swr")),
    "sampsize": _sample_size,
    "samp": _by_row,
    "case_wt": _by_row,
    "ratio": _just(number, 0, 1),
    "fast": _FLAG,
    # Errors and importance
    "perf_type": _error_measure,
    "use_uno": _FLAG,
    "rfq": _quantile_rule,
    "importance": _importance,
    "importance_xvar": _predictors,
    "xvar_names": _predictors,
    "block_size": _COUNT,
    "joint": _FLAG,
    "csv": _FLAG,
    "cse": _FLAG,
    "vtry": lambda name, value, scope: whole(name, value, 1, len(scope.schema.predictors) - 1),
    # What is kept
    "forest": _FLAG,
    "save_memory": _FLAG,
    "membership": _FLAG,
    "proximity": _pairs,
    "distance": _pairs,
    "forest_wt": _pairs,
    "case_depth": _FLAG,
    "var_used": _PER_TREE,
    "split_depth": _PER_TREE,
    # predict and partial
    "get_tree": _each(_tree),
    "outcome": _just(one_of, ("train", "test")),
    "ptn_count": _just(whole, 0),
    "marginal_xvar": _predictors,
    "oob": _FLAG,
    # subsample
    "B": _just(whole, 2),
    "subratio": _just(number, 1e-9, 1),
    "stratify": _FLAG,
    "performance": _FLAG,
    "performance_only": _FLAG,
    "alpha": _just(number, 1e-9, 0.999),
    "standardize": _FLAG,
    # impute
    "blocks": _COUNT,
    "mf_q": _just(number, 1e-9),
    "max_iter": _COUNT,
    "eps": _just(number, 0),
    "always_use": _predictors,
    "full_sweep": _FLAG,
    "restore_integer": _FLAG,
    # tune and tune_nodesize
    "mtry_start": _just(number, 1),
    "nodesize_try": _each(_COUNT),
    "ntree_try": _COUNT,
    "step_factor": _just(number, 1 + 1e-9),
    "improve": _just(number, 0),
    "strikeout": _COUNT,
    "do_best": _FLAG,
    "final_window": _COUNT,
    "reps_initial": _COUNT,
    "reps_final": _COUNT,
    # quantreg
    "prob": _each(_SHARE),
    "maxn": _COUNT,
    "target_prob": _each(_just(number, 0, 1)),
    "tau": _each(_SHARE),
    # Scores over time
    "subset": _rows_scored,
    "cens_model": _just(one_of, ("km", "rfsrc")),
    "times": _each(_just(number, 0, np.inf)),
    "conf_int": _FLAG,
}


def checked(given: Mapping[str, Any], scope: Scope) -> dict[str, Any]:
    """The arguments that were given. Those at None are left to R's own defaults."""
    return {k: ARGUMENTS[k](k, value, scope) for k, value in given.items() if value is not None}


def dotted(options: Mapping[str, Any]) -> dict[str, Any]:
    return {name.replace("_", "."): value for name, value in options.items()}


def wants_importance(options: Mapping[str, Any]) -> bool:
    return options.get("importance") not in (None, False, "none")


def passed_on(arguments: Mapping[str, Any], *own: str) -> dict[str, Any]:
    """Those of a function's ``locals()`` that are R's, less some that it handles itself."""
    return {k: value for k, value in arguments.items() if k in ARGUMENTS and k not in own}
