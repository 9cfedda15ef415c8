"""Inputs that end the process when R gets them unguarded."""

import pytest

from tests.helpers import run_python

PRELUDE = """
import numpy as np, pandas as pd, rfsrc_py as rf
from tests.helpers import mixed_table
data = mixed_table(600)
"""


@pytest.mark.parametrize(
    "change, message",
    [
        ("data.loc[::10, 'b'] = -np.inf", "Column 'b' has infinite values"),
        ("data.loc[1:, 'b'] = np.nan", "Column 'b' has too few known values"),
        ("data.columns = [*'aacde', 'y']", "More than one column is named 'a'"),
        ("data.columns = [*'aycde', 'y']", "More than one column is named 'y'"),
    ],
)
def test_refused_before_r(change, message):
    done = run_python(
        f"{PRELUDE}{change}\nrf.rfsrc('y', data, ntree=200, na_action='na.impute')", check=False
    )
    assert done.returncode == 1
    assert f"InputError: {message}" in done.stderr


def test_ratio_forests_work_after_weighted_ones():
    steps = """
ratio = rf.imbalanced("y ~ .", data, ntree=10, ratio=0.5)
for weighted in [{"method": "brf"}, {"case_wt": np.linspace(0.1, 1, 600)}]:
    for step in [
        lambda: rf.imbalanced("y ~ .", data, ntree=10, ratio=0.5).predicted,
        lambda: ratio.predict(data).predicted,
        lambda: rf.vimp(ratio),
        lambda: rf.BRFClassifier(10, sampling="exact").fit(data[["a"]], data["y"]).classes_,
    ]:
        rf.imbalanced("y ~ .", data, ntree=10, **weighted).predict(data)
        print(len(step()))
"""
    assert run_python(PRELUDE + steps).stdout.split() == ["600", "600", "5", "2"] * 2


def test_vimp_and_predict_work_after_predicting_incomplete_rows():
    steps = """
forest = rf.imbalanced("y ~ .", data, ntree=20, seed=1)
for step in [lambda: rf.vimp(forest), lambda: forest.predict(data).predicted]:
    before = step()
    forest.predict(data.assign(a=data["a"].mask(data["b"] > 0)), na_action="na.impute")
    assert step().equals(before)
"""
    run_python(PRELUDE + steps)


def test_too_few_trees_to_hold_any_feature_out_of_a_block():
    code = """
        import rfsrc_py as rf
        from tests.helpers import mixed_table
        try:
            print(rf.holdout_vimp("a ~ .", mixed_table(), ntree=2, seed=1).isna().all())
        except rf.RError as error:
            print(str(error).endswith("Raise ntree."))
        """
    assert run_python(code).stdout == "True\n"
