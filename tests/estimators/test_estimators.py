import numpy as np
import pandas as pd
import pytest
from imblearn.pipeline import make_pipeline as make_imbalanced_pipeline
from imblearn.under_sampling import RandomUnderSampler
from sklearn.base import clone
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import parametrize_with_checks

import rfsrc_py as rf
from rfsrc_py.estimators import classifiers

EXCEPTIONS = {
    "check_dtype_object": "A dict in a cell is refused with a ValueError that names the "
    "column, where the check wants NumPy's TypeError.",
}


@pytest.mark.filterwarnings("ignore")
@parametrize_with_checks(
    [
        rf.RFQClassifier(20),
        rf.BRFClassifier(20),
        rf.RFSRCClassifier(20),
        rf.MinimalDepthSelector("legacy", ntree=10, method="standard"),
    ]
)
def test_scikit_learn_checks(estimator, check):
    name = check.func.__name__
    if name in EXCEPTIONS:
        with pytest.raises(rf.InputError, match="Column 0 holds values of type dict"):
            check(estimator)
    else:
        check(estimator)


@pytest.fixture
def Xy(data):
    data["size"] = data["size"].astype("category")
    data.loc[::11, "b"] = np.nan
    return data.drop(columns="y"), data["y"]


def test_grid_search_over_a_pipeline_in_two_processes(Xy):
    pipeline = make_pipeline(
        rf.MinimalDepthSelector("standard", ntree=20, random_state=0),
        rf.RFQClassifier(20, random_state=0),
    )
    search = GridSearchCV(
        pipeline, {"rfqclassifier__nodesize": [1, 5]}, scoring="roc_auc", cv=2, error_score="raise"
    )
    alone = clone(search).fit(*Xy).cv_results_["mean_test_score"]
    together = search.set_params(n_jobs=2).fit(*Xy).cv_results_["mean_test_score"]
    np.testing.assert_allclose(together, alone)
    assert alone.min() > 0.8


def test_imbalanced_learns_pipeline(Xy):
    pipeline = make_imbalanced_pipeline(
        RandomUnderSampler(random_state=0),
        rf.MinimalDepthSelector("legacy", ntree=20, random_state=0),
        rf.RFSRCClassifier(30, random_state=0),
    )
    assert pipeline.fit(*Xy).score(*Xy) > 0.8


def test_the_selector_keeps_names_and_types(Xy):
    X, y = Xy
    selector = rf.MinimalDepthSelector("standard", ntree=48, random_state=0).fit(X, y)
    direct = rf.select(X, y, rule="standard", ntree=48, random_state=0)
    kept = [name for name in X if name in direct.selected]
    assert 0 < len(kept) < 5 and list(selector.get_feature_names_out()) == kept
    assert X.columns[selector.ranking_.argmin()] == direct.selected[0]
    pd.testing.assert_frame_equal(selector.transform(X), X[kept])
    pd.testing.assert_frame_equal(selector.set_output(transform="pandas").transform(X), X[kept])
    assert list(X) == ["a", "b", "count", "colour", "size"]


def test_the_selector_takes_groups_weights_and_bounds(Xy, tmp_path):
    (X, y), ids, weights = Xy, np.arange(300) // 2, 1 + np.arange(300) % 3
    options = {"keep": ["size"], "min_features": 2, "max_features": 3, "random_state": 0}
    expected = rf.select(X, y, groups=ids, sample_weight=weights, **options)
    given = rf.MinimalDepthSelector(**options).fit(X, y, sample_weight=weights, groups=ids)
    X = pd.DataFrame({"id": ids}).join(X)
    rf.MinimalDepthSelector(groups="id", **options).fit(X, y, weights).save(tmp_path / "saved")
    named = rf.MinimalDepthSelector.load(tmp_path / "saved")
    assert given.selection_.table.equals(expected.table)
    assert set(named.transform(X)) == set(expected.selected) and named.ranking_[0] == 6
    with pytest.raises(rf.InputError, match="not to both"):
        named.fit(X, y, groups=ids)


def test_the_selector_takes_quantities_and_survival(Xy):
    X, selector = Xy[0].dropna(), rf.MinimalDepthSelector(random_state=0)
    time = np.exp(X["b"].to_numpy())
    assert list(selector.fit_transform(X, time)) == ["b"] and selector.selection_.family == "regr"
    assert list(selector.fit_transform(X, time, event=X.index % 4 > 0)) == ["b"]
    assert selector.selection_.family == "surv"


def test_integer_column_names_are_matched_by_name(Xy):
    X, y = Xy[0].set_axis([5, 4, 3, 2, 1], axis=1), Xy[1]
    model = rf.RFSRCClassifier(9, random_state=0).fit(X, y)
    np.testing.assert_array_equal(model.predict_proba(X.iloc[:, ::-1]), model.predict_proba(X))


@pytest.mark.parametrize("minority", ["a", "z"])
def test_rfq_predicts_as_r_does_whichever_class_is_rare(minority, Xy):
    X, y = Xy[0], Xy[1].replace("yes", minority).astype(pd.CategoricalDtype(["z", "no", "a"]))
    model = rf.RFQClassifier(30, random_state=0).fit(X, y)
    assert list(model.classes_) == sorted(["no", minority])
    assert list(model.predict(X)) == list(model.forest_.predict(X).class_)
    assert roc_auc_score(y == model.classes_[1], model.decision_function(X)) > 0.95


def test_exact_sampling_is_exact_in_every_tree(Xy, monkeypatch):
    grow = classifiers.grow
    monkeypatch.setattr(classifiers, "grow", lambda *a, **k: grow(*a, membership=True, **k))
    X, y = Xy
    model = rf.BRFClassifier(25, sampling="exact", random_state=0).fit(X, y)
    inbag, rare = model.forest_.inbag, (y == "yes").to_numpy()
    assert (inbag[rare] == 1).all(axis=None) and inbag.max(axis=None) == 1
    assert (inbag[~rare].sum() == rare.sum()).all() and not inbag[1].equals(inbag[2])
    assert np.isnan(model.oob_decision_function_[:, 0]).tolist() == rare.tolist()
    with pytest.raises(rf.InputError, match="out-of-bag errors"):
        rf.vimp(model)
