"""Figures of what a forest predicts, by predictor and over time."""

import math
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from rfsrc_py.core.arguments import checked_bool, checked_int, checked_keywords
from rfsrc_py.core.choices import SurvivalType
from rfsrc_py.core.errors import InputError
from rfsrc_py.display import style
from rfsrc_py.figures.panels import ACROSS, GRANULE, draw_effect, panels
from rfsrc_py.forest.arguments.catalogue import checked
from rfsrc_py.forest.fitted.r_fit import r_fit_of
from rfsrc_py.forest.forest import ForestLike, ResultLike, as_forest, as_results
from rfsrc_py.forest.inspection.effects import GRID_POINTS, one_outcome
from rfsrc_py.forest.inspection.response import Response
from rfsrc_py.table.features.base import Column
from rfsrc_py.table.frames import Names, Values

_NAMED_CURVES = 8
_MOST_CURVES = 200


class _View(NamedTuple):
    """The arguments of ``plot_variable`` that every panel shares."""

    partial: bool
    oob: bool
    npts: int
    granule: int


def _draw_panel(ax: Axes, response: Response, column: Column, view: _View) -> None:
    forest = response.forest
    predicted = None
    r_fit = r_fit_of(forest)
    x = column.decoded(r_fit.training_values(column), r_fit.index[r_fit.used])
    missing = None
    if view.partial:
        means = response.partial(column.name, view.npts, view.oob).mean()
        if column.stand_in is not None:
            missing = response.partial_if_missing(column.name, view.oob).mean()
    else:
        predicted = response.of(forest, view.oob)[r_fit.used].to_numpy()
        means = pd.Series(predicted).groupby(x.to_numpy(object), observed=True).mean()
        if x.hasnans:
            missing = pd.Series(predicted[x.isna()]).mean()
    draw_effect(ax, column, x, means, missing, predicted, view.granule)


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
    granule: int = GRANULE,
) -> list[Axes]:
    """The prediction against each predictor, in a panel of its own.

    Grey bars count the rows behind each part, and missing values are drawn in orange.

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
        percentile. By default the rows' predictions are drawn as they are, with their local mean.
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
    (r_fit := r_fit_of(forest)).require_target("plot_variable()")
    response = Response(forest, target, m_target, surv_type, time)
    schema = r_fit.schema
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
        _draw_panel(ax, response, schema.predictor(name), view)
        ax.set_ylabel(style.short(response.label) if i % ACROSS == 0 else "", parse_math=False)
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
    r_fit = r_fit_of(results := as_results(result, "plot_survival"))
    if r_fit.schema.family != "surv" or r_fit.handle is None:
        raise InputError("plot_survival() needs a survival forest, or its predictions.")
    field = "cif" if r_fit.schema.has_competing_risks else "survival"
    curves = getattr(results, f"{field}_oob")
    curves = (getattr(results, field) if curves is None else curves)[r_fit.used]
    if subset is not None:
        curves = curves.iloc[checked({"subset": subset}, r_fit.scope)["subset"].astype(int) - 1]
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
    ax.set_xlabel(style.short(r_fit.schema.targets[0].name), parse_math=False)
    ax.set(ylabel="Probability", ylim=(0, None if field == "cif" else 1.02))
    style.title(ax, what)
    return ax
