"""What must not change a result beyond noise, and what holds exactly, for every kind of target."""

import functools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import spearmanr

from rfsrc_py.core.errors import held_warnings
from rfsrc_py.scorer import model_in
from tests.helpers import SEED, choose, keeping, normals

pytestmark = pytest.mark.usefixtures("few_stages")

KINDS = ["two", "three", "quantity", "count", "survival"]


def table(kind, n=700, seed=0):
    """x0, x1 and kind drive y, and x2 is noise. w is a weight."""
    X, rng = normals(n, 3, seed)
    X["kind"] = rng.choice(list("pqr"), n)
    drive = 1.3 * X["x0"] + X["x1"] + 2 * (X["kind"] == "q") - 0.7
    noisy = drive + rng.logistic(size=n)
    targets = {
        "two": np.where(noisy > 1.5, "b", "a"),
        "three": np.array(list("abc"))[np.digitize(noisy, [-0.5, 2])],
        "quantity": noisy,
        "count": rng.poisson(np.exp(drive / 2)) * 1.0,
        "survival": rng.exponential(np.exp(-drive)),
    }
    data = X.assign(y=targets[kind], w=rng.uniform(1, 3, n))
    return data.assign(died=rng.random(n) < 0.7) if kind == "survival" else data


def outcome(kind, data, new, label="b"):
    """The selection, and a score for each new row."""
    options = {"survival": {"event": "died"}, "count": {"family": "regr"}}.get(kind, {})
    found = choose(data, "y", sample_weight="w", **options)
    predicted = found.fit(data).predict(new).predicted
    if kind == "three":
        return found, 1 - predicted[{"b": "a", "first": "second"}[label]]
    return found, predicted[label] if kind == "two" else predicted


@functools.cache
def usual(kind):
    return outcome(kind, table(kind), table(kind, 90, seed=1))


def in_another_form(data):
    """With columns rescaled, labels renamed, and rows and columns reordered."""
    changed = data.assign(
        x0=data["x0"] * -1e7 + 3e9,
        x1=data["x1"] * 1e-9,
        kind=data["kind"].map({"p": "z", "q": "y", "r": "x"}),
        y=data["y"].replace({"a": "second", "b": "first"}),
    )
    return changed.sort_values("y").iloc[:, ::-1]


@pytest.mark.parametrize("kind", KINDS)
def test_scaling_all_weights_changes_nothing(kind):
    data = table(kind)
    before, expected = usual(kind)
    found, scores = outcome(kind, data.assign(w=data["w"] * 3.7e-5), table(kind, 90, seed=1))
    assert found.selected == before.selected
    np.testing.assert_allclose(scores, expected, rtol=1e-6, atol=1e-9)


@pytest.mark.parametrize("kind", KINDS)
def test_other_units_labels_and_orders_change_nothing_beyond_noise(kind):
    data, new = map(in_another_form, (table(kind), table(kind, 90, seed=1)))
    found, scores = outcome(kind, data, new, "first")
    before, expected = usual(kind)
    scores = scores.sort_index()
    assert {"x0", "x1", "kind"} <= set(found.selected) & set(before.selected)
    assert found.loss == before.loss
    assert found.positive == ("first" if kind == "two" else None)
    assert spearmanr(scores, expected).statistic > 0.9
    assert abs(scores.median() - expected.median()) < 0.35 * expected.std()


def counted(kind, n=6000):
    """Cases with few distinct features, and the table that counts them."""
    rng = np.random.default_rng(1000 * SEED)
    cases = pd.DataFrame(rng.integers(0, 5, (n, 3)), columns=["age", "cover", "zone"])
    drive = 0.35 * cases["age"] + 0.15 * cases["cover"]
    is_binary = kind == "two"
    cases["y"] = rng.logistic(size=n) < drive - 3 if is_binary else rng.poisson(np.exp(drive - 1))
    return cases, cases.groupby(list(cases), observed=True).size().reset_index(name="count")


@pytest.mark.parametrize("kind, unit", [("two", 1), ("count", 0.37)])
def test_counts_as_weights_give_what_the_cases_give(kind, unit):
    cases, counts = counted(kind)
    family = {"family": "regr"} if kind == "count" else {}
    weights = counts.pop("count") * unit
    found = choose(counts, "y", sample_weight=weights, estimate=True, **family)
    expected = choose(cases, "y", estimate=True, **family)
    assert found.n == len(cases)
    assert "stand for 6,000 cases" in found.notes[-1]
    assert {"age", "cover"} <= set(found.selected) & set(expected.selected)
    ours, theirs = (each.performance.iloc[0] for each in (found, expected))
    assert theirs["selected_low"] < ours["selected"] < theirs["selected_high"]
    widths = [each["selected_high"] - each["selected_low"] for each in (ours, theirs)]
    assert widths[0] == pytest.approx(widths[1], rel=0.4)
    means = [
        np.asarray(model.predict(cases).predicted).reshape(len(cases), -1)[:, -1].mean()
        for model in (found.fit(counts), expected.fit(cases))
    ]
    assert means[0] == pytest.approx(means[1], rel=0.05)


@settings(max_examples=8)
@given(
    levels=st.integers(2, 12),
    budget=st.sampled_from([{"flag": 0.02}, {"flag": 0.1}, {"recall": 0.5}, {"costs": (1, 9)}]),
    ntree=st.sampled_from([None, 20]),
)
def test_with_tied_scores_the_share_that_is_expected_is_the_one_flagged(levels, budget, ntree):
    rng = np.random.default_rng(levels)
    plan = rng.integers(levels, size=900)
    data = pd.DataFrame(
        {"plan": plan.astype(str), "y": rng.random(900) < 0.3 * (plan + 1) / levels}
    )
    with held_warnings() as said:
        model = keeping(["plan"], data).fit(data, ntree=ntree, **budget)
    is_flagged = model.predict(data).class_
    assert model_in(model).reference.flagged == pytest.approx(is_flagged.mean())
    if "flag" in budget and abs(is_flagged.mean() - budget["flag"]) > 0.25 * budget["flag"]:
        assert is_flagged.any()
        assert f"and the model flags {is_flagged.mean():.1%}" in said[-1]
    if "recall" in budget:
        assert is_flagged[data["y"]].mean() >= budget["recall"]


@settings(max_examples=10)
@given(
    shape=st.sampled_from(["counts", "claims", "shares", "losses"]),
    unit=st.sampled_from([1, 1e-12, 1e150]),
    ntree=st.sampled_from([None, 20]),
    loss=st.sampled_from([None, "squared"]),
)
def test_a_prediction_lies_in_the_targets_range(shape, unit, ntree, loss):
    X, rng = normals(300, 2)
    drive = 2 * X["x0"] + 2 * X["x1"]
    claims = (rng.logistic(size=300) < drive - 2) * rng.gamma(2, 100, 300)
    targets = {"counts": rng.poisson(np.exp(drive / 2)), "claims": claims, "losses": -claims}
    y = unit * targets.get(shape, (drive + 0.5).clip(0, 1))
    model = keeping(list(X), X, y, family="regr").fit(X, y, ntree=ntree, loss=loss)
    with held_warnings():
        new = pd.concat([X, X * 100, X.assign(x0=np.nan)])
        predicted = model.predict(new).predicted
        reasons = model.explain(new)
    assert predicted.between(y.min(), y.max()).all()
    assert predicted.nunique() > 20
    total = reasons.sum(axis=1) + reasons.attrs["base"]
    np.testing.assert_allclose(total / unit, predicted / unit, atol=1e-6)
