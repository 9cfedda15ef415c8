"""``select`` as a scikit-learn transformer."""

import json
from collections.abc import Hashable
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from sklearn.feature_selection import SelectorMixin
from sklearn.utils.validation import check_is_fitted

from rfsrc_py.core.errors import InputError
from rfsrc_py.estimators.base import RfsrcEstimator
from rfsrc_py.selection.inputs import ROLES
from rfsrc_py.selection.result import Selection
from rfsrc_py.selection.select import select
from rfsrc_py.table.frames import has_names


class MinimalDepthSelector(SelectorMixin, RfsrcEstimator):
    """Keep the features that :func:`select` chooses. The parameters are its own.

    A DataFrame comes out as a DataFrame, with its columns' types, so that the next
    step still sees text and categoricals as such. ``groups`` here names a column of X,
    which is never passed on; values for each row go to :meth:`fit`.

    Attributes
    ----------
    selection_ : Selection
    support_ : ndarray of bool
        Which columns are kept.
    ranking_ : ndarray of int
        Each column's rank by depth; 1 is the shallowest. A column of groups, weights or
        events comes last.
    depth_ : ndarray
        Each column's mean minimal depth.
    threshold_ : float

    Examples
    --------
    >>> import rfsrc_py as rf
    >>> data, _ = rf.make_two_class_sim(2000, linear_vars=2, noise_vars=4,
    ...                                 random_state=0)
    >>> selector = rf.MinimalDepthSelector(random_state=0)
    >>> kept = selector.fit_transform(data.drop(columns="Class"), data["Class"])
    >>> list(kept.columns[:2])
    ['TwoFactor1', 'TwoFactor2']
    """

    # A pickle in format 1 lacks these.
    family = groups = keep = min_features = max_features = ranking_rows = None

    def __init__(
        self,
        rule: str = "validated",
        *,
        family: str | None = None,
        groups: Hashable | None = None,
        keep: Any = None,
        min_features: int | None = None,
        max_features: int | None = None,
        method: str | None = None,
        ntree: int | str | None = None,
        ranking_rows: int | None = None,
        repeats: int = 1,
        tolerance: float = 0.01,
        fdr: float = 0.05,
        mtry: float | None = None,
        nodesize: int | None = None,
        nodedepth: int | None = None,
        splitrule: str | None = None,
        nsplit: int = 10,
        na_action: str = "na.separate",
        random_state: Any = None,
        n_jobs: int | None = None,
        progress: bool | None = False,
    ) -> None:
        self._keep(locals())

    def fit(
        self, X: Any, y: Any, sample_weight: Any = None, groups: Any = None, event: Any = None
    ) -> Self:
        """Choose features. X may have text, categorical and missing values.

        ``sample_weight``, ``groups`` and ``event`` are as in :func:`select`.
        """
        frame, target = self._training_table(X, y)
        if groups is not None and self.groups is not None:
            raise InputError("Give groups to the constructor or to fit, not to both.")
        per_row = {"sample_weight": sample_weight, "groups": groups, "event": event}
        given = {role: value for role, value in per_row.items() if value is not None}
        self.selection_ = select(frame, target, **self.get_params() | given)
        rank = {name: i for i, name in enumerate(self._names_by_rank(), 1)}
        self._adopt(np.array([rank[name] for name in frame.columns[:-1]]))
        return self

    def _names_by_rank(self) -> list[Hashable]:
        settings = self.selection_.settings
        return [*self.selection_.table.index, *(settings[r] for r in ROLES if r in settings)]

    def _adopt(self, ranking: NDArray[Any]) -> None:
        table = self.selection_.table
        self.ranking_, self.threshold_ = ranking, self.selection_.threshold
        places = np.minimum(ranking - 1, len(table))
        self.support_ = np.append(table["selected"], False)[places]
        self.depth_ = np.append(table["depth"], np.nan)[places]

    def _get_support_mask(self) -> NDArray[np.bool_]:
        check_is_fitted(self)
        return np.asarray(self.support_)

    def transform(self, X: Any) -> Any:
        """The chosen columns of X, in their original order."""
        check_is_fitted(self)
        if not has_names(X):
            return super().transform(self._as_array(X))
        by_rank = self._names_by_rank()
        frame = self._in_order_of_fit(X, [by_rank[rank - 1] for rank in self.ranking_])
        return frame.iloc[:, self.support_]

    def _saved_parts(self) -> dict[str, bytes]:
        state = [self.selection_.__getstate__(), self.ranking_.tolist()]
        return {"selection.json": json.dumps(state).encode()}

    def _restore_parts(self, parts: dict[str, bytes], source: object) -> None:
        state, ranking = json.loads(parts["selection.json"])
        self.selection_ = Selection.__new__(Selection)
        self.selection_.__setstate__(state)
        self._adopt(np.array(ranking))
