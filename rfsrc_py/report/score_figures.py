"""The report's figures of how the model flags rows of two classes."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from rfsrc_py.figures import style
from rfsrc_py.selection.findings import Findings


def _in_percent(ax: Axes, x: str, y: str, title: str) -> Axes:
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_formatter(PercentFormatter(1))
    ax.set(xlabel=x, ylabel=y)
    style.title(ax, title)
    style.legend_below(ax)
    return ax


def draw_precision_recall(s: Findings, ax: Axes) -> Axes:
    cuts = s.cuts.dropna()
    curve = pd.concat([s.precision_recall, cuts.set_index("threshold")]).sort_values("flagged")
    ax.plot(curve["recall"], curve["precision"], color=style.BLUE, label="the model")
    rate = s.calibration["observed"] @ s.calibration["share"]
    ax.axhline(rate, color=style.GREY, linestyle="--", label="flagging at random")
    ax.plot(cuts["recall"], cuts["precision"], "o", color=style.ORANGE, label="the table's cuts")
    for name, cut in cuts.iterrows():
        # The default can lie at any of the others, so its name goes on the other side.
        offset, side = ((-5, -12), "right") if name == "default" else ((5, 5), "left")
        place = cut["recall"], cut["precision"]
        ax.annotate(str(name), place, offset, textcoords="offset points", ha=side, fontsize=9)
    ax.set(xlim=(0, 1.02), ylim=(0, 1.15 * max(curve["precision"].max(), cuts["precision"].max())))
    ax.set_yticks([tick for tick in ax.get_yticks() if tick <= min(1, ax.get_ylim()[1])])
    title = "Finding more costs more false alarms"
    return _in_percent(ax, "Recall: positive rows found", "Precision: flags that are right", title)


def draw_calibration(s: Findings, ax: Axes) -> Axes:
    bins = s.calibration
    ends = np.array([0, 1.05 * bins[["predicted", "observed"]].to_numpy().max()]).clip(0, 1)
    ax.plot(ends, ends, color=style.GREY, linestyle="--", label="perfect")
    ax.plot(bins["predicted"], bins["observed"], "o-", color=style.BLUE, label="the model")
    return _in_percent(ax, "Predicted probability", "Observed rate", "Do the probabilities hold?")
