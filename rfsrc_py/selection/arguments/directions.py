"""``increasing`` and ``decreasing``: the features whose effect may go only one way."""

from collections.abc import Hashable, Mapping

from rfsrc_py.core.errors import InputError
from rfsrc_py.core.labels import native
from rfsrc_py.selection.arguments.naming import positions
from rfsrc_py.table.frames import Names, listed_names
from rfsrc_py.table.schema import Schema

SIGNS = {"increasing": 1, "decreasing": -1}


def checked_directions(given: Mapping[str, Names], schema: Schema) -> dict[str, list[Hashable]]:
    """Each of those arguments that names a feature, with its features in the table's order."""
    named: dict[str, list[Hashable]] = {}
    for argument, names in given.items():
        listed = [] if names is None else listed_names(names, schema.names)
        for i in positions(listed, schema.names, argument):
            column = schema.predictors[i]
            if column.kind == "category" and not column.ordered:
                raise InputError(
                    f"{argument} names {column.name!r}, whose categories have no order. Make it an "
                    "ordered categorical, or a number."
                )
            if any(column.name in others for others in named.values()):
                raise InputError(f"{column.name!r} cannot be both increasing and decreasing.")
            named.setdefault(argument, []).append(native(column.name))
    target = schema.targets[0]
    if named and len(target.levels) > 2:
        raise InputError(
            f"{next(iter(named))} needs one probability to follow, and {target.name!r} has "
            f"{len(target.levels)} classes. Name one with positive= (--positive)."
        )
    return named
