"""Figures of a selection, and of any forest's minimal depths."""

from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.ticker import MaxNLocator, PercentFormatter
from matplotlib.transforms import BboxTransformTo, ScaledTranslation, blended_transform_factory

from rfsrc_py.core.arguments import checked_keywords, parameters_as_in
from rfsrc_py.core.errors import InputError, suggestion
from rfsrc_py.core.text import printable
from rfsrc_py.depth.null_law import laws, moment
from rfsrc_py.depth.summary import THRESHOLD_RULES
from rfsrc_py.display import style
from rfsrc_py.measures.metrics import SCORE_NAMES
from rfsrc_py.selection.data import LIKE_SHUFFLED, SelectionData
from rfsrc_py.selection.output.depths import Depths, HasDepths, depths_of

Labels: TypeAlias = Mapping[Any, str] | pd.Series
_COLOURS = style.BLUE, style.ORANGE
TOP = 50  # features, beyond which a figure is too tall to read


def _names(table: pd.DataFrame, labels: Labels | None) -> list[str]:
    """A label is drawn whole, where a long name is shortened."""
    if labels is not None and not isinstance(labels, Mapping | pd.Series):
        raise InputError("labels must be a dict from the features' names to their labels.")
    given = {} if labels is None else dict(labels.items())
    if given and not any(name in given for name in table.index):
        first = next(iter(given))
        raise InputError(f"labels names no feature. {suggestion(first, table.index)}")
    return [printable(given[name]) if name in given else style.short(name) for name in table.index]


def _draw_depths(ax: Axes, table: pd.DataFrame) -> None:
    kept = table["selected"].to_numpy()
    reasons = table["reason"] if "reason" in table else pd.Series("", table.index)
    is_noise = kept & reasons.str.endswith(LIKE_SHUFFLED).to_numpy()
    for mask, label, marker, colour, face in [
        (kept & ~is_noise, "selected", "o", style.BLUE, style.BLUE),
        (is_noise, f"selected, but {LIKE_SHUFFLED}", "D", style.ORANGE, style.ORANGE),
        (~kept, "not selected", "o", style.GREY, "white"),
    ]:
        if mask.any():
            depth, low, high = table.loc[mask, ["depth", "depth_low", "depth_high"]].to_numpy().T
            look: dict[str, Any] = {"fmt": marker, "color": colour, "mfc": face, "ms": 5}
            errors = [depth - low, high - depth]
            ax.errorbar(depth, np.flatnonzero(mask), xerr=errors, label=label, **look)


def _right_edge(table: pd.DataFrame, depths: Depths) -> float:
    """A feature that is never split on, or the legacy threshold, can lie far beyond the rest."""
    depth = table["depth"]
    is_usual = (depth <= 2.5 * depth.median() + 1) | table["selected"]
    edge = max(1.15 * depth[is_usual].max(), table["depth_high"][is_usual].max())
    return float(max(edge, depths.thresholds.get(str(depths.rule), 0))) + 0.4


def _draw_reasons(ax: Axes, table: pd.DataFrame) -> None:
    look: dict[str, Any] = {"va": "center", "fontsize": 8, "color": style.GREY, "parse_math": False}
    for row in np.flatnonzero(~table["selected"]):
        reason = style.short(table["reason"].iloc[row], 36)
        ax.text(1.02, float(row), reason, transform=ax.get_yaxis_transform(), **look)


def _draw_frequencies(ax: Axes, table: pd.DataFrame) -> None:
    # The width is in inches, since the figure's layout cannot make room for a share of the axes'.
    from_the_edge = ax.figure.dpi_scale_trans + ScaledTranslation(1, 0, BboxTransformTo(ax.bbox))
    place = blended_transform_factory(from_the_edge, ax.transAxes)
    beside = style.axes(ax.inset_axes((0.25, 0, 1.6, 1), transform=place, sharey=ax))
    colours = np.where(table["selected"], style.BLUE, "0.75")
    bars = beside.barh(range(len(table)), table["frequency"], color=colours, height=0.7)
    beside.bar_label(bars, [f"{share:.0%}" for share in table["frequency"]], padding=2, fontsize=8)
    beside.set(xlim=(0, 1.3), xticks=[0, 0.5, 1], xlabel="Share of resamples")
    beside.xaxis.set_major_formatter(PercentFormatter(1))
    beside.tick_params(left=False, labelleft=False)


@checked_keywords
def plot_ranking(
    selection: HasDepths | pd.DataFrame,
    ax: Axes | None = None,
    *,
    top: int | None = TOP,
    labels: Labels | None = None,
    thresholds: str | Iterable[str] | None = None,
) -> Axes:
    """Each feature's mean minimal depth with two standard errors, beside the thresholds.

    Under the two main rules, it says why each feature was left out instead. The table of
    :meth:`Selection.resample` is drawn with its own intervals, and with each feature's frequency.

    Parameters
    ----------
    selection : Selection, forest, MaxSubtree or DataFrame
        The result of :func:`select` or a fitted selector, any forest that :func:`max_subtree` takes
        or its result, or the table of :meth:`Selection.resample`.
    ax : Axes, optional
        Where to draw; by default in a new figure.
    top : int or None, default 50
        How many features to draw, in the order of the printed ranking; None for all.
    labels : dict, optional
        What to call each feature, by its name. Any other feature keeps its name.
    thresholds : str or list of str, optional
        Which to draw, of 'standard', 'adjusted', 'legacy' and 'published'. The default is all that
        are defined, or under the two main rules none. Of a forest, the features within the first
        are shown as selected, and by default those within R's own.

    Returns
    -------
    Axes
    """
    depths = depths_of(selection, thresholds)
    p = len(depths.table)
    names = _names(depths.table, labels)[: style.shown(p, top)]
    table = depths.table.iloc[: len(names)]
    ax = style.axes(ax, height=style.height_for(len(table)))
    _draw_depths(ax, table)
    right = _right_edge(table, depths)
    for row, depth in enumerate(table["depth"]):
        if depth > right:
            ax.text(right, row, f"{depth:.1f} →", ha="right", va="center", fontsize=8)
    for rule, cut in depths.thresholds.items():
        label = f"{rule} {cut:.2f} (off scale)" if cut > right else f"{rule} {cut:.2f}"
        line = style.OWN_LINE if rule == depths.rule else style.RULE_LINES[rule]
        ax.axvline(cut, linewidth=1.3, label=label, **line)
    if "frequency" in table:
        _draw_frequencies(ax, table)
        ax.set_xlabel("Mean minimal depth, with a 95% interval")
    else:
        ax.set_xlabel("Mean minimal depth ± 2 s.e. (smaller is nearer the root)")
    if "reason" in table and depths.rule not in THRESHOLD_RULES:
        _draw_reasons(ax, table)
    ax.set_yticks(range(len(names)), names, parse_math=False, usetex=False, fontsize=9)
    ax.set(xlim=(-0.03 * right, right), ylim=(len(table) - 0.4, -0.6))
    ax.grid(axis="y", color="0.92")
    ax.set_axisbelow(True)
    style.title(ax, f"{depths.table['selected'].sum()} of {p} features selected", len(table), p)
    style.legend_below(ax)
    return ax


@parameters_as_in(plot_ranking)
@checked_keywords
def plot_depth_distribution(
    selection: HasDepths, ax: Axes | None = None, *, top: int | None = TOP
) -> Axes:
    """For each feature, the share of trees in which it first splits at each depth.

    Parameters
    ----------
    selection : Selection, forest or MaxSubtree
        The result of :func:`select` or a fitted selector, or any forest that :func:`max_subtree`
        takes or its result.
    ax, top
        As in :func:`plot_ranking`.

    Returns
    -------
    Axes
    """
    depths = depths_of(selection, None)
    if depths.counts is None:
        raise InputError(
            "The table of resample has no trees' depths. Plot the selection for those."
        )
    p = len(depths.table)
    counts = depths.counts.to_numpy()[: style.shown(p, top)]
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
    style.name_ticks(ax.yaxis, depths.table.index[: len(counts)])
    style.title(ax, "Where each feature first splits", len(counts), p)
    return ax


@checked_keywords
def plot_null_law(selection: SelectionData, ax: Axes | None = None) -> Axes:
    """The depth of a noise feature in the average tree, under p and under p*.

    Parameters
    ----------
    selection : Selection
        The result of :func:`select`.
    ax : Axes, optional
        Where to draw; by default in a new figure.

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


@parameters_as_in(plot_null_law)
@checked_keywords
def plot_gmean(selection: SelectionData, ax: Axes | None = None) -> Axes:
    """G-mean against the number of features, for the sets that 'validated' tried.

    Parameters
    ----------
    selection, ax
        As in :func:`plot_null_law`.

    Returns
    -------
    Axes
    """
    if "gmean" not in selection.table or selection.table["gmean"].isna().all():
        raise InputError("Only a selection of classes by rule='validated' has G-means to plot.")
    gmean = pd.Series(selection.table["gmean"].to_numpy(), range(1, selection.p + 1))
    return _against_size(selection, {"G-mean": gmean.dropna()}, ax)


@parameters_as_in(plot_null_law)
@checked_keywords
def plot_scores(selection: SelectionData, ax: Axes | None = None) -> Axes:
    """The scores of the sets that 'validated' tried against their size, with 95% intervals.

    They are those of ``subsets``, and so optimistic. ``curve`` has the scores to expect.

    Parameters
    ----------
    selection, ax
        As in :func:`plot_null_law`.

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
