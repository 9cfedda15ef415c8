"""The checked settings of a selection: all that its result depends on, except the data."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, Self

from rfsrc_py.core.arguments import (
    checked_int,
    checked_mtry,
    checked_number,
    one_of,
    warn_of_no_effect,
)
from rfsrc_py.core.choices import DEFAULT_NODESIZE, METHODS, SPLIT_RULES, na_action_in_r
from rfsrc_py.core.errors import InputError
from rfsrc_py.core.seeds import root_seed
from rfsrc_py.running.tasks import TreeOptions
from rfsrc_py.table.schema import Schema
from rfsrc_py.table.target_columns import require_two_classes

# The ranking forest of a rule that does not cut by depth alone. It only gives the depths that are
# shown, for which so small a forest is enough.
SMALL_NTREE = 48
SMALL_ROWS = 1000
DEFAULT_TOLERANCE = 0.01
DEFAULT_FDR = 0.05
_LEAST_RANKING_ROWS = 10
_LEFT_OUT_IF_NONE = ("ranking_rows", "min_features", "max_features")


@dataclass(frozen=True)
class Settings:
    """The fields are the arguments of ``select``, with every default worked out."""

    method: str
    rule: str
    ntree: int | str
    repeats: int
    mtry: int
    nodesize: int
    nodedepth: int | None
    splitrule: str
    nsplit: int
    na_action: str
    tolerance: float
    fdr: float
    random_state: int
    ranking_rows: int | None
    min_features: int | None
    max_features: int | None

    def as_arguments(self) -> dict[str, object]:
        return {k: v for k, v in vars(self).items() if v is not None or k not in _LEFT_OUT_IF_NONE}

    @classmethod
    def from_arguments(cls, arguments: Mapping[str, Any]) -> Self:
        """From a selection's ``settings``."""
        given: dict[str, Any] = dict.fromkeys(_LEFT_OUT_IF_NONE) | dict(arguments)
        return cls(**{field.name: given[field.name] for field in fields(cls)})

    @property
    def r_options(self) -> TreeOptions:
        """The ranking forest's options."""
        return {
            "mtry": self.mtry,
            "nodesize": self.nodesize,
            "nodedepth": self.nodedepth,
            "splitrule": self.splitrule,
            "nsplit": self.nsplit,
            "na.action": na_action_in_r(self.na_action),
        }


def _ntree(ntree: int | str) -> int | str:
    if isinstance(ntree, str) and ntree != "auto":
        raise InputError(f"ntree must be a number or 'auto', not {ntree!r}.")
    return ntree if isinstance(ntree, str) else checked_int("ntree", ntree)


def _method(method: str | None, schema: Schema, is_sampled: bool) -> str:
    """How the ranking forest samples its rows: as given, or the default for this target."""
    target = schema.targets[0]
    if method is None:
        if schema.family != "class" or len(target.levels) > 2:
            return "standard"
        # Plain R cannot impute under BRF, and so could not replay it.
        return "brf" if is_sampled and schema.na_action != "na.impute" else "rfq"
    if one_of("method", method, METHODS) != "standard":
        if schema.family != "class":
            raise InputError(
                f"method={method!r} needs two classes, and the target {target.name!r} is "
                "continuous. Leave method out."
            )
        require_two_classes(target, f"method={method!r}", "Leave method out for any number.")
    return str(method)


def _check_bounds(settings: Settings, p: int, kept: int) -> None:
    least = settings.min_features or 0
    most = settings.max_features or p
    if least > min(most, p):
        limit = f"max_features is {most}" if most < p else f"the table has {p} predictors"
        raise InputError(f"min_features is {least}, but {limit}.")
    if kept > most:
        raise InputError(f"keep names {kept} features, but max_features is {most}.")


def checked_settings(given: Mapping[str, Any], schema: Schema, kept: int) -> Settings:
    """``given`` has the arguments of ``select``. ``kept`` is how many predictors must stay."""
    p = len(schema.predictors)
    split_rules = SPLIT_RULES[schema.family]
    rule = given["rule"]
    mtry = given["mtry"]
    splitrule = given["splitrule"]

    def optional(name: str, least: int = 1) -> int | None:
        return None if given[name] is None else checked_int(name, given[name], least)

    settings = Settings(
        method=_method(given["method"], schema, is_sampled=given["ranking_rows"] is not None),
        rule=rule,
        ntree=_ntree(given["ntree"]),
        repeats=checked_int("repeats", given["repeats"]),
        mtry=max(round(p / 3 if mtry is None else checked_mtry(mtry, p)), 1),
        nodesize=optional("nodesize") or DEFAULT_NODESIZE[schema.family],
        nodedepth=optional("nodedepth"),
        splitrule=(
            split_rules[0] if splitrule is None else one_of("splitrule", splitrule, split_rules)
        ),
        nsplit=checked_int("nsplit", given["nsplit"], 0),
        na_action=schema.na_action,
        tolerance=checked_number("tolerance", given["tolerance"], 0, 1),
        fdr=checked_number("fdr", given["fdr"], 1e-12, 0.5),
        random_state=root_seed(given["random_state"]),
        ranking_rows=optional("ranking_rows", _LEAST_RANKING_ROWS),
        min_features=optional("min_features", 0),
        max_features=optional("max_features"),
    )
    if rule != "validated" and settings.tolerance != DEFAULT_TOLERANCE:
        warn_of_no_effect("tolerance", f"under rule={rule!r}, only under 'validated'")
    if rule != "calibrated" and settings.fdr != DEFAULT_FDR:
        warn_of_no_effect("fdr", f"under rule={rule!r}, only under 'calibrated'")
    _check_bounds(settings, p, kept)
    return settings
