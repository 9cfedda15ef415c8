"""``select`` as a scikit-learn transformer."""

import json
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sklearn.feature_selection import SelectorMixin
from sklearn.utils.validation import check_is_fitted

from rfsrc_py.estimators.base import RfsrcEstimator
from rfsrc_py.selection.result import Selection
from rfsrc_py.selection.select import select


class MinimalDepthSelector(SelectorMixin, RfsrcEstimator):
    """Keep the features that :func:`select` chooses. The parameters are its own.

    A DataFrame comes out as a DataFrame, with its columns' types, so that the next
    step still sees text and categoricals as such.

    Attributes
    ----------
    selection_ : Selection
    support_ : ndarray of bool
        Which columns are kept.
    ranking_ : ndarray of int
        Each column's rank by depth; 1 is the shallowest.
    depth_ : ndarray
        Each column's mean minimal depth.
    threshold_ : float

    Examples
    --------
    >>> import rfsrc_py as rf
    >>> data, _ = rf.make_two_class_sim(2000, linear_vars=2, noise_vars=4,
    ...                                 random_state=0)
    >>> selector = rf.MinimalDepthSelector(ntree=100, random_state=0)
    >>> kept = selector.fit_transform(data.drop(columns="Class"), data["Class"])
    >>> list(kept.columns[:2])
    ['TwoFactor1', 'TwoFactor2']
    """

    def __init__(
        self,
        rule: str = "validated",
        *,
        method: str = "rfq",
        ntree: int | str | None = None,
        repeats: int = 1,
        tolerance: float = 0.01,
        fdr: float = 0.05,
        mtry: float | None = None,
        nodesize: int = 1,
        nodedepth: int | None = None,
        splitrule: str = "gini",
        nsplit: int = 10,
        na_action: str = "na.separate",
        random_state: Any = None,
        n_jobs: int | None = None,
        progress: bool | None = False,
    ) -> None:
        self._keep(locals())

    def fit(self, X: Any, y: Any) -> Self:
        """Choose features. X may have text, categorical and missing values."""
        frame, target = self._training_table(X, y)
        selection = select(frame, target, **self.get_params())
        rank = {name: i for i, name in enumerate(selection.table.index, 1)}
        self._adopt(selection, np.array([rank[name] for name in frame.columns[:-1]]))
        return self

    def _adopt(self, selection: Selection, ranking: NDArray[Any]) -> None:
        self.selection_, self.ranking_ = selection, ranking
        self.threshold_ = selection.threshold
        self.support_ = selection.table["selected"].to_numpy()[ranking - 1]
        self.depth_ = selection.table["depth"].to_numpy()[ranking - 1]

    def _get_support_mask(self) -> NDArray[np.bool_]:
        check_is_fitted(self)
        return np.asarray(self.support_)

    def transform(self, X: Any) -> Any:
        """The chosen columns of X, in their original order."""
        check_is_fitted(self)
        if not (isinstance(X, pd.DataFrame) or hasattr(X, "to_pandas")):
            return super().transform(self._as_array(X))
        frame = self._checked_table(X, reset=False)
        names = self.selection_.table.index[self.ranking_ - 1]
        if set(frame.columns) == set(names):  # scikit-learn checks only text names
            position = {name: i for i, name in enumerate(frame.columns)}
            frame = frame.iloc[:, [position[name] for name in names]]
        return frame.iloc[:, self.support_]

    def _saved_parts(self) -> dict[str, bytes]:
        state = [self.selection_.__getstate__(), self.ranking_.tolist()]
        return {"selection.json": json.dumps(state).encode()}

    def _restore_parts(self, parts: dict[str, bytes], source: object) -> None:
        state, ranking = json.loads(parts["selection.json"])
        selection = Selection.__new__(Selection)
        selection.__setstate__(state)
        self._adopt(selection, np.array(ranking))
