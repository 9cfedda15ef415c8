"""Checking and encoding a training table, with an account of what was done to it."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from numbers import Integral

import numpy as np
import pandas as pd

from rfsrc_py.core.arguments import one_of
from rfsrc_py.core.arrays import Floats, Mask
from rfsrc_py.core.choices import NA_ACTIONS
from rfsrc_py.core.errors import InputError, counted, listing, warn
from rfsrc_py.table.encoded import RTable
from rfsrc_py.table.features.base import Column
from rfsrc_py.table.features.kinds import learn_column
from rfsrc_py.table.frames import column_of
from rfsrc_py.table.r_names import column_names
from rfsrc_py.table.schema import Schema, missing_counts
from rfsrc_py.table.target_columns import family_of, learn_targets

MAX_ROWS = 20_000_000
MAX_COLUMNS = 10_000
MAX_LEVELS = 10_000
MAX_CELLS = 2**31 - 1  # R's native code indexes with 32-bit integers


@dataclass(frozen=True)
class Training:
    """A table ready for R. ``used`` marks the rows of ``index`` that are in it."""

    schema: Schema
    table: RTable
    index: pd.Index
    used: Mask
    notes: tuple[str, ...]

    def with_note(self, note: str) -> "Training":
        return replace(self, notes=(*self.notes, note))

    def with_ascii_names(self, reserved: Sequence[str] = ()) -> "Training":
        """For R's functions that write the predictors' names into a formula, and parse it. That
        fails on other letters in a C locale. ``reserved`` are the names of R's own columns."""
        columns = self.schema.targets + self.schema.predictors
        r_names = column_names([*reserved, *(column.name for column in columns)], [])
        renamed = tuple(
            replace(column, r_name=name) for column, name in zip(columns, r_names[len(reserved) :])
        )
        values = [encoded.values for encoded in self.table.targets + self.table.predictors]
        for_r = tuple(column.for_r(each) for column, each in zip(renamed, values))
        count = len(self.schema.targets)
        return replace(
            self,
            schema=replace(self.schema, targets=renamed[:count], predictors=renamed[count:]),
            table=replace(self.table, targets=for_r[:count], predictors=for_r[count:]),
        )


def _check_count(count: int, limit: int, what: str) -> None:
    if count > limit:
        raise InputError(f"The table has {count:,} {what}; the limit is {limit:,}.")


def check_predictor_count(count: int) -> None:
    _check_count(count, MAX_COLUMNS, "predictors")


def _check_size(n: int, p: int) -> None:
    if not n:
        raise InputError("The table is empty: it has no rows.")
    if not p:
        raise InputError("The table has no predictor columns beside the target.")
    _check_count(n, MAX_ROWS, "rows")
    check_predictor_count(p)
    _check_count(n * p, MAX_CELLS, "cells")


def _rows_to_use(
    targets: dict[Hashable, pd.Series],
    predictors: dict[Hashable, pd.Series],
    na_action: str,
    impute_target: bool,
) -> tuple[Mask, list[str]]:
    missing = {name: s.isna().to_numpy() for name, s in (targets | predictors).items()}
    for name, gap in missing.items():
        if gap.all() and name in targets:
            raise InputError(f"The target {name!r} is missing in every row.")
        if gap.all() and na_action != "na.separate":
            other = ", or use na_action='na.separate'" if na_action == "na.omit" else ""
            raise InputError(f"Column {name!r} is missing in every row. Drop it{other}.")
    rows = len(next(iter(missing.values())))
    if na_action == "na.impute" and impute_target:
        dropped = np.logical_and.reduce(list(missing.values()))
    else:
        missing = missing if na_action == "na.omit" else {k: missing[k] for k in targets}
        dropped = np.logical_or.reduce([np.zeros(rows, bool), *missing.values()])
    if not dropped.any():
        return ~dropped, []
    where = missing_counts({name: gap & dropped for name, gap in missing.items()})
    keep = " na_action='na.separate' keeps rows that lack a predictor."
    lacks_a_predictor = any(missing[k].any() for k in missing if k in predictors)
    advice = keep if lacks_a_predictor and na_action == "na.omit" else ""
    if dropped.all():
        raise InputError(f"Every row has a missing value: {where}.{advice}")
    note = (
        f"Left out {dropped.sum():,} of {counted(len(dropped), 'row')} for missing "
        f"values in {where}.{advice}"
    )
    return ~dropped, [note]


def _check_classes_survive(target: pd.Series, name: Hashable, used: Mask) -> None:
    kept = set(target[used].dropna().unique())
    lost = [label for label in target[~used].dropna().unique() if label not in kept]
    if lost:
        raise InputError(
            f"Leaving out rows with missing values removes the whole class "
            f"{listing(map(str, lost))} of {name!r}. Use na_action='na.separate'."
        )


def _looks_like_identifier(column: Column, values: Floats) -> bool:
    """Text that rarely repeats, or whole numbers that count the rows."""
    n = len(values)
    if column.kind == "category":
        return n >= 20 and len(column.levels) > max(n / 2, 15)
    if column.kind != "number" or n < 50 or np.any(values != np.round(values)):
        return False
    return bool(values.max() - values.min() < 2 * n and len(np.unique(values)) == n)


def _learn_predictors(
    predictors: dict[Hashable, pd.Series], r_names: list[str], na_action: str
) -> tuple[list[tuple[Column, Floats]], list[str], list[str]]:
    """The encoded predictors, with warnings and milder remarks about them."""
    learnt = []
    missing = {}
    identifiers = []
    constant = []
    for (name, series), r_name in zip(predictors.items(), r_names):
        column, values = learn_column(series, name, r_name)
        if len(column.levels) > MAX_LEVELS:
            raise InputError(
                f"Column {name!r} has {len(column.levels):,} categories; the limit is "
                f"{MAX_LEVELS:,}. Drop it if it is an identifier, or group its values."
            )
        if _looks_like_identifier(column, values):
            identifiers.append(name)
        missing[name] = np.isnan(values)
        if missing[name].all() and na_action != "na.separate":
            raise InputError(f"Column {name!r} is missing in every usable row.")
        if missing[name].any() and na_action == "na.separate":
            column = column.with_missing_apart(values)
            values = column.filled(values)
        if np.nanmin(values) == np.nanmax(values):
            constant.append(name)
        learnt.append((column, values))

    warnings = []
    remarks = []
    if identifiers:
        warnings.append(
            f"Nearly every row has its own value in {listing(identifiers)}. If that is "
            "an identifier, drop it: trees can split on it without learning anything."
        )
    if where := missing_counts(missing):
        how = "imputed by R" if na_action == "na.impute" else "a value of their own"
        remarks.append(f"Missing values keep their rows, and are {how}: {where}.")
    if constant:
        remarks.append(f"Constant, so never split on: {listing(constant)}.")
    return learnt, warnings, remarks


def prepare(
    frame: pd.DataFrame,
    target_names: list[Hashable],
    predictor_names: list[Hashable] | None,
    na_action: str,
    family: str | None = None,
    impute_target: bool = False,
    multivariate: bool = False,
) -> Training:
    """Check a table and encode it. ``predictor_names=None`` means all other columns.

    Two targets are a time and a status, unless they are ``multivariate``. Then ``family``, if
    given, is that of each.
    """
    one_of("na_action", na_action, NA_ACTIONS)
    if not len(frame):
        _check_size(0, 0)
    targets = {name: column_of(frame, name, "target") for name in target_names}
    if predictor_names is None:
        predictor_names = [name for name in frame.columns if name not in targets]
    _check_size(len(frame), len(predictor_names))
    predictors = {name: column_of(frame, name) for name in predictor_names}
    used, warnings = _rows_to_use(targets, predictors, na_action, impute_target)
    omitted = [
        float(s.isna().mean()) if na_action == "na.omit" else 0.0 for s in predictors.values()
    ]

    # The targets that are learnt together, and their family.
    groups = [([name], family or family_of(series, name)) for name, series in targets.items()]
    if len(targets) == 2 and not multivariate:
        groups = [(target_names, "surv")]
    if not used.all():
        for names, kind in groups:
            if kind == "class":
                _check_classes_survive(targets[names[0]], names[0], used)
        targets = {name: series[used] for name, series in targets.items()}
        predictors = {name: series[used] for name, series in predictors.items()}
    r_names = column_names(target_names, predictor_names)
    ys: list[tuple[Column, Floats]] = []
    for names, kind in groups:
        ys += learn_targets([targets[name] for name in names], names, r_names[len(ys) :], kind)
    if len(groups) == 1:
        [(_, family)] = groups
    else:
        family = "multi" if groups else "unsupv"
    xs, doubts, remarks = _learn_predictors(predictors, r_names[len(ys) :], na_action)
    xs = [(replace(column, omitted=share), values) for (column, values), share in zip(xs, omitted)]
    for message in warnings + doubts:
        warn(message)
    by_place = all(
        isinstance(name, Integral) and name == i
        for i, name in enumerate(frame.columns)
        if name in predictors
    )
    return Training(
        Schema(family, tuple(c for c, _ in ys), tuple(c for c, _ in xs), na_action, by_place),
        RTable(
            tuple(c.for_r(v) for c, v in ys), tuple(c.for_r(v) for c, v in xs), family == "multi"
        ),
        frame.index,
        used,
        tuple(warnings + doubts + remarks),
    )
