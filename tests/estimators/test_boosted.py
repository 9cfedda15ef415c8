import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn.inspection import permutation_importance

import rfsrc_py as rf
from tests.helpers import keeping, mixed_table

DATA = mixed_table(300)
X = DATA.drop(columns="y")
y = DATA["y"]
CUSTOMER = np.arange(300) // 3


def test_the_classifier_is_the_model_of_a_selection():
    weights = np.linspace(1, 2, 300)
    table = DATA.assign(customer=CUSTOMER)
    shared = {"increasing": "a", "groups": "customer", "random_state": 4}
    selection = rf.select(
        table, "y", rule="standard", ntree=1, keep=list(X), sample_weight=weights, **shared
    )
    expected = selection.fit(table, flag=0.2)
    features = table.drop(columns="y")
    model = rf.BoostedClassifier(flag=0.2, **shared).fit(features, y, sample_weight=weights)
    assert np.array_equal(model.predict_proba(features), expected.predict(X).predicted)
    assert model.predict(features).tolist() == expected.predict(X).class_.tolist()
    assert model.threshold_ == expected.threshold
    assert model.scorer_.xvar_names == list(X)


def test_the_regressor_is_the_model_of_a_selection():
    features = X[["a", "colour"]]
    expected = keeping(list(features), DATA, "count", loss="poisson").fit(DATA)
    seed = keeping(list(features), DATA, "count").settings["random_state"]
    model = rf.BoostedRegressor(loss="poisson", random_state=seed).fit(features, DATA["count"])
    assert np.array_equal(model.predict(features), expected.predict(features).predicted)


def test_several_classes_have_no_threshold_and_no_positive_one():
    features = X[["a", "b"]]
    grade = pd.qcut(X["a"], 3, ["low", "middle", "high"])
    model = rf.BoostedClassifier(random_state=0).fit(features, grade)
    assert model.classes_.tolist() == ["high", "low", "middle"]
    assert model.threshold_ is None
    assert model.score(features, grade) > 0.95
    with pytest.raises(rf.InputError, match="positive is for two classes"):
        rf.BoostedClassifier(positive="low").fit(features, grade)


def test_the_columns_of_an_array_are_named_by_their_places():
    array = X[["a", "b"]].to_numpy()
    model = rf.BoostedClassifier(decreasing=[0], random_state=0).fit(array, y, groups=CUSTOMER)
    rising = np.column_stack([np.linspace(-3, 3, 50), np.zeros(50)])
    positive = model.classes_.tolist().index(model.scorer_.positive)
    assert np.all(np.diff(model.predict_proba(rising)[:, positive]) <= 0)


@pytest.mark.filterwarnings("error")
def test_inspection_raises_no_alarm_of_drift():
    model = rf.BoostedClassifier(random_state=0).fit(X, y)
    assert model.predict(X.assign(a=9.0)).tolist().count("yes") > 200
    found = permutation_importance(model, X, y, scoring="roc_auc", n_repeats=2, random_state=0)
    assert X.columns[found.importances_mean.argmax()] == "a"


def test_it_comes_back_whole_from_a_file_and_from_a_pickle(tmp_path):
    features = X.assign(customer=CUSTOMER)
    model = rf.BoostedClassifier(groups="customer", costs=(1, 4), random_state=0).fit(features, y)
    model.save(tmp_path / "model")
    for back in (rf.BoostedClassifier.load(tmp_path / "model"), pickle.loads(pickle.dumps(model))):
        assert back.threshold_ == 0.2
        assert back.get_params() == model.get_params()
        assert np.array_equal(back.predict_proba(features), model.predict_proba(features))
