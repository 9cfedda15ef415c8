"""``max_subtree``: minimal depth for our forests and for scikit-learn's."""

from dataclasses import replace
from typing import Any, Literal, cast

import pandas as pd

from rfsrc_py.bridge.session import call
from rfsrc_py.core.arguments import (
    checked_bool,
    checked_int,
    checked_keywords,
    one_of,
    warn_of_no_effect,
)
from rfsrc_py.core.errors import InputError
from rfsrc_py.depth.max_subtree import MaxSubtree, analyse
from rfsrc_py.depth.sklearn_trees import SklearnForest, sklearn_trees, training_rows
from rfsrc_py.depth.topology import Trees
from rfsrc_py.forest.fitted.r_fit import r_fit_of
from rfsrc_py.forest.forest import Forest, ForestLike, as_forest


def trees_of(forest: Forest) -> Trees:
    """The forest's preorder arrays."""
    arrays = call("tree_arrays", forest=r_fit_of(forest).handle)
    return Trees(arrays["variables"], arrays["sizes"], len(forest.xvar_names))


def _with_numbers_from_r(
    ours: MaxSubtree, forest: Forest, options: dict[str, object]
) -> MaxSubtree:
    """Our labels around R's numbers. R has no per-tree depths or four thresholds."""
    if len(forest.xvar_names) == 1:
        raise InputError("R's max.subtree fails on one predictor. Use engine='python'.")
    found = call("max_subtree", forest=r_fit_of(forest).handle, options=options)
    user_name = {column.r_name: column.name for column in r_fit_of(forest).schema.predictors}
    changes: dict[str, Any] = {}
    for field, values in found.items():
        name = field.replace(".", "_")
        own = getattr(ours, name)
        if isinstance(own, pd.DataFrame):
            changes[name] = pd.DataFrame(values * 1.0, own.index, own.columns)
        elif isinstance(own, pd.Series):
            changes[name] = pd.Series(values, own.index, name=own.name)
        elif isinstance(own, list):
            changes[name] = [user_name[r_name] for r_name in values or []]
        elif own is not None:
            changes[name] = float(values[0])
    return replace(ours, **changes)


@checked_keywords
def max_subtree(
    forest: ForestLike | SklearnForest,
    *,
    max_order: int = 2,
    sub_order: bool = False,
    conservative: bool = False,
    engine: Literal["python", "r"] = "python",
    n: int | None = None,
) -> MaxSubtree:
    """Minimal depth and maximal subtrees, as R's ``max.subtree`` computes them.

    Parameters
    ----------
    forest : Forest, or a fitted forest estimator
        scikit-learn's and imbalanced-learn's forests need no R.
    max_order : int, default 2
        How many maximal subtrees to report per feature. 0 gives the first for each
        tree, and implies ``conservative=False``.
    sub_order : bool, default False
        Also measure how features split within each other's subtrees.
    conservative : bool, default False
        Take the threshold of the average tree, not the average of the trees'.
    engine : {'python', 'r'}, default 'python'
        'r' takes every field that R has from R's own, far slower, function.
    n : int, optional
        The number of training rows, for ψ. imbalanced-learn does not record it, so there
        the default is the last row that any tree drew, which can fall a few rows short.

    Returns
    -------
    MaxSubtree

    Examples
    --------
    >>> import rfsrc_py as rf
    >>> data, _ = rf.make_two_class_sim(2000, linear_vars=2, noise_vars=4,
    ...                                 random_state=0)
    >>> m = rf.max_subtree(rf.imbalanced("Class ~ .", data, ntree=50, seed=-1))
    >>> m.topvars[:2]
    ['TwoFactor1', 'TwoFactor2']
    """
    max_order = checked_int("max_order", max_order, 0, 1000)
    settings = (
        max_order,
        checked_bool("sub_order", sub_order),
        checked_bool("conservative", conservative),
    )
    if conservative and not max_order:
        warn_of_no_effect("conservative", "with max_order=0")
    one_of("engine", engine, ("python", "r"))
    if hasattr(forest, "forest_") or isinstance(forest, Forest):
        grown = as_forest(forest, "max_subtree")
        if n is not None and n != grown.n:
            raise InputError(f"This forest was grown on {grown.n:,} rows; leave out n.")
        ours = analyse(trees_of(grown), grown.xvar_names, grown.n, *settings)
        if engine == "python":
            return ours
        options: dict[str, object] = dict(zip(("max.order", "sub.order", "conservative"), settings))
        return _with_numbers_from_r(ours, grown, options)
    foreign = cast(SklearnForest, forest)
    trees, names = sklearn_trees(foreign)
    if engine == "r":
        raise InputError("engine='r' needs a forest that was grown in R.")
    rows = training_rows(foreign) if n is None else checked_int("n", n)
    return analyse(trees, names, rows, *settings)
