"""What a target column means, and whether a forest can learn it."""

from collections.abc import Hashable
from dataclasses import replace

import numpy as np
import pandas as pd

from rfsrc_py.core.arrays import Floats
from rfsrc_py.core.errors import InputError, listing
from rfsrc_py.table.features.base import Column
from rfsrc_py.table.features.kinds import learn_column
from rfsrc_py.table.values import as_numbers, kind_of

MAX_CLASSES = 1000
_MANY_WHOLE_NUMBERS = 20


def family_of(series: pd.Series, name: Hashable) -> str:
    """Classes for text, categoricals, booleans and 0/1; a regression otherwise."""
    kind = kind_of(series, name)
    if kind == "number" and set(series.dropna().unique()) <= {0, 1}:
        return "class"
    return "class" if kind == "category" else "regr"


def is_discrete(series: pd.Series, name: Hashable) -> bool:
    """Whether the values can be classes: labels, two numbers, or a few whole numbers."""
    kind = kind_of(series, name)
    if kind == "category":
        return True
    numbers = np.unique(as_numbers(series.dropna(), name, kind))
    are_whole = bool(np.all(numbers == np.round(numbers)))
    return len(numbers) <= (_MANY_WHOLE_NUMBERS if are_whole else 2)


def _check_discrete(series: pd.Series, name: Hashable) -> None:
    if not is_discrete(series, name):
        raise InputError(
            f"Unknown label type: the target {name!r} is continuous ({series.nunique():,} "
            "different numbers). Cut it into classes, or make it categorical."
        )


def learn_targets(
    columns: list[pd.Series], names: list[Hashable], r_names: list[str], family: str
) -> list[tuple[Column, Floats]]:
    """Describe and encode the target, or survival's time and status."""
    if family == "class":
        _check_discrete(columns[0], names[0])
        learnt = [learn_column(columns[0], names[0], r_names[0], "category")]
    else:
        learnt = list(map(learn_column, columns, names, r_names))
        for column, _ in learnt:
            if column.kind not in ("number", "duration") or column.origin:
                raise InputError(
                    f"The target {column.name!r} must hold ordinary numbers, not "
                    f"{'huge integer' if column.origin else column.kind} values."
                )
    first, values = learnt[0]
    if family == "surv":
        check_survival(names, values, learnt[1][1])
        learnt[1] = with_events(*learnt[1]), learnt[1][1]
        if not learnt[1][0].levels:
            raise InputError(f"The status column {names[1]!r} records no event.")
    elif np.nanmin(values) == np.nanmax(values):
        only = first.levels[0] if first.levels else float(np.nanmin(values))
        raise InputError(
            f"The target {first.name!r} is constant: it has one class or value, "
            f"{only!r}, so there is nothing to predict."
        )
    elif len(first.levels) > MAX_CLASSES:
        raise InputError(
            f"The target {first.name!r} has {len(first.levels):,} classes; the limit "
            f"is {MAX_CLASSES:,}."
        )
    return learnt


def with_events(status: Column, values: Floats) -> Column:
    """A survival status, with the codes of its events as levels."""
    return replace(status, levels=tuple(map(int, np.unique(values[values > 0]))))


def check_survival(names: list[Hashable], time: Floats, status: Floats) -> None:
    """Refuse negative times, and statuses other than 0, 1, 2, ..."""
    if np.any(time < 0):
        raise InputError(f"The time column {names[0]!r} has negative values.")
    if not np.isin(status[~np.isnan(status)], np.arange(MAX_CLASSES)).all():
        raise InputError(
            f"The status column {names[1]!r} must be 0 for censored rows, and 1, 2, ... for events."
        )


def require_two_classes(target: Column, caller: str, advice: str = "") -> None:
    """Refuse a target with more than two classes."""
    if len(target.levels) != 2:
        raise InputError(
            f"Only binary classification is supported by {caller}, and the target "
            f"{target.name!r} has {len(target.levels):,} classes: "
            f"{listing(target.levels)}. {advice}".strip()
        )
