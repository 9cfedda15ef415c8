"""R's measures of performance for two imbalanced classes."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from rfsrc_py.bridge.session import call
from rfsrc_py.core.arguments import checked_keywords, flag, number, one_of, whole
from rfsrc_py.core.errors import InputError
from rfsrc_py.depth.topology import Floats
from rfsrc_py.forest.model import Forest, as_forest
from rfsrc_py.forest.results import RowResults
from rfsrc_py.table.columns import Column
from rfsrc_py.table.targets import require_two_classes


class Votes(NamedTuple):
    """Class codes, with NaN for unknown, and a probability for each of two classes."""

    classes: Floats
    probabilities: Floats
    labels: tuple[Hashable, ...]

    @property
    def counts(self) -> list[int]:
        return [int((self.classes == code).sum()) for code in (0, 1)]

    @property
    def minority(self) -> int:
        return int(np.argmin(self.counts))


def _two_classes(y: Any, who: str) -> tuple[Column, Floats]:
    series = y if isinstance(y, pd.Series) else pd.Series(y)
    column, codes = Column.learn(
        series, "y" if series.name is None else series.name, "y", "category"
    )
    require_two_classes(column, f"{who}()")
    return column, codes


def votes_of(obj: Any, prob: Any, who: str) -> Votes:
    """From a Forest (out of bag), a Prediction, or true labels and probabilities."""
    if prob is None:
        result: Any = obj if isinstance(obj, RowResults) else as_forest(obj, who)
        obj = result.yvar
        if obj is None or result._schema.family != "class":
            raise InputError(f"{who}() needs true classes, and there are none here.")
        require_two_classes(result._schema.targets[0], f"{who}()")
        prob = result.predicted_oob if isinstance(result, Forest) else result.predicted
        if prob.isna().all(axis=None):
            prob = result.predicted
        obj = obj.astype(pd.CategoricalDtype(prob.columns))
    column, classes = _two_classes(obj, who)
    if isinstance(prob, pd.DataFrame) and prob.shape[1] == 2:
        if set(prob.columns) != set(column.levels):
            raise InputError(f"prob must have the classes {column.levels} as columns.")
        prob = prob.iloc[:, [list(prob.columns).index(label) for label in column.levels]]
    given = np.asarray(prob, dtype=float)
    if given.shape not in [(len(classes),), (len(classes), 2)]:
        raise InputError(f"prob has shape {given.shape} for {len(classes):,} labels.")
    if np.any(given < 0) or np.any(given > 1 + 1e-9):
        raise InputError("prob must lie between 0 and 1.")
    votes = Votes(classes, given, column.levels)
    if given.ndim == 2:
        return votes
    pair = [1 - given, given] if votes.minority else [given, 1 - given]
    return votes._replace(probabilities=np.column_stack(pair))


def _measures(function: str, votes: Votes, **arguments: Any) -> pd.Series:
    found = call(function, classes=votes.classes, votes=votes.probabilities, **arguments)
    return pd.Series({k.replace(".", "_"): float(v[0]) for k, v in found.items()})


@checked_keywords
def get_imbalanced_performance(
    obj: Any, prob: Any = None, *, threshold: float | None = None, robust: bool = False
) -> pd.Series:
    """Sensitivity, specificity, G-mean, AUC, PR-AUC and more, for the minority class.

    Parameters
    ----------
    obj : Forest, Prediction or array-like
        A forest is judged out of bag. With ``prob``, the true labels.
    prob : array-like, optional
        The minority's probability, or a column for each class.
    threshold : float, optional
        The probability from which a row counts as minority; by default the minority's
        share of these rows. Use 0.5 to judge a BRF or standard forest's own labels.
    robust : bool
        Add one to the counts in each rate, as R does.

    Returns
    -------
    Series
        R's measures, with underscores for dots: ``gmean``, ``pr_auc``, ...
    """
    votes = votes_of(obj, prob, "get_imbalanced_performance")
    cut = None if threshold is None else number("threshold", threshold, 0, 1)
    return _measures("performance", votes, threshold=cut, robust=flag("robust", robust))


@checked_keywords
def get_imbalanced_optimize(
    obj: Any, prob: Any = None, *, measure: str = "gmean", ngrid: int = 1000
) -> pd.Series:
    """:func:`get_imbalanced_performance` at the best of ``ngrid`` thresholds.

    ``measure`` is 'gmean', 'F1', 'F1mod' or 'F1modgmean'.
    """
    return _measures(
        "best_threshold",
        votes_of(obj, prob, "get_imbalanced_optimize"),
        measure=one_of("measure", measure, ("gmean", "F1", "F1mod", "F1modgmean")),
        ngrid=whole("ngrid", ngrid, 2, 10**7),
    )


def get_rfq_threshold(y: Any) -> float:
    """The RFQ decision threshold: the minority's share of the labels.

    Examples
    --------
    >>> get_rfq_threshold(["no", "no", "no", "yes"])
    0.25
    """
    column, codes = _two_classes(y, "get_rfq_threshold")
    counts = Votes(codes, codes, column.levels).counts
    return min(counts) / sum(counts)
