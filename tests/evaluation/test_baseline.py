import re

import numpy as np
import pandas as pd
import pytest
from sklearn import metrics

import rfsrc_py as rf
from tests.evaluation.models import fitted
from tests.helpers import assert_close

pytestmark = pytest.mark.filterwarnings("ignore:Column|No prediction|Left out")


def test_both_are_scored_as_in_scikit_learn_and_the_difference_is_paired(model, new):
    chance = model.predict(new).predicted["yes"]
    old = np.log(chance) + np.random.default_rng(0).normal(0, 0.4, 3000)
    found = model.evaluate(new, baseline=old, weights="w")
    areas = [
        metrics.roc_auc_score(new["y"], each, sample_weight=new["w"]) for each in (chance, old)
    ]
    row = found.baseline.loc["roc_auc"]
    assert_close(row[["model", "baseline", "difference"]], [*areas, areas[0] - areas[1]])
    assert row["difference_high"] - row["difference_low"] < row["model_high"] - row["model_low"]
    assert found.verdicts[-2].startswith("The model is better than")


def test_the_rows_that_change_sides_are_counted(model, new):
    new["old"] = new["x1"] + np.arange(3000) * 1e-6
    ours = model.predict(new).class_ == "yes"
    theirs = new["old"].rank(ascending=False) <= ours.sum()
    table = model.evaluate(new, baseline="old").baseline[["model", "baseline"]]
    alone = [ours & ~theirs, theirs & ~ours]
    assert_close(table.loc["flagged_alone"], [rows.sum() for rows in alone])
    assert_close(table.loc["positives_alone"], [(new["y"][rows] == "yes").sum() for rows in alone])


def test_a_grade_in_a_file_may_run_either_way_and_have_gaps(model, new, tmp_path):
    grade = pd.qcut(-new["x0"], 4, list("ABCD")).mask(new.index < 100)
    new.assign(old=grade).to_csv(tmp_path / "new.csv", index=False)
    found = model.evaluate(tmp_path / "new.csv", baseline="old")
    area = metrics.roc_auc_score(new["y"][100:], -grade.cat.codes[100:])
    assert found.baseline["baseline"]["roc_auc"] == pytest.approx(area)
    assert found.baseline["difference"]["flagged"] == pytest.approx(0)
    assert len(re.findall("alphabetical|100 rows without|reversed", " ".join(found.notes))) == 3


@pytest.mark.parametrize("target", ["y", "amount", "weeks"])
def test_the_sentence_says_which_is_better_or_that_the_rows_cannot(target, new):
    model = fitted(target)
    own = pd.DataFrame(model.predict(new).predicted).iloc[:, -1]
    sentences = {
        "is worse than": new["amount"],
        "is better than": 600 + new["x1"],
        "cannot tell": own,
    }
    for words, baseline in sentences.items():
        assert words in model.evaluate(new, baseline=baseline).verdicts[-2]
    assert "too few to tell" in str(model.evaluate(new[:10], baseline="x0"))


@pytest.mark.parametrize(
    "target, baseline, message",
    [("y", "grade", "'grade' has no order that is certain"), ("grade", "x0", "several classes")],
)
def test_a_baseline_that_cannot_serve_is_refused(new, target, baseline, message):
    with pytest.raises(rf.InputError, match=message):
        fitted(target).evaluate(new, baseline=baseline)
