"""Sending rows down a forest in R: new ones, or the training rows once more."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from rfsrc_py.bridge.long_calls import long_call
from rfsrc_py.bridge.session import RObject
from rfsrc_py.core.arguments import one_of, warn_of_no_effect
from rfsrc_py.core.arrays import Floats, Mask
from rfsrc_py.core.choices import DEFAULT_BLOCK_SIZE, NA_ACTIONS, na_action_in_r
from rfsrc_py.core.errors import InputError
from rfsrc_py.forest.arguments import resources
from rfsrc_py.forest.arguments.catalogue import Options, checked, for_r, wants_importance
from rfsrc_py.forest.arguments.combinations import threads_for_blocks
from rfsrc_py.forest.fitted.r_fit import RFit, RResult
from rfsrc_py.forest.fitted.results import Prediction
from rfsrc_py.table.encoded import RColumn, RTable
from rfsrc_py.table.frames import TableLike
from rfsrc_py.table.schema import Schema


class NewRows:
    """A user's table in the forest's encoding."""

    def __init__(self, forest: RFit, newdata: TableLike, na_action: str | None) -> None:
        schema = forest.schema
        policy = one_of("na_action", na_action or schema.na_action, (*NA_ACTIONS, "na.random"))
        if policy == "na.random":
            forest.require_target("na_action='na.random'")
        frame = schema.named(newdata)
        self.index: pd.Index = frame.index
        self.table, self.usable = schema.encode(frame, policy)
        self.r_policy = na_action_in_r(policy)
        self.truth: Floats | None = None
        self.labelled: Mask = np.zeros_like(self.usable)
        if targets := self.table.targets:
            self.truth = np.column_stack([c.values + (c.levels is not None) for c in targets])
            self.labelled = self.usable & ~np.isnan(self.truth).any(axis=1)

    def require_outcomes(self, caller: str) -> None:
        if not self.labelled.any():
            raise InputError(f"{caller} needs new rows that have the target's values too.")


def _is_on(value: object) -> bool:
    return isinstance(value, str | list) or bool(np.any(np.asarray(value)))


def _check_combination(forest: RFit, options: Options, has_new_rows: bool) -> None:
    """Refuse combinations that R would silently ignore, or crash on."""
    schema = forest.schema
    bootstrap = forest.setting("bootstrap")
    asked = {name for name, value in options.items() if _is_on(value)}
    if wants_importance(options):
        forest.require_target("importance")
        if options.get("perf_type") == "none" or bootstrap == "none" and not has_new_rows:
            raise InputError("importance needs an error rate, and there is none here.")
    elif "csv" in asked:
        raise InputError("csv needs importance.")
    elif "importance_xvar" in asked:
        warn_of_no_effect("importance_xvar", "without importance")
    for name in asked & {"csv", "cse", "ptn_count"}:
        if schema.family in ("surv", "unsupv"):
            raise InputError(f"{name} is for a forest of classes or quantities.")
    for name in asked & {"cse", "var_used"}:
        if has_new_rows:
            raise InputError(f"{name} is for the training rows; leave out newdata.")
    if "ptn_count" in asked:
        options["membership"] = True  # or R does not return the pruned trees' own
    if "marginal_xvar" in asked and not asked & {"proximity", "distance", "forest_wt"}:
        warn_of_no_effect("marginal_xvar", "without proximity, distance or forest_wt")
    if options.get("outcome") == "test" and bootstrap == "by.user":
        raise InputError("outcome='test' draws new samples, so not for one with samp or ratio.")


def _importance_names(schema: Schema, options: Options) -> list[Hashable]:
    """The rows that a table of importance will have."""
    if "joint" in str(options.get("importance")):
        return ["joint"]
    names = {column.r_name: column.name for column in schema.predictors}
    return [names[r_name] for r_name in options.get("importance_xvar", names)]


def predict(
    forest: RFit,
    newdata: TableLike | None,
    given: Mapping[str, object],
    na_action: str | None,
    seed: int,
    n_jobs: int | None,
    function: str = "predict.rfsrc",
) -> Prediction:
    """``given`` are the user's arguments for the R ``function``."""
    forest.require_trees("Prediction")
    schema = forest.schema
    ntree = len(forest.trees)
    refills_leaves = given.get("outcome") == "test"
    has_new_rows = newdata is not None and not refills_leaves
    options = checked(given, forest.scope._replace(has_new_rows=has_new_rows))
    _check_combination(forest, options, has_new_rows)
    names = _importance_names(schema, options)
    has_importance = wants_importance(options)
    threads = threads_for_blocks(n_jobs, options, DEFAULT_BLOCK_SIZE, ntree)

    def run(table: RTable | None, **more: object) -> RObject:
        n = forest.n if table is None else table.n
        resources.check_pairs(options, n, max(n, forest.n))
        handle: RObject = long_call(
            resources.importance(schema, n, ntree, len(names) if has_importance else 0),
            "predict_rows",
            seed=seed,
            threads=threads,
            name=function,
            forest=forest.handle,
            options=for_r(options, seed=-seed, **more),
            table=table,
        )
        return handle

    if newdata is None:
        if na_action:
            warn_of_no_effect("na_action", "without newdata")
        if refills_leaves:
            warn_of_no_effect("outcome", "without newdata")
        rows = RResult(run(None), schema, forest.index, forest.used)
        return Prediction(RFit(*rows.layout, seed, forest, rows, forest.truth, names))
    new = NewRows(forest, newdata, na_action)
    if has_importance or refills_leaves:
        new.require_outcomes("outcome='test'" if refills_leaves else "importance")
    send = _with_leaves_refilled if refills_leaves else _predicted
    rows, labelled = send(forest, new, lambda table: run(table, na_action=new.r_policy))
    hybrids = [name for name in ("proximity", "distance") if options.get(name) == "hybrid"]
    against = ("forest.wt", *hybrids) if has_new_rows else ()
    return Prediction(RFit(*rows.layout, seed, forest, labelled, new.truth, names, against))


def _any_outcomes(forest: RFit, n: int) -> tuple[RColumn, ...]:
    """Under na.random R crashes on rows with no outcome, though it has no need of one."""
    known = np.nanmax(forest.by_user_row(forest.field("yvar")), axis=0)
    pairs = zip(forest.schema.targets, known)
    return tuple(c.for_r(np.full(n, value - c.first_code)) for c, value in pairs)


def _predicted(
    forest: RFit, new: NewRows, run: Callable[[RTable], RObject]
) -> tuple[RResult, RResult]:
    """R's results for all the usable rows, and for those that have an outcome. Unless it imputes, R
    drops rows that have no outcome, so the two take a call each."""
    if new.r_policy == "na.impute" and new.labelled.any():
        every = RResult(run(new.table), forest.schema, new.index, new.usable)
        return every, every
    scored = handle = run(new.table.take(new.labelled)) if new.labelled.any() else None
    if np.any(new.usable != new.labelled):
        rows = new.table.take(new.usable)
        stand_ins = _any_outcomes(forest, rows.n) if new.r_policy == "na.random" else ()
        handle = run(replace(rows, targets=stand_ins))
    schema = forest.schema
    predicted = RResult(handle, schema, new.index, new.usable)
    return predicted, RResult(scored, schema, new.index, new.labelled)


def _with_leaves_refilled(
    forest: RFit, new: NewRows, run: Callable[[RTable], RObject]
) -> tuple[RResult, RResult]:
    """With outcome='test', the new rows take the training rows' place in the leaves."""
    imputes = new.r_policy == "na.impute"
    used = new.usable if imputes else new.labelled
    table = new.table.take(used)
    has_missing = any(np.isnan(column.values).any() for column in table.targets + table.predictors)
    if has_missing and not (imputes and forest.setting("na.action") == "na.impute"):
        raise InputError(
            "With outcome='test', R imputes only as the forest did. Use na_action='na.impute' "
            "both when growing and here, or leave out the incomplete rows."
        )
    rows = RResult(run(table), forest.schema, new.index, used)
    return rows, rows
