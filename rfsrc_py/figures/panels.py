"""One predictor's effect on a prediction, in a panel: the curve, what a missing value does, and
how many rows stand behind each part."""

import math
from collections.abc import Hashable, Sequence
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from rfsrc_py.core.arrays import Floats, Ints
from rfsrc_py.core.errors import counted
from rfsrc_py.core.labels import label_as_text
from rfsrc_py.display import style
from rfsrc_py.table.features.base import Column

ACROSS = 3  # panels in a row
MOST_LEVELS = 15  # of a category, in a panel
GRANULE = 5  # a number with no more values than this is drawn as a category
_UPRIGHT_CHARACTERS = 24  # as many as fit under a panel without slanting
_UPRIGHT_DIGITS = 40  # of the bars' counts, likewise
_MOST_POINTS = 2000  # rows drawn in a panel
# The rows are put into bins, to draw their local mean.
_MOST_BINS = 20
_ROWS_IN_A_BIN = 10
_CENTRE = 0.01, 0.99  # the quantiles between which a partial curve is drawn
_BARS = 8  # that count a number's rows
_TALLEST_BAR = 0.14  # as a share of the panel's height
_DRAWN_IN_HOURS = ("duration", "time")
_MISSING = "missing"
_LINES = "--", ":", "-.", "-"  # of the values that have no place on the axis


def panels(count: int, figure: Figure | None = None) -> list[Axes]:
    """Axes in a grid with one scale, in this figure or in a new one from pyplot."""
    across = min(count, ACROSS)
    down = math.ceil(count / across)
    if figure is None:
        from matplotlib import pyplot

        figure = pyplot.figure(layout="constrained")
    figure.set_size_inches(max(2.9 * across, 4.5), 2.7 * down + 0.3)
    first = figure.add_subplot(down, across, 1)
    return [
        first,
        *(figure.add_subplot(down, across, i, sharey=first) for i in range(2, count + 1)),
    ]


def _on_axis(values: pd.Series | pd.Index, column: Column) -> Floats | pd.DatetimeIndex:
    """matplotlib places numbers and dates. Spans and times of day are drawn in hours."""
    if column.kind in _DRAWN_IN_HOURS:
        return column.encode(pd.Series(values))[0] / 3600
    if column.kind == "number":
        return np.asarray(values, float)
    return pd.DatetimeIndex(values).tz_localize(None)


def _draw_counts(ax: Axes, middles: Floats, width: float, counts: Ints) -> None:
    """Grey bars along the foot of the panel, each with its number of rows."""
    heights = _TALLEST_BAR * counts / counts.max()
    on_the_axis = ax.get_xaxis_transform()
    for middle, height, count in zip(middles, heights, counts):
        corner = middle - width / 2, 0
        ax.add_artist(Rectangle(corner, width, height, transform=on_the_axis, fc="0.88", lw=0))
        look: dict[str, Any] = {"ha": "center", "va": "bottom", "fontsize": 6.5, "color": "0.35"}
        turn = 90 if len(counts) * len(f"{counts.max():,}") > _UPRIGHT_DIGITS else 0
        ax.text(middle, 0.01, f"{count:,}", transform=on_the_axis, rotation=turn, **look)
    ax.set_ymargin(0.25)  # so that the curve stays above them


def _draw_levels(ax: Axes, x: pd.Series, means: pd.Series, missing: float | None) -> None:
    counts = x.value_counts()
    common = means[means.index.isin(counts.nlargest(MOST_LEVELS).index)]
    ax.plot(range(len(common)), common.to_numpy(), "o", color=style.BLUE)
    names = [f"{x:g}" if isinstance(x, float) else style.short(x, 14) for x in common.index]
    rows = [counts.loc[level] for level in common.index]
    if missing is not None:
        ax.plot(len(names), missing, "D", color=style.ORANGE)
        names.append(_MISSING)
        rows.append(x.isna().sum())
    is_crowded = len(names) * max(map(len, names), default=0) > _UPRIGHT_CHARACTERS
    slant = {"rotation": 60, "ha": "right", "rotation_mode": "anchor"} if is_crowded else {}
    style.name_ticks(ax.xaxis, names, **slant)
    ax.set_xlim(-0.5, len(names) - 0.5)
    ax.grid(axis="x", color="0.92")
    if rows:
        _draw_counts(ax, np.arange(len(rows), dtype=float), 0.9, np.array(rows))


def _draw_curve(ax: Axes, means: pd.Series, column: Column, places: pd.Series) -> None:
    ax.plot(_on_axis(means.index, column), means.to_numpy(), ".-", color=style.BLUE)
    left, right = places.quantile(_CENTRE)
    if left < right:
        ax.set_xlim(left, right)


def _draw_rows(ax: Axes, places: pd.Series, predicted: Floats) -> None:
    """The rows' predictions, and their local mean."""
    step = max(len(places) // _MOST_POINTS, 1)
    ax.plot(places[::step], predicted[::step], ".", color=style.GREY, alpha=0.35, ms=4)
    count = min(_MOST_BINS, len(places) // _ROWS_IN_A_BIN + 2)
    bins = (places.rank(pct=True) * count).round()
    means = pd.Series(predicted).groupby(bins, observed=True).mean()
    ax.plot(places.groupby(bins, observed=True).mean(), means, color=style.BLUE)


def _draw_histogram(ax: Axes, places: pd.Series) -> None:
    """The first and the last bar also count the rows beyond the panel's ends."""
    ends = ax.get_xlim()
    numbers = np.asarray(ax.convert_xunits(places.to_numpy()), float).clip(*ends)
    values, counts = np.unique(numbers, return_counts=True)
    if 1 < len(values) <= _BARS:
        step = np.diff(values).min()
        ax.set_xlim(values[0] - step / 2, values[-1] + step / 2)
        _draw_counts(ax, values, 0.6 * step, counts)
        return
    counts, edges = np.histogram(numbers, _BARS, ends)
    _draw_counts(ax, (edges[1:] + edges[:-1]) / 2, 0.94 * (edges[1] - edges[0]), counts)


def draw_effect(
    ax: Axes,
    column: Column,
    x: pd.Series,
    means: pd.Series,
    missing: float | None,
    predicted: Floats | None = None,
    granule: int = GRANULE,
    special: Sequence[Hashable] = (),
) -> None:
    """``x`` has the rows' own values. ``means`` are the predictions by those, and ``missing`` is
    the one for a missing value, if any row has that. With the rows' own predictions, a number has
    those drawn instead. Any ``special`` codes among the values are drawn as lines, as gaps are."""
    label = style.short(column.name)
    if column.kind == "category" or x.nunique() <= granule:
        _draw_levels(style.axes(ax), x, means, missing)
        label += f" ({MOST_LEVELS} commonest)" if x.nunique() > MOST_LEVELS else ""
        ax.set_xlabel(label, parse_math=False)
        return
    known = (x.notna() & ~x.isin(special)).to_numpy()
    places = pd.Series(_on_axis(x[known], column))
    if predicted is None:
        _draw_curve(style.axes(ax), means.drop(list(special)), column, places)
    else:
        _draw_rows(style.axes(ax), places, predicted[known])
    _draw_histogram(ax, places)
    apart = [(label_as_text(code), means.loc[code], x == code) for code in special]
    if missing is not None:
        apart.insert(0, (_MISSING, missing, x.isna()))
    for (name, mean, rows), line in zip(apart, cycle(_LINES)):
        name += f" ({counted(int(rows.sum()), 'row')})"
        ax.axhline(mean, color=style.ORANGE, linestyle=line, label=name)
    if apart:
        ax.legend(loc="lower left", bbox_to_anchor=(0, 1), borderpad=0, frameon=False, fontsize=8)
    if "datetime" in column.kind:
        ax.tick_params(axis="x", labelrotation=40)
    ax.set_xlabel(label + " (hours)" * (column.kind in _DRAWN_IN_HOURS), parse_math=False)
