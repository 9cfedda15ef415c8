import os

import matplotlib
import pandas as pd
import pytest
from hypothesis import HealthCheck, settings

import rfsrc_py as rf
from tests.helpers import mixed_table

matplotlib.use("agg")
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

if os.environ.get("RFSRC_PANDAS_3") and pd.__version__ < "3":
    pd.options.mode.copy_on_write = True
    # pandas 2.2 has the str dtype only by way of pyarrow.
    pd.options.future.infer_string = pd.__version__ >= "2.3"


@pytest.fixture
def data():
    return mixed_table()


@pytest.fixture(scope="session")
def forest():
    return rf.imbalanced("y ~ .", mixed_table(), ntree=30, seed=-1)


@pytest.fixture(scope="session")
def selection():
    return rf.select(mixed_table(1500), "y", ntree=100, random_state=0)
