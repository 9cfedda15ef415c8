"""The real tables that selectors are compared on, each with its target last as y."""

import subprocess
from pathlib import Path

import numpy as np
import pandas as pd

import rfsrc_py as rf
from rfsrc_py.datasets import uci

# Of two classes, as 0 and 1. The slowest first, so that the cores finish together.
NAMES = ["Flights", *uci.SOURCES, "Campaign", "Caravan", "Rain", "Lectures", "Compounds"]
NAMES += """Telescope Motorcycles Shuttle DNA Letters Cards Pennants Telecom Credit Default
Attrition""".split()
# Tables of 25 features or more, on which the order of the features was tuned. The first seven were
# added for that.
WIDE = """Fragments Baskets Personality Catheters Digits Loans Therapy DNA Caravan Campaign
Compounds Pennants Attrition Coupon""".split()
# Tables with a category of hundreds or thousands of levels, on which the model was tuned too.
MANY_LEVELS = ["Aircraft", "Ratings", "Exams", "Cars", "Swabs", "Pupils", "Vaccines"]
# Also of two classes. No design or constant may be chosen by its results on these.
UNTUNED = """Donors Diabetes Pensions Hospital Smokers Insured Arrests Callbacks Coronary
Mortgages""".split()
OTHER_TARGETS = {
    "Several classes": ["Diamonds", "Wine", "Voters"],
    "A quantity": ["Houses", "Wages", "Visits"],
    "Survival": ["Serum", "Breast", "Heart"],  # whose event is in a column of that name
}
# Counts, and amounts that are often zero.
COUNTS_AND_AMOUNTS = ["Visits", "Doctors", "Claims", "Expenses"]
DECOY = "decoy of "
_MOST_DECOYS = 20


def load(name: str, data_dir: str | None) -> pd.DataFrame:
    """A table by name. ``data_dir`` may hold the UCI files; downloads go to the cache."""
    if name in uci.SOURCES:
        data = uci.load(name, data_dir)
        target = data.pop(uci.SOURCES[name].target)
        return data.assign(y=(target == target.value_counts().idxmin()).astype(int))
    path = uci.cache_folder() / "cran" / f"{name}.rds"
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        script = Path(__file__).with_name("tables.R")
        subprocess.run(["Rscript", script, name, path.parent], check=True)
    return rf.read_table(path, verbose=False)


def features_of(data: pd.DataFrame) -> pd.DataFrame:
    return data.drop(columns=["event", "y"], errors="ignore")


def family_of(data: pd.DataFrame) -> str:
    if "event" in data:
        return "surv"
    return "class" if data["y"].nunique() < 10 else "regr"


def with_decoys(data: pd.DataFrame, seed: int) -> pd.DataFrame:
    """The table with a shuffled copy of half of its features, up to 20 of them."""
    rng = np.random.default_rng(seed)
    features = features_of(data)
    chosen = rng.permutation(features.columns)[: min(features.shape[1] // 2, _MOST_DECOYS)]
    decoys = {DECOY + name: data[name].array[rng.permutation(len(data))] for name in chosen}
    targets = data.drop(columns=features.columns)
    return pd.concat([features, pd.DataFrame(decoys, data.index), targets], axis=1)
