"""The user's labels for the columns of R's results: classes, events or targets."""

from collections.abc import Hashable

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from rfsrc_py.core.errors import InputError, suggestion
from rfsrc_py.core.labels import label_index
from rfsrc_py.table.schema import Schema


def outcome_columns(schema: Schema, overall: bool) -> pd.Index:
    """Labels for R's columns: classes, led by 'all' if ``overall``; events; or targets."""
    if schema.family == "class":
        levels = schema.targets[0].levels
        total = "(all)" if "all" in levels else "all"
        return label_index([total, *levels] if overall else levels)
    if schema.family == "multi":
        return label_index([column.name for column in schema.targets], "target")
    return pd.Index(schema.targets[1].levels, name="event")


def outcome_position(schema: Schema, target: Hashable | None, overall: bool) -> int:
    """Where a class or an event is among ``outcome_columns``. None stands for the first."""
    if target is None:
        return 0
    if schema.family != "class" and not schema.has_competing_risks:
        raise InputError("target is for a forest of classes, or of competing risks.")
    choices = list(outcome_columns(schema, overall))
    if target not in choices:
        raise InputError(f"target cannot be {target!r}. {suggestion(target, choices)}")
    return choices.index(target)


def importance_table(
    schema: Schema, values: ArrayLike, names: list[Hashable]
) -> pd.Series | pd.DataFrame:
    """R's importance as a Series, or as a DataFrame by class, by event or by target."""
    features = label_index(names, "feature")
    matrix = np.asarray(values, dtype=float).reshape(len(names), -1)
    if matrix.shape[1] == 1:
        return pd.Series(matrix[:, 0], features, name="importance")
    return pd.DataFrame(matrix, features, outcome_columns(schema, True))
