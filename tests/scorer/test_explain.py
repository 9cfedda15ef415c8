import itertools
import math
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.special import logit, softmax

import rfsrc_py as rf
from rfsrc_py.scorer import model_in
from rfsrc_py.scoring import explanation
from rfsrc_py.scoring.reasons import in_words
from rfsrc_py.scoring.shapley import LEAST_COVER
from tests.helpers import ROOT, assert_close, keeping, mixed_table, normals
from tests.scorer.models import KINDS, model_of, new_rows, table

pytestmark = pytest.mark.filterwarnings("ignore:Column|No prediction|.* are flagged")


def total(contributions):
    return contributions.sum(axis=1, skipna=False) + contributions.attrs["base"]


@pytest.mark.parametrize("kind", [kind for kind in KINDS if "three" not in kind])
def test_contributions_add_up_to_the_score(kind):
    model = model_of(kind)
    rows = new_rows().set_axis(range(100, 220))
    found = model.explain(rows)
    predicted = model.predict(rows).predicted
    assert list(found) == list(rows)
    assert found.index.equals(rows.index)
    if model.family == "class":
        assert found.attrs["label"] == "y'es"
        assert np.allclose(model.explain(rows, label="no"), -found, equal_nan=True)
        predicted = predicted["y'es"]
    scale = {"log odds": logit, "log risk": np.log}.get(found.attrs["scale"], np.asarray)
    np.testing.assert_allclose(total(found), scale(predicted), rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize("kind", ["three", "three forest"])
def test_of_several_classes_each_row_is_explained_for_its_own(kind):
    model = model_of(kind)
    rows = new_rows()
    scores = model.predict(rows)
    own = model.explain(rows)
    each = {label: model.explain(rows, label=label) for label in "abc"}
    margins = np.column_stack([total(found) for found in each.values()])
    np.testing.assert_allclose(softmax(margins, axis=1), scores.predicted, atol=1e-9)
    for label, found in each.items():
        assert own[scores.class_ == label].equals(found[scores.class_ == label])
        assert own.attrs["base"][label] == found.attrs["base"]
    with pytest.raises(rf.InputError, match="label must be a class"):
        model.explain(rows, label="d")


def mean_of_the_trees(parts, cells, present):
    """Each row's sum of the trees, when it goes both ways at the splits on absent features."""
    walker = parts.walker
    covers = dict(zip(walker.leaves, parts.trees.covers.astype(float) + LEAST_COVER))

    def below(node):
        if walker.is_leaf[node]:
            return covers[node], parts.trees.values[walker.leaf_rows[node], -1]
        (left_cover, left), (right_cover, right) = map(below, walker.lefts[node] + np.arange(2))
        share = right_cover / (left_cover + right_cover)
        if present[walker.columns[node]]:
            share = walker.sides(np.array([node]), cells)[0]
        return left_cover + right_cover, left + share * (right - left)

    return sum(below(root)[1] for root in walker.roots)


@pytest.mark.parametrize("kind", ["boosted", "forest"])
def test_contributions_are_the_shapley_values_of_every_coalition(kind, few_stages):
    """The columns include a category that is too wide for one mask."""
    X, score = table(200, 0)
    X = X.iloc[:, :5]
    p = 5
    if kind == "boosted":
        model = keeping(list(X), X, score > 5).fit(X, score > 5)
    else:
        model = rf.rfsrc(
            "y", X.assign(y=score), ntree=3, nodesize=1, na_action="na.separate", seed=1
        ).scorer()
    parts = model_in(model)
    rows = new_rows()[:20]
    cells, _ = parts.cells(
        [c.values for c in parts.schema.encode_predictors(rows, "na.separate")[0]]
    )
    expected = np.zeros(cells.shape)
    for present in itertools.product([False, True], repeat=p):
        worth = mean_of_the_trees(parts, cells, present)
        for i, is_in in enumerate(present):
            expected[:, i] += (
                (1 if is_in else -1) * worth / p / math.comb(p - 1, sum(present) - is_in)
            )
    assert_close(parts.shapley.of(cells, -1, 2), expected)
    assert_close(parts.shapley.base[-1], mean_of_the_trees(parts, cells, [False] * p))


def test_a_forests_contributions_have_the_sign_of_the_effect():
    X, rng = normals(1500, 3)
    data = X.assign(y=rng.logistic(size=1500) < 1.5 * X["x0"] - 3)
    model = rf.imbalanced("y ~ .", data[:1000], ntree=30, seed=-1).scorer()
    found = model.explain(X[1000:])
    assert (found["x0"][X["x0"] > 1.3] > 0).mean() > 0.9
    assert found.attrs["base"] == pytest.approx(data["y"][:1000].mean(), abs=0.01)
    assert found.equals(pickle.loads(pickle.dumps(model)).explain(X[1000:], n_jobs=1))


def test_trees_that_never_split_explain_nothing():
    data = mixed_table()
    model = rf.rfsrc("a ~ .", data, ntree=3, nodedepth=0, seed=-1).scorer()
    found = model.explain(data[:5])
    assert not found.any(axis=None)
    assert_close(total(found), model.predict(data[:5]).predicted)


def test_a_forest_saved_without_its_covers_says_so():
    model = rf.Scorer.load(ROOT / "tests/saved/format-3/scorer")
    with pytest.warns(rf.RfsrcWarning, match="without the sizes of its leaves"):
        found = model.explain(mixed_table(9))
    assert_close(total(found), model.predict(mixed_table(9)).predicted["yes"])


def test_a_long_wait_is_announced(monkeypatch):
    monkeypatch.setattr(explanation, "_SLOW_FROM", 1000)
    with pytest.warns(rf.RfsrcWarning, match="120 rows .* many minutes"):
        model_of("rfq").explain(new_rows())


def test_reasons_in_words():
    rows = pd.DataFrame(
        {"calls": [5.0], "plan": [None], "since": [pd.Timestamp("2020-01-02")], "z": [1]}
    )
    parts = pd.DataFrame([[math.log(3), math.log(0.5), math.log(1.2), 0]], columns=list(rows))
    parts.attrs["scale"] = "log odds"
    assert in_words(parts, rows, ["churn"], 4).loc[0].tolist() == [
        "calls is 5, which makes the odds of churn 3.0 times as high",
        "plan is missing, which lowers the odds of churn by 50%",
        "since is 2020-01-02, which raises the odds of churn by 20%",
        None,
    ]


def test_a_group_of_many_columns_is_named_by_those_that_are_set():
    rows = pd.DataFrame([[0, 0, 0, 0, 1, 7]], columns=list("abcdez"))
    parts = pd.DataFrame([[0.1, 0.1, -0.1, 0.1, 0.1, 0.001]], columns=list(rows))
    parts.attrs["scale"] = "log odds"
    assert in_words(parts, rows, ["churn"], 2, np.array([1]), [range(5)]).loc[0].tolist() == [
        "e is 1, a is 0, b is 0 (with 2 related columns), which together raise the odds of churn "
        "by 35%",
        "z is 7, which raises the odds of churn by less than 1%",
    ]
