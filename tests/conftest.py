import gc
import os
from dataclasses import replace

import matplotlib
import pandas as pd
import pytest
from hypothesis import HealthCheck, settings
from matplotlib import pyplot

import rfsrc_py as rf
from rfsrc_py.boosting import tuning
from rfsrc_py.boosting.settings import BOOSTING
from rfsrc_py.bridge.installation import ENGINE_OF_RECORD
from tests.helpers import SEED, engine_version, mixed_table
from tests.parity.cases import grows_the_recorded_trees

matplotlib.use("agg")
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

# The tests run in two processes, whose idle threads would otherwise spin.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("OMP_WAIT_POLICY", "passive")
# R starts some hundreds of times, and takes twice as long if it attaches all its usual packages.
os.environ.setdefault("R_DEFAULT_PACKAGES", "datasets,utils,stats")
# So does Python, which would otherwise compile the package every time.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)

# Always on from pandas 3, where to_numpy() is therefore read-only. The tests that start another
# process still meet pandas 2 as it comes.
if pd.__version__.startswith("2."):
    pd.options.mode.copy_on_write = True


def pytest_collection_finish():
    gc.freeze()  # The libraries and the tests live to the end, so collections need not visit them.


def pytest_terminal_summary(terminalreporter):
    how = "exactly"
    if not grows_the_recorded_trees():
        how = f"by shape and tolerance, since those of {ENGINE_OF_RECORD} are on record"
    terminalreporter.write_line(
        f"Outputs of randomForestSRC {engine_version()}'s trees were compared {how}."
    )


@pytest.fixture(autouse=True)
def no_figure_is_left_open():
    yield
    pyplot.close("all")


@pytest.fixture
def few_stages(monkeypatch):
    """Short boosting, for tests of what must hold however good the model is."""
    monkeypatch.setattr(tuning, "BOOSTING", replace(BOOSTING, most_stages=3, slowdown=1))


@pytest.fixture
def data():
    return mixed_table()


@pytest.fixture(scope="session")
def forest():
    return rf.imbalanced("y ~ .", mixed_table(), ntree=30, seed=-1 - SEED)


@pytest.fixture(scope="session")
def selection():
    return rf.select(mixed_table(1500), "y", ntree=100, random_state=SEED)
