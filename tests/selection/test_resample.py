import joblib
import numpy as np
import pandas as pd
import pytest

import rfsrc_py as rf
from rfsrc_py.selection import resampling
from tests.helpers import choose, mixed_table, of_kind


def standard(data, target="y", **options):
    return choose(data, target, **{"rule": "standard", "ntree": 16} | options)


@pytest.fixture
def halves(monkeypatch):
    """Each resample's dataset and choice."""
    seen = []
    honest = resampling.choose_again

    def watched(dataset, *arguments):
        seen.append((dataset, honest(dataset, *arguments)))
        return seen[-1][1]

    monkeypatch.setattr(resampling, "choose_again", watched)
    return seen


def test_the_table_counts_the_halves_and_brackets_the_depth(data, halves):
    found = choose(data, "y")
    table = found.resample(data, resamples=4)
    assert list(table) == ["selected", "frequency", "depth", "depth_low", "depth_high"]
    kept = pd.DataFrame([choice.decision.keep for _, choice in halves], columns=halves[0][0].names)
    assert len(kept) == 4
    assert table["frequency"].to_dict() == kept.mean().to_dict()
    assert table["frequency"].is_monotonic_decreasing
    assert table.loc["a", "frequency"] == 1
    assert table["depth"].to_dict() == found.table["depth"].to_dict()
    assert table.eval("0 <= depth_low < depth < depth_high").all()


def test_the_lower_threshold_of_smaller_trees_changes_no_frequency(data, monkeypatch):
    found = standard(data)
    expected = found.resample(data, 4)
    assert expected["frequency"].sum() >= 1
    honest = resampling.choose_again

    def lowered(*arguments):
        choice = honest(*arguments)
        choice.ranking.thresholds["standard"] -= 2
        choice.decision.keep[:] = False
        return choice

    monkeypatch.setattr(resampling, "choose_again", lowered)
    assert found.resample(data, 4).equals(expected)


@pytest.mark.parametrize("rule", ["validated", "calibrated", "legacy"])
def test_any_rule_is_applied_with_its_bounds(rule):
    data = mixed_table(600)
    found = choose(data, "y", rule=rule, ntree=8, keep="size", max_features=2)
    frequency = found.resample(data, 2)["frequency"]
    assert frequency[frequency > 0].to_dict() == {"a": 1, "size": 1}


@pytest.mark.parametrize("kind", ["class", "regr", "surv"])
def test_every_kind_of_target_with_weights_and_gaps(kind):
    data = of_kind(kind).assign(w=lambda d: 1 + d.index % 3, x2=lambda d: d["x2"].mask(d["x3"] > 1))
    found = standard(data, sample_weight="w", event="died" if kind == "surv" else None)
    frequency = found.resample(data, 3)["frequency"]
    assert frequency["x0"] == 1
    assert frequency[["x2", "x3", "x4"]].mean() < 0.5


def test_a_half_has_whole_groups_and_no_row_twice(data, halves):
    data["id"] = data.index // 3
    standard(data, groups="id").resample(data, 3)
    for dataset, _ in halves:
        assert dataset.labels.is_unique
        assert dataset.n == 150
        assert set(data["id"][dataset.labels].value_counts()) == {3}
    assert len({tuple(dataset.labels) for dataset, _ in halves}) == 3


@pytest.mark.filterwarnings("ignore:.*repeated an earlier one")
def test_an_oversamplers_copies_are_left_out(data, halves):
    copied = pd.concat([data, *[data[data["y"] == "yes"]] * 3], ignore_index=True)
    standard(copied).resample(copied, 2)
    assert [dataset.labels.max() < len(data) for dataset, _ in halves] == [True, True]


@pytest.mark.filterwarnings("ignore:No feature was selected")
def test_psi_is_that_of_the_whole_table(halves):
    """On half of these rows p* would be under 1, and the rule undefined."""
    data = pd.DataFrame(np.random.default_rng(0).normal(size=(40, 20)))
    data["y"] = data[0] > 0
    assert rf.p_star(20, 20) < 1 < rf.p_star(40, 20)
    standard(data, rule="published").resample(data, 2)
    assert [choice.ranking.summary.n for _, choice in halves] == [40, 40]


def test_values_given_apart_and_a_loaded_selection(data, tmp_path):
    X = data.drop(columns="y")
    groups = data.index // 2
    (found := standard(X, data["y"], groups=groups)).save(tmp_path / "s.json")
    loaded = rf.Selection.load(tmp_path / "s.json")
    with pytest.raises(rf.InputError, match="Give them to resample too"):
        loaded.resample(data, 2)
    assert loaded.resample(data, 2, groups=groups).equals(found.resample(X, 2, y=data["y"]))


def test_a_checkpoint_resumes_and_the_backend_changes_nothing(data, tmp_path, halves, capsys):
    path = tmp_path / "run.jsonl"
    found = standard(data, checkpoint=path)
    found.resample(data, 2, checkpoint=path)
    resumed = found.resample(data, 3, checkpoint=path, progress=True)
    assert len(halves) == 3
    assert "Resampling" in capsys.readouterr().err
    with joblib.parallel_config(backend="sequential"):
        assert found.resample(data, 3, n_jobs=1).equals(resumed)
    with pytest.raises(rf.InputError, match="the data are not the same"):
        found.resample(data.assign(a=-data["a"]), 2, checkpoint=path)


def test_what_cannot_be_resampled_is_refused(data):
    found = standard(data, max_features=1)
    for table, count, message in [
        (data, 1, "resamples must be at least 2"),
        (data[:200], 2, "made on 300 rows, and this table gives 200"),
        (data.drop(columns="size"), 2, "feature 'size' is not in the table"),
        (data.drop(columns="y"), 2, r"resample\(X, y=y\)"),
    ]:
        with pytest.raises(rf.InputError, match=message):
            found.resample(table, count)
    tiny = data[:14].assign(y=["yes", "no"] * 7)
    with pytest.raises(rf.InputError, match="too few rows"):
        standard(tiny, min_features=1).resample(tiny)
