"""R's regression forest as a scikit-learn regressor."""

from dataclasses import KW_ONLY, dataclass

import numpy as np
from sklearn.base import RegressorMixin
from sklearn.metrics import r2_score

from rfsrc_py.core.arguments import parameters_as_in
from rfsrc_py.core.arrays import Floats
from rfsrc_py.core.choices import SplitRule
from rfsrc_py.estimators.classifiers import RFSRCClassifier
from rfsrc_py.estimators.forests import ForestEstimator
from rfsrc_py.table.frames import TableLike


@parameters_as_in(RFSRCClassifier)
@dataclass(eq=False, repr=False)
class RFSRCRegressor(RegressorMixin, ForestEstimator):
    """R's ``rfsrc`` for a continuous target.

    Parameters
    ----------
    nodesize : int, default 5
        The size that leaves have at least, on average.
    splitrule : {'mse', 'quantile.regr', 'la.quantile.regr', 'random'}, default 'mse'
        How a split is judged.
    ntree, mtry, nodedepth, nsplit, na_action, random_state, n_jobs
        As in :class:`RFSRCClassifier`.

    Attributes
    ----------
    forest_ : Forest or None
        R's forest, for :func:`vimp`, :func:`max_subtree` and the figures. None if it would not
        have fitted in memory, and so was grown in batches, with a warning.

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
    _: KW_ONLY
    nodesize: int = 5
    splitrule: SplitRule = "mse"

    def predict(self, X: TableLike) -> Floats:
        """The mean of the trees' predictions.

        Parameters
        ----------
        X : DataFrame, array, sparse matrix or polars frame
            New rows, with the columns that ``fit`` had.

        Returns
        -------
        ndarray
        """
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
        return float(r2_score(self._truth(known), predicted[known])) if known.any() else np.nan
