"""Each selector as a function of training rows and a seed. All run on one thread."""

import time
from collections.abc import Callable, Hashable, Sequence
from functools import cache, partial
from typing import Any, NamedTuple
from unittest import mock

import joblib
import numpy as np
import pandas as pd
from sklearn.ensemble import RandomForestClassifier, RandomForestRegressor
from sklearn.feature_selection import RFECV, SelectFromModel

import rfsrc_py as rf
from benchmarks.judging import as_numbers
from benchmarks.scenarios import SCENARIOS
from benchmarks.tables import family_of, features_of


class Choice(NamedTuple):
    kept: list[Hashable]
    seconds: float  # of CPU time
    ranking: Sequence[Hashable] = ()  # every feature, the most important first


def ours(train: pd.DataFrame, seed: int, rule: str) -> Choice:
    """The choice alone, with R in this process, where its time is counted."""
    target = {"family": family_of(train), "event": "event" if "event" in train else None}
    options: dict[str, Any] = {"rule": rule, "estimate": False, "n_jobs": 1, **target}
    began = time.process_time()
    with joblib.parallel_config(backend="sequential"):
        found = rf.select(train, "y", random_state=seed, **options)
    return Choice(found.selected, time.process_time() - began)


def _filled(numbers: pd.DataFrame) -> pd.DataFrame:
    """With missing numbers as a lowest value."""
    return numbers.fillna(numbers.min() - 1)


def boruta(train: pd.DataFrame, seed: int) -> Choice:
    """BorutaPy with 100 trees of depth 5, and 40 rounds so that it finishes."""
    from boruta import BorutaPy

    X = _filled(as_numbers(features_of(train)))
    forest = RandomForestClassifier(max_depth=5, class_weight="balanced")
    selector = BorutaPy(forest, n_estimators=100, max_iter=40, random_state=seed)
    began = time.process_time()
    # Version 0.3, which conda-forge has, uses two names that NumPy has since removed.
    with mock.patch.multiple(np, create=True, int=int, float=float):
        selector.fit(X.to_numpy(), train["y"].to_numpy())
    return Choice(list(X.columns[selector.support_]), time.process_time() - began)


def by_sklearn(train: pd.DataFrame, seed: int, recursive: bool) -> Choice:
    """For survival, its forest is of Nelson and Aalen's residuals."""
    X = _filled(as_numbers(features_of(train)))
    y = train["y"]
    options = {
        "n_estimators": 50 if recursive else 100,
        "min_samples_leaf": 5,
        "random_state": seed,
    }
    forest = RandomForestClassifier(class_weight="balanced", **options)
    if family_of(train) == "class":  # scikit-learn 1.9 cannot weigh labels that are digits as text
        y = pd.Series(pd.factorize(y, sort=True)[0])
    else:
        forest = RandomForestRegressor(max_features=1 / 3, **options)
    if "event" in train:
        steps = train["event"] / y.rank(method="max", ascending=False)
        y = train["event"] - steps.groupby(y, observed=True).sum().cumsum()[y].to_numpy()
    selector = SelectFromModel(forest)
    if recursive:
        selector = RFECV(forest, step=max(X.shape[1] // 7, 1), cv=3, scoring="roc_auc")
    began = time.process_time()
    selector.fit(X, y)
    kept = list(X.columns[selector.get_support()])
    seconds = time.process_time() - began
    if recursive:
        return Choice(kept, seconds)
    return Choice(kept, seconds, X.columns[(-selector.estimator_.feature_importances_).argsort()])


SELECTORS: dict[str, Callable[[pd.DataFrame, int], Choice]] = {
    "validated": partial(ours, rule="validated"),
    "calibrated": partial(ours, rule="calibrated"),
    "SelectFromModel": partial(by_sklearn, recursive=False),
    "RFECV": partial(by_sklearn, recursive=True),
    "Boruta": boruta,
}
SLOW = ("RFECV", "Boruta")  # given up on where they take too long


@cache
def warm_up() -> None:
    """Start R and import everything, which no selector's time should include."""
    ours(SCENARIOS["Simulation, small"](0).data[:200], 0, "validated")
