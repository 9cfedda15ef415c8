"""``select`` as a scikit-learn transformer."""

import json
from collections.abc import Hashable
from dataclasses import dataclass, field, fields
from typing import Self, cast

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.feature_selection import SelectorMixin
from sklearn.utils.validation import check_is_fitted

from rfsrc_py.core.arguments import parameters_as_in
from rfsrc_py.core.arrays import Array, Ints, Mask
from rfsrc_py.core.errors import InputError, counted
from rfsrc_py.estimators.base import RfsrcEstimator
from rfsrc_py.selection.options import ROLES, SelectorOptions, documented_with
from rfsrc_py.selection.result import Selection
from rfsrc_py.selection.select import select
from rfsrc_py.table.frames import (
    NameOrValues,
    TableLike,
    Values,
    as_frame,
    has_names,
    split_survival,
)

_AS_IN_SELECT = {each.name for each in fields(SelectorOptions)} - {"groups", "time", "progress"}


@documented_with(_AS_IN_SELECT)
@dataclass(eq=False, repr=False)
class MinimalDepthSelector(SelectorOptions, SelectorMixin, RfsrcEstimator):
    """Keep the features that :func:`select` chooses.

    A DataFrame comes out as a DataFrame, with its columns' types, so that the next
    step still sees text and categoricals as such.

    It has every option of :func:`select` but five. ``loss``, ``increasing``, ``decreasing`` and
    ``estimate`` are about the model, which in a pipeline is the next step. A ``checkpoint`` belongs
    to one table, and the clones of a cross-validation would share it.

    Parameters
    ----------
    {options}
    groups, time : column name, optional
        The columns of X that say whose row it is, and when it happened. Neither is passed on,
        unless ``time`` is in ``keep``. With times, the notes of ``selection_`` say what drifts.
        Values for each row go to :meth:`fit` instead.
    progress : bool or None, default False
        Show a bar; None shows one in a terminal or a notebook.

    Attributes
    ----------
    selection_ : Selection
        The whole result, to print or to plot.
    support_ : ndarray of bool
        Which columns are kept.
    ranking_ : ndarray of int
        Each column's rank by depth; 1 is the shallowest. A column that is no feature, such as that
        of the groups, comes last. The default rule does not decide by depth: the order in which
        it takes features is the column ``enters_at`` of ``selection_.table``.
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

    # An older pickle that lacks a parameter gets its default from the class.
    progress: bool | None = field(default=False, kw_only=True)

    @parameters_as_in(select)
    def fit(
        self,
        X: TableLike,
        y: Values,
        sample_weight: NameOrValues = None,
        groups: NameOrValues = None,
        event: NameOrValues = None,
        time: NameOrValues = None,
    ) -> Self:
        """Choose features.

        Parameters
        ----------
        X : DataFrame, array, sparse matrix or polars frame
            The training rows. They may have text, categorical and missing values.
        y : array-like
            The target, one value for each row, or scikit-survival's array of events and times.
        sample_weight, groups, event, time
            As in :func:`select`.

        Returns
        -------
        self
        """
        y, event = split_survival(y, event)
        frame, target = self._training_table(X, y)
        by_row = {"sample_weight": sample_weight, "groups": groups, "event": event, "time": time}
        given = self._with_values_by_row(X, **by_row)
        self.selection_ = select(frame, target, estimate=False, **given)
        rank = {name: i for i, name in enumerate(self._names_by_rank(), 1)}
        self._adopt(np.array([rank[name] for name in frame.columns[:-1]]))
        return self

    def _names_by_rank(self) -> list[Hashable]:
        settings = self.selection_.settings
        others = [settings[role] for role in ROLES if role in settings]
        others += settings.get("drop", [])
        return list(dict.fromkeys([*self.selection_.table.index, *others]))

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
        X : DataFrame, array, sparse matrix or polars frame
            New rows, with the columns that ``fit`` had.

        Returns
        -------
        DataFrame or ndarray
            A DataFrame if the columns of X have names. A sparse matrix stays sparse.
        """
        check_is_fitted(self)
        if not has_names(X):
            return super().transform(X if sparse.issparse(X) else self._as_array(X))
        by_rank = self._names_by_rank()
        frame = self._in_order_of_fit(X, [by_rank[rank - 1] for rank in self.ranking_])
        return frame.iloc[:, self.support_]

    def inverse_transform(self, X: TableLike) -> Array:
        """The chosen columns in their places, with zeros for the others.

        Parameters
        ----------
        X : DataFrame, array, sparse matrix or polars frame
            What :meth:`transform` gave. It may have text and missing values.

        Returns
        -------
        ndarray or sparse matrix
        """
        if sparse.issparse(X):
            return cast(Array, super().inverse_transform(X))
        kept = as_frame(X).to_numpy() if has_names(X) else self._as_array(X)
        if kept.shape[1] != (size := self.get_support().sum()):
            raise InputError(f"X has {counted(kept.shape[1], 'column')}, and {size} were selected.")
        whole = np.zeros((len(kept), self.n_features_in_), kept.dtype)
        whole[:, self.support_] = kept
        return whole

    def _saved_parts(self) -> dict[str, bytes]:
        state = [self.selection_.__getstate__(), self.ranking_.tolist()]
        return {"selection.json": json.dumps(state).encode()}

    def _restore_parts(self, parts: dict[str, bytes], source: object) -> None:
        state, ranking = json.loads(parts["selection.json"])
        self.selection_ = Selection.__new__(Selection)
        self.selection_.__setstate__(state)
        self._adopt(np.array(ranking))
