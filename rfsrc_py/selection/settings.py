"""The checked settings of a selection: all that its result depends on, bar the data."""

from dataclasses import dataclass
from typing import Any

from rfsrc_py.core.arguments import number, one_of, whole
from rfsrc_py.core.errors import InputError

METHODS = ("rfq", "brf", "standard")
SPLIT_RULES = ("gini", "auc", "entropy")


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

    @classmethod
    def checked(cls, p: int, **given: Any) -> "Settings":
        """Settings for a table of p predictors, from what the user passed."""
        one_of("method", given["method"], METHODS)
        one_of("splitrule", given["splitrule"], SPLIT_RULES)
        if isinstance(given["ntree"], str) and given["ntree"] != "auto":
            raise InputError(f"ntree must be a number or 'auto', not {given['ntree']!r}.")
        for name in ("ntree", "repeats", "nodesize", "nodedepth"):
            if (name, given[name]) not in (("ntree", "auto"), ("nodedepth", None)):
                given[name] = whole(name, given[name])
        given["nsplit"] = whole("nsplit", given["nsplit"], 0)
        mtry = p / 3 if given["mtry"] is None else number("mtry", given["mtry"], 1e-9, p)
        given["mtry"] = max(round(mtry), 1)
        given["tolerance"] = number("tolerance", given["tolerance"], 0, 1)
        given["fdr"] = number("fdr", given["fdr"], 1e-12, 0.5)
        return cls(**given)

    @property
    def r_options(self) -> dict[str, Any]:
        """The ranking forest's options, as R names them."""
        shared = ("mtry", "nodesize", "nodedepth", "splitrule", "nsplit")
        na_action = "na.impute" if self.na_action == "na.impute" else "na.omit"
        return {name: getattr(self, name) for name in shared} | {"na.action": na_action}
