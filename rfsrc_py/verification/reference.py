"""Running the plain R scripts, and reading what they write."""

import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from rfsrc_py.bridge.startup import find_rscript
from rfsrc_py.core.errors import RError
from rfsrc_py.depth.topology import Floats
from rfsrc_py.table.encoded import RColumn, RTable

_PACKAGE = Path(__file__).parents[1]
# Inside the package once installed, and beside it in a checkout.
R_SCRIPTS = _PACKAGE / "r_scripts"
if not R_SCRIPTS.is_dir():
    R_SCRIPTS = _PACKAGE.parent / "r_scripts"


def run_script(name: str, *arguments: object) -> str:
    """Run one of the scripts in a fresh R process; return what it prints."""
    command = [find_rscript(), str(R_SCRIPTS / name), *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", errors="replace")
    if done.returncode:
        raise RError(f"{name} failed: {' '.join(done.stderr.split())[-500:]}")
    return done.stdout


def read_results(path: Path) -> dict[str, Floats]:
    """A script's results: flat arrays by name, matrices column by column."""
    lines = (line.split(",") for line in path.read_text().splitlines())
    return {name: np.array(numbers, dtype=float) for name, *numbers in lines}


def _as_text(column: RColumn) -> list[str]:
    """Cells that R reads back exactly, and categories that sort in their own order."""
    write = float.hex if column.levels is None else "c{:05.0f}".format
    return ["" if np.isnan(value) else write(value) for value in column.values.tolist()]


def reference_results(table: RTable, options: dict[str, object]) -> dict[str, Floats]:
    """What reference.R finds for a table. Options are its own, without the dashes."""
    named = {"y": table.targets[0]} | {f"x{i}": c for i, c in enumerate(table.predictors)}
    ordered = ",".join(name for name, column in named.items() if column.ordered)
    with tempfile.TemporaryDirectory() as folder:
        source, out = Path(folder, "table.csv"), Path(folder, "results.csv")
        pd.DataFrame({k: _as_text(c) for k, c in named.items()}).to_csv(source, index=False)
        given = options | {"target": "y", "out": out, "ordered": ordered or None}
        flags = [x for k, v in given.items() if v is not None for x in (f"--{k}", v)]
        run_script("reference.R", source, *flags)
        return read_results(out)
