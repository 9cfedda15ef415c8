"""``get_tree``: one tree as a table."""

from collections.abc import Hashable
from typing import Literal

import numpy as np
import pandas as pd

from rfsrc_py.bridge.session import call
from rfsrc_py.core.arguments import checked_bool, checked_int, checked_keywords, one_of
from rfsrc_py.core.arrays import Array, Floats
from rfsrc_py.core.choices import SurvivalType
from rfsrc_py.core.machine import thread_count
from rfsrc_py.depth.nodes import Nodes
from rfsrc_py.forest.arguments.catalogue import checked
from rfsrc_py.forest.fitted.r_fit import r_fit_of
from rfsrc_py.forest.forest import ForestLike, as_forest
from rfsrc_py.forest.inspection.effects import one_outcome
from rfsrc_py.forest.inspection.response import Response
from rfsrc_py.scoring.decisions import Cut, class_codes
from rfsrc_py.table.features.base import Column
from rfsrc_py.table.target_columns import require_two_classes


def _left_of(column: Column, point: float, words: Floats) -> Hashable:
    """The greatest value that goes left, or the levels that do. None stands for missing."""
    if column.kind != "category":
        value = column.decoded(np.array([point]), pd.RangeIndex(1))[0]
        return None if pd.isna(value) else value
    levels = [*column.levels, None][: len(column.r_levels)]
    if column.ordered:
        return tuple(levels[: int(point)])
    bits = np.unpackbits(words.astype("<u4").view(np.uint8), bitorder="little")
    return tuple(level for level, bit in zip(levels, bits) if bit)


@checked_keywords
def get_tree(
    forest: ForestLike,
    tree_id: int,
    *,
    target: Hashable | None = None,
    m_target: Hashable | None = None,
    surv_type: SurvivalType | None = None,
    time: float | None = None,
    class_type: Literal["bayes", "rfq"] = "bayes",
    ensemble: bool = False,
    oob: bool = True,
) -> pd.DataFrame:
    """One tree's splits, with the rows in each node and their mean prediction.

    :func:`plot_tree` draws it.

    Parameters
    ----------
    forest : Forest or fitted estimator
        The fit, with its trees.
    tree_id : int
        The tree, counted from 1.
    target : class or event, optional
        Whose probability or risk is the ``value``; by default the first's.
    m_target : column name, optional
        Which of several targets; by default the first.
    surv_type : str, optional
        The ``value`` for survival, as ``partial_type`` in :func:`partial`.
    time : float, optional
        Where a curve is read off; by default at the median of ``time_interest``.
    class_type : {'bayes', 'rfq'}, default 'bayes'
        A node's class is the likeliest, or the rarer of two once it reaches its prevalence.
    ensemble : bool, default False
        Describe all the rows by the whole forest's predictions. By default, the tree's own
        rows are described by its own.
    oob : bool, default True
        With ``ensemble``, use the out-of-bag predictions.

    Returns
    -------
    DataFrame
        A row for each node, from the root at 0, each followed by its left and then its right
        subtree. The columns are ``parent``, ``depth``, ``feature`` (None at a leaf), ``left``
        (the greatest value that goes left, or a tuple of the categories that do; None stands
        for missing values), ``n``, ``value`` and, for classes, ``class_``.

    Examples
    --------
    >>> import rfsrc_py as rf
    >>> data, _ = rf.make_two_class_sim(500, random_state=0)
    >>> forest = rf.rfsrc("Class ~ .", data, ntree=5, nodedepth=1, seed=-1)
    >>> rf.get_tree(forest, 1)["depth"].tolist()
    [0, 1, 1]
    """
    r_fit = r_fit_of(forest := as_forest(forest, "get_tree"))
    tree_id = checked_int("tree_id", tree_id, 1, forest.ntree)
    schema = r_fit.schema
    is_rfq = one_of("class_type", class_type, ("bayes", "rfq")) == "rfq"
    checked({"get_tree": tree_id}, r_fit.scope)
    found = call("one_tree", threads=thread_count(None), forest=r_fit.handle, tree=tree_id)
    first, last = np.cumsum([0, *found["sizes"]])[[tree_id - 1, tree_id]]
    variables = found["variables"][first:last]
    word_edges = np.cumsum([0, *found["word_counts"]])
    tree = Nodes(found, len(schema.predictors)).trees[tree_id - 1]
    features: list[Hashable] = [None] * len(variables)
    lefts = features.copy()
    for node in np.flatnonzero(variables):
        column = schema.predictors[variables[node] - 1]
        words = found["words"][word_edges[first + node] : word_edges[first + node + 1]]
        features[node] = column.name
        lefts[node] = _left_of(column, found["points"][first + node], words)

    rows = np.full(forest.n, True) if checked_bool("ensemble", ensemble) else found["inbag"] > 0
    leaves = np.flatnonzero(variables == 0)[np.argsort(found["leaf_ids"])]
    ending = leaves[found["membership"][rows] - 1]

    def totals(values: Array) -> Floats:
        return tree.totals(ending, values[rows, None])[:, 0]

    def means(values: pd.Series) -> Floats:
        known = values[r_fit.used].to_numpy()
        with np.errstate(invalid="ignore"):
            return totals(np.nan_to_num(known)) / totals(~np.isnan(known))

    depths = tree.along_paths(np.ones((len(variables), 1)))[:, 0].astype(int) - 1
    table = pd.DataFrame({"parent": [-1, *tree.parents[1:]], "depth": depths}).rename_axis("node")
    table["feature"], table["left"] = (pd.Series(each, dtype=object) for each in (features, lefts))
    table["n"] = totals(rows).astype(int)
    if schema.targets:
        response = Response(forest, target, m_target, surv_type, time)
        results = forest if ensemble else forest.predict(get_tree=tree_id)
        use_oob = checked_bool("oob", oob) and ensemble
        table["value"] = means(response.of(results, use_oob))
        table.attrs["value"] = response.label
        if (column := response.schema.targets[0]).levels:
            each = (
                Response(forest, level, m_target).of(results, use_oob) for level in column.levels
            )
            shares = np.column_stack(list(map(means, each)))
            codes: Array = shares.argmax(axis=1)
            if is_rfq:
                require_two_classes(column, "class_type='rfq'")
                counts = r_fit_of(one_outcome(forest, m_target)).class_counts
                codes = class_codes(shares, Cut.at_prevalence(counts), r_fit.seed)
            codes = np.where(np.isnan(shares[:, 0]), np.nan, codes)
            table["class_"] = column.labels(codes, table.index)
    return table
