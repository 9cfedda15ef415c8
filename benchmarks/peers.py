"""Each selector as a function from training rows to (features kept, seconds)."""

import tempfile
import time
from collections.abc import Callable, Hashable
from pathlib import Path

import pandas as pd
from sklearn.ensemble import RandomForestClassifier
from sklearn.feature_selection import RFECV, SelectFromModel

import rfsrc_py as rf
from benchmarks.judging import stage_seconds
from benchmarks.measure import measured
from rfsrc_py.core.machine import usable_cores

Choice = tuple[list[Hashable], float]


def _timed(choose: Callable[[], list[Hashable]]) -> Choice:
    began = time.perf_counter()
    return choose(), time.perf_counter() - began


def calibrated(train: pd.DataFrame, seed: int) -> Choice:
    target = train.columns[-1]
    return _timed(lambda: rf.select(train, target, rule="calibrated", random_state=seed).selected)


def boruta(train: pd.DataFrame, seed: int, ntree: int) -> Choice:
    with tempfile.TemporaryDirectory() as folder:
        train.fillna("missing").to_csv(path := Path(folder, "train.csv"), index=False)
        script = Path(__file__).with_name("boruta.R")
        found = measured("Rscript", script, path, ntree, seed, usable_cores())
    return list(train.columns[found["confirmed"]]), found["seconds"]


def _by_vimp(train: pd.DataFrame, seed: int, size: int) -> list[Hashable]:
    forest = rf.imbalanced(
        train.columns[-1],
        train,
        ntree=300,
        splitrule="gini",
        importance="permute",
        na_action="na.separate",
        seed=seed,
    )
    return list(forest.importance["all"].nlargest(size).index)


def _by_sklearn(train: pd.DataFrame, seed: int, recursive: bool) -> list[Hashable]:
    X, y = train.iloc[:, :-1], train.iloc[:, -1]
    text = X.select_dtypes(exclude="number")
    X = X.assign(**{name: pd.factorize(text[name], sort=True)[0] for name in text})
    forest = RandomForestClassifier(
        50 if recursive else 100,
        min_samples_leaf=5,
        class_weight="balanced",
        n_jobs=-1,
        random_state=seed,
    )
    selector = SelectFromModel(forest)
    if recursive:
        selector = RFECV(forest, step=max(X.shape[1] // 7, 1), cv=3, scoring="roc_auc")
    return list(X.columns[selector.fit(X, y).get_support()])


def every_selector(train: pd.DataFrame, seed: int) -> dict[str, Choice]:
    """One 500-tree forest serves the validated rule and the four closed forms."""
    with stage_seconds() as seconds:
        ours = rf.select(train, train.columns[-1], random_state=seed)
    # VIMP has no cut of its own, so it keeps as many features as validated does.
    size = len(ours.selected)
    return {
        "validated": (ours.selected, seconds.total()),
        "calibrated": calibrated(train, seed),
        **{
            rule: (list(ours.table.index[ours.table[rule]]), seconds["Ranking"])
            for rule in ours.thresholds
        },
        "Top by VIMP": _timed(lambda: _by_vimp(train, seed, size)),
        "SelectFromModel": _timed(lambda: _by_sklearn(train, seed, recursive=False)),
        "RFECV": _timed(lambda: _by_sklearn(train, seed, recursive=True)),
        "Boruta": boruta(train, seed, 100),
    }
