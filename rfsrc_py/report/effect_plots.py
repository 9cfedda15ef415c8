"""Figures of what a forest predicts, by predictor and over time."""

import math
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rfsrc_py.core.arguments import checked_keywords, flag, whole
from rfsrc_py.core.errors import InputError
from rfsrc_py.forest.arguments import checked, names_in
from rfsrc_py.forest.effects import GRID_POINTS, Response, one_outcome, training_values
from rfsrc_py.forest.model import as_forest, as_results
from rfsrc_py.report import style
from rfsrc_py.table.columns import Column

_ACROSS, _MOST_LEVELS, _MOST_POINTS, _BINS, _FEW_CURVES = 3, 15, 2000, 20, 8
_CENTRE = 0.01, 0.99  # the quantiles between which a partial curve is drawn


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


def _on_axis(values: pd.Series | pd.Index, column: Column) -> Any:
    """matplotlib places numbers and dates. Spans and times of day are drawn in hours."""
    if column.kind in ("duration", "time"):
        return column.encode(pd.Series(values))[0] / 3600
    return (
        np.asarray(values, float)
        if column.kind == "number"
        else pd.DatetimeIndex(values).tz_localize(None)
    )


def _draw_levels(ax: Axes, means: pd.Series, counts: pd.Series) -> None:
    common = means[means.index.isin(counts.nlargest(_MOST_LEVELS).index)]
    ax.plot(range(len(common)), common.to_numpy(), "o", color=style.BLUE)
    names = [f"{x:g}" if isinstance(x, float) else style.short(x, 14) for x in common.index]
    is_crowded = len(names) * max(map(len, names), default=0) > 24
    slant = {"rotation": 60, "ha": "right", "rotation_mode": "anchor"} if is_crowded else {}
    style.name_ticks(ax.xaxis, names, **slant)
    ax.set_xlim(-0.5, len(common) - 0.5)
    ax.grid(axis="x", color="0.92")


def _draw_panel(ax: Axes, response: Response, column: Column, settings: dict[str, Any]) -> None:
    forest = response.forest
    x = column.decoded(training_values(forest, column), forest._index[forest._used])
    is_discrete = column.kind == "category" or x.nunique() <= settings["granule"]
    known = x.notna().to_numpy()
    if settings["partial"]:
        means = response.partial(column.name, settings["npts"], settings["oob"]).mean()
    else:
        y = response.of(forest, settings["oob"])[forest._used].to_numpy()
        means = pd.Series(y).groupby(x.to_numpy(object)).mean()
    label = style.short(column.name)
    if is_discrete:
        _draw_levels(ax, means, x.value_counts())
        label += f" ({_MOST_LEVELS} commonest)" if len(means) > _MOST_LEVELS else ""
    else:
        places = pd.Series(_on_axis(x[known], column))
        label += " (hours)" if column.kind in ("duration", "time") else ""
        if settings["partial"]:
            ax.plot(_on_axis(means.index, column), means.to_numpy(), ".-", color=style.BLUE)
            deciles = places.quantile(np.linspace(0.1, 0.9, 9))
            ax.plot(deciles, [0.03] * 9, "|", color=style.GREY, transform=ax.get_xaxis_transform())
            ax.set_xlim(*places.quantile(_CENTRE)) if places.quantile(_CENTRE).is_unique else None
        else:
            step = max(len(places) // _MOST_POINTS, 1)
            ax.plot(places[::step], y[known][::step], ".", color=style.GREY, alpha=0.35, ms=4)
            bins = (places.rank(pct=True) * min(_BINS, len(places) // 10 + 2)).round()
            ax.plot(
                places.groupby(bins).mean(),
                pd.Series(y[known]).groupby(bins).mean(),
                color=style.BLUE,
            )
        if "datetime" in column.kind:
            ax.tick_params(axis="x", labelrotation=40)
    ax.set_xlabel(label, parse_math=False)


@checked_keywords
def plot_variable(
    forest: Any,
    xvar_names: Any = None,
    axes: Sequence[Axes] | None = None,
    *,
    partial: bool = False,
    target: Hashable | None = None,
    m_target: Hashable | None = None,
    surv_type: str | None = None,
    time: float | None = None,
    oob: bool = True,
    sorted: bool = True,
    nvar: int | None = 12,
    npts: int = GRID_POINTS,
    granule: int = 5,
) -> list[Axes]:
    """The prediction against each predictor, in a panel of its own.

    Parameters
    ----------
    forest : Forest or fitted estimator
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
    forest._require_target("plot_variable()")
    response, schema = Response(forest, target, m_target, surv_type, time), forest._schema
    names = schema.names if xvar_names is None else names_in(xvar_names, schema)
    if (
        flag("sorted", sorted)
        and (importance := one_outcome(forest, m_target).importance) is not None
    ):
        worth = dict(zip(schema.names, pd.DataFrame(importance).iloc[:, 0]))
        names.sort(key=lambda name: -worth[name])
    names = names[: style.shown(len(names), nvar)]
    settings = {"partial": flag("partial", partial), "oob": flag("oob", oob), "npts": npts}
    settings["granule"] = whole("granule", granule)
    drawn = panels(len(names)) if axes is None else list(np.ravel(np.array(axes, dtype=object)))
    if len(drawn) < len(names):
        raise InputError(f"There are {len(names)} panels to draw, and {len(drawn)} axes.")
    for i, (ax, name) in enumerate(zip(drawn, names)):
        _draw_panel(style.axes(ax), response, schema.predictor(name), settings)
        ax.set_ylabel(style.short(response.label) if i % _ACROSS == 0 else "", parse_math=False)
    return drawn[: len(names)]


@checked_keywords
def plot_survival(result: Any, ax: Axes | None = None, *, subset: Any = None) -> Axes:
    """Survival curves and their mean; for competing risks, each event's mean incidence.

    Parameters
    ----------
    result : Forest or Prediction
        A forest's curves are out of bag.
    ax : Axes, optional
        Where to draw; by default in a new figure.
    subset : mask or list of index labels, optional
        The rows; all by default. Up to eight are named, and at most 200 are drawn.
    """
    results = as_results(result, "plot_survival")
    if results._schema.family != "surv" or results._handle is None:
        raise InputError("plot_survival() needs a survival forest, or its predictions.")
    field = "cif" if results._schema.has_competing_risks else "survival"
    curves = getattr(results, f"{field}_oob")
    curves = (getattr(results, field) if curves is None else curves)[results._used]
    if subset is not None:
        curves = curves.iloc[checked({"subset": subset}, results._scope)["subset"].astype(int) - 1]
    ax = style.axes(ax)
    steps: dict[str, Any] = {"drawstyle": "steps-post"}
    if field == "cif":
        style.lines(ax, curves.mean().unstack("event").add_prefix("event "), **steps)
    elif len(curves) <= _FEW_CURVES:
        style.lines(ax, curves.T, **steps)
    else:
        some = curves.iloc[:: math.ceil(len(curves) / 200)]
        ax.plot(some.columns, some.T.to_numpy(), color=style.GREY, alpha=0.2, lw=0.8, **steps)
        ax.plot(
            curves.mean(), color=style.BLUE, lw=2.5, label=f"mean of {len(curves):,} rows", **steps
        )
        style.legend_below(ax)
    what = "Cumulative incidence" if field == "cif" else "Survival"
    ax.set_xlabel(style.short(results._schema.targets[0].name), parse_math=False)
    ax.set(ylabel="Probability", ylim=(0, None if field == "cif" else 1.02))
    style.title(ax, what)
    return ax
