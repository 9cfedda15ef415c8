from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit, logit
from sklearn.metrics import roc_auc_score

import rfsrc_py as rf
from rfsrc_py.boosting import tuning
from rfsrc_py.boosting.additive import Additive
from rfsrc_py.boosting.predictors import Fold
from rfsrc_py.boosting.settings import BOOSTING
from rfsrc_py.sampling.reading import read_dataset
from rfsrc_py.table.codes import Codes

rng = np.random.default_rng(0)
ROWS = 3000
SHOPS = rng.normal(size=100)
X = pd.DataFrame(
    {
        "flag": rng.integers(2, size=ROWS),
        "size": rng.normal(size=ROWS),
        "noise": rng.normal(size=ROWS),
        "shop": pd.Categorical(rng.integers(100, size=ROWS)),
        "grade": pd.Categorical(rng.integers(4, size=ROWS), ordered=True),
    }
)
MARGIN = 0.8 * X["flag"] + X["size"].abs() + SHOPS[X["shop"].cat.codes] + X["grade"].cat.codes / 3
y = rng.random(ROWS) < expit(MARGIN - 3)


@pytest.fixture(scope="module")
def additive():
    dataset = read_dataset(X, y, list(X), {}, "na.separate", None, None, None, Codes.of({}))
    loss = tuning.loss_to_boost(dataset, {})
    whole = Fold(list(range(5)), np.arange(ROWS), np.arange(0))
    model = Additive.fitted(loss, whole, BOOSTING.additive)
    return model, model.predicted(np.argsort(loss.pool.origin))[:, 0]


def test_effects_are_found_and_noise_gets_little(additive):
    flag, size, noise, shop, _ = (effect.values for effect in additive[0].effects)
    assert flag[1] - flag[0] == pytest.approx(0.8, abs=0.2)
    assert min(size[1], size[-1]) > size[len(size) // 2] + 1
    assert noise.std() < size.std() / 4
    assert np.corrcoef(shop, SHOPS)[0, 1] > 0.85


def test_its_trees_give_the_additive_model(additive, monkeypatch):
    monkeypatch.setattr(
        tuning, "BOOSTING", replace(BOOSTING, additive_shares=(1.0,), most_stages=1)
    )
    found = logit(rf.BoostedClassifier(random_state=0).fit(X, y).predict_proba(X)[:, 1])
    assert np.corrcoef(found, additive[1])[0, 1] > 0.999


def test_it_follows_a_direction_and_leaves_a_code_free(monkeypatch):
    monkeypatch.setattr(
        tuning, "BOOSTING", replace(BOOSTING, additive_shares=(1.0,), most_stages=1)
    )
    coded = X.assign(size=X["size"].mask(y & (X["noise"] > 0.5), -7))
    model = rf.BoostedClassifier(increasing="size", special={"size": -7}, random_state=0)
    rows = X.iloc[[0] * 101].assign(size=[-7, *np.linspace(-4, 4, 100)])
    chances = model.fit(coded, y).predict_proba(rows)[:, 1]
    assert np.all(np.diff(chances[1:]) >= 0)
    assert chances[0] > chances[-1] > chances[1]


def test_an_interaction_is_left_to_the_trees():
    features = X[["size", "noise"]]
    target = X["size"] * X["noise"] > 0
    model = rf.BoostedClassifier(random_state=0).fit(features[:1000], target[:1000])
    assert model.score(features[1000:], target[1000:]) > 0.95


def test_how_common_a_level_is_can_tell_the_risk(monkeypatch):
    """The shops of one row are the risky ones, which no score out of fold can show."""
    shop = np.append(np.arange(1000), 1000 + np.arange(2000) // 4)
    features = pd.DataFrame({"shop": pd.Categorical(shop)})
    old, new = np.random.default_rng(1).random((2, ROWS)) < np.where(shop < 1000, 0.3, 0.05)
    scores = {}
    for counts in (True, False):
        stage = replace(BOOSTING.stage, counts_levels=counts)
        monkeypatch.setattr(tuning, "BOOSTING", replace(BOOSTING, stage=stage))
        model = rf.BoostedClassifier(random_state=0).fit(features, old)
        scores[counts] = roc_auc_score(new, model.predict_proba(features)[:, 1])
    assert scores[True] > scores[False] + 0.03


def test_a_constant_column_leaves_the_mean_probability_right():
    features = X[["size"]].assign(constant=1.0)
    target = X["size"] + X["noise"] > 1
    chances = rf.BoostedClassifier(random_state=0).fit(features, target).predict_proba(features)
    assert chances[:, 1].mean() == pytest.approx(target.mean(), rel=0.03)
