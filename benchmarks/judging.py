"""Scoring a selection: on held-out rows, and against another seed's."""

from collections.abc import Hashable, Iterable

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.ensemble import HistGradientBoostingClassifier
from sklearn.metrics import average_precision_score, log_loss, roc_auc_score

from rfsrc_py.core.arrays import Floats, Ints

# At its defaults the judge overfits a rare class, which can flatter a small set. So the
# main figures come from a restrained one.
_RESTRAINED = {"learning_rate": 0.08, "max_leaf_nodes": 15, "l2_regularization": 5}
_JUDGES = {"": _RESTRAINED | {"early_stopping": False}, "_default": {}}


def as_numbers(features: pd.DataFrame) -> pd.DataFrame:
    """Text as codes, for scikit-learn. Missing text is a category of its own."""
    text = features.select_dtypes(exclude="number")
    codes = {name: pd.factorize(text[name], sort=True)[0] + 1 for name in text}
    return features.assign(**codes).astype(float)


def split_rows(classes: pd.Series, share: float, seed: int) -> tuple[Ints, Ints]:
    """This share of each class's rows, and the rest. NumPy never changes RandomState's draws."""
    rng, size = np.random.RandomState(seed), int(share * len(classes))
    first, rest = [], []
    for label, count in classes.value_counts().sort_index().items():
        rows = rng.permutation(np.flatnonzero(classes == label))
        taken = round(size * count / len(classes))
        first.append(rows[:taken])
        rest.append(rows[taken:])
    return rng.permutation(np.concatenate(first)), rng.permutation(np.concatenate(rest))


def scores_of(truth: ArrayLike, chance: ArrayLike) -> pd.Series:
    measures = {"roc": roc_auc_score, "pr": average_precision_score, "log_loss": log_loss}
    return pd.Series({name: measure(truth, chance) for name, measure in measures.items()})


class Split:
    """60% of the rows to select and train on, and boosted trees' scores on the other 40%."""

    def __init__(self, data: pd.DataFrame, seed: int) -> None:
        self._train, self._test = split_rows(data["y"], 0.6, seed)
        self.train, self.test = data.iloc[self._train], data.iloc[self._test]
        features = data.drop(columns="y")
        self._X, self._y = as_numbers(features), data["y"].to_numpy()
        self._text = set(features.select_dtypes(exclude="number"))
        self._known: dict[tuple[Hashable, ...], pd.Series] = {}

    def _predicted(self, columns: tuple[Hashable, ...], settings: dict[str, float]) -> Floats:
        if not columns:
            return np.full(len(self._test), self._y[self._train].mean())
        X, is_text = self._X[list(columns)].to_numpy(), [name in self._text for name in columns]
        judge = HistGradientBoostingClassifier(categorical_features=is_text, random_state=0)
        judge.set_params(**settings).fit(X[self._train], self._y[self._train])
        return np.asarray(judge.predict_proba(X[self._test])[:, 1])

    def scores(self, chosen: Iterable[Hashable]) -> pd.Series:
        """Each judge's ``scores_of``; those of a guess for an empty selection."""
        columns = tuple(self._X.columns[self._X.columns.isin(list(chosen))])
        if columns not in self._known:
            self._known[columns] = pd.concat(
                scores_of(self._y[self._test], self._predicted(columns, settings)).add_suffix(end)
                for end, settings in _JUDGES.items()
            )
        return self._known[columns]


def jaccard(first: Iterable[Hashable], second: Iterable[Hashable]) -> float:
    """Two empty selections agree."""
    a, b = set(first), set(second)
    return len(a & b) / len(a | b) if a | b else 1.0
