"""R's randomForestSRC for Python, with feature selection for imbalanced tables.

The names in ``__all__`` are the public interface; modules below the package are not.
Each name is imported on first use, so that importing the package starts neither R nor
any heavy library.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

_HOMES = {
    "InputError": "core.errors",
    "RError": "core.errors",
    "RfsrcError": "core.errors",
    "RfsrcWarning": "core.errors",
    "make_two_class_sim": "datasets.simulation",
    "load_adult": "datasets.uci",
    "load_bank": "datasets.uci",
    "load_coupon": "datasets.uci",
    "MaxSubtree": "depth.max_subtree",
    "null_law": "depth.null_law",
    "p_star": "depth.null_law",
    "psi": "depth.null_law",
    "Diagnosis": "diagnostics.diagnosis",
    "diagnose": "diagnostics.diagnosis",
    "BRFClassifier": "estimators.classifiers",
    "RFQClassifier": "estimators.classifiers",
    "RFSRCClassifier": "estimators.classifiers",
    "RFSRCRegressor": "estimators.regressor",
    "MinimalDepthSelector": "estimators.selector",
    "read_table": "files.reader",
    "imbalanced": "forest.grow",
    "rfsrc": "forest.grow",
    "subsample": "forest.importance",
    "vimp": "forest.importance",
    "Forest": "forest.model",
    "get_imbalanced_optimize": "forest.performance",
    "get_imbalanced_performance": "forest.performance",
    "get_rfq_threshold": "forest.performance",
    "Prediction": "forest.results",
    "max_subtree": "forest.subtree",
    "plot_depth_distribution": "report.depth_plots",
    "plot_gmean": "report.depth_plots",
    "plot_null_law": "report.depth_plots",
    "plot_ranking": "report.depth_plots",
    "plot_scores": "report.depth_plots",
    "plot_depth_vs_vimp": "report.forest_plots",
    "plot_interactions": "report.forest_plots",
    "plot_precision_recall": "report.forest_plots",
    "plot_roc": "report.forest_plots",
    "Selection": "selection.result",
    "select": "selection.select",
}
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
    from rfsrc_py.files.reader import read_table as read_table
    from rfsrc_py.forest.grow import imbalanced as imbalanced
    from rfsrc_py.forest.grow import rfsrc as rfsrc
    from rfsrc_py.forest.importance import subsample as subsample
    from rfsrc_py.forest.importance import vimp as vimp
    from rfsrc_py.forest.model import Forest as Forest
    from rfsrc_py.forest.performance import get_imbalanced_optimize as get_imbalanced_optimize
    from rfsrc_py.forest.performance import get_imbalanced_performance as get_imbalanced_performance
    from rfsrc_py.forest.performance import get_rfq_threshold as get_rfq_threshold
    from rfsrc_py.forest.results import Prediction as Prediction
    from rfsrc_py.forest.subtree import max_subtree as max_subtree
    from rfsrc_py.report.depth_plots import plot_depth_distribution as plot_depth_distribution
    from rfsrc_py.report.depth_plots import plot_gmean as plot_gmean
    from rfsrc_py.report.depth_plots import plot_null_law as plot_null_law
    from rfsrc_py.report.depth_plots import plot_ranking as plot_ranking
    from rfsrc_py.report.depth_plots import plot_scores as plot_scores
    from rfsrc_py.report.forest_plots import plot_depth_vs_vimp as plot_depth_vs_vimp
    from rfsrc_py.report.forest_plots import plot_interactions as plot_interactions
    from rfsrc_py.report.forest_plots import plot_precision_recall as plot_precision_recall
    from rfsrc_py.report.forest_plots import plot_roc as plot_roc
    from rfsrc_py.selection.result import Selection as Selection
    from rfsrc_py.selection.select import select as select
else:

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'rfsrc_py' has no attribute {name!r}")
        return getattr(import_module(f"rfsrc_py.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
