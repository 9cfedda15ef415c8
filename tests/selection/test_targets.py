"""Many classes, quantities and survival."""

import numpy as np
import pandas as pd
import pytest

import rfsrc_py as rf
from tests.helpers import normals


def table(kind, n=800):
    """x0 and x1 drive the target; x2 to x4 are noise."""
    X, rng = normals(n, 5)
    drive = 1.2 * X["x0"] + X["x1"]
    if kind == "surv":
        time, censoring = rng.exponential(size=(2, n)) * [np.exp(-drive), np.ones(n)]
        return X.assign(y=np.minimum(time, censoring), died=time < censoring)
    quantity = drive + rng.standard_normal(n)
    return X.assign(y=quantity if kind == "regr" else pd.qcut(quantity, 4, list("abcd")))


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
    found = rf.select(table(family), "y", rule=rule, ntree=48, random_state=0, **options)
    assert (found.family, found.p, set(found.selected)) == (family, 5, {"x0", "x1"})
    if rule != "standard":
        assert found.performance.loc[score, "selected"] == pytest.approx(about, abs=0.05)
    found.save(tmp_path / "saved")
    assert str(rf.Selection.load(tmp_path / "saved")) == str(found) and "nan" not in str(found)


@pytest.mark.parametrize("family, options", [("regr", {}), ("surv", {"event": "died"})])
def test_noise_selects_nothing(family, options):
    data = table(family).drop(columns=["x0", "x1"])
    with pytest.warns(rf.RfsrcWarning, match="No feature was selected"):
        assert rf.select(data, "y", random_state=0, **options).selected == []


@pytest.mark.parametrize("unit", [1e-12, 1e200])
def test_the_units_of_a_quantity_do_not_matter(unit):
    data = table("regr", 300)
    assert set(rf.select(data.assign(y=data["y"] * unit), "y", random_state=0).selected) == {
        "x0",
        "x1",
    }


def test_a_feature_that_tells_only_two_classes_apart_stays():
    X, rng = normals(900, 5)
    y = np.where(X["x0"] < 0.8, "common", np.where(X["x1"] > 0, "up", "down"))
    assert set(rf.select(X, y, random_state=0).selected) == {"x0", "x1"}


def test_family_overrides_the_guess():
    data, options = table("regr", 300), {"rule": "standard", "ntree": 4}
    data["y"] = data["y"].round().clip(-2, 2)
    guessed, told = rf.select(data, "y", **options), rf.select(data, "y", family="regr", **options)
    assert (guessed.family, told.family) == ("class", "regr")
    assert "taken as classes" in guessed.notes[0] and not told.notes
    assert rf.select(data, "y", **told.settings).to_json() == told.to_json()
    halves = data.assign(y=data["y"] / 2)
    assert rf.select(halves, "y", **options).family == "regr"
    assert len(rf.select(halves, "y", family="classification", **options).class_counts) == 5


def test_events_may_be_values_and_several_codes_get_a_warning():
    data, options = table("surv", 300), {"rule": "standard", "ntree": 4, "random_state": 0}
    by_name = rf.select(data, "y", event="died", **options)
    died = data.pop("died").to_numpy()
    assert rf.select(data, "y", event=died, **options).table.equals(by_name.table)
    with pytest.warns(rf.RfsrcWarning, match="all count as the event"):
        coded = rf.select(data, "y", event=died * (1 + np.arange(300) % 2), **options)
    assert coded.table.equals(by_name.table)
