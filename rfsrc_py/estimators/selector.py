"""``select`` as a scikit-learn transformer."""

import json
from collections.abc import Hashable
from dataclasses import KW_ONLY, dataclass
from typing import Literal, Self

import numpy as np
import pandas as pd
from sklearn.feature_selection import SelectorMixin
from sklearn.utils.validation import check_is_fitted

from rfsrc_py.core.arrays import Array, Ints, Mask
from rfsrc_py.core.choices import Method, NaAction, SelectionFamily, SplitRule
from rfsrc_py.core.docstrings import parameters_as_in
from rfsrc_py.core.errors import InputError
from rfsrc_py.core.seeds import RandomState
from rfsrc_py.estimators.base import RfsrcEstimator
from rfsrc_py.selection.options import ROLES, ColumnGroups, RuleName
from rfsrc_py.selection.result import Selection
from rfsrc_py.selection.select import select
from rfsrc_py.table.frames import NameOrValues, Names, TableLike, Values, has_names, split_survival


@parameters_as_in(select)
@dataclass(eq=False, repr=False)
class MinimalDepthSelector(SelectorMixin, RfsrcEstimator):
    """Keep the features that :func:`select` chooses.

    A DataFrame comes out as a DataFrame, with its columns' types, so that the next
    step still sees text and categoricals as such.

    Parameters
    ----------
    rule, family, positive, keep, column_groups, min_features, max_features
        As in :func:`select`.
    tolerance, fdr, random_state, repeats
        As in :func:`select`.
    groups : column name, optional
        The column of X that says whose row it is. It is never passed on. Values for each row go
        to :meth:`fit` instead.
    method, ntree, ranking_rows, mtry, nodesize, nodedepth, splitrule, nsplit, na_action, n_jobs
        As in :func:`select`.
    progress : bool or None, default False
        Show a bar; None shows one in a terminal or a notebook.

    Attributes
    ----------
    selection_ : Selection
        The whole result, to print or to plot.
    support_ : ndarray of bool
        Which columns are kept.
    ranking_ : ndarray of int
        Each column's rank by depth; 1 is the shallowest. A column of groups, weights or
        events comes last.
    depth_ : ndarray
        Each column's mean minimal depth.
    threshold_ : float
        That of ``selection_``.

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

    # The constructor's parameters. An older pickle that lacks one gets its default from here.
    rule: RuleName = "validated"
    _: KW_ONLY
    family: SelectionFamily | None = None
    positive: Hashable | None = None
    groups: Hashable | None = None
    keep: Names = None
    column_groups: ColumnGroups = None
    min_features: int | None = None
    max_features: int | None = None
    method: Method | None = None
    ntree: int | Literal["auto"] | None = None
    ranking_rows: int | None = None
    repeats: int = 1
    tolerance: float = 0.01
    fdr: float = 0.05
    mtry: float | None = None
    nodesize: int | None = None
    nodedepth: int | None = None
    splitrule: SplitRule | None = None
    nsplit: int = 10
    na_action: NaAction = "na.separate"
    random_state: RandomState = None
    n_jobs: int | None = None
    progress: bool | None = False

    @parameters_as_in(select)
    def fit(
        self,
        X: TableLike,
        y: Values,
        sample_weight: NameOrValues = None,
        groups: NameOrValues = None,
        event: NameOrValues = None,
    ) -> Self:
        """Choose features.

        Parameters
        ----------
        X : DataFrame, array or polars frame
            The training rows. They may have text, categorical and missing values.
        y : array-like
            The target, one value for each row, or scikit-survival's array of events and times.
        sample_weight, groups, event
            As in :func:`select`.

        Returns
        -------
        self
        """
        y, event = split_survival(y, event)
        frame, target = self._training_table(X, y)
        if groups is not None and self.groups is not None:
            raise InputError("Give groups to the constructor or to fit, not to both.")
        per_row = {"sample_weight": sample_weight, "groups": groups, "event": event}
        given = {role: value for role, value in per_row.items() if value is not None}
        if not isinstance(X, pd.DataFrame):  # which had no index for a Series to differ from
            given = {k: v.array if isinstance(v, pd.Series) else v for k, v in given.items()}
        self.selection_ = select(frame, target, estimate=False, **self.get_params() | given)
        rank = {name: i for i, name in enumerate(self._names_by_rank(), 1)}
        self._adopt(np.array([rank[name] for name in frame.columns[:-1]]))
        return self

    def _names_by_rank(self) -> list[Hashable]:
        settings = self.selection_.settings
        return [*self.selection_.table.index, *(settings[r] for r in ROLES if r in settings)]

    def _adopt(self, ranking: Ints) -> None:
        table = self.selection_.table
        self.ranking_ = ranking
        self.threshold_ = self.selection_.threshold
        places = np.minimum(ranking - 1, len(table))
        self.support_ = np.append(table["selected"], False)[places]
        self.depth_ = np.append(table["depth"], np.nan)[places]

    def _get_support_mask(self) -> Mask:
        check_is_fitted(self)
        return np.asarray(self.support_)

    def transform(self, X: TableLike) -> pd.DataFrame | Array:
        """The chosen columns of X, in their original order.

        Parameters
        ----------
        X : DataFrame, array or polars frame
            New rows, with the columns that ``fit`` had.

        Returns
        -------
        DataFrame or ndarray
            A DataFrame if the columns of X have names.
        """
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
