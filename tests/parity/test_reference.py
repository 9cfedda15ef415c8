"""Python against r_scripts/reference.R, live and frozen."""

import numpy as np
import pandas as pd
import pytest

import rfsrc_py as rf
from rfsrc_py.forest.fitted.r_fit import r_fit_of
from rfsrc_py.forest.inspection.subtree import trees_of
from rfsrc_py.verification.compare import compare, read_results
from tests.helpers import assert_close, mixed_table
from tests.parity.cases import (
    CASES,
    FROZEN,
    FROZEN_CASES,
    grows_the_recorded_trees,
    in_python,
    in_r,
)

pytestmark = pytest.mark.filterwarnings("ignore:Left out")


def assert_same_as_r(forest, r):
    np.testing.assert_array_equal(trees_of(forest).variables, r["variables"])
    assert_close(r_fit_of(forest).field("forest", "nativeArray", "contPT"), r["split_points"])
    assert_close(forest.predicted_oob[r_fit_of(forest).used], r["oob"])
    subtree = rf.max_subtree(forest)
    assert_close(subtree.depth, r["depth"])
    assert_close(subtree.threshold, r["standard"])
    if "max_subtree_depth" in r and len(subtree.depth) > 1:  # the frozen results have none
        assert_close(subtree.depth, r["max_subtree_depth"])
        assert_close(subtree.threshold, r["max_subtree_threshold"])
    for rule, threshold in subtree.thresholds.items():
        assert_close(threshold, r[rule], rule)
    assert_close(rf.max_subtree(forest, conservative=True).threshold, r["conservative"])
    n = forest.n
    p = len(forest.xvar_names)
    assert_close([rf.psi(n, p), rf.p_star(n, p)], [r["psi"], r["p_star"]])


@pytest.mark.parametrize("name", CASES)
def test_live(name, tmp_path, monkeypatch):
    monkeypatch.setenv("LC_ALL", "en_US.UTF-8")  # where R's own level order is not ours
    assert_same_as_r(in_python(CASES[name]), in_r(CASES[name], tmp_path))


@pytest.mark.parametrize("name", FROZEN_CASES)
def test_r_has_not_drifted(name):
    forest = in_python(CASES[name])
    frozen = read_results(FROZEN / f"{name}.csv")
    if grows_the_recorded_trees():
        assert_same_as_r(forest, frozen)
        return
    # Other trees must differ no more than another seed's do. Those of scripts/check-next-engine
    # were at most 2.4 standard deviations away.
    others = [in_python(CASES[name], seed) for seed in range(20, 35)]
    now = [[*rf.max_subtree(o).depth, o.predicted_oob.iloc[:, 0].mean()] for o in others]
    then = np.append(frozen["depth"], np.nanmean(frozen["oob"].reshape(2, -1)[0]))
    assert np.all(np.abs(then - np.mean(now, axis=0)) <= 4 * np.std(now, axis=0, ddof=1))


def test_the_cases_cover_stumps_and_defined_psi_rules():
    leaves = in_python(CASES["stumps"]).leaf_count
    assert leaves.min() == 1 < leaves.max()
    assert np.isfinite(read_results(FROZEN / "rfq-mixed.csv")["adjusted"])


@pytest.mark.parametrize("name", ["rfq-mixed", "brf-categorical", "auc-shallow", "stumps"])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"max_order": 0, "conservative": True},
        {"max_order": 1},
        {"max_order": 4, "sub_order": True, "conservative": True},
    ],
    ids=str,
)
@pytest.mark.filterwarnings("ignore:conservative has no effect")
def test_every_field_of_max_subtree(name, options):
    forest = in_python(CASES[name])
    ours, theirs = (rf.max_subtree(forest, engine=e, **options) for e in ("python", "r"))
    assert theirs.order is not ours.order
    assert type(theirs) is rf.MaxSubtree
    for field, value in vars(ours).items():
        if isinstance(value, list):
            assert value == getattr(theirs, field)
        elif isinstance(value, float | pd.Series | pd.DataFrame):
            assert_close(value, getattr(theirs, field), field)


@pytest.mark.parametrize(
    "options", [{"method": "brf"}, {"method": "standard", "na_action": "na.impute"}], ids=str
)
def test_plain_r_replays_the_batches_of_select(options):
    data = mixed_table(400)
    data["size"] = pd.Categorical(data["size"], ["S", "M", "L"], ordered=True)
    data.loc[::9, "b"] = data.loc[::7, "size"] = np.nan
    if options["method"] == "standard":
        data.loc[::5, "y"] = "maybe"
    checks = compare(data, "y", None, ntree=110, random_state=5, **options).checks
    assert len(checks) == 16
    assert [check.name for check in checks if not check.agrees] == []
