"""The options of a selection beside its table: names are looked up, and defaults worked out."""

from collections.abc import Hashable
from dataclasses import replace

import pandas as pd

from rfsrc_py.core.arguments import checked_mtry, one_of, warn_of_no_effect
from rfsrc_py.core.choices import Method
from rfsrc_py.core.errors import InputError
from rfsrc_py.core.labels import native
from rfsrc_py.core.seeds import root_seed
from rfsrc_py.sampling.dataset import Dataset
from rfsrc_py.sampling.reading import read_dataset
from rfsrc_py.selection.naming import Constraints, checked_names, listed
from rfsrc_py.selection.options import OPTIONS, SelectOptions
from rfsrc_py.table.columns import Column
from rfsrc_py.table.frames import NameOrValues, column_of, is_values
from rfsrc_py.table.target_columns import require_two_classes

# The ranking forest of a rule that does not cut by depth alone. It only gives the depths that are
# shown, for which so small a forest is enough.
SMALL_NTREE = 48
SMALL_ROWS = 1000


def _dropped(frame: pd.DataFrame, options: SelectOptions) -> list[Hashable]:
    names = listed(options.drop, frame.columns)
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
    if "time" in roles and roles["time"] in listed(options.keep, frame.columns):
        del roles["time"]
    taken = [*roles.values(), *dropped]
    features = [name for name in frame.columns if name not in taken]
    decided = options.na_action, options.family, options.positive, options.loss
    return read_dataset(frame, target, features, options.roles, *decided, expands_counts)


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
    given: SelectOptions, frame: pd.DataFrame, dataset: Dataset, ntree: int, rows: int | None
) -> SelectOptions:
    """The options as a result records them. Values for each row are left out, since the table has
    them. ``ntree`` and ``rows`` are the rule's usual ranking forest."""
    target = dataset.target
    schema = dataset.schema
    p = len(schema.names)
    ranking_rows = given.ranking_rows or (rows if given.ntree is None else None)
    # Plain R cannot impute under BRF, and so could not replay it.
    can_balance = ranking_rows is not None and given.na_action != "na.impute"
    split_rules = target.split_rules
    named = checked_names(given, schema)
    named |= {role: None if is_values(each) else native(each) for role, each in given.roles.items()}
    options = replace(
        given,
        **named,
        drop=_dropped(frame, given) or None,
        family=target.family if given.family or given.loss else None,
        positive=None if given.positive is None else target.positive_label,
        method=_method(given.method, schema.targets[0], can_balance),
        ntree=given.ntree or ntree,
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
