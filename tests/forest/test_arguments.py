"""Arguments that R, or a habit from scikit-learn, would give another meaning."""

import numpy as np
import pytest

import rfsrc_py as rf
from tests.helpers import assert_close


@pytest.fixture
def timed(data):
    return data.assign(t=np.exp(data["b"]) * 365, s=np.arange(300) % 2, causes=np.arange(300) % 3)


def test_random_state_works_wherever_seed_does(forest, data):
    gappy = data.assign(a=data["a"].mask(data.index % 3 == 0))
    for call in [
        lambda **seed: rf.rfsrc("y ~ .", data, ntree=5, **seed).predicted,
        lambda **seed: rf.imbalanced("y ~ .", data, ntree=5, **seed).predicted,
        lambda **seed: forest.predict(gappy, na_action="na.impute", **seed).predicted,
        lambda **seed: rf.vimp(forest, importance="permute", **seed)["all"],
        lambda **seed: rf.subsample(forest, B=3, **seed)["lower"],
    ]:
        assert_close(call(random_state=7), call(seed=7))
        assert not np.allclose(call(random_state=7), call(random_state=8))
        assert_close(*(call(random_state=np.random.default_rng(1)) for _ in "12"))
        with pytest.raises(rf.InputError, match="Give one"):
            call(seed=1, random_state=1)


def test_other_libraries_names_get_ours(data):
    with pytest.raises(TypeError, match="Did you mean 'ntree'"):
        rf.imbalanced("y ~ .", data, n_estimators=5)
    with pytest.raises(TypeError, match="Did you mean 'random_state'"):
        rf.select(data, "y", seed=5)


@pytest.mark.parametrize("mtry, count", [(0.8, 4), (0.5, 2), (0.01, 1), (1, 1), (2.0, 2)])
def test_mtry_below_one_is_a_share(mtry, count, data):
    assert rf.rfsrc("y ~ .", data, ntree=1, mtry=mtry).mtry == count
    assert (
        rf.select(data, "y", rule="legacy", ntree=5, mtry=mtry, random_state=0).settings["mtry"]
        == count
    )


def test_mtry_of_one_point_zero_could_be_either(data):
    with pytest.warns(rf.RfsrcWarning, match="means one predictor.* mtry=5"):
        assert rf.rfsrc("y ~ .", data, ntree=1, mtry=1.0).mtry == 1


def test_a_list_of_one_time_is_a_time(timed):
    one, two = (
        rf.rfsrc("Surv(t, s) ~ a", timed, ntree=5, ntime=t, seed=1) for t in ([365], [9, 365])
    )
    assert one.time_interest.tolist() == [timed.query("s == 1 and t <= 365")["t"].max()]
    assert_close(one.survival, two.survival.iloc[:, 1:])
    with pytest.raises(rf.InputError, match="ntime is empty"):
        rf.rfsrc("Surv(t, s) ~ a", timed, ntime=[])


def test_a_status_of_one_and_two_gets_a_warning(timed):
    with pytest.warns(rf.RfsrcWarning, match="No row is censored: 's' .* If 1 means censored"):
        assert (
            rf.rfsrc("Surv(t, s) ~ a", timed.assign(s=timed["s"] + 1), ntree=2).family == "surv-CR"
        )


def test_a_target_in_tiny_units_gets_a_warning(data):
    with pytest.warns(rf.RfsrcWarning, match="'b' varies so little"):
        assert rf.rfsrc("b ~ .", data.assign(b=data["b"] * 1e-6), ntree=3).leaf_count.max() == 1


@pytest.mark.parametrize(
    "formula, base, idle",
    [
        ("b ~ a + count", {}, {"cause": 1}),
        ("y ~ a + count", {}, {"cause": 3}),
        ("Surv(t, s) ~ a + count", {}, {"cause": 1}),
        ("y ~ a + count", {}, {"ntime": 5}),
        ("y ~ a + count", {}, {"nimpute": 2}),
        ("y ~ a + count", {"bootstrap": "none"}, {"importance": True}),
        ("y ~ a + count", {"bootstrap": "none"}, {"perf_type": "brier"}),
        ("y ~ a + count", {"splitrule": "random"}, {"mtry": 2}),
        ("y ~ a + count", {"splitrule": "random"}, {"nsplit": 2}),
        ("y ~ a + count", {"splitrule": "random"}, {"split_wt": [0.1, 1]}),
        ("Surv(t, causes) ~ a + count", {"splitrule": "random"}, {"cause": 2}),
        ("y ~ a + count", {"bootstrap": "by.user", "samp": np.ones((300, 4))}, {"ntree": 9}),
    ],
    ids=lambda value: "+".join(value) if isinstance(value, dict) else value,
)
def test_an_argument_that_does_nothing_gets_a_warning(formula, base, idle, timed):
    base = {"ntree": 4, "seed": 1} | base
    with pytest.warns(rf.RfsrcWarning, match=f"^{[*idle][0]} has no effect"):
        forest = rf.rfsrc(formula, timed, **base | idle)
    assert_close(forest.predicted, rf.rfsrc(formula, timed, **base).predicted)


def test_other_calls_warn_of_such_arguments_too(data):
    forest = rf.rfsrc("y ~ .", data, ntree=20, importance="permute", seed=1)
    rf.subsample(forest, B=2, importance="permute", block_size=10)
    for name, call in {
        "fdr": lambda: rf.select(data, "y", rule="legacy", ntree=5, fdr=0.2, random_state=0),
        "tolerance": lambda: rf.select(
            data, "y", rule="legacy", ntree=5, tolerance=0.2, random_state=0
        ),
        "importance": lambda: rf.subsample(forest, B=2, importance="anti"),
        "block_size": lambda: rf.subsample(forest, B=2, block_size=5),
        "conservative": lambda: rf.max_subtree(forest, max_order=0, conservative=True),
    }.items():
        with pytest.warns(rf.RfsrcWarning, match=f"^{name} has no effect"):
            call()
