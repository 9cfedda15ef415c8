"""The reports' figures of how well a model flags rows, and of its calibration."""

from itertools import cycle
from typing import TYPE_CHECKING

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from rfsrc_py.figures import style

if TYPE_CHECKING:  # An evaluation's report is made on hosts that cannot select.
    from rfsrc_py.selection.findings import Findings


def _labelled(ax: Axes, x: str, y: str, title: str) -> Axes:
    ax.set(xlabel=x, ylabel=y)
    style.title(ax, title)
    for text in style.legend_below(ax).get_texts():
        text.set_parse_math(False)
    return ax


def _in_percent(ax: Axes, x: str, y: str, title: str) -> Axes:
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_formatter(PercentFormatter(1))
    return _labelled(ax, x, y, title)


def draw_precision_recall(s: "Findings", ax: Axes) -> Axes:
    cuts = s.cuts.dropna()
    curve = pd.concat([s.precision_recall, cuts.set_index("threshold")]).sort_values("flagged")
    ax.plot(curve["recall"], curve["precision"], color=style.BLUE, label="the model")
    rate = s.calibration["observed"] @ s.calibration["share"]
    ax.axhline(rate, color=style.GREY, linestyle="--", label="flagging at random")
    ax.plot(
        cuts["recall"], cuts["precision"], "o", color=style.ORANGE, label="the table's thresholds"
    )
    for name, cut in cuts.iterrows():
        # The default can lie at any of the others, so its name goes on the other side.
        offset, side = ((-5, -12), "right") if name == "default" else ((5, 5), "left")
        place = cut["recall"], cut["precision"]
        ax.annotate(str(name), place, offset, textcoords="offset points", ha=side, fontsize=9)
    ax.set(xlim=(0, 1.02), ylim=(0, 1.15 * max(curve["precision"].max(), cuts["precision"].max())))
    ax.set_yticks([tick for tick in ax.get_yticks() if tick <= min(1, ax.get_ylim()[1])])
    title = "Finding more costs more false alarms"
    return _in_percent(ax, "Recall: positive rows found", "Precision: flags that are right", title)


def draw_calibration(bins: pd.DataFrame, family: str, ax: Axes) -> Axes:
    """For several classes, the bins' index begins with the class."""
    means = bins[["predicted", "observed"]].to_numpy()
    ends = [means.min() if family == "regr" else 0, means.max()]
    ax.plot(ends, ends, color=style.GREY, linestyle="--", label="perfect")
    curves = {"the model": bins}
    if bins.index.nlevels > 1:
        by_class = bins.groupby(level=0, sort=False, observed=True)
        curves = {f"class {style.short(label, 20)}": part for label, part in by_class}
    looks = zip(cycle(style.COLOURS), cycle("os^Dv<"))
    for (label, part), (colour, marker) in zip(curves.items(), looks):
        ax.plot(part["predicted"], part["observed"], marker=marker, color=colour, label=label)
    if family == "class":
        return _in_percent(
            ax, "Predicted probability", "Observed rate", "Do the probabilities hold?"
        )
    if family == "surv":
        return _in_percent(ax, "Events expected", "Events observed", "Do the risks hold?")
    return _labelled(ax, "Mean prediction", "Mean outcome", "Do the predictions hold?")
