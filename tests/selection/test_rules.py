"""What the validated and calibrated rules choose, on tables whose answer is known."""

import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import roc_auc_score

from rfsrc_py.selection.rules import calibrated
from rfsrc_py.selection.rules.base import Decision
from rfsrc_py.selection.statistics import shadows
from tests.helpers import SEED, choose, first_empty_selection, mixed_table, normals


@pytest.mark.parametrize(
    "rule, words", [("validated", "better than chance"), ("calibrated", "No feature splits")]
)
def test_without_signal_nothing_is_selected(rule, words):
    tables = (mixed_table(500, i).assign(y=mixed_table(500, 9)["y"]) for i in range(2))
    found = first_empty_selection(tables, words, rule=rule)
    assert found.performance.empty
    assert set(found.reasons) == {"no better than shuffled"}


def test_weak_features_stay_beside_a_strong_flag():
    X, rng = normals(4000, 10)
    X["flag"] = rng.random(4000) < 0.4
    y = rng.logistic(size=4000) < 2.2 * X["flag"] + 0.4 * X.iloc[:, :4].sum(axis=1) - 3.5
    signal = {"flag", "x0", "x1", "x2", "x3"}
    kept = set(choose(X, y).selected)
    assert signal <= kept
    assert len(kept - signal) <= 1


def test_a_pair_that_matters_only_together_is_found():
    X, rng = normals(3000, 20)
    kept = choose(X, rng.logistic(size=3000) < 3.5 * (X["x0"] * X["x1"] > 0) - 4.5).selected
    assert {"x0", "x1"} <= set(kept)
    assert len(kept) <= 3


def test_many_weak_features_stay_if_they_predict_together():
    """The best of them alone has a ROC-AUC of about 0.6, and together they have 0.8."""
    X, rng = normals(1500, 24)
    weak = list(X)[:16]
    found = choose(X, rng.logistic(size=1500) < 0.35 * X[weak].sum(axis=1) - 1.5)
    assert len(set(found.selected) & set(weak)) >= 12
    assert len(set(found.selected) - set(weak)) <= 2


def test_a_feature_that_shows_only_beside_another_is_found():
    """x1 says nothing of the target, but takes the noise out of x0."""
    X, rng = normals(2000, 8)
    y = rng.logistic(size=2000) < 2 * X["x0"] - 2
    found = choose(X.assign(x0=X["x0"] + X["x1"]), y)
    assert {"x0", "x1"} <= set(found.selected)
    assert "helps beside" in found.reasons["x1"]


def test_a_feature_is_dropped_only_where_there_are_rows_enough_to_show_it_useless():
    """x1 to x5 are noisy readings of the one cause, x0."""
    X, rng = normals(12_000, 6)
    X = X.add(X["x0"], axis=0).assign(x0=X["x0"])
    y = rng.logistic(size=12_000) < X["x0"] - 2
    few, many = (choose(X[:n], y[:n]) for n in (700, 12_000))
    assert len(few.selected) > len(many.selected)
    assert many.selected[0] == "x0"
    assert len(many.selected) <= 3


def test_among_more_columns_than_rows_little_noise_is_kept_and_a_note_warns():
    X, rng = normals(200, 400)
    found = choose(X, rng.logistic(size=200) < 2 * X["x0"] + 2 * X["x1"] - 1)
    assert {"x0", "x1"} <= set(found.selected)
    assert len(found.selected) <= 5
    assert "more features (400) than rows (200)" in found.notes[0]


def test_the_curve_runs_from_one_feature_and_gives_the_sets_that_the_bounds_do():
    X, rng = normals(2500, 8)
    y = rng.logistic(size=2500) < X.iloc[:, :4] @ [2, 1.3, 0.9, 0.6] - 2
    found = choose(X, y)
    curve = found.subsets
    table = found.table
    assert list(curve.index[:4]) == [1, 2, 3, 4]
    assert curve["roc_auc"][:4].is_monotonic_increasing
    assert curve.loc[1, "roc_auc"] == pytest.approx(roc_auc_score(y, X["x0"]), abs=0.01)
    widths = curve["roc_auc_high"] - curve["roc_auc_low"]
    assert widths.between(0.015, 0.06).all()
    assert table["enters_at"][["x0", "x1", "x2", "x3"]].tolist() == [1, 2, 3, 4]
    assert set(choose(X, y, max_features=2).selected) == {"x0", "x1"}
    assert table["worth"].notna().equals(table["selected"])
    whole, rest = (roc_auc_score(y, X.iloc[:, :4] @ [2, b, 0.9, 0.6]) for b in (1.3, 0))
    assert table["worth"]["x1"] == pytest.approx(whole - rest, abs=0.01)


@pytest.mark.parametrize("rule", ["validated", "calibrated", "standard"])
def test_a_group_of_columns_stays_or_goes_as_one(rule):
    data = mixed_table(800)
    options = {"rule": rule, "ntree": 24}
    groups = {"paid test": ["a", "size"], "other": ("b", "count")}
    found = choose(data, "y", column_groups=groups, **options)
    assert {"a", "size"} <= set(found.selected)
    assert found.table["selected"]["b"] == found.table["selected"]["count"]
    small = choose(data, "y", column_groups=groups, max_features=2, **options)
    assert set(small.selected) == {"a", "size"}
    settings = pickle.loads(pickle.dumps(found)).settings
    assert settings["column_groups"] == [["a", "size"], ["b", "count"]]


def test_repeats_keep_nothing_that_no_run_kept(data, monkeypatch):
    def fickle(self, ranking, run):
        return Decision(np.isin(range(5), [0, run + 1]), 1.0, "", why=["a reason"] * 5)

    monkeypatch.setattr(calibrated.Calibrated, "decide", fickle)
    found = choose(data, "y", rule="calibrated", repeats=2, ntree=4)
    assert found.selected == ["a"]
    assert found.reasons["colour"] == "kept by no single run"


@pytest.mark.parametrize("seed", [0, 1])
def test_a_copy_falls_out_and_its_reason_names_the_original(seed):
    data = mixed_table(1500)
    data = data.assign(cents=np.exp(data["b"]) * 100, same=0)
    found = choose(data, "y", random_state=SEED + seed)
    assert set(found.selected) == {"a", "b", "colour"}
    assert found.reasons["cents"] == "adds nothing beside b"
    assert "constant" in found.reasons["same"]


def test_tolerance_trades_score_for_size():
    X, rng = normals(1500, 12)
    y = rng.logistic(size=1500) < X.iloc[:, :5] @ [3, 1.5, 1.1, 0.9, 0.7] - 2
    tight, loose, loosest = (choose(X, y, tolerance=t) for t in (0, 0.06, 1))
    assert set(tight.selected) > set(loose.selected) > set(loosest.selected)
    assert loosest.selected == ["x0"]
    scores = [found.performance.loc["roc_auc", "selected"] for found in (tight, loose, loosest)]
    assert scores == sorted(scores, reverse=True)


@pytest.mark.parametrize("rule", ["validated", "calibrated", "standard"])
def test_keep_and_the_bounds_hold_under_any_rule(rule):
    data = mixed_table(600).assign(same=0)
    options = {"rule": rule, "ntree": 24}
    forced = choose(data, "y", keep=["size", "same"], max_features=3, **options)
    assert set(forced.selected) in ({"a", "size", "same"}, {"colour", "size", "same"})
    assert forced.reasons["size"].startswith("kept, as asked")
    wide = choose(data, "y", min_features=5, **options)
    assert set(wide.selected) == {"a", "b", "colour", "count", "size"}
    assert wide.reasons.str.startswith("kept to reach min_features").any()


def test_a_kept_column_stands_in_for_its_copy():
    data = mixed_table(1500)
    found = choose(data.assign(twice=2 * data["b"]), "y", keep="twice")
    assert set(found.selected) == {"a", "colour", "twice"}


def test_calibrated_finds_weak_signals_and_copies_but_no_noise():
    data = mixed_table(2000)
    rng = np.random.default_rng(1)
    extra = {"copy": data["a"] + rng.standard_normal(2000), "constant": 1.0}
    data = data.join(pd.DataFrame(extra | {"levels": rng.integers(0, 30, 2000).astype(str)}))
    found = choose(data, "y", rule="calibrated")
    table = found.table
    assert set(found.selected) == {"a", "b", "colour", "copy"}
    assert table["selected"].equals(table["q_value"] <= 0.05)
    assert (table["p_value"] <= table["q_value"]).all()
    assert table["p_value"]["constant"] == 1


def test_p_values_hold_their_level_when_luck_is_skewed():
    rng = np.random.default_rng(0)
    features = 2000
    shuffles = 16
    ntree = 50
    luck = rng.chisquare(1, (shuffles, 2, features)) * 0.1
    luck[:, 0] = luck[0, 0]  # a real feature keeps its luck in every shuffle
    means = 3 - luck + rng.normal(0, ntree**-0.5, luck.shape)
    p = shadows.p_values(means, np.ones(luck.shape), ntree, np.ones(features, dtype=int))
    assert 0.03 < (p < 0.05).mean() < 0.07
    assert (p < 0.005).mean() < 0.01


def test_the_rounds_share_one_error_rate():
    assert sum(plan.share for plan in calibrated.ROUNDS) == pytest.approx(1)
