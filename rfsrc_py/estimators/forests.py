"""What the classifiers and the regressor share: one of R's forests, fitted and asked."""

from dataclasses import KW_ONLY, dataclass, replace
from typing import ClassVar, Self

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from rfsrc_py.core.arguments import checked_int, one_of
from rfsrc_py.core.arrays import Floats, Mask
from rfsrc_py.core.choices import NA_ACTIONS_KEEPING_ROWS, TREE_SHAPE, NaAction, SplitRule
from rfsrc_py.core.labels import label_index
from rfsrc_py.core.seeds import FOREST_STREAM, RandomState, derived_seed, root_seed
from rfsrc_py.depth.topology import Profile, Trees
from rfsrc_py.estimators.base import Predictor
from rfsrc_py.forest.batches import BatchedForest, grow_to_fit, schema_of
from rfsrc_py.forest.fitted import saving
from rfsrc_py.forest.fitted.r_fit import r_fit_of
from rfsrc_py.forest.forest import Forest, forest_from
from rfsrc_py.forest.inspection.subtree import trees_of
from rfsrc_py.scorer import Scorer, model_in
from rfsrc_py.table.frames import TableLike, Values, one_for_each_row, warn_if_misaligned
from rfsrc_py.table.training import Training, prepare
from rfsrc_py.table.weights import as_weights


@dataclass(eq=False, repr=False)
class ForestEstimator(Predictor):
    """The fields are the constructor's parameters, which scikit-learn asks to be kept as given."""

    _family: ClassVar[str]
    ntree: int = 500
    _: KW_ONLY
    mtry: float | None = None
    nodesize: int = 1
    nodedepth: int | None = None
    splitrule: SplitRule = "gini"
    nsplit: int = 10
    na_action: NaAction = "na.separate"
    random_state: RandomState = None
    n_jobs: int | None = None

    def _options(self, training: Training, weights: Floats | None, root: int) -> dict[str, object]:
        """What this estimator adds to the shared options. ``weights`` has one for each row
        of X, and is None if they are all equal. ``root`` is the fit's root seed."""
        return {} if weights is None else {"case_wt": weights, "samptype": "swr"}

    def fit(self, X: TableLike, y: Values, sample_weight: Values | None = None) -> Self:
        """Grow the forest.

        Parameters
        ----------
        X : DataFrame, array, sparse matrix or polars frame
            The training rows. They may have text, categorical and missing values.
        y : array-like
            The target, one value for each row. Rows where it is missing are left out, with a
            warning.
        sample_weight : array-like, optional
            If the weights vary, each tree draws its rows with replacement, in proportion to
            them. BRF stays balanced, and rows of weight zero are left out.

        Returns
        -------
        self
        """
        one_of("na_action", self.na_action, NA_ACTIONS_KEEPING_ROWS)
        frame, target = self._training_table(X, y)
        frame[target] = self._outcome(frame[target])
        weights: Floats = np.ones(len(frame))
        if sample_weight is not None:
            warn_if_misaligned(X, {"sample_weight": sample_weight})
            given = one_for_each_row(frame, sample_weight, "argument sample_weight")
            weights = as_weights(given, "sample_weight")
        used = weights > 0
        counted = frame if used.all() else frame[used]
        training = prepare(counted, [target], None, self.na_action, self._family)
        used[used] = training.used
        training = replace(training, index=frame.index, used=used)

        root = root_seed(self.random_state)
        weights_vary = np.ptp(weights[used]) > 0
        checked_int("ntree", self.ntree)
        options = {name: getattr(self, name) for name in ("ntree", *TREE_SHAPE)}
        options |= self._options(training, weights if weights_vary else None, root)
        self._adopt(grow_to_fit(training, options, derived_seed(root, FOREST_STREAM), self.n_jobs))
        return self

    def _adopt(self, forest: Forest | BatchedForest) -> None:
        self.forest_ = forest if isinstance(forest, Forest) else None
        self._batched = forest if isinstance(forest, BatchedForest) else None

    @property
    def _grown(self) -> Forest | BatchedForest:
        """The Forest, or what stands in for it."""
        check_is_fitted(self)
        grown = self._batched if self.forest_ is None else self.forest_
        assert grown is not None
        return grown

    def _truth(self, rows: Mask) -> pd.Series:
        """The target in these of the training rows."""
        return pd.Series(self._grown.yvar)[rows]

    @property
    def scorer_(self) -> Scorer:
        """The fitted trees for use without R. Under 'na.impute' there is none."""
        if schema_of(self._grown).na_action == "na.impute":
            raise AttributeError("There is no scorer_ under na_action='na.impute'.")
        return self._grown.scorer()

    def _predicted(self, X: TableLike) -> Floats:
        names = schema_of(self._grown).names
        frame = self._in_order_of_fit(X, names).set_axis(label_index(names), axis=1)
        if self.forest_ is not None and schema_of(self.forest_).na_action == "na.impute":
            return np.array(self.forest_.predict(frame, n_jobs=self.n_jobs).predicted)
        return np.array(self._grown.scorer().predict(frame, n_jobs=self.n_jobs).predicted)

    @property
    def feature_importances_(self) -> Floats:
        """Each column's mean of 2 ** -depth over the trees, scaled to add up to 1.

        That is the part of a tree that lies below the column's first split, were the tree
        balanced. A tree that never splits on the column gives it nothing. It misses features that
        matter only together, which :func:`vimp` finds.
        """
        if isinstance(grown := self._grown, Forest):
            profile = Profile.of(trees_of(grown))
        else:
            arrays = model_in(grown.scorer()).trees
            profile = Profile.of(
                Trees(arrays.variables, arrays.sizes.astype(int), self.n_features_in_)
            )
        deepest = np.count_nonzero(profile.splits, axis=1)
        parts = np.where(profile.depths < deepest[:, None], 0.5**profile.depths, 0).sum(axis=0)
        return np.asarray(parts / (parts.sum() or 1))

    def _saved_parts(self) -> dict[str, bytes]:
        if isinstance(grown := self._grown, BatchedForest):
            return grown.to_files()
        return {"forest": saving.to_archive(r_fit_of(grown))}

    def _restore_parts(self, parts: dict[str, bytes], source: object) -> None:
        if "scorer" in parts:
            self._adopt(BatchedForest.from_files(parts, source))
        else:
            self._adopt(forest_from(saving.from_archive(parts["forest"], source)))
