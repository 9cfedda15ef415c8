"""The best k features, their reasons, and the price that is printed for each size."""

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import roc_auc_score

import rfsrc_py as rf
from rfsrc_py.selection.output.report import decision_figure
from tests.helpers import SEED, choose, normals, of_kind

CUT = "cut to meet max_features"


def loans(n=2500, seed=0):
    """Eight numbers matter, less and less. So does the purpose, which is in six dummy columns."""
    X, rng = normals(n, 8, seed)
    purpose = rng.integers(0, 6, n)
    risk = X.to_numpy() @ np.linspace(1.1, 0.4, 8) + 2.5 * (purpose % 2) - 3
    dummies = pd.get_dummies(purpose, prefix="purpose", dtype=int)
    return X.join(dummies).assign(y=rng.logistic(size=n) < risk), list(dummies)


def numbers_only(n=2500, seed=0):
    data, dummies = loans(n, seed)
    return data.drop(columns=dummies)


def test_strong_findings_come_before_weak_measurements():
    """Minimal depth puts the measurements first."""
    X, rng = normals(6000, 4)
    findings = pd.DataFrame(rng.random((6000, 3)) < 0.06).add_prefix("finding")
    y = rng.logistic(size=6000) < 0.2 * X.sum(axis=1) + 1.8 * findings.sum(axis=1) - 2
    assert set(choose(X.join(findings), y, max_features=3).selected) == set(findings)


def test_one_summary_comes_before_its_parts_which_make_it_needless():
    """Beside its four parts the total adds nothing, but alone it is the best."""
    X, rng = normals(1200, 4)
    y = rng.logistic(size=1200) < X.sum(axis=1) - 1
    X["total"] = X.sum(axis=1) + 0.7 * rng.normal(size=1200)
    assert choose(X, y, max_features=1, tolerance=0).selected == ["total"]


@pytest.mark.parametrize("kind", ["two classes", "a quantity"])
def test_a_partner_in_an_interaction_comes_before_a_stronger_loner(kind):
    X, rng = normals(4000, 3)
    drive = 1.5 * X["x0"] + (0.2 + 1.5 * np.sign(X["x0"])) * X["x1"] + 0.5 * X["x2"]
    noisy = drive + rng.logistic(size=4000)
    found = choose(X, noisy > 1 if kind == "two classes" else noisy, max_features=2)
    assert set(found.selected) == {"x0", "x1"}


@pytest.mark.parametrize("kind", ["class", "regr", "surv"])
def test_a_budget_is_an_upper_bound_and_brings_no_noise_in(kind):
    data = of_kind(kind)
    roles = {"event": "died"} if kind == "surv" else {}
    free = choose(data, "y", **roles)
    assert choose(data, "y", max_features=4, **roles).selected == free.selected
    assert choose(data, "y", max_features=1, **roles).selected == ["x0"]


def test_a_budget_takes_the_first_of_one_order_and_says_what_that_costs():
    data = numbers_only()
    free = choose(data, "y")
    found = choose(data, "y", max_features=3)
    assert set(found.selected) == set(free.table["enters_at"].nsmallest(3).index)
    assert set(found.reasons.index[found.reasons == CUT]) == set(free.selected) - set(
        found.selected
    )
    cost = (
        free.performance.loc["roc_auc", "selected"] - found.performance.loc["roc_auc", "selected"]
    )
    assert f"cut to meet max_features=3. That costs about {cost:.3f} of ROC-AUC" in found.reason


def test_what_every_run_cut_is_put_down_to_the_budget():
    found = choose(numbers_only(), "y", max_features=2, repeats=2)
    assert len(found.selected) == 2
    assert set(found.reasons[["x3", "x4", "x5"]]) == {CUT}


@pytest.mark.parametrize("rule", ["validated", "calibrated", "legacy"])
def test_a_group_that_does_not_fit_is_passed_over(rule):
    data, dummies = loans()
    found = choose(data, "y", max_features=5, column_groups=[dummies], rule=rule, ntree=24)
    assert len(found.selected) == 5
    assert not set(found.selected) & set(dummies)
    assert found.reasons[dummies].str.startswith(f"{CUT}, with its group").all()


def test_nothing_is_a_close_call_where_the_budget_has_room_left():
    found = choose(numbers_only(), "y", max_features=6, column_groups=[["x4", "x5", "x6", "x7"]])
    assert len(found.selected) == 4
    assert not found.close_calls


def test_a_budget_that_no_group_fits_gives_nothing_and_a_warning():
    with pytest.warns(rf.RfsrcWarning, match="larger than max_features"):
        found = choose(of_kind("regr"), "y", column_groups=[["x0", "x1"]], max_features=1)
    assert not found.selected
    assert found.reasons["x0"] == f"{CUT}, with its group"


def test_a_named_group_is_printed_and_drawn_once(tmp_path):
    data, dummies = loans()
    found = choose(data, "y", column_groups={"empty": [], "$why^$": dummies, "a": ["x7", "x6"]})
    found.save(tmp_path / "saved")
    printed = str(rf.Selection.load(tmp_path / "saved"))
    assert printed == str(found)
    assert "purpose_" not in printed
    assert "x7" not in printed
    [line] = [line for line in printed.splitlines() if "  $why^$ (6 columns)" in line]
    assert f"{found.table['worth'][dummies[0]]:.3f}" in line
    ax = decision_figure(found)
    labels = [label.get_text() for label in ax.get_yticklabels()]
    assert labels.count("$why^$ (6 columns)") == 1
    assert len(labels) == len(ax.patches) == 8


@pytest.mark.parametrize("budget", [None, 1])
def test_of_two_identical_columns_the_second_goes_and_names_the_first(budget):
    """x1 has no effect of its own, so only its values show that it has a twin."""
    X, rng = normals(2000, 3)
    y = rng.logistic(size=2000) < 2 * X["x0"] - 2
    X = X.assign(x0=X["x0"] + X["x1"])
    found = choose(X.assign(twin0=X["x0"], twin1=X["x1"]), y, max_features=budget)
    assert list(found.reasons[["twin0", "twin1"]]) == [f"adds nothing beside x{i}" for i in (0, 1)]


def test_the_curve_is_the_score_of_the_model_of_each_size_on_new_rows():
    data = numbers_only(4000)
    found = rf.select(data, "y", random_state=SEED)
    size = len(found.selected)
    assert list(found.curve.index) == [5, size]
    assert list(found.curve) == list(found.subsets)
    assert found.curve.loc[size, "roc_auc"] == found.performance.loc["roc_auc", "selected"]
    new = numbers_only(20_000, seed=1)
    model = choose(data, "y", max_features=5).fit(data)
    five = found.curve.loc[5]
    score = roc_auc_score(new["y"], model.predict(new).predicted[True])
    assert five["roc_auc_low"] < score < five["roc_auc_high"]
    assert five["roc_auc"] < found.curve.loc[size, "roc_auc"] - 0.005
    assert f"The best 5  {five['roc_auc']:.3f} ({five['roc_auc_low']:.3f} to" in str(found)
    points = decision_figure(found).get_figure(root=True).axes[0].lines[0].get_ydata()
    assert list(points) == [*found.curve["roc_auc"], found.performance.loc["roc_auc", "all"]]


@pytest.mark.usefixtures("few_stages")
def test_the_curve_owes_nothing_to_the_rows_that_chose_the_features():
    """Among this much noise, the five best on any rows look good on those rows."""
    X, rng = normals(300, 150)
    y = rng.random(300) < 0.4
    found = rf.select(X, y, rule="legacy", ntree=48, estimate=True, random_state=SEED)
    assert list(found.curve.index[:3]) == [5, 10, 20]
    assert (found.curve["roc_auc_low"] < 0.5).all()


@pytest.mark.usefixtures("few_stages")
@pytest.mark.parametrize("role", ["time", "groups", "sample_weight", "event"])
def test_there_is_a_curve_and_a_cost_whenever_there_is_an_estimate(role):
    data = numbers_only(1200)
    X = data.drop(columns="y")
    y = np.exp(-X.sum(axis=1)) if role == "event" else data["y"]
    rows = np.arange(1200)
    values = {
        "time": rows,
        "groups": rows // 3,
        "sample_weight": 1 + rows % 3,
        "event": rows % 4 > 0,
    }
    found = rf.select(X, y, max_features=6, random_state=SEED, **{role: values[role]})
    assert list(found.curve.index) == [5, 6]
    assert found.curve.notna().all(axis=None)
    assert found.reason.endswith("on new rows.")


def test_without_an_estimate_there_is_no_curve():
    found = choose(numbers_only(600), "y")
    assert found.curve.empty
    assert "With fewer features" not in str(found)


def test_most_of_what_another_seed_changes_is_marked():
    """Each of twelve causes has three noisy readings, so many sets are about as good."""
    causes, rng = normals(2500, 12)
    y = rng.logistic(size=2500) < causes @ np.linspace(0.7, 0.1, 12) - 1.5
    X = pd.DataFrame(np.tile(causes, 3) + 0.5 * rng.normal(size=(2500, 36)))
    runs = [choose(X, y, random_state=SEED + seed) for seed in range(4)]
    marked = [
        name in first.close_calls
        for first in runs
        for second in runs
        for name in set(first.selected) ^ set(second.selected)
    ]
    assert np.mean(marked) > 0.7
    assert all(len(set(run.selected) - set(run.close_calls)) >= 4 for run in runs)
