import numpy as np
import pandas as pd
import pytest

import rfsrc_py as rf
from rfsrc_py.core import machine


def test_defaults_are_rs(data):
    plain = rf.rfsrc("y ~ .", data[:40])
    imbalanced = rf.imbalanced("y ~ .", data[:40])
    assert (plain.ntree, plain.splitrule, plain.mtry, plain.nsplit) == (500, "gini", 3, 10)
    assert (imbalanced.ntree, imbalanced.splitrule, imbalanced.nodesize) == (3000, "auc", 1)
    assert rf.rfsrc("y ~ .", data, ntree=1, mtry=2.5).mtry == 2


@pytest.mark.parametrize("dtype", ["bool", "int64", "float64", "Int8", "category"])
def test_two_valued_targets_are_classes_and_keep_their_type(dtype, data):
    data["y"] = (data["y"] == "yes").astype(dtype)
    forest = rf.rfsrc("y ~ .", data, ntree=40, seed=1)
    assert forest.family == "class"
    assert list(forest.predicted) == [0, 1]
    assert forest.class_.dtype.kind == data["y"].dtype.kind
    assert forest.yvar.tolist() == data["y"].tolist()
    assert (forest.class_oob == data["y"]).mean() > 0.8


def test_family_overrides_the_guess(data):
    assert rf.rfsrc("count ~ .", data, ntree=2).family == "regr"
    assert rf.rfsrc("count ~ .", data, ntree=2, family="class").family == "class"
    assert rf.rfsrc("y ~ a", data.assign(y=data["a"] > 0), ntree=2, family="regr").family == "regr"


@pytest.mark.parametrize("options", [{}, {"method": "brf"}, {"ratio": 0.5}], ids=str)
def test_the_missing_value_policy_holds_for_every_method(options, data):
    data.loc[:9, "a"] = data["unused"] = np.nan
    options = options | {"formula": "y ~ . - unused", "data": data, "ntree": 10}
    with pytest.warns(rf.RfsrcWarning, match=r"Left out 10 of 300 rows .* 'a' \(10\)"):
        omitted = rf.imbalanced(**options)
    assert omitted.n == 290
    assert omitted.class_.isna().tolist() == data["a"].isna().tolist()
    for na_action in ("na.impute", "na.separate"):
        assert rf.imbalanced(**options, na_action=na_action).n == 300


def test_missingness_can_itself_be_the_signal(data):
    frame = pd.DataFrame({"x": data["count"].mask(data["y"] == "yes"), "y": data["y"]})
    assert rf.rfsrc("y ~ .", frame, ntree=30, na_action="na.separate").err_rate["all"] == 0


def test_a_class_with_no_rows_is_dropped(data):
    data["y"] = pd.Categorical(data["y"], ["absent", "yes", "no"])
    assert list(rf.imbalanced("y ~ .", data, ntree=5).predicted) == ["yes", "no"]


def test_a_row_never_out_of_bag_has_no_label(data):
    forest = rf.imbalanced("y ~ .", data.assign(y=data["y"] == "yes"), ntree=2, seed=1)
    never = forest.predicted_oob.isna().all(axis=1)
    assert never.any()
    assert forest.class_oob.isna().equals(never)
    assert forest.class_oob.dtype == "boolean"


def test_r_side_randomness_follows_the_seed(data):
    def run(seed):
        forest = rf.imbalanced("y ~ .", data, ntree=2, ratio=0.4, method="standard", seed=seed)
        assert (forest.predicted["yes"] == 0.5).any()
        return forest.class_

    assert run(1).equals(run(1))
    assert not run(1).equals(run(2))


def test_vimp_is_repeatable(forest):
    first, *others = (rf.vimp(forest, importance="permute") for _ in range(4))
    assert all(first.equals(other) for other in others)
    assert first["all"].idxmax() == "a"


def test_misspelt_keywords_suggest_the_nearest(forest, data):
    with pytest.raises(TypeError, match="Did you mean 'newdata'"):
        forest.predict(new_data=data)
    for grow in (rf.rfsrc, rf.imbalanced, rf.select):
        with pytest.raises(TypeError, match="Did you mean 'nodesize'"):
            grow("y ~ .", data, node_size=3)


def test_weights_follow_the_index_and_the_rows_that_are_used(data):
    data.loc[:9, "a"] = np.nan
    weights = pd.Series(np.arange(300) % 2, data.index)[::-1]
    with pytest.warns(rf.RfsrcWarning, match="Left out"):
        forest = rf.rfsrc("y ~ .", data, ntree=9, case_wt=weights, samptype="swr", membership=True)
    drawn = forest.inbag.sum(axis=1)
    assert drawn[::2].sum() == 0
    assert drawn[11::2].min() > 0


@pytest.mark.parametrize(
    "options, message",
    [
        ({"ntree": 0}, "ntree must be at least 1"),
        ({"ntree": 2.5}, "whole number"),
        ({"ntree": 10**7}, "more than R can index"),
        ({"mtry": 9}, "mtry must be at most 5"),
        ({"method": "rfg"}, "Did you mean 'rfq'"),
        ({"splitrule": "mse"}, "splitrule cannot be 'mse'"),
        ({"na_action": "omit"}, "Did you mean 'na.omit'"),
        ({"method": "brf", "ratio": 0.5}, "leave out ratio"),
        ({"ratio": 0.5, "case_wt": np.ones(300)}, "leave out case_wt"),
        ({"case_wt": [1, 2]}, "300 rows"),
        ({"case_wt": np.zeros(300)}, "not all zero"),
        ({"case_wt": np.arange(300) < 50}, "only 50 can be drawn"),
        ({"xvar_wt": [1, 1, 1, 1, -1]}, "not negative"),
        ({"bootstrap": "by.user"}, "must be given together"),
        ({"n_jobs": 0}, "n_jobs cannot be 0"),
    ],
)
def test_bad_arguments(options, message, data):
    with pytest.raises(rf.InputError, match=message):
        rf.imbalanced("y ~ .", data, **options)


@pytest.mark.parametrize(
    "time, status, message",
    [
        (-1, 1, "'t' has negative"),
        (1, 0.5, "'s' must be 0"),
        (1, 0, "no event"),
        (1, "dead", "'s'"),
    ],
)
def test_bad_survival_outcomes(time, status, message, data):
    with pytest.raises(rf.InputError, match=message):
        rf.rfsrc("Surv(t, s) ~ a", data.assign(t=time, s=status))


def test_work_that_cannot_fit_is_refused_at_once(data, monkeypatch):
    monkeypatch.setattr("rfsrc_py.forest.arguments.resources.free_memory", lambda: 1000)
    monkeypatch.setattr(machine, "free_memory", lambda: 1000)
    with pytest.raises(rf.InputError, match="A forest of 500 trees .* needs at least"):
        rf.rfsrc("y ~ .", data)
    with pytest.raises(rf.InputError, match="One batch .* needs at least"):
        rf.select(data, "y", rule="standard")
    with pytest.raises(rf.InputError, match="Scoring 5 predictors needs at least"):
        rf.select(data, "y")


def test_competing_risks_are_labelled_by_their_own_codes(data):
    data = data.assign(t=data["b"].abs(), s=np.tile([4, 4, 4, 4, 2, 0], 50))
    forest = rf.rfsrc("Surv(t, s) ~ a", data, ntree=10, seed=1)
    assert list(forest.err_rate.index) == [2, 4]
    assert forest.cif[4].iloc[:, -1].mean() > 2 * forest.cif[2].iloc[:, -1].mean()
    with pytest.warns(rf.RfsrcWarning, match="'s' has events unseen"):
        assert forest.predict(data.assign(s=3)).err_rate is None
    with pytest.raises(rf.InputError, match="splitrule cannot be 'bs.gradient'"):
        rf.rfsrc("Surv(t, s) ~ a", data, splitrule="bs.gradient")
