import numpy as np
import pandas as pd
import pytest
from sklearn.preprocessing import StandardScaler

import rfsrc_py as rf
from rfsrc_py.estimators import compat


def test_text_and_gaps_pass_as_they_are():
    X = np.array([["a", np.nan], ["b", 2.0]], dtype=object)
    assert compat.array_of_any_values(StandardScaler(), X) is X


def test_columns_are_recorded_and_then_compared():
    estimator = StandardScaler()
    X = pd.DataFrame({"a": ["x"], "b": [None]})
    compat.check_columns(estimator, X, reset=True)
    assert list(estimator.feature_names_in_) == ["a", "b"]
    with pytest.raises(ValueError, match="feature names"):
        compat.check_columns(estimator, X[["b", "a"]], reset=False)


def test_the_output_setting_is_what_set_output_takes():
    assert compat.output_setting(StandardScaler()) == {}
    estimator = StandardScaler().set_output(transform="pandas")
    assert compat.output_setting(estimator) == {"transform": "pandas"}


def test_every_class_that_has_the_old_tags_has_the_new():
    """scikit-learn 1.6 and later demand that of each class in an estimator's ancestry."""
    ours = {*rf.RFQClassifier.mro(), *rf.RFSRCRegressor.mro(), *rf.MinimalDepthSelector.mro()}
    tagged = [c for c in ours if c.__module__.startswith("rfsrc_py") and "_more_tags" in vars(c)]
    assert tagged
    assert all("__sklearn_tags__" in vars(c) for c in tagged)
