import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.calibration import CalibratedClassifierCV
from sklearn.feature_selection import RFECV, SelectFromModel
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

import rfsrc_py as rf
from rfsrc_py.forest import batches
from rfsrc_py.forest.fitted.r_fit import r_fit_of
from tests.helpers import need, normals

pytestmark = pytest.mark.usefixtures("few_stages")

CLASSIFIERS = [rf.RFSRCClassifier, rf.RFQClassifier, rf.BRFClassifier]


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
    pipeline = need("imblearn.pipeline").make_pipeline(
        need("imblearn.under_sampling").RandomUnderSampler(random_state=0),
        rf.MinimalDepthSelector("legacy", ntree=20, random_state=0),
        rf.RFSRCClassifier(30, random_state=0),
    )
    assert pipeline.fit(*Xy).score(*Xy) > 0.8


def test_the_selector_keeps_names_and_types(Xy):
    X, y = Xy
    selector = rf.MinimalDepthSelector("standard", ntree=48, random_state=0).fit(X, y)
    direct = rf.select(X, y, rule="standard", ntree=48, random_state=0)
    kept = [name for name in X if name in direct.selected]
    assert 0 < len(kept) < 5
    assert list(selector.get_feature_names_out()) == kept
    assert X.columns[selector.ranking_.argmin()] == direct.selected[0]
    pd.testing.assert_frame_equal(selector.transform(X), X[kept])
    pd.testing.assert_frame_equal(selector.set_output(transform="pandas").transform(X), X[kept])
    assert list(X) == ["a", "b", "count", "colour", "size"]


def test_the_selector_takes_groups_weights_and_bounds(Xy, tmp_path):
    X, y = Xy
    ids = np.arange(300) // 2
    weights = 1 + np.arange(300) % 3
    options = {"keep": ["size"], "min_features": 2, "max_features": 3, "random_state": 0}
    expected = rf.select(X, y, groups=ids, sample_weight=weights, **options)
    given = rf.MinimalDepthSelector(**options).fit(X, y, sample_weight=weights, groups=ids)
    X = pd.DataFrame({"id": ids}).join(X)
    rf.MinimalDepthSelector(groups="id", **options).fit(X, y, weights).save(tmp_path / "saved")
    named = rf.MinimalDepthSelector.load(tmp_path / "saved")
    assert given.selection_.table.equals(expected.table)
    assert set(named.transform(X)) == set(expected.selected)
    assert named.ranking_[0] == 6
    with pytest.raises(rf.InputError, match="not to both"):
        named.fit(X, y, groups=ids)


def test_the_selector_takes_quantities_and_survival(Xy):
    X = Xy[0].dropna()
    selector = rf.MinimalDepthSelector(random_state=0)
    time = np.exp(X["b"].to_numpy())
    assert list(selector.fit_transform(X, time)) == ["b"]
    assert selector.selection_.family == "regr"
    assert list(selector.fit_transform(X, time, event=X.index % 4 > 0)) == ["b"]
    assert selector.selection_.family == "surv"


def test_integer_column_names_are_matched_by_name(Xy):
    X = Xy[0].set_axis([5, 4, 3, 2, 1], axis=1)
    y = Xy[1]
    model = rf.RFSRCClassifier(9, random_state=0).fit(X, y)
    np.testing.assert_array_equal(model.predict_proba(X.iloc[:, ::-1]), model.predict_proba(X))


def test_an_array_is_matched_by_position(Xy):
    X = Xy[0].select_dtypes("number").fillna(0).set_axis([2, 0, 1], axis=1)
    y = Xy[1]
    model = rf.RFSRCClassifier(9, random_state=0).fit(X, y)
    np.testing.assert_array_equal(model.predict_proba(X.to_numpy()), model.predict_proba(X))
    with pytest.warns(rf.RfsrcWarning, match="numbered in another order"):
        model.fit(X.to_numpy(), y).predict(X)


def two_signals(kind, n=400):
    X, rng = normals(n, 5)
    y = 2 * X["x1"] + 2 * X["x3"] + rng.standard_normal(n)
    return X.assign(x4=1.0), y if kind is rf.RFSRCRegressor else y > 2


@pytest.mark.parametrize("kind", [*CLASSIFIERS, rf.RFSRCRegressor])
def test_importances_serve_scikit_learns_selectors(kind):
    X, y = two_signals(kind)
    model = kind(60, random_state=0)
    once = SelectFromModel(model).fit(X, y)
    importances = once.estimator_.feature_importances_
    assert importances.sum() == pytest.approx(1)
    assert importances[4] == 0
    assert set(importances.argsort()[-2:]) == {1, 3} <= set(once.get_support(indices=True))
    assert {"x1", "x3"} <= set(RFECV(model, cv=2, step=2).fit(X, y).get_feature_names_out())


@pytest.mark.parametrize("kind", [*CLASSIFIERS, rf.RFSRCRegressor])
def test_the_out_of_bag_score_is_that_of_new_rows(kind, tmp_path):
    X, y = two_signals(kind, 3000)
    kind(101, random_state=0).fit(X[:600], y[:600]).save(tmp_path / "saved")
    model = kind.load(tmp_path / "saved")
    assert model.oob_score_ == pytest.approx(model.score(X[600:], y[600:]), abs=0.04)
    assert model.oob_score_ < model.score(X[:600], y[:600]) - 0.04
    assert not hasattr(kind(), "oob_score_")
    assert not hasattr(kind(), "feature_importances_")


@pytest.mark.parametrize("kind", [*CLASSIFIERS, rf.RFSRCRegressor])
def test_weights_decide_whose_rule_is_learnt(kind):
    """Half of the rows follow the opposite rule, and no column says which."""
    X, y = two_signals(kind, 600)
    X.iloc[1::2] *= -1
    for weights, side in [([30, 1], 0), ([1, 30], 1), ([1, 0], 0)]:
        model = kind(40, random_state=0).fit(X, y, sample_weight=np.tile(weights, 300))
        new, truth = two_signals(kind, 2000)
        assert model.score(new * (-1) ** side, truth) > 0.65
    assert np.isnan(model.forest_.predicted_oob.iloc[1::2]).all(axis=None)
    without = kind(40, random_state=0).fit(X[::2], y[::2])
    assert without.score(new, truth) == pytest.approx(model.score(new, truth), abs=1e-12)


def test_weights_move_rfqs_cut_and_leave_brf_balanced(Xy, tmp_path):
    X, y = Xy
    rare = Xy[1] == "yes"
    rf.RFQClassifier(5).fit(X, y, sample_weight=1 + rare).save(tmp_path / "saved")
    expected = 2 * rare.sum() / (300 + rare.sum())
    assert rf.RFQClassifier.load(tmp_path / "saved").threshold_ == pytest.approx(expected)
    forest = rf.BRFClassifier(5).fit(X, y, sample_weight=1 + 9 * ~rare).forest_
    chances = r_fit_of(forest).field("forest", "case.wt")
    assert chances[rare].sum() == pytest.approx(chances[~rare].sum())


@pytest.mark.parametrize(
    "model, weights, message",
    [
        (rf.RFSRCClassifier(), [1, 2], "sample_weight has shape"),
        (rf.RFSRCClassifier(), [-1, 2] * 150, "negative"),
        (rf.RFSRCClassifier(), [np.nan, 2] * 150, "missing in 150 rows"),
        (rf.RFQClassifier(ratio=0.5), [1, 2] * 150, "leave out sample_weight"),
        (rf.BRFClassifier(sampling="exact"), [1, 2] * 150, "leave out sample_weight"),
    ],
)
def test_bad_weights(model, weights, message, Xy):
    with pytest.raises(rf.InputError, match=message):
        model.fit(*Xy, sample_weight=weights)


def test_calibration_undoes_brfs_balancing():
    X, y = two_signals(rf.BRFClassifier, 1500)
    model = rf.BRFClassifier(40, random_state=0)
    fit = (X[:600], y[:600], np.tile([1, 2], 300))
    calibrated = CalibratedClassifierCV(model, cv=2).fit(*fit)
    raw, after = (m.predict_proba(X[600:])[:, 1].mean() for m in (model.fit(*fit), calibrated))
    assert abs(after - y[600:].mean()) < 0.04 < raw - y[600:].mean()


@pytest.mark.parametrize("dtype", [int, float])
def test_any_number_of_whole_numbers_are_classes(dtype):
    X, _ = normals(600, 3)
    y = (pd.qcut(X["x0"], 30, labels=False) * 7).astype(dtype)
    model = rf.RFSRCClassifier(20, mtry=3, random_state=0).fit(X, y)
    assert model.classes_.tolist() == sorted(set(y))
    assert model.predict(X).dtype == dtype
    assert model.score(X, y) > 0.9
    assert model.oob_score_ > 0.6


def test_the_selector_takes_many_class_codes_as_classes():
    X, _ = normals(600, 3)
    codes = pd.qcut(X["x0"], 30, labels=False)
    selector = rf.MinimalDepthSelector("standard", ntree=9, mtry=3, random_state=0)
    assert selector.fit(X, codes).selection_.family == "class"
    assert "taken as a quantity" in selector.fit(X, codes * 7).selection_.notes[-1]


def test_y_may_have_the_name_of_a_column(Xy):
    X, y = Xy
    named, plain = (rf.RFSRCClassifier(9, random_state=0).fit(X, t) for t in (y.rename("a"), y))
    np.testing.assert_array_equal(named.predict_proba(X), plain.predict_proba(X))
    assert "a" in rf.MinimalDepthSelector(random_state=0).fit_transform(X, y.rename("a"))
    with pytest.raises(rf.InputError, match="'y' is also a predictor"):
        named.fit(X.assign(y=y), y)


@pytest.mark.parametrize("minority", ["a", "z"])
def test_rfq_predicts_as_r_does_whichever_class_is_rare(minority, Xy):
    X = Xy[0]
    y = Xy[1].replace("yes", minority).astype(pd.CategoricalDtype(["z", "no", "a"]))
    model = rf.RFQClassifier(30, random_state=0).fit(X, y)
    assert list(model.classes_) == sorted(["no", minority])
    assert list(model.predict(X)) == list(model.forest_.predict(X).class_)
    assert roc_auc_score(y == model.classes_[1], model.decision_function(X)) > 0.95


def test_exact_sampling_is_exact_in_every_tree(Xy, monkeypatch):
    grow = batches.grow
    monkeypatch.setattr(
        batches, "grow", lambda table, given, **k: grow(table, given | {"membership": True}, **k)
    )
    X, y = Xy
    model = rf.BRFClassifier(25, sampling="exact", random_state=0).fit(X, y)
    inbag = model.forest_.inbag
    rare = (y == "yes").to_numpy()
    assert (inbag[rare] == 1).all(axis=None)
    assert inbag.max(axis=None) == 1
    assert (inbag[~rare].sum() == rare.sum()).all()
    assert not inbag[1].equals(inbag[2])
    assert np.isnan(model.oob_decision_function_[:, 0]).tolist() == rare.tolist()
    with pytest.raises(rf.InputError, match="out-of-bag errors"):
        rf.vimp(model)


@pytest.mark.parametrize("keep", [None, "day"])
def test_the_selector_takes_times_as_a_column_or_as_values(keep):
    X, rng = normals(900, 3)
    y = X["x0"] + np.linspace(-2, 2, 900) + rng.logistic(size=900) > 1
    dated = X.assign(day=np.arange(900) // 10)[["day", *X]]
    selector = rf.MinimalDepthSelector(time="day", keep=keep, random_state=0).fit(dated, y)
    assert list(selector.transform(dated)) == (["day", "x0"] if keep else ["x0"])
    assert sorted(selector.ranking_) == [1, 2, 3, 4]
    by_values = rf.MinimalDepthSelector(random_state=0).fit(X, y, time=dated["day"])
    for each in (selector, by_values):
        assert any("drifts: from the earliest" in note for note in each.selection_.notes)
    with pytest.raises(rf.InputError, match="Give time to the constructor or to fit"):
        selector.fit(dated, y, time=dated["day"])
