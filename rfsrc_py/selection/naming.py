"""The options that name features: ``keep``, ``column_groups``, ``increasing``, ``decreasing``."""

from collections import Counter
from collections.abc import Collection, Hashable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from rfsrc_py.core.errors import InputError, suggestion
from rfsrc_py.core.labels import native
from rfsrc_py.selection.options import ColumnGroups, SelectOptions
from rfsrc_py.table.frames import Names, listed_names
from rfsrc_py.table.schema import Schema

SIGNS = {"increasing": 1, "decreasing": -1}


def listed(names: Names, known: Collection[Hashable]) -> list[Hashable]:
    return [] if names is None else listed_names(names, known)


def _positions(names: Iterable[Hashable], predictors: list[Hashable], argument: str) -> list[int]:
    """Where the named columns are among the predictors, in the table's order."""
    position = {name: i for i, name in enumerate(predictors)}
    found = set()
    for name in names:
        if isinstance(name, bool | np.bool_) and not any(p is native(name) for p in predictors):
            raise InputError(
                f"{argument} takes the names of columns, not a mask of True and False."
            )
        if not isinstance(name, Hashable) or name not in position:
            raise InputError(
                f"{argument} names {name!r}, which is not a predictor. "
                f"{suggestion(name, predictors)}"
            )
        found.add(position[name])
    return sorted(found)


def _groups(given: ColumnGroups, predictors: list[Hashable]) -> list[list[int]]:
    """In the order given, as positions, which may not overlap."""
    each = list(given.values() if isinstance(given, Mapping) else [] if given is None else given)
    if any(isinstance(group, str) or not isinstance(group, Iterable) for group in each):
        raise InputError("column_groups takes lists of names, such as [['a', 'b'], ['c', 'd']].")
    groups = [_positions(group, predictors, "column_groups") for group in each]
    for column, count in Counter(column for group in groups for column in group).most_common(1):
        if count > 1:
            raise InputError(f"column_groups has {predictors[column]!r} in more than one group.")
    return groups


def group_names(given: ColumnGroups, predictors: list[Hashable]) -> tuple[str, ...]:
    """If the groups came in a dict, their names in the order of the settings."""
    if not isinstance(given, Mapping):
        return ()
    named = sorted(zip(_groups(given, predictors), map(str, given)))
    return tuple(name for group, name in named if group)


def signs_of(settings: Mapping[str, Any]) -> dict[Hashable, int]:
    """By name, 1 for a feature that is increasing and -1 for one that is decreasing."""
    return {name: sign for key, sign in SIGNS.items() for name in settings.get(key) or []}


def check_directions(signs: Mapping[Hashable, int], schema: Schema) -> None:
    """Refuse those that a model of this table cannot follow."""
    target = schema.targets[0]
    for name, sign in signs.items():
        argument = "increasing" if sign > 0 else "decreasing"
        column = schema.predictor(name)
        if column.kind == "category" and not column.ordered:
            raise InputError(
                f"{argument} names {name!r}, whose categories have no order. Make it an ordered "
                "categorical, or a number."
            )
        if len(target.levels) > 2:
            raise InputError(
                f"{argument} needs one probability to follow, and {target.name!r} has "
                f"{len(target.levels)} classes. Name one with positive= (--positive)."
            )


def checked_names(options: SelectOptions, schema: Schema) -> dict[str, Any]:
    """Each of those options as a list in the table's order, or None if it names nothing."""
    names = list(map(native, schema.names))
    named: dict[str, Any] = {}
    for option in ("keep", *SIGNS):
        places = _positions(listed(getattr(options, option), names), schema.names, option)
        named[option] = [names[i] for i in places] or None
    for name in named["decreasing"] or []:
        if name in (named["increasing"] or []):
            raise InputError(f"{name!r} cannot be both increasing and decreasing.")
    check_directions(signs_of(named), schema)
    groups = sorted(filter(None, _groups(options.column_groups, schema.names)))
    return named | {"column_groups": [[names[i] for i in group] for group in groups] or None}


class Constraints(NamedTuple):
    """``keep`` holds positions among the predictors, and ``units`` divides the predictors into the
    sets that are kept or dropped as one."""

    keep: list[int]
    units: list[tuple[int, ...]]

    @classmethod
    def of(cls, options: SelectOptions, names: list[Hashable]) -> "Constraints":
        groups = _groups(options.column_groups, names)
        alone = set(range(len(names))).difference(*groups)
        units = sorted([*map(tuple, groups), *((column,) for column in alone)])
        return cls(_positions(listed(options.keep, names), names, "keep"), units)

    @property
    def must_stay(self) -> int:
        """How many predictors: those of ``keep``, and any in a group with one of them."""
        return sum(len(unit) for unit in self.units if set(unit) & set(self.keep))
