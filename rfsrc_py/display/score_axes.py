"""The axes of the reports' figures of scores, and the figure of calibration that both have."""

from itertools import cycle

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from rfsrc_py.display import style
from rfsrc_py.targets.base import Target


def _labelled(ax: Axes, x: str, y: str, title: str) -> Axes:
    ax.set(xlabel=x, ylabel=y)
    style.title(ax, title)
    for text in style.legend_below(ax).get_texts():
        text.set_parse_math(False)
    return ax


def in_percent(ax: Axes, x: str, y: str, title: str) -> Axes:
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_formatter(PercentFormatter(1))
    return _labelled(ax, x, y, title)


def draw_calibration(bins: pd.DataFrame, kind: type[Target], ax: Axes) -> Axes:
    """For several classes, the bins' index begins with the class."""
    means = bins[["predicted", "observed"]].to_numpy()
    ends = [0 if kind.has_a_rate else means.min(), means.max()]
    ax.plot(ends, ends, color=style.GREY, linestyle="--", label="perfect")
    curves = {"the model": bins}
    if bins.index.nlevels > 1:
        by_class = bins.groupby(level=0, sort=False, observed=True)
        curves = {f"class {style.short(label, 20)}": part for label, part in by_class}
    looks = zip(cycle(style.COLOURS), cycle("os^Dv<"))
    for (label, part), (colour, marker) in zip(curves.items(), looks):
        ax.plot(part["predicted"], part["observed"], marker=marker, color=colour, label=label)
    labelled = in_percent if kind.has_a_rate else _labelled
    return labelled(ax, *kind.words.calibration)
