"""The base of every result: an R object, and how its rows and columns map to the user's."""

from collections.abc import Hashable
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from rfsrc_py.bridge.session import RObject, call
from rfsrc_py.core.arrays import Array, Floats, Mask
from rfsrc_py.core.errors import InputError, suggestion
from rfsrc_py.core.labels import label_index
from rfsrc_py.forest.checks import Scope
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


class Rows:
    """R saw only the ``used`` rows of ``index``; the others come back as missing.

    ``within`` is the path to one target's results in a multivariate forest's object.
    """

    def __init__(
        self,
        handle: RObject | None,
        schema: Schema,
        index: pd.Index,
        used: Mask,
        within: tuple[str, ...] = (),
    ) -> None:
        self._handle, self._schema, self._index, self._used = handle, schema, index, used
        self._within = within

    def __len__(self) -> int:
        return len(self._index)

    def _field(self, *path: str) -> Any:
        return call("field", object=self._handle, path=path) if self._handle else None

    def _result(self, field: str) -> Any:
        """A field that a multivariate forest has for each target."""
        return self._field(*self._within, field)

    def _spread(self, values: Array | None, width: int = 1) -> Floats:
        """R's rows as a matrix with a row for each of the user's."""
        if values is not None:
            values = np.asarray(values, dtype=float).reshape(self._used.sum(), -1, order="F")
        full = np.full((len(self._index), width if values is None else values.shape[1]), np.nan)
        if values is not None:
            full[self._used] = values
        return full

    def _frame(self, values: Array | None, columns: pd.Index) -> pd.DataFrame | None:
        return None if values is None else pd.DataFrame(self._spread(values), self._index, columns)

    def _narrowed(self, target: Hashable) -> "Rows":
        """These rows, for one target of a multivariate forest."""
        schema = self._schema.of_target(target)
        within = f"{schema.family}Output", schema.targets[0].r_name
        return Rows(self._handle, schema, self._index, self._used, within)

    @property
    def _scope(self) -> Scope:
        has_gaps = self._field("imputed.indv") is not None
        return Scope(self._schema, self._index, self._used, len(self._trees), has_gaps=has_gaps)

    @cached_property
    def _trees(self) -> pd.Index:
        count = self._field("ntree")
        return pd.RangeIndex(1, 1 if count is None else int(count[0]) + 1, name="tree")

    def _require_target(self, who: str) -> None:
        if not self._schema.targets:
            raise InputError(f"{who} needs a target, and this forest is unsupervised.")
