"""An evaluation's report: one HTML page with nothing outside it."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from rfsrc_py.core.labels import label_as_text
from rfsrc_py.core.storage import PathLike, write_atomically
from rfsrc_py.core.text import printable
from rfsrc_py.display import style
from rfsrc_py.display.pages import Picture, draw_calibration, image, rendered, score_meanings
from rfsrc_py.evaluation import printing
from rfsrc_py.evaluation.data import EvaluationData
from rfsrc_py.measures.metrics import SCORE_NAMES
from rfsrc_py.measures.stability import USUAL_LIMIT
from rfsrc_py.targets.kinds import kind_named

_MOST_ROWS = 200  # of a table
_MOST_DRAWN = 25  # levels or features
# A figure is narrow, in inches, so that its text can be read on a phone.
_WIDTH = 6.0
_HEIGHT = 4.0


def _draw_net_benefit(e: EvaluationData, ax: Axes) -> Axes:
    curve = 100 * e.net_benefit
    threshold = e.cut["threshold"]
    ax.plot(curve["model"], color=style.BLUE, label="the model")
    ax.plot(curve["flag_all"], color=style.GREY, linestyle="--", label="flagging all")
    ax.axhline(0, color="black", linewidth=0.8, linestyle=":", label="flagging none")
    if threshold in curve.index:
        ax.plot(
            threshold, curve["model"][threshold], "o", color=style.ORANGE, label="its threshold"
        )
    highest = max(curve.to_numpy().max(), 1e-3)
    ax.set_xlim(0, curve.index[-1])
    ax.set_ylim(min(-0.15 * highest, 1.1 * curve["model"].min()), 1.1 * highest)
    ax.set(xlabel="Threshold probability", ylabel="Net true positives in 100 rows")
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    style.title(ax, "Is flagging worth it?")
    style.legend_below(ax, 4)
    return ax


def _draw_scores_by_level(e: EvaluationData, table: pd.DataFrame, title: str, ax: Axes) -> Axes:
    """The first score, with its interval, for each row of a table of subgroups or periods."""
    name = e.performance.index[0]
    places = np.arange(len(table))
    is_small = table["too_small"].to_numpy(bool)
    ax.axvline(e.performance["value"][name], color=style.GREY, linestyle="--", label="all rows")
    ax.hlines(places, table[f"{name}_low"], table[f"{name}_high"], color=style.BLUE)
    ax.plot(table[name][~is_small], places[~is_small], "o", color=style.BLUE, label="95% interval")
    for place in places[is_small]:
        at_the_left = ax.get_yaxis_transform()
        why = printing.why_not_judged(table.iloc[place])
        ax.text(0.01, place, why, transform=at_the_left, va="center", fontsize=9)
    style.name_ticks(ax.yaxis, map(label_as_text, table.index))
    ax.set(xlabel=SCORE_NAMES[name], ylim=(len(table) - 0.5, -0.5))
    style.title(ax, title)
    style.legend_below(ax)
    return ax


def _draw_drift(table: pd.DataFrame, ax: Axes) -> Axes:
    places = np.arange(len(table))
    has_moved = table["moved"].to_numpy(bool)
    for among, look in [
        (has_moved, {"color": style.RED, "hatch": "//", "edgecolor": "white", "label": "moved"}),
        (~has_moved, {"color": style.BLUE, "label": "no clear change"}),
    ]:
        if among.any():
            ax.barh(places[among], table["psi"][among], **look)  # type: ignore[arg-type]
    ax.axvline(USUAL_LIMIT, color=style.GREY, linestyle="--", label="the usual limit")
    style.name_ticks(ax.yaxis, table.index)
    ax.set(xlabel="Population stability index", ylim=(len(table) - 0.5, -0.5))
    style.title(ax, "What has drifted since training?")
    style.legend_below(ax)
    return ax


class _Chapter(NamedTuple):
    title: str
    tables: list[printing.Section]
    pictures: list[Picture]


def _calibration(e: EvaluationData) -> list[Picture]:
    if e.calibration.empty:
        return []
    caption = "Rows are grouped by their prediction. On the dashed line, a group turned out just "
    caption += "as was predicted."
    return [
        image(
            partial(draw_calibration, e.calibration, kind_named(e.family)), _HEIGHT, caption, _WIDTH
        )
    ]


def _net_benefit(e: EvaluationData) -> list[Picture]:
    if e.net_benefit.empty:
        return []
    caption = (
        "Net benefit counts the true positives, less the false ones at the threshold's odds. The "
        "model is of use at the thresholds where its line is above both of the others."
    )
    return [image(partial(_draw_net_benefit, e), _HEIGHT, caption, _WIDTH)]


def _by_level(e: EvaluationData, column: object, table: pd.DataFrame) -> list[Picture]:
    if "too_small" not in table or table["too_small"].all():
        return []
    title = f"By {style.short(column)}"
    caption = (
        f"The score within each level of {printable(column)}. If that column itself predicts the "
        "target, every level can score below the whole."
    )
    draw = partial(_draw_scores_by_level, e, table, title)
    return [image(draw, style.height_for(len(table)), caption, _WIDTH)]


def _in_two_parts(
    sections: Callable[[EvaluationData, int, Sequence[str]], list[printing.Section]],
    e: EvaluationData,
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


def _drift(e: EvaluationData) -> list[Picture]:
    table = printing.by_psi(e, _MOST_DRAWN).dropna(subset="psi")
    if table.empty:
        return []
    caption = (
        "The index compares a column's distribution with the training rows'. A column has moved if "
        "it passes the usual limit, and differs by more than chance would explain."
    )
    return [image(partial(_draw_drift, table), style.height_for(len(table)), caption, _WIDTH)]


def write_evaluation(e: EvaluationData, path: PathLike, sources: Sequence[str] = ()) -> None:
    """``sources`` are the names of the files that the model and the rows came from."""
    subgroups = [
        picture
        for column, table in printing.tables_by_column(e)
        for picture in _by_level(e, column, printing.largest(table, _MOST_DRAWN))
    ]
    periods = _by_level(e, e.periods.index.name, e.periods.iloc[-_MOST_DRAWN:])
    chapters = [
        _Chapter("The baseline", printing.baseline(e), []),
        _Chapter("Calibration", printing.calibration(e), _calibration(e)),
        _Chapter("The threshold", printing.cut(e), _net_benefit(e)),
        _Chapter("Subgroups", _in_two_parts(printing.subgroups, e), subgroups),
        _Chapter("Periods", _in_two_parts(printing.periods, e), periods),
        _Chapter("Drift", printing.drift(e, _MOST_ROWS), _drift(e)),
    ]
    page = rendered(
        "evaluation.html",
        e=e,
        target=printable(e.target),
        sources=list(map(printable, sources)),
        headline=printing.headline(e),
        scores=printing.scores(e),
        score_meanings=score_meanings(list(e.performance.index)),
        chapters=[chapter for chapter in chapters if chapter.tables],
    )
    write_atomically(path, page.encode(errors="replace"))
