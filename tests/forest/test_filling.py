"""What imputing keeps of a table's types, and what it warns of."""

import datetime as dt
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

import rfsrc_py as rf
from tests.helpers import choose, mixed_table, need_engine

DATA = mixed_table(120)[["a", "b", "y"]]
WITH_GAPS = DATA.assign(b=DATA["b"].mask(DATA.index % 4 == 0))


def test_dates_and_decimals_keep_their_types():
    days = [dt.date(2024, 1, 1) + dt.timedelta(n) for n in range(60)]
    prices = [Decimal(n) / 4 for n in range(60)]
    table = pd.DataFrame({"n": np.arange(60) / 2, "day": days, "price": prices})
    table.loc[[7, 30], ["day", "price"]] = None
    filled = rf.impute(data=table, ntree=10, seed=1)
    assert set(map(type, filled["day"])) == {dt.date}
    assert set(map(type, filled["price"])) == {Decimal}
    assert filled["price"][30].as_tuple().exponent == -2


def test_a_target_that_guides_the_filling_is_warned_of():
    with pytest.warns(rf.RfsrcWarning, match="help of the target 'y'"):
        rf.impute("y ~ .", WITH_GAPS, ntree=5, seed=1)


def test_select_knows_whether_its_target_helped_to_fill_the_table():
    with pytest.warns(rf.RfsrcWarning, match="help of the target 'y'"):
        choose(rf.impute(data=WITH_GAPS, ntree=5, seed=1), "y")
    honest = rf.impute(data=WITH_GAPS[["a", "b"]], ntree=5, seed=1).assign(y=DATA["y"])
    assert not any("filled" in note for note in choose(honest, "y").notes)


def test_values_too_small_for_r_are_named():
    with pytest.warns(rf.RfsrcWarning, match="values of 'b' vary so little"):
        rf.impute(data=WITH_GAPS.assign(b=WITH_GAPS["b"] * 1e-6), ntree=5, seed=1)


def test_an_imputer_takes_a_boolean_for_two_classes():
    need_engine("3.9.0")
    table = DATA[["a", "b"]].assign(member=DATA["a"] > 0)
    labelled = table.assign(member=table["member"].map({True: "TRUE", False: "FALSE"}))
    scores = [
        rf.impute_ood(rf.impute_learn(data=each[:100], target_mode="all", seed=1), each[100:]).score
        for each in (table, labelled)
    ]
    assert np.array_equal(*scores)
    imputer = rf.impute_learn(data=table, target_mode="all", seed=1)
    new = pd.DataFrame({"a": [2.0, -2.0], "b": 0.0, "member": pd.array([None, False], "boolean")})
    assert imputer.predict(new)["member"].equals(pd.Series([True, False], dtype="boolean"))


def test_an_empty_column_gets_advice_that_can_be_followed():
    with pytest.raises(rf.InputError, match=r"'note' is missing in every row. Drop it.$"):
        rf.impute(data=DATA.assign(note=np.nan))


def test_clustering_names_a_constant_column():
    with pytest.raises(rf.InputError, match="constant 'year'"):
        rf.sidClustering(DATA[["a", "b"]].assign(year=2025), method="unsupv", ntree=20, seed=1)
