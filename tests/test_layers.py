import ast
import graphlib
import re

from tests.helpers import ROOT

LAYERS = """core table measures targets display bridge files scoring export evaluation scorer depth
running forest figures diagnostics sampling boosting fitting selection datasets estimators
verification reproduction cli""".split()
MODULES = {
    path.relative_to(ROOT / "rfsrc_py"): path.read_text()
    for path in ROOT.glob("rfsrc_py/**/*.py")
    if path.parent != ROOT / "rfsrc_py" or not path.name.startswith("_")
}


def layer_of(path):
    return path.parts[0].removesuffix(".py")


def modules_with(pattern):
    return {path.as_posix() for path, code in MODULES.items() if re.search(pattern, code)}


def test_packages_import_only_from_those_below():
    assert set(map(layer_of, MODULES)) == set(LAYERS)
    upward = {
        str(path)
        for path, code in MODULES.items()
        for imported in re.findall(r"^\s*from rfsrc_py\.(\w+)", code, re.M)
        if LAYERS.index(imported) > LAYERS.index(layer_of(path))
    }
    assert not upward


def test_the_faces_stand_above_what_they_call():
    """All that works on a result takes its plain data."""
    inside = {path for path in modules_with(r"selection\.result import") if "selection/" in path}
    assert inside == {"selection/select.py"}
    assert not {path for path in modules_with(r"import .*\bScorer\b") if "/output/" in path}


def test_no_modules_import_each_other_in_a_circle():
    """Imports inside functions count, and so do those for the type checker."""
    imports = {}
    for path, code in MODULES.items():
        found = [node for node in ast.walk(ast.parse(code)) if isinstance(node, ast.ImportFrom)]
        names = {node.module for node in found}
        names |= {f"{node.module}.{alias.name}" for node in found for alias in node.names}
        imports[".".join(["rfsrc_py", *path.with_suffix("").parts])] = names
    order = list(graphlib.TopologicalSorter(imports).static_order())  # raises on a circle
    assert order.index("rfsrc_py.selection.output.plots") < order.index("rfsrc_py.selection.result")


def test_only_the_mirror_of_r_asks_for_the_family():
    """All other code asks the target."""
    asking = modules_with(r"family (==|!=|in|not in) |\[[\w.]*family\]")
    outside = {path for path in asking if path.split("/")[0] not in ("forest", "figures", "table")}
    assert asking
    assert not outside


def test_only_the_bridge_imports_rpy2():
    assert {path.split("/")[0] for path in modules_with("(from|import) rpy2")} == {"bridge"}


def test_other_libraries_private_parts_are_fenced_in():
    private = r"_validate_data|_sklearn_output|_USE_PSUTIL|get_active_backend|import rlib\b"
    private += r"|_n_samples|from (sklearn|joblib|rpy2|pandas|numpy|scipy)[\w.]*(\._| import _)"
    fences = {"bridge/internals.py", "estimators/compat.py", "running/joblib_setting.py"}
    assert modules_with(private) == fences | {"depth/sklearn_trees.py"}


def test_no_module_reaches_into_the_private_attributes_of_another():
    """An attribute such as ``forest._r_fit`` is read only in a module that also assigns it."""
    fenced = {"bridge/internals.py", "estimators/compat.py", "depth/sklearn_trees.py"}
    allowed = {"_replace", "_asdict", "_fields", "_exit", "_getframe"}  # the standard library's
    # Fields of the results' data, whose underscores hide them from users only.
    allowed |= {"_size", "_given", "_threshold_scores", "_resamples", "_resampled"}
    reached = {
        f"{path}: {name}"
        for path, code in MODULES.items()
        if path.as_posix() not in fenced
        for name in set(re.findall(r"(?<!\bself)(?<!\bcls)(?<!super\(\))\.(_[a-z]\w*)", code))
        if name not in allowed and not re.search(rf"(self\.|def ){name}\b", code)
    }
    assert not reached
