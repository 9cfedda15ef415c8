import numpy as np
import pytest

import rfsrc_py as rf
from rfsrc_py.depth.routing import Router
from rfsrc_py.selection.tree_tasks import tree_splits
from rfsrc_py.table.training import prepare
from tests.helpers import assert_close, mixed_table

OPTIONS = {"ntree": 4, "nodesize": 5, "mtry": 3, "nsplit": 4, "bootstrap": "none"}


def routed(data):
    table = prepare(data, ["a"], None, "na.separate").table
    router = Router(tree_splits(table, 1, 7, OPTIONS), table.p)
    return router, router.leaves(np.column_stack([column.values for column in table.predictors]))


@pytest.mark.parametrize("levels", [3, 32, 33, 100])
def test_rows_reach_the_leaves_that_r_puts_them_in(levels):
    data = mixed_table(600).assign(code=np.random.default_rng(1).permutation(600) % levels)
    data["code"] = data["code"].astype(str)
    router, leaves = routed(data)
    assert 5 in router.variable
    means = [data["a"].groupby(reached).transform("mean") for reached in leaves]
    assert_close(np.mean(means, axis=0), rf.rfsrc("a ~ .", data, seed=7, **OPTIONS).predicted)


def test_sums_over_subtrees_and_along_paths(data):
    router, leaves = routed(data)
    tree, rng = router.trees[2], np.random.default_rng(0)
    on_path = np.eye(len(tree.ends))  # nodes by nodes: whether the second is at or above the first
    for node, parent in list(enumerate(tree.parents))[1:]:
        assert node + tree.root in router.children[parent + tree.root]
        on_path[node] += on_path[parent]
    by_row, by_node = rng.random((len(data), 2)), rng.random((len(tree.ends), 2))
    reached = leaves[2] - tree.root
    assert_close(tree.totals(reached, by_row), on_path[reached].T @ by_row)
    assert_close(tree.along_paths(by_node), on_path @ by_node)
