"""Everything that R's ``max.subtree`` reports, from preorder arrays."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rfsrc_py.core.arrays import Floats
from rfsrc_py.core.labels import label_index
from rfsrc_py.core.text import NOT_MATH, decimals
from rfsrc_py.depth.null_law import laws, moment, second_order_laws
from rfsrc_py.depth.summary import Summary
from rfsrc_py.depth.topology import Profile, Trees


@dataclass(frozen=True, eq=False, repr=False)
class MaxSubtree:
    """The result of :func:`max_subtree`, with the fields of R's ``max.subtree``.

    Attributes
    ----------
    order : DataFrame
        Features by orders 1, 2, ...: the mean depth of the first, second, ... maximal
        subtree. With ``max_order=0``, features by trees: the minimal depth.
    count : Series
        The mean number of maximal subtrees, relative to the tree's size.
    nodes_at_depth : DataFrame
        Depths from 1 by trees: the number of split nodes; NaN below the deepest leaf.
    sub_order : DataFrame or None
        Row v, column w: how near w splits below v, from 0 to 1. Small values suggest
        an interaction. The diagonal is the feature's own relative depth.
    threshold, threshold_1se, second_order_threshold : float
        R's thresholds, under the ``conservative`` setting that was asked for.
    topvars, topvars_1se : list
        The features within ``threshold`` and ``threshold_1se``, in column order.
    percentile : Series
        Each feature's position in the null distribution.
    density : Series
        The null distribution of minimal depth.
    tree_depths : DataFrame
        Features by trees: the minimal depth; NaN in a stump.
    thresholds : dict
        The ``standard``, ``adjusted``, ``legacy`` and ``published`` thresholds, NaN
        where undefined. They do not depend on ``conservative``.
    """

    order: pd.DataFrame
    count: pd.Series
    nodes_at_depth: pd.DataFrame
    sub_order: pd.DataFrame | None
    threshold: float
    threshold_1se: float
    second_order_threshold: float
    topvars: list[Hashable]
    topvars_1se: list[Hashable]
    percentile: pd.Series
    density: pd.Series
    tree_depths: pd.DataFrame
    thresholds: dict[str, float]

    @property
    def depth(self) -> pd.Series:
        """Each feature's mean minimal depth."""
        return self.tree_depths.mean(axis=1).rename("depth")

    def _table(self) -> pd.DataFrame:
        depth = self.depth
        table = pd.DataFrame({"depth": depth, "topvar": depth <= self.threshold})
        return table.sort_values("depth", kind="stable")

    def __repr__(self) -> str:
        rules = ", ".join(f"{k} {decimals(v)}" for k, v in self.thresholds.items())
        return f"{self._table()}\nthreshold {self.threshold:.3f} ({rules})"

    def _repr_html_(self) -> str:
        table = self._table().to_html(classes=NOT_MATH)
        return f"{table}<p>threshold {self.threshold:.3f}</p>"


def _percentiles(density: Floats, depths: Floats) -> Floats:
    """The null probability of a smaller depth (of depth 0, for a root), per feature."""
    below = np.append(np.cumsum(density), math.nan)
    return np.asarray(below[np.clip(np.rint(depths).astype(int) - 1, 0, len(density))])


def analyse(
    trees: Trees,
    names: Sequence[Hashable],
    n: int,
    max_order: int,
    sub_order: bool,
    conservative: bool,
) -> MaxSubtree:
    """Analyse the maximal subtrees of trees that were grown on n rows."""
    p = trees.p
    orders = max(max_order, 1)
    order_sum = np.zeros((p, orders))
    count_sum = np.zeros(p)
    pair_sum = np.zeros((p, p) if sub_order else 0)
    parts = []
    for block in trees.blocks(p * max(orders, p if sub_order else 1)):
        counts, depths = block.maximal_subtrees(orders)
        order_sum += depths.sum(axis=0)
        count_sum += (counts / ((block.sizes[:, None] + 1) / 4)).sum(axis=0)
        if sub_order:
            pair_sum += block.interactions()[block.deepest > 0].sum(axis=0)
        parts.append(Profile(depths[:, :, 0], block.splits_at_depth))
    profile = Profile.joined(parts)
    summary = Summary.of(profile, n)
    depth = summary.depth
    grown = int(profile.grown.sum())

    averaged = conservative and max_order > 0
    levels = summary.mean_levels() if averaged else profile.levels * 1.0
    law = laws(levels, p)
    density = law.mean(axis=0)
    if averaged:
        threshold = summary.averaged_threshold("standard")
        percentile = _percentiles(density, depth)
    else:
        threshold = summary.threshold("standard")
        percentile = _percentiles(density, profile.depths[profile.grown] * 1.0).mean(0)
    spread = np.sqrt(np.maximum(moment(law, 2) - moment(law) ** 2, 0)).mean()
    threshold_1se = threshold + float(spread) / math.sqrt(n)

    features = label_index(names, "feature")
    tree_numbers = pd.RangeIndex(1, summary.ntree + 1, name="tree")
    by_tree = np.where(profile.grown, profile.depths.T, math.nan)
    tree_depths = pd.DataFrame(by_tree, features, tree_numbers)
    level_numbers = pd.RangeIndex(1, profile.splits.shape[1], name="depth")
    reached = profile.splits[:, :-1] > 0
    nodes = np.where(reached, profile.splits[:, 1:], math.nan).T
    ranks = pd.RangeIndex(1, orders + 1, name="order")
    order = pd.DataFrame(order_sum / grown, features, ranks)
    return MaxSubtree(
        order=order if max_order else tree_depths.copy(),
        count=pd.Series(count_sum / grown, features, name="count"),
        nodes_at_depth=pd.DataFrame(nodes, level_numbers, tree_numbers),
        sub_order=(pd.DataFrame(pair_sum / grown, features, features) if sub_order else None),
        threshold=threshold,
        threshold_1se=threshold_1se,
        second_order_threshold=float(moment(second_order_laws(levels, p)).mean()),
        topvars=[name for name, d in zip(names, depth) if d <= threshold],
        topvars_1se=[name for name, d in zip(names, depth) if d <= threshold_1se],
        percentile=pd.Series(percentile, features, name="percentile"),
        density=pd.Series(density, name="density").rename_axis("depth"),
        tree_depths=tree_depths,
        thresholds=summary.thresholds,
    )
