"""R's randomForestSRC for Python, with feature selection for imbalanced tables.

The names in ``__init__.pyi`` are the public interface; modules below the package are not. Each name
is imported on first use, so that importing the package starts neither R nor any heavy library.
"""

import pkgutil
import re
import sys
from importlib import import_module
from types import ModuleType

__version__ = "0.5.0"

_STUB = pkgutil.get_data(__name__, "__init__.pyi").decode()
_HOMES = {name: module for module, name in re.findall(r"^from (\S+) import (\w+)", _STUB, re.M)}
__all__ = sorted(_HOMES)

# A pickle names a class or a function by its module. These modules of earlier releases have moved.
_FORMER_MODULES = """forest.effects forest.evaluation forest.evaluation.classes
forest.evaluation.imbalanced forest.evaluation.survival forest.importance forest.imputing
forest.metrics forest.multivariate forest.one_tree forest.performance forest.quantiles
forest.results forest.subtree forest.survival forest.tuning report report.depth_plots
report.forest_plots scorer.evaluation scorer.evaluation.result scorer.scores
selection.plots""".split()
# So have these, whose pickles also name the ``_unpickle`` beside this class.
_FORMER_UNPICKLERS = {"forest.model": "Forest", "scorer.model": "Scorer"}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'rfsrc_py' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


class _FormerModule(ModuleType):
    """It answers for every public name, and imports nothing until it is asked."""

    def __getattr__(self, name: str) -> object:
        owner = _FORMER_UNPICKLERS.get(self.__name__.partition(".")[2])
        if owner and name == "_unpickle":
            return getattr(import_module(_HOMES[owner]), name)
        return __getattr__(name)


for _former in [*_FORMER_MODULES, *_FORMER_UNPICKLERS]:
    sys.modules[f"{__name__}.{_former}"] = _FormerModule(f"{__name__}.{_former}")
