"""CatBoost and LightGBM with their defaults, on one thread. Each is imported when it is used."""

from collections.abc import Callable, Collection
from itertools import pairwise

import numpy as np
import pandas as pd

from benchmarks.judging import as_numbers
from benchmarks.tables import features_of
from rfsrc_py.core.arrays import Floats


def _coded(train: pd.DataFrame, test: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame, list[int]]:
    """Both tables' features with text as whole-number codes, and the positions of those columns."""
    features = features_of(pd.concat([train, test]))
    text = features.select_dtypes(exclude="number").columns
    coded = as_numbers(features).astype(dict.fromkeys(text, int))
    coded = coded.set_axis([f"x{i}" for i in range(coded.shape[1])], axis=1)
    return coded[: len(train)], coded[len(train) :], features.columns.get_indexer(text).tolist()


def catboost_chances(train: pd.DataFrame, test: pd.DataFrame, seed: int) -> Floats:
    from catboost import CatBoostClassifier

    X, new, categories = _coded(train, test)
    model = CatBoostClassifier(
        random_seed=seed, thread_count=1, verbose=False, allow_writing_files=False
    )
    model.fit(X, train["y"], cat_features=categories)
    return np.asarray(model.predict_proba(new, thread_count=1)[:, 1])


def lightgbm_chances(
    train: pd.DataFrame,
    test: pd.DataFrame,
    seed: int,
    increasing: Collection[str] = (),
    decreasing: Collection[str] = (),
) -> Floats:
    from lightgbm import LGBMClassifier

    X, new, categories = _coded(train, test)
    signs = [(name in increasing) - (name in decreasing) for name in features_of(train)]
    model = LGBMClassifier(random_state=seed, n_jobs=1, verbose=-1, monotone_constraints=signs)
    model.fit(X, train["y"], categorical_feature=categories)
    return np.asarray(model.predict_proba(new)[:, 1])


def lightgbm_means(
    train: pd.DataFrame, test: pd.DataFrame, seed: int, objective: str, stops_early: bool
) -> Floats:
    """To stop early, it learns at a lower rate from 80% of the rows, and watches the rest."""
    import lightgbm

    X, new, categories = _coded(train, test)
    settings = {"objective": objective, "seed": seed, "num_threads": 1, "verbose": -1}
    rows = lightgbm.Dataset(X, train["y"], categorical_feature=categories, free_raw_data=False)
    if not stops_early:
        return np.asarray(lightgbm.train(settings, rows).predict(new))
    watched, learnt = (list(range(*ends)) for ends in pairwise([0, len(X) // 5, len(X)]))
    settings |= {"learning_rate": 0.03, "early_stopping_round": 50}
    model = lightgbm.train(settings, rows.subset(learnt), 2000, [rows.subset(watched)])
    return np.asarray(model.predict(new))


CLASSIFIERS: dict[str, Callable[[pd.DataFrame, pd.DataFrame, int], Floats]] = {
    "CatBoost": catboost_chances,
    "LightGBM": lightgbm_chances,
}
