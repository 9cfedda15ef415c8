"""What the parity tests cannot show: labels, types, refusals, and that nothing crashes."""

import json
import os
import pickle

import numpy as np
import pandas as pd
import pytest

import rfsrc_py as rf
from rfsrc_py.bridge.installation import ENGINE_OF_RECORD
from tests.helpers import engine_version, mixed_table, run_python, run_r

DATA = mixed_table(120).assign(time=lambda d: d["a"].abs(), dead=lambda d: d["b"] > 0)
GAPPY = DATA.assign(b=DATA["b"].mask(DATA.index % 3 == 0))


def small(formula="y", data=DATA, **options):
    return rf.rfsrc(formula, data, ntree=8, seed=1, **options)


def test_any_call_on_any_frame_gives_a_result_or_a_named_error():
    code = "import runpy; runpy.run_module('tests.forest.any_call', run_name='__main__')"
    succeeded, refused = json.loads(run_python(code, 21).stdout)
    new = """rfsrc_fast predict scorer partial get_tree holdout_vimp impute quantreg get_quantile
    tune_nodesize get_auc get_brier_survival get_cindex get_mv_error plot_variable plot_tree
    sidClustering"""
    new += " impute_learn impute_ood" if engine_version() == ENGINE_OF_RECORD else ""
    assert set(new.split()) <= set(succeeded)
    for function in ("rfsrc", "predict", "get_tree", "impute"):  # refusing all would be no pass
        assert succeeded[function] > refused.get(function, 0), function


def imputing():
    return small(data=GAPPY, na_action="na.impute")


REFUSED = [
    (lambda: imputing().predict(get_tree=1), "single trees of a forest that imputes"),
    (lambda: rf.get_tree(imputing(), 1), "nimpute=2"),
    (lambda: rf.subsample(imputing()), "safely impute column 'b'"),
    (lambda: small().predict(GAPPY, outcome="test", na_action="na.impute"), "imputes only as"),
    (lambda: small().predict(DATA.drop(columns="y"), importance=True), "have the target"),
    (lambda: small().predict(DATA, var_used="by.tree"), "leave out newdata"),
    (lambda: small().predict(proximity="hybrid"), "proximity cannot be 'hybrid'"),
    (lambda: small().predict(get_tree=9), "get_tree"),
    (lambda: small().predict(csv=True), "csv needs importance"),
    (lambda: small(forest=False).predict(DATA), "forest=True"),
    (lambda: rf.max_subtree(rf.rfsrc_fast("y", DATA, ntree=3)), "forest=True"),
    (lambda: rf.impute(data=GAPPY.assign(b=GAPPY["b"] * 0 - 1e308)), "'b' has numbers too large"),
    (lambda: small(None, splitrule="random"), "splitrule cannot be"),
    (lambda: small("a", rfq=True), "two classes"),
    (lambda: small(["a", "b"]).outcome("c"), "'c' is not a target"),
    (lambda: rf.vimp(small(None)), "unsupervised"),
    (lambda: rf.partial(small(), "colour", ["mauve"]), "'colour' has no category 'mauve'"),
    (lambda: rf.partial(small(), "colur"), "Did you mean 'colour'"),
    (lambda: rf.quantreg("y", DATA), "a quantity"),
    (lambda: rf.quantreg("a", DATA, method="gk"), "method cannot be 'gk'"),
    (lambda: rf.get_quantile(small("a")), "result of quantreg"),
    (lambda: rf.get_brier_survival(small()), "is for survival"),
    (lambda: rf.get_auc(["a", "c"], pd.DataFrame({"a": [1, 0], "b": [0, 1]})), "y has 'c'"),
]


@pytest.mark.parametrize("call, message", REFUSED, ids=[message for _, message in REFUSED])
def test_what_r_would_crash_on_or_ignore_is_refused(call, message):
    with pytest.raises(rf.InputError, match=message):
        call()


def test_random_imputation_needs_no_outcome():
    found = small().predict(GAPPY.drop(columns="y"), na_action="na.random")
    assert found.class_.notna().all()
    assert found.err_rate is None


@pytest.mark.parametrize("formula", [["y", "a"], None])
def test_new_kinds_of_forest_are_saved(formula, tmp_path):
    forest = small(formula, proximity=True)
    forest.save_rds(tmp_path / "forest.rds")
    for copy in (pickle.loads(pickle.dumps(forest)), rf.Forest.load(tmp_path / "forest.rds")):
        assert copy.family == ("mix+" if formula else "unsupv")
        assert copy.predict(proximity=True).proximity.equals(forest.proximity)
    assert pickle.loads(pickle.dumps(small(forest=False))).err_rate.equals(small().err_rate)


def test_several_targets_keep_their_labels():
    forest = small(["y", "a"], importance=True)
    assert forest.predicted.columns.tolist() == [("y", "no"), ("y", "yes"), ("a", "")]
    assert forest.yvar.equals(DATA[["y", "a"]])
    assert list(forest.importance) == ["y", "a"]
    assert (
        rf.get_imbalanced_performance(forest.outcome("y"), threshold=0.5)["n_minority"]
        == (DATA["y"] == "yes").sum()
    )


def test_impute_keeps_rows_and_types():
    frame = DATA[["a", "colour"]].assign(
        n=pd.array(DATA["count"], "Int64"),
        flag=pd.array(DATA["dead"], "boolean"),
        size=pd.Categorical(DATA["size"], list("SML"), ordered=True),
        when=pd.Timestamp("2020-01-01", tz="Asia/Tokyo") + pd.to_timedelta(DATA["count"], "D"),
    )
    frame = frame.mask(np.random.default_rng(0).random(frame.shape) < 0.15).set_axis(DATA.index % 5)
    filled = rf.impute(data=frame, ntree=20, seed=1)
    pd.testing.assert_frame_equal(filled.mask(frame.isna()), frame)
    assert filled.notna().all(axis=None)
    assert filled["when"].between(*frame["when"].agg(["min", "max"])).all()


def test_a_tree_routes_rows_as_r_did():
    forest = small(data=GAPPY, na_action="na.separate", bootstrap="none", nodedepth=4, mtry=2)
    for tree_id in range(1, 9):
        tree = rf.get_tree(forest, tree_id)
        reaching = {0: GAPPY}
        for node in tree.dropna(subset="feature").itertuples():
            rows = reaching[node.Index]
            values = rows[node.feature]
            if isinstance(node.left, tuple):
                left = values.isin(node.left)
            else:
                left = values.isna() | (node.left is not None and values <= node.left)
            reaching |= dict(
                zip(tree.index[tree["parent"] == node.Index], [rows[left], rows[~left]])
            )
        assert tree["n"].tolist() == [len(reaching[node]) for node in tree.index]


def test_partial_values_are_in_the_users_terms():
    days = pd.Timestamp("2020-01-01") + pd.to_timedelta(DATA["count"], "D")
    forest = small(data=DATA.assign(day=days))
    assert list(rf.partial(forest, "day").columns.levels[0]) == sorted(days.unique())
    assert rf.partial(forest, "colour").xs("yes", axis=1, level=1).mean().idxmax() == "red"


def test_unnamed_probabilities_follow_the_sorted_labels_whatever_the_categories_order():
    y = DATA["y"]
    prob = small().predicted
    reordered = y.astype(pd.CategoricalDtype(["yes", "no"]))
    for measure in (rf.get_auc, rf.get_logloss, rf.get_pr_auc, rf.get_imbalanced_performance):
        with pytest.warns(rf.RfsrcWarning, match="taken as 'no', 'yes'"):
            found = measure(reordered, prob.to_numpy())
        assert np.ravel(found) == pytest.approx(np.ravel(measure(y, prob)))


def test_quantiles_keep_their_method_and_say_when_one_was_not_kept():
    forest = rf.quantreg("a ~ b", DATA, method="forest", prob=[0.1, 0.5, 0.5], ntree=40, seed=1)
    plain, told, other = (
        rf.get_quantile(rf.quantreg(object=forest, newdata=DATA[:9], method=method))
        for method in (None, "forest", "local")
    )
    assert plain.equals(told)
    assert not plain.equals(other)
    assert list(rf.get_quantile(forest)) == [0.1, 0.5]
    with pytest.warns(rf.RfsrcWarning, match="0.5 for 0.999"):
        rf.get_quantile(forest, 0.999)


def test_imputed_objects_keep_their_type():
    objects = DATA[["dead", "count"]].astype(object).mask(GAPPY["b"].isna(), axis=0)
    filled = rf.impute(data=objects.assign(a=DATA["a"]), ntree=5, seed=1)
    assert [set(map(type, filled[name])) for name in objects] == [{bool}, {int}]


def test_impute_takes_any_names_in_a_c_locale():
    code = """
        import rfsrc_py as rf
        from tests.forest.test_more_of_r import GAPPY
        data = GAPPY[["a", "b", "colour"]].set_axis(["\\u00e9t\\u00e9", "\\u6f22", "c"], axis=1)
        print(rf.impute(data=data, ntree=3).isna().any(axis=None))
        """
    assert run_python(code, env=os.environ | {"LC_ALL": "C"}).stdout == "False\n"


def test_a_forest_that_r_grew_on_a_date_is_refused_with_the_cause(tmp_path):
    run_r("dated_forest.R", tmp_path / "forest.rds")
    with pytest.raises(rf.InputError, match="when a column is a date"):
        rf.Forest.load(tmp_path / "forest.rds")


def test_quantiles_from_too_few_trees_have_gaps_or_a_named_error():
    """randomForestSRC 3.6.0 fails where a row is never out of bag."""
    try:
        forest = rf.quantreg("a ~ .", mixed_table(), method="forest", ntree=3, seed=1)
    except rf.InputError as error:
        assert engine_version() == "3.6.0"
        assert "Raise ntree" in str(error)
    else:
        is_missing = rf.get_quantile(forest, 0.5)[0.5].isna()
        assert is_missing[forest.predicted_oob.isna()].all()
        assert not is_missing.all()


def test_imputed_text_stays_a_column_of_objects():
    data = GAPPY.astype({"size": object}).set_axis([7] * 120)
    data = data.assign(size=data["size"].mask(np.arange(120) % 5 == 0))
    assert rf.impute(data=data, ntree=3, seed=1).dtypes.equals(data.dtypes)
