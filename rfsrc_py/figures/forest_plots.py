"""Figures of a Forest."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.transforms import Bbox

from rfsrc_py.core.arguments import checked_keywords, parameters_as_in
from rfsrc_py.core.arrays import Floats
from rfsrc_py.core.errors import InputError
from rfsrc_py.depth.max_subtree import MaxSubtree
from rfsrc_py.display import style
from rfsrc_py.forest.forest import ForestLike, ResultLike, as_forest
from rfsrc_py.forest.inspection.importance import vimp
from rfsrc_py.forest.inspection.subtree import max_subtree
from rfsrc_py.forest.measures.imbalanced import votes_of


def _label_points(ax: Axes, x: pd.Series, y: Floats, most: int) -> None:
    """Name the shallowest points, passing over a name that finds no free place."""
    ax.get_figure(root=True).draw_without_rendering()  # type: ignore[union-attr]
    points = ax.transData.transform(np.column_stack([x, y]))
    taken = [Bbox([point - 4, point + 4]) for point in points]
    for i in np.argsort(x.to_numpy(), kind="stable")[:most]:
        for dx, dy in [(6, 0), (-6, 0), (5, 8), (5, -8), (-5, 8), (-5, -8)]:
            text = ax.annotate(
                style.short(x.index[i]),
                (x.iloc[i], y[i]),
                xytext=(dx, dy),
                textcoords="offset points",
                ha="left" if dx > 0 else "right",
                va="center",
                fontsize=8,
                parse_math=False,
            )
            box = text.get_window_extent()
            inside = ax.bbox.containsx(box.x0) and ax.bbox.containsx(box.x1)
            if inside and not box.count_overlaps(taken):
                taken.append(box)
                break
            text.remove()


@checked_keywords
def plot_depth_vs_vimp(
    forest: ForestLike,
    ax: Axes | None = None,
    *,
    importance: pd.Series | pd.DataFrame | None = None,
    top: int | None = 15,
) -> Axes:
    """Minimal depth against VIMP, with the shallowest features named.

    Parameters
    ----------
    forest : Forest or fitted estimator
        The fit, with its trees.
    ax : Axes, optional
        Where to draw; by default in a new figure.
    importance : Series or DataFrame, optional
        A result of :func:`vimp`. By default the forest's own, or else permutation VIMP is computed.
    top : int or None, default 15
        How many features to name, shallowest first; None for all.

    Returns
    -------
    Axes
    """
    forest = as_forest(forest, "plot_depth_vs_vimp")
    if importance is None:
        importance = forest.importance
    if importance is None:
        importance = vimp(forest, importance="permute")
    overall = pd.DataFrame(importance).iloc[:, 0]
    subtree = max_subtree(forest)
    depth = subtree.depth.loc[overall.index]
    ax = style.axes(ax, height=4.8)
    ax.axhline(0, color="0.8", linewidth=1)
    label = f"standard threshold {subtree.threshold:.2f}"
    ax.axvline(subtree.threshold, label=label, **style.RULE_LINES["standard"])
    ax.scatter(depth, overall, color=style.BLUE, s=22, zorder=3)
    ax.set(xlabel="Mean minimal depth (smaller is more important)", ylabel="VIMP")
    ax.margins(0.1)
    style.title(ax, "Two views of importance")
    style.legend_below(ax)
    _label_points(ax, depth, overall.to_numpy(), style.shown(len(depth), top))
    return ax


@checked_keywords
def plot_interactions(forest: ForestLike, ax: Axes | None = None, *, top: int | None = 20) -> Axes:
    """How near each feature splits below each other one, from ``sub_order``.

    Parameters
    ----------
    forest : Forest, fitted estimator or MaxSubtree
        Anything that :func:`max_subtree` takes, or its result with ``sub_order=True``.
    ax : Axes, optional
        Where to draw; by default in a new figure.
    top : int or None, default 20
        How many features to draw, shallowest first; None for all.

    Returns
    -------
    Axes
    """
    subtree = forest if isinstance(forest, MaxSubtree) else max_subtree(forest, sub_order=True)
    if subtree.sub_order is None:
        raise InputError("This result has no sub_order. Pass sub_order=True to max_subtree.")
    depth = subtree.depth
    chosen = np.argsort(depth.to_numpy(), kind="stable")[: style.shown(len(depth), top)]
    matrix = subtree.sub_order.to_numpy()[np.ix_(chosen, chosen)]
    np.fill_diagonal(matrix, np.nan)
    side = 4 + 0.2 * len(chosen)
    ax = style.axes(ax, side + 1.2, side)
    image = ax.imshow(matrix, cmap="cividis", interpolation="nearest")
    ax.figure.colorbar(image, ax=ax, label="Relative depth (darker is nearer)", shrink=0.7)
    style.name_ticks(ax.yaxis, depth.index[chosen])
    style.name_ticks(ax.xaxis, depth.index[chosen], rotation=50, ha="right", rotation_mode="anchor")
    ax.set(ylabel="Below a split on", xlabel="the next split on")
    style.title(ax, "Pairwise interactions", len(chosen), len(depth))
    return ax


class _Ranked:
    """Minority flags and probabilities of the rows that have both, and the forest's cut."""

    def __init__(self, result: ResultLike, caller: str) -> None:
        votes = votes_of(result, None, caller).known()
        assert votes.own is not None
        minority, self.cut, is_rfq = votes.own
        self.truth = votes.classes == minority
        self.score = votes.probabilities[:, minority]
        self.name = style.short(votes.labels[minority])
        self.rule = "RFQ" if is_rfq else "Majority"
        self.called = self.score >= self.cut
        self.recall = self.called[self.truth].mean()

    def finish(self, ax: Axes, x: float, y: float, what: str) -> Axes:
        ax.plot(x, y, "*", color=style.RED, ms=15, label=f"{self.rule} threshold, {self.cut:.3f}")
        ax.set(xlim=(-0.02, 1.02), ylim=(-0.02, 1.02))
        style.title(ax, f"{what} for {self.name}")
        style.legend_below(ax)
        return ax


@checked_keywords
def plot_roc(result: ResultLike, ax: Axes | None = None) -> Axes:
    """The ROC curve, with the forest's own cut marked.

    Parameters
    ----------
    result : Forest, fitted estimator or Prediction
        Of two classes. A forest is scored out of bag, and new rows must have had the target.
    ax : Axes, optional
        Where to draw; by default in a new figure.

    Returns
    -------
    Axes
    """
    from sklearn.metrics import auc, roc_curve

    ranked = _Ranked(result, "plot_roc")
    false, true, _ = roc_curve(ranked.truth, ranked.score)
    ax = style.axes(ax, 5.4, 5.2)
    ax.plot(false, true, color=style.BLUE, label=f"AUC {auc(false, true):.3f}")
    ax.plot([0, 1], [0, 1], ":", color=style.GREY, label="chance")
    ax.set(xlabel="False positive rate", ylabel="True positive rate")
    return ranked.finish(ax, ranked.called[~ranked.truth].mean(), ranked.recall, "ROC curve")


@parameters_as_in(plot_roc)
@checked_keywords
def plot_precision_recall(result: ResultLike, ax: Axes | None = None) -> Axes:
    """Precision against recall, with the forest's own cut marked.

    Parameters
    ----------
    result, ax
        As in :func:`plot_roc`.

    Returns
    -------
    Axes
    """
    from sklearn.metrics import average_precision_score, precision_recall_curve

    ranked = _Ranked(result, "plot_precision_recall")
    precision, recall, _ = precision_recall_curve(ranked.truth, ranked.score)
    label = f"avg. precision {average_precision_score(ranked.truth, ranked.score):.3f}"
    ax = style.axes(ax, 5.4, 5.2)
    ax.plot(recall, precision, color=style.BLUE, drawstyle="steps-post", label=label)
    ax.axhline(ranked.truth.mean(), linestyle=":", color=style.GREY, label="chance")
    ax.set(xlabel="Recall", ylabel="Precision")
    at_cut = (ranked.truth & ranked.called).sum() / max(ranked.called.sum(), 1)
    return ranked.finish(ax, ranked.recall, at_cut, "Precision and recall")
