import itertools
import math

import numpy as np
import pandas as pd
import pytest
from scipy.special import logit, softmax

import rfsrc_py as rf
from rfsrc_py.scorer.reasons import in_words
from tests.helpers import keeping, normals
from tests.scorer.models import KINDS, model_of, new_rows

pytestmark = pytest.mark.filterwarnings("ignore:Column|No prediction")


def total(contributions):
    return contributions.sum(axis=1, skipna=False) + contributions.attrs["base"]


@pytest.mark.parametrize("kind", [kind for kind in KINDS if "three" not in kind])
def test_contributions_add_up_to_the_score(kind):
    model, rows = model_of(kind), new_rows().set_axis(range(100, 220))
    found, predicted = model.explain(rows), model.predict(rows).predicted
    assert list(found) == list(rows) and found.index.equals(rows.index)
    if model.family == "class":
        assert found.attrs["label"] == "y'es"
        assert np.allclose(model.explain(rows, label="no"), -found, equal_nan=True)
        predicted = predicted["y'es"]
    scale = {"log odds": logit, "log risk": np.log}.get(found.attrs["scale"], np.asarray)
    np.testing.assert_allclose(total(found), scale(predicted), rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize("kind", ["three", "three forest"])
def test_of_several_classes_each_row_is_explained_for_its_own(kind):
    model, rows = model_of(kind), new_rows()
    scores, own = model.predict(rows), model.explain(rows)
    each = {label: model.explain(rows, label=label) for label in "abc"}
    margins = np.column_stack([total(found) for found in each.values()])
    np.testing.assert_allclose(softmax(margins, axis=1), scores.predicted, atol=1e-9)
    for label, found in each.items():
        assert own[scores.class_ == label].equals(found[scores.class_ == label])
        assert own.attrs["base"][label] == found.attrs["base"]
    with pytest.raises(rf.InputError, match="label must be a class"):
        model.explain(rows, label="d")


def shapley_values(model, rows, background):
    """Exact, from every coalition, with the absent features taken from the background."""
    names, values = list(rows), pd.DataFrame(0.0, rows.index, list(rows))
    mixed = pd.concat([background] * len(rows), ignore_index=True)
    for present in itertools.product([False, True], repeat=len(names)):
        fixed = {
            n: rows[n].to_numpy().repeat(len(background))
            for n in itertools.compress(names, present)
        }
        means = (
            model.predict(mixed.assign(**fixed)).predicted.to_numpy().reshape(len(rows), -1).mean(1)
        )
        for name, is_in in zip(names, present):
            others = sum(present) - is_in
            values[name] += (
                (1 if is_in else -1) * means / len(names) / math.comb(len(names) - 1, others)
            )
    return values


def test_contributions_are_close_to_exact_shapley_values():
    X, rng = normals(1500, 4)
    y = 2 * X["x0"] + X["x1"] + X["x1"] * X["x2"] + 0.5 * rng.standard_normal(1500)
    model = keeping(list(X), X, y).fit(X, y)
    ours, exact = model.explain(X[:30]), shapley_values(model, X[:30], X[-300:])
    assert (ours - exact).abs().mean(axis=None) < 0.2 * exact.abs().mean(axis=None)
    assert (ours.abs().idxmax(axis=1) == exact.abs().idxmax(axis=1)).mean() > 0.85


def test_reasons_in_words():
    rows = pd.DataFrame(
        {"calls": [5.0], "plan": [None], "since": [pd.Timestamp("2020-01-02")], "z": [1]}
    )
    parts = pd.DataFrame([[math.log(3), math.log(0.5), math.log(1.2), 0]], columns=list(rows))
    parts.attrs["scale"] = "log odds"
    assert in_words(parts, rows, ["churn"], 4).loc[0].tolist() == [
        "calls is 5, which makes the odds of churn 3.0 times as high",
        "plan is missing, which lowers the odds of churn by 50%",
        "since is 2020-01-02, which raises the odds of churn by 20%",
        None,
    ]
