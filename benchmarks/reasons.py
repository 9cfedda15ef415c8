"""``Scorer.explain`` beside shap's TreeExplainer on the same trees, each on one thread."""

import argparse
import warnings
from functools import partial

import numpy as np
import pandas as pd
import shap

import rfsrc_py as rf
from benchmarks import tables
from benchmarks.measure import print_table
from benchmarks.trials import timed
from rfsrc_py.core.arrays import Array, Floats, Ints
from rfsrc_py.scorer import model_in
from rfsrc_py.scoring.model import Model
from rfsrc_py.scoring.shapley import LEAST_COVER

_ROWS_FOR_BOOSTING = 10_000
_ROWS_FOR_A_FOREST = 50
_FOREST_TREES = 500
_SPLIT_ON_A_CATEGORY = 1  # in shap's threshold_types


def _tree_for_shap(parts: Model, root: int, covers: Floats, slope: float) -> dict[str, Array]:
    """shap takes a split on a category as a number, with a bit for each level that goes left."""
    walker = parts.walker
    splits = np.concatenate(walker.splits_by_depth(np.array([root])))
    nodes = np.sort(np.concatenate([[root], walker.lefts[splits], walker.lefts[splits] + 1]))
    is_leaf = walker.is_leaf[nodes]
    columns = walker.columns[nodes]
    thresholds = np.zeros(len(nodes))
    for column, coding in enumerate(walker.codings):
        places: Ints = np.flatnonzero(~is_leaf & (columns == column))
        if coding.levels:
            codes = np.arange(coding.levels, dtype=float)
            thresholds[places] = ~walker.goes_right(nodes[places], column, codes) @ 2**codes
        else:
            thresholds[places] = coding.grid.searchsorted(walker.points(nodes[places], column)) + 1
    values = np.zeros((len(nodes), 1))
    values[is_leaf] = slope * parts.trees.values[walker.leaf_rows[nodes[is_leaf]], -1:]
    lefts = np.where(is_leaf, -1, np.searchsorted(nodes, walker.lefts[nodes]))
    return {
        "children_left": lefts,
        "children_right": np.where(is_leaf, -1, lefts + 1),
        "children_default": lefts,
        "features": np.where(is_leaf, -2, columns),
        "thresholds": thresholds,
        "values": values,
        "node_sample_weight": covers[nodes],
    }


def _explainer(parts: Model) -> shap.TreeExplainer:
    walker = parts.walker
    covers = np.zeros(len(walker.lefts))
    covers[walker.leaves] = parts.trees.covers.astype(float) + LEAST_COVER
    for splits in reversed(walker.splits_by_depth()):
        covers[splits] = covers[walker.lefts[splits]] + covers[walker.lefts[splits] + 1]
    slope = parts.link.slope if parts.link else 1 / len(walker.roots)
    trees = [_tree_for_shap(parts, int(root), covers, slope) for root in walker.roots]
    explainer = shap.TreeExplainer({"trees": trees, "base_offset": 0.0})
    is_category = np.array([coding.levels > 0 for coding in walker.codings])
    model = explainer.model
    model.threshold_types = (_SPLIT_ON_A_CATEGORY * is_category[model.features]).astype(np.int32)
    return explainer


def _compared(name: str, model: rf.Scorer, rows: pd.DataFrame) -> list[str]:
    parts = model_in(model)
    encoded, _ = parts.schema.encode_predictors(rows, "na.separate")
    cells, _ = parts.cells([column.values for column in encoded])
    # A number is given as its rank among the split points, and a category as its code, from 1.
    codes = np.column_stack([c.places(x) + 1.0 for c, x in zip(parts.walker.codings, cells.T)])
    theirs, their_seconds = timed(partial(_explainer(parts).shap_values, codes))
    ours, our_seconds = timed(partial(model.explain, rows, label=1, n_jobs=1))
    return [
        name,
        f"{len(parts.trees.variables):,}",
        f"{len(rows):,}",
        f"{our_seconds:.3g}",
        f"{their_seconds:.3g}",
        f"{our_seconds / their_seconds:.2f}",
        f"{np.abs(ours.to_numpy() - theirs).max():.0e}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data-dir", help="a folder with the UCI files")
    bank = tables.load("Bank", parser.parse_args().data_dir)
    warnings.simplefilter("ignore", rf.RfsrcWarning)
    new = bank.sample(_ROWS_FOR_BOOSTING, random_state=0)
    boosted = rf.select(bank, "y", estimate=False, random_state=0).fit(bank)
    forest = rf.imbalanced("y ~ .", bank, ntree=_FOREST_TREES, seed=-1).scorer()
    rows = [
        _compared("The boosted model", boosted, new),
        _compared("– one row", boosted, new[:1]),
        _compared("An RFQ forest", forest, new[:_ROWS_FOR_A_FOREST]),
    ]
    header = ["", "Nodes", "Rows", "Ours, s", "shap, s", "Ratio", "Largest difference"]
    print_table("Shapley values on Bank", header, rows)


if __name__ == "__main__":
    main()
