"""Arguments that R accepts silently, although they have no effect on this forest."""

from collections.abc import Iterator
from typing import cast

from rfsrc_py.core.arguments import warn_of_no_effect
from rfsrc_py.core.choices import DEFAULT_NSPLIT
from rfsrc_py.forest.arguments.catalogue import Options
from rfsrc_py.table.schema import Schema

_UNSAFE_WHEN_INEFFECTIVE = ("cause", "ytry", "yvar_wt", "sigma")  # R can crash on these


def _ineffective(options: Options, schema: Schema) -> Iterator[tuple[list[str], str]]:
    """Arguments, and why they would have no effect."""
    if schema.family != "surv":
        yield ["ntime"], "without a survival target"
    if not schema.has_competing_risks:
        yield ["cause"], "without competing risks"
    if schema.family != "multi":
        yield ["yvar_wt"], "without several targets"
    if schema.family not in ("multi", "unsupv"):
        yield ["ytry"], "without several targets"
    if not options.get("splitrule", "").startswith("mahal"):
        yield ["sigma"], "without splitrule='mahalanobis'"
    if schema.family == "unsupv":
        yield ["importance", "perf_type", "block_size"], "without a target"
    if schema.na_action != "na.impute":
        yield ["nimpute"], "without na_action='na.impute'"
    if options.get("splitrule") == "random":
        yield ["mtry", "split_wt", "cause"], "under splitrule='random'"
        if options.get("nsplit") != DEFAULT_NSPLIT:  # which the estimators always pass
            yield ["nsplit"], "under splitrule='random'"
    if options.get("bootstrap") == "none":
        why = "with no bootstrap: no row is out of bag"
        yield ["importance", "perf_type"], why
        if options.get("proximity") == "oob":
            yield ["proximity"], why


def without_ineffective(options: Options, schema: Schema) -> Options:
    """Warn of each such argument once, and leave out those that are unsafe."""
    given = {
        name
        for name, value in options.items()
        if value is not False and not (isinstance(value, str) and value == "none")
    }
    kept = dict(options)
    for names, why in _ineffective(options, schema):
        for name in [name for name in names if name in given]:
            given.remove(name)
            warn_of_no_effect(name, why)
            if name in _UNSAFE_WHEN_INEFFECTIVE:
                del kept[name]
    return cast(Options, kept)
