"""R's measures, with a warning wherever they are not those of the forest's own labels."""

import re

import numpy as np
import pytest
from packaging.version import Version

import rfsrc_py as rf
from rfsrc_py.bridge.session import call
from tests.helpers import mixed_table


def gmean(labels, truth):
    return np.sqrt((labels == truth).groupby(truth).mean().prod())


def rows(yes, no):
    pool = mixed_table(3000, seed=1)
    return pool[pool.groupby("y").cumcount() < pool["y"].map({"yes": yes, "no": no})]


def advised(result):
    """The warning, and the measures at the threshold that it advises."""
    with pytest.warns(rf.RfsrcWarning) as said:
        rf.get_imbalanced_performance(result)
        text = str(said[0].message)
        threshold = float(re.search(r"threshold=([\d.]+\d)", text)[1])
        return text, rf.get_imbalanced_performance(result, threshold=threshold)


@pytest.mark.parametrize(
    "yes, no, is_flipped", [(200, 200, True), (300, 150, True), (200, 210, False)]
)
def test_test_rows_with_other_shares_of_the_classes(yes, no, is_flipped, forest):
    prediction = forest.predict(test := rows(yes, no))
    text, measures = advised(prediction)
    assert ("'no' counts as the positive class" in text) == is_flipped
    assert measures["gmean"] == pytest.approx(gmean(prediction.class_, test["y"]))
    if is_flipped:
        with pytest.warns(rf.RfsrcWarning, match="minority is 'yes'"):
            rf.get_imbalanced_optimize(prediction, ngrid=5)


@pytest.mark.parametrize("method", ["brf", "standard"])
def test_a_forest_that_goes_by_the_majority(method, data):
    forest = rf.imbalanced("y ~ .", data, method=method, ntree=40, nodesize=10, seed=1)
    _, measures = advised(forest)
    assert measures["threshold"] == 0.5
    assert measures["gmean"] == pytest.approx(gmean(forest.class_oob, data["y"]))
    assert "Majority threshold, 0.500" in rf.plot_roc(forest).get_legend_handles_labels()[1]


def test_rfq_out_of_bag_needs_no_warning(forest, data):
    found = rf.get_imbalanced_performance(forest)
    assert found["gmean"] == pytest.approx(gmean(forest.class_oob, data["y"]))


@pytest.mark.parametrize("yes, no, why", [(200, 200, "equally common"), (200, 100, "higher for")])
def test_one_column_of_probabilities_may_be_the_other_classs(yes, no, why, forest):
    votes = forest.predict(test := rows(yes, no)).predicted
    with pytest.warns(rf.RfsrcWarning, match=f"probability of 'no', although .*{why}"):
        rf.get_imbalanced_performance(test["y"], votes["yes"])
    assert rf.get_imbalanced_performance(test["y"], votes)["auc"] > 0.9


def test_equal_scores_have_a_curve_or_an_error_that_says_why(monkeypatch):
    """randomForestSRC 3.6.1 answers NULL, and later versions a flat curve."""
    arguments = [1, 0, 0], [0.3, 0.3, 0.3]
    if Version(call("versions")["randomForestSRC"][0]) >= Version("3.9"):
        assert set(rf.get_pr_curve(*arguments)["precision"].round(9)) == {0.333333333}
    monkeypatch.setattr("rfsrc_py.forest.measures.classes.call", lambda *_, **__: None)
    with pytest.raises(rf.InputError, match="no precision-recall curve: they are all equal"):
        rf.get_pr_curve(*arguments)


@pytest.mark.parametrize(
    "name, options, message",
    [
        ("get.pr.curve", {"truth": np.zeros(2), "yhat": np.ones(2)}, "get.pr.curve has no result"),
        ("get.newer", {}, "lacks get.newer. To upgrade"),
        ("get.auc", {"conf.int": True}, "lacks the argument conf.int of get.auc. To upgrade"),
    ],
)
def test_a_measure_that_r_cannot_give_is_named(name, options, message):
    with pytest.raises(rf.RError, match=message):
        call("plain_call", name=name, options=options)
