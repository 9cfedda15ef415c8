"""What ``select`` was given that its settings do not hold."""

import hashlib
from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple, cast

import pandas as pd

from rfsrc_py.core.errors import InputError, listing
from rfsrc_py.table.frames import NameOrValues, is_values, one_for_each_row


def _digest(features: pd.DataFrame) -> str:
    return hashlib.sha256(pd.util.hash_pandas_object(features, index=False).to_numpy()).hexdigest()


class Remembered(NamedTuple):
    """``roles`` names the arguments that were given as values, which ``fit`` needs again. The
    values are not saved, since a saved selection holds no rows. ``digest`` is a hash of the
    selected features, by which ``fit`` recognises the same rows."""

    roles: tuple[str, ...] = ()
    group_names: tuple[str, ...] = ()  # of the settings' ``column_groups``, if they had names
    values: Mapping[str, Any] = {}
    digest: str = ""

    @classmethod
    def of(
        cls, features: pd.DataFrame, given: Mapping[str, NameOrValues], group_names: tuple[str, ...]
    ) -> "Remembered":
        names = [role for role, value in given.items() if is_values(value)]
        roles = tuple(role for role in names if role != "time")  # fit can do without the times
        if not names or features.empty:
            return cls(roles, group_names)
        values = {role: one_for_each_row(features, given[role], role).copy() for role in names}
        return cls(roles, group_names, values, _digest(features))

    def time(self, name: Hashable, frame: pd.DataFrame, selected: list[Hashable]) -> NameOrValues:
        """The times of these rows, if they are known. ``name`` is that of their column, if any."""
        if "time" in self.values and self.digest == _digest(frame[selected]):
            return cast(NameOrValues, self.values["time"])
        return name if name is not None and name in frame.columns else None

    def filling(self, given: Mapping[str, NameOrValues], features: pd.DataFrame) -> dict[str, Any]:
        """The arguments, with those that are None filled in if these are the same rows."""
        lacking = [role for role in self.roles if given[role] is None]
        if lacking and self.digest != _digest(features):
            raise InputError(
                f"select was given {listing(lacking)} as values, which are not known for these "
                "rows. Give them to fit too."
            )
        return {**given, **{role: self.values[role] for role in lacking}}
