"""Scoring a selection: on held-out rows, and against other seeds."""

import contextlib
import itertools
import logging
import math
import statistics
from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import Any

import pandas as pd
from sklearn.metrics import average_precision_score, recall_score
from sklearn.model_selection import train_test_split

import rfsrc_py as rf


class Split:
    """Training and held-out rows, and an RFQ forest's scores for a set of features."""

    def __init__(self, data: pd.DataFrame, train_size: float, seed: int) -> None:
        self.target, self.features = data.columns[-1], list(data.columns[:-1])
        self.train, self.test = train_test_split(
            data, train_size=train_size, stratify=data[self.target], random_state=seed
        )
        self._known: dict[tuple[Hashable, ...], tuple[float, float]] = {}

    def scores(self, chosen: Iterable[Hashable]) -> tuple[float, float]:
        """G-mean and PR-AUC on the held-out rows; NaN for an empty selection."""
        wanted = set(chosen)
        columns = [name for name in self.features if name in wanted]
        if not columns:
            return math.nan, math.nan
        if tuple(columns) not in self._known:
            model = rf.RFQClassifier(100, splitrule="gini", nodesize=5, random_state=0)
            model.fit(self.train[columns], self.train[self.target])
            minority = self.train[self.target].value_counts().idxmin()
            sign = 1 if minority == model.classes_[1] else -1
            lead = sign * model.decision_function(self.test[columns])
            truth = self.test[self.target] == minority
            gmean = math.sqrt(recall_score(truth, lead > 0, average=None).prod())
            self._known[tuple(columns)] = gmean, average_precision_score(truth, lead)
        return self._known[tuple(columns)]


def agreement(selections: Sequence[Iterable[Hashable]]) -> float:
    """The mean Jaccard index over all pairs; two empty selections agree."""
    pairs = itertools.combinations(map(set, selections), 2)
    indices = [len(a & b) / len(a | b) if a | b else 1.0 for a, b in pairs]
    return statistics.mean(indices) if indices else math.nan


@contextlib.contextmanager
def stage_seconds() -> Iterator["Counter[str]"]:
    """The time that ``select`` logs for each of its stages."""
    seconds: Counter[str] = Counter()

    class Recorder(logging.Handler):
        def emit(self, record: Any) -> None:
            seconds[record.args[0]] += record.args[1]

    logger, recorder = logging.getLogger("rfsrc_py"), Recorder()
    logger.setLevel(logging.DEBUG)
    logger.addHandler(recorder)
    try:
        yield seconds
    finally:
        logger.removeHandler(recorder)
