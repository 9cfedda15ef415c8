import contextlib
import functools
import os
import subprocess
import sys
import textwrap
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pytest
from packaging.version import Version

import rfsrc_py as rf
from rfsrc_py.selection.arguments import read_for_selecting
from rfsrc_py.selection.options import SelectOptions
from rfsrc_py.table.frames import as_frame

ROOT = Path(__file__).parents[1]
# Shifts the simulated tables and the selections' seeds, to check that a test holds on others.
SEED = int(os.environ.get("RFSRC_TEST_SEED", 0))
# pyproject.toml's rule on deprecations, for another interpreter.
_STRICT = """import warnings
warnings.filterwarnings("error", category=FutureWarning)
warnings.filterwarnings("error", category=DeprecationWarning, module="rfsrc_py|tests|__main__")
"""


@functools.cache
def engine_version():
    """The installed randomForestSRC's."""
    return run_r("version.R").strip()


def need(module):
    """The module, which only one of the two stacks has. The test is skipped without it."""
    return pytest.importorskip(module, reason=f"needs {module.partition('.')[0]}")


def need_engine(version):
    if Version(engine_version()) < Version(version):
        pytest.skip(f"needs randomForestSRC {version}")


def need_r_package(name):
    if run_r("has_package.R", name) != "TRUE":
        pytest.skip(f"needs R's {name}")


def mixed_table(n=300, seed=0):
    """a and colour drive y strongly, b weakly; count and size are noise.

    The colours sort differently by code point and in an English locale.
    """
    rng = np.random.default_rng(seed + 1000 * SEED)
    table = pd.DataFrame(
        {
            "a": rng.standard_normal(n).round(3),
            "b": rng.standard_normal(n).round(3),
            "count": rng.integers(0, 6, n),
            "colour": rng.choice(["red", "Blue", "green", "Yellow", "émeraude"], n),
            "size": rng.choice(["L", "M", "S"], n),
        }
    )
    log_odds = 3 * table["a"] + table["b"] + 3.5 * (table["colour"] == "red") - 4
    return table.assign(y=np.where(rng.logistic(size=n) < log_odds, "yes", "no"))


def choose(data, target, **options):
    """A seeded selection without its estimate for new rows, which takes most of the time."""
    return rf.select(data, target, **{"random_state": SEED, "estimate": False} | options)


def first_empty_selection(tables, words, **options):
    """From two tables with no signal, of which at least one must give no feature.

    A test at the 5% level raises a false alarm on one table in 20, but on two in a row only once in
    400. The empty selection must come with a warning that has these words.
    """
    for data in tables:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", rf.RfsrcWarning)
            found = choose(data, "y", **options)
        if not found.selected:
            assert any(words in str(warning.message) for warning in caught)
            return found
    raise AssertionError("Features were selected from two tables with no signal.")


def keeping(features, data, target="y", **options):
    """A selection of just these features, for the price of one tree."""
    options |= {"keep": features, "max_features": len(features)}
    return choose(data, target, rule="standard", ntree=1, **options)


def of_kind(kind, n=800, seed=0):
    """Four classes, a quantity or survival, as y. x0 and x1 drive it; x2 to x4 are noise."""
    X, rng = normals(n, 5, seed)
    drive = 1.2 * X["x0"] + X["x1"]
    if kind == "surv":
        time, censoring = rng.exponential(size=(2, n)) * [np.exp(-drive), np.ones(n)]
        return X.assign(y=np.minimum(time, censoring), died=time < censoring)
    quantity = drive + rng.standard_normal(n)
    return X.assign(y=quantity if kind == "regr" else pd.qcut(quantity, 4, list("abcd")))


def assert_close(ours, theirs, label=""):
    """Equal within 1e-10, matrices being compared column by column as R stores them."""
    flat = [np.asarray(side, dtype=float).ravel("F") for side in (ours, theirs)]
    np.testing.assert_allclose(*flat, rtol=0, atol=1e-10, err_msg=label, strict=True)


def run_python(code, *arguments, check=True, **options):
    """Run code in a new interpreter, where a crash cannot take the tests with it."""
    command = [sys.executable, "-c", _STRICT + textwrap.dedent(code), *map(str, arguments)]
    options = {"cwd": ROOT, "timeout": 200, "env": os.environ} | options
    options["env"] = {**options["env"], "PYTHONPATH": str(ROOT)}
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert not check or done.returncode == 0, done.stderr
    return done


def run_r(script, *arguments):
    """Run one of the scripts in tests/r, and return what it prints."""
    command = ["Rscript", ROOT / "tests" / "r" / script, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def normals(n, p, seed=0):
    """Independent columns x0, x1 and so on, and the generator that drew them."""
    rng = np.random.default_rng(seed + 1000 * SEED)
    return pd.DataFrame(rng.standard_normal((n, p))).add_prefix("x"), rng


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def is_gone(process):
    with contextlib.suppress(psutil.NoSuchProcess):
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    return True


def dataset_of(data, target, **options):
    """The table as a selection holds it."""
    return read_for_selecting(as_frame(data), target, SelectOptions(**options))
