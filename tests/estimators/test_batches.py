"""Where R's forest would not fit, it is grown in batches into a scorer."""

import pickle

import numpy as np
import pytest

import rfsrc_py as rf
from rfsrc_py.core.seeds import INCREMENT, MULTIPLIER, PERIOD
from rfsrc_py.forest import batches
from rfsrc_py.running.seeds import generator_is_known
from rfsrc_py.scorer import model_in
from rfsrc_py.table.training import prepare
from tests.helpers import assert_close, mixed_table, run_python

DATA = mixed_table(600)
X = DATA.drop(columns="y")
Y = DATA["y"]


@pytest.fixture(autouse=True)
def as_if_the_table_were_large(monkeypatch):
    monkeypatch.setattr(batches, "batch_size", lambda n: 25)
    monkeypatch.setattr(batches, "_ALWAYS_FITS", 0)


def in_batches(model, *data):
    words = "in batches.* None.$" if generator_is_known() else "in batches.* gets other trees"
    with pytest.MonkeyPatch.context() as patch, pytest.warns(rf.RfsrcWarning, match=words):
        patch.setattr(batches, "free_memory", lambda: 1000)
        return model.fit(*data)


def assert_the_same_forest(in_batches, whole):
    """Or, where R's seeds are not known, one like it: nearer to it than the mean prediction is."""
    if generator_is_known():
        assert_close(in_batches, whole)
    else:
        assert np.nanmean(np.abs(in_batches - whole)) < np.nanstd(whole) / 2


@pytest.mark.parametrize(
    "kind, options",
    [
        (rf.RFQClassifier, {}),
        (rf.RFQClassifier, {"ratio": 0.5}),
        (rf.RFSRCClassifier, {"nodesize": 1}),
        (rf.BRFClassifier, {}),
        (rf.BRFClassifier, {"splitrule": "gini"}),
        (rf.BRFClassifier, {"sampling": "exact"}),
    ],
)
def test_the_free_memory_does_not_change_the_model(kind, options, tmp_path):
    whole = kind(60, random_state=0, **options).fit(X, Y)
    model = in_batches(kind(60, random_state=0, **options), X, Y)
    new = mixed_table(900, 5)[list(X)]
    assert model.forest_ is None
    assert whole.forest_.ntree == model.scorer_.ntree == 60
    assert_the_same_forest(model.predict_proba(new), whole.predict_proba(new))
    assert_the_same_forest(model.feature_importances_, whole.feature_importances_)
    assert_the_same_forest(model.oob_decision_function_, whole.oob_decision_function_)
    if generator_is_known():
        assert model.oob_score_ == pytest.approx(whole.oob_score_, abs=0.01, nan_ok=True)
    model.save(tmp_path / "model")
    for copy in (kind.load(tmp_path / "model"), pickle.loads(pickle.dumps(model))):
        assert (copy.predict(X) == model.predict(X)).all()
        np.testing.assert_array_equal(copy.oob_decision_function_, model.oob_decision_function_)
    with pytest.raises(rf.InputError, match="grown in batches"):
        rf.vimp(model)


def test_weights_set_the_cut_and_leave_rows_out():
    weights = np.where(Y == "yes", 2.0, 1.0) * (np.arange(600) > 9)
    whole = rf.RFQClassifier(30, random_state=0).fit(X, Y, weights)
    model = in_batches(rf.RFQClassifier(30, random_state=0), X, Y, weights)
    assert model.threshold_ == pytest.approx(weights[Y == "yes"].sum() / weights.sum())
    assert np.isnan(model.oob_decision_function_[:10]).all()
    assert_the_same_forest(model.predict_proba(X), whole.predict_proba(X))
    for each in (model, whole):
        assert (each.scorer_.predict(X).class_ == each.predict(X)).all()


def test_a_regression_is_the_same_too():
    whole = rf.RFSRCRegressor(60, random_state=3).fit(X, X["a"] ** 2)
    model = in_batches(rf.RFSRCRegressor(60, random_state=3), X, X["a"] ** 2)
    assert_the_same_forest(model.predict(X), whole.predict(X))


def test_batches_repeat_and_share_no_tree():
    y = X["a"].to_numpy()
    first, again = (in_batches(rf.RFSRCRegressor(200, random_state=1), X, y) for _ in range(2))
    assert_close(first.predict(X), again.predict(X))
    trees = model_in(first.scorer_).trees
    shapes = np.split(trees.variables, np.cumsum(trees.sizes.astype(int))[:-1])
    assert len(set(map(tuple, shapes))) == 200


def test_batches_stay_in_step_where_rs_generator_passes_zero():
    if not generator_is_known():
        pytest.skip("needs the generator of seeds that we know")
    seed = -INCREMENT * (MULTIPLIER + 1) * pow(MULTIPLIER, -2, PERIOD) % PERIOD  # two steps before
    whole = rf.rfsrc("a ~ .", X, ntree=30, seed=seed)
    training = prepare(X, ["a"], None, "na.omit")
    oob = batches.grow_arrays(training, {"ntree": 30}, seed, None)[1]
    assert_close(oob, whole.predicted_oob)


def test_a_limit_on_the_address_space_counts_as_the_memory():
    code = """
        import resource
        from rfsrc_py.core.machine import free_memory
        resource.setrlimit(resource.RLIMIT_AS, (10**9, 10**9))
        print(free_memory())
        """
    assert 0 < int(run_python(code).stdout) < 10**9
