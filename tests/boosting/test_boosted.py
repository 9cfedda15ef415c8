from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import r2_score

from rfsrc_py.boosting.booster import Booster
from rfsrc_py.boosting.losses import loss_for_a_model
from rfsrc_py.boosting.predictors import Fold, with_sets_of_levels
from rfsrc_py.boosting.settings import BOOSTING
from rfsrc_py.boosting.tuning import Boosting
from rfsrc_py.running.runner import Runner
from tests.helpers import dataset_of, normals


def piloted(X, y, **stage):
    """From the first half of the rows to the rest."""
    loss = loss_for_a_model(dataset_of(X, y).pool(len(X)))
    is_inside = loss.pool.origin < len(X) // 2
    fold = Fold(list(range(X.shape[1])), *map(np.flatnonzero, (is_inside, ~is_inside)))
    settings = replace(BOOSTING, most_stages=12, stage=replace(BOOSTING.stage, **stage))
    with Runner.on(loss.pool.table, None, False) as runner:
        boosting = Boosting(loss, runner, settings)
        [tuning] = boosting.tune([fold], [np.ones(len(X), dtype=bool)], 1)
    predicted = loss.origin + loss.unit * tuning.found.predicted[:, 0]
    return tuning.stages, predicted[np.argsort(loss.pool.origin[tuning.found.rows])]


def test_the_number_of_stages_follows_the_signal():
    X, rng = normals(2000, 3)
    signal = X["x0"] * X["x1"] + X["x2"]
    noise = rng.standard_normal(2000)
    few, flat = piloted(X, noise)
    many, close = piloted(X, signal)
    assert few <= 2
    assert flat.std() < 0.25
    assert many >= 6
    assert np.corrcoef(close, signal[1000:])[0, 1] > 0.9


def test_a_category_of_many_levels_is_learnt_nearly_as_well_as_by_its_means():
    rng = np.random.default_rng(1)
    codes = rng.integers(1000, size=8000)
    truth = rng.standard_normal(1000)[codes]
    X = pd.DataFrame({"code": pd.Categorical(codes)})
    y = truth + rng.standard_normal(len(codes))
    totals, counts = (np.bincount(codes[:4000], each, 1000) for each in (y[:4000], None))
    ideal = r2_score(truth[4000:], (totals / (counts + 1))[codes[4000:]])
    assert r2_score(truth[4000:], piloted(X, y)[1]) > 0.9 * ideal


def test_a_few_useful_columns_are_found_among_many():
    X, _ = normals(2000, 100)
    truth = (X["x0"] + X["x1"] * (X["x2"] > 0)).to_numpy()
    by_gain = r2_score(truth[1000:], piloted(X, truth)[1])
    evenly = r2_score(truth[1000:], piloted(X, truth, least_chance=1e9)[1])
    assert 1 - by_gain < (1 - evenly) / 2


@pytest.mark.parametrize("levels", [3, 32, 33, 70])
def test_splits_of_ranks_become_the_same_sets_of_levels(levels):
    ranks = np.random.default_rng(levels).permutation(levels)
    splits = {"sizes": [7], "variables": [2, 1, 0, 0, 2, 0, 0], "points": [0, 9.5, 0, 0, 1, 0, 0]}
    found = with_sets_of_levels(splits | {"word_counts": [0] * 7, "words": []}, {1: ranks})
    count = -(-levels // 32)
    assert found["word_counts"].tolist() == [count, 0, 0, 0, count, 0, 0]
    for words, point in zip(found["words"].reshape(2, count).tolist(), [0, 1]):
        left = [code for code in range(32 * count) if words[code // 32] >> code % 32 & 1]
        assert left == np.flatnonzero(ranks <= point).tolist()


def test_a_stages_subsample_favours_large_gradients_and_yet_is_unbiased():
    X, _ = normals(1100, 1)
    loss = loss_for_a_model(dataset_of(X, np.arange(1100) < 100).pool(1100))
    booster = Booster(loss, Fold([0], np.arange(1100), np.arange(0)), BOOSTING.stage)
    gradients = np.where(np.arange(1100) < 100, 1.0, -0.1)[:, None]  # which add up to 0
    rows, target = booster._draw(np.random.default_rng(0), gradients)
    assert len(rows) == 550
    assert np.sum(rows < 100) == 100
    assert abs(target.mean()) < 0.05  # The same rows without their weights give 0.24.
