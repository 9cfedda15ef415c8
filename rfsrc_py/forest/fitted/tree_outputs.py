"""What R can record of how rows and predictors went through the trees."""

import pandas as pd

from rfsrc_py.core.labels import label_index
from rfsrc_py.forest.fitted.r_fit import HoldsAFit


class TreeOutputs(HoldsAFit):
    """Each is None unless the argument of the same name asked for it."""

    def _by_tree(self, field: str) -> pd.DataFrame | None:
        return self._r_fit.frame(self._r_fit.field(field), self._r_fit.trees)

    def _pairs(self, field: str) -> pd.DataFrame | None:
        other = self._r_fit.training if field in self._r_fit.against_training else self._r_fit
        return self._r_fit.frame(self._r_fit.field(field), other.index[other.used])

    @property
    def _features(self) -> pd.Index:
        return label_index(self._r_fit.schema.names, "feature")

    @property
    def membership(self) -> pd.DataFrame | None:
        """Rows by trees: the terminal node. Needs ``membership=True``."""
        return self._by_tree("membership")

    @property
    def inbag(self) -> pd.DataFrame | None:
        """Rows by trees: how often a training row was drawn. Needs ``membership=True``."""
        return self._by_tree("inbag")

    @property
    def ptn_membership(self) -> pd.DataFrame | None:
        """As ``membership``, in trees pruned to ``ptn_count`` leaves."""
        return self._by_tree("ptn.membership")

    @property
    def proximity(self) -> pd.DataFrame | None:
        """Rows by rows: the share of trees with both in a leaf. Needs ``proximity=``."""
        return self._pairs("proximity")

    @property
    def distance(self) -> pd.DataFrame | None:
        """Rows by rows: how early their paths part, from 0 to 1. Needs ``distance=``."""
        return self._pairs("distance")

    @property
    def forest_wt(self) -> pd.DataFrame | None:
        """Rows by training rows: the weight of each in the prediction. Needs ``forest_wt=``."""
        return self._pairs("forest.wt")

    @property
    def case_depth(self) -> pd.DataFrame | None:
        """Rows by trees: the depth that the row reaches. Needs ``case_depth=True``."""
        depths = self._r_fit.field("case.depth")
        return self._r_fit.frame(None if depths is None else depths.T, self._r_fit.trees)

    @property
    def var_used(self) -> pd.Series | pd.DataFrame | None:
        """How often each predictor was split on, in all or by tree. Needs ``var_used=``."""
        if (counts := self._r_fit.field("var.used")) is None:
            return None
        if counts.ndim == 1:
            return pd.Series(counts, self._features, name="var_used")
        return pd.DataFrame(counts, self._r_fit.trees, self._features)

    @property
    def split_depth(self) -> pd.DataFrame | None:
        """Rows by predictors, or by trees and predictors: the depth at which the row first
        meets a split on the predictor. Needs ``split_depth=``."""
        depths = self._r_fit.field("split.depth")
        columns = self._features
        if depths is not None and depths.ndim == 3:
            columns = pd.MultiIndex.from_product([self._r_fit.trees, columns])
        return self._r_fit.frame(depths, columns)
