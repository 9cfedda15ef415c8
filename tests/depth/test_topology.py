import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.ensemble import BaggingClassifier, ExtraTreesRegressor, RandomForestClassifier

import rfsrc_py as rf
from rfsrc_py.depth import topology
from rfsrc_py.depth.sklearn_trees import training_rows
from tests.helpers import need, run_python

P = 4
tree = st.recursive(st.none(), lambda sub: st.tuples(st.integers(1, P), sub, sub), max_leaves=25)


def nodes(tree, path=()):
    """(variable, the variables above it) in preorder."""
    yield (tree[0] if tree else 0), path
    for child in tree[1:] if tree else ():
        yield from nodes(child, (*path, tree[0]))


@given(st.lists(tree, min_size=1, max_size=6))
def test_depths_and_counts_match_a_recursive_walk(forest):
    walks = [list(nodes(tree)) for tree in forest]
    variables = np.array([v for walk in walks for v, _ in walk])
    trees = topology.Trees(variables, np.array(list(map(len, walks))), P)
    [block] = trees.blocks()
    counts, _ = block.maximal_subtrees(1)
    for i, walk in enumerate(walks):
        deepest = max(len(path) for _, path in walk)
        for v in range(1, P + 1):
            tops = [len(path) for w, path in walk if w == v and v not in path]
            assert block.minimal_depths()[i, v - 1] == min(tops, default=deepest)
            assert counts[i, v - 1] == len(tops)


def test_block_size_changes_nothing(forest, monkeypatch):
    whole = rf.max_subtree(forest, sub_order=True)
    monkeypatch.setattr(topology, "_BLOCK_NODES", 100)
    pieces = rf.max_subtree(forest, sub_order=True)
    assert pieces.tree_depths.equals(whole.tree_depths)
    np.testing.assert_allclose(pieces.sub_order, whole.sub_order)


def test_a_very_deep_tree():
    chain = np.array([1] * 70_000 + [2] + [0] * 70_002)
    profile = topology.Profile.of(topology.Trees(chain, np.array([len(chain)]), 3))
    assert profile.depths.tolist() == [[0, 70_000, 70_001]]


def test_arrays_that_are_not_trees():
    with pytest.raises(rf.InputError, match="preorder"):
        topology.Profile.of(topology.Trees(np.array([0, 1, 0]), np.array([3]), 1))


def balanced_forest():
    options = {"sampling_strategy": "all", "replacement": True, "bootstrap": False}
    return need("imblearn.ensemble").BalancedRandomForestClassifier(8, **options)


OTHER_FORESTS = {
    "plain": lambda: RandomForestClassifier(8),
    "best first": lambda: RandomForestClassifier(8, max_leaf_nodes=12),
    "extra trees": lambda: ExtraTreesRegressor(8),
    "balanced": balanced_forest,
}


@pytest.mark.parametrize("kind", OTHER_FORESTS)
def test_scikit_learn_forests(kind, data):
    model = OTHER_FORESTS[kind]()
    X = data[["a", "b", "count"]]
    found = rf.max_subtree(model.set_params(random_state=0).fit(X, data["y"] == "yes"))
    for i, member in enumerate(model.estimators_):
        depths = member.tree_.compute_node_depths() - 1
        used = member.tree_.feature
        expected = [depths[used == v].min(initial=depths.max()) for v in range(3)]
        assert found.tree_depths.iloc[:, i].tolist() == expected
    assert list(found.depth.index) == list(X)
    assert found.threshold_1se == pytest.approx(
        rf.max_subtree(model, n=300).threshold_1se, abs=1e-3
    )


def test_other_things_are_refused(data):
    with pytest.raises(rf.InputError, match="not fitted"):
        rf.max_subtree(RandomForestClassifier())
    with pytest.raises(rf.InputError, match="not a BaggingClassifier"):
        rf.max_subtree(BaggingClassifier().fit(data[["a"]], data["y"]))


def test_scikit_learn_forests_and_the_null_law_need_no_r():
    run_python(
        """
        import sys
        sys.modules["rpy2"] = None
        import rfsrc_py as rf
        from sklearn.ensemble import RandomForestClassifier
        data, _ = rf.make_two_class_sim(300, random_state=0)
        model = RandomForestClassifier(5).fit(data.iloc[:, :-1], data["Class"])
        assert rf.max_subtree(model).threshold > rf.null_law([1], rf.p_star(9000, 40))[1]
        """
    )


def test_scikit_learns_private_count_of_rows_is_still_there(data):
    model = RandomForestClassifier(2, max_samples=50, random_state=0).fit(
        data[["a", "b"]], data["y"]
    )
    assert training_rows(model) == len(data)
