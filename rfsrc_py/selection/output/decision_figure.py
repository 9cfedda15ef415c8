"""The figure of what the default rule decided: the price of each size, and each feature's worth."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rfsrc_py.display import style
from rfsrc_py.measures.metrics import SCORE_NAMES
from rfsrc_py.selection.findings import Findings
from rfsrc_py.selection.output import printing

_MOST_BARS = 30
_CURVE_HEIGHT = 3.0  # inches


def has_decision_figure(s: Findings) -> bool:
    return s.rule == "validated" and "worth" in s.table and bool(s.table["worth"].notna().any())


def _draw_curve(s: Findings, score: str, ax: Axes) -> None:
    """The sizes are evenly spaced, and the last point is for all the features."""
    columns = [score, f"{score}_low", f"{score}_high"]
    everything = s.performance.loc[score, ["all", "all_low", "all_high"]]
    value, low, high = np.vstack([s.curve[columns], everything]).T
    places = np.arange(len(value))
    ax.errorbar(places, value, [value - low, high - value], fmt="o-", color=style.GREY, mfc="white")
    ax.plot(places[-2], value[-2], "o", color=style.BLUE, markersize=9, zorder=3)
    labels = [*map(str, s.curve.index[:-1]), f"{s.curve.index[-1]}\nselected", f"{s.p}\nall"]
    ax.set_xticks(places, labels, fontsize=9)
    ax.set(xlim=(-0.5, len(value) - 0.5), xlabel="Features")
    style.title(style.axes(ax), f"Expected {SCORE_NAMES[score]}, 95% interval")


def _draw_worth(s: Findings, entries: list[printing.Entry], ax: Axes) -> None:
    shown = entries[:_MOST_BARS]
    worth = s.table["worth"].iloc[[entry.position for entry in shown]].fillna(0)
    ax.barh(range(len(shown)), worth, color=style.BLUE, height=0.7)
    style.name_ticks(ax.yaxis, [entry.label for entry in shown])
    ax.set_ylim(len(shown) - 0.4, -0.6)
    ax.set_xlabel(f"{printing.first_score(s)} that a quick model loses without the feature")
    style.title(style.axes(ax), "What each selected feature is worth", len(shown), len(entries))


def decision_figure(s: Findings) -> Axes:
    """Off the screen, with the curve only if there is an estimate. Returns the bars' axes."""
    entries = printing.selected_entries(s)
    bars_height = 1.1 + 0.21 * min(len(entries), _MOST_BARS)
    heights = [bars_height] if s.curve.empty else [_CURVE_HEIGHT, bars_height]
    figure = Figure(figsize=(7, sum(heights)), layout="constrained")
    panels = figure.subfigures(len(heights), height_ratios=heights, squeeze=False)[:, 0]
    for i, score in enumerate([] if s.curve.empty else s.performance.index, 1):
        _draw_curve(s, score, panels[0].add_subplot(1, len(s.performance), i))
    ax: Axes = panels[-1].add_subplot()
    _draw_worth(s, entries, ax)
    return ax
