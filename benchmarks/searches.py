"""Two usual ways to the best k features with LightGBM, on one thread, and a judge of any set."""

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
import pandas as pd
from sklearn.metrics import log_loss
from sklearn.model_selection import StratifiedKFold
from sklearn.preprocessing import TargetEncoder

from benchmarks.judging import Split, as_numbers, scores_of
from benchmarks.tables import features_of
from rfsrc_py.core.arrays import Floats

_MANY = 50  # features, above which elimination drops half at a time
_SEARCHED = 22  # features: elimination's best
_SEARCH_ROWS = 6000


def _boosted(X: Floats, y: Floats, stages: int, rate: float) -> Any:
    import lightgbm

    settings = {"objective": "binary", "learning_rate": rate, "num_leaves": 12, "lambda_l2": 10}
    settings |= {"num_threads": 1, "verbose": -1, "seed": 0}
    return lightgbm.train(settings, lightgbm.Dataset(X, y), stages)


class Searches:
    """On a split of a table of two classes. A category is its out-of-fold rate."""

    def __init__(self, split: Split) -> None:
        features = features_of(pd.concat([split.train, split.test], ignore_index=True))
        numbers = as_numbers(features)
        self._train = numbers[: len(split.train)].copy()
        self._test = numbers[len(split.train) :].copy()
        self._y = split.train["y"].to_numpy()
        self._truth = split.test["y"].to_numpy()
        if text := list(features.select_dtypes(exclude="number")):
            encoder = TargetEncoder(cv=StratifiedKFold(5))  # the rows are already shuffled
            self._train[text] = encoder.fit_transform(self._train[text], self._y)
            self._test[text] = encoder.transform(self._test[text])

    def judged(self, chosen: Iterable[Hashable]) -> pd.Series:
        """The test rows' scores by a model of these features."""
        names = self._train.columns[self._train.columns.isin(list(chosen))]
        if names.empty:
            return scores_of(self._truth, np.full(len(self._truth), self._y.mean()))
        model = _boosted(self._train[names].to_numpy(), self._y, 200, 0.05)
        return scores_of(self._truth, model.predict(self._test[names].to_numpy(), num_threads=1))

    def elimination(self) -> list[Hashable]:
        """Every feature, the best first. The fifth with the least gain goes, again and again."""
        order = list(self._train)
        left = len(order)
        while left > 1:
            model = _boosted(self._train[order[:left]].to_numpy(), self._y, 100, 0.1)
            gains = model.feature_importance("gain")
            order[:left] = [order[i] for i in np.argsort(-gains, kind="stable")]
            left -= left // 2 if left > _MANY else max(left // 5, 1)
        return order

    def forward(self, order: list[Hashable], chosen: list[Hashable], size: int) -> list[Hashable]:
        """Adds to ``chosen``, from the best of an order, what most lowers the 3-fold log-loss."""
        shuffled = np.random.default_rng(0).permutation(len(self._y))
        rare = shuffled[self._y[shuffled] == 1][: _SEARCH_ROWS // 2]
        rows = np.append(rare, shuffled[self._y[shuffled] == 0][: _SEARCH_ROWS - len(rare)])
        table = self._train.iloc[rows]
        y = self._y[rows]
        folds = list(StratifiedKFold(3).split(y, y))

        def loss(names: list[Hashable]) -> float:
            X = table[names].to_numpy()
            chances = np.zeros(len(y))
            for inside, outside in folds:
                model = _boosted(X[inside], y[inside], 25, 0.2)
                chances[outside] = model.predict(X[outside], num_threads=1)
            return float(log_loss(y, chances))

        chosen = list(chosen)
        while len(chosen) < size:
            others = [name for name in order[:_SEARCHED] if name not in chosen]
            chosen.append(min(others, key=lambda name: loss([*chosen, name])))
        return chosen
