"""A selection's table, when it is given once more: to fit a model, to resample or to report on."""

from collections.abc import Hashable, Mapping
from typing import NamedTuple

import pandas as pd

from rfsrc_py.core.errors import InputError
from rfsrc_py.selection.data import SelectionData
from rfsrc_py.table.frames import (
    NameOrValues,
    TableLike,
    as_frame,
    column_of,
    columns_of,
    has_names,
    split_survival,
    warn_if_misaligned,
)


class GivenAgain(NamedTuple):
    """The target, the event, the groups and the weights are each a name or values."""

    frame: pd.DataFrame
    target: NameOrValues
    roles: Mapping[str, NameOrValues]

    @classmethod
    def to(
        cls,
        method: str,
        s: SelectionData,
        data: TableLike,
        y: NameOrValues,
        given: Mapping[str, NameOrValues],
    ) -> "GivenAgain":
        """From the arguments of that method of ``Selection``. What is None is the selection's."""
        frame = as_frame(data)
        y, event = split_survival(y, given["event"])
        given = {**given, "event": event}
        if not has_names(data) and frame.shape[1] < s.p:
            raise InputError(f"The array must have all {s.p:,} features, as it had for select.")
        if y is None and s.target not in frame.columns:
            raise InputError(
                f"The table has no target {s.target!r}. Give its values: {method}(X, y=y)."
            )
        for name in s.selected:
            column_of(frame, name, "selected feature")
        roles = {
            role: s.settings.get(role) if value is None else value for role, value in given.items()
        }
        roles = s._given.filling(roles, columns_of(frame, s.selected), method)
        warn_if_misaligned(data, {"target": y, **given})
        return cls(frame, s.target if y is None else y, roles)

    def features(self, s: SelectionData) -> list[Hashable]:
        """All of the selection's, in the table's order. Raises InputError if one is lacking."""
        for name in s.table.index:
            column_of(self.frame, name, "feature")
        names = set(s.table.index)
        return [name for name in self.frame.columns if name in names]
