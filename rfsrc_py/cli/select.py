"""``rfsrc-py select``."""

import sys
from argparse import Namespace
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from rfsrc_py.cli import common
from rfsrc_py.cli.parser import OF_SELECT
from rfsrc_py.core.arguments import warn_of_no_effect
from rfsrc_py.core.errors import InputError, held_warnings, warn
from rfsrc_py.core.text import printable
from rfsrc_py.files.reader import resolved_columns
from rfsrc_py.files.writer import TABLE_ENDINGS, check_fits, write_columns, write_table
from rfsrc_py.fitting.cuts import CutRule
from rfsrc_py.fitting.fit import checked_kind, require_a_positive_class
from rfsrc_py.scorer import Scorer, model_in
from rfsrc_py.selection.fit import require_boosting
from rfsrc_py.selection.options import ROLES, SelectOptions
from rfsrc_py.selection.rereading import GivenAgain
from rfsrc_py.selection.resampling import checked_resamples
from rfsrc_py.selection.result import Selection
from rfsrc_py.selection.select import select

_OUTPUTS = {
    "report": common.REPORT_ENDINGS,
    "plot": common.FIGURE_ENDINGS,
    "output": TABLE_ENDINGS,
    "write_selected": TABLE_ENDINGS,
    "model": (),
}


def _check_model_options(options: Namespace) -> None:
    """Refuse, before the file is read, a model that could not be made."""
    kind = checked_kind(options.model_kind, options.model_trees, "--model-trees")
    require_boosting(kind, vars(options))
    CutRule.checked(options.flag, options.recall, options.costs)
    for name in common.given(options, "model_kind", "model_trees", *CutRule._fields):
        if not options.model:
            warn_of_no_effect(f"--{name.replace('_', '-')}", "without --model")


def _check_cut(data: pd.DataFrame, options: Namespace) -> None:
    """Refuse, before any tree is grown, a cut for a target that has none."""
    rows = data[data[options.sample_weight] != 0] if options.sample_weight in data else data
    has_two = rows[options.target].nunique() == 2 or options.positive is not None
    cut_rule = CutRule(options.flag, options.recall, options.costs)
    require_a_positive_class(cut_rule, options.target, has_two and not options.event)


def _what_is_flagged(scorer: Scorer, data: pd.DataFrame, options: Namespace) -> str:
    """The shares are counted from the model's own predictions."""
    with held_warnings():
        chances = scorer.predict(data, n_jobs=options.n_jobs).predicted
    is_flagged = chances[scorer.positive].to_numpy() >= scorer.threshold
    text = (
        f"The model predicts {printable(scorer.positive)} from a probability of "
        f"{scorer.threshold:.3g}. It flags {is_flagged.mean():.1%} of these rows"
    )
    if options.sample_weight:
        share = np.average(is_flagged, weights=data[options.sample_weight].to_numpy(float))
        text += f", which have {share:.1%} of the weight"
    if (reference := model_in(scorer).reference) and reference.flagged is not None:
        whole = "the weight of new rows" if options.sample_weight else "new rows"
        text += f", and should flag about {reference.flagged:.1%} of {whole}"
    return f"{text}."


def _fitted_scorer(selection: Selection, data: pd.DataFrame, options: Namespace) -> Scorer:
    if not selection.selected:
        raise InputError("No feature was selected, so there is no model. Try --min-features 1.")
    chosen = common.given(options, *CutRule._fields, "n_jobs")
    with held_warnings() as messages:
        scorer = selection.fit(data, kind=options.model_kind, ntree=options.model_trees, **chosen)
    for message in messages:
        if not any(note.startswith(message) for note in selection.notes):
            warn(message)
    if scorer.threshold is not None:
        print(_what_is_flagged(scorer, data, options), file=sys.stderr)
    return scorer


def _write_ranking(selection: Selection, path: Path) -> None:
    if path.suffix.lower() == ".json":
        selection.save(path)
    else:
        stability = {"stability": selection.stability} if len(selection.stability) else {}
        table = selection.table.assign(reason=selection.reasons, **stability)
        if selection._resamples:  # with repeats, the table has a frequency of its own
            table = table.join(selection._resampled, rsuffix="_resampled")
        write_table(table.reset_index(), path)


def _write_plot(selection: Selection, path: Path) -> None:
    from rfsrc_py.display import style
    from rfsrc_py.selection.output import plots, printing
    from rfsrc_py.selection.output.report import decision_figure, has_decision_figure

    if has_decision_figure(selection) and not selection._resamples:
        style.save(decision_figure(selection), path)
        return
    drawn = printing.resampled_table(selection) if selection._resamples else selection
    ax = style.off_screen(height=style.height_for(min(selection.p, plots.TOP)))
    style.save(plots.plot_ranking(drawn, ax), path)


def _resampled(selection: Selection, data: pd.DataFrame, options: Namespace) -> Selection:
    running = common.given(options, "n_jobs", "progress", "checkpoint")
    with common.cluster(options.scheduler):
        table = selection.resample(data, options.resamples, **running)
    added = table.loc[selection.table.index].drop(columns=["selected", "depth"])
    return replace(selection, _resamples=options.resamples, _resampled=added)


def _write_report(
    selection: Selection, data: pd.DataFrame, model: Scorer | None, options: Namespace
) -> None:
    from rfsrc_py.selection.output.report import Source
    from rfsrc_py.selection.reporting import write_report

    reading = common.read_options(options)
    if options.groups:  # so that the report's code reads that column as the command did
        reading["categorical"] = [*reading.get("categorical", []), options.groups]
    source = Source(Path(options.file).name, reading)
    roles = {role: getattr(options, role) for role in ROLES if role != "time"}
    given = GivenAgain(data, options.target, roles)
    write_report(selection, given, options.report, options.n_jobs, model, source)


def run(options: Namespace) -> int:
    common.check_outputs(options, _OUTPUTS | {"checkpoint": ()})
    settings = common.settings_of(options, *OF_SELECT)
    SelectOptions(**settings).checked()  # before the file is read
    if options.resamples is not None:
        checked_resamples(options.resamples)
    _check_model_options(options)
    data, grid = common.read_input(options)
    _check_cut(data, options)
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
        try:
            if options.resamples:
                selection = _resampled(selection, data, options)
        finally:  # a table that is too small to resample still has its selection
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
                (model := _fitted_scorer(selection, data, options)).save(options.model)
        finally:  # and the report even if the model cannot be fitted
            if options.report:
                _write_report(selection, data, model, options)
        for path in common.given(options, *_OUTPUTS).values():
            print(f"Wrote {path}", file=sys.stderr)
    return 0
