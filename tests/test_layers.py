import re

from tests.helpers import ROOT

LAYERS = """core table scorer bridge depth forest selection diagnostics datasets files estimators
verification report reproduction cli""".split()
MODULES = {
    path.relative_to(ROOT / "rfsrc_py"): path.read_text()
    for path in ROOT.glob("rfsrc_py/*/**/*.py")
}


def test_imports_run_one_way():
    upward = {
        str(path)
        for path, code in MODULES.items()
        for imported in re.findall(r"^\s*from rfsrc_py\.(\w+)", code, re.M)
        if LAYERS.index(imported) > LAYERS.index(path.parts[0])
    }
    assert upward == {"selection/result.py", "diagnostics/diagnosis.py"}  # their plot methods


def test_only_the_bridge_imports_rpy2():
    users = {p.parts[0] for p, code in MODULES.items() if re.search("(from|import) rpy2", code)}
    assert users == {"bridge"}
