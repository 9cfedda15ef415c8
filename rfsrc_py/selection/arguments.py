"""The options of a selection beside its table: names are looked up, and defaults worked out."""

from collections import Counter
from collections.abc import Collection, Hashable, Iterable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from rfsrc_py.core.arguments import checked_mtry, one_of, warn_of_no_effect
from rfsrc_py.core.choices import Method
from rfsrc_py.core.errors import InputError, suggestion
from rfsrc_py.core.labels import native
from rfsrc_py.core.seeds import root_seed
from rfsrc_py.sampling.dataset import Dataset
from rfsrc_py.sampling.reading import read_dataset
from rfsrc_py.selection.options import OPTIONS, ColumnGroups, SelectOptions
from rfsrc_py.table.codes import Codes
from rfsrc_py.table.features.base import Column
from rfsrc_py.table.frames import NameOrValues, Names, column_of, is_values, listed_names
from rfsrc_py.table.schema import Schema
from rfsrc_py.table.target_columns import require_two_classes

SIGNS = {"increasing": 1, "decreasing": -1}
_USUAL_NTREE = 500
# The ranking forest of a rule that does not cut by depth alone. It only gives the depths that are
# shown, for which so small a forest is enough.
SMALL_NTREE = 48
SMALL_ROWS = 1000


def _listed(names: Names, known: Collection[Hashable]) -> list[Hashable]:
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


def _checked_names(options: SelectOptions, schema: Schema) -> dict[str, Any]:
    """Each of those options as a list in the table's order, or None if it names nothing."""
    names = list(map(native, schema.names))
    named: dict[str, Any] = {}
    for option in ("keep", *SIGNS):
        places = _positions(_listed(getattr(options, option), names), schema.names, option)
        named[option] = [names[i] for i in places] or None
    for name in named["decreasing"] or []:
        if name in (named["increasing"] or []):
            raise InputError(f"{name!r} cannot be both increasing and decreasing.")
    check_directions(signs_of(named), schema)
    special = options.special or {}
    coded = [names[i] for i in _positions(special, schema.names, "special")]
    named["special"] = {k: list(map(native, special[k])) for k in coded if special[k]} or None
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
        return cls(_positions(_listed(options.keep, names), names, "keep"), units)

    @property
    def must_stay(self) -> int:
        """How many predictors: those of ``keep``, and any in a group with one of them."""
        return sum(len(unit) for unit in self.units if set(unit) & set(self.keep))


def _dropped(frame: pd.DataFrame, options: SelectOptions) -> list[Hashable]:
    names = _listed(options.drop, frame.columns)
    for name in names:
        column_of(frame, name, "dropped column")
    return [native(name) for name in frame.columns if name in names]


def read_for_selecting(
    frame: pd.DataFrame, target: NameOrValues, options: SelectOptions, expands_counts: bool = True
) -> Dataset:
    """Every column that plays no other part is a feature, and so is a ``time`` that is kept."""
    given = {"target": target} | options.roles
    roles = {role: name for role, name in given.items() if not (name is None or is_values(name))}
    dropped = _dropped(frame, options)
    for role, name in roles.items():
        if name in dropped:
            raise InputError(f"Column {name!r} cannot be both the {role} and dropped.")
    if "time" in roles and roles["time"] in _listed(options.keep, frame.columns):
        del roles["time"]
    taken = [*roles.values(), *dropped]
    features = [name for name in frame.columns if name not in taken]
    decided = options.na_action, options.family, options.positive, options.loss
    codes = Codes.of(vars(options))
    return read_dataset(frame, target, features, options.roles, *decided, codes, expands_counts)


def _method(method: Method | None, column: Column, can_balance: bool) -> Method:
    """How the ranking forest samples its rows: as given, or the default for this target."""
    if method is None:
        return "standard" if len(column.levels) != 2 else "brf" if can_balance else "rfq"
    if method != "standard" and not column.levels:
        raise InputError(
            f"method={method!r} needs two classes, and the target {column.name!r} is "
            "continuous. Leave method out."
        )
    if method != "standard":
        require_two_classes(column, f"method={method!r}", "Leave method out for any number.")
    return method


def _check_bounds(options: SelectOptions, names: list[Hashable]) -> None:
    p = len(names)
    least = options.min_features or 0
    most = options.max_features or p
    if least > min(most, p):
        limit = f"max_features is {most}" if most < p else f"the table has {p} predictors"
        raise InputError(f"min_features is {least}, but {limit}.")
    if (kept := Constraints.of(options, names).must_stay) > most:
        raise InputError(f"keep names {kept} features, but max_features is {most}.")


def settled(
    given: SelectOptions, frame: pd.DataFrame, dataset: Dataset, is_small: bool
) -> SelectOptions:
    """The options as a result records them. Values for each row are left out, since the table has
    them. ``is_small`` is about the rule's usual ranking forest."""
    target = dataset.target
    schema = dataset.schema
    p = len(schema.names)
    ranking_rows = given.ranking_rows or (SMALL_ROWS if is_small and given.ntree is None else None)
    # Plain R cannot impute under BRF, and so could not replay it.
    can_balance = ranking_rows is not None and given.na_action != "na.impute"
    split_rules = target.split_rules
    named = _checked_names(given, schema)
    named |= {role: None if is_values(each) else native(each) for role, each in given.roles.items()}
    options = replace(
        given,
        **named,
        drop=_dropped(frame, given) or None,
        na_values=list(map(native, vars(given)["na_values"] or [])) or None,
        family=target.family if given.family or given.loss else None,
        positive=None if given.positive is None else target.positive_label,
        method=_method(given.method, schema.targets[0], can_balance),
        ntree=given.ntree or (SMALL_NTREE if is_small else _USUAL_NTREE),
        ranking_rows=ranking_rows,
        mtry=max(round(p / 3 if given.mtry is None else checked_mtry(given.mtry, p)), 1),
        nodesize=given.nodesize or target.nodesize,
        splitrule=one_of(
            "splitrule", split_rules[0] if given.splitrule is None else given.splitrule, split_rules
        ),
        random_state=root_seed(given.random_state),
    )
    for name, option in OPTIONS.items():
        if option.rule not in (None, given.rule) and getattr(given, name) != option.default:
            warn_of_no_effect(name, f"under rule={given.rule!r}, only under {option.rule!r}")
    _check_bounds(options, schema.names)
    return options
