"""Copied, synthetic, grouped and weighted rows, and leaks."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import pearsonr

import rfsrc_py as rf
from rfsrc_py.boosting.losses import loss_for_selecting
from rfsrc_py.selection.checks.cautions import cautions
from rfsrc_py.selection.statistics.shadows import _overlap
from tests.helpers import choose, dataset_of, keeping, mixed_table, need, normals


def notes_on(X, y, **roles):
    return cautions(dataset_of(X, y, **roles), True)


def oversampled(X, y):
    """With random copies of the rows where y is true, until the classes are even."""
    copies = np.random.RandomState(0).choice(np.flatnonzero(y), len(y) - 2 * y.sum())
    rows = np.append(np.arange(len(y)), copies)
    return X.iloc[rows].reset_index(drop=True), y[rows]


@pytest.mark.parametrize("rule", ["validated", "calibrated"])
def test_oversampled_noise_selects_nothing(rule):
    X, rng = normals(700, 10)
    X, y = oversampled(X, rng.random(700) < 0.1)
    with pytest.warns(rf.RfsrcWarning, match="as after oversampling|No feature was selected"):
        found = choose(X, y, rule=rule)
    assert found.selected == []
    assert found.notes[0].startswith(f"{len(X) - 700} rows of")


@pytest.mark.usefixtures("few_stages")
def test_oversampling_does_not_flatter_the_scores():
    X, rng = normals(1000, 4)
    y = rng.logistic(size=1000) < X["x0"].to_numpy() - 2.5
    before = choose(X, y, estimate=True)
    with pytest.warns(rf.RfsrcWarning, match="as after oversampling"):
        after = choose(*oversampled(X, y), estimate=True)
    assert after.performance.to_numpy() == pytest.approx(before.performance.to_numpy(), abs=0.05)


def test_rows_that_repeat_by_chance_are_not_copies():
    data = mixed_table(3000)[["count", "colour", "size", "y"]]
    assert data.duplicated().mean() > 0.9
    assert notes_on(data, "y") == []


def accounts():
    """Quiet accounts repeat by nature in the first four columns, and hardly ever leave."""
    rng = np.random.default_rng(5)
    is_quiet = rng.random(3000) < 0.45
    numbers = np.where(is_quiet, rng.integers(0, 3, (4, 3000)), rng.integers(0, 60, (4, 3000)))
    y = rng.logistic(size=3000) < np.where(is_quiet, -4, 0.025 * numbers.sum(axis=0) - 4.2)
    return pd.DataFrame(numbers.T).add_prefix("x").assign(noise=rng.normal(size=3000), y=y)


@pytest.mark.usefixtures("few_stages")
@pytest.mark.parametrize("ntree", [None, 40])
def test_natural_repeats_are_never_taken_for_copies(ntree):
    data = accounts()
    counts = ["x0", "x1", "x2", "x3"]
    assert notes_on(data.drop(columns="noise"), "y") == []
    selection = keeping(counts, data)
    for rows in (data, data.drop(columns="noise")):
        assert selection.fit(rows, ntree=ntree).threshold == pytest.approx(data["y"].mean())


@pytest.mark.usefixtures("few_stages")
def test_a_model_leaves_out_copies_only_where_the_whole_table_shows_them_and_says_so():
    X, rng = normals(600, 3)
    y = rng.logistic(size=600) < X["x0"].to_numpy() - 2
    selection = keeping(["x0", "x1"], X, y)
    more, labels = oversampled(X, y)
    with pytest.warns(rf.RfsrcWarning, match=f"{len(more) - 600} rows of .* leaves those copies"):
        model = selection.fit(more, labels)
    assert model.positive
    assert model.threshold == pytest.approx(y.mean())
    with pytest.warns(rf.RfsrcWarning, match="learns from them all"):
        assert selection.fit(more[["x0", "x1"]], labels).threshold == 0.5
    assert selection.fit(X.assign(x2=np.inf), y).threshold == pytest.approx(y.mean())


def test_a_few_copies_of_many_rows_stay_in_the_model_and_in_their_originals_fold():
    data = mixed_table(1000)
    data = pd.concat([data, data[:150]], ignore_index=True)
    dataset = dataset_of(data, "y")
    folds = dataset.folds
    assert dataset.ignored_copies.sum() >= 150
    assert not dataset.oversampled.any()
    assert np.array_equal(folds[:150], folds[1000:])
    doubled = dataset_of(pd.concat([data[:1000]] * 2), "y")
    assert doubled.oversampled.tolist() == [False] * 1000 + [True] * 1000


@pytest.mark.parametrize("noise", [0.2, 2.0])
def test_customers_whose_features_never_change_are_not_taken_for_an_oversamplers_copies(noise):
    X, rng = normals(800, 3)
    data = X.loc[X.index.repeat(5)].rename_axis("customer").reset_index()
    data["y"] = 2 * data["x0"] + rng.normal(scale=noise, size=4000) > 3
    assert not dataset_of(data, "y", groups="customer").oversampled.any()
    kept = ~dataset_of(data[[*X, "y"]], "y").oversampled
    assert data["y"][kept].mean() == pytest.approx(data["y"].mean(), rel=0.25)


@pytest.mark.filterwarnings("ignore:Left out")
def test_a_model_learns_from_the_rows_that_were_complete_for_the_selection(data):
    data["b"] = data["b"].mask((data["y"] == "no") & (data.index % 2 == 0))
    model = keeping(["a"], data, na_action="na.omit").fit(data)
    assert model.threshold == pytest.approx(data.dropna()["y"].eq("yes").mean())


def test_only_a_table_that_was_aggregated_is_expanded():
    data = mixed_table(3000)[["count", "colour", "size", "y"]]
    counts = data.groupby(list(data), observed=True).size().reset_index(name="w")

    def weighted(table):
        return dataset_of(table, "y", sample_weight="w")

    assert weighted(counts).table.n == 3000
    assert weighted(data.assign(w=data.index % 7 + 1)).table.n == 3000
    assert weighted(mixed_table().assign(w=np.arange(300) % 7 + 1)).table.n == 300
    against_the_rest = dataset_of(counts, "size", sample_weight="w", positive="S")
    assert against_the_rest.n == 3000
    by_class = counts.assign(w=np.where(counts["y"] == "yes", 20, 1))
    assert weighted(by_class).table.n == len(counts)
    surveyed = weighted(counts.assign(w=counts["w"] * np.sqrt(counts.index + 2)))
    cells = counts.assign(fold=surveyed.folds).groupby(["count", "colour", "size"], observed=True)
    assert cells["fold"].nunique().max() == 1
    huge = weighted(counts.assign(w=counts["w"] * 10**6 + 1))
    assert huge.table.n == 300_000
    assert huge.target.positive == 1
    assert huge.rate(np.ones(300_000, bool)) == pytest.approx(data["y"].eq("yes").mean())


def test_a_few_repeated_rows_get_no_note():
    data = mixed_table(1000)
    assert notes_on(pd.concat([data, data[:3]]), "y") == []


def test_smote_is_told_from_real_rows():
    X, rng = normals(1000, 6)
    y = rng.random(1000) < 0.1
    assert notes_on(X, y) == notes_on(X.round(1), y) == []
    with pytest.warns(rf.RfsrcWarning, match="class True lie on straight lines"):
        notes_on(*need("imblearn.over_sampling").SMOTE(random_state=0).fit_resample(X, y))


def test_rounded_rows_of_a_large_class_are_not_taken_for_smote():
    X, rng = normals(10_000, 3)
    assert notes_on(X.round(1), rng.random(10_000) < 0.02) == []


def test_a_leak_is_named():
    data = mixed_table(1000)
    rng = np.random.default_rng(1)
    assert notes_on(data, "y") == []
    left = (data["y"] == "yes") ^ (rng.random(1000) < 0.01)
    data = data.assign(refund=left * 10 + rng.random(1000), reason=data["b"].where(left))
    by_value, by_gap = notes_on(data, "y")
    assert "leak: 'refund' all but" in by_value
    assert "leak: being missing in 'reason'" in by_gap


def visits(effect):
    """Twelve rows for each of 120 patients, whose traits and outcome hardly change."""
    traits, rng = normals(120, 6)
    patients = traits.assign(y=rng.logistic(size=120) < effect * traits["x0"] - 1, id=range(120))
    rows = patients.loc[patients.index.repeat(12)].reset_index(drop=True)
    rows[traits.columns] += rng.normal(0, 0.01, (len(rows), 6))
    return rows


@pytest.mark.parametrize("rule", ["validated", "calibrated"])
def test_a_patients_rows_do_not_vouch_for_each_other(rule):
    data = visits(0)
    with pytest.warns(rf.RfsrcWarning, match="nearly identical"):
        assert choose(data.drop(columns="id"), "y", rule=rule).selected
    with pytest.warns(rf.RfsrcWarning, match="No feature was selected"):
        assert choose(data, "y", groups="id", rule=rule).selected == []


def test_groups_keep_a_real_signal_whether_named_or_given():
    data = visits(3)
    named = choose(data, "y", groups="id")
    # Among so few patients a noise trait can go with the outcome, and may then be kept.
    patients = data.drop_duplicates("id")
    assert "x0" in named.selected
    assert all(pearsonr(patients[c], patients["y"] * 1.0).pvalue < 0.05 for c in named.selected)
    assert named.p == 6
    assert named.settings["groups"] == "id"
    given = choose(data.drop(columns="id"), "y", groups=data["id"].tolist())
    assert given.table.equals(named.table)


def test_a_groups_rows_count_for_as_much_as_they_differ():
    def design_effect(data):
        pool = dataset_of(data, "y", groups="id").pool(len(data))
        return loss_for_selecting(pool).design_effect

    alike = visits(3)
    rng = np.random.default_rng(0)
    unlike = [design_effect(alike.assign(y=rng.permutation(alike["y"]))) for _ in range(10)]
    assert design_effect(alike) == pytest.approx(12, rel=0.25)
    assert np.mean(unlike) == pytest.approx(1, rel=0.25)


def test_a_group_is_held_out_whole():
    X, rng = normals(9000, 2)
    groups = np.arange(9000) // 3
    held_out = dataset_of(X, rng.random(9000) < 0.5, groups=groups).held_out
    assert set(pd.Series(held_out).groupby(groups).sum()) == {0, 3}


@pytest.mark.parametrize("rule", ["validated", "calibrated", "standard"])
def test_weights_decide_whose_signal_counts(rule):
    X, rng = normals(2000, 5)
    first = np.arange(2000) < 1000
    y = rng.logistic(size=2000) < 2 * np.where(first, X["x0"], X["x1"]) - 1
    for heavy, expected, other in [(first, "x0", "x1"), (~first, "x1", "x0")]:
        weights = np.where(heavy, 1000, 1)
        found = choose(X, y, sample_weight=weights, rule=rule, ntree=48, mtry=5)
        depth = found.table["depth"]
        assert found.selected[0] == expected
        assert depth[other] > depth[expected] + 1
        assert other not in found.selected or rule == "standard"  # which keeps some noise


def test_only_the_ratios_of_weights_matter_and_zero_leaves_a_row_out(data):
    weighed = choose(data.assign(w=7.0 * (data.index < 250)), "y", sample_weight="w")
    unweighted = choose(data[:250], "y")
    assert weighed.table.equals(unweighted.table)
    assert weighed.performance.equals(unweighted.performance)
    assert weighed.notes == ["Left out 50 of 300 rows, whose weight is zero."]


def test_a_sample_stands_for_the_weighted_table():
    X, rng = normals(40_000, 1)
    y = rng.random(40_000) < 0.1
    weights = np.exp(X["x0"])
    pool = dataset_of(X, y, sample_weight=weights).pool(4000)
    assert list(np.bincount(pool.strata)) == [2000, 2000]
    for ours, whole in [(pool.strata, y), (pool.table.predictors[0].values, X["x0"])]:
        expected = np.average(whole, weights=weights)
        assert np.average(ours, weights=pool.weights) == pytest.approx(expected, rel=0.05)


def test_chance_lasts_between_draws_as_far_as_the_shadow_test_says():
    """Every draw has all of the rare class, whose rows decide most of an association."""
    rng = np.random.default_rng(0)
    y = (np.arange(600) < 85)[:, None] * 1.0
    draws = [np.r_[:85, rng.choice(range(85, 600), 200, replace=False)] for _ in range(6)]
    noise = rng.standard_normal((600, 4000))
    seen = np.corrcoef([(y[rows, 0] - y[rows].mean()) @ noise[rows] for rows in draws])
    expected = seen[np.triu_indices(6, 1)].mean()
    assert _overlap(np.arange(600), y, draws) == pytest.approx(expected, abs=0.02)


@pytest.mark.parametrize("is_copied", [True, False])
def test_copies_are_seen_where_one_measurement_tells_rows_apart(is_copied):
    """Where that measurement has only a few values among the rare rows, their repeats are real."""
    X, rng = normals(2500, 1)
    X = X.assign(overdue=rng.random(2500) < 0.05, moved=rng.random(2500) < 0.08)
    data = X.assign(y=rng.logistic(size=2500) < X["x0"] + 2 * X["overdue"] - 2.5)
    if is_copied:
        data = pd.concat([data, *[data[data["y"]]] * 3], ignore_index=True)
    else:
        data["x0"] = data["x0"].mask(data["y"], rng.choice([10, 20, 50, 100, 200, 500], 2500))
    copies = dataset_of(data, "y").oversampled
    assert list(np.flatnonzero(copies)) == list(range(2500, len(data)))
