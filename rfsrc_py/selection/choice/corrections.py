"""What the ranking forest asks of R where R's own rule would be wrong."""

from typing import cast

from rfsrc_py.core.errors import warn
from rfsrc_py.forest.arguments.catalogue import Options
from rfsrc_py.forest.faults import Fault, faults_of, has_gaps
from rfsrc_py.running.tasks import TreeOptions
from rfsrc_py.selection.options import SelectOptions
from rfsrc_py.table.encoded import RTable


def _faults(table: RTable, options: SelectOptions) -> list[Fault]:
    for_r = Options(splitrule=str(options.splitrule), nsplit=options.nsplit)
    if options.method == "brf":
        for_r["sampsize"], for_r["case_wt"] = table.balanced_sample()
        for_r["samptype"] = "swr"
    faults = faults_of(table, for_r)
    has_two_classes = len(table.targets[0].levels or ()) == 2
    if options.splitrule == "gini" and has_two_classes and not has_gaps(table):
        # Only the trees' shapes are wanted. A regression on the classes' codes has the same ones,
        # in about half the time of the usual cure.
        return [fault._replace(cure={"splitrule": "mse"}) for fault in faults]
    return faults


def cures(table: RTable, options: SelectOptions) -> TreeOptions:
    """R's arguments that take the place of the settings' own."""
    found = Options()
    for fault in _faults(table, options):
        found |= fault.cure
    return cast(TreeOptions, found)


def notes_on_faults(table: RTable, options: SelectOptions) -> list[str]:
    """A fault that has no cure is also a warning."""
    notes = []
    for fault in _faults(table, options):
        notes.append(fault.as_cured() if fault.cure else str(fault))
        if not fault.cure:
            warn(str(fault))
    return notes
