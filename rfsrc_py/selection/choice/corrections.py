"""What the ranking forest asks of R where R's own rule would be wrong."""

from typing import cast

from rfsrc_py.core.errors import warn
from rfsrc_py.forest.arguments.catalogue import Options
from rfsrc_py.forest.faults import Fault, faults_of, has_gaps
from rfsrc_py.running.tasks import TreeOptions
from rfsrc_py.selection.arguments.settings import Settings
from rfsrc_py.table.encoded import RTable


def _faults(table: RTable, settings: Settings) -> list[Fault]:
    options = Options(splitrule=settings.splitrule, nsplit=settings.nsplit)
    if settings.method == "brf":
        options["sampsize"], options["case_wt"] = table.balanced_sample()
        options["samptype"] = "swr"
    faults = faults_of(table, options)
    has_two_classes = len(table.targets[0].levels or ()) == 2
    if settings.splitrule == "gini" and has_two_classes and not has_gaps(table):
        # Only the trees' shapes are wanted. A regression on the classes' codes has the same ones,
        # in about half the time of the usual cure.
        return [fault._replace(cure={"splitrule": "mse"}) for fault in faults]
    return faults


def cures(table: RTable, settings: Settings) -> TreeOptions:
    """R's arguments that take the place of the settings' own."""
    found = Options()
    for fault in _faults(table, settings):
        found |= fault.cure
    return cast(TreeOptions, found)


def notes_on_faults(table: RTable, settings: Settings) -> list[str]:
    """A fault that has no cure is also a warning."""
    notes = []
    for fault in _faults(table, settings):
        notes.append(fault.as_cured() if fault.cure else str(fault))
        if not fault.cure:
            warn(str(fault))
    return notes
