"""Figures of the trees themselves: one of them, and the error as they add up."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from rfsrc_py.core.arguments import checked_int, checked_keywords
from rfsrc_py.core.errors import InputError
from rfsrc_py.display import style
from rfsrc_py.forest.fitted.r_fit import r_fit_of
from rfsrc_py.forest.forest import Forest, ForestLike, ResultLike, as_forest, as_results
from rfsrc_py.forest.inspection.one_tree import get_tree

_CURVE_POINTS = 50
_LEVELS_NAMED = 3  # of the categories that go left
_LEAF_COLOUR = "#dcecf6"


def _question(node: pd.Series) -> str:
    """What a row that goes left is."""
    name = style.short(node["feature"])
    left = node["left"]
    if isinstance(left, tuple):
        levels = ["missing" if level is None else style.short(level) for level in left]
        more = f" +{len(levels) - _LEVELS_NAMED}" if len(levels) > _LEVELS_NAMED else ""
        return f"{name} is\n{', '.join(levels[:_LEVELS_NAMED])}{more}"
    if left is None:
        return f"{name}\nis missing"
    return f"{name}\n≤ {left:.4g}" if isinstance(left, float) else f"{name}\n≤ {left}"


def _answer(node: pd.Series) -> str:
    """A leaf, or a subtree that is not drawn."""
    lines = [f"n = {node['n']:,}" + ("" if node["feature"] is None else " …")]
    if "value" in node:
        lines.append(f"{node['value']:.3g}")
    if "class_" in node:
        lines.append(style.short(node["class_"]))
    return "\n".join(lines)


def plot_tree(
    forest: ForestLike,
    tree_id: int,
    ax: Axes | None = None,
    *,
    depth: int | None = 4,
    **options: Any,
) -> Axes:
    """One tree, from its root down. A row that meets a split's condition goes left.

    Parameters
    ----------
    forest : Forest or fitted estimator
        The fit, with its trees.
    tree_id : int
        The tree, counted from 1.
    ax : Axes, optional
        Where to draw; by default in a new figure.
    depth : int or None, default 4
        The deepest level that is drawn. Below it, a subtree is one box, marked with dots.
    **options : optional
        The arguments of :func:`get_tree`, which say what the boxes show. For an RFQ forest they
        are by default the rarer class's probability, and the class under RFQ's cut.

    Returns
    -------
    Axes
    """
    r_fit = r_fit_of(forest := as_forest(forest, "plot_tree"))
    rule = ""
    if cut := r_fit.rfq_cut:
        minority = r_fit.schema.targets[0].levels[cut.positive]
        options = {"class_type": "rfq", "target": minority} | options
        if options["class_type"] == "rfq":
            rule = (
                f"\nRFQ predicts {style.short(minority)} from a probability of {cut.threshold:.3g}."
            )
    table = get_tree(forest, tree_id, **options)
    deepest = table["depth"].max()
    if depth is not None:
        deepest = min(checked_int("depth", depth, 0), deepest)
    shown = table[table["depth"] <= deepest]
    is_tip = ~shown.index.isin(shown["parent"])
    # The tips stand side by side, and each split midway between its two branches.
    x = pd.Series(np.cumsum(is_tip) - 1.0, shown.index)
    for place in reversed(shown.index[~is_tip]):
        x[place] = x[shown.index[shown["parent"] == place]].mean()
    ax = style.axes(ax, min(max(0.85 * is_tip.sum(), 5), 60), 2 + 0.95 * deepest)
    for (place, node), tip in zip(shown.iterrows(), is_tip):
        level = node["depth"]
        if level:
            ax.plot(x[[node["parent"], place]], [level - 1, level], color=style.GREY, lw=1)
        text, colour = (_answer(node), _LEAF_COLOUR) if tip else (_question(node), "white")
        box = {"boxstyle": "round", "facecolor": colour, "edgecolor": style.GREY}
        ax.text(x[place], level, text, ha="center", va="center", size=8, bbox=box, parse_math=False)
    ax.set(xlim=(-0.6, is_tip.sum() - 0.4), ylim=(deepest + 0.5, -0.5))
    ax.set_axis_off()
    value = f"\nLeaves: {style.short(table.attrs['value'], 50)}." if "value" in table else ""
    style.title(ax, f"Tree {tree_id}. A row goes left if the condition holds.{value}{rule}")
    return ax


@checked_keywords
def plot_error_curve(result: ResultLike, ax: Axes | None = None) -> Axes:
    """The error against the number of trees, as R's ``plot`` of a forest shows it.

    Parameters
    ----------
    result : Forest, fitted estimator or Prediction
        A forest that was grown without ``block_size`` is restored to get its curve.
    ax : Axes, optional
        Where to draw; by default in a new figure.

    Returns
    -------
    Axes
    """
    results = as_results(result, "plot_error_curve")
    if (curve := results.err_curve) is None:
        raise InputError("plot_error_curve() needs an error rate, and there is none here.")
    if len(curve) == 1 and isinstance(results, Forest) and results.ntree > 1:
        curve = results.predict(block_size=max(results.ntree // _CURVE_POINTS, 1)).err_curve
    ax = style.axes(ax)
    curves = pd.DataFrame(curve).dropna(axis=1, how="all")
    style.lines(ax, curves, marker="o" if len(curves) == 1 else "")
    ax.set(xlabel="Trees", ylabel="Error")
    style.title(ax, "Error as the trees add up")
    return ax
