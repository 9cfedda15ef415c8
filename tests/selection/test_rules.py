import math
from types import SimpleNamespace
from unittest.mock import MagicMock

import numpy as np
import pandas as pd
import pytest

import rfsrc_py as rf
from rfsrc_py.selection.rules import calibrated, validated
from rfsrc_py.table.training import prepare
from tests.helpers import mixed_table


def decide(curve, adjusted, depth=None):
    """The validated rule's decision when the top k features score curve[k - 1]."""
    study = MagicMock()
    study.table.p, study.settings.tolerance = len(curve), 0.01
    study.small_forest.return_value = {"batches": [[1, 60]]}
    study.runner.run = lambda tasks: [[curve[len(t.arguments["columns"]) - 1], 99] for t in tasks]
    depth = np.arange(1.0, len(curve) + 1) if depth is None else np.array(depth)
    cuts = {"adjusted": adjusted, "standard": 4.5}
    ranking = SimpleNamespace(
        depth=depth,
        order=np.arange(len(curve)),
        thresholds=cuts,
        kept_by=lambda r: depth <= cuts[r],
    )
    return validated.Validated(study).decide(ranking, 0)


RISING = [0.5, 0.6, 0.7, 0.75, 0.77, 0.785, 0.792, 0.796, 0.798, 0.8, 0.8, 0.8]


@pytest.mark.parametrize(
    "curve, adjusted, size, threshold, words",
    [
        (RISING, 2.5, 7, 7, "keeps 2 features (G-mean 0.600), so the cut was widened"),
        (RISING, 0.5, 7, 7, "keeps nothing"),
        (RISING, math.nan, 7, 7, "undefined"),
        (RISING, 9.5, 9, 9.5, "stays at"),
        ([0.8] * 12, math.nan, 1, 1, "top 1"),
        ([0.5] * 11 + [0.9], 1.5, 12, 12, "top 12"),
        ([0.5, 0.6, 0.8, 0.8] + [0.7] * 8, 1.5, 3, 3, "0.700 for all"),
    ],
)
def test_validated_takes_the_smallest_passing_subset(curve, adjusted, size, threshold, words):
    decision = decide(curve, adjusted)
    assert (decision.keep.sum(), decision.threshold) == (size, threshold)
    assert words in decision.reason


def test_validated_never_separates_equal_depths():
    assert decide([0.5, 0.8, 0.8, 0.8], 0.5, [1, 2, 2, 3]).keep.sum() == 3


def test_the_validating_score_is_rs_own_gmean(data):
    table = prepare(data, ["y"], None, "na.separate").table
    gmean, _ = validated.score_subset(table, 1, [0, 3], batches=[[5, 60]], na_action="na.omit")
    forest = rf.imbalanced("y ~ a + colour", data, ntree=60, nodesize=10, splitrule="gini", seed=5)
    assert gmean == pytest.approx(rf.get_imbalanced_performance(forest)["gmean"], abs=1e-10)


@pytest.mark.parametrize(
    "rule, words", [("validated", "better than chance"), ("calibrated", "No feature splits")]
)
def test_without_signal_nothing_is_selected(rule, words):
    data = mixed_table(500).assign(y=mixed_table(500, seed=1)["y"])
    with pytest.warns(rf.RfsrcWarning, match=words):
        assert rf.select(data, "y", rule=rule, ntree=48, random_state=0).selected == []


def test_calibrated_finds_weak_signals_and_copies_but_no_noise():
    data, rng = mixed_table(2000), np.random.default_rng(1)
    extra = {"copy": data["a"] + rng.standard_normal(2000), "constant": 1.0}
    data = data.join(pd.DataFrame(extra | {"levels": rng.integers(0, 30, 2000).astype(str)}))
    found = rf.select(data, "y", rule="calibrated", random_state=0)
    table = found.table
    assert set(found.selected) == {"a", "b", "colour", "copy"}
    assert table["selected"].equals(table["q_value"] <= 0.05)
    assert (table["p_value"] <= table["q_value"]).all() and table["p_value"]["constant"] == 1


def test_p_values_hold_their_level_when_luck_is_skewed():
    rng, features, shuffles, ntree = np.random.default_rng(0), 2000, 16, 50
    luck = rng.chisquare(1, (shuffles, 2, features)) * 0.1
    luck[:, 0] = luck[0, 0]  # a real feature keeps its luck in every shuffle
    means = 3 - luck + rng.normal(0, ntree**-0.5, luck.shape)
    p = calibrated.p_values(means, np.ones(luck.shape), ntree, np.ones(features, dtype=int))
    assert 0.03 < (p < 0.05).mean() < 0.07 and (p < 0.005).mean() < 0.01


def test_the_rounds_share_one_error_rate():
    assert sum(plan.share for plan in calibrated.ROUNDS) == pytest.approx(1)
