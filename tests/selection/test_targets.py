"""Many classes, quantities and survival."""

import numpy as np
import pytest

import rfsrc_py as rf
from tests.helpers import SEED, choose, first_empty_selection, mixed_table, normals, of_kind
from tests.parity.cases import grows_the_recorded_trees


@pytest.mark.parametrize("rule", ["validated", "calibrated", "standard"])
@pytest.mark.parametrize(
    "family, options, score, about",
    [
        ("class", {}, "roc_auc", 0.79),
        ("regr", {}, "r2", 0.68),
        ("surv", {"event": "died"}, "c_index", 0.8),
    ],
)
def test_every_kind_of_target(rule, family, options, score, about, tmp_path):
    found = choose(of_kind(family), "y", rule=rule, ntree=48, **options)
    assert (found.family, found.p, set(found.selected[:2])) == (family, 5, {"x0", "x1"})
    # Each rule's error rate allows a false one. On the recorded trees only 'calibrated' has it.
    assert len(found.selected) <= 2 + (rule == "calibrated" or not grows_the_recorded_trees())
    if rule != "standard":
        assert found.performance.loc[score, "selected"] == pytest.approx(about, abs=0.05)
    found.save(tmp_path / "saved")
    assert str(rf.Selection.load(tmp_path / "saved")) == str(found)
    assert "nan" not in str(found)


@pytest.mark.parametrize("family, options", [("regr", {}), ("surv", {"event": "died"})])
def test_noise_selects_nothing(family, options):
    tables = (of_kind(family, seed=i).drop(columns=["x0", "x1"]) for i in range(2))
    found = first_empty_selection(tables, "No feature was selected", **options)
    assert set(found.reasons) == {"no better than shuffled"}


@pytest.mark.parametrize("unit", [1e-12, 1e200])
def test_the_units_of_a_quantity_do_not_matter(unit):
    data = of_kind("regr", 300)
    assert set(choose(data.assign(y=data["y"] * unit), "y").selected) == {"x0", "x1"}


def test_a_feature_that_tells_only_two_classes_apart_stays():
    X, rng = normals(900, 5)
    y = np.where(X["x0"] < 0.8, "common", np.where(X["x1"] > 0, "up", "down"))
    assert set(choose(X, y).selected) == {"x0", "x1"}


def test_family_overrides_the_guess():
    data = of_kind("regr", 300)
    options = {"rule": "standard", "ntree": 4}
    data["y"] = data["y"].round().clip(-2, 2)
    guessed = choose(data, "y", **options)
    told = choose(data, "y", family="regr", **options)
    assert (guessed.family, told.family) == ("class", "regr")
    assert "taken as classes" in guessed.notes[0]
    assert "taken as" not in " ".join(told.notes)
    assert choose(data, "y", **told.settings).to_json() == told.to_json()
    halves = data.assign(y=data["y"] / 2)
    assert choose(halves, "y", **options).family == "regr"
    assert len(choose(halves, "y", family="classification", **options).class_counts) == 5


def test_events_may_be_values_and_several_codes_get_a_warning():
    data = of_kind("surv", 300)
    options = {"rule": "standard", "ntree": 4}
    by_name = choose(data, "y", event="died", **options)
    died = data.pop("died").to_numpy()
    assert choose(data, "y", event=died, **options).table.equals(by_name.table)
    with pytest.warns(rf.RfsrcWarning, match="all count as the event"):
        coded = choose(data, "y", event=died * (1 + np.arange(300) % 2), **options)
    assert coded.table.equals(by_name.table)


def test_a_long_tail_does_not_hide_its_causes():
    X, rng = normals(5000, 8)
    amounts = np.exp(0.8 * X["x1"] + 0.8 * X["x2"] + 1.4 * rng.standard_normal(5000))
    claims = (rng.logistic(size=5000) < 0.8 * X["x0"] - 1.5) * amounts
    assert {"x0", "x1", "x2"} <= set(choose(X, claims).selected)


@pytest.mark.usefixtures("few_stages")
def test_mistyped_labels_are_named_and_decide_nothing():
    data = mixed_table(800)
    data.loc[[5, 70], "y"] = "yess"
    found = choose(data, "y", estimate=True)
    clean = choose(data.drop([5, 70]), "y")
    assert found.subsets.equals(clean.subsets)
    assert "'yess' (2 rows)" in found.notes[0]
    assert found.performance.loc["roc_auc", "selected"] > 0.9


@pytest.mark.usefixtures("few_stages")
def test_scikit_survivals_array_is_a_survival_target():
    data = of_kind("surv", 400)
    y = data[["died", "y"]].to_records(index=False)
    X = data.drop(columns=["died", "y"])
    found = choose(X, y)
    assert found.table.equals(choose(data, "y", event="died").table)
    assert found.fit(X, y).family == "surv"
    assert (
        rf.MinimalDepthSelector(random_state=SEED).fit(X, y).selection_.selected == found.selected
    )
    with pytest.raises(rf.InputError, match="the event as True or False"):
        choose(X, X[["x0", "x1"]].to_records(index=False))
