"""The base of every result: an R object, and how its rows and columns map to the user's."""

from collections.abc import Hashable
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rfsrc_py.bridge.session import RObject, call
from rfsrc_py.core.errors import InputError
from rfsrc_py.core.labels import label_index
from rfsrc_py.forest.arguments import Scope
from rfsrc_py.table.schema import Schema

Matrix = NDArray[np.floating[Any]]


def outcome_columns(schema: Schema, overall: bool) -> pd.Index:
    """Labels for R's columns: classes, led by 'all' if ``overall``; events; or targets."""
    if schema.family == "class":
        levels = schema.targets[0].levels
        total = "(all)" if "all" in levels else "all"
        return label_index([total] * overall + list(levels))
    if schema.family == "multi":
        return label_index([column.name for column in schema.targets], "target")
    return pd.Index(schema.targets[1].levels, name="event")


def importance_table(schema: Schema, values: Any, names: list[Hashable]) -> Any:
    """R's importance as a Series, or as a DataFrame by class, by event or by target."""
    features = label_index(names, "feature")
    values = np.asarray(values, dtype=float).reshape(len(names), -1)
    if values.shape[1] == 1:
        return pd.Series(values[:, 0], features, name="importance")
    return pd.DataFrame(values, features, outcome_columns(schema, True))


class Rows:
    """R saw only the ``used`` rows of ``index``; the others come back as missing.

    ``within`` is the path to one target's results in a multivariate forest's object.
    """

    def __init__(
        self,
        handle: RObject | None,
        schema: Schema,
        index: pd.Index,
        used: NDArray[np.bool_],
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

    def _spread(self, values: Any, width: int = 1) -> Matrix:
        """R's rows as a matrix with a row for each of the user's."""
        if values is not None:
            values = np.asarray(values, dtype=float).reshape(self._used.sum(), -1, order="F")
        full = np.full((len(self._index), width if values is None else values.shape[1]), np.nan)
        if values is not None:
            full[self._used] = values
        return full

    def _frame(self, values: Any, columns: pd.Index) -> pd.DataFrame | None:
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
