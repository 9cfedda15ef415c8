"""R's randomForestSRC for Python, with feature selection for imbalanced tables.

The names in ``__all__`` are the public interface; modules below the package are not.
Each name is imported on first use, so that importing the package starts neither R nor
any heavy library.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.3.0"

_NAMES = {
    "core.errors": ("InputError", "RError", "RfsrcError", "RfsrcWarning"),
    "datasets.simulation": ("make_two_class_sim",),
    "datasets.uci": ("load_adult", "load_bank", "load_coupon"),
    "depth.max_subtree": ("MaxSubtree",),
    "depth.null_law": ("null_law", "p_star", "psi"),
    "diagnostics.diagnosis": ("Diagnosis", "diagnose"),
    "estimators.classifiers": ("BRFClassifier", "RFQClassifier", "RFSRCClassifier"),
    "estimators.regressor": ("RFSRCRegressor",),
    "estimators.selector": ("MinimalDepthSelector",),
    "files.reader": ("read_table",),
    "forest.effects": ("partial",),
    "forest.grow": ("imbalanced", "rfsrc", "rfsrc_fast"),
    "forest.importance": ("holdout_vimp", "subsample", "vimp"),
    "forest.imputing": ("impute",),
    "forest.metrics": (
        "get_auc",
        "get_bayes_rule",
        "get_brier_error",
        "get_confusion",
        "get_logloss",
        "get_misclass_error",
        "get_pr_auc",
        "get_pr_curve",
    ),
    "forest.model": ("Forest",),
    "forest.multivariate": (
        "get_mv_cserror",
        "get_mv_csvimp",
        "get_mv_error",
        "get_mv_formula",
        "get_mv_predicted",
        "get_mv_vimp",
    ),
    "forest.one_tree": ("get_tree",),
    "forest.performance": (
        "get_imbalanced_optimize",
        "get_imbalanced_performance",
        "get_rfq_threshold",
    ),
    "forest.quantiles": (
        "get_pinball_error",
        "get_quantile",
        "get_quantile_crps",
        "get_quantile_stat",
        "quantreg",
    ),
    "forest.results": ("Prediction",),
    "forest.subtree": ("max_subtree",),
    "forest.survival": ("BrierScore", "get_auct_survival", "get_brier_survival", "get_cindex"),
    "forest.tuning": ("Tuning", "tune", "tune_nodesize"),
    "selection.plots": (
        "plot_depth_distribution",
        "plot_gmean",
        "plot_null_law",
        "plot_ranking",
        "plot_scores",
    ),
    "figures.effect_plots": ("plot_survival", "plot_variable"),
    "figures.forest_plots": (
        "plot_depth_vs_vimp",
        "plot_interactions",
        "plot_precision_recall",
        "plot_roc",
    ),
    "figures.tree_plots": ("plot_error_curve", "plot_tree"),
    "scorer.model": ("Scorer", "Scores"),
    "selection.result": ("Selection",),
    "selection.select": ("select",),
}
_HOMES = {name: module for module, names in _NAMES.items() for name in names}
__all__ = sorted(_HOMES)

if TYPE_CHECKING:
    from rfsrc_py.core.errors import InputError as InputError
    from rfsrc_py.core.errors import RError as RError
    from rfsrc_py.core.errors import RfsrcError as RfsrcError
    from rfsrc_py.core.errors import RfsrcWarning as RfsrcWarning
    from rfsrc_py.datasets.simulation import make_two_class_sim as make_two_class_sim
    from rfsrc_py.datasets.uci import load_adult as load_adult
    from rfsrc_py.datasets.uci import load_bank as load_bank
    from rfsrc_py.datasets.uci import load_coupon as load_coupon
    from rfsrc_py.depth.max_subtree import MaxSubtree as MaxSubtree
    from rfsrc_py.depth.null_law import null_law as null_law
    from rfsrc_py.depth.null_law import p_star as p_star
    from rfsrc_py.depth.null_law import psi as psi
    from rfsrc_py.diagnostics.diagnosis import Diagnosis as Diagnosis
    from rfsrc_py.diagnostics.diagnosis import diagnose as diagnose
    from rfsrc_py.estimators.classifiers import BRFClassifier as BRFClassifier
    from rfsrc_py.estimators.classifiers import RFQClassifier as RFQClassifier
    from rfsrc_py.estimators.classifiers import RFSRCClassifier as RFSRCClassifier
    from rfsrc_py.estimators.regressor import RFSRCRegressor as RFSRCRegressor
    from rfsrc_py.estimators.selector import MinimalDepthSelector as MinimalDepthSelector
    from rfsrc_py.figures.effect_plots import plot_survival as plot_survival
    from rfsrc_py.figures.effect_plots import plot_variable as plot_variable
    from rfsrc_py.figures.forest_plots import plot_depth_vs_vimp as plot_depth_vs_vimp
    from rfsrc_py.figures.forest_plots import plot_interactions as plot_interactions
    from rfsrc_py.figures.forest_plots import plot_precision_recall as plot_precision_recall
    from rfsrc_py.figures.forest_plots import plot_roc as plot_roc
    from rfsrc_py.figures.tree_plots import plot_error_curve as plot_error_curve
    from rfsrc_py.figures.tree_plots import plot_tree as plot_tree
    from rfsrc_py.files.reader import read_table as read_table
    from rfsrc_py.forest.effects import partial as partial
    from rfsrc_py.forest.grow import imbalanced as imbalanced
    from rfsrc_py.forest.grow import rfsrc as rfsrc
    from rfsrc_py.forest.grow import rfsrc_fast as rfsrc_fast
    from rfsrc_py.forest.importance import holdout_vimp as holdout_vimp
    from rfsrc_py.forest.importance import subsample as subsample
    from rfsrc_py.forest.importance import vimp as vimp
    from rfsrc_py.forest.imputing import impute as impute
    from rfsrc_py.forest.metrics import get_auc as get_auc
    from rfsrc_py.forest.metrics import get_bayes_rule as get_bayes_rule
    from rfsrc_py.forest.metrics import get_brier_error as get_brier_error
    from rfsrc_py.forest.metrics import get_confusion as get_confusion
    from rfsrc_py.forest.metrics import get_logloss as get_logloss
    from rfsrc_py.forest.metrics import get_misclass_error as get_misclass_error
    from rfsrc_py.forest.metrics import get_pr_auc as get_pr_auc
    from rfsrc_py.forest.metrics import get_pr_curve as get_pr_curve
    from rfsrc_py.forest.model import Forest as Forest
    from rfsrc_py.forest.multivariate import get_mv_cserror as get_mv_cserror
    from rfsrc_py.forest.multivariate import get_mv_csvimp as get_mv_csvimp
    from rfsrc_py.forest.multivariate import get_mv_error as get_mv_error
    from rfsrc_py.forest.multivariate import get_mv_formula as get_mv_formula
    from rfsrc_py.forest.multivariate import get_mv_predicted as get_mv_predicted
    from rfsrc_py.forest.multivariate import get_mv_vimp as get_mv_vimp
    from rfsrc_py.forest.one_tree import get_tree as get_tree
    from rfsrc_py.forest.performance import get_imbalanced_optimize as get_imbalanced_optimize
    from rfsrc_py.forest.performance import get_imbalanced_performance as get_imbalanced_performance
    from rfsrc_py.forest.performance import get_rfq_threshold as get_rfq_threshold
    from rfsrc_py.forest.quantiles import get_pinball_error as get_pinball_error
    from rfsrc_py.forest.quantiles import get_quantile as get_quantile
    from rfsrc_py.forest.quantiles import get_quantile_crps as get_quantile_crps
    from rfsrc_py.forest.quantiles import get_quantile_stat as get_quantile_stat
    from rfsrc_py.forest.quantiles import quantreg as quantreg
    from rfsrc_py.forest.results import Prediction as Prediction
    from rfsrc_py.forest.subtree import max_subtree as max_subtree
    from rfsrc_py.forest.survival import BrierScore as BrierScore
    from rfsrc_py.forest.survival import get_auct_survival as get_auct_survival
    from rfsrc_py.forest.survival import get_brier_survival as get_brier_survival
    from rfsrc_py.forest.survival import get_cindex as get_cindex
    from rfsrc_py.forest.tuning import Tuning as Tuning
    from rfsrc_py.forest.tuning import tune as tune
    from rfsrc_py.forest.tuning import tune_nodesize as tune_nodesize
    from rfsrc_py.scorer.model import Scorer as Scorer
    from rfsrc_py.scorer.model import Scores as Scores
    from rfsrc_py.selection.plots import plot_depth_distribution as plot_depth_distribution
    from rfsrc_py.selection.plots import plot_gmean as plot_gmean
    from rfsrc_py.selection.plots import plot_null_law as plot_null_law
    from rfsrc_py.selection.plots import plot_ranking as plot_ranking
    from rfsrc_py.selection.plots import plot_scores as plot_scores
    from rfsrc_py.selection.result import Selection as Selection
    from rfsrc_py.selection.select import select as select
else:

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'rfsrc_py' has no attribute {name!r}")
        return getattr(import_module(f"rfsrc_py.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
