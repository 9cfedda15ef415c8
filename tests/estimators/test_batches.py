"""Where R's forest would not fit, it is grown in batches into a scorer."""

import pickle

import numpy as np
import pytest
from sklearn.metrics import roc_auc_score

import rfsrc_py as rf
from rfsrc_py.forest import batches
from tests.helpers import mixed_table, run_python

DATA = mixed_table(600)
X, Y = DATA.drop(columns="y"), DATA["y"]


def in_batches(model, *data):
    with pytest.MonkeyPatch.context() as patch, pytest.warns(rf.RfsrcWarning, match="in batches"):
        patch.setattr(batches, "free_memory", lambda: 1000)
        patch.setattr(batches, "_BATCH_CELLS", 600 * 25)
        return model.fit(*data)


@pytest.mark.parametrize(
    "kind, options",
    [(rf.RFQClassifier, {}), (rf.BRFClassifier, {}), (rf.BRFClassifier, {"sampling": "exact"})],
)
def test_it_is_a_forest_like_the_whole_one(kind, options, tmp_path):
    whole = kind(110, random_state=0, **options).fit(X, Y)
    model, new = in_batches(kind(110, random_state=0, **options), X, Y), mixed_table(900, 5)
    assert model.forest_ is None and model.scorer_.ntree == 110
    arrays = model.scorer_._parts.trees
    trees = np.split(arrays.variables, np.cumsum(arrays.sizes[:-1]))
    assert len({tree.tobytes() for tree in trees}) > 100  # the batches' seeds differ
    scores = [roc_auc_score(new["y"], m.predict_proba(new[list(X)])[:, 1]) for m in (model, whole)]
    assert abs(scores[0] - scores[1]) < 0.02
    np.testing.assert_allclose(model.feature_importances_, whole.feature_importances_, atol=0.06)
    assert np.nanmean(np.abs(model.oob_decision_function_ - whole.oob_decision_function_)) < 0.06
    assert model.oob_score_ == pytest.approx(whole.oob_score_, abs=0.04, nan_ok=True)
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
    for each in (model, whole):
        assert (each.scorer_.predict(X).class_ == each.predict(X)).all()


def test_a_regression_repeats_with_its_seed():
    first, second = (
        in_batches(rf.RFSRCRegressor(60, random_state=3), X, X["a"] ** 2) for _ in "12"
    )
    assert first.oob_score_ > 0.7 and (first.predict(X) == second.predict(X)).all()


def test_a_limit_on_the_address_space_counts_as_the_memory():
    code = """
        import resource
        from rfsrc_py.core.machine import free_memory
        resource.setrlimit(resource.RLIMIT_AS, (10**9, 10**9))
        print(free_memory())
        """
    assert 0 < int(run_python(code).stdout) < 10**9
