"""Figures of what a forest predicts, by predictor and over time."""

import math
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rfsrc_py.core.arguments import checked_bool, checked_int, checked_keywords
from rfsrc_py.core.arrays import Floats
from rfsrc_py.core.choices import SurvivalType
from rfsrc_py.core.errors import InputError
from rfsrc_py.figures import style
from rfsrc_py.forest.arguments.catalogue import checked
from rfsrc_py.forest.fitted.backing import backing_of
from rfsrc_py.forest.inspection.effects import GRID_POINTS, one_outcome
from rfsrc_py.forest.inspection.response import Response
from rfsrc_py.forest.model import ForestLike, ResultLike, as_forest, as_results
from rfsrc_py.table.columns import Column
from rfsrc_py.table.frames import Names, Values

_ACROSS = 3  # panels in a row
_MOST_LEVELS = 15  # of a category, in a panel
_GRANULE = 5  # a number with no more values than this is drawn as a category
_UPRIGHT_CHARACTERS = 24  # as many as fit under a panel without slanting
_MOST_POINTS = 2000  # rows drawn in a panel
_MOST_BINS, _ROWS_IN_A_BIN = 20, 10  # for their local mean
_CENTRE = 0.01, 0.99  # the quantiles between which a partial curve is drawn
_DECILES = np.linspace(0.1, 0.9, 9)
_NAMED_CURVES, _MOST_CURVES = 8, 200
_DRAWN_IN_HOURS = ("duration", "time")


class _View(NamedTuple):
    """The arguments of ``plot_variable`` that every panel shares."""

    partial: bool
    oob: bool
    npts: int
    granule: int


def panels(count: int, figure: Figure | None = None) -> list[Axes]:
    """Axes in a grid with one scale, in this figure or in a new one from pyplot."""
    across = min(count, _ACROSS)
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


def _draw_levels(ax: Axes, means: pd.Series, counts: pd.Series) -> None:
    common = means[means.index.isin(counts.nlargest(_MOST_LEVELS).index)]
    ax.plot(range(len(common)), common.to_numpy(), "o", color=style.BLUE)
    names = [f"{x:g}" if isinstance(x, float) else style.short(x, 14) for x in common.index]
    is_crowded = len(names) * max(map(len, names), default=0) > _UPRIGHT_CHARACTERS
    slant = {"rotation": 60, "ha": "right", "rotation_mode": "anchor"} if is_crowded else {}
    style.name_ticks(ax.xaxis, names, **slant)
    ax.set_xlim(-0.5, len(common) - 0.5)
    ax.grid(axis="x", color="0.92")


def _draw_curve(ax: Axes, means: pd.Series, column: Column, places: pd.Series) -> None:
    """The partial dependence, and a tick at each decile of the rows' places."""
    ax.plot(_on_axis(means.index, column), means.to_numpy(), ".-", color=style.BLUE)
    near_the_axis = np.full(len(_DECILES), 0.03)
    ticks = places.quantile(_DECILES)
    ax.plot(ticks, near_the_axis, "|", color=style.GREY, transform=ax.get_xaxis_transform())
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


def _draw_effect(
    ax: Axes, column: Column, x: pd.Series, means: pd.Series, predicted: Floats | None, granule: int
) -> None:
    """``means`` by the values of ``x``. With the rows' own predictions, a number has those."""
    label = style.short(column.name)
    if column.kind == "category" or x.nunique() <= granule:
        _draw_levels(ax, means, x.value_counts())
        label += f" ({_MOST_LEVELS} commonest)" if x.nunique() > _MOST_LEVELS else ""
    else:
        known = x.notna().to_numpy()
        places = pd.Series(_on_axis(x[known], column))
        label += " (hours)" if column.kind in _DRAWN_IN_HOURS else ""
        if predicted is None:
            _draw_curve(ax, means, column, places)
        else:
            _draw_rows(ax, places, predicted[known])
        if "datetime" in column.kind:
            ax.tick_params(axis="x", labelrotation=40)
    ax.set_xlabel(label, parse_math=False)


def draw_partial(ax: Axes, column: Column, x: pd.Series, means: pd.Series) -> None:
    """Any model's partial dependence, by the column's value. ``x`` has the rows' own values."""
    _draw_effect(style.axes(ax), column, x, means, None, _GRANULE)


def _draw_panel(ax: Axes, response: Response, column: Column, view: _View) -> None:
    forest, predicted = response.forest, None
    backing = backing_of(forest)
    x = column.decoded(backing.training_values(column), backing.index[backing.used])
    if view.partial:
        means = response.partial(column.name, view.npts, view.oob).mean()
    else:
        predicted = response.of(forest, view.oob)[backing.used].to_numpy()
        means = pd.Series(predicted).groupby(x.to_numpy(object), observed=True).mean()
    _draw_effect(ax, column, x, means, predicted, view.granule)


@checked_keywords
def plot_variable(
    forest: ForestLike,
    xvar_names: Names = None,
    axes: Sequence[Axes] | None = None,
    *,
    partial: bool = False,
    target: Hashable | None = None,
    m_target: Hashable | None = None,
    surv_type: SurvivalType | None = None,
    time: float | None = None,
    oob: bool = True,
    sorted: bool = True,
    nvar: int | None = 12,
    npts: int = GRID_POINTS,
    granule: int = _GRANULE,
) -> list[Axes]:
    """The prediction against each predictor, in a panel of its own.

    Parameters
    ----------
    forest : Forest or fitted estimator
        The fit, with its trees.
    xvar_names : name or list of names, optional
        The predictors; by default all.
    axes : list of Axes, optional
        One for each panel; by default a new figure is made.
    partial : bool, default False
        Draw the partial dependence, the mean of :func:`partial`, from the 1st to the 99th
        percentile, with a tick at each decile. By default the rows' predictions are drawn as they
        are, with their local mean.
    target, m_target, surv_type, time : optional
        Which prediction is drawn, as in :func:`get_tree`.
    oob : bool, default True
        Use only the trees that did not see a row.
    sorted : bool, default True
        Put the most important first, if the forest was grown with ``importance``.
    nvar : int or None, default 12
        The most panels.
    npts : int, default 25
        The values at which a partial curve is computed.
    granule : int, default 5
        A number with at most this many values is drawn like a category.

    Returns
    -------
    list of Axes
    """
    forest = as_forest(forest, "plot_variable", needs_trees=True)
    (backing := backing_of(forest)).require_target("plot_variable()")
    response, schema = Response(forest, target, m_target, surv_type, time), backing.schema
    names = schema.names_among(xvar_names)
    importance = one_outcome(forest, m_target).importance
    if checked_bool("sorted", sorted) and importance is not None:
        worth = dict(zip(schema.names, pd.DataFrame(importance).iloc[:, 0]))
        names.sort(key=lambda name: -worth[name])
    names = names[: style.shown(len(names), nvar)]
    view = _View(
        checked_bool("partial", partial),
        checked_bool("oob", oob),
        npts,
        checked_int("granule", granule),
    )
    drawn = panels(len(names)) if axes is None else list(np.ravel(np.array(axes, dtype=object)))
    if len(drawn) < len(names):
        raise InputError(f"There are {len(names)} panels to draw, and {len(drawn)} axes.")
    for i, (ax, name) in enumerate(zip(drawn, names)):
        _draw_panel(style.axes(ax), response, schema.predictor(name), view)
        ax.set_ylabel(style.short(response.label) if i % _ACROSS == 0 else "", parse_math=False)
    return drawn[: len(names)]


@checked_keywords
def plot_survival(
    result: ResultLike, ax: Axes | None = None, *, subset: Values | None = None
) -> Axes:
    """Survival curves and their mean; for competing risks, each event's mean incidence.

    Parameters
    ----------
    result : Forest or Prediction
        A forest's curves are out of bag.
    ax : Axes, optional
        Where to draw; by default in a new figure.
    subset : mask or list of index labels, optional
        The rows; all by default. Up to eight are named, and at most 200 are drawn.

    Returns
    -------
    Axes
    """
    backing = backing_of(results := as_results(result, "plot_survival"))
    if backing.schema.family != "surv" or backing.handle is None:
        raise InputError("plot_survival() needs a survival forest, or its predictions.")
    field = "cif" if backing.schema.has_competing_risks else "survival"
    curves = getattr(results, f"{field}_oob")
    curves = (getattr(results, field) if curves is None else curves)[backing.used]
    if subset is not None:
        curves = curves.iloc[checked({"subset": subset}, backing.scope)["subset"].astype(int) - 1]
    ax = style.axes(ax)
    if field == "cif":
        style.lines(ax, curves.mean().unstack("event").add_prefix("event "), drawstyle="steps-post")
    elif len(curves) <= _NAMED_CURVES:
        style.lines(ax, curves.T, drawstyle="steps-post")
    else:
        some = curves.iloc[:: math.ceil(len(curves) / _MOST_CURVES)]
        ax.plot(
            some.columns,
            some.T.to_numpy(),
            color=style.GREY,
            alpha=0.2,
            lw=0.8,
            drawstyle="steps-post",
        )
        ax.plot(
            curves.mean(),
            color=style.BLUE,
            lw=2.5,
            label=f"mean of {len(curves):,} rows",
            drawstyle="steps-post",
        )
        style.legend_below(ax)
    what = "Cumulative incidence" if field == "cif" else "Survival"
    ax.set_xlabel(style.short(backing.schema.targets[0].name), parse_math=False)
    ax.set(ylabel="Probability", ylim=(0, None if field == "cif" else 1.02))
    style.title(ax, what)
    return ax
