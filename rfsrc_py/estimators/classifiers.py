"""R's forests as scikit-learn classifiers."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sklearn.base import ClassifierMixin

from rfsrc_py.core.arguments import one_of, whole
from rfsrc_py.core.errors import InputError
from rfsrc_py.core.labels import label_index
from rfsrc_py.depth.topology import Floats
from rfsrc_py.estimators.forests import ForestEstimator
from rfsrc_py.forest.batches import BatchedForest
from rfsrc_py.forest.model import Forest
from rfsrc_py.scorer.decisions import Cut
from rfsrc_py.scorer.model import Scorer
from rfsrc_py.table.targets import is_discrete, require_two_classes
from rfsrc_py.table.training import Training
from rfsrc_py.table.values import as_numbers, kind_of

# R's threads add up votes in no fixed order, which shows in the digits after these.
_DIGITS = 12


class _ForestClassifier(ClassifierMixin, ForestEstimator):
    _family, _binary = "class", True

    def _more_tags(self) -> dict[str, Any]:
        return {"binary_only": self._binary}

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_class = not self._binary
        return tags

    def _outcome(self, y: pd.Series) -> pd.Series:
        """As scikit-learn has it, any whole numbers are classes, and ``classes_`` are sorted."""
        if isinstance(y.dtype, pd.CategoricalDtype):
            return y.cat.reorder_categories(y.cat.categories.sort_values(), ordered=False)
        if is_discrete(y, y.name) or kind_of(y, y.name) != "number":
            return y
        return y if np.any(as_numbers(y, y.name, "number") % 1 > 0) else y.astype("category")

    def _require_two_classes(self, training: Training) -> None:
        advice = "RFSRCClassifier takes any number."
        require_two_classes(training.schema.targets[0], type(self).__name__, advice)

    def _adopt(self, forest: Forest | BatchedForest) -> None:
        super()._adopt(forest)
        self.classes_ = label_index(forest._schema.targets[0].levels).to_numpy()

    def _labels(self, probabilities: Floats) -> NDArray[Any]:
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
        truth = self._grown.yvar[known]
        if truth.nunique() < len(self.classes_):
            return np.nan
        return float(np.mean(self._labels(probabilities[known]) == truth.to_numpy()))

    def predict_proba(self, X: Any) -> Floats:
        """Class probabilities, with columns in the order of ``classes_``."""
        return self._predicted(X).round(_DIGITS)

    def predict(self, X: Any) -> NDArray[Any]:
        """The most probable class; the first of them on a tie."""
        return self._labels(self.predict_proba(X))


class RFSRCClassifier(_ForestClassifier):
    """R's ``rfsrc`` for any number of classes.

    Parameters
    ----------
    {common}
    """

    _binary = False

    def __init__(
        self,
        ntree: int = 500,
        *,
        mtry: float | None = None,
        nodesize: int = 1,
        nodedepth: int | None = None,
        splitrule: str = "gini",
        nsplit: int = 10,
        na_action: str = "na.separate",
        random_state: Any = None,
        n_jobs: int | None = None,
    ) -> None:
        self._keep(locals())


class RFQClassifier(_ForestClassifier):
    """The random forest quantile classifier: R's ``imbalanced(method="rfq")``.

    It predicts the minority class wherever its probability reaches ``threshold_``, the
    minority's share of the training rows, or of their weight. So ``predict`` is not the larger
    column of ``predict_proba``, but it is the sign of ``decision_function``.

    Parameters
    ----------
    ratio : float, optional
        The share of the majority class that each tree is grown on.
    {common}

    Examples
    --------
    >>> import rfsrc_py as rf
    >>> data, _ = rf.make_two_class_sim(500, random_state=0)
    >>> X, y = data.drop(columns="Class"), data["Class"]
    >>> model = rf.RFQClassifier(ntree=50, random_state=0).fit(X, y)
    >>> round(model.threshold_, 2)
    0.14
    """

    def __init__(
        self,
        ntree: int = 3000,
        *,
        mtry: float | None = None,
        nodesize: int = 1,
        nodedepth: int | None = None,
        splitrule: str = "auc",
        nsplit: int = 10,
        ratio: float | None = None,
        na_action: str = "na.separate",
        random_state: Any = None,
        n_jobs: int | None = None,
    ) -> None:
        self._keep(locals())

    def _options(self, training: Training, weights: Floats | None, source: int) -> dict[str, Any]:
        self._require_two_classes(training)
        if weights is not None and self.ratio is not None:
            raise InputError("ratio decides how rows are sampled; leave out sample_weight.")
        return super()._options(training, weights, source) | {"method": "rfq", "ratio": self.ratio}

    def _adopt(self, forest: Forest | BatchedForest) -> None:
        super()._adopt(forest)
        if isinstance(forest, Forest):
            codes, weights = forest._field("yvar").astype(int) - 1, forest._field(
                "forest", "case.wt"
            )
            cut: Any = Cut.at_prevalence(np.bincount(codes, weights if np.ptp(weights) else None))
        else:
            cut = forest.scorer()._cut
        self._minority, self.threshold_ = cut

    @property
    def scorer_(self) -> Scorer:
        """The fitted trees and ``threshold_``, for use without R. Not under 'na.impute'."""
        return super().scorer_._with_cut(Cut(self._minority, self.threshold_))

    def _lead(self, probabilities: Floats) -> Floats:
        lead = probabilities[:, self._minority] - round(self.threshold_, _DIGITS)
        lead[lead == 0] = 1e-13  # a tie goes to the minority
        return np.asarray(lead if self._minority else -lead)

    def _labels(self, probabilities: Floats) -> NDArray[Any]:
        return np.asarray(self.classes_[(self._lead(probabilities) > 0).astype(int)])

    def decision_function(self, X: Any) -> Floats:
        """The probability of ``classes_[1]`` less its prevalence; above 0 predicts it."""
        return self._lead(self.predict_proba(X))

    def predict(self, X: Any) -> NDArray[Any]:
        """The minority class where its probability is at least ``threshold_``."""
        return super().predict(X)


class BRFClassifier(_ForestClassifier):
    """The balanced random forest: R's ``imbalanced(method="brf")``.

    Parameters
    ----------
    sampling : {'weighted', 'exact'}
        'weighted' is R's: a bootstrap that is balanced on average. 'exact' is the
        paper's: every minority row and as many majority rows in each tree. Minority
        rows are then never out of bag, so they have no out-of-bag prediction and the
        forest has no error rate or VIMP.
    {common}
    """

    def __init__(
        self,
        ntree: int = 3000,
        *,
        mtry: float | None = None,
        nodesize: int = 1,
        nodedepth: int | None = None,
        splitrule: str = "auc",
        nsplit: int = 10,
        sampling: str = "weighted",
        na_action: str = "na.separate",
        random_state: Any = None,
        n_jobs: int | None = None,
    ) -> None:
        self._keep(locals())

    def _options(self, training: Training, weights: Floats | None, source: int) -> dict[str, Any]:
        self._require_two_classes(training)
        if one_of("sampling", self.sampling, ("weighted", "exact")) == "exact":
            if weights is not None:
                raise InputError(
                    "sampling='exact' takes every minority row once; leave out sample_weight."
                )
            return self._exact_samples(training, source)
        if weights is None:
            return {"method": "brf"}
        # R's BRF takes no weights. This is its draw, with them inside each class.
        classes, chances = training.table.classes, weights.copy()
        chances[training.used] /= np.bincount(classes, weights[training.used])[classes]
        draws = {
            "case_wt": chances,
            "samptype": "swr",
            "sampsize": training.table.balanced_sample()[0],
        }
        return draws | {"method": "standard", "perf_type": "gmean"}

    def _exact_samples(self, training: Training, source: int) -> dict[str, Any]:
        classes, rows = training.table.classes, np.flatnonzero(training.used)
        is_minority = classes == np.bincount(classes).argmin()
        rng = np.random.default_rng([source, 1])
        samp = np.zeros((len(training.used), whole("ntree", self.ntree)), dtype=np.int8)
        samp[rows[is_minority]] = 1
        for tree in samp.T:
            tree[rng.choice(rows[~is_minority], is_minority.sum(), replace=False)] = 1
        return {"samp": samp, "bootstrap": "by.user", "perf_type": "none"}
