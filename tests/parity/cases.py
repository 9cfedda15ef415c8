"""The forests on which Python and plain R are compared."""

import functools
from typing import NamedTuple

import numpy as np
import pandas as pd

import rfsrc_py as rf
from rfsrc_py.bridge.installation import ENGINE_OF_RECORD
from rfsrc_py.forest.inspection.subtree import trees_of
from rfsrc_py.verification.compare import read_results, run_script
from tests.helpers import ROOT, engine_version, mixed_table

FROZEN = ROOT / "tests" / "parity" / "frozen"
SEED = 11
NTREE = 12


class Case(NamedTuple):
    columns: list[str]
    options: dict
    rows: int = 400


NUMERIC = ["a", "b", "count"]
CATEGORICAL = ["colour", "size"]
WIDE = NUMERIC + CATEGORICAL + [f"extra{i}" for i in range(7)]
CASES = {
    **{
        f"{method}-{kind}": Case(columns, {"method": method})
        for method in ("rfq", "brf", "standard")
        for kind, columns in [("numeric", NUMERIC), ("categorical", CATEGORICAL), ("mixed", WIDE)]
    },
    "auc-shallow": Case(WIDE, {"splitrule": "auc", "nodedepth": 3, "nodesize": 5}),
    "stumps": Case(NUMERIC, {}, rows=9),
    "one-predictor": Case(["a"], {}),
    "missing-separate": Case(["a", "gaps", "holes"], {"na_action": "na.separate", "method": "brf"}),
    "missing-omit": Case(["a", "gaps", "holes"], {"na_action": "na.omit"}),
    "missing-impute": Case(["a", "gaps", "holes"], {"na_action": "na.impute"}),
}
FROZEN_CASES = ["rfq-mixed", "brf-categorical", "auc-shallow", "stumps", "one-predictor"]


def make_table():
    table = mixed_table(400, seed=3)
    rng = np.random.default_rng(4)
    extra = pd.DataFrame(rng.integers(0, 50, (400, 7))).add_prefix("extra")
    gaps = table["b"].mask(rng.random(400) < 0.1)
    holes = table["size"].replace("M", "NA").mask(rng.random(400) < 0.1)
    return table.join(extra).assign(gaps=gaps, holes=holes)


def table_of(case):
    """From a stored file, since NumPy does not promise the same draws for ever."""
    table = pd.read_csv(FROZEN / "table.csv", keep_default_na=False, na_values=[""])
    return table.loc[: case.rows - 1, [*case.columns, "y"]]


def in_r(case, folder, out=None):
    table_of(case).to_csv(folder / "in.csv", index=False)
    options = {"target": "y", "seed": SEED, "ntree": NTREE, "out": out or folder / "out.csv"}
    options |= case.options
    flags = [x for key, value in options.items() for x in (f"--{key.replace('_', '-')}", value)]
    run_script("reference.R", folder / "in.csv", *flags)
    return read_results(options["out"])


def in_python(case, seed=SEED):
    options = {"splitrule": "gini", "mtry": len(case.columns) / 3, **case.options}
    return rf.imbalanced("y ~ .", table_of(case), ntree=NTREE, seed=-seed, **options)


@functools.cache
def grows_the_recorded_trees():
    """Whether the frozen references, and the manual's outputs, must hold exactly. They do on every
    real version that was tried, so only one that grows other trees gets a tolerance."""
    if engine_version() == ENGINE_OF_RECORD:
        return True
    recorded = read_results(FROZEN / "rfq-mixed.csv")["variables"]
    return np.array_equal(trees_of(in_python(CASES["rfq-mixed"])).variables, recorded)
