"""How the plain R script replays a selection's ranking forest, in an exported folder."""

from rfsrc_py.core.choices import TREE_SHAPE
from rfsrc_py.selection.data import SelectionData

EXPORTED_TABLE = "table_for_r.csv"


def rows_file(size: int | None) -> str:
    return f"rows_{size or 'weighted'}.txt"


def reference_options(selection: SelectionData) -> dict[str, str]:
    """The options with which reference.R replays the first forest. None holds the user's text."""
    settings = selection.settings
    options = {"family": selection.family}
    options |= {name: settings[name] for name in ("method", *TREE_SHAPE, "na_action")}
    if "ranking_rows" in settings or "sample_weight" in {*settings, *selection._given.roles}:
        options["rows"] = rows_file(settings.get("ranking_rows"))
    options["batches"] = ",".join(f"{seed}:{ntree}" for seed, ntree in selection.batches[0])
    return {k.replace("_", "-"): str(v) for k, v in options.items() if v is not None}
