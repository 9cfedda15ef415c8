"""An evaluation's report: one HTML page with nothing outside it."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import pandas as pd

from rfsrc_py.core.text import printable
from rfsrc_py.display import style
from rfsrc_py.display.pages import Picture, image, rendered, score_meanings
from rfsrc_py.display.score_axes import draw_calibration
from rfsrc_py.evaluation import printing
from rfsrc_py.evaluation.findings import Findings
from rfsrc_py.measures.metrics import SCORE_NAMES
from rfsrc_py.report import evaluation_figures as figures

_MOST_ROWS = 200  # of a table
_MOST_DRAWN = 25  # levels or features
# A figure is narrow, in inches, so that its text can be read on a phone.
_WIDTH = 6.0
_HEIGHT = 4.0


class _Chapter(NamedTuple):
    title: str
    tables: list[printing.Section]
    pictures: list[Picture]


def _calibration(e: Findings) -> list[Picture]:
    if e.calibration.empty:
        return []
    caption = "Rows are grouped by their prediction. On the dashed line, a group turned out just "
    caption += "as was predicted."
    return [image(partial(draw_calibration, e.calibration, e.family), _HEIGHT, caption, _WIDTH)]


def _net_benefit(e: Findings) -> list[Picture]:
    if e.net_benefit.empty:
        return []
    caption = (
        "Net benefit counts the true positives, less the false ones at the threshold's odds. The "
        "model is of use at the thresholds where its line is above both of the others."
    )
    return [image(partial(figures.draw_net_benefit, e), _HEIGHT, caption, _WIDTH)]


def _by_level(e: Findings, column: object, table: pd.DataFrame) -> list[Picture]:
    if "too_small" not in table or table["too_small"].all():
        return []
    title = f"By {style.short(column)}"
    caption = (
        f"The score within each level of {printable(column)}. If that column itself predicts the "
        "target, every level can score below the whole."
    )
    draw = partial(figures.draw_scores_by_level, e, table, title)
    return [image(draw, style.height_for(len(table)), caption, _WIDTH)]


def _in_two_parts(
    sections: Callable[[Findings, int, Sequence[str]], list[printing.Section]], e: Findings
) -> list[printing.Section]:
    """The levels' scores, and then their rates, since one table of both is too wide for a phone."""
    scores = sections(e, _MOST_ROWS, ["rows", *SCORE_NAMES])
    rates = sections(e, _MOST_ROWS, ["predicted", "observed", "flagged", "recall"])
    return [
        section
        for first, (_, cells) in zip(scores, rates)
        for section in (first, ("", cells))
        if len(section[1][0]) > 1
    ]


def _drift(e: Findings) -> list[Picture]:
    table = printing.by_psi(e, _MOST_DRAWN).dropna(subset="psi")
    if table.empty:
        return []
    caption = (
        "The index compares a column's distribution with the training rows'. A column has moved if "
        "it passes the usual limit by more than chance would add."
    )
    return [
        image(partial(figures.draw_drift, table), style.height_for(len(table)), caption, _WIDTH)
    ]


def render_evaluation(e: Findings, model: str, source: str) -> str:
    """The page for the model in the file ``model``, on the rows in the file ``source``."""
    subgroups = [
        picture
        for column, table in printing.tables_by_column(e)
        for picture in _by_level(e, column, printing.largest(table, _MOST_DRAWN))
    ]
    periods = _by_level(e, e.periods.index.name, e.periods.iloc[-_MOST_DRAWN:])
    chapters = [
        _Chapter("Calibration", printing.calibration(e), _calibration(e)),
        _Chapter("The threshold", printing.cut(e), _net_benefit(e)),
        _Chapter("Subgroups", _in_two_parts(printing.subgroups, e), subgroups),
        _Chapter("Periods", _in_two_parts(printing.periods, e), periods),
        _Chapter("Drift", printing.drift(e, _MOST_ROWS), _drift(e)),
    ]
    return rendered(
        "evaluation.html",
        e=e,
        target=printable(e.target),
        model=printable(model),
        source=printable(source),
        headline=printing.headline(e),
        scores=printing.scores(e),
        score_meanings=score_meanings(list(e.performance.index)),
        chapters=[chapter for chapter in chapters if chapter.tables],
    )
