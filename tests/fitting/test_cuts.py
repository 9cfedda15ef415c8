import numpy as np
import pytest

import rfsrc_py as rf
from rfsrc_py.fitting.cuts import CutRule, Flagging

# Ten rows, the likeliest first. The last stands for eleven.
ROWS = Flagging(
    is_positive=np.array([1, 1, 0, 1, 0, 0, 1, 0, 0, 0], dtype=bool),
    chance=np.array([0.9, 0.8, 0.7, 0.6, 0.6, 0.3, 0.2, 0.1, 0.05, 0.01]),
    weights=np.array([1.0] * 9 + [11]),
    prevalence=0.2,
)


@pytest.mark.parametrize(
    "cut_rule, threshold, flagged, found",
    [
        (CutRule(), 0.2, 7, 4),
        (CutRule(flag=0.15), 0.65, 3, 2),
        (CutRule(recall=0.75), 0.45, 5, 3),  # tied rows are flagged together
        (CutRule(costs=(3, 1)), 0.75, 2, 2),
    ],
)
def test_each_way_to_set_the_cut(cut_rule, threshold, flagged, found):
    expected = [threshold, flagged / 20, found / 4, found / flagged, found / flagged / 0.2]
    assert cut_rule.cut(ROWS).tolist() == pytest.approx(expected)


def test_a_cut_above_every_row_flags_none():
    cut = CutRule(costs=(99, 1)).cut(ROWS)
    assert cut[["threshold", "flagged", "recall"]].tolist() == [0.99, 0, 0]
    assert np.isnan(cut["precision"])


def test_ties_that_the_folds_broke_are_restored_and_a_budget_out_of_reach_is_named():
    rng = np.random.default_rng(0)
    plan = np.repeat([0, 1, 2], [150, 350, 500])
    final = np.array([0.3, 0.1, 0.02])[plan]
    folds = Flagging(
        rng.random(1000) < final, final + rng.choice(3, 1000) / 100, np.ones(1000), 0.09
    )
    assert folds.at_share(0.05)["flagged"] == pytest.approx(0.05, abs=0.01)
    for tied in (folds.tied_as(final), folds.tied_by(plan)):
        assert tied.at_share(0.05)["flagged"] == 0.15
        assert "either side are 0.0% and 15.0%" in CutRule(flag=0.05).shortfall(tied)
        assert "either side are 15.0% and 50.0%" in CutRule(flag=0.3).shortfall(tied)
        assert "recall=0.1" in CutRule(recall=0.1).shortfall(tied)
        assert CutRule(flag=0.14).shortfall(tied) is CutRule().shortfall(tied) is None
        assert list(tied.some_cuts().index) == ["top 15.0%", "top 50.0%", "default"]


def test_the_calibration_bins_add_up_to_the_table():
    bins = ROWS.calibration()
    assert bins["observed"] @ bins["share"] == pytest.approx(0.2)
    assert bins["predicted"] @ bins["share"] == pytest.approx(ROWS.chance @ ROWS.weights / 20)
    assert bins["predicted"].is_monotonic_increasing
    assert len(bins) == 2


@pytest.mark.parametrize(
    "flag, recall, costs, message",
    [
        (5, None, None, "flag must be a share"),
        (None, 1, None, "recall must be a share"),
        (None, "most", None, "recall"),
        (None, None, (1, 2, 3), "two numbers"),
        (None, None, (0, 2), "above 0"),
        (0.1, None, (1, 2), "flag and costs each set the threshold"),
    ],
)
def test_a_budget_that_makes_no_sense(flag, recall, costs, message):
    with pytest.raises(rf.InputError, match=message):
        CutRule.checked(flag, recall, costs)
