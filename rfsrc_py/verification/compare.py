"""``rfsrc-py verify``: running the plain R scripts, and comparing what they write with ours."""

import math
import os
import shutil
import subprocess
import tempfile
from collections.abc import Hashable
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from rfsrc_py.bridge.installation import clean_variables, find_r
from rfsrc_py.core.arrays import Floats, Ints
from rfsrc_py.core.choices import TREE_SHAPE
from rfsrc_py.core.errors import InputError, RError, held_warnings
from rfsrc_py.core.text import aligned, decimals, printable
from rfsrc_py.forest.fitted.r_fit import r_fit_of
from rfsrc_py.forest.forest import Forest
from rfsrc_py.forest.grow import grow
from rfsrc_py.forest.inspection.subtree import trees_of
from rfsrc_py.selection.arguments import SMALL_NTREE, SMALL_ROWS, read_for_selecting
from rfsrc_py.selection.options import SelectOptions
from rfsrc_py.selection.output.replay import (
    EVENT_COLUMN,
    EXPORTED_TABLE,
    ORDERED_PREFIX,
    reference_options,
    rows_file,
)
from rfsrc_py.selection.ranking import RankingForest
from rfsrc_py.selection.select import select
from rfsrc_py.table.columns import Column
from rfsrc_py.table.encoded import RColumn, RTable

_PACKAGE = Path(__file__).parents[1]
# Inside the package once installed, and beside it in a checkout.
R_SCRIPTS = _PACKAGE / "r_scripts"
if not R_SCRIPTS.is_dir():
    R_SCRIPTS = _PACKAGE.parent / "r_scripts"
TOLERANCE = 1e-10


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


class Check(NamedTuple):
    """One number, or an array of them, as Python and R found it."""

    name: str
    python: ArrayLike
    r: ArrayLike

    @property
    def difference(self) -> float:
        """The largest gap; infinite if the sizes or the missing values differ."""
        ours = np.ravel(self.python, "F")
        theirs = np.ravel(self.r, "F")
        if ours.shape != theirs.shape or np.any(np.isnan(ours) != np.isnan(theirs)):
            return math.inf
        return float(np.nanmax(np.abs(ours - theirs), initial=0))

    @property
    def agrees(self) -> bool:
        return self.difference <= TOLERANCE


def _first_batch(
    ranking: RankingForest, settings: dict[str, Any], seed: int, ntree: int, n_jobs: int | None
) -> Forest:
    """The ranking forest's first trees again, by the calls that mirror R."""
    training = ranking.sample
    table = ranking.table
    given = {name: settings[name] for name in TREE_SHAPE} | {"ntree": ntree}
    given |= ranking.cures
    if len(table.targets[0].levels or ()) == 2 and given["splitrule"] != "mse":
        given["method"] = settings["method"]
    elif table.targets[0].levels and given["splitrule"] == "mse":
        if settings["method"] == "brf":
            size, chances = table.balanced_sample()
            given |= {"sampsize": size, "case_wt": chances, "samptype": "swr"}
        codes = Column("y", table.targets[0].name, "number")
        schema = replace(training.schema, family="regr", targets=(codes,))
        training = replace(training, schema=schema, table=table.as_regression())
    return grow(training, given, seed=seed, n_jobs=n_jobs)


def compare(
    data: pd.DataFrame, target: Hashable, folder: Path | None, **options: Any
) -> list[Check]:
    """Run ``select``, replay its batches in plain R, and pair up the results.

    Without ``ntree`` the forest is that of the default rule. ``folder`` receives what R
    was given.
    """
    if "ntree" not in options:
        options = {"ntree": SMALL_NTREE, "ranking_rows": SMALL_ROWS} | options
    selection = select(data, target, rule="standard", **options)
    settings = selection.settings
    size = selection.settings.get("ranking_rows")
    recorded = SelectOptions(**settings)
    with held_warnings():  # select has given them
        dataset = read_for_selecting(data, target, recorded)
    if settings["na_action"] == "na.impute" and settings["method"] == "brf":
        raise InputError("Plain R cannot impute under brf, so there is nothing to compare.")
    # One export serves the reports of both a sampled and a whole ranking forest.
    sizes: list[int | None] = [size or SMALL_ROWS]
    if "sample_weight" in settings:  # then a forest of every row has repeats, and needs its list
        sizes.append(None)
    samples = {each: dataset.for_ranking(each) for each in sizes}
    if folder is not None:
        export(dataset.table, samples, folder)
    r = reference_results(dataset.table, samples, reference_options(selection))
    seed, ntree = selection.batches[0][0]
    with held_warnings():
        forest = _first_batch(
            RankingForest(dataset, recorded), settings, seed, ntree, options.get("n_jobs")
        )
    depth = dict(selection.table["depth"].items())
    split_points = r_fit_of(forest).field("forest", "nativeArray", "contPT")
    return [
        Check("psi", selection.psi, r["psi"]),
        Check("p*", selection.p_star, r["p_star"]),
        *(Check(f"{k} threshold", v, r[k]) for k, v in selection.thresholds.items()),
        *(
            Check(f"depth of {printable(k)}", depth[k], v)
            for k, v in zip(dataset.names, r["depth"], strict=True)
        ),
        Check("first batch: split variables", trees_of(forest).variables, r["variables"]),
        Check("first batch: split points", split_points, r["split_points"]),
        Check("first batch: OOB predictions", np.asarray(forest.predicted_oob), r["oob"]),
    ]


def as_text(checks: list[Check]) -> str:
    def shown(value: ArrayLike) -> str:
        size = np.size(value)
        return f"{size:,} values" if size > 1 else decimals(float(np.ravel(value)[0]), 12)

    rows = [["", "Python", "R", "difference", ""]] + [
        [
            c.name,
            shown(c.python),
            shown(c.r),
            f"{c.difference:.1e}",
            "ok" if c.agrees else "DIFFERS",
        ]
        for c in checks
    ]
    failed = sum(not check.agrees for check in checks)
    verdict = (
        f"{failed} of {len(checks)} checks differ by more than {TOLERANCE:g}."
        if failed
        else f"Python and R agree within {TOLERANCE:g} on all {len(checks)} checks."
    )
    return "\n".join([*aligned(rows, "<>>><"), "", verdict])
