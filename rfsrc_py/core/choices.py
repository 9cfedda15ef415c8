"""The values that the package's options take, and R's defaults for them."""

from typing import Literal, get_args

# How a forest treats two classes: R's ``imbalanced(method = ...)``.
METHODS = ("rfq", "brf", "standard")

# What to do about missing predictors. R has the first two. The third is ours: the gaps are
# filled with a value of their own before R sees them.
NA_ACTIONS = ("na.omit", "na.impute", "na.separate")
NA_ACTIONS_WITHOUT_IMPUTING = ("na.omit", "na.separate")
NA_ACTIONS_KEEPING_ROWS = ("na.separate", "na.impute")

ModelKind = Literal["boosted", "forest"]  # of the model of the selected features
MODEL_KINDS: tuple[ModelKind, ...] = get_args(ModelKind)

IMPORTANCE_TYPES = ("anti", "permute", "random")

# The options that shape a tree. Forests, estimators and ``select`` all take them.
TREE_SHAPE = ("mtry", "nodesize", "nodedepth", "splitrule", "nsplit")

# By family, the usual ways to judge a split. The first is the default.
SPLIT_RULES = {
    "class": ("gini", "auc", "entropy"),
    "regr": ("mse",),
    "surv": ("logrank", "logrankscore"),
}

DEFAULT_NODESIZE = {"class": 1, "regr": 5, "surv": 15}
DEFAULT_NSPLIT = 10
DEFAULT_BLOCK_SIZE = 10  # where importance is wanted
# The share of the rows that a tree draws without replacement. It is 1 - 1/e, the share of
# distinct rows in a bootstrap sample.
DEFAULT_SAMPLE_SHARE = 0.632


def na_action_in_r(na_action: str) -> str:
    """Under 'na.separate' no gap is left for R to act on."""
    return "na.omit" if na_action == "na.separate" else na_action
