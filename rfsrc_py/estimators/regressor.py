"""R's regression forest as a scikit-learn regressor."""

from typing import Any

import numpy as np
from sklearn.base import RegressorMixin
from sklearn.metrics import r2_score

from rfsrc_py.depth.topology import Floats
from rfsrc_py.estimators.forests import ForestEstimator


class RFSRCRegressor(RegressorMixin, ForestEstimator):
    """R's ``rfsrc`` for a continuous target.

    Parameters
    ----------
    {common}

    Examples
    --------
    >>> import rfsrc_py as rf
    >>> data, _ = rf.make_two_class_sim(500, linear_vars=2, noise_vars=2, random_state=0)
    >>> y = data["Linear1"] ** 2
    >>> model = rf.RFSRCRegressor(ntree=50, random_state=0).fit(data, y)
    >>> data.columns[model.feature_importances_.argmax()]
    'Linear1'
    """

    _family = "regr"

    def __init__(
        self,
        ntree: int = 500,
        *,
        mtry: float | None = None,
        nodesize: int = 5,
        nodedepth: int | None = None,
        splitrule: str = "mse",
        nsplit: int = 10,
        na_action: str = "na.separate",
        random_state: Any = None,
        n_jobs: int | None = None,
    ) -> None:
        self._keep(locals())

    def predict(self, X: Any) -> Floats:
        """The mean of the trees' predictions."""
        return self._predicted(X)

    @property
    def oob_prediction_(self) -> Floats:
        """Out-of-bag predictions; NaN for a row that was never out of bag."""
        return np.array(self._grown.predicted_oob)

    @property
    def oob_score_(self) -> float:
        """R² on the rows that have an out-of-bag prediction, each counting once."""
        predicted = self.oob_prediction_
        known = ~np.isnan(predicted)
        return float(r2_score(self._grown.yvar[known], predicted[known])) if known.any() else np.nan
