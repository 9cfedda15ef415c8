"""``Selection.report``: what the page needs from the rows, which a selection does not hold."""

import contextlib
from pathlib import Path

import numpy as np
import pandas as pd

from rfsrc_py.core.arrays import Floats
from rfsrc_py.core.errors import InputError, held_warnings
from rfsrc_py.core.storage import PathLike, write_atomically
from rfsrc_py.diagnostics.diagnosis import Diagnosis, diagnose
from rfsrc_py.display.pages import embedded
from rfsrc_py.files.writer import check_destination
from rfsrc_py.fitting.cuts import CutRule
from rfsrc_py.scorer import Scorer, model_in
from rfsrc_py.selection.data import SelectionData
from rfsrc_py.selection.fit import fit
from rfsrc_py.selection.output.report import Source, effects_figure, render_report
from rfsrc_py.selection.rereading import GivenAgain
from rfsrc_py.table.codes import Codes, with_gaps
from rfsrc_py.table.frames import columns_of, is_values, per_row, with_target
from rfsrc_py.table.weights import as_weights


def _usual_model(s: SelectionData, given: GivenAgain, n_jobs: int | None) -> Scorer | None:
    """None if nothing was selected, or if the table is too small to learn from."""
    with contextlib.suppress(InputError):
        y = given.target if is_values(given.target) else None
        return fit(s, given.frame, y, given.roles, None, None, None, CutRule(), n_jobs)
    return None


def _counted_rows(s: SelectionData, given: GivenAgain) -> tuple[pd.DataFrame, Floats]:
    """The features and then the target, in the rows that count; and their weights."""
    frame, target = with_target(given.frame, given.target)
    weights: Floats = np.ones(len(frame))
    if (named := given.roles["sample_weight"]) is not None:
        weights = as_weights(*per_row(frame, named, "sample_weight"))
    frame = with_gaps(frame, frame.columns, Codes.of(s.settings).missing)
    counts = (weights > 0) & frame[target].notna().to_numpy()
    return columns_of(frame, [*given.features(s), target])[counts], weights[counts]


def _diagnosis(s: SelectionData, rows: pd.DataFrame) -> Diagnosis:
    target = rows.columns[-1]
    rows = rows.dropna() if s.settings["na_action"] == "na.omit" else rows
    return diagnose(rows.astype({target: "category"}), target)


def write_report(
    s: SelectionData,
    given: GivenAgain,
    path: PathLike,
    n_jobs: int | None,
    model: Scorer | None = None,
    source: Source | None = None,
) -> None:
    """The features' effects are those of ``model``, or by default of ``Selection.fit``'s."""
    check_destination(Path(path), "The report")
    with held_warnings():  # select has given them
        rows, weights = _counted_rows(s, given)
        model = model or _usual_model(s, given, n_jobs)
        diagnosis = _diagnosis(s, rows) if s.class_counts else None
    effects = None
    if model:
        effects = embedded(*effects_figure(s, rows, weights, model_in(model)))
    page = render_report(s, effects, diagnosis, source, given.frame.attrs.get("reading", []))
    write_atomically(path, page.encode(errors="replace"))
