"""The learnt imputer and clustering, in what the parity tests cannot show."""

import pickle

import numpy as np
import pandas as pd
import pytest

import rfsrc_py as rf
from rfsrc_py.bridge.session import call
from rfsrc_py.core import storage
from tests.helpers import assert_close, mixed_table, need_engine, normals

DATA = mixed_table(160).assign(twice=lambda d: 2 * d["a"])
TRAINING = DATA.assign(twice=DATA["twice"].mask(DATA.index % 8 == 0))[:120]
NEW = DATA[120:]


def learn(data=TRAINING, **options):
    need_engine("3.9.0")
    return rf.impute_learn(data=data, ntree=9, full_sweep_options={"ntree": 20}, seed=1, **options)


@pytest.fixture(scope="module")
def imputer():
    return learn(target_mode="all")


def test_a_new_row_is_filled_alike_whatever_rows_come_with_it(imputer):
    rows = NEW.assign(twice=np.nan)
    filled = imputer.predict(rows)["twice"]
    assert np.corrcoef(filled, NEW["twice"])[0, 1] > 0.9
    assert_close(imputer.predict(rows[:1])["twice"], filled[:1])


def test_new_rows_keep_their_index_types_and_other_columns():
    frame = DATA[["a", "colour"]].assign(
        n=pd.array(DATA["count"], "Int64"),
        flag=pd.array(DATA["b"] > 0, "boolean"),
        size=pd.Categorical(DATA["size"], list("SML"), ordered=True),
        when=pd.Timestamp("2020-01-01", tz="Asia/Tokyo") + pd.to_timedelta(DATA["count"], "D"),
    )
    frame.columns = ["été", "a b", 3, ("x", 1), "Surv", "when"]
    frame = frame.mask(np.random.default_rng(0).random(frame.shape) < 0.15)
    new = frame[120:].assign(other="as it was").set_axis([7] * 40)
    filled = learn(frame[:120]).predict(new)
    pd.testing.assert_frame_equal(filled.mask(new.isna()), new)
    assert filled.notna().all(axis=None)


def test_a_filled_value_need_not_be_among_those_of_the_new_rows(imputer):
    rows = NEW[:2].assign(colour=np.nan, count=pd.array([0, None], "Int64"))
    rows["size"] = pd.Categorical([None, None])
    filled = imputer.predict(rows)
    assert filled["colour"].isin(DATA["colour"]).all()
    assert filled["size"].isin(DATA["size"]).all()
    assert filled["count"].iloc[1] > 0


def test_a_type_that_is_too_small_for_the_filled_value_is_named():
    imputer = learn(TRAINING.assign(count=TRAINING["count"] + 1000), target_mode="all")
    with pytest.raises(rf.InputError, match="'count' has the type Int8"):
        imputer.predict(NEW[:2].assign(count=pd.array([5, None], "Int8")))


def test_an_unseen_category_stays_and_makes_its_row_strange(imputer):
    rows = NEW[:2].assign(colour=["mauve", "red"])
    with pytest.warns(rf.RfsrcWarning, match="'colour' has categories unseen"):
        assert imputer.predict(rows).equals(rows)
        found = rf.impute_ood(imputer, rows)
    assert found.unseen_rows.tolist() == [True, False]
    assert found.score_percentile.iloc[0] == 1
    assert found.target_score is None


def test_a_value_that_contradicts_its_row_scores_high(imputer):
    rows = NEW[NEW["a"].abs() > 1]
    found = rf.impute_ood(imputer, rows.assign(twice=-rows["twice"]), targets="twice")
    assert found.score.index.equals(rows.index)
    assert found.score.min() > 0.9 > rf.impute_ood(imputer, NEW, targets="twice").score.median()


def test_what_only_gets_a_mean_is_warned_of():
    imputer = learn()
    with pytest.warns(rf.RfsrcWarning, match="no forest for 'b'"):
        assert_close(imputer.predict(NEW[:1].assign(b=np.nan))["b"], [TRAINING["b"].mean()])
    with pytest.warns(rf.RfsrcWarning, match="lacks 'y'"):
        assert "y" not in imputer.predict(NEW.drop(columns="y"))
    learn(deployment_xvars=["a", "b"]).predict(NEW[["a", "b", "twice"]])  # with no warning


def test_a_supervised_imputer_never_reads_the_new_rows_target():
    imputer = learn(supervised_formula="y ~ .")
    rows = NEW.assign(a=np.nan)
    assert "y" not in imputer.columns
    assert imputer.predict(rows)["a"].equals(imputer.predict(rows.assign(y="no"))["a"])


def test_a_saved_imputer_gives_the_same_values(imputer, tmp_path):
    imputer.save(path := tmp_path / "imputer")
    rows = NEW.assign(b=np.nan)
    for copy in (rf.Imputer.load(path), pickle.loads(pickle.dumps(imputer))):
        assert copy.predict(rows).equals(imputer.predict(rows))
        assert rf.impute_ood(copy, NEW).score.equals(rf.impute_ood(imputer, NEW).score)
    path.write_bytes(path.read_bytes()[:-30])
    with pytest.raises(rf.InputError, match="truncated"):
        rf.Imputer.load(path)


@pytest.mark.parametrize("anonymous", [True, False])
def test_an_anonymous_imputer_keeps_no_rows_of_its_predictors(anonymous, tmp_path):
    learn(anonymous=anonymous).save(path := tmp_path / "imputer")
    _, parts = storage.unpack(path.read_bytes(), "Imputer", path)
    as_r_writes_them = TRAINING["b"].to_numpy(">f8")[1:4].tobytes()
    assert (as_r_writes_them in parts["imputer.rds"]) != anonymous


REFUSED = [
    (lambda: learn(DATA), "no missing values"),
    (lambda: learn(formula="y", supervised_formula="y"), "not both"),
    (lambda: learn(supervised_args={"ntree": 5}), "needs supervised_formula"),
    (lambda: learn(weight={"twise": 1}), "Did you mean 'twice'"),
    (lambda: learn().predict(NEW[:0]), "no rows"),
    (lambda: learn().predict(pd.DataFrame({"z": [1]})), "none of the columns"),
    (lambda: learn().predict(NEW, targets="a"), "'a' has no forest"),
    (lambda: learn().predict(NEW.assign(a="text")), "'a' held number values"),
    (lambda: rf.impute_ood(learn(save_ood=False), NEW), "save_ood=True"),
    (lambda: rf.impute_ood(learn(), NEW, aggregate_args={"q": 2}), "cannot be 'q'"),
    (lambda: rf.impute_ood(NEW, NEW), "result of impute_learn"),
    (lambda: rf.sidClustering(DATA, k=161), "k must be at most 160"),
    (lambda: rf.sidClustering(DATA[["a"]].assign(b=1), reduce=False), "two columns that vary"),
    (lambda: rf.sidClustering(normals(200_000, 2)[0]), "Cluster a sample"),
    (lambda: rf.sidClustering(DATA, ntree_reduce=20, seed=1), "Raise ntree_reduce"),
    (lambda: rf.sidClustering(DATA.assign(k=1), ntree_reduce=20, seed=1), "no holdout importance"),
    (lambda: rf.sidClustering(DATA.assign(k=1), method="unsupv", seed=1), "the constant 'k'"),
    (lambda: rf.sid_perf_metric([1, 2], [1]), "2 labels"),
]


@pytest.mark.parametrize("attempt, message", REFUSED, ids=[message for _, message in REFUSED])
def test_what_cannot_work_is_refused(attempt, message):
    with pytest.raises(rf.InputError, match=message):
        attempt()


def test_a_function_that_the_installed_version_lacks_is_named():
    with pytest.raises(rf.RError, match=r"randomForestSRC [\d.]+ lacks impute.later. To upgrade"):
        call("require_function", name="impute.later")
    with pytest.raises(rf.RError, match="lacks the argument later of sidClustering"):
        call("require_function", name="sidClustering", arguments=["k", "later"])


def test_clusters_follow_the_users_rows_and_any_names():
    X, _ = normals(60, 3)
    groups = np.arange(60) % 2
    table = (X + 8 * groups[:, None]).set_axis(["classes", "é", 5], axis=1)
    table = table.set_axis(range(100, 160))
    table.iloc[3, 0] = np.nan
    with pytest.warns(rf.RfsrcWarning, match="Left out 1 of 60 rows"):
        found = rf.sidClustering(table, k=2, ntree=50, ntree_reduce=90, seed=1)
    assert found.clustering.isna().tolist() == (table.index == 103).tolist()
    assert found.dist.loc[103].isna().all()
    assert found.dist.loc[100, 101] > found.dist.loc[100, 102]
    assert rf.sid_perf_metric(groups, found.clustering)["result"] == 0


def test_purity_by_hand():
    # One cluster of three rows has a single class, and one of two rows has both.
    found = rf.sid_perf_metric(list("aaaab"), [7, 7, 7, 9, 9], "gini")
    assert_close(found, [0.4 * 0.5, 0.4])
