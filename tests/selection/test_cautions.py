"""The notes on what can fool a score: each fires where it is true, and not where it is not."""

import re

import numpy as np
import pandas as pd
import pytest

import rfsrc_py as rf
from rfsrc_py.core.errors import held_warnings
from rfsrc_py.selection.checks.cautions import cautions
from tests.helpers import choose, dataset_of, keeping, mixed_table, normals


def notes_on(X, y, **roles):
    with held_warnings():
        return " ".join(cautions(dataset_of(X, y, **roles), True))


@pytest.mark.parametrize("customers, rows, columns", [(150, 10, 4), (500, 2, 6), (40, 50, 5)])
def test_a_customers_near_copies_are_noticed_for_any_target(customers, rows, columns):
    traits, rng = normals(customers, columns)
    whose = np.arange(customers).repeat(rows)
    X = traits.to_numpy()[whose] + rng.normal(0, 0.01, (len(whose), columns))
    y = rng.exponential(size=customers)[whose]
    event = (rng.random(customers) < 0.6)[whose]
    for target, roles in [
        (y > 1, {}),
        (np.digitize(y, [0.4, 1]), {}),
        (y, {}),
        (y, {"event": event}),
    ]:
        assert "nearly identical" in (notes := notes_on(X, target, **roles))
        assert "groups=" in notes
    assert notes_on(X, y > 1, groups=whose) == notes_on(X, rng.permutation(y) > 1) == ""
    assert "different groups" in notes_on(X, y > 1, groups=np.arange(len(y)) % 997)


def test_honest_tables_get_no_note():
    X, rng = normals(3000, 4)
    grid = rng.integers(0, 4, (3000, 3))
    assert notes_on(grid, grid.sum(axis=1) % 2) == ""
    assert notes_on(X[["x0", "x1"]], X["x0"] ** 2 + X["x1"] ** 2 < 0.5) == ""
    for shift in (0, 1.4):
        assert notes_on(X, rng.logistic(size=3000) < 4 * (X["x0"] - shift)) == ""
    assert notes_on(X, X["x0"] > 1 + X["x1"], sample_weight=rng.lognormal(0, 1, 3000)) == ""


LEAKS = {
    "filled in": lambda part, rng: np.where(part, rng.gamma(3, 20, len(part)), np.nan),
    "left empty": lambda part, rng: np.where(part, np.nan, rng.random(len(part))),
    "a level": lambda part, rng: np.where(part, "closed", rng.choice(list("abc"), len(part))),
    "a high code": lambda part, rng: np.where(part, rng.integers(900, 999), rng.random(len(part))),
    "a middling code": lambda part, rng: np.where(part, 0.5, rng.random(len(part))),
}


@pytest.mark.parametrize("how", LEAKS)
def test_a_column_that_gives_away_some_rows_is_named(how):
    X, rng = normals(2000, 2)
    y = (rng.logistic(size=2000) < X["x0"] - 2).to_numpy()
    part = y & (rng.random(2000) < 0.5)
    X["refund"] = LEAKS[how](part, rng)
    amounts = rng.gamma(3, 100, 2000)
    expected = f"leak: 'refund' gives the outcome away for {part.sum() / y.sum():.0%} of the "
    assert expected + "rows of class True" in notes_on(X, y)
    assert expected + "events" in notes_on(X, amounts, event=y)
    assert expected + "rows in which 'target' is not" in notes_on(X, y * amounts)


def test_a_column_that_follows_a_quantity_in_some_rows_is_named():
    X, rng = normals(2000, 2)
    y = (X["x0"] + X["x1"]).to_numpy()
    part = rng.random(2000) < 0.4
    for paid in (np.where(part, 0.9 * y, np.nan), np.where(part, y, rng.normal(size=2000))):
        assert "leak: 'paid' gives the outcome away for" in notes_on(X.assign(paid=paid), y)


@pytest.mark.parametrize("target, whose", [("y", "its class"), ("a", "the table")])
def test_one_weight_that_outweighs_the_rest_is_named(target, whose):
    data = mixed_table().sort_values("y").set_axis(range(100, 400))
    data["w"] = np.where(data.index == 107, 200, 1)
    words = f"row 107 has 4[0-9]% of the weight of {whose}"
    with pytest.warns(rf.RfsrcWarning, match=words):
        found = keeping(["b"], data, target, sample_weight="w")
    with pytest.warns(rf.RfsrcWarning, match=words):
        found.fit(data)
    assert found.notes[0].startswith("One weight outweighs")
    with pytest.raises(rf.InputError, match="row 107 has 100% of the weight"):
        choose(data.assign(w=data["w"] ** 4), target, sample_weight="w")


@pytest.mark.parametrize("role", ["target", "groups", "sample_weight", "time"])
def test_a_series_with_another_index_is_not_used_in_silence(role, data):
    given = {"target": data.pop("y"), "groups": pd.Series(np.arange(300) // 2)}
    given |= {"sample_weight": data["count"] + 1, "time": pd.Series(np.arange(300))}
    given[role] = given[role].set_axis(data.index[::-1])
    with pytest.warns(rf.RfsrcWarning, match=f"index of the {role} is not that of the table"):
        found = keeping(["a"], data, **given)
    assert "index" in found.notes[0]
    keeping([0], data[["a", "b"]].to_numpy(), **given)  # An array has no index to differ from.


def test_the_other_ways_in_look_at_the_index_too(data):
    X = data[["a", "b"]]
    y = data["y"]
    shuffled = y.sample(frac=1, random_state=0)
    weights = pd.Series(1.0, X.index + 1)
    rf.MinimalDepthSelector("legacy", ntree=3).fit(X.to_numpy(), shuffled, weights)
    for call in (
        lambda: choose(X, y).fit(X, shuffled),
        lambda: rf.RFQClassifier(3).fit(X, shuffled),
        lambda: rf.RFQClassifier(3).fit(X, y, weights),
        lambda: rf.MinimalDepthSelector("legacy", ntree=3).fit(X, y, weights),
        lambda: rf.diagnose(X, shuffled),
    ):
        with pytest.warns(rf.RfsrcWarning, match="index of the (target|sample_weight)"):
            call()


def test_a_leak_names_the_right_class_when_a_stray_one_sorts_first():
    X, rng = normals(600, 2)
    y = np.where(rng.random(600) < 0.3, "yes", "no")
    X["refund"] = (y == "yes") * (np.arange(600) % 2)
    y[:2] = "?"
    assert re.search(r"'refund' gives .* of class 'yes'", notes_on(X, y))
