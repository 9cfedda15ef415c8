"""Each line of r_scripts/workflow.R, repeated in Python."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import rfsrc_py as rf
from rfsrc_py.forest.fitted.r_fit import r_fit_of
from rfsrc_py.verification.compare import read_results, run_script
from tests.helpers import assert_close, mixed_table, run_r

pytestmark = pytest.mark.filterwarnings("ignore:Left out", "ignore:No prediction")
X = " ~ b + a + count + colour + size"
FORESTS = {
    "ratio": (rf.imbalanced, "y" + X, {"ratio": 0.5}),
    "rfq": (rf.imbalanced, "y" + X, {"importance": True}),
    "brf": (rf.imbalanced, "y" + X, {"method": "brf"}),
    "standard": (rf.imbalanced, "y" + X, {"method": "standard"}),
    "fast": (rf.imbalanced, "y" + X, {"fast": True}),
    "multi": (rf.rfsrc, "kind" + X, {"importance": True}),
    "regr": (rf.rfsrc, "amount" + X, {}),
    "surv": (rf.rfsrc, "Surv(time, status)" + X, {}),
    "risks": (rf.rfsrc, "Surv(time, cause)" + X, {}),
    "weighted": (rf.rfsrc, "y" + X, {"samptype": "swr", "sampsize": 150}),
    "omit": (rf.rfsrc, "y" + X + " + gaps", {}),
    "impute": (rf.rfsrc, "y" + X + " + gaps", {"na_action": "na.impute"}),
}


def table(n, seed):
    data = mixed_table(n, seed)
    rng = np.random.default_rng(seed + 1)
    return data.assign(
        size=pd.Categorical(data["size"], ordered=True),
        kind=np.array(["low", "Mid", "top"])[np.digitize(data["a"] + rng.random(n), [0, 1])],
        amount=(data["a"] * 2 + rng.standard_normal(n)).round(2),
        time=(rng.exponential(np.exp(data["b"])) + 0.01).round(2),
        status=rng.integers(0, 2, n),
        cause=rng.integers(0, 3, n),
        gaps=data["b"].mask(rng.random(n) < 0.1),
    )


@pytest.fixture(scope="module")
def both(tmp_path_factory):
    folder = tmp_path_factory.mktemp("workflow")
    train = table(250, 1)
    new = table(60, 8)
    train.to_csv(folder / "train.csv", index=False)
    new.to_csv(folder / "new.csv", index=False)
    run_script("workflow.R", folder / "train.csv", folder / "new.csv", folder)
    weighted = {"case_wt": train["count"] + 0.5, "membership": True, "proximity": True}
    weighted |= {"xvar_wt": [1, 2, 3, 4, 5], "split_wt": [5, 4, 3, 2, 1]}
    forests = {
        name: grow(
            formula, train, ntree=20, seed=-7, **options, **weighted if name == "weighted" else {}
        )
        for name, (grow, formula, options) in FORESTS.items()
    }
    r = read_results(folder / "results.csv")
    return SimpleNamespace(folder=folder, train=train, new=new, r=r, forests=forests)


def assert_fields(result, r, prefix):
    fields = {key.rpartition(".")[2] for key in r if key.rpartition(".")[0] == prefix}
    assert len(fields) >= 2
    for field in fields:
        value = getattr(result, field)
        expected = r[f"{prefix}.{field}"]
        if field.startswith("class"):
            value = value.map({label: i for i, label in enumerate(result.predicted, 1)})
        if (
            isinstance(result, rf.Forest | rf.Prediction)
            and np.ndim(value)
            and len(value) == len(result)
        ):
            value = value if field == "leaf_count" else value[r_fit_of(result).used]
        assert_close(value, expected, f"{prefix}.{field}")


@pytest.mark.parametrize("name", FORESTS)
def test_fit_predict_and_max_subtree(both, name):
    forest = both.forests[name]
    assert_fields(forest, both.r, name)
    assert_fields(forest.predict(both.new), both.r, f"{name}.new")
    assert_fields(rf.max_subtree(forest), both.r, f"{name}.subtree")


@pytest.mark.parametrize("name", ["rfq", "brf", "multi", "regr", "surv"])
@pytest.mark.parametrize("kind", ["anti", "permute", "random"])
def test_vimp(both, name, kind):
    assert_close(rf.vimp(both.forests[name], importance=kind), both.r[f"vimp.{name}.{kind}"])


def test_vimp_joint_chosen_and_by_class(both):
    rfq = both.forests["rfq"]
    assert_close(rf.vimp(rfq, ["a", "colour"], joint=True), both.r["vimp.joint"])
    some = rf.vimp(both.forests["multi"], ["size", "a"])
    assert_close(some, both.r["vimp.some"])
    assert list(some.columns) == ["all", "Mid", "low", "top"]
    assert some["all"].idxmax() == "a"
    by_class = rf.vimp(rfq, perf_type="brier")
    assert_close(by_class, both.r["vimp.by_class"])
    assert by_class.notna().all(axis=None)


@pytest.mark.parametrize("name", ["rfq", "regr"])
@pytest.mark.parametrize("interval", ["jackknife", "normal", "nonparametric"])
def test_subsample(both, name, interval):
    found = rf.subsample(both.forests[name], B=5, subratio=0.4, alpha=0.1, interval=interval)
    assert_close(found.drop(columns="importance"), both.r[f"subsample.{name}.{interval}"])


@pytest.mark.filterwarnings("ignore:The measures are at R's threshold")  # as some trees make them
def test_performance(both):
    rfq = both.forests["rfq"]
    brf = both.forests["brf"]
    r = both.r
    measure = rf.get_imbalanced_performance
    assert_close(measure(rfq), r["performance.rfq"])
    assert_close(measure(both.train["y"], rfq.predicted_oob["yes"]), r["performance.rfq"])
    assert_close(measure(both.train["y"], rfq.predicted_oob[["yes", "no"]]), r["performance.rfq"])
    assert_close(measure(brf, threshold=0.5, robust=True), r["performance.brf"])
    assert_close(measure(rfq.predict(both.new)), r["performance.new"])
    assert_close(rf.get_imbalanced_optimize(rfq, measure="F1"), r["performance.best"])
    assert_close(rf.get_rfq_threshold(both.train["y"]), r["performance.threshold"])


def test_printed_summary(both):
    assert repr(both.forests["rfq"]) == (both.folder / "printed.txt").read_text().strip("\n")


@pytest.mark.parametrize("name", ["rfq", "regr", "surv", "impute"])
def test_a_forest_saved_in_r_opens(both, name):
    forest = rf.Forest.load(both.folder / f"{name}.rds")
    assert_fields(forest, both.r, name)
    assert_fields(forest.predict(both.new, seed=7), both.r, f"{name}.new")


def test_plain_r_predicts_with_our_rds(tmp_path):
    names = {"a": "a b", "count": "2nd-count"}
    train = mixed_table().rename(columns=names)
    new = mixed_table(40, 5).rename(columns=names)
    forest = rf.imbalanced("y ~ .", train, ntree=10, seed=3)
    forest.save_rds(tmp_path / "forest.rds")
    new.to_csv(tmp_path / "new.csv", index=False)
    printed = run_r("predict_saved.R", tmp_path / "forest.rds", tmp_path / "new.csv")
    assert_close(forest.predict(new).predicted, printed.split())
