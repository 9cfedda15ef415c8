"""``increasing`` and ``decreasing`` hold for every row, exactly."""

import functools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rfsrc_py as rf
from benchmarks.engines import in_sqlite
from rfsrc_py.boosting.monotone import isotonic
from tests.helpers import choose, keeping, normals

pytestmark = pytest.mark.filterwarnings("ignore:Column|.* rows are flagged")
SIZES = pd.CategoricalDtype(list("SMLX"), ordered=True)
DAYS = pd.date_range("2020-01-01", periods=40, freq="9D")
GRIDS = {"debt": np.linspace(-4, 4, 41), "day": DAYS, "size": pd.array(list("SMLX"), SIZES)}
SIGNS = {"debt": 1, "day": -1, "size": 1}


def table(n, seed):
    """No effect is monotone, and a missing debt or size is a high risk, or a low one."""
    X, rng = normals(n, 2, seed)
    X = X.set_axis(["debt", "free"], axis=1).assign(day=rng.choice(DAYS, n))
    X["size"] = pd.Categorical.from_codes(rng.integers(-1, 4, n), dtype=SIZES)
    X["shop"] = rng.choice(list("abcde"), n)
    X["street"] = rng.integers(40, size=n).astype(str)
    X["debt"] = X["debt"].mask(rng.random(n) < 0.2)
    drive = np.sin(2 * X["debt"]) + X["debt"] * np.where(X["shop"] < "c", 1, -0.3)
    drive = drive.fillna(3) + X["free"] ** 2 / 2 + np.cos(X["day"].dt.month / 2)
    drive += np.array([0, 1.5, 0.5, 2, -2])[X["size"].cat.codes] + (X["street"] < "2")
    return X, drive - drive.mean(), rng


@functools.cache
def model_of(kind, n=900):
    X, drive, rng = table(n, 0)
    noisy = drive + rng.logistic(size=len(X))
    y, options = {
        "first of two": (np.where(noisy > 1, "a", "b"), {}),
        "one of three": (np.digitize(noisy, [-1, 1]), {"positive": 2}),
        "quantity": (noisy, {"sample_weight": rng.uniform(1, 5, len(X))}),
        "count": (rng.poisson(np.exp(drive / 3)), {"loss": "poisson", "groups": X.index // 3}),
        "survival": (rng.exponential(np.exp(-drive / 2)), {"event": rng.random(len(X)) < 0.7}),
    }[kind]
    directions = {"increasing": ["debt", "size"], "decreasing": "day"}
    return keeping(list(X), X, y, **directions, **options).fit(X, y)


def scores(model, rows, in_sql=False):
    if in_sql:
        found = in_sqlite(model, rows, None)
        return found[f"p({model.positive})"] if model.family == "class" else found.iloc[:, 0]
    predicted = model.predict(rows).predicted
    return predicted[model.positive] if model.family == "class" else predicted


@pytest.mark.usefixtures("few_stages")
@pytest.mark.parametrize("kind", ["first of two", "one of three", "quantity", "count", "survival"])
@settings(max_examples=6)
@given(name=st.sampled_from(list(GRIDS)), seed=st.integers(1, 99), in_sql=st.booleans())
def test_no_rows_prediction_goes_the_wrong_way(kind, name, seed, in_sql):
    rows = table(20, seed)[0]
    grid = GRIDS[name]
    rows.loc[:3, ["shop", "free"]] = "new", None
    moved = rows.loc[np.tile(rows.index, len(grid))].assign(**{name: grid.repeat(len(rows))})
    found = scores(model_of(kind), moved, in_sql).to_numpy().reshape(len(grid), -1)
    steps = SIGNS[name] * np.diff(found, axis=0)
    assert steps.min() >= 0
    assert steps.max() > 0


def test_missing_values_and_other_features_are_free():
    model = model_of("quantity", 3000)
    rows = table(200, 1)[0]

    def mean(**values):
        return scores(model, rows.assign(**values)).mean()

    assert mean(debt=np.nan) > mean(debt=0.0) + 1.5
    assert mean(size=None) < mean(size="S") - 1
    assert mean(free=-2.0) > mean(free=0.0) + 0.5 < mean(free=2.0)


def test_a_true_direction_costs_nothing_and_the_printed_score_obeys_a_false_one():
    X, rng = normals(5000, 3)
    drive = X["x0"] + 1.5 * X["x1"].clip(0) - X["x2"] * (X["x0"] > 0) - 2
    data = X.assign(y=rng.logistic(size=5000) < drive)
    train = data[:1000]
    new = data[1000:]
    free, held = (
        rf.get_auc(new["y"], keeping(list(X), train, **how).fit(train).predict(new).predicted)
        for how in ({}, {"increasing": ["x0", "x1"], "decreasing": ["x2"]})
    )
    assert held > free - 0.005
    wrong = choose(train, "y", decreasing=["x0", "x1"], estimate=True)
    assert wrong.performance.loc["roc_auc", "selected"] < free - 0.1
    assert "The prediction can only fall with x0, x1." in str(wrong)


def test_leaves_out_of_order_are_pooled_by_their_weights():
    values = np.array([3.0, 1, 2, 5, 0])
    weights = np.array([1.0, 3, 1, 1, 1])
    found = isotonic(values, weights, np.array([0, 1, 2]), np.array([1, 2, 3]))
    assert found == pytest.approx([1.5, 1.5, 2, 5, 0])


def test_what_cannot_have_a_direction(data):
    for target, options, message in [
        (
            "y",
            {"increasing": "colour"},
            "increasing names 'colour', whose categories have no order",
        ),
        ("y", {"decreasing": ["aa"]}, "decreasing names 'aa', which is not a predictor"),
        ("y", {"increasing": "a", "decreasing": "a"}, "'a' cannot be both"),
        ("size", {"increasing": "a"}, "'size' has 3 classes. Name one with positive="),
    ]:
        with pytest.raises(rf.InputError, match=message):
            choose(data, target, **options)
    with pytest.raises(rf.InputError, match="A forest cannot be held to increasing"):
        keeping(["a"], data, increasing="a").fit(data, kind="forest")
