"""The figures of an evaluation's report."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from rfsrc_py.core.labels import label_as_text
from rfsrc_py.display import style
from rfsrc_py.evaluation.findings import Findings
from rfsrc_py.measures.metrics import SCORE_NAMES
from rfsrc_py.measures.stability import USUAL_LIMIT


def draw_net_benefit(e: Findings, ax: Axes) -> Axes:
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


def draw_scores_by_level(e: Findings, table: pd.DataFrame, title: str, ax: Axes) -> Axes:
    """The first score, with its interval, for each row of a table of subgroups or periods."""
    name = e.performance.index[0]
    places = np.arange(len(table))
    is_small = table["too_small"].to_numpy(bool)
    ax.axvline(e.performance["value"][name], color=style.GREY, linestyle="--", label="all rows")
    ax.hlines(places, table[f"{name}_low"], table[f"{name}_high"], color=style.BLUE)
    ax.plot(table[name][~is_small], places[~is_small], "o", color=style.BLUE, label="95% interval")
    for place in places[is_small]:
        at_the_left = ax.get_yaxis_transform()
        ax.text(0.01, place, "too small to judge", transform=at_the_left, va="center", fontsize=9)
    style.name_ticks(ax.yaxis, map(label_as_text, table.index))
    ax.set(xlabel=SCORE_NAMES[name], ylim=(len(table) - 0.5, -0.5))
    style.title(ax, title)
    style.legend_below(ax)
    return ax


def draw_drift(table: pd.DataFrame, ax: Axes) -> Axes:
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
