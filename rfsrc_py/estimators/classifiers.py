"""R's forests as scikit-learn classifiers."""

from inspect import cleandoc
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from sklearn.base import ClassifierMixin
from sklearn.utils.validation import check_is_fitted

from rfsrc_py.core.arguments import one_of, whole
from rfsrc_py.core.labels import label_index
from rfsrc_py.core.seeds import derived_seed, entropy
from rfsrc_py.depth.topology import Floats
from rfsrc_py.estimators.base import RfsrcEstimator
from rfsrc_py.forest import saving
from rfsrc_py.forest.grow import grow
from rfsrc_py.forest.model import Forest
from rfsrc_py.table.targets import require_two_classes
from rfsrc_py.table.training import Training, prepare

_COMMON_DOC = """
    ntree, mtry, nodesize, nodedepth, splitrule, nsplit
        As in :func:`rfsrc`.
    na_action : {'na.separate', 'na.impute'}
        Missing predictors are a value of their own, or are imputed by R.
    random_state : int, NumPy generator or None
    n_jobs : int, optional
        Threads for R. The default is every core that joblib leaves to this process.

    Attributes
    ----------
    forest_ : Forest
    classes_ : ndarray
    oob_decision_function_ : ndarray
        Out-of-bag probabilities; NaN for a row that was never out of bag.
"""


class _ForestClassifier(ClassifierMixin, RfsrcEstimator):
    _binary = True

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        cls.__doc__ = cleandoc(cls.__doc__ or "").replace("{common}", cleandoc(_COMMON_DOC))

    def _more_tags(self) -> dict[str, Any]:
        return {"binary_only": self._binary}

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_class = not self._binary
        return tags

    def _options(self, training: Training, source: int) -> dict[str, Any]:
        """What this classifier adds to the shared options."""
        return {}

    def fit(self, X: Any, y: Any) -> Self:
        """Grow the forest. X may have text, categorical and missing values."""
        one_of("na_action", self.na_action, ("na.separate", "na.impute"))
        frame, target = self._training_table(X, y)
        # scikit-learn's scorers take classes_ to be sorted.
        if labels := getattr(frame[target], "cat", None):
            in_order = labels.categories.sort_values()
            frame[target] = labels.reorder_categories(in_order, ordered=False)
        training = prepare(frame, [target], None, self.na_action, "class")
        if self._binary:
            advice = "RFSRCClassifier takes any number."
            require_two_classes(training.schema.targets[0], type(self).__name__, advice)
        source = entropy(self.random_state)
        shared = ("ntree", "mtry", "nodesize", "nodedepth", "splitrule", "nsplit", "n_jobs")
        options = {name: getattr(self, name) for name in shared}
        options |= self._options(training, source)
        self._adopt(grow(training, seed=derived_seed(source, 0), **options))
        return self

    def _adopt(self, forest: Forest) -> None:
        self.forest_ = forest
        self.classes_ = label_index(forest._schema.targets[0].levels).to_numpy()

    @property
    def oob_decision_function_(self) -> Floats:
        return np.array(self.forest_.predicted_oob)

    def predict_proba(self, X: Any) -> Floats:
        """Class probabilities, with columns in the order of ``classes_``."""
        check_is_fitted(self)
        frame = self._checked_table(X, reset=False)
        names = self.forest_.xvar_names
        if set(frame.columns) != set(names):
            frame = frame.set_axis(label_index(names), axis=1)
        votes = self.forest_.predict(frame, n_jobs=self.n_jobs).predicted
        # R's threads add up votes in no fixed order, which shows in the last digits.
        return np.array(votes.round(12))

    def predict(self, X: Any) -> NDArray[Any]:
        """The most probable class; the first of them on a tie."""
        winners = self.predict_proba(X).argmax(axis=1)
        return np.asarray(self.classes_[winners])

    def _saved_parts(self) -> dict[str, bytes]:
        return {"forest": saving.to_archive(self.forest_._parts())}

    def _restore_parts(self, parts: dict[str, bytes], source: object) -> None:
        self._adopt(Forest._wrap(*saving.from_archive(parts["forest"], source)))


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
    minority's share of the training rows. So ``predict`` is not the larger column of
    ``predict_proba``, but it is the sign of ``decision_function``.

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

    def _options(self, training: Training, source: int) -> dict[str, Any]:
        return {"method": "rfq", "ratio": self.ratio}

    def _adopt(self, forest: Forest) -> None:
        super()._adopt(forest)
        counts = np.array(forest._class_counts)
        self._minority = int(counts.argmin())
        self.threshold_ = float(counts.min() / counts.sum())

    def decision_function(self, X: Any) -> Floats:
        """The probability of ``classes_[1]`` less its prevalence; above 0 predicts it."""
        lead = self.predict_proba(X)[:, self._minority] - round(self.threshold_, 12)
        lead[lead == 0] = 1e-13  # a tie goes to the minority
        return lead if self._minority else -lead

    def predict(self, X: Any) -> NDArray[Any]:
        """The minority class where its probability is at least ``threshold_``."""
        winners = (self.decision_function(X) > 0).astype(int)
        return np.asarray(self.classes_[winners])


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

    def _options(self, training: Training, source: int) -> dict[str, Any]:
        if one_of("sampling", self.sampling, ("weighted", "exact")) == "weighted":
            return {"method": "brf"}
        classes, rows = training.table.classes, np.flatnonzero(training.used)
        is_minority = classes == np.bincount(classes).argmin()
        rng = np.random.default_rng([source, 1])
        samp = np.zeros((len(training.used), whole("ntree", self.ntree)), dtype=np.int8)
        samp[rows[is_minority]] = 1
        for tree in samp.T:
            tree[rng.choice(rows[~is_minority], is_minority.sum(), replace=False)] = 1
        return {"samp": samp, "bootstrap": "by.user", "perf_type": "none"}
