"""The model's effects: how fully it finds a yes/no column's, and what stated directions cost."""

import argparse
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit, logit
from sklearn.metrics import roc_auc_score

import rfsrc_py as rf
from benchmarks import boosters, tables
from benchmarks.judging import Split
from benchmarks.trials import Record, cases_for, records_of, show
from rfsrc_py.core.arrays import Floats

_EFFECTS = {"first": 0.6, "second": -0.4, "third": 0.25}  # of yes/no columns, in log odds
_NUMBERS = 12  # of which four matter
_NEW_ROWS = 1000
# The features with which the risk of default, or of a refusal, should rise, and then fall.
_DIRECTIONS = {
    "Equity": (["DEROG", "DELINQ", "NINQ", "DEBTINC"], ["CLAGE"]),
    "Credit": (["Amount", "Expenses", "Debt"], ["Seniority", "Income", "Assets"]),
    "Loans": (["hrat", "obrat", "loanprc", "cons", "pubrec"], ["appinc"]),
    "Default": (["balance"], ["income"]),
    "Mortgages": (["pirat", "hirat", "lvrat", "unemp"], []),
}


def _our_chances(train: pd.DataFrame, test: pd.DataFrame, seed: int, **directions: Any) -> Floats:
    model = rf.BoostedClassifier(positive=1, random_state=seed, n_jobs=1, **directions)
    model.fit(tables.features_of(train), train["y"])
    return model.predict_proba(tables.features_of(test))[:, 1]


def _simulated(rows: int, rng: np.random.Generator) -> pd.DataFrame:
    table = pd.DataFrame(rng.normal(size=(rows, _NUMBERS))).add_prefix("x")
    margin = 0.8 * table["x0"] + 0.4 * table["x1"] + 0.3 * table["x2"] * table["x3"] - 2
    for name, effect in _EFFECTS.items():
        table[name] = 1 * (rng.random(rows) < 0.4)
        margin += effect * table[name]
    return table.assign(y=1 * (rng.random(rows) < expit(margin)))


def _recovery(rows: int, seed: int) -> Record:
    """For each model, the slope of the effects that it finds on the true ones."""
    rng = np.random.default_rng(seed)
    train = _simulated(rows, rng)
    new = _simulated(_NEW_ROWS, rng)
    changed = pd.concat(new.assign(**{name: value}) for name in _EFFECTS for value in (0, 1))
    true = np.array(list(_EFFECTS.values()))
    record: Record = {"rows": rows}
    for name, chances in {"Ours": _our_chances, **boosters.CLASSIFIERS}.items():
        means = logit(chances(train, changed, seed)).reshape(len(true), 2, -1).mean(axis=2)
        record[name] = (means[:, 1] - means[:, 0]) @ true / (true @ true)
    return record


def yes_no(options: argparse.Namespace) -> None:
    cases = [(rows, seed) for rows in (1000, 2000, 8000) for seed in options.seeds]
    means = records_of(_recovery, cases).groupby("rows", observed=True).mean()
    show("The share of yes/no effects that is found", means, dict.fromkeys(means, ".0%"))


def _costs(name: str, seed: int, data_dir: str | None) -> Record:
    split = Split(tables.load(name, data_dir), seed)
    rising, falling = _DIRECTIONS[name]
    record: Record = {"table": name}
    peers: dict[str, Callable[..., Floats]] = {
        "Ours": _our_chances,
        "LightGBM": boosters.lightgbm_chances,
    }
    for model, chances in peers.items():
        of_test = partial(chances, split.train, split.test, seed)
        free = roc_auc_score(split.test["y"], of_test())
        held = roc_auc_score(split.test["y"], of_test(increasing=rising, decreasing=falling))
        record |= {f"{model}, with directions": held, f"{model}, cost": free - held}
    return record


def directions(options: argparse.Namespace) -> None:
    found = records_of(_costs, cases_for(list(_DIRECTIONS), options))
    means = found.groupby("table", sort=False, observed=True).mean()
    show("ROC-AUC, and what the directions cost", means, dict.fromkeys(means, ".4f"))


def main() -> None:
    sections = {section.__name__: section for section in (yes_no, directions)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data-dir", help="a folder with the UCI files")
    parser.add_argument("--seeds", type=int, nargs="+", default=[301, 302, 303, 304])
    parser.add_argument("--only", nargs="+", choices=sections, default=list(sections))
    options = parser.parse_args()
    for name in options.only:
        sections[name](options)


if __name__ == "__main__":
    main()
