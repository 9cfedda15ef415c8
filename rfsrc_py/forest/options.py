"""Checking the arguments of ``rfsrc`` and ``imbalanced``, and naming them as R does."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from rfsrc_py.core.arguments import candidates, flag, number, one_of, warn_of_no_effect, whole
from rfsrc_py.core.errors import InputError, counted
from rfsrc_py.core.machine import thread_count
from rfsrc_py.depth.topology import Floats
from rfsrc_py.forest.effort import check_room
from rfsrc_py.forest.idle import warn_of_idle_options
from rfsrc_py.table.imputation import require_enough_known
from rfsrc_py.table.schema import Schema
from rfsrc_py.table.training import Training

IMPORTANCE_TYPES = ("anti", "permute", "random")
_SPLIT_RULES = {
    "class": ("gini", "auc", "entropy", "random"),
    "regr": ("mse", "quantile.regr", "la.quantile.regr", "random"),
    "surv": ("logrank", "logrankscore", "bs.gradient", "random"),
    "surv-CR": ("logrankCR", "logrank", "random"),  # the other two can crash R here
}
_DEFAULT_NTREES = (500, 3000)  # of rfsrc and imbalanced


def _switch_or(choices: tuple[str, ...], name: str, value: Any) -> str | bool:
    return one_of(name, value, choices) if isinstance(value, str) else flag(name, value)


def error_measure(value: Any, schema: Schema, barred: tuple[str, ...] = ()) -> str:
    """A ``perf_type`` that suits the target."""
    classes = len(schema.targets[0].levels)
    choices = ["none", "default", "standard"]
    choices += ["misclass", "brier"] * (classes > 1) + ["gmean"] * (classes == 2)
    return one_of("perf_type", value, [name for name in choices if name not in barred])


def _times(name: str, value: Any) -> Any:
    """A number of times, or the times themselves."""
    if not np.ndim(value):
        return whole(name, value, 0)
    times = [number(name, item, 0, np.inf) for item in value]
    if not times:
        raise InputError(f"{name} is empty. Give a number of times, or the times themselves.")
    return np.array(times + times[-1:])  # R would take a lone time for a count, and drops repeats


_CHECKS: dict[str, Callable[[str, Any], Any]] = {
    "ntree": whole,
    "nodesize": whole,
    "nodedepth": partial(whole, low=0),
    "nsplit": partial(whole, low=0),
    "block_size": whole,
    "nimpute": whole,
    "ntime": _times,
    "sampsize": partial(number, low=1),
    "ratio": partial(number, low=0, high=1),
    "importance": partial(_switch_or, ("none", *IMPORTANCE_TYPES)),
    "membership": flag,
    "fast": flag,
    "proximity": partial(_switch_or, ("inbag", "oob", "all")),
    "method": partial(one_of, choices=("rfq", "brf", "standard")),
    "bootstrap": partial(one_of, choices=("by.root", "none", "by.user")),
    "samptype": partial(one_of, choices=("swor", "swr")),
}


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
            f"{name} has shape {weights.shape}, and the table has " f"{counted(len(labels), what)}."
        )
    if not (np.isfinite(weights).all() and weights.min() >= 0 and weights.any()):
        raise InputError(f"{name} must be finite, not negative and not all zero.")
    # R lays whole-number weights out in a table with that many entries.
    if weights.sum() > 1e8 and name != "samp":
        weights = weights / weights.max()
    return weights


def _check_sampling(options: dict[str, Any], n: int) -> None:
    """Refuse what R would ignore, and what would crash it."""
    given = {name for name, value in options.items() if value is not False}
    if options.get("method") == "brf":
        who, clash = "method='brf'", {"ratio", "fast", "case_wt", "samptype", "sampsize"}
        clash |= {"samp", "bootstrap"}
    elif "ratio" in given:
        who, clash = "ratio", {"case_wt", "sampsize", "samptype", "samp", "bootstrap", "fast"}
    elif "samp" in given:
        who, clash = "samp", {"case_wt", "sampsize", "samptype", "fast"}
    elif options.get("bootstrap") == "none":
        who, clash = "bootstrap='none'", {"case_wt", "sampsize", "samptype"}
    else:
        who, clash = "", set()
    if given & clash:
        raise InputError(f"{who} decides how rows are sampled; leave out {min(given & clash)}.")
    if ("samp" in given) != (options.get("bootstrap") == "by.user"):
        raise InputError("samp and bootstrap='by.user' must be given together.")
    if "samp" in given:
        sizes = options["samp"].sum(axis=0)
        if np.any(options["samp"] % 1) or sizes.min() != sizes.max() or not sizes.min():
            raise InputError("samp must hold whole counts, with one total for all trees.")
        if options["ntree"] not in (len(sizes), *_DEFAULT_NTREES):
            warn_of_no_effect("ntree", f"beside samp, which has {counted(len(sizes), 'tree')}")
        options["ntree"] = len(sizes)
    if options.get("samptype", "swor") == "swor":
        available = np.count_nonzero(options["case_wt"]) if "case_wt" in given else n
        wanted = round(options.get("sampsize", 0.632 * n))
        if wanted > available:
            raise InputError(
                f"Each tree draws {wanted:,} rows without replacement, and only "
                f"{available:,} can be drawn. Lower sampsize, or use samptype='swr'."
            )


def _check_imputable(options: dict[str, Any], training: Training) -> None:
    n, ntree = training.table.n, options["ntree"]
    if "samp" in options:
        for counts in options["samp"].T:
            require_enough_known(training, 1, counts.sum(), counts, replacing=True)
    elif options.get("method") == "brf" or "ratio" in options:
        require_enough_known(training, ntree, *training.table.balanced_sample(), replacing=True)
    elif options.get("bootstrap") != "none":
        replacing = options.get("samptype") == "swr"
        usual = n if replacing else 0.632 * n
        if options.get("fast"):
            usual = min(0.632 * n, max(150, n**0.75))
        draws = options.get("sampsize", usual)
        require_enough_known(training, ntree, draws, options.get("case_wt"), replacing)


def wants_importance(options: dict[str, Any]) -> bool:
    return options.get("importance") not in (None, False, "none")


def r_options(given: dict[str, Any], training: Training) -> dict[str, Any]:
    """The options for R. Those left at None are left to R's own defaults."""
    schema = training.schema
    options: dict[str, Any] = {}
    features = pd.Index(schema.names, dtype=object, tupleize_cols=False)
    for name, value in given.items():
        if value is None:
            continue
        if name in ("case_wt", "samp"):
            options[name] = _weights(name, value, training.index, "row")[training.used]
        elif name in ("xvar_wt", "split_wt"):
            options[name] = _weights(name, value, features, "predictor")
        elif name == "perf_type":
            options[name] = error_measure(value, schema)
        elif name == "mtry":
            options[name] = candidates(value, training.table.p)
        elif name == "splitrule":
            family = "surv-CR" if schema.has_competing_risks else schema.family
            options[name] = one_of(name, value, _SPLIT_RULES[family])
        elif name == "cause":
            events = len(schema.targets[-1].levels) if schema.has_competing_risks else np.inf
            options[name] = whole(name, value, 1, events)
        else:
            options[name] = _CHECKS[name](name, value)
    options["ntree"] = whole("ntree", given["ntree"])
    if options.get("perf_type") == "none" and wants_importance(options):
        raise InputError("importance needs an error rate; leave out perf_type='none'.")
    _check_sampling(options, training.table.n)
    check_room(options, training.table.n)
    warn_of_idle_options(options, schema)
    if not schema.has_competing_risks:
        options.pop("cause", None)
    if schema.na_action == "na.impute":
        _check_imputable(options, training)
    options["na_action"] = "na.impute" if schema.na_action == "na.impute" else "na.omit"
    if options.get("fast"):
        options["forest"] = True
    return {name.replace("_", "."): value for name, value in options.items()}


def threads_for_importance(n_jobs: int | None, block_size: int | None, ntree: int) -> int:
    """R fills blocks of trees in the order that threads finish them, which changes
    importance from run to run. One thread is repeatable, so it is the default then."""
    in_blocks = block_size is not None and 1 < block_size < ntree
    return 1 if in_blocks and n_jobs is None else thread_count(n_jobs)
