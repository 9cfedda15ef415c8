"""``rfsrc-py select``."""

import contextlib
import sys
from argparse import Namespace
from pathlib import Path

import pandas as pd

from rfsrc_py.cli import common
from rfsrc_py.cli.model import check_cut, check_model_options, fitted_scorer
from rfsrc_py.cli.parser import OF_SELECT
from rfsrc_py.core.errors import InputError, held_warnings
from rfsrc_py.core.storage import write_atomically
from rfsrc_py.files.reader import resolved_columns
from rfsrc_py.files.writer import TABLE_ENDINGS, check_fits, write_columns, write_table
from rfsrc_py.scorer import Scorer, model_in
from rfsrc_py.selection.options import ROLES, SelectOptions
from rfsrc_py.selection.result import Selection
from rfsrc_py.selection.select import select

_OUTPUTS = {
    "report": common.REPORT_ENDINGS,
    "plot": common.FIGURE_ENDINGS,
    "output": TABLE_ENDINGS,
    "write_selected": TABLE_ENDINGS,
    "model": (),
}


def _write_ranking(selection: Selection, path: Path) -> None:
    if path.suffix.lower() == ".json":
        selection.save(path)
    else:
        stability = {"stability": selection.stability} if len(selection.stability) else {}
        table = selection.table.assign(reason=selection.reasons, **stability)
        write_table(table.reset_index(), path)


def _write_plot(selection: Selection, path: Path) -> None:
    from rfsrc_py.display import style
    from rfsrc_py.selection.output import plots
    from rfsrc_py.selection.output.report_figures import decision_figure, has_decision_figure

    if has_decision_figure(selection):
        style.save(decision_figure(selection), path)
    else:
        height = style.height_for(min(selection.p, plots.TOP))
        style.save(selection.plot(style.off_screen(height=height)), path)


def _write_report(
    selection: Selection, data: pd.DataFrame, model: Scorer | None, options: Namespace
) -> None:
    from rfsrc_py.diagnostics.diagnosis import diagnose
    from rfsrc_py.selection.output.report import render_report

    if model is None and selection.selected:
        with held_warnings(), contextlib.suppress(InputError):  # a tiny table has no model to draw
            model = selection.fit(data, n_jobs=options.n_jobs)
    diagnosis = None
    if selection.class_counts:
        rows = data[data[options.sample_weight] > 0] if options.sample_weight else data
        rows = rows[[c for c in data if c == options.target or c in selection.table.index]]
        rows = rows.dropna() if selection.settings["na_action"] == "na.omit" else rows
        with held_warnings():  # select has given them
            diagnosis = diagnose(rows.astype({options.target: "category"}), options.target)
    reading = common.read_options(options)
    notes = data.attrs["reading"]
    if options.groups:  # so that the report's code reads that column as the command did
        reading["categorical"] = [*reading.get("categorical", []), options.groups]
    source = Path(options.file).name
    page = render_report(
        selection,
        data,
        None if model is None else model_in(model),
        diagnosis,
        source,
        reading,
        notes,
    )
    write_atomically(options.report, page.encode(errors="replace"))


def run(options: Namespace) -> int:
    common.check_outputs(options, _OUTPUTS | {"checkpoint": ()})
    settings = common.given(options, *OF_SELECT)
    SelectOptions(**settings).checked()  # before the file is read
    check_model_options(options)
    data, grid = common.read_input(options)
    check_cut(data, options)
    if options.write_selected:
        check_fits(data, Path(options.write_selected))
    else:
        grid = None  # as large as the file
    for name, columns in common.given(options, "keep", "increasing", "decreasing").items():
        settings[name] = resolved_columns(columns, list(data), f"--{name}")
    if options.column_groups:
        settings["column_groups"] = [
            resolved_columns([group], list(data), "--column-groups")
            for group in options.column_groups
        ]
    with common.cluster(options.scheduler):
        selection = select(data, options.target, **settings)
    try:
        print(selection.to_json() if options.json else selection, flush=True)
    finally:  # the files are written even if standard output is closed
        if options.output:
            _write_ranking(selection, Path(options.output))
        if options.write_selected:
            keep = {*selection.selected, options.target, *(settings.get(r) for r in ROLES)}
            write_columns(data[[c for c in data if c in keep]], grid, Path(options.write_selected))
        if options.plot:
            _write_plot(selection, Path(options.plot))
        model = None
        try:
            if options.model:
                (model := fitted_scorer(selection, data, options)).save(options.model)
        finally:  # and the report even if the model cannot be fitted
            if options.report:
                _write_report(selection, data, model, options)
        for path in common.given(options, *_OUTPUTS).values():
            print(f"Wrote {path}", file=sys.stderr)
    return 0
