"""Which of the user's columns plays which part. Nothing is encoded yet."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from rfsrc_py.core.arrays import Floats, Mask
from rfsrc_py.core.errors import InputError
from rfsrc_py.core.labels import native
from rfsrc_py.table.frames import (
    NameOrValues,
    TableLike,
    column_of,
    is_values,
    per_row,
    with_target,
)
from rfsrc_py.table.weights import as_weights


class PerRow(NamedTuple):
    """A value for each row, and what a message calls them."""

    series: pd.Series
    called: str

    def take(self, rows: Mask) -> "PerRow":
        return PerRow(self.series.iloc[np.flatnonzero(rows)], self.called)


@dataclass(frozen=True)
class Roles:
    """The user's table, without the rows whose weight is zero."""

    frame: pd.DataFrame  # with the target and the event, even if those were given as values
    targets: list[Hashable]  # the target, and for survival the event
    predictors: list[Hashable]
    named: dict[str, object]  # the arguments that name a column
    groups: PerRow | None
    time: PerRow | None
    weights: Floats | None
    weightless_rows: int  # that were left out


def _roles_by_column(named: Mapping[str, Hashable]) -> dict[Hashable, str]:
    roles: dict[Hashable, str] = {}
    for role, column in named.items():
        if roles.setdefault(column, role) != role:
            raise InputError(f"Column {column!r} cannot be both the {roles[column]} and {role}.")
    return roles


def checked_roles(
    data: TableLike,
    target: NameOrValues,
    given: Mapping[str, NameOrValues],
    features: list[Hashable],
) -> Roles:
    """``given`` has an entry for each of ``ROLES``."""
    frame, target_name = with_target(data, target)
    if not len(frame):
        raise InputError("The table is empty: it has no rows.")
    column_of(frame, target_name, "target")
    targets = [target_name]
    if given["event"] is not None:
        frame, event_name = with_target(frame, given["event"], "event")
        column_of(frame, event_name, "event column")
        targets.append(event_name)
    per_row_values = {
        role: PerRow(*per_row(frame, given[role], role))
        for role in ("groups", "time", "sample_weight")
        if given[role] is not None
    }
    weights = None
    if "sample_weight" in per_row_values:
        weights = as_weights(*per_row_values["sample_weight"])

    named = {
        role: native(value)
        for role, value in given.items()
        if value is not None and not is_values(value)
    }
    _roles_by_column({"target": target_name} | named)

    rows_given = len(frame)
    if weights is not None and not weights.all():
        has_weight = weights > 0
        frame = frame[has_weight]
        weights = weights[has_weight]
        per_row_values = {role: each.take(has_weight) for role, each in per_row_values.items()}
    return Roles(
        frame=frame,
        targets=targets,
        predictors=features,
        named=named,
        groups=per_row_values.get("groups"),
        time=per_row_values.get("time"),
        weights=weights,
        weightless_rows=rows_given - len(frame),
    )
