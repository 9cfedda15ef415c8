"""What a model has not learnt from is scored as average, and reported."""

import numpy as np
import pytest

import rfsrc_py as rf
from rfsrc_py.core.errors import held_warnings
from tests.helpers import keeping, mixed_table, normals


def shops(n=1500):
    """The commonest shop has by far the highest risk, and so have the lowest months."""
    X, rng = normals(n, 1, seed=7)
    X = X.rename(columns={"x0": "months"})
    X["shop"] = rng.choice(["outlet", *"abcdefgh"], n, p=[0.2] + [0.1] * 8)
    return X, 2.5 * (X["shop"] == "outlet") - X["months"], rng


@pytest.mark.parametrize("ntree", [None, 40], ids=["boosted", "forest"])
@pytest.mark.parametrize("kind", ["two", "three", "quantity", "count", "survival"])
def test_a_new_category_or_a_rare_gap_leaves_the_mean_prediction(kind, ntree):
    X, drive, rng = shops()
    noisy = drive + rng.logistic(size=len(X))
    y, options = {
        "two": (noisy > 3, {}),
        "three": (np.digitize(noisy, [0, 3]), {}),
        "quantity": (noisy + 5, {}),
        "count": (rng.poisson(np.exp(drive / 2)), {"loss": "poisson"}),
        "survival": (rng.exponential(np.exp(-drive / 2)), {"event": rng.random(len(X)) < 0.7}),
    }[kind]
    new = X.assign(months=rng.permutation(X["months"]))
    X.loc[noisy.idxmax(), "months"] = np.nan
    model = keeping(list(X), X, y, **options).fit(X, y, ntree=ntree)

    def mean(rows):
        return np.asarray(model.predict(rows).predicted.mean())

    with held_warnings() as said:
        unseen = mean(new.assign(shop="new"))
        gaps = mean(new.assign(months=None))
        commonest = mean(new.assign(shop="outlet"))
    usual = mean(new)
    assert unseen == pytest.approx(usual, rel=0.2)
    assert gaps == pytest.approx(usual, rel=0.2)
    assert commonest != pytest.approx(usual, rel=0.3)
    said = " ".join(said)
    assert "'shop' has categories unseen in training ('new') in 1,500 rows. They are scored" in said
    assert "which are scored as average: 'months' (1,500)." in said


@pytest.mark.parametrize("count, is_learnt", [(5, False), (25, True)])
def test_gaps_that_clearly_tell_something_are_learnt_from(count, is_learnt):
    X, drive, rng = shops()
    y = drive + rng.logistic(size=len(X)) > 3
    X.loc[np.flatnonzero(y)[:count], "months"] = np.nan
    chance = keeping(["months"], X, y).fit(X, y).predict({"months": None}).predicted[True][0]
    assert (chance > 0.5) == is_learnt


@pytest.mark.usefixtures("few_stages")
def test_leaving_incomplete_rows_out_still_scores_a_new_category():
    X, drive, _ = shops(300)
    model = keeping(list(X), X, drive).fit(X, drive)
    rows = X[:2].assign(shop="new", months=[0.0, None])
    with pytest.warns(rf.RfsrcWarning, match="unseen in training|No prediction for 1 row"):
        assert model.predict(rows, na_action="na.omit").predicted.isna().tolist() == [False, True]


@pytest.mark.usefixtures("few_stages")
def test_as_many_gaps_as_training_had_are_no_news():
    data = mixed_table(600)
    data["b"] = data["b"].mask(data.index % 20 == 0)
    model = keeping(["a", "b"], data).fit(data)
    model.predict(data[:200])
    model.predict({"a": 0, "b": None})
    with pytest.warns(rf.RfsrcWarning, match=r"too few missing values .* 'b' \(100\)"):
        model.predict(data[:200].assign(b=data["b"].mask(data.index % 2 == 0)))
