import numpy as np
import pytest

import rfsrc_py as rf
from rfsrc_py.boosting.splits import tree_splits
from rfsrc_py.depth.nodes import Nodes
from rfsrc_py.scoring.leaves import leaves_of
from rfsrc_py.scoring.walker import Coding, Walker
from rfsrc_py.table.training import prepare
from tests.helpers import assert_close, mixed_table

OPTIONS = {"ntree": 4, "nodesize": 5, "mtry": 3, "nsplit": 4, "bootstrap": "none"}


def routed(data):
    table = prepare(data, ["a"], None, "na.separate").table
    nodes = Nodes(tree_splits(table, 1, 7, OPTIONS, [1.0] * table.p), table.p)
    codings = [Coding(len(c.levels or ()), np.unique(c.values)) for c in table.predictors]
    cells = np.column_stack([k.cells(c.values) for k, c in zip(codings, table.predictors)])
    return nodes, leaves_of(Walker(nodes.arrays, codings), cells.astype(np.uint32))


@pytest.mark.parametrize("levels", [3, 32, 33, 100])
def test_rows_reach_the_leaves_that_r_puts_them_in(levels):
    data = mixed_table(600).assign(code=np.random.default_rng(1).permutation(600) % levels)
    data["code"] = data["code"].astype(str)
    nodes, leaves = routed(data)
    assert 5 in nodes.variable
    means = [data["a"].groupby(reached).transform("mean") for reached in leaves]
    assert_close(np.mean(means, axis=0), rf.rfsrc("a ~ .", data, seed=7, **OPTIONS).predicted)


def test_sums_over_subtrees_and_along_paths(data):
    nodes, leaves = routed(data)
    tree = nodes.trees[2]
    rng = np.random.default_rng(0)
    on_path = np.eye(len(tree.ends))  # nodes by nodes: whether the second is at or above the first
    for node, parent in list(enumerate(tree.parents))[1:]:
        assert node + tree.root in nodes.children[parent + tree.root]
        on_path[node] += on_path[parent]
    by_row = rng.random((len(data), 2))
    by_node = rng.random((len(tree.ends), 2))
    reached = leaves[2] - tree.root
    assert_close(tree.totals(reached, by_row), on_path[reached].T @ by_row)
    assert_close(tree.along_paths(by_node), on_path @ by_node)
