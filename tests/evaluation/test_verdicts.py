import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import rfsrc_py as rf
from rfsrc_py.scorer import model_in, scorer_from
from tests.evaluation.models import FEATURES, customers, fitted
from tests.helpers import keeping

pytestmark = pytest.mark.filterwarnings("ignore:Column|No prediction|Left out")


def expecting(model, roc_auc, margin):
    inner = model_in(model)
    promised = {"roc_auc": [roc_auc, roc_auc - margin, roc_auc + margin]}
    return scorer_from(replace(inner, provenance=inner.provenance._replace(promised=promised)))


@pytest.mark.parametrize(
    "loss, margin, held",
    [
        (0, 0.3, True),
        (0.02, 0.001, True),
        (0.045, 0.001, None),
        (0.08, 0.01, False),
        (0.08, 0.3, None),
    ],
)
def test_a_loss_must_be_ruled_out_or_shown(model, new, loss, margin, held):
    score = model.evaluate(new).performance["value"]["roc_auc"]
    assert expecting(model, score + loss, margin).evaluate(new).promise_held is held


def test_no_doubt_about_the_expected_score_excuses_chance(model, new):
    backwards = new.assign(x0=-new["x0"], x1=-new["x1"])
    assert expecting(model, 0.8, 0.7).evaluate(backwards).promise_held is False


@pytest.mark.parametrize("rows", [40, 100])
def test_the_rows_that_are_said_to_do_mostly_do(model, rows):
    said = model.evaluate(customers(rows, 5)).verdicts[0]
    wanted = int(re.search(r"About ([\d,]+) such rows would do", said)[1].replace(",", ""))
    assert 400 < wanted < 4000
    assert sum(bool(model.evaluate(customers(wanted, k)).promise_held) for k in range(6, 16)) >= 4


def test_pr_auc_is_judged_at_the_training_rate(model):
    rows = customers(12_000, 2)
    fewer = model.evaluate(rows[(rows["y"] == "no") | (rows.index % 4 == 0)])
    usual = model.evaluate(rows).performance["value"]["pr_auc"]
    assert fewer.performance["value"]["pr_auc"] < usual - 0.2
    assert fewer.performance["at_training_rate"]["pr_auc"] == pytest.approx(usual, abs=0.04)
    assert fewer.promise_held
    assert "has moved" in fewer.verdicts[1]


@pytest.mark.parametrize("target", ["y", "grade", "amount", "weeks"])
def test_small_unchanged_batches_seldom_raise_an_alarm(target):
    said = [" ".join(fitted(target).evaluate(customers(25, k)).verdicts) for k in range(1, 41)]
    assert (
        sum(bool(re.search("has moved|is off|drifted since|score has", each)) for each in said) <= 4
    )


def test_a_part_of_the_training_rows_is_recognised(model):
    old = customers(1500, 0)
    assert model.evaluate(old[:300]).verdicts[0].startswith("These are rows that the model learnt")
    mixed = model.evaluate(pd.concat([old, customers(3000, 1)]))
    assert re.match(r"About [234]\d% of these are rows that the model learnt", mixed.verdicts[0])
    assert mixed.promise_held is None


def test_rows_of_a_few_categories_are_recognised_only_as_a_whole(few_stages):
    old, new = (customers(600, seed)[["shop", "y"]] for seed in (0, 1))
    model = keeping(["shop"], old).fit(old)
    assert (
        "learnt from"
        in model.evaluate(old.value_counts().reset_index(), weights="count").verdicts[0]
    )
    assert "learnt from" not in model.evaluate(new).verdicts[0]


def test_events_are_counted_even_when_there_are_none(new):
    said = fitted("weeks").evaluate(new.assign(left=False)).verdicts[1]
    assert re.fullmatch(r"The calibration has moved: [\d,]+ events were expected and 0 seen.", said)


def test_a_label_or_a_status_that_training_never_had_is_not_counted(new, few_stages):
    is_late = new.index >= 2000
    changes = {
        fitted("grade", positive="middle"): {"grade": new["grade"].mask(is_late, "pending")},
        fitted("weeks"): {"left": np.where(is_late, 9, new["left"])},
    }
    for model, change in changes.items():
        with pytest.warns(
            rf.RfsrcWarning, match="('pending'|9) in 1,000 rows, which training never"
        ):
            found = model.evaluate(new.assign(**change))
        assert found.performance.equals(model.evaluate(new[:2000]).performance)
    with pytest.raises(rf.InputError, match="'left' has 2 in .* and no 0"):
        fitted("weeks").evaluate(new.assign(left=new["left"] + 1))


def test_weights_are_counts_only_in_a_table_of_distinct_cells(model, tmp_path):
    cases = customers(5000, 3).round(0)[[*FEATURES, "y"]].assign(region=np.arange(5000) % 2)
    cells = cases.value_counts().reset_index()
    cells.to_csv(tmp_path / "cells.csv", index=False)
    assert (
        "stand for 5,000 cases" in model.evaluate(tmp_path / "cells.csv", weights="count").notes[0]
    )
    people = cells.assign(person=cells.index)
    assert "not taken as counts" in model.evaluate(people, weights="count").notes[0]
    assert "stand for" not in str(model.evaluate(cells, weights=cells["count"] * 1.37))


def test_a_period_without_outcomes_stays(model, new):
    new["month"] = new.index // 1000
    found = model.evaluate(new.assign(y=new["y"].mask(new["month"] == 2)), time="month")
    assert found.periods["observed"].isna().tolist() == [False, False, True]
    assert found.periods["flagged"].notna().all()
    assert "no outcomes yet" in str(found)
