"""The model of ``Selection.fit`` as scikit-learn estimators."""

import json
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np
from sklearn.base import ClassifierMixin, RegressorMixin
from sklearn.utils.validation import check_is_fitted

from rfsrc_py.core.arguments import parameters_as_in
from rfsrc_py.core.arrays import Array, Floats
from rfsrc_py.core.choices import LossName, SelectionFamily
from rfsrc_py.core.errors import InputError
from rfsrc_py.core.labels import from_json, label_index, to_json
from rfsrc_py.core.seeds import RandomState
from rfsrc_py.estimators.base import Predictor, as_classes
from rfsrc_py.fitting.cuts import CutRule
from rfsrc_py.scorer import model_in, scorer_from
from rfsrc_py.scoring.decisions import class_codes
from rfsrc_py.scoring.model import Model
from rfsrc_py.scoring.scores import encoded_rows
from rfsrc_py.selection.arguments import read_for_selecting, settled
from rfsrc_py.selection.fit import model_of
from rfsrc_py.selection.options import SelectOptions, documented_with
from rfsrc_py.selection.result import Selection
from rfsrc_py.selection.select import select
from rfsrc_py.table.frames import NameOrValues, Names, TableLike, Values, warn_if_misaligned
from rfsrc_py.table.spelling import Spelling

_AS_IN_SELECT = "increasing", "decreasing", "special", "random_state", "n_jobs"


@dataclass(eq=False, repr=False, kw_only=True)
class _Boosted(Predictor):
    """The fields are the constructor's parameters, which scikit-learn asks to be kept as given."""

    _family: ClassVar[SelectionFamily]
    increasing: Names = None
    decreasing: Names = None
    special: Mapping[Any, Any] | None = None
    groups: Hashable | None = None
    random_state: RandomState = None
    n_jobs: int | None = None

    @parameters_as_in(select)
    def fit(
        self,
        X: TableLike,
        y: Values,
        sample_weight: NameOrValues = None,
        groups: NameOrValues = None,
    ) -> Self:
        """Boost R's trees, for as many stages as cross-validation finds best, and calibrate them.

        Parameters
        ----------
        X : DataFrame, array, sparse matrix or polars frame
            The training rows. They may have text, categorical and missing values.
        y : array-like
            The target, one value for each row. Rows where it is missing are left out, with a
            warning.
        sample_weight, groups
            As in :func:`select`.

        Returns
        -------
        self
        """
        frame, target = self._training_table(X, y)
        frame[target] = self._outcome(frame[target])
        given = self._with_values_by_row(X, sample_weight=sample_weight, groups=groups)
        cut_rule = CutRule.checked(*(given.pop(name, None) for name in CutRule._fields))
        options = SelectOptions(family=self._family, **given).checked()
        warn_if_misaligned(X, options.roles)
        dataset = read_for_selecting(frame, target, options)
        if dataset.target.is_against_the_rest:
            raise InputError(
                f"positive is for two classes, and y has more. Give y == {given['positive']!r}."
            )
        settings = settled(options, frame, dataset, True).as_settings()
        model = model_of(dataset, dataset.names, settings, cut_rule, self.n_jobs)
        self._adopt(replace(model, spelling=Spelling.of(X)), list(frame.columns[:-1]))
        return self

    def _adopt(self, model: Model, columns: list[Hashable]) -> None:
        """``columns`` are all those of X, of which some may be no features."""
        self.scorer_ = scorer_from(model)
        self._columns = columns

    def _predicted(self, X: TableLike) -> Floats:
        """Without ``Scorer.predict``'s warning on the share that is flagged, which the made-up rows
        of ``permutation_importance`` and ``partial_dependence`` would set off."""
        check_is_fitted(self)
        model = model_in(self.scorer_)
        frame = self._in_order_of_fit(X, self._columns).set_axis(label_index(self._columns), axis=1)
        return model.predicted(encoded_rows(model, frame)[0], self.n_jobs)

    def _saved_parts(self) -> dict[str, bytes]:
        columns = json.dumps([to_json(name, True) for name in self._columns])
        return {"scorer": model_in(self.scorer_).to_bytes(True), "columns.json": columns.encode()}

    def _restore_parts(self, parts: dict[str, bytes], source: object) -> None:
        columns = [from_json(name, True) for name in json.loads(parts["columns.json"])]
        self._adopt(Model.from_bytes(parts["scorer"], source, pickled=True), columns)


@parameters_as_in(Selection.fit)
@documented_with(_AS_IN_SELECT)
@dataclass(eq=False, repr=False, kw_only=True)
class BoostedClassifier(ClassifierMixin, _Boosted):
    """The model of :meth:`Selection.fit`, of every column, for any number of classes.

    Of two classes, ``predict`` gives the positive one wherever its probability reaches
    ``threshold_``. By default that is the class's share of the training rows, and not a half.
    ``costs=(1, 1)`` gives the more probable class.

    Parameters
    ----------
    {options}
    groups : column name, optional
        The column of X that says whose row it is, and is then no feature. Values for each row go to
        :meth:`fit` instead.
    positive : label, optional
        Of two classes, the one that the threshold and the directions are about. By default it is
        the rarer.
    flag, recall, costs
        As in :meth:`Selection.fit`.

    Attributes
    ----------
    classes_ : ndarray
        The class labels, sorted.
    threshold_ : float or None
        The probability from which the positive class is predicted. None for several classes.
    scorer_ : Scorer
        The model, to explain, evaluate, export, or save for use without R.

    Examples
    --------
    >>> import rfsrc_py as rf
    >>> data, _ = rf.make_two_class_sim(500, linear_vars=2, noise_vars=2, random_state=0)
    >>> X, y = data.drop(columns="Class"), data["Class"]
    >>> rf.BoostedClassifier(flag=0.1, random_state=0).fit(X, y).predict_proba(X[:3]).shape
    (3, 2)
    """

    _family = "class"
    _outcome = staticmethod(as_classes)
    positive: Hashable | None = None
    flag: float | None = None
    recall: float | None = None
    costs: tuple[float, float] | None = None

    def _adopt(self, model: Model, columns: list[Hashable]) -> None:
        super()._adopt(model, columns)
        self.classes_ = label_index(model.target.levels).to_numpy()
        self.threshold_ = self.scorer_.threshold

    def predict_proba(self, X: TableLike) -> Floats:
        """Calibrated probabilities, with columns in the order of ``classes_``.

        Parameters
        ----------
        X : DataFrame, array, sparse matrix or polars frame
            New rows, with the columns that ``fit`` had.

        Returns
        -------
        ndarray of rows by classes
        """
        return self._predicted(X)

    def predict(self, X: TableLike) -> Array:
        """Of two classes, the positive one from ``threshold_`` up. Of more, the most probable.

        Parameters
        ----------
        X : DataFrame, array, sparse matrix or polars frame
            New rows, with the columns that ``fit`` had.

        Returns
        -------
        ndarray of labels
        """
        probabilities = self.predict_proba(X)
        model = model_in(self.scorer_)
        return np.asarray(self.classes_[class_codes(probabilities, model.cut, model.seed)])


@parameters_as_in(BoostedClassifier)
@documented_with([*_AS_IN_SELECT, "loss"])
@dataclass(eq=False, repr=False, kw_only=True)
class BoostedRegressor(RegressorMixin, _Boosted):
    """The model of :meth:`Selection.fit`, of every column, for a quantity.

    Parameters
    ----------
    {options}
    groups
        As in :class:`BoostedClassifier`.

    Attributes
    ----------
    scorer_ : Scorer
        The model, to explain, evaluate, export, or save for use without R.

    Examples
    --------
    >>> import rfsrc_py as rf
    >>> data, _ = rf.make_two_class_sim(500, linear_vars=2, noise_vars=2, random_state=0)
    >>> y = data["Linear1"] ** 2
    >>> bool(rf.BoostedRegressor(random_state=0).fit(data, y).score(data, y) > 0.9)
    True
    """

    _family = "regr"
    loss: LossName | None = None

    def predict(self, X: TableLike) -> Floats:
        """The expected quantity, which stays within the training rows' range.

        Parameters
        ----------
        X : DataFrame, array, sparse matrix or polars frame
            New rows, with the columns that ``fit`` had.

        Returns
        -------
        ndarray
        """
        return self._predicted(X)[:, 0]
