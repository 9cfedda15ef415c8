import numpy as np
import pytest

import rfsrc_py as rf
from tests.evaluation.models import FEATURES, customers
from tests.helpers import assert_close, keeping, normals

pytestmark = pytest.mark.filterwarnings("ignore:Column|No prediction|Left out")


def in_clinics(seed, first):
    """Twelve clinics, which differ in x0. The same numbers are the same clinics."""
    table, rng = normals(1200, 2, seed)
    table["clinic"] = first + table.index % 12
    table["x0"] += np.random.default_rng(first).normal(size=12)[table.index % 12]
    return table.assign(y=table["x0"] + table["x1"] + rng.logistic(size=1200) > 1)


def test_known_groups_hide_no_shift_and_new_ones_are_none(few_stages):
    model = keeping(["x0", "x1"], in_clinics(0, 0), groups="clinic").fit(in_clinics(0, 0))
    same = in_clinics(1, 0)
    assert model.evaluate(same.assign(x0=same["x0"] + 0.7)).drift["moved"]["x0"]
    others = [model.evaluate(in_clinics(k, 100 * k)).drift for k in range(1, 21)]
    assert sum(each["psi"]["x0"] > 0.1 for each in others) >= 10
    assert sum(each["moved"].any() for each in others) <= 2


@pytest.mark.parametrize("share", [0.01, 0.08])
def test_an_amount_that_is_mostly_zero_moves_when_the_rest_do(share):
    def orders(seed):
        table, rng = normals(4000, 1, seed)
        table["refund"] = rng.gamma(3, 20, 4000) * (rng.random(4000) < share)
        return table.assign(y=table["x0"])

    model = rf.rfsrc("y", orders(0), ntree=3, seed=1).scorer()
    new = orders(1)
    assert not model.evaluate(new).drift["moved"]["refund"]
    assert model.evaluate(new.assign(refund=100 * new["refund"])).drift["moved"]["refund"]


def test_rows_that_cannot_be_scored_count_and_usual_gaps_do_not(new):
    def gapped(rows, every):
        return rows.assign(x0=rows["x0"].mask(rows.index % every == 0))[[*FEATURES, "y"]]

    model = rf.rfsrc("y", gapped(customers(1500, 0), 5), ntree=30, seed=1).scorer()
    assert not model.evaluate(gapped(new, 5)).drift["moved"].any()
    for every in (2, 1):
        drift = model.evaluate(gapped(new, every)).drift
        assert drift["moved"].tolist() == [True, False, False, False]
        assert_close(drift.loc["x0", ["missing", "missing_in_training"]], [1 / every, 0.2])


def test_a_small_forests_score_moves_only_if_it_has(new):
    train = customers(1500, 0)[[*FEATURES, "y"]]
    model = keeping(FEATURES, train).fit(train, ntree=15)
    assert not model.evaluate(new).drift["moved"]["score"]
    assert model.evaluate(new.assign(x0=new["x0"] + 2)).drift["moved"]["score"]
