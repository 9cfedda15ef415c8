"""What the classifiers and the regressor share: one of R's forests, fitted and asked."""

from dataclasses import replace
from inspect import cleandoc
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from rfsrc_py.core.arguments import one_of, whole
from rfsrc_py.core.labels import label_index
from rfsrc_py.core.seeds import derived_seed, entropy
from rfsrc_py.depth.topology import Floats, Profile, Trees
from rfsrc_py.estimators.base import RfsrcEstimator
from rfsrc_py.forest import saving
from rfsrc_py.forest.batches import BatchedForest, fits_in_memory, grow_in_batches
from rfsrc_py.forest.grow import grow
from rfsrc_py.forest.model import Forest
from rfsrc_py.forest.subtree import trees_of
from rfsrc_py.scorer.model import Scorer
from rfsrc_py.table.frames import one_for_each_row
from rfsrc_py.table.training import Training, prepare
from rfsrc_py.table.weights import as_weights

_SHARED = ("ntree", "mtry", "nodesize", "nodedepth", "splitrule", "nsplit", "n_jobs")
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
    forest_ : Forest or None
        R's forest, for :func:`vimp`, :func:`max_subtree` and the figures. None if it would not
        have fitted in memory, and so was grown in batches, with a warning.
"""


class ForestEstimator(RfsrcEstimator):
    _family: ClassVar[str]

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        cls.__doc__ = cleandoc(cls.__doc__ or "").replace("{common}", cleandoc(_COMMON_DOC))

    def _more_tags(self) -> dict[str, Any]:
        """Read by scikit-learn before 1.6, whose own forests declare the same."""
        why = "Each tree draws rows at random, so their order matters."
        return {"_xfail_checks": {"check_sample_weights_invariance": why}}

    def _outcome(self, y: pd.Series) -> pd.Series:
        """The target, in the type that this estimator learns."""
        return y

    def _options(self, training: Training, weights: Floats | None, source: int) -> dict[str, Any]:
        """What this estimator adds to the shared options. ``weights`` has one for each row
        of X, and is None if they are all equal."""
        return {} if weights is None else {"case_wt": weights, "samptype": "swr"}

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Grow the forest. X may have text, categorical and missing values.

        With a ``sample_weight`` that varies, each tree draws its rows with replacement, in
        proportion to their weights. Rows of weight zero are left out.
        """
        one_of("na_action", self.na_action, ("na.separate", "na.impute"))
        frame, target = self._training_table(X, y)
        frame[target] = self._outcome(frame[target])
        weights: Floats = np.ones(len(frame))
        if sample_weight is not None:
            given = one_for_each_row(frame, sample_weight, "argument sample_weight")
            weights = as_weights(given, "sample_weight")
        used = weights > 0
        counted = frame if used.all() else frame[used]
        training = prepare(counted, [target], None, self.na_action, self._family)
        used[used] = training.used
        training = replace(training, index=frame.index, used=used)

        source, varies = entropy(self.random_state), np.ptp(weights[used]) > 0
        options = {name: getattr(self, name) for name in _SHARED}
        options |= self._options(training, weights if varies else None, source)
        if self.na_action == "na.impute" or fits_in_memory(
            training.table.n, whole("ntree", self.ntree)
        ):
            self._adopt(grow(training, seed=derived_seed(source, 0), **options))
        else:
            self._adopt(grow_in_batches(training, source, **options))
        return self

    def _adopt(self, forest: Forest | BatchedForest) -> None:
        self.forest_ = forest if isinstance(forest, Forest) else None
        self._batched = forest if isinstance(forest, BatchedForest) else None

    @property
    def _grown(self) -> Any:
        """The Forest, or what stands in for it."""
        check_is_fitted(self)
        return self._batched if self.forest_ is None else self.forest_

    @property
    def scorer_(self) -> Scorer:
        """The fitted trees for use without R. Under 'na.impute' there is none."""
        if self._grown._schema.na_action == "na.impute":
            raise AttributeError("There is no scorer_ under na_action='na.impute'.")
        scorer: Scorer = self._grown.scorer()
        return scorer

    def _predicted(self, X: Any) -> Floats:
        names = self._grown.xvar_names
        frame = self._in_order_of_fit(X, names).set_axis(label_index(names), axis=1)
        imputes = self._grown._schema.na_action == "na.impute"
        model = self._grown if imputes else self._grown.scorer()
        return np.array(model.predict(frame, n_jobs=self.n_jobs).predicted)

    @property
    def feature_importances_(self) -> Floats:
        """Each column's mean of 2 ** -depth over the trees, scaled to add up to 1.

        That is the part of a tree that lies below the column's first split, were the tree
        balanced. A tree that never splits on the column gives it nothing.
        """
        if isinstance(grown := self._grown, Forest):
            profile = Profile.of(trees_of(grown))
        else:
            arrays = grown.scorer()._trees
            profile = Profile.of(
                Trees(arrays.variables, arrays.sizes.astype(int), self.n_features_in_)
            )
        deepest = np.count_nonzero(profile.splits, axis=1)
        parts = np.where(profile.depths < deepest[:, None], 0.5**profile.depths, 0).sum(axis=0)
        return np.asarray(parts / (parts.sum() or 1))

    def _saved_parts(self) -> dict[str, bytes]:
        if isinstance(grown := self._grown, BatchedForest):
            return grown.to_files()
        return {"forest": saving.to_archive(grown._parts())}

    def _restore_parts(self, parts: dict[str, bytes], source: object) -> None:
        if "scorer" in parts:
            self._adopt(BatchedForest.from_files(parts, source))
        else:
            self._adopt(Forest._wrap(*saving.from_archive(parts["forest"], source)))
