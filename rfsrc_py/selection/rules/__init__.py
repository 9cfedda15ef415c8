"""The selection rules. Each module here maps names to its rules in ``RULES``."""

import pkgutil
from importlib import import_module

from rfsrc_py.selection.first_release.calibrated import Calibrated
from rfsrc_py.selection.first_release.validated import Validated
from rfsrc_py.selection.study import Rule


def all_rules(format_version: int | None = None) -> dict[str, type[Rule]]:
    """The rules by name; with the format of a checkpoint, those that began it."""
    rules: dict[str, type[Rule]] = {}
    for module in pkgutil.iter_modules(__path__):
        rules |= import_module(f"{__name__}.{module.name}").RULES
    if format_version == 1:
        rules |= {"validated": Validated, "calibrated": Calibrated}
    return rules
