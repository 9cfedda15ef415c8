"""The gate's check that every test runs somewhere, on reports that pytest really wrote."""

import subprocess
import sys

from tests.helpers import ROOT

TESTS = """
import os, pytest
def test_everywhere(): pass
def test_expected_failure(): pytest.xfail("as it should")
def test_somewhere():
    if os.environ["SKIP"]:
        pytest.skip(os.environ["SKIP"])
"""


def test_a_test_that_runs_nowhere_or_a_skip_without_its_need_fails(tmp_path):
    (tmp_path / "test_it.py").write_text(TESTS)
    for name, reason in {"ran": "", "named": "needs onnx", "vague": "not today"}.items():
        command = [sys.executable, "-m", "pytest", f"--junitxml={name}.xml"]
        variables = {"SKIP": reason, "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
        subprocess.run(command, cwd=tmp_path, env=variables, check=True, capture_output=True)

    def compared(*names):
        command = [sys.executable, ROOT / "scripts" / "lib" / "compare_stacks.py", *names]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)

    done = compared("ran.xml", "named.xml")
    assert done.returncode == 0
    assert "named: 2 tests ran, 1 were skipped" in done.stdout
    done = compared("named.xml", "named.xml")
    assert done.returncode == 1
    assert "test_somewhere ran on no stack" in done.stderr
    done = compared("ran.xml", "vague.xml")
    assert done.returncode == 1
    assert "without saying what it needs: not today" in done.stderr
