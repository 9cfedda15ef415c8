"""scikit-learn's own checks, on each estimator as it comes, but with fewer trees."""

from dataclasses import replace

import pytest
from sklearn.utils.estimator_checks import parametrize_with_checks

import rfsrc_py as rf
from rfsrc_py.boosting import tuning

FORESTS = rf.RFQClassifier, rf.BRFClassifier, rf.RFSRCClassifier, rf.RFSRCRegressor
OTHERS = rf.MinimalDepthSelector(), rf.BoostedClassifier(), rf.BoostedRegressor()


@pytest.mark.filterwarnings("ignore::UserWarning", "ignore::RuntimeWarning")
@parametrize_with_checks([*(forest(ntree=50) for forest in FORESTS), *OTHERS])
def test_scikit_learn_checks(estimator, check, monkeypatch):
    monkeypatch.setattr("rfsrc_py.core.machine.usable_cores", lambda: 1)  # quicker on tiny tables
    monkeypatch.setattr(tuning, "BOOSTING", replace(tuning.BOOSTING, most_stages=2))
    monkeypatch.setenv("SCIPY_ARRAY_API", "1")  # without which one check skips itself
    try:
        check(estimator)
    except AssertionError:
        if check.func.__name__.startswith("check_sample_weight_equivalence"):
            pytest.xfail("A weight changes a row's chance of being drawn; it does not repeat it.")
        raise
