"""How the plain R script replays a selection's ranking forest."""

from rfsrc_py.core.choices import TREE_SHAPE
from rfsrc_py.selection.data import SelectionData

EXPORTED_TABLE = "table_for_r.csv"
EVENT_COLUMN = "event"
ORDERED_PREFIX = "ordered"  # a CSV file has no other way to mark an ordered factor


def rows_file(size: int | None) -> str:
    return f"rows_{size or 'weighted'}.txt"


def reference_options(selection: SelectionData) -> list[str]:
    """The options with which reference.R, in the exported folder, replays the first forest."""
    settings = selection.settings
    shared = ("method", *TREE_SHAPE, "na_action")
    options = {"target": "y", "ordered_prefix": ORDERED_PREFIX} | {
        name: settings[name] for name in shared
    }
    if not selection.class_counts:
        options |= {"event": EVENT_COLUMN} if selection.family == "surv" else {"family": "regr"}
    if "ranking_rows" in settings or "sample_weight" in settings:
        options["rows"] = rows_file(settings.get("ranking_rows"))
    options["batches"] = ",".join(f"{seed}:{ntree}" for seed, ntree in selection.batches[0])
    return [f"--{k.replace('_', '-')} {v}" for k, v in options.items() if v is not None]
