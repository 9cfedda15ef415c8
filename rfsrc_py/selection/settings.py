"""The checked settings of a selection: all that its result depends on, bar the data."""

from dataclasses import dataclass
from typing import Any

from rfsrc_py.core.arguments import candidates, number, one_of, warn_of_no_effect, whole
from rfsrc_py.core.errors import InputError
from rfsrc_py.table.schema import Schema
from rfsrc_py.table.targets import require_two_classes

METHODS = ("rfq", "brf", "standard")
# For each family, the default first.
SPLIT_RULES = {
    "class": ("gini", "auc", "entropy"),
    "regr": ("mse",),
    "surv": ("logrank", "logrankscore"),
}
_NODESIZE = {"class": 1, "regr": 5, "surv": 15}
# The ranking forest of a rule that does not cut by depth alone.
SMALL_NTREE, SMALL_ROWS = 48, 1000
# The settings that one rule alone reads: that rule, and the default.
_ONE_RULES_OWN = {"tolerance": ("validated", 0.01), "fdr": ("calibrated", 0.05)}
_OPTIONAL = {"ranking_rows": 10, "min_features": 0, "max_features": 1}  # and their least values


def _method(given: dict[str, Any], schema: Schema) -> str:
    target, method = schema.targets[0], given["method"]
    if method is None:
        if schema.family != "class" or len(target.levels) > 2:
            return "standard"
        # Plain R cannot impute under BRF, and so could not replay it.
        return "brf" if given["ranking_rows"] and schema.na_action != "na.impute" else "rfq"
    if one_of("method", method, METHODS) != "standard":
        if schema.family != "class":
            raise InputError(
                f"method={method!r} needs two classes, and the target {target.name!r} is "
                "continuous. Leave method out."
            )
        require_two_classes(target, f"method={method!r}", "Leave method out for any number.")
    return str(method)


@dataclass(frozen=True)
class Settings:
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

    @classmethod
    def checked(cls, schema: Schema, kept: int, **given: Any) -> "Settings":
        """From what the user passed, for a table of which ``kept`` predictors must stay."""
        p, rules = len(schema.predictors), SPLIT_RULES[schema.family]
        for name, default in {"splitrule": rules[0], "nodesize": _NODESIZE[schema.family]}.items():
            given[name] = default if given[name] is None else given[name]
        one_of("splitrule", given["splitrule"], rules)
        if isinstance(given["ntree"], str) and given["ntree"] != "auto":
            raise InputError(f"ntree must be a number or 'auto', not {given['ntree']!r}.")
        for name in ("ntree", "repeats", "nodesize", "nodedepth"):
            if (name, given[name]) not in (("ntree", "auto"), ("nodedepth", None)):
                given[name] = whole(name, given[name])
        for name, least in _OPTIONAL.items():
            given[name] = None if given[name] is None else whole(name, given[name], least)
        given["method"] = _method(given, schema)
        given["nsplit"] = whole("nsplit", given["nsplit"], 0)
        mtry = p / 3 if given["mtry"] is None else candidates(given["mtry"], p)
        given["mtry"] = max(round(mtry), 1)
        given["tolerance"] = number("tolerance", given["tolerance"], 0, 1)
        given["fdr"] = number("fdr", given["fdr"], 1e-12, 0.5)
        for name, (rule, default) in _ONE_RULES_OWN.items():
            if given["rule"] != rule and given[name] != default:
                warn_of_no_effect(name, f"under rule={given['rule']!r}, only under {rule!r}")
        least, most = given["min_features"] or 0, given["max_features"] or p
        if least > min(most, p):
            limit = f"max_features is {most}" if most < p else f"the table has {p} predictors"
            raise InputError(f"min_features is {least}, but {limit}.")
        if kept > most:
            raise InputError(f"keep names {kept} features, but max_features is {most}.")
        return cls(**given)

    def as_arguments(self) -> dict[str, Any]:
        return {k: v for k, v in vars(self).items() if v is not None or k not in _OPTIONAL}

    @property
    def r_options(self) -> dict[str, Any]:
        """The ranking forest's options, as R names them."""
        shared = ("mtry", "nodesize", "nodedepth", "splitrule", "nsplit")
        na_action = "na.impute" if self.na_action == "na.impute" else "na.omit"
        return {name: getattr(self, name) for name in shared} | {"na.action": na_action}
