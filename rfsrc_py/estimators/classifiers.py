"""R's forests as scikit-learn classifiers."""

from dataclasses import KW_ONLY, dataclass, replace
from typing import TYPE_CHECKING, Literal, cast

import numpy as np
from sklearn.base import ClassifierMixin

from rfsrc_py.core.arguments import checked_int, one_of, parameters_as_in
from rfsrc_py.core.arrays import Array, Floats
from rfsrc_py.core.choices import SplitRule
from rfsrc_py.core.errors import InputError
from rfsrc_py.core.labels import label_index
from rfsrc_py.core.seeds import EXACT_SAMPLES_STREAM
from rfsrc_py.estimators.base import as_classes
from rfsrc_py.estimators.forests import ForestEstimator
from rfsrc_py.forest.batches import BatchedForest, schema_of
from rfsrc_py.forest.fitted.r_fit import r_fit_of
from rfsrc_py.forest.forest import Forest
from rfsrc_py.scorer import Scorer, model_in, scorer_from
from rfsrc_py.scoring.decisions import Cut
from rfsrc_py.table.frames import TableLike
from rfsrc_py.table.target_columns import require_two_classes
from rfsrc_py.table.training import Training

if TYPE_CHECKING:
    from sklearn.utils import Tags

# R's threads add up votes in no fixed order, which shows in the digits after these.
_DIGITS = 12
_SLIGHT_LEAD = 10.0 ** -(_DIGITS + 1)


class _ForestClassifier(ClassifierMixin, ForestEstimator):
    _family = "class"
    _outcome = staticmethod(as_classes)
    _binary = True

    def _more_tags(self) -> dict[str, object]:
        return {"binary_only": self._binary}

    def __sklearn_tags__(self) -> "Tags":
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_class = not self._binary
        return tags

    def _require_two_classes(self, training: Training) -> None:
        advice = "RFSRCClassifier takes any number."
        require_two_classes(training.schema.targets[0], type(self).__name__, advice)

    def _adopt(self, forest: Forest | BatchedForest) -> None:
        super()._adopt(forest)
        self.classes_ = label_index(schema_of(forest).targets[0].levels).to_numpy()

    def _labels(self, probabilities: Floats) -> Array:
        return np.asarray(self.classes_[probabilities.argmax(axis=1)])

    @property
    def oob_decision_function_(self) -> Floats:
        """Out-of-bag probabilities; NaN for a row that was never out of bag."""
        return np.array(self._grown.predicted_oob)

    @property
    def oob_score_(self) -> float:
        """The accuracy of ``predict``'s rule out of bag, each row counting once. NaN if some
        class has no row that was ever out of bag."""
        probabilities = self.oob_decision_function_.round(_DIGITS)
        known = ~np.isnan(probabilities[:, 0])
        truth = self._truth(known)
        if truth.nunique() < len(self.classes_):
            return np.nan
        return float(np.mean(self._labels(probabilities[known]) == truth.to_numpy()))

    def predict_proba(self, X: TableLike) -> Floats:
        """Class probabilities, with columns in the order of ``classes_``.

        Parameters
        ----------
        X : DataFrame, array, sparse matrix or polars frame
            New rows, with the columns that ``fit`` had.

        Returns
        -------
        ndarray of rows by classes
        """
        return self._predicted(X).round(_DIGITS)

    def predict(self, X: TableLike) -> Array:
        """The most probable class, or the first on a tie. ``RFQClassifier`` instead predicts the
        minority wherever its probability reaches ``threshold_``.

        Parameters
        ----------
        X : DataFrame, array, sparse matrix or polars frame
            New rows, with the columns that ``fit`` had.

        Returns
        -------
        ndarray of labels
        """
        return self._labels(self.predict_proba(X))


class RFSRCClassifier(_ForestClassifier):
    """R's ``rfsrc`` for any number of classes.

    Parameters
    ----------
    ntree : int, default 500
        The number of trees.
    mtry : number, optional
        How many of the p predictors are tried at each split; below 1, that share of them. By
        default the square root of p for classes and p/3 for a quantity, rounded up.
    nodesize : int, default 1
        The size that leaves have at least, on average.
    nodedepth : int, optional
        The greatest depth of a tree; by default none.
    splitrule : {'gini', 'auc', 'entropy', 'random'}, default 'gini'
        How a split is judged.
    nsplit : int, default 10
        How many split points are drawn for each predictor that is tried; 0 tries all.
    na_action : {'na.separate', 'na.impute'}, default 'na.separate'
        Missing predictors are a value of their own, or are imputed by R.
    random_state : int or NumPy generator, optional
        Makes the fit repeatable.
    n_jobs : int, optional
        Threads. The default is every core that joblib leaves to this process.

    Attributes
    ----------
    classes_ : ndarray
        The class labels, sorted.
    forest_ : Forest or None
        R's forest, for :func:`vimp`, :func:`max_subtree` and the figures. None if it would not
        have fitted in memory, and so was grown in batches, with a warning.

    Examples
    --------
    >>> import rfsrc_py as rf
    >>> from sklearn.datasets import load_iris
    >>> X, y = load_iris(return_X_y=True)
    >>> model = rf.RFSRCClassifier(ntree=50, random_state=0).fit(X, y)
    >>> model.predict(X[[0, 60, 120]])
    array([0, 1, 2])
    """

    _binary = False


@parameters_as_in(RFSRCClassifier)
@dataclass(eq=False, repr=False)
class RFQClassifier(_ForestClassifier):
    """The random forest quantile classifier: R's ``imbalanced(method="rfq")``.

    It predicts the minority class wherever its probability reaches ``threshold_``, the
    minority's share of the training rows, or of their weight. So ``predict`` is not the larger
    column of ``predict_proba``, but it is the sign of ``decision_function``.

    Parameters
    ----------
    ratio : float, optional
        The share of the majority class that each tree is grown on; by default all of it.
    ntree : int, default 3000
        The number of trees.
    splitrule : {'auc', 'gini', 'entropy', 'random'}, default 'auc'
        How a split is judged.
    mtry, nodesize, nodedepth, nsplit, na_action, random_state, n_jobs
        As in :class:`RFSRCClassifier`.

    Attributes
    ----------
    classes_ : ndarray
        The class labels, sorted.
    threshold_ : float
        The probability from which the minority is predicted.
    forest_ : Forest or None
        R's forest, for :func:`vimp`, :func:`max_subtree` and the figures. None if it would not
        have fitted in memory, and so was grown in batches, with a warning.

    Examples
    --------
    >>> import rfsrc_py as rf
    >>> data, _ = rf.make_two_class_sim(500, random_state=0)
    >>> X, y = data.drop(columns="Class"), data["Class"]
    >>> model = rf.RFQClassifier(ntree=50, random_state=0).fit(X, y)
    >>> round(model.threshold_, 2)
    0.14
    """

    ntree: int = 3000
    _: KW_ONLY
    splitrule: SplitRule = "auc"
    ratio: float | None = None

    def _options(self, training: Training, weights: Floats | None, root: int) -> dict[str, object]:
        self._require_two_classes(training)
        if weights is not None and self.ratio is not None:
            raise InputError("ratio decides how rows are sampled; leave out sample_weight.")
        return super()._options(training, weights, root) | {"method": "rfq", "ratio": self.ratio}

    def _adopt(self, forest: Forest | BatchedForest) -> None:
        super()._adopt(forest)
        if isinstance(forest, Forest):
            codes = r_fit_of(forest).field("yvar").astype(int) - 1
            weights = r_fit_of(forest).field("forest", "case.wt")
            cut = Cut.at_prevalence(np.bincount(codes, weights if np.ptp(weights) else None))
        else:
            cut = cast(Cut, model_in(forest.scorer()).cut)
        self._minority, self.threshold_ = cut

    @property
    def scorer_(self) -> Scorer:
        """The fitted trees and ``threshold_``, for use without R. Not under 'na.impute'."""
        scorer = super().scorer_
        cut = Cut(self._minority, self.threshold_)
        model = model_in(scorer)
        return scorer if cut == model.cut else scorer_from(replace(model, cut=cut))

    def _lead(self, probabilities: Floats) -> Floats:
        """How far each row is from the cut, positive towards ``classes_[1]``."""
        lead = probabilities[:, self._minority] - round(self.threshold_, _DIGITS)
        lead[lead == 0] = _SLIGHT_LEAD  # a tie goes to the minority
        return np.asarray(lead if self._minority else -lead)

    def _labels(self, probabilities: Floats) -> Array:
        return np.asarray(self.classes_[(self._lead(probabilities) > 0).astype(int)])

    def decision_function(self, X: TableLike) -> Floats:
        """The probability of ``classes_[1]`` less its prevalence; above 0 predicts it.

        Parameters
        ----------
        X : DataFrame, array, sparse matrix or polars frame
            New rows, with the columns that ``fit`` had.

        Returns
        -------
        ndarray
        """
        return self._lead(self.predict_proba(X))


@parameters_as_in(RFSRCClassifier)
@dataclass(eq=False, repr=False)
class BRFClassifier(_ForestClassifier):
    """The balanced random forest: R's ``imbalanced(method="brf")``.

    Parameters
    ----------
    sampling : {'weighted', 'exact'}, default 'weighted'
        'weighted' is R's: a bootstrap that is balanced on average. 'exact' is the
        paper's: every minority row and as many majority rows in each tree. Minority
        rows are then never out of bag, so they have no out-of-bag prediction and the
        forest has no error rate or VIMP.
    ntree : int, default 3000
        The number of trees.
    splitrule : {'auc', 'gini', 'entropy', 'random'}, default 'auc'
        How a split is judged.
    mtry, nodesize, nodedepth, nsplit, na_action, random_state, n_jobs
        As in :class:`RFSRCClassifier`.

    Attributes
    ----------
    classes_ : ndarray
        The class labels, sorted.
    forest_ : Forest or None
        R's forest, for :func:`vimp`, :func:`max_subtree` and the figures. None if it would not
        have fitted in memory, and so was grown in batches, with a warning.
    """

    ntree: int = 3000
    _: KW_ONLY
    splitrule: SplitRule = "auc"
    sampling: Literal["weighted", "exact"] = "weighted"

    def _options(self, training: Training, weights: Floats | None, root: int) -> dict[str, object]:
        self._require_two_classes(training)
        if one_of("sampling", self.sampling, ("weighted", "exact")) == "exact":
            if weights is not None:
                raise InputError(
                    "sampling='exact' takes every minority row once; leave out sample_weight."
                )
            return self._exact_samples(training, root)
        if weights is None:
            return {"method": "brf"}
        # R's BRF takes no weights. This is its draw, with them inside each class.
        classes = training.table.classes
        chances = weights.copy()
        chances[training.used] /= np.bincount(classes, weights[training.used])[classes]
        return {
            "case_wt": chances,
            "samptype": "swr",
            "sampsize": training.table.balanced_sample()[0],
            "method": "standard",
            "perf_type": "gmean",
        }

    def _exact_samples(self, training: Training, root: int) -> dict[str, object]:
        classes = training.table.classes
        rows = np.flatnonzero(training.used)
        is_minority = classes == np.bincount(classes).argmin()
        rng = np.random.default_rng([root, EXACT_SAMPLES_STREAM])
        samp = np.zeros((len(training.used), checked_int("ntree", self.ntree)), dtype=np.int8)
        samp[rows[is_minority]] = 1
        for tree in samp.T:
            tree[rng.choice(rows[~is_minority], is_minority.sum(), replace=False)] = 1
        return {"samp": samp, "bootstrap": "by.user", "perf_type": "none"}
