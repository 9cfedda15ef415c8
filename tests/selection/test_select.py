import json
import math
import re

import numpy as np
import pandas as pd
import pytest

import rfsrc_py as rf
from rfsrc_py.running.runner import Backend
from tests.helpers import choose, mixed_table, normals


def test_the_default_keeps_the_signal_and_no_noise(selection):
    assert selection.rule == "validated"
    assert {"a", "colour"} <= set(selection.selected) <= {"a", "colour", "b"}
    table = selection.table
    assert table["depth"].is_monotonic_increasing
    assert (table["se"] > 0).all()
    assert selection.threshold == table["depth"][selection.selected].max()
    for rule, threshold in selection.thresholds.items():
        assert table[rule].equals(table["depth"] <= threshold)


def test_settings_repeat_the_result_and_another_seed_does_not(data):
    first = rf.select(data, "y", ntree=60, estimate=False)
    assert rf.select(data, "y", **first.settings).to_json() == first.to_json()
    other = rf.select(data, "y", **first.settings | {"random_state": 0})
    assert not other.table["depth"].equals(first.table["depth"])


def test_the_papers_settings_are_the_defaults(data):
    settings = rf.select(data, "y", rule="legacy", random_state=0).settings
    assert [settings[k] for k in ("ntree", "splitrule", "nodesize", "mtry")] == [500, "gini", 1, 2]


def test_rfq_and_standard_grow_the_same_trees(data):
    rfq, standard, brf = (
        rf.select(data, "y", rule="legacy", method=method, ntree=9, random_state=0).table
        for method in ("rfq", "standard", "brf")
    )
    assert rfq.equals(standard)
    assert not rfq.equals(brf)


def test_printing_reads_in_order(selection):
    text = str(selection)
    parts = ["Selected", "new rows", "ROC-AUC", "PR-AUC", "Difference", "recall", "rank", "why"]
    parts += ["no better than shuffled", "n = 1,500", "p = 5", "IR =", "DA =", "ψ =", "p* ="]
    parts += ["standard depth threshold"]
    assert sorted(parts, key=text.index) == parts
    assert ", ".join(selection.selected) in text.splitlines()[0]


def test_the_small_forests_thresholds_are_not_printed(data):
    found = choose(data, "y")
    for text in str(found), found._repr_html_():
        assert "depth threshold" not in text
        assert "(--rule adjusted)" in text
    assert found.thresholds["standard"] > 0
    assert found.table["standard"].any()


def test_json_is_strict_and_has_the_promised_fields(selection):
    saved = json.loads(selection.to_json(), parse_constant=pytest.fail)
    assert saved["thresholds"] == selection.thresholds
    assert saved["selected"] == selection.selected
    assert saved["depth"] == selection.table["depth"].to_dict()
    assert (saved["n"], saved["p"], saved["rule"]) == (1500, 5, "validated")


@pytest.mark.usefixtures("few_stages")
def test_undefined_rules_are_nan_in_python_and_null_in_json(data):
    found = rf.select(data[["a", "y"]], "y", ntree=9, random_state=0)
    assert found.selected == ["a"]
    assert math.isnan(found.thresholds["adjusted"])
    assert json.loads(found.to_json())["thresholds"]["published"] is None
    assert "Undefined, since p* ≤ 1: adjusted, published" in str(found)


def test_names_stay_text(data):
    names = {"a": "<script>$x$", "b": "\x1b[31m", "count": 3}
    found = rf.select(data.rename(columns=names), "y", rule="legacy", ntree=9, random_state=0)
    assert set(names.values()) < set(found.table.index)
    assert "<script>" not in found._repr_html_()
    assert "&lt;script&gt;" in found._repr_html_()
    assert "\x1b" not in str(found)


@pytest.mark.parametrize("target", ["y", "size"])
def test_the_names_that_drawn_tables_use_are_free_for_users(target, data):
    data["size"] = pd.cut(data["b"], [-9, -0.5, 0.5, 9])
    renamed = data.set_axis(
        ["x0" if c == target else "y" if c == "a" else f"{c}." for c in data], axis=1
    )
    expected = choose(data, target)
    found = choose(renamed, "x0")
    assert found.subsets.equals(expected.subsets)


def test_missing_predictors_keep_their_rows_and_missing_targets_do_not(data):
    data.loc[:19, "a"] = data.loc[:4, "y"] = data["empty"] = None
    with pytest.warns(rf.RfsrcWarning, match=r"Left out 5 of 300 rows .* 'y' \(5\)"):
        found = rf.select(data, "y", rule="standard", ntree=20, random_state=0)
    assert found.n == 295
    assert found.table.index[-1] == "empty"
    assert "'a' (15)" in " ".join(found.notes)


def test_a_rule_that_keeps_nothing_warns():
    data, _ = rf.make_two_class_sim(1500, linear_vars=2, noise_vars=0, random_state=0)
    with pytest.warns(rf.RfsrcWarning, match="No feature was selected"):
        found = rf.select(data, "Class", rule="adjusted", mtry=1, ntree=48, random_state=0)
    assert found.selected == []
    assert found.threshold == found.thresholds["adjusted"]


@pytest.mark.parametrize(
    "target, options, message",
    [
        ("why", {}, "target 'why' is not in the table"),
        ("a", {"method": "rfq"}, "'a' is continuous"),
        ("a", {"family": "class"}, "'a' has 4,851 classes"),
        ("y", {"family": "regr"}, "'y'"),
        ("y", {"family": "regresion"}, "Did you mean 'regression'"),
        ("a", {"family": "surv"}, "needs event"),
        ("count", {"event": "y", "family": "regr"}, "family cannot be 'regr'"),
        ("count", {"event": "died"}, "event column 'died' is not in the table"),
        ("a", {"splitrule": "gini"}, "splitrule"),
        ("y", {"groups": "colour"}, "groups column 'colour' has 5 groups"),
        ("y", {"groups": "none"}, "groups column 'none' is missing in 30,000 rows"),
        ("y", {"groups": "y"}, "'y' cannot be both the target and groups"),
        ("y", {"groups": [1, 2]}, "one value for each row"),
        ("y", {"sample_weight": "a"}, "'a' has negative values"),
        ("y", {"sample_weight": "size"}, "'size' must hold numbers"),
        ("y", {"sample_weight": np.zeros(30_000)}, "zero in every row"),
        ("y", {"time": "colour"}, "time column 'colour' holds labels"),
        ("y", {"time": "none"}, "time column 'none' is missing"),
        ("y", {"time": np.arange(30_000) % 2}, "at least 3 different times"),
        ("y", {"estimate": "no"}, "estimate must be True or False"),
        ("y", {"keep": ["color"]}, "Did you mean 'colour'"),
        ("y", {"column_groups": ["a", "b"]}, "takes lists of names"),
        ("y", {"column_groups": [["a", "color"]]}, "Did you mean 'colour'"),
        ("y", {"column_groups": [["a", "b"], ["b"]]}, "'b' in more than one group"),
        ("y", {"keep": "a", "column_groups": [["a", "b"]], "max_features": 1}, "keep names 2"),
        ("y", {"keep": [True, False]}, "not a mask"),
        ("y", {"keep": ["a", "b"], "max_features": 1}, "keep names 2 features"),
        ("y", {"min_features": 3, "max_features": 2}, "min_features is 3, but max_features is 2"),
        ("y", {"min_features": 8}, "the table has 7 predictors"),
        ("one", {}, "'one' is constant"),
        ("none", {}, "'none' is missing in every row"),
        ("size", {"method": "rfq"}, "'size' has 3 classes"),
        ("size", {"method": "brf"}, "'size' has 3 classes"),
        ("y", {"rule": "adjusted"}, "adjusted rule is undefined"),
        ("y", {"rule": "published"}, "published rule is undefined"),
        ("y", {"rule": "validate"}, "Did you mean 'validated'"),
        ("y", {"ntree": "many"}, "a number or 'auto'"),
        ("y", {"ntree": 10**6}, "more seeds than R has"),
        ([0, 1], {}, "one value for each row"),
    ],
)
def test_refusals_come_before_any_tree(target, options, message, monkeypatch):
    monkeypatch.delattr(Backend, "run")
    data = mixed_table(30_000).assign(one="x", none=np.nan)
    with pytest.raises(rf.InputError, match=message):
        rf.select(data, target, **options)


def test_an_empty_table(data):
    for empty in (pd.DataFrame(), data[:0]):
        with pytest.raises(rf.InputError, match="table is empty"):
            rf.select(empty, "y")


def test_a_model_that_cannot_fit_in_memory_is_refused(data, monkeypatch):
    monkeypatch.setattr("rfsrc_py.core.machine.free_memory", lambda: 100_000)
    with pytest.raises(rf.InputError, match="Scoring 5 predictors for 5 classes needs"):
        rf.select(data, "colour")


def test_repeats_average_independent_forests(data):
    found = rf.select(data, "y", rule="standard", ntree=4, repeats=12, random_state=0)
    assert found.ntree == 48
    assert found.runs["standard"].nunique() == 12
    assert found.threshold == pytest.approx(found.runs["standard"].mean())
    frequency = found.table["frequency"]
    assert frequency.sum() == pytest.approx(found.runs["kept"].mean())
    assert frequency["a"] > 0.9
    assert frequency.between(0.01, 0.99).any()


def test_auto_stops_early_and_agrees_with_a_large_forest(data):
    auto, full = (
        rf.select(data, "y", rule="standard", ntree=n, random_state=i)
        for i, n in enumerate(["auto", 3000])
    )
    assert 96 <= auto.ntree <= 500
    assert sum(n for _, n in auto.batches[0]) == auto.ntree
    assert set(auto.selected) ^ set(full.selected) <= set(auto.close_calls)


def test_auto_goes_on_while_a_close_call_is_imprecise(data, monkeypatch):
    monkeypatch.setattr("rfsrc_py.selection.choosing._CLOSE_ERRORS", 1e6)
    found = rf.select(data, "y", rule="standard", ntree="auto", random_state=0)
    worst = found.table["se"].max()
    assert len(found.close_calls) == 5
    assert found.ntree > 96
    assert worst <= 0.1 < worst * math.sqrt(found.ntree / (found.ntree - 96))


@pytest.mark.usefixtures("few_stages")
def test_the_ranking_takes_every_row_if_a_sample_has_too_few_known_values():
    data = mixed_table(8000)
    data["b"] = data["b"].where(data.index.isin(data.index[data["y"] == "no"][:50]))
    found = choose(data, "y", na_action="na.impute")
    assert "ranking_rows" not in found.settings
    assert "a" in found.selected


@pytest.mark.parametrize("rule", ["validated", "calibrated", "standard"])
def test_people_read_by_worth_and_programs_by_depth(rule):
    """A flag that matters most sits deeper than numbers, which offer more ways to split."""
    X, rng = normals(1500, 3)
    X["flag"] = rng.random(1500) < 0.5
    y = rng.logistic(size=1500) < X["x0"] + 0.7 * X["x1"] + 2.6 * X["flag"] - 3
    found = choose(X, y, rule=rule, ntree=48, mtry=1, keep=["flag", "x0", "x1"])
    assert found.table["depth"].is_monotonic_increasing
    assert found.selected[0] != "flag"
    in_order = list(found.table.index)
    if rule != "standard":
        in_order = list(found.table["worth"].dropna().sort_values(ascending=False).index)
        assert in_order[0] == "flag"
    assert f"rule: {', '.join(filter(found.selected.count, in_order))}." in str(found)
    assert re.findall(r"^ +\d  (\w+)", str(found), re.M)[: len(in_order)] == in_order


def test_dropping_columns_is_as_if_the_table_never_had_them(data):
    options = {"rule": "standard", "ntree": 8, "random_state": 0, "min_features": 1}
    wider = data.assign(id=[[i] for i in range(len(data))], leak=data["y"])
    found = rf.select(wider, "y", drop=["leak", "id"], **options)
    assert found.table.equals(rf.select(data, "y", **options).table)
    assert found.settings["drop"] == ["id", "leak"]
    assert rf.select(wider, "y", **found.settings).table.equals(found.table)
    assert set(found.fit(wider, ntree=5).xvar_names) == set(found.selected)
    X = wider.drop(columns="y")
    selector = rf.MinimalDepthSelector(drop=["leak", "id"], **options).fit(X, data["y"])
    assert set(selector.transform(X)) == set(found.selected)
    assert list(selector.ranking_[-2:]) == [6, 7]


@pytest.mark.parametrize(
    "options, message",
    [
        ({"drop": "color"}, "dropped column 'color' is not in the table. Did you mean 'colour'"),
        ({"drop": "y"}, "'y' cannot be both the target and dropped"),
        ({"drop": "a", "time": "a", "keep": "a"}, "'a' cannot be both the time and dropped"),
        ({"drop": "a", "keep": "a"}, "keep names 'a', which is not a predictor"),
    ],
)
def test_a_column_that_cannot_be_dropped_is_named(data, options, message):
    with pytest.raises(rf.InputError, match=message):
        rf.select(data, "y", **options)
