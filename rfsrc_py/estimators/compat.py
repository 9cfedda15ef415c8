"""What differs between scikit-learn's versions, or has no public name.

tests/estimators/test_compat.py checks each of these.
"""

import inspect

import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.utils import validation

from rfsrc_py.core.arrays import Array

# Version 1.6 renamed this argument.
_HAS_NEW_NAME = "ensure_all_finite" in inspect.signature(validation.check_array).parameters
_ALL_FINITE = "ensure_all_finite" if _HAS_NEW_NAME else "force_all_finite"


def array_of_any_values(estimator: BaseEstimator, X: object) -> Array:
    """X as a two-dimensional array, which may hold text and missing values."""
    array: Array = validation.check_array(
        X, dtype=None, estimator=estimator, **{_ALL_FINITE: False}
    )
    return array


def check_columns(estimator: BaseEstimator, X: pd.DataFrame | Array, reset: bool) -> None:
    """Record the number and the names of the columns, or compare them with the record."""
    if hasattr(validation, "validate_data"):  # public from 1.6
        validation.validate_data(estimator, X, reset=reset, skip_check_array=True)
    else:
        estimator._validate_data(X, reset=reset, cast_to_ndarray=False)


def output_setting(estimator: BaseEstimator) -> dict[str, str]:
    """The arguments that ``set_output`` was given, which no public call returns."""
    return dict(getattr(estimator, "_sklearn_output_config", {}))
