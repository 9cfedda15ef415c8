"""Figures of a Selection."""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.ticker import MaxNLocator, PercentFormatter

from rfsrc_py.core.arguments import checked_keywords, parameters_as_in
from rfsrc_py.core.errors import InputError
from rfsrc_py.depth.null_law import laws, moment
from rfsrc_py.display import style
from rfsrc_py.measures.metrics import SCORE_NAMES
from rfsrc_py.selection.data import SelectionData
from rfsrc_py.selection.output.printing import reading_order

_COLOURS = style.BLUE, style.ORANGE
TOP = 50  # features, beyond which a figure is too tall to read


@checked_keywords
def plot_ranking(
    selection: SelectionData, ax: Axes | None = None, *, top: int | None = TOP
) -> Axes:
    """Mean minimal depth with two standard errors, and why each feature was left out.

    Under a fixed threshold, the four thresholds are drawn in place of those reasons.

    Parameters
    ----------
    selection : Selection
        The result of :func:`select`.
    ax : Axes, optional
        Where to draw; by default in a new figure.
    top : int or None, default 50
        How many features to draw, in the order of the printed ranking; None for all.

    Returns
    -------
    Axes
    """
    order = reading_order(selection)[: style.shown(selection.p, top)]
    table = selection.table.iloc[order]
    ax = style.axes(ax, height=style.height_for(len(table)))
    rows = np.arange(len(table))
    kept = table["selected"].to_numpy()
    for mask, label, colour, face in [
        (kept, "selected", style.BLUE, style.BLUE),
        (~kept, "not selected", style.GREY, "white"),
    ]:
        if mask.any():
            depth = table["depth"][mask]
            error = 2 * table["se"][mask].fillna(0)
            ax.errorbar(
                depth, rows[mask], xerr=error, fmt="o", color=colour, mfc=face, ms=5, label=label
            )

    # A feature that is never split on, or the legacy cut, can lie far beyond the rest.
    depths = table["depth"].to_numpy()
    usual = depths[depths <= 2.5 * np.median(depths) + 1].max(initial=depths[kept].max(initial=0))
    right = float(np.fmax(1.15 * usual, selection.threshold)) + 0.4
    for row in rows[depths > right]:
        ax.text(right, row, f"{depths[row]:.1f} →", ha="right", va="center", fontsize=8)
    cuts = selection.thresholds if selection.rule in selection.thresholds else {}
    for row, reason in enumerate([] if cuts else selection.reasons.iloc[order]):
        if not kept[row]:
            look: dict[str, Any] = {
                "va": "center",
                "fontsize": 8,
                "color": style.GREY,
                "parse_math": False,
            }
            ax.text(1.02, row, style.short(reason, 36), transform=ax.get_yaxis_transform(), **look)
    for rule, cut in cuts.items():
        if not math.isnan(cut):
            label = f"{rule} {cut:.2f} (off scale)" if cut > right else f"{rule} {cut:.2f}"
            line = style.OWN_LINE if rule == selection.rule else style.RULE_LINES[rule]
            ax.axvline(cut, linewidth=1.3, label=label, **line)
    style.name_ticks(ax.yaxis, table.index)
    ax.set(xlim=(-0.03 * right, right), ylim=(len(table) - 0.4, -0.6))
    ax.set_xlabel("Mean minimal depth ± 2 s.e. (smaller is nearer the root)")
    ax.grid(axis="y", color="0.92")
    ax.set_axisbelow(True)
    count = f"{len(selection.selected)} of {selection.p} features selected"
    style.title(ax, count, len(table), selection.p)
    style.legend_below(ax)
    return ax


@parameters_as_in(plot_ranking)
@checked_keywords
def plot_depth_distribution(
    selection: SelectionData, ax: Axes | None = None, *, top: int | None = TOP
) -> Axes:
    """For each feature, the share of trees in which it first splits at each depth.

    Parameters
    ----------
    selection, ax, top
        As in :func:`plot_ranking`.

    Returns
    -------
    Axes
    """
    order = reading_order(selection)[: style.shown(selection.p, top)]
    counts = selection.depth_counts.to_numpy()[order]
    ax = style.axes(ax, height=style.height_for(len(counts)) - 0.6)
    last = min(int(np.flatnonzero(counts.any(axis=0)).max()), 10)
    shares = np.column_stack([counts[:, :last], counts[:, last:].sum(1)]) / counts[0].sum()
    colours = LinearSegmentedColormap.from_list("depth", ["white", style.BLUE, "#00263b"])
    image = ax.imshow(shares, aspect="auto", cmap=colours, vmin=0, interpolation="nearest")
    ax.figure.colorbar(
        image, ax=ax, label="Share of trees", format=PercentFormatter(1, 0), aspect=12 + len(counts)
    )
    ax.set_xticks(range(last + 1), [*map(str, range(last)), f"{last}+"])
    ax.set_xlabel("Minimal depth (0 is the root)")
    style.name_ticks(ax.yaxis, selection.table.index[order])
    style.title(ax, "Where each feature first splits", len(counts), selection.p)
    return ax


@parameters_as_in(plot_ranking)
@checked_keywords
def plot_null_law(selection: SelectionData, ax: Axes | None = None) -> Axes:
    """The depth of a noise feature in the average tree, under p and under p*.

    Parameters
    ----------
    selection, ax
        As in :func:`plot_ranking`.

    Returns
    -------
    Axes
    """
    ax = style.axes(ax)
    levels = np.array([[*selection.mean_splits, 0.0]])
    curves = [("standard", f"p = {selection.p}", float(selection.p), "o")]
    if selection.p_star > 1:
        curves.append(("adjusted", f"p* = {selection.p_star:.2f}", selection.p_star, "s"))
    deepest = 1
    for rule, name, q, marker in curves:
        law = laws(levels, q)
        mean = float(moment(law)[0])
        line = style.RULE_LINES[rule]
        ax.plot(law[0], marker=marker, color=line["color"], label=f"{name}, mean {mean:.2f}")
        ax.axvline(mean, **line)
        deepest = max(deepest, int(np.flatnonzero(law[0] > 1e-3).max()))
    ax.set(xlim=(-0.3, deepest + 1.3), xlabel="Minimal depth", ylabel="Probability")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    style.title(ax, "Where a noise feature would first split, in the average tree")
    style.legend_below(ax)
    return ax


@parameters_as_in(plot_ranking)
@checked_keywords
def plot_gmean(selection: SelectionData, ax: Axes | None = None) -> Axes:
    """G-mean against the number of features, for the sets that 'validated' tried.

    Parameters
    ----------
    selection, ax
        As in :func:`plot_ranking`.

    Returns
    -------
    Axes
    """
    if "gmean" not in selection.table or selection.table["gmean"].isna().all():
        raise InputError("Only a selection of classes by rule='validated' has G-means to plot.")
    gmean = pd.Series(selection.table["gmean"].to_numpy(), range(1, selection.p + 1))
    return _against_size(selection, {"G-mean": gmean.dropna()}, ax)


@parameters_as_in(plot_ranking)
@checked_keywords
def plot_scores(selection: SelectionData, ax: Axes | None = None) -> Axes:
    """The scores of the sets that 'validated' tried against their size, with 95% intervals.

    They are those of ``subsets``, and so optimistic. ``curve`` has the scores to expect.

    Parameters
    ----------
    selection, ax
        As in :func:`plot_ranking`.

    Returns
    -------
    Axes
    """
    if selection.subsets.empty:
        raise InputError("This selection has no scores to plot. Those of rule='validated' do.")
    subsets = selection.subsets
    names = [name for name in subsets if name in SCORE_NAMES]
    ax = _against_size(selection, {SCORE_NAMES[name]: subsets[name] for name in names}, ax)
    for name, colour in zip(names, _COLOURS):
        if f"{name}_low" in subsets:  # which a selection in format 2 lacks
            ends = subsets[f"{name}_low"], subsets[f"{name}_high"]
            ax.fill_between(subsets.index, *ends, color=colour, alpha=0.15, linewidth=0)
    return ax


def _against_size(selection: SelectionData, scores: dict[str, pd.Series], ax: Axes | None) -> Axes:
    ax = style.axes(ax)
    size = len(selection.selected)
    for (name, score), line, colour in zip(scores.items(), ("o-", "s--"), _COLOURS):
        ax.plot(score.index, score, line, color=colour, label=name, markersize=4)
    if size:
        ax.axvline(size, linewidth=1.3, label=f"selected: {size}", **style.OWN_LINE)
    ax.set(xlabel="Features in the set", ylabel=f"Cross-validated {' and '.join(scores)}")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    style.title(ax, "The sets that were tried, on the rows that chose them")
    style.legend_below(ax)
    return ax
