"""Running the plain R scripts, and reading what they write."""

import os
import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from rfsrc_py.bridge.installation import clean_variables, find_r
from rfsrc_py.core.arrays import Floats, Ints
from rfsrc_py.core.errors import RError
from rfsrc_py.selection.output.replay import EVENT_COLUMN, EXPORTED_TABLE, ORDERED_PREFIX, rows_file
from rfsrc_py.table.encoded import RColumn, RTable

_PACKAGE = Path(__file__).parents[1]
# Inside the package once installed, and beside it in a checkout.
R_SCRIPTS = _PACKAGE / "r_scripts"
if not R_SCRIPTS.is_dir():
    R_SCRIPTS = _PACKAGE.parent / "r_scripts"


def run_script(name: str, *arguments: object, folder: Path | None = None) -> str:
    """Run one of the scripts in a fresh R process; return what it prints."""
    command = [find_r()[0], str(R_SCRIPTS / name), *map(str, arguments)]
    done = subprocess.run(
        command,
        capture_output=True,
        encoding="utf-8",
        errors="replace",
        cwd=folder,
        env=os.environ | clean_variables(),
    )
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
    return ["" if np.isnan(value) else write(value) for value in map(float, column.values)]


def export(table: RTable, samples: dict[int | None, Ints], folder: Path) -> None:
    """Write the table for reference.R: the target as y, the predictors by R name.

    ``samples`` has the rows of a ranking forest for each value of ``ranking_rows``.
    """
    cells = dict(zip(("y", EVENT_COLUMN), map(_as_text, table.targets))) | {
        f"{ORDERED_PREFIX if column.ordered else ''}{i}.{column.name}": _as_text(column)
        for i, column in enumerate(table.predictors, 1)
    }
    pd.DataFrame(cells).to_csv(folder / EXPORTED_TABLE, index=False)
    for size, rows in samples.items():
        np.savetxt(folder / rows_file(size), rows + 1, fmt="%d")
    for script in ("reference.R", "minimal_depth.R", "tables.R"):
        shutil.copyfile(R_SCRIPTS / script, folder / script)


def reference_results(
    table: RTable, samples: dict[int | None, Ints], options: list[str]
) -> dict[str, Floats]:
    """What reference.R finds for a table."""
    with tempfile.TemporaryDirectory() as name:
        export(table, samples, folder := Path(name))
        words = " ".join(options).split()
        run_script("reference.R", EXPORTED_TABLE, *words, "--out", "out.csv", folder=folder)
        return read_results(folder / "out.csv")
