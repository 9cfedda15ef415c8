"""The depth core without R: by hand, and against R's stored outputs."""

import json
import math
from pathlib import Path

import numpy as np
import pytest

import rfsrc_py as rf
from rfsrc_py.depth import summary as summary_module
from rfsrc_py.depth.max_subtree import analyse
from rfsrc_py.depth.summary import THRESHOLD_RULES, Summary
from rfsrc_py.depth.topology import Profile, Trees
from rfsrc_py.verification.compare import read_results
from tests.helpers import assert_close
from tests.parity.cases import CASES, FROZEN, FROZEN_CASES


def trees_from(variables, p):
    """A tree ends where its leaves first outnumber its splits."""
    variables = np.asarray(variables, dtype=int)
    lowest = np.minimum.accumulate(np.append(0, np.cumsum(np.where(variables, 1, -1))))
    return Trees(variables, np.diff(np.flatnonzero(np.diff(lowest)) + 1, prepend=0), p)


def assert_matches_frozen(name):
    r = read_results(FROZEN / f"{name}.csv")
    case = CASES[name]
    summary = Summary.of(Profile.of(trees_from(r["variables"], len(case.columns))), case.rows)
    assert_close(summary.depth, r["depth"])
    assert_close(summary.averaged_threshold("standard"), r["conservative"])
    for rule in THRESHOLD_RULES:
        assert_close(summary.threshold(rule), r[rule], rule)


@pytest.mark.parametrize("name", FROZEN_CASES)
def test_frozen_r_outputs(name):
    assert_matches_frozen(name)


@pytest.mark.parametrize("rule", THRESHOLD_RULES)
@pytest.mark.parametrize("mistake", ["scaled", "cumulative", "per_tree"])
def test_a_wrong_recipe_would_be_caught(rule, mistake, monkeypatch):
    wrong = THRESHOLD_RULES[rule]._replace(**{mistake: not getattr(THRESHOLD_RULES[rule], mistake)})
    monkeypatch.setitem(summary_module.THRESHOLD_RULES, rule, wrong)
    with pytest.raises(AssertionError):
        assert_matches_frozen("rfq-mixed")


OLD_VERSIONS = json.loads(Path(__file__).with_name("old_versions.json").read_text())


@pytest.mark.parametrize("version, rule", [("3.3.3", "legacy"), ("3.6.1", "standard")])
@pytest.mark.parametrize("name", OLD_VERSIONS)
def test_a_rule_gives_the_thresholds_of_its_version_of_r(name, version, rule):
    """``legacy`` is our only link to the paper's numbers, and no current R can check it.

    The file has three small forests, as the ``parmID`` column of their ``nativeArray``. Each was
    given to ``max.subtree`` under randomForestSRC 3.3.3 and 3.6.1, with and without
    ``conservative``. The thresholds and the first-order depths are what it returned.
    """
    forest = OLD_VERSIONS[name]
    trees = trees_from(forest["variables"].split(), forest["predictors"])
    summary = Summary.of(Profile.of(trees), forest["rows"])
    assert_close(summary.depth, forest["depths"])
    assert_close(summary.threshold(rule), forest["thresholds"][version]["by tree"])
    assert_close(summary.averaged_threshold(rule), forest["thresholds"][version]["conservative"])


def test_null_law_by_hand():
    # r = 3/4; L = 0, 1, 3 and l = 1, 2, 3.
    expected = [1 / 4, 3 / 4 * 7 / 16, 27 / 64 * 37 / 64, 729 / 4096]
    assert_close(rf.null_law([1, 2, 3], 4), expected)


def test_psi_by_hand():
    assert rf.psi(400, 4) == pytest.approx(math.log(100) / (10 + math.log(4)))
    assert rf.p_star(400, 4) == pytest.approx(4 * rf.psi(400, 4))


@pytest.mark.parametrize("n, p", [(100_000, 8), (10, 10), (5, 50)])
def test_psi_rules_are_undefined_when_p_star_is_at_most_one(n, p):
    thresholds = Summary.of(Profile.of(trees_from([1, 2, 0, 0, 0], p)), n).thresholds
    assert [rule for rule in thresholds if math.isnan(thresholds[rule])] == [
        "adjusted",
        "published",
    ]
    with pytest.raises(rf.InputError, match="above 1"):
        rf.null_law([1, 2], rf.p_star(n, p))


def test_summaries_add_up_to_the_whole():
    trees = trees_from(read_results(FROZEN / "rfq-mixed.csv")["variables"], 12)
    cut = trees.sizes[:5].sum()
    parts = [trees_from(part, 12) for part in np.split(trees.variables, [cut])]
    first, second, whole = (Summary.of(Profile.of(t), 400) for t in [*parts, trees])
    merged = Summary.from_json(json.loads(json.dumps(first.to_json()))) + second
    assert_close(list(merged.thresholds.values()), list(whole.thresholds.values()))
    assert_close(merged.standard_error, Profile.of(trees).depths.std(0, ddof=1) / math.sqrt(12))


def test_only_stumps_is_a_clear_error():
    with pytest.raises(rf.InputError, match="Every tree is a stump"):
        analyse(trees_from([0, 0], 2), ["a", "b"], 10, 2, False, False)
