"""Sending rows down a forest in R: new ones, or the training rows once more."""

from collections.abc import Callable, Hashable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from rfsrc_py.bridge.long_calls import long_call
from rfsrc_py.bridge.session import RObject
from rfsrc_py.core.arguments import one_of, warn_of_no_effect
from rfsrc_py.core.errors import InputError
from rfsrc_py.forest import effort
from rfsrc_py.forest.arguments import checked, dotted, names_in, wants_importance
from rfsrc_py.forest.options import DEFAULT_BLOCK_SIZE, threads_for_blocks
from rfsrc_py.forest.results import Prediction, RowResults
from rfsrc_py.forest.rows import Matrix, Rows
from rfsrc_py.table.encoded import Mask, RColumn, RTable
from rfsrc_py.table.schema import NA_ACTIONS


class NewRows:
    """A user's table in the forest's encoding."""

    def __init__(self, forest: Rows, newdata: Any, na_action: str | None) -> None:
        schema = forest._schema
        policy = one_of("na_action", na_action or schema.na_action, (*NA_ACTIONS, "na.random"))
        if policy == "na.random":
            forest._require_target("na_action='na.random'")
        frame = schema.named(newdata)
        self.index: pd.Index = frame.index
        self.table, self.usable = schema.encode(frame, policy)
        self.r_policy = "na.omit" if policy == "na.separate" else policy
        self.truth: Matrix | None = None
        self.labelled: Mask = np.zeros_like(self.usable)
        if targets := self.table.targets:
            self.truth = np.column_stack([c.values + (c.levels is not None) for c in targets])
            self.labelled = self.usable & ~np.isnan(self.truth).any(axis=1)

    def require_outcomes(self, who: str) -> None:
        if not self.labelled.any():
            raise InputError(f"{who} needs new rows that have the target's values too.")


def require_trees(forest: Rows, who: str) -> None:
    if not np.all(forest._field("forest", "forest")):
        raise InputError(f"{who} needs the trees, which were not kept. Grow with forest=True.")


def _check_combination(forest: Rows, options: dict[str, Any], has_new_rows: bool) -> None:
    """Refuse what R would leave out without a word, or crash on."""
    schema, [bootstrap] = forest._schema, forest._field("forest", "bootstrap")
    asked = {name for name, value in options.items() if np.any(value) or isinstance(value, str)}
    if wants_importance(options):
        forest._require_target("importance")
        if options.get("perf_type") == "none" or bootstrap == "none" and not has_new_rows:
            raise InputError("importance needs an error rate, and there is none here.")
    elif "csv" in asked:
        raise InputError("csv needs importance.")
    elif "importance_xvar" in asked:
        warn_of_no_effect("importance_xvar", "without importance")
    for name in asked & {"csv", "cse", "ptn_count"}:
        if schema.family in ("surv", "unsupv"):
            raise InputError(f"{name} is for a forest of classes or quantities.")
    for name in asked & {"cse", "var_used"} if has_new_rows else ():
        raise InputError(f"{name} is for the training rows; leave out newdata.")
    if "ptn_count" in asked:
        options["membership"] = True  # or R does not return the pruned trees' own
    if "marginal_xvar" in asked and not asked & {"proximity", "distance", "forest_wt"}:
        warn_of_no_effect("marginal_xvar", "without proximity, distance or forest_wt")
    if options.get("outcome") == "test" and bootstrap == "by.user":
        raise InputError("outcome='test' draws new samples, so not for one with samp or ratio.")


def predict(
    forest: RowResults,
    newdata: Any,
    given: dict[str, Any],
    na_action: str | None,
    seed: int,
    n_jobs: int | None,
    function: str = "predict.rfsrc",
) -> Prediction:
    """``given`` are the user's arguments for the R ``function``."""
    require_trees(forest, "Prediction")
    schema, is_overlay = forest._schema, newdata is not None and given.get("outcome") == "test"
    has_new_rows = newdata is not None and not is_overlay
    method = {"method": given["method"]} if given.get("method") else {}
    options = checked(given | {"method": None}, forest._scope._replace(has_new_rows=has_new_rows))
    _check_combination(forest, options, has_new_rows)
    noised: list[Hashable] = schema.names
    if given.get("importance_xvar") is not None:
        noised = names_in(given["importance_xvar"], schema)
    noised = ["joint"] if "joint" in str(options.get("importance")) else noised
    ntree, is_noising = len(forest._trees), wants_importance(options)
    options = dotted(options) | method | {"seed": -seed}
    threads = threads_for_blocks(n_jobs, options, DEFAULT_BLOCK_SIZE, ntree)

    def run(table: RTable | None) -> RObject:
        n = int(forest._used.sum()) if table is None else table.n
        effort.check_pairs(options, n, max(n, int(forest._used.sum())))
        job = effort.noising(schema, n, ntree, len(noised) * is_noising)
        arguments = {"name": function, "forest": forest._handle, "options": options, "table": table}
        handle: RObject = long_call(job, "predict_rows", seed=seed, threads=threads, **arguments)
        return handle

    if newdata is None:
        for name, value in {
            "na_action": na_action,
            "outcome": given.get("outcome") == "test",
        }.items():
            if value:
                warn_of_no_effect(name, "without newdata")
        rows = Rows(run(None), schema, forest._index, forest._used)
        return Prediction(rows, rows, forest._truth, forest, seed, noised)
    new = NewRows(forest, newdata, na_action)
    options["na.action"] = new.r_policy
    if is_noising or is_overlay:
        new.require_outcomes("outcome='test'" if is_overlay else "importance")
    rows, judged = (_overlaid if is_overlay else _predicted)(forest, new, run)
    prediction = Prediction(rows, judged, new.truth, forest, seed, noised)
    if has_new_rows:
        hybrids = [name for name in ("proximity", "distance") if options.get(name) == "hybrid"]
        prediction._against_training = ("forest.wt", *hybrids)
    return prediction


def _any_outcomes(forest: Rows, n: int) -> tuple[RColumn, ...]:
    """Under na.random R crashes on rows with no outcome, though it has no need of one."""
    known = np.nanmax(forest._spread(forest._field("yvar")), axis=0)
    pairs = zip(forest._schema.targets, known)
    return tuple(c.for_r(np.full(n, value - (c.kind == "category"))) for c, value in pairs)


def _predicted(forest: Rows, new: NewRows, run: Callable[[RTable], RObject]) -> tuple[Rows, Rows]:
    """The usable rows, and those with an outcome. R would drop the others, so it is asked twice."""
    scored = handle = run(new.table.take(new.labelled)) if new.labelled.any() else None
    if np.any(new.usable != new.labelled):
        rows = new.table.take(new.usable)
        stand_ins = _any_outcomes(forest, rows.n) if new.r_policy == "na.random" else ()
        handle = run(replace(rows, targets=stand_ins))
    schema = forest._schema
    return Rows(handle, schema, new.index, new.usable), Rows(
        scored, schema, new.index, new.labelled
    )


def _overlaid(forest: Rows, new: NewRows, run: Callable[[RTable], RObject]) -> tuple[Rows, Rows]:
    """With outcome='test', the new rows take the training rows' place in the leaves."""
    imputes = new.r_policy == "na.impute"
    used = new.usable if imputes else new.labelled
    table = new.table.take(used)
    has_gaps = any(np.isnan(column.values).any() for column in table.targets + table.predictors)
    if has_gaps and not (imputes and forest._field("forest", "na.action") == ["na.impute"]):
        raise InputError(
            "With outcome='test', R imputes only as the forest did. Use na_action='na.impute' "
            "both when growing and here, or leave out the incomplete rows."
        )
    rows = Rows(run(table), forest._schema, new.index, used)
    return rows, rows
