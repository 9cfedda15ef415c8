"""Arguments that R takes without a word, although they can do nothing."""

from collections.abc import Iterator
from typing import Any

from rfsrc_py.core.arguments import warn_of_no_effect
from rfsrc_py.table.schema import Schema

DEFAULT_NSPLIT = 10  # R's
_LEFT_OUT = ("cause", "ytry", "yvar_wt", "sigma")


def _idle(options: dict[str, Any], schema: Schema) -> Iterator[tuple[list[str], str]]:
    """Arguments, and why they would have no effect."""
    if schema.family != "surv":
        yield ["ntime"], "without a survival target"
    if not schema.has_competing_risks:
        yield ["cause"], "without competing risks"
    if schema.family != "multi":
        yield ["yvar_wt", *(["ytry"] if schema.targets else [])], "without several targets"
    if not options.get("splitrule", "").startswith("mahal"):
        yield ["sigma"], "without splitrule='mahalanobis'"
    if schema.family == "unsupv":
        yield ["importance", "perf_type", "block_size"], "without a target"
    if schema.na_action != "na.impute":
        yield ["nimpute"], "without na_action='na.impute'"
    if options.get("splitrule") == "random":
        # The estimators always pass nsplit.
        nsplit = ["nsplit"] * (options.get("nsplit") != DEFAULT_NSPLIT)
        yield ["mtry", *nsplit, "split_wt", "cause"], "under splitrule='random'"
    if options.get("bootstrap") == "none":
        proximity = ["proximity"] * (options.get("proximity") == "oob")
        yield ["importance", "perf_type", *proximity], "with no bootstrap: no row is out of bag"


def without_idle_options(options: dict[str, Any], schema: Schema) -> dict[str, Any]:
    """Warn of idle arguments, and leave out those that R could stumble over."""
    given = {
        name
        for name, value in options.items()
        if value is not False and not (isinstance(value, str) and value == "none")
    }
    for names, why in _idle(options, schema):
        for name in names:
            if name in given:
                given.remove(name)
                warn_of_no_effect(name, why)
                options = {k: v for k, v in options.items() if k != name or k not in _LEFT_OUT}
    return options
