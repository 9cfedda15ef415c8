"""The selection rules. Each module here maps names to its rules in ``RULES``."""

import pkgutil
from importlib import import_module

from rfsrc_py.core.arguments import one_of
from rfsrc_py.selection.choice.study import Rule


def all_rules() -> dict[str, type[Rule]]:
    """Every rule by its name, from the modules of this package."""
    rules: dict[str, type[Rule]] = {}
    for module in pkgutil.iter_modules(__path__):
        rules |= import_module(f"{__name__}.{module.name}").RULES
    return rules


def rule_named(name: str) -> type[Rule]:
    rules = all_rules()
    return rules[one_of("rule", name, rules)]
