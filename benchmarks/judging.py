"""Scoring a selection: on held-out rows, and against another seed's."""

from collections.abc import Hashable, Iterable

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.ensemble import HistGradientBoostingClassifier, HistGradientBoostingRegressor
from sklearn.metrics import average_precision_score, log_loss, r2_score, roc_auc_score

from benchmarks.tables import family_of, features_of
from rfsrc_py.core.arrays import Ints
from rfsrc_py.measures.metrics import concordance

# At its defaults the judge overfits a rare class, which can flatter a small set.
_JUDGE: dict[str, object] = {"learning_rate": 0.08, "max_leaf_nodes": 15, "l2_regularization": 5}
_JUDGE |= {"early_stopping": False, "random_state": 0}
_MOST_LEVELS = 255  # scikit-learn takes the codes of a larger category as numbers
_MOST_SCORED = 30_000  # rows, for a model of a table that was cut down


def as_numbers(features: pd.DataFrame) -> pd.DataFrame:
    """Text as codes, for scikit-learn. Missing text is a category of its own."""
    text = features.select_dtypes(exclude="number")
    codes = {name: pd.factorize(text[name], sort=True)[0] + 1 for name in text}
    return features.assign(**codes).astype(float)


def split_rows(classes: pd.Series, share: float, seed: int) -> tuple[Ints, Ints]:
    """This share of each class's rows, and the rest. NumPy never changes RandomState's draws."""
    rng = np.random.RandomState(seed)
    size = int(share * len(classes))
    first = []
    rest = []
    for label, count in classes.value_counts().sort_index().items():
        rows = rng.permutation(np.flatnonzero(classes == label))
        taken = round(size * count / len(classes))
        first.append(rows[:taken])
        rest.append(rows[taken:])
    return rng.permutation(np.concatenate(first)), rng.permutation(np.concatenate(rest))


def scores_of(truth: ArrayLike, chance: ArrayLike) -> pd.Series:
    measures = {"first": roc_auc_score, "pr": average_precision_score, "log_loss": log_loss}
    return pd.Series({name: measure(truth, chance) for name, measure in measures.items()})


class Split:
    """60% of the rows to select and train on, and boosted trees' scores on the others.

    With ``rare_rows``, only as many are trained on as hold that many of the rarer class.
    """

    def __init__(self, data: pd.DataFrame, seed: int, rare_rows: int | None = None) -> None:
        self._family = family_of(data)
        features = features_of(data)
        strata = data["y"] if self._family == "class" else pd.Series(0, data.index)
        train, test = split_rows(strata, 0.6, seed)
        if rare_rows:
            train, unused = np.split(train, [len(train) * rare_rows // data["y"].iloc[train].sum()])
            test = np.append(test, unused)[:_MOST_SCORED]
        self.train = data.iloc[train]
        self.test = data.iloc[test]
        self._X_train, self._X_test = (as_numbers(features).iloc[rows] for rows in (train, test))
        text = features.select_dtypes(exclude="number")
        self._text = set(text.columns[text.nunique() < _MOST_LEVELS])
        self._known: dict[tuple[Hashable, ...], pd.Series] = {}

    def _judged(self, columns: list[Hashable]) -> pd.Series:
        # With no column, the judge gets a constant.
        X, new = (
            np.column_stack([rows[columns], np.ones(len(rows))])
            for rows in (self._X_train, self._X_test)
        )
        options = _JUDGE | {"categorical_features": [*map(self._text.__contains__, columns), False]}
        y = self.train["y"]
        truth = self.test["y"]
        if self._family == "regr":
            predicted = HistGradientBoostingRegressor(**options).fit(X, y).predict(new)
            return pd.Series({"first": r2_score(truth, predicted)})
        if self._family == "surv":  # a constant hazard for each row
            judge = HistGradientBoostingRegressor(loss="poisson", **options)
            risk = judge.fit(X, self.train["event"] / y, y / y.mean()).predict(new)
            rows = truth.to_numpy(), self.test["event"].to_numpy() > 0, risk, np.ones(len(risk))
            return pd.Series({"first": float(concordance(*rows))})
        judge = HistGradientBoostingClassifier(**options).fit(X, y)
        chances = judge.predict_proba(new)
        each = [scores_of(truth == k, chances[:, i]) for i, k in enumerate(judge.classes_)]
        return each[1] if len(each) == 2 else pd.DataFrame(each).mean()

    def scores(self, chosen: Iterable[Hashable]) -> pd.Series:
        """The ``first`` is ROC-AUC, R² or the C-index. Classes also have ``pr`` and
        ``log_loss``."""
        columns = tuple(self._X_train.columns[self._X_train.columns.isin(list(chosen))])
        if columns not in self._known:
            self._known[columns] = self._judged(list(columns))
        return self._known[columns]


def jaccard(first: Iterable[Hashable], second: Iterable[Hashable]) -> float:
    """Two empty selections agree."""
    a = set(first)
    b = set(second)
    return len(a & b) / len(a | b) if a | b else 1.0
