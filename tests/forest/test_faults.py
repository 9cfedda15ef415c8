"""Where R's rules are wrong, our own calls grow the right trees and the mirrored ones warn.

test_split_rules.py shows where that is.
"""

import json
import warnings

import numpy as np
import pandas as pd
import pytest

import rfsrc_py as rf
from rfsrc_py.forest import faults
from rfsrc_py.forest.inspection.subtree import trees_of
from rfsrc_py.scorer import model_in
from rfsrc_py.selection import ranking
from rfsrc_py.table.encoded import RColumn, RTable
from rfsrc_py.verification.compare import compare
from tests.helpers import choose, keeping, normals

STUMPS = {"ntree": 8, "mtry": 3, "nodedepth": 1}


def many_rows(kind, n=140_000):
    """x0 is much the strongest, so it is the right first split of every tree."""
    X, rng = normals(n, 3)
    X = X.round(1)
    drive = 1.5 * X["x0"] + rng.logistic(size=n)
    if kind == "survival":  # most leave in the first month
        return X.assign(y=np.digitize(-drive, [2.5, 3.5]) + 1, left=1)
    if kind == "with gaps":
        X["x2"] = X["x2"].mask(rng.random(n) < 0.1)
    cuts = {"three classes": [3.5, 5], "balanced": [0]}.get(kind, [3.5])
    return X.assign(y=np.digitize(drive, cuts))


def roles(kind):
    more = {"survival": {"event": "left"}, "with gaps": {"na_action": "na.impute"}}
    return more.get(kind, {"method": "brf"} if kind == "balanced" else {})


@pytest.mark.parametrize(
    "kind, cure",
    [
        ("two classes", "splitrule='mse'"),
        ("balanced", "splitrule='mse'"),
        ("three classes", "splitrule='custom'"),
        ("with gaps", "only 65,535 rows"),
        ("survival", "only 65,535 rows"),
    ],
)
def test_select_finds_the_first_split_of_many_rows(kind, cure):
    found = choose(many_rows(kind), "y", rule="standard", **STUMPS, **roles(kind))
    assert found.table["depth"]["x0"] == 0
    assert any("overflows" in note and cure in note for note in found.notes)
    assert found.settings["splitrule"] in ("gini", "logrank")


@pytest.mark.parametrize("kind", ["two classes", "with gaps"])
def test_verify_passes_on_many_rows(kind):
    options = STUMPS | roles(kind) | {"ntree": 2, "random_state": 0}
    assert compare(many_rows(kind, 112_000), "y", None, **options).agrees


def test_the_batches_of_an_older_checkpoint_are_grown_again(tmp_path, monkeypatch):
    data = many_rows("two classes")
    job = {"rule": "standard", "checkpoint": tmp_path / "journal", **STUMPS}
    with monkeypatch.context() as patch:
        patch.setattr(ranking, "faults_of", lambda *_: [])
        choose(data, "y", **job)
    header, batch = job["checkpoint"].read_text().splitlines()
    job["checkpoint"].write_text(
        f"{json.dumps(json.loads(header) | {'format_version': 4})}\n{batch}\n"
    )
    resumed = choose(data, "y", **job)
    assert len(job["checkpoint"].read_text().splitlines()) == 3
    assert resumed.table["depth"]["x0"] == 0
    assert any("all grown again" in n for n in resumed.notes)


def roots(trees):
    """The predictors of the first splits, counted from 1."""
    trees = trees_of(trees) if isinstance(trees, rf.Forest) else trees
    sizes = trees.sizes.astype(int)
    return set(trees.variables[np.cumsum(sizes) - sizes])


def test_an_estimator_finds_the_first_split_of_many_rows():
    data = many_rows("two classes")
    model = rf.RFQClassifier(splitrule="gini", random_state=0, **STUMPS)
    assert roots(model.fit(data.drop(columns="y"), data["y"]).forest_) == {1}
    with pytest.warns(rf.RfsrcWarning, match="each tree was grown on only 65,535 rows"):
        assert roots(model.set_params(nsplit=0).fit(data.drop(columns="y"), data["y"]).forest_) == {
            1
        }


def test_a_predictor_with_gaps_is_not_passed_over_for_a_target_far_from_zero():
    X, rng = normals(500, 3)
    y = 100 + 3 * X["x0"] + rng.normal(size=500)
    X["x0"] = X["x0"].mask(rng.random(500) < 0.1)
    options = STUMPS | {"na_action": "na.impute", "random_state": 0}
    assert roots(rf.RFSRCRegressor(**options).fit(X, y).forest_) == {1}
    assert choose(X, y, rule="standard", **options).table["depth"]["x0"] == 0
    assert compare(X.assign(y=y), "y", None, **options).agrees
    with pytest.warns(rf.RfsrcWarning, match="mse rule counts against .* splitrule='custom'"):
        rf.rfsrc("y ~ .", X.assign(y=y), **options)


def test_the_forest_of_a_selection_gives_a_category_its_due():
    """A split tries both columns. R's auc rule would choose the weaker one every time."""
    X, rng = normals(2000, 1)
    X["kind"] = rng.choice(list("ab"), 2000)
    data = X.assign(y=rng.logistic(size=2000) < 2 * (X["kind"] == "a") + 0.7 * X["x0"] - 2)
    parts = model_in(keeping(list(X), data).fit(data, ntree=20))
    assert roots(parts.trees) == {parts.schema.names.index("kind") + 1}


@pytest.mark.parametrize(
    "call",
    [
        lambda data, **rule: choose(data, "y", rule="standard", ntree=5, **rule),
        lambda data, **rule: rf.RFSRCClassifier(5, **rule).fit(data[["a", "b"]], data["y"]),
        lambda data, **rule: rf.imbalanced("y ~ .", data, ntree=5, **rule),
        lambda data, **rule: rf.rfsrc_fast("y ~ .", data, ntree=5, **rule),
        lambda data, **rule: rf.holdout_vimp("y ~ .", data, ntree=100, seed=1, **rule),
        lambda data, **rule: rf.tune_nodesize("y ~ .", data, nodesize_try=[5, 9], **rule),
        lambda data, **rule: rf.impute("y ~ .", data.assign(y=data["y"][1:]), ntree=5, **rule),
    ],
)
def test_every_call_that_takes_entropy_warns_once(call, data):
    with pytest.warns(rf.RfsrcWarning, match="entropy rule .* Use splitrule='gini'") as said:
        call(data, splitrule="entropy")
    assert len(said) == 1


def test_the_usual_call_of_imbalanced_warns_of_categories_unless_they_are_ordered(data):
    with pytest.warns(rf.RfsrcWarning, match="auc rule miscounts"):
        rf.imbalanced("y ~ .", data, ntree=3)
    with warnings.catch_warnings(action="error"):
        ordered = pd.Categorical(data["size"], list("SML"), ordered=True)
        rf.imbalanced("y ~ a + size", data.assign(size=ordered), ntree=3)


def two_classes(majority, minority):
    codes = np.repeat([0.0, 1.0], [majority, minority])
    return RTable((RColumn("y", codes, ("no", "yes")),), (RColumn("x", codes),))


@pytest.mark.parametrize(
    "sizes, options, overflows",
    [
        ((100_000, 5000), {}, False),
        ((104_000, 5000), {}, True),
        ((65_535, 5000), {"bootstrap": "none"}, False),
        ((65_536, 5000), {"bootstrap": "none"}, True),
        ((66_000, 5000), {"samptype": "swr"}, True),
        ((900_000, 5000), {"sampsize": 65_535}, False),
        ((900_000, 5000), {"fast": True}, False),
        ((900_000, 5000), {"splitrule": "auc"}, False),
        ((900_000, 5000), {"method": "brf"}, False),
        ((900_000, 66_000), {"method": "brf"}, True),
        ((900_000, 5000), {"ratio": 0.05}, False),
        ((900_000, 5000), {"ratio": 0.1}, True),
        ((50_000, 50_000), {"samptype": "swr"}, False),
        ((50_000, 50_000), {"samptype": "swr", "case_wt": np.repeat([1, 9.0], 50_000)}, True),
    ],
)
def test_the_limit_is_on_one_class_in_one_trees_sample(sizes, options, overflows):
    assert (faults.overflow(two_classes(*sizes), options) is not None) == overflows
