"""The score that a selection prints, and rows in order of time."""

import pickle
import re

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import roc_auc_score

import rfsrc_py as rf
from rfsrc_py.boosting.tuning import Boosting
from tests.helpers import choose, dataset_of, keeping, mixed_table, normals, of_kind

QUICK = {"rule": "standard", "ntree": 16, "random_state": 0}


def test_the_estimate_leaves_the_choice_alone_and_says_what_it_is(selection):
    without = choose(mixed_table(1500), "y", ntree=100)
    assert without.table.equals(selection.table)
    assert (selection.estimate, without.estimate) == ("folds", "none")
    assert list(without.performance) == list(selection.performance)
    assert "Not an estimate" in str(without)
    assert without.cuts.empty
    assert without.stability.empty
    assert selection.stability["a"] == 1
    assert selection.stability["size"] < 0.5


def test_new_rows_bear_out_the_scores_and_the_cuts(selection):
    new = mixed_table(20_000, seed=1)
    scores = selection.fit(mixed_table(1500)).predict(new)
    is_rare = new["y"] == "yes"
    printed = selection.performance.loc["roc_auc"]
    flagged = scores.class_ == "yes"
    actual = roc_auc_score(is_rare, scores.predicted["yes"])
    assert printed["selected_low"] < actual < printed["selected_high"] < actual + 0.04
    cut = selection.cuts.loc["default", ["flagged", "recall", "precision"]].tolist()
    assert cut == pytest.approx(
        [flagged.mean(), flagged[is_rare].mean(), is_rare[flagged].mean()], abs=0.06
    )


def test_features_picked_from_noise_score_as_noise():
    X, rng = normals(400, 150)
    found = rf.select(X, rng.random(400) < 0.3, **QUICK, estimate=True, max_features=8)
    assert found.performance.loc["roc_auc", "selected_low"] < 0.5
    assert found.stability[found.selected].mean() < 0.7


@pytest.mark.parametrize(
    "kind, score, best",
    [("class", "roc_auc", 0.81), ("regr", "r2", 0.71), ("surv", "c_index", 0.81)],
)
def test_every_kind_of_target_has_an_estimate(kind, score, best):
    event = "died" if kind == "surv" else None
    found = rf.select(of_kind(kind), "y", event=event, **QUICK, estimate=True)
    assert found.performance.loc[score, "selected"] == pytest.approx(best, abs=0.05)
    assert found.cuts.empty
    assert "nan" not in str(found)


def test_a_large_table_holds_rows_out_of_the_choice():
    X, rng = normals(6000, 4)
    y = rng.logistic(size=6000) < X["x0"] + X["x1"] - 1
    held_out = dataset_of(X, y).held_out
    changed = X.copy()
    changed.loc[held_out, "x0"] = rng.standard_normal(held_out.sum())
    before, after = (rf.select(each, y, random_state=0) for each in (X, changed))
    assert before.estimate == "held out"
    assert before.held_out == held_out.sum() > 1000
    roc = before.performance.loc["roc_auc"]
    best = roc_auc_score(y, X["x0"] + X["x1"])
    assert roc["selected_low"] < best < roc["selected_high"]
    # Hanley and McNeil's standard error for these rows is 0.014, whose square is raised by half.
    assert roc["selected_high"] - roc["selected_low"] == pytest.approx(0.067, abs=0.01)
    assert before.table.equals(after.table)
    assert before.subsets.equals(after.subsets)
    assert (after.performance["selected"] < before.performance["selected"] - 0.05).all()


@pytest.mark.parametrize("n, time", [(600, None), (6000, None), (900, np.arange(900))])
def test_the_scored_rows_have_no_part_in_their_own_model(n, time, monkeypatch, few_stages):
    """Not in its features, its number of stages, its trees or its calibration."""
    X, rng = normals(n, 5)
    y = 2 * X["x0"].to_numpy() + rng.standard_normal(n)
    scored = []
    predictions = []
    unwatched = Boosting.predictions

    def watched(boosting, folds, tunings, seed):
        found = unwatched(boosting, folds, tunings, seed)
        scored.append(boosting.loss.pool.origin[found[-1].rows])
        predictions.append(found[-1].predicted)
        return found

    monkeypatch.setattr(Boosting, "predictions", watched)
    options = QUICK | {"estimate": True, "time": time}
    rf.select(X, y, **options)
    y[scored[0]] = rng.permutation(y[scored[0]])
    rf.select(X, y, **options)
    before, after = np.split(np.array(predictions), 2)
    assert after == pytest.approx(before, abs=1e-6)


def test_a_model_of_all_the_features_is_not_stopped_when_one_of_a_few_would_be():
    X, rng = normals(1500, 6)
    y = np.sin(2 * X).sum(axis=1) + 0.1 * rng.standard_normal(1500)
    found = rf.select(X, y, max_features=1, random_state=0)
    assert found.estimate == "held out"
    assert found.performance.loc["r2", "all"] > 0.85


def test_a_table_too_small_to_split_says_so():
    found = rf.select(of_kind("regr", 12), "y", **QUICK, estimate=True, nodesize=1, min_features=1)
    assert found.estimate == "none"
    assert "There is no estimate for new rows" in found.notes[-1]


def drifting(n=3000):
    """The rate rises, x0 fades as a cause, x1 is a steady one, and x2 is a cause that drifts."""
    X, rng = normals(n, 4)
    age = np.linspace(0, 1, n)
    X["x2"] += 3 * age
    log_odds = 4 * np.clip(1 - 2 * age, 0, 1) * X["x0"] + 0.7 * X["x1"] + 0.8 * X["x2"] - 2.5
    days = pd.Timestamp("2020-01-01") + pd.to_timedelta(np.arange(n) // 10, unit="D")
    return X.assign(day=days, y=rng.logistic(size=n) < log_odds)


@pytest.mark.usefixtures("few_stages")
def test_each_period_is_scored_from_earlier_rows_alone():
    data = drifting()
    options = QUICK | {"keep": ["x0", "x1", "x2"], "time": "day"}
    found = rf.select(data.sample(frac=1, random_state=0), "y", **options)
    assert found.estimate == "periods"
    assert "day" not in found.table.index
    assert found.periods["rows"].tolist() == [360] * 5
    assert found.periods.loc[5, ["first", "last"]].tolist() == ["2020-09-21", "2020-10-26"]
    assert found.periods.loc[5, "rate"] == pytest.approx(data["y"][-360:].mean())
    roc = found.performance.loc["roc_auc"]
    assert found.periods["roc_auc"].between(roc["selected_low"], roc["selected_high"]).all()
    lowest, highest = found.periods["roc_auc"].agg(["min", "max"])
    assert re.search(f"In these periods +{lowest:.3f} to {highest:.3f}", str(found))
    mixed = rf.select(data, "y", **options | {"time": None}, estimate=True)
    assert roc["selected"] < mixed.performance.loc["roc_auc", "selected"] - 0.05
    rate, features = found.notes
    assert rate.startswith("The rate of True drifts")
    assert "drift over time: 'x2'." in features
    assert str(pickle.loads(pickle.dumps(found))) == str(found)


def test_the_time_column_is_a_feature_only_if_it_is_kept():
    data = drifting(600)
    found = rf.select(data, "y", **QUICK, time="day", keep="day", estimate=False)
    assert "day" in found.selected
    assert "day" in found.fit(data).xvar_names


def test_a_note_suggests_time_only_where_the_order_or_a_date_tells():
    def notes(table):
        return [note for note in keeping(["x0"], table).notes if not note.startswith("Left out")]

    data = drifting()
    undated = data.drop(columns="day")
    shuffled = data.sample(frac=1, random_state=0)
    [by_date], [by_order] = map(notes, (shuffled, undated))
    assert "the date in 'day'" in by_date
    assert "order of the rows" in by_order
    assert "time=" in by_date
    assert "time=" in by_order
    for unordered in (shuffled.drop(columns="day"), undated.sort_values("y")):
        assert notes(unordered) == []


@pytest.mark.usefixtures("few_stages")
def test_where_one_time_has_most_rows_the_last_times_are_the_periods():
    data = mixed_table(900).assign(year=np.repeat([2020, 2021, 2022], [100, 700, 100]))
    found = rf.select(data, "y", time="year", random_state=0)
    assert found.periods["rows"].tolist() == [700, 100]
