"""The values that the package's options take, and R's defaults for them."""

from typing import Literal, get_args

Method = Literal["rfq", "brf", "standard"]  # how R's ``imbalanced`` treats two classes
# What to do about missing predictors. R has the first two. Under the third, which is ours, they
# are given a value of their own before R sees them.
NaAction = Literal["na.omit", "na.impute", "na.separate"]
DialectName = Literal["sqlite", "postgresql", "duckdb", "spark"]
ModelKind = Literal["boosted", "forest"]  # of the model of the selected features
LossName = Literal["squared", "poisson", "tweedie"]  # of that model, for a quantity
Family = Literal["class", "regr"]
SelectionFamily = Literal[Family, "surv", "classification", "regression", "survival"]
ImportanceType = Literal["anti", "permute", "random"]
Importance = Literal[ImportanceType, "none", "anti.joint", "permute.joint", "random.joint"] | bool
PerfType = Literal["misclass", "brier", "gmean", "none", "default", "standard"]
PairsFrom = Literal["inbag", "oob", "all", "hybrid"] | bool  # for a matrix of rows by rows
PerTree = Literal[False, "all.trees", "by.tree"]
SurvivalType = Literal["mort", "surv", "chf", "years.lost", "cif"]
Aggregate = Literal["bounded.product", "weighted.mean", "weighted.lp", "weighted.lp.log", "top.k"]
SplitRule = (
    Literal["gini", "auc", "entropy", "mse", "quantile.regr", "la.quantile.regr"]
    | Literal["logrank", "logrankscore", "bs.gradient", "logrankCR"]
    | Literal["mv", "mahalanobis", "mahal", "unsupv", "random", "custom", "custom1"]
)

METHODS: tuple[Method, ...] = get_args(Method)
MODEL_KINDS: tuple[ModelKind, ...] = get_args(ModelKind)
DIALECT_NAMES: tuple[DialectName, ...] = get_args(DialectName)
LOSSES: tuple[LossName, ...] = get_args(LossName)
IMPORTANCE_TYPES: tuple[ImportanceType, ...] = get_args(ImportanceType)
NA_ACTIONS: tuple[NaAction, ...] = get_args(NaAction)
NA_ACTIONS_WITHOUT_IMPUTING = ("na.omit", "na.separate")
NA_ACTIONS_KEEPING_ROWS = ("na.separate", "na.impute")

# The options that shape a tree. Forests, estimators and ``select`` all take them.
TREE_SHAPE = ("mtry", "nodesize", "nodedepth", "splitrule", "nsplit")


DEFAULT_NSPLIT = 10
DEFAULT_BLOCK_SIZE = 10  # where importance is wanted
# The share of the rows that a tree draws without replacement. It is 1 - 1/e, the share of
# distinct rows in a bootstrap sample.
DEFAULT_SAMPLE_SHARE = 0.632


def na_action_in_r(na_action: str) -> str:
    """Under 'na.separate' no missing value is left for R to act on."""
    return "na.omit" if na_action == "na.separate" else na_action


SHARES_SHOWN = 0.01, 0.05, 0.1, 0.25  # that are flagged by the cuts in a selection's table


def cut_name(share: float) -> str:
    return f"top {share:.0%}"
