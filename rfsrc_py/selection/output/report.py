"""A selection's report: one HTML page with nothing outside it."""

from collections.abc import Mapping
from functools import partial
from typing import NamedTuple

import pandas as pd

from rfsrc_py.core.text import printable
from rfsrc_py.depth.null_law import sizes_and_ratios
from rfsrc_py.diagnostics.diagnosis import Diagnosis, sentences_of, type_table_of
from rfsrc_py.display import style
from rfsrc_py.display.pages import (
    Picture,
    draw_calibration,
    embedded,
    image,
    rendered,
    score_meanings,
)
from rfsrc_py.scoring.model import Model
from rfsrc_py.selection.data import SelectionData
from rfsrc_py.selection.output import plots, printing
from rfsrc_py.selection.output.replay import EXPORTED_TABLE, reference_options
from rfsrc_py.selection.output.report_figures import (
    decision_figure,
    draw_precision_recall,
    effects_figure,
    has_decision_figure,
)
from rfsrc_py.targets.kinds import kind_named


def _call(start: str, arguments: list[str]) -> str:
    return f"{start}(\n" + "".join(f"    {argument},\n" for argument in arguments) + ")"


def _python_code(s: SelectionData, source: str, read_options: Mapping[str, object]) -> str:
    reading = [repr(source), *(f"{k}={v!r}" for k, v in read_options.items() if v)]
    selecting = ["data", repr(s.target), *(f"{k}={v!r}" for k, v in s.settings.items())]
    steps = [_call("data = rf.read_table", reading), _call("result = rf.select", selecting)]
    return "\n".join(["import rfsrc_py as rf", "", *steps, "print(result)"])


def _r_code(s: SelectionData) -> str:
    """A command for the plain R script. It has no text of the user's in it."""
    options = reference_options(s)
    return " \\\n  ".join([f"Rscript reference.R {EXPORTED_TABLE}", *options])


class _Minority(NamedTuple):
    sentences: list[str]
    types: list[list[str]]
    map: Picture


def _figures(s: SelectionData) -> list[Picture]:
    tall = style.height_for(min(s.p, plots.TOP))
    ranking = "Features that the trees split on nearer the root are further left."
    depths = "The depths behind each mean: darker cells hold more trees."
    figures = [
        image(partial(plots.plot_ranking, s), tall, ranking),
        image(partial(plots.plot_depth_distribution, s), tall - 0.6, depths),
    ]
    if s.rule in s.thresholds:
        caption = "The fixed thresholds come from the depth that a feature would have by chance."
        figures.append(image(partial(plots.plot_null_law, s), 4.2, caption))
    return figures


def _decision(s: SelectionData) -> Picture | None:
    if not has_decision_figure(s):
        return None
    caption = "Features that stand in for one another are each worth little beside the rest."
    if not s.curve.empty:
        caption = f"Each size is scored on rows that had no part in choosing it. {caption}"
    return embedded(decision_figure(s), caption)


def _flagging_figures(s: SelectionData) -> list[Picture]:
    if s.cuts.empty:
        return []
    positive = printable(s.positive)
    precision_recall = (
        f"Each point on the curve is one threshold. Recall is the share of class {positive} that "
        "is flagged, and precision the share of flags that are right. Lift is precision over that "
        "of flagging at random."
    )
    calibration = (
        f"Rows are grouped by their probability of {positive}. On the dashed line, a group's rate "
        "is just what was predicted."
    )
    return [
        image(partial(draw_precision_recall, s), 4.2, precision_recall),
        image(partial(draw_calibration, s.calibration, kind_named(s.family)), 4.2, calibration),
    ]


def _minority(diagnosis: Diagnosis) -> _Minority:
    caption = "Each panel is the same map, on which similar rows lie close together."
    figure = image(diagnosis.plot, 5.2, caption)
    return _Minority(sentences_of(diagnosis), type_table_of(diagnosis), figure)


def render_report(
    selection: SelectionData,
    data: pd.DataFrame,
    model: Model | None,
    diagnosis: Diagnosis | None,
    source: str,
    read_options: Mapping[str, object],
    reading: list[str],
) -> str:
    """The page for a selection on the file ``source``; ``reading`` is how it was read."""
    return rendered(
        "selection.html",
        s=selection,
        source=printable(source),
        target=printable(selection.target),
        selected=[entry.label for entry in printing.selected_entries(selection)],
        decision=_decision(selection),
        about_the_target=printing.target_caption(selection),
        scores=printing.score_cells(selection),
        score_caption=printing.score_caption(selection),
        score_meanings=score_meanings(list(selection.performance.index)),
        explanation=printing.explanation(selection),
        headline=sizes_and_ratios(selection.n, selection.p, selection.ir),
        forest=printing.forest_caption(selection),
        minority=diagnosis and _minority(diagnosis),
        effects=model and embedded(*effects_figure(selection, data, model)),
        score_tables=printing.score_tables(selection),
        flagging=_flagging_figures(selection),
        figures=_figures(selection),
        ranking=printing.ranking_cells(selection),
        cuts=printing.cut_captions(selection),
        reading=reading,
        python=_python_code(selection, source, read_options),
        r=_r_code(selection),
    )
