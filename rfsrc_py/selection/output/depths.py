"""What the figures of depth draw, whichever result it comes from."""

import math
from collections.abc import Hashable, Iterable
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from rfsrc_py.core.arguments import one_of
from rfsrc_py.core.errors import InputError, listing
from rfsrc_py.depth.max_subtree import MaxSubtree
from rfsrc_py.depth.sklearn_trees import SklearnForest
from rfsrc_py.depth.summary import THRESHOLD_RULES
from rfsrc_py.forest.forest import ForestLike
from rfsrc_py.forest.inspection.subtree import max_subtree
from rfsrc_py.selection.data import SelectionData
from rfsrc_py.selection.output.printing import reading_order
from rfsrc_py.table.frames import listed_names

HasDepths: TypeAlias = SelectionData | MaxSubtree | ForestLike | SklearnForest
_RESAMPLED = ["selected", "frequency", "depth", "depth_low", "depth_high"]


class Depths(NamedTuple):
    """``table`` has the features in the order in which they are drawn, with ``selected``, ``depth``
    and the ends of its interval, and perhaps ``reason`` or ``frequency``. ``thresholds`` are those
    to draw, and ``rule`` is the one that selected. ``counts`` is features by depths, in trees."""

    table: pd.DataFrame
    thresholds: dict[str, float]
    rule: str | None = None
    counts: pd.DataFrame | None = None


def _with_two_errors(table: pd.DataFrame, errors: pd.Series) -> pd.DataFrame:
    margin = 2 * errors.fillna(0).to_numpy()
    return table.assign(depth_low=table["depth"] - margin, depth_high=table["depth"] + margin)


def _of_selection(s: SelectionData, rules: list[str] | None) -> Depths:
    if rules is None:
        rules = list(s.thresholds) if s.rule in s.thresholds else []
    table = s.table[["selected", "depth"]].assign(reason=s.reasons.to_numpy())
    order = reading_order(s)
    return Depths(
        _with_two_errors(table, s.table["se"]).iloc[order],
        {rule: s.thresholds[rule] for rule in rules},
        s.rule,
        s.depth_counts.iloc[order],
    )


def _of_subtrees(m: MaxSubtree, rules: list[str] | None) -> Depths:
    """The first of the rules selects, or else R's own threshold."""
    thresholds = dict(m.thresholds) if rules is None else {r: m.thresholds[r] for r in rules}
    if rules:
        rule = rules[0]
    else:
        rule = "standard" if math.isclose(m.threshold, m.thresholds["standard"]) else "conservative"
    cut = thresholds.get(rule, m.threshold)
    if rules is None:
        thresholds[rule] = cut
    table = pd.DataFrame({"selected": m.depth <= cut, "depth": m.depth})
    by_tree = m.tree_depths.dropna(axis=1).to_numpy(np.intp)
    counts = pd.DataFrame([np.bincount(row, minlength=by_tree.max() + 1) for row in by_tree])
    order = np.argsort(m.depth.to_numpy(), kind="stable")
    table = _with_two_errors(table, m.tree_depths.sem(axis=1))
    return Depths(table.iloc[order], thresholds, rule, counts.iloc[order])


def _of_resamples(table: pd.DataFrame, rules: list[str] | None) -> Depths:
    if lacking := [name for name in _RESAMPLED if name not in table]:
        raise InputError(
            f"A table to plot must be that of resample. This one lacks {listing(lacking)}."
        )
    if rules:
        raise InputError("The table of resample has no thresholds. Plot the selection for those.")
    return Depths(table[_RESAMPLED], {})


def depths_of(source: HasDepths | pd.DataFrame, thresholds: str | Iterable[str] | None) -> Depths:
    rules = None
    if thresholds is not None:
        names: list[Hashable] = listed_names(thresholds, ())
        rules = [one_of("thresholds", name, THRESHOLD_RULES) for name in names]
    if isinstance(source, pd.DataFrame):
        return _of_resamples(source, rules)
    source = getattr(source, "selection_", source)
    if isinstance(source, SelectionData):
        depths = _of_selection(source, rules)
    else:
        depths = _of_subtrees(
            source if isinstance(source, MaxSubtree) else max_subtree(source), rules
        )
    undefined = [rule for rule, depth in depths.thresholds.items() if math.isnan(depth)]
    if undefined and rules:
        raise InputError(f"The {undefined[0]} threshold is undefined here, since p* is at most 1.")
    defined = {rule: depth for rule, depth in depths.thresholds.items() if rule not in undefined}
    return depths._replace(thresholds=defined)
