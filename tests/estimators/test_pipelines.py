"""What other libraries hand to the estimators, and do with them."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import rfsrc_py as rf
from rfsrc_py.forest import batches
from tests.helpers import mixed_table, need

DATA = mixed_table(200)
X = DATA.drop(columns="y").assign(b=DATA["b"].mask(DATA.index % 7 == 0))
y = DATA["y"]
DUMMIES = pd.get_dummies(X.drop(columns="b"), dtype=float).to_numpy()


def test_a_sparse_matrix_gives_what_the_dense_one_does():
    matrix = sparse.csr_matrix(DUMMIES)
    kept = rf.MinimalDepthSelector(random_state=0).fit_transform(matrix, y)
    assert sparse.issparse(kept)
    dense = rf.MinimalDepthSelector(random_state=0).fit_transform(DUMMIES, y)
    assert np.array_equal(kept.toarray(), dense)
    model = rf.BoostedClassifier(random_state=0).fit(kept, y)
    assert np.array_equal(model.predict_proba(kept), model.predict_proba(dense))


def test_a_sparse_matrix_that_cannot_be_made_dense_is_refused():
    huge = sparse.csr_matrix((1_000_000, 1_000_000))
    with pytest.raises(rf.InputError, match="1,000,000 by 1,000,000 needs at least"):
        rf.BoostedClassifier().fit(huge, np.arange(1_000_000) % 2)


def test_inverse_transform_keeps_gaps_and_text():
    selector = rf.MinimalDepthSelector(keep=["b", "colour"], max_features=2, random_state=0)
    whole = pd.DataFrame(
        selector.inverse_transform(selector.fit_transform(X, y)), columns=X.columns
    )
    assert whole["b"].astype(float).equals(X["b"])
    assert whole["colour"].tolist() == X["colour"].tolist()
    assert not whole["a"].any()
    with pytest.raises(rf.InputError, match="1 column, and 2 were selected"):
        selector.inverse_transform(X[["b"]])


def through_skops(value):
    io = need("skops.io")
    content = io.dumps(value)
    trusted = io.get_untrusted_types(data=content)
    assert all(name.startswith("rfsrc_py.") for name in trusted), trusted
    return io.loads(content, trusted=trusted)


@pytest.mark.parametrize(
    "estimator",
    [
        rf.RFQClassifier(5, splitrule="gini"),
        rf.BRFClassifier(5, splitrule="gini"),
        rf.RFSRCClassifier(5, na_action="na.impute"),
        rf.RFSRCRegressor(5),
        rf.BoostedClassifier(flag=0.1, increasing=["a"]),
        rf.BoostedRegressor(),
    ],
    ids=lambda estimator: type(estimator).__name__,
)
def test_an_estimator_comes_back_whole_from_skops(estimator):
    is_a_classifier = hasattr(estimator, "predict_proba")
    estimator.fit(X, y if is_a_classifier else 2 * X["a"].to_numpy())
    back = through_skops(estimator)
    assert vars(back).keys() == vars(estimator).keys()
    complete = X.dropna()
    assert np.array_equal(back.predict(complete), estimator.predict(complete))
    if hasattr(estimator, "scorer_"):
        expected = estimator.scorer_.explain(X[:3])
        assert through_skops(estimator.scorer_).explain(X[:3]).equals(expected)


def test_the_selector_and_a_forest_in_batches_come_back_from_skops(monkeypatch):
    selector = rf.MinimalDepthSelector(random_state=0).fit(X, y)
    back = through_skops(selector)
    assert back.transform(X).equals(selector.transform(X))
    assert repr(back.selection_) == repr(selector.selection_)
    monkeypatch.setattr(batches, "free_memory", lambda: 0)
    with pytest.warns(rf.RfsrcWarning, match="in batches"):
        forest = rf.RFSRCRegressor(5).fit(X, 2 * X["a"].to_numpy())
    assert through_skops(forest).oob_score_ == forest.oob_score_
