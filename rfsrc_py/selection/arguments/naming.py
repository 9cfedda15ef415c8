"""The arguments of ``select`` that name features, as positions among the predictors."""

from collections import Counter
from collections.abc import Hashable, Iterable, Mapping
from typing import TypeAlias

import numpy as np

from rfsrc_py.core.errors import InputError, suggestion
from rfsrc_py.core.labels import native

ColumnGroups: TypeAlias = Iterable[Iterable[Hashable]] | Mapping[str, Iterable[Hashable]] | None


def positions(names: Iterable[Hashable], predictors: list[Hashable], argument: str) -> list[int]:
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


def grouped(
    given: ColumnGroups, predictors: list[Hashable]
) -> tuple[list[list[int]], tuple[str, ...]]:
    """``column_groups`` as lists of positions, which may not overlap; and any names of theirs."""
    if given is None:
        return [], ()
    listed = list(given.values() if isinstance(given, Mapping) else given)
    if any(isinstance(group, str) or not isinstance(group, Iterable) for group in listed):
        raise InputError("column_groups takes lists of names, such as [['a', 'b'], ['c', 'd']].")
    groups = [positions(group, predictors, "column_groups") for group in listed]
    for column, count in Counter(column for group in groups for column in group).most_common(1):
        if count > 1:
            raise InputError(f"column_groups has {predictors[column]!r} in more than one group.")
    named = sorted(zip(groups, map(str, given))) if isinstance(given, Mapping) else []
    return sorted(filter(None, groups)), tuple(name for group, name in named if group)


def units(groups: list[list[int]], p: int) -> list[tuple[int, ...]]:
    """The groups, and each of the other columns on its own."""
    alone = set(range(p)).difference(*groups)
    return sorted([*map(tuple, groups), *((column,) for column in alone)])
