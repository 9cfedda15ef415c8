"""What a fixed threshold says of its own set."""

import numpy as np
import pandas as pd
import pytest

import rfsrc_py as rf
from rfsrc_py.selection.rules.base import Rule
from rfsrc_py.selection.rules.closed_form import ClosedForm
from rfsrc_py.selection.statistics import quick_model
from tests.helpers import normals

MARK = "kept, but no better than shuffled"


def under(rule, data, target="y", **options):
    return rf.select(data, target, rule=rule, ntree=24, random_state=0, n_jobs=1, **options)


@pytest.fixture(scope="module")
def rows():
    """x0 and x1 matter, and the other four do not."""
    rows, rng = normals(1500, 6)
    return rows.assign(risk=rows["x0"] + rows["x1"] + rng.normal(size=1500))


@pytest.fixture(scope="module")
def classes(rows):
    return rows.drop(columns="risk").assign(y=np.where(rows["risk"] > 1.5, "yes", "no"))


@pytest.mark.parametrize("kind", ["two", "several", "quantity", "survival", "weights", "groups"])
def test_kept_noise_is_marked_and_named_and_signal_is_not(kind, rows):
    risk = rows["risk"]
    target, options = {
        "two": (risk > 1.5, {}),
        "several": (pd.cut(risk, [-99, 0, 2, 99], labels=False), {}),
        "quantity": (risk, {}),
        "survival": (np.exp(-risk), {"event": rows.index % 3 > 0}),
        "weights": (risk > 1.5, {"sample_weight": 1 + rows.index % 3}),
        "groups": (risk > 1.5, {"groups": rows.index // 3}),
    }[kind]
    features = rows.drop(columns="risk")
    found = under("standard", features, target, keep=list(features), **options)
    marked = set(found.reasons.index[found.reasons.str.endswith("no better than shuffled")])
    assert len(marked) >= 3
    assert marked.isdisjoint({"x0", "x1"})
    [note] = [note for note in found.notes if note.startswith("Kept, but")]
    assert {name for name in features if name in note} == marked


def test_features_that_matter_only_together_are_not_called_noise(rows):
    data = rows.drop(columns="risk").assign(y=(rows["x0"] > 0) ^ (rows["x1"] > 0))
    reasons = under("legacy", data).reasons
    assert list(reasons[["x0", "x1", "x2"]]) == ["kept", "kept", MARK]


def test_a_missed_feature_is_named_and_its_cost_printed(classes):
    found = under("standard", classes.assign(copy=classes["x0"]), keep="x0", max_features=1)
    assert list(found.reasons.index[found.reasons.str.endswith("clearly adds")]) == ["x1"]
    assert "Left out, though each clearly adds to those that were kept: 'x1'." in found.notes
    scores = found._threshold_scores.loc["roc_auc"]
    # With the true risk, new rows score 0.78 from x0 and 0.92 from both.
    assert scores[["selected", "all"]].tolist() == pytest.approx([0.78, 0.92], abs=0.04)
    text = " ".join(str(found).split())
    assert "3-fold cross-validation on the rows that made the selection" in text
    assert f"The 1 selected {scores['selected']:.3f}" in text
    assert f"All 7 {scores['all']:.3f}" in text
    assert found.estimate == "none"
    assert found.performance.empty


def test_an_empty_set_scores_as_a_guess():
    data, _ = rf.make_two_class_sim(1500, linear_vars=2, noise_vars=0, random_state=0)
    with pytest.warns(rf.RfsrcWarning, match="No feature was selected"):
        found = under("adjusted", data, "Class", mtry=1)
    scores = found._threshold_scores.loc["roc_auc"]
    assert scores["selected"] == pytest.approx(0.5)
    assert scores["difference"] < -0.3


def test_the_audit_changes_no_selection(classes, monkeypatch):
    audited = under("legacy", classes)
    monkeypatch.setattr(ClosedForm, "described", Rule.described)
    bare = under("legacy", classes)
    assert audited.table.equals(bare.table)
    assert MARK not in set(bare.reasons)


def test_the_scores_are_saved(classes, tmp_path):
    (found := under("standard", classes)).save(tmp_path / "s.json")
    assert "What the threshold costs" in str(found) == str(rf.Selection.load(tmp_path / "s.json"))


@pytest.mark.usefixtures("few_stages")
def test_an_estimate_takes_the_place_of_the_quick_scores(classes):
    text = str(under("legacy", classes, estimate=True))
    assert "nested 3-fold" in text
    assert "What the threshold costs" not in text
    assert MARK in text


def test_a_table_too_wide_for_the_quick_model_is_still_selected_from(classes, monkeypatch):
    monkeypatch.setattr(quick_model, "_BYTES_FOR_A_CONTRIBUTION", 10**15)
    found = under("standard", classes)
    assert {"x0", "x1"} <= set(found.selected)
    assert "neither tested nor scored" in found.notes[-1]
