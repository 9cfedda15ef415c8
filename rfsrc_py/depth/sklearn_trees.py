"""Preorder arrays from a fitted scikit-learn or imbalanced-learn forest."""

from collections.abc import Hashable
from typing import Any, Protocol

import numpy as np

from rfsrc_py.core.arrays import Ints
from rfsrc_py.core.errors import InputError
from rfsrc_py.depth.topology import Trees


class SklearnForest(Protocol):
    """A fitted random forest of scikit-learn or imbalanced-learn."""

    n_features_in_: int
    estimators_: list[Any]


def _preorder(tree: Any) -> Ints:
    """One tree's split variables. Trees grown best-first are not stored in preorder."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import depth_first_order

    is_split = tree.children_left >= 0
    parents = np.tile(np.flatnonzero(is_split), 2).astype(np.int32)
    children = np.append(tree.children_left[is_split], tree.children_right[is_split])
    edges = (np.ones(len(parents)), (parents, children.astype(np.int32)))
    graph = csr_array(edges, shape=(tree.node_count, tree.node_count))
    order = depth_first_order(graph, 0, return_predecessors=False)
    return np.asarray(np.where(is_split, tree.feature + 1, 0)[order])


def sklearn_trees(forest: SklearnForest) -> tuple[Trees, list[Hashable]]:
    """The trees and the feature names (positions, if it was fitted on an array)."""
    kind = type(forest).__name__
    if not hasattr(forest, "estimators_") and hasattr(forest, "n_estimators"):
        raise InputError(f"This {kind} is not fitted yet. Call its fit method first.")
    members = getattr(forest, "estimators_", [None])
    if hasattr(forest, "estimators_features_") or not all(
        hasattr(member, "tree_") for member in members
    ):
        raise InputError(
            "max_subtree takes a Forest, or a fitted random forest from rfsrc_py, "
            f"scikit-learn or imbalanced-learn, not a {kind}."
        )
    arrays = [_preorder(member.tree_) for member in members]
    p = int(forest.n_features_in_)
    trees = Trees(np.concatenate(arrays), np.array(list(map(len, arrays))), p)
    return trees, list(getattr(forest, "feature_names_in_", range(p)))


def training_rows(forest: SklearnForest) -> int:
    """How many rows the forest was fitted on. Neither library has a public record, so this reads
    a private one of scikit-learn's, and asks the user if it has gone."""
    if hasattr(forest, "samplers_"):
        return 1 + max(int(sampler.sample_indices_.max()) for sampler in forest.samplers_)
    if not hasattr(forest, "_n_samples"):
        raise InputError("This forest does not record its number of rows. Pass n=.")
    return int(forest._n_samples)
