"""Looking a row's leaves up must find those that walking does."""

import numpy as np
import pandas as pd
import pytest

import rfsrc_py as rf
from rfsrc_py.core.errors import held_warnings
from rfsrc_py.scorer import model_in
from rfsrc_py.scoring.leaves import LeafTables, tables_pay
from tests.scorer.models import KINDS, model_of, new_rows, table


@pytest.mark.parametrize("kind", KINDS)
def test_a_row_scores_and_is_explained_alike_among_many_rows_and_few(kind):
    model = model_of(kind)
    few = new_rows()
    many = pd.concat([few] * 70)
    walker = model_in(model).walker
    assert tables_pay(walker, len(many.dropna()))
    assert not tables_pay(walker, len(few))
    with held_warnings():
        together = np.asarray(model.predict(many).predicted)
        np.testing.assert_array_equal(together, np.concatenate([model.predict(few).predicted] * 70))
        np.testing.assert_array_equal(together[:1], model.predict(few[:1]).predicted)
        expected = np.concatenate([model.explain(few)] * 70)
        np.testing.assert_allclose(model.explain(many), expected, rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize("nodedepth, words", [(0, 1), (3, 1), (None, 4)])
def test_every_leaf_is_found_in_stumps_and_in_trees_of_several_words(nodedepth, words):
    X, score = table(400, 0)
    options = {"nodesize": 1, "nodedepth": nodedepth, "na_action": "na.separate"}
    forest = rf.rfsrc("y", X.assign(y=score, constant=1), ntree=5, seed=1, **options)
    walker = model_in(forest.scorer()).walker
    assert words // 2 <= walker.sizes.max() / 2 / 64 <= words
    rng = np.random.default_rng(0)
    columns = [
        rng.choice(np.arange(c.levels) if c.levels else [*c.grid, -np.inf, np.inf], 5000)
        for c in walker.codings
    ]
    cells = walker.cells(columns)
    roots = walker.roots[1:]
    np.testing.assert_array_equal(LeafTables(walker, roots).ends(cells), walker.ends(roots, cells))
