"""``rfsrc-py verify``: running the plain R scripts, and comparing what they write with ours."""

import math
import os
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
from rfsrc_py.core.arrays import Floats
from rfsrc_py.core.choices import TREE_SHAPE
from rfsrc_py.core.errors import InputError, RError, held_warnings
from rfsrc_py.core.text import aligned, decimals, wrapped
from rfsrc_py.forest.fitted.r_fit import r_fit_of
from rfsrc_py.forest.forest import Forest
from rfsrc_py.forest.grow import grow
from rfsrc_py.forest.inspection.subtree import trees_of
from rfsrc_py.selection.arguments import SMALL_NTREE, SMALL_ROWS, read_for_selecting
from rfsrc_py.selection.data import SelectionData
from rfsrc_py.selection.options import SelectOptions
from rfsrc_py.selection.output.replay import EXPORTED_TABLE, reference_options
from rfsrc_py.selection.ranking import RankingForest
from rfsrc_py.selection.select import select
from rfsrc_py.table.features.number import Number
from rfsrc_py.verification.folder import R_SCRIPTS, forest_in_words, our_results, write_folder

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


def reference_results(selection: SelectionData, folder: Path) -> dict[str, Floats]:
    """What reference.R finds in an exported folder."""
    with tempfile.TemporaryDirectory() as scratch:
        out = Path(scratch) / "out.csv"
        options = reference_options(selection) | {"out": str(out)}
        words = [word for name, value in options.items() for word in (f"--{name}", value)]
        run_script("reference.R", EXPORTED_TABLE, *words, folder=folder)
        return read_results(out)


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
        codes = Number("y", table.targets[0].name, "number")
        schema = replace(training.schema, family="regr", targets=(codes,))
        training = replace(training, schema=schema, table=table.as_regression())
    return grow(training, given, seed=seed, n_jobs=n_jobs)


class Comparison(NamedTuple):
    checks: list[Check]
    remarks: list[str]

    @property
    def agrees(self) -> bool:
        return all(check.agrees for check in self.checks)


def compare(
    data: pd.DataFrame, target: Hashable, folder: Path | None, **options: Any
) -> Comparison:
    """Run ``select``, replay its batches in plain R, and pair up the results.

    Without ``ntree`` the forest is that of the default rule. ``folder`` receives what R
    was given.
    """
    if "ntree" not in options:
        options = {"ntree": SMALL_NTREE, "ranking_rows": SMALL_ROWS} | options
    selection = select(data, target, rule="standard", estimate=False, **options)
    settings = selection.settings
    recorded = SelectOptions(**settings)
    with held_warnings():  # select has given them
        dataset = read_for_selecting(data, target, recorded)
    if settings["na_action"] == "na.impute" and settings["method"] == "brf":
        raise InputError("Plain R cannot impute under brf, so there is nothing to compare.")
    with tempfile.TemporaryDirectory() as scratch:
        write_folder(selection, dataset, folder or Path(scratch))
        r = reference_results(selection, folder or Path(scratch))
    seed, ntree = selection.batches[0][0]
    with held_warnings():
        forest = _first_batch(
            RankingForest(dataset, recorded), settings, seed, ntree, options.get("n_jobs")
        )
    ours = our_results(selection, dataset)
    theirs = np.concatenate([r[k] for k in ("psi", "p_star", *selection.thresholds, "depth")])
    split_points = r_fit_of(forest).field("forest", "nativeArray", "contPT")
    # R's threads add the trees up in any order, which moves the last digit of a large prediction.
    size = np.nanmax(np.abs(r["oob"]), initial=1)
    checks = [
        *(Check(name, value, found) for (name, value), found in zip(ours, theirs, strict=True)),
        Check("first batch: split variables", trees_of(forest).variables, r["variables"]),
        Check("first batch: split points", split_points, r["split_points"]),
        Check(
            "first batch: OOB predictions", np.asarray(forest.predicted_oob) / size, r["oob"] / size
        ),
    ]
    remarks = [forest_in_words(selection)]
    if np.isnan(r["max_subtree_threshold"]).all():
        return Comparison(checks, [*remarks, "R's max.subtree fails on this forest."])
    depths = [value for _, value in ours[-dataset.p :]]
    checks += [
        Check("max.subtree: threshold", selection.threshold, r["max_subtree_threshold"]),
        Check("max.subtree: depths", depths, r["max_subtree_depth"]),
    ]
    return Comparison(checks, remarks)


def as_text(comparison: Comparison) -> str:
    checks, remarks = comparison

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
    return "\n".join([*aligned(rows, "<>>><"), "", *wrapped(remarks), verdict])
