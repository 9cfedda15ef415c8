"""R's measures of performance for two imbalanced classes."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any, Literal, NamedTuple, TypeAlias, cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from rfsrc_py.bridge.session import call
from rfsrc_py.core.arguments import (
    checked_bool,
    checked_int,
    checked_keywords,
    checked_number,
    one_of,
    parameters_as_in,
)
from rfsrc_py.core.arrays import Floats
from rfsrc_py.core.errors import InputError, listing, warn
from rfsrc_py.core.labels import label_index
from rfsrc_py.forest.fitted.r_fit import r_fit_of
from rfsrc_py.forest.forest import ResultLike, as_results
from rfsrc_py.table.features.base import Column
from rfsrc_py.table.features.kinds import learn_column
from rfsrc_py.table.frames import Values
from rfsrc_py.table.target_columns import require_two_classes

Probabilities: TypeAlias = pd.DataFrame | pd.Series | ArrayLike
_WARN_ABOVE = 0.01  # a difference in G-mean


class OwnRule(NamedTuple):
    """A forest predicts its training ``minority`` from a probability of ``cut`` upwards."""

    minority: int
    cut: float
    is_rfq: bool


class Votes(NamedTuple):
    """Class codes, with NaN for unknown, and a probability for each of two classes."""

    classes: Floats
    probabilities: Floats
    labels: tuple[Hashable, ...]
    own: OwnRule | None = None

    @property
    def counts(self) -> list[int]:
        return [int((self.classes == code).sum()) for code in (0, 1)]

    @property
    def minority(self) -> int:
        return int(np.argmin(self.counts))

    def known(self) -> "Votes":
        """The rows that have both a class and probabilities."""
        rows = ~np.isnan(self.classes) & ~np.isnan(self.probabilities[:, 0])
        return self._replace(classes=self.classes[rows], probabilities=self.probabilities[rows])

    def gmean(self, positive: int, cut: float) -> float:
        right = (self.probabilities[:, positive] >= cut) == (self.classes == positive)
        hits = [right[self.classes == code].sum() for code in (0, 1)]
        return float(np.sqrt(np.prod(hits / np.maximum(self.counts, 1))))


def _two_classes(y: Values, caller: str) -> tuple[Column, Floats]:
    series = y if isinstance(y, pd.Series) else pd.Series(y)
    column, codes = learn_column(
        series, "y" if series.name is None else series.name, "y", "category"
    )
    require_two_classes(column, f"{caller}()")
    return column, codes


def in_sorted_order(classes: Iterable[Hashable]) -> list[Hashable]:
    """The classes of columns that have no names. They are sorted, as in ``predict_proba``, even if
    the labels are categories in another order."""
    given: list[Any] = list(classes)
    try:
        ordered = sorted(given)
    except TypeError:
        return given
    if ordered != given:
        warn(
            f"The columns of prob are taken as {listing(ordered)}: the labels sorted, and not in "
            "the order of their categories. To leave no doubt, give a DataFrame with those names."
        )
    return ordered


def votes_of(obj: ResultLike | Values, prob: Probabilities | None, caller: str) -> Votes:
    """From a Forest (out of bag), a Prediction, or true labels and probabilities."""
    if prob is not None:
        return _votes(cast(Values, obj), prob, caller)
    result = as_results(cast(ResultLike, obj), caller)
    r_fit = r_fit_of(result)
    if (truth := result.yvar) is None or r_fit.schema.family != "class":
        raise InputError(f"{caller}() needs true classes, and there are none here.")
    require_two_classes(r_fit.schema.targets[0], f"{caller}()")
    table = pd.DataFrame(result.predicted_oob)
    if table.isna().all(axis=None):
        table = result.predicted
    counts = r_fit.class_counts
    is_rfq = bool(r_fit.setting("rfq"))
    cut = min(counts) / sum(counts) if is_rfq else 0.5
    votes = _votes(truth.astype("category").cat.set_categories(table.columns), table, caller)
    return votes._replace(own=OwnRule(int(np.argmin(counts)), cut, is_rfq))


def _votes(truth: Values, prob: Probabilities, caller: str) -> Votes:
    column, classes = _two_classes(truth, caller)
    if not isinstance(prob, pd.DataFrame) and np.shape(prob)[1:] == (2,):
        prob = pd.DataFrame(prob, columns=label_index(in_sorted_order(column.levels)))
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
    return votes if given.ndim == 2 else _with_both_columns(votes)


def _with_both_columns(votes: Votes) -> Votes:
    """A single column is taken as the minority's probability, as in R. The user may have meant the
    other class's."""
    given = votes.probabilities
    minority = votes.minority
    pair = [1 - given, given] if minority else [given, 1 - given]
    votes = votes._replace(probabilities=np.column_stack(pair))
    known = votes.known()
    totals = np.bincount(known.classes.astype(int), known.probabilities[:, minority], 2)
    means = totals / np.maximum(known.counts, 1)
    is_tie = len(set(votes.counts)) == 1
    if is_tie or means[minority] < means[1 - minority]:
        why = "the classes are equally common" if is_tie else "it is higher for the other class"
        warn(
            f"prob is taken as the probability of {votes.labels[minority]!r}, although {why}. "
            "To leave no doubt, give a DataFrame with a column for each class."
        )
    return votes


def _warn_of_another_rule(votes: Votes, is_default_cut: bool) -> None:
    """R takes the minority, and by default the cut, from the rows that it scores."""
    votes = votes.known()
    own = votes.own
    scored = votes.minority
    said = []
    if own is None or not all(votes.counts):
        return
    if scored != own.minority:
        said.append(
            f"As in R, {votes.labels[scored]!r} counts as the positive class, since it is not the "
            f"commoner one in these rows. The forest's minority is {votes.labels[own.minority]!r}, "
            "so sens, prec, F1 and pr_auc are not for that class."
        )
    cut = min(votes.counts) / sum(votes.counts)
    theirs = votes.gmean(scored, cut)
    ours = votes.gmean(own.minority, own.cut)
    is_far = abs(theirs - ours) > _WARN_ABOVE or not own.is_rfq and cut != own.cut
    if is_default_cut and is_far:
        matching = own.cut if scored == own.minority else 1 - own.cut
        said.append(
            f"The measures are at R's threshold of {cut:.3g}, the positive class's share of "
            "these rows, which the forest does not use: its own labels have a G-mean of "
            f"{ours:.3f}, not {theirs:.3f}. To score those, give threshold={matching:.6g}."
        )
    if said:
        warn(" ".join(said))


def _measures(name: str, votes: Votes, options: Mapping[str, object]) -> pd.Series:
    if not len(votes.known().classes):
        raise InputError("No row has both a true label and a prediction.")
    classes = votes.classes
    chances = votes.probabilities
    found = call("imbalanced_measures", name=name, classes=classes, votes=chances, options=options)
    return pd.Series({k.replace(".", "_"): float(v[0]) for k, v in found.items()})


@checked_keywords
def get_imbalanced_performance(
    obj: ResultLike | Values,
    prob: Probabilities | None = None,
    *,
    threshold: float | Literal["auto", "bayes"] | None = None,
    robust: bool = False,
) -> pd.Series:
    """Sensitivity, specificity, G-mean, AUC, PR-AUC and more, for the minority class.

    As in R, the minority is the rarer class of the rows that are scored. There is a warning
    where that class, or the default threshold, is not the forest's own.

    Parameters
    ----------
    obj : Forest, Prediction or array-like
        A forest is judged out of bag. With ``prob``, the true labels.
    prob : array-like, optional
        The minority's probability, or a column for each class.
    threshold : float or {'bayes', 'auto'}, optional
        The probability from which a row counts as minority; by default the minority's
        share of these rows. 'bayes' is 0.5, which judges a BRF or standard forest's own
        labels. 'auto' is the default for an RFQ forest, and 0.5 for all else.
    robust : bool, default False
        Add one to the counts in each rate, as R does.

    Returns
    -------
    Series
        R's measures, with underscores for dots: ``gmean``, ``pr_auc``, ...
    """
    votes = votes_of(obj, prob, "get_imbalanced_performance")
    if isinstance(threshold, str):
        is_auto = one_of("threshold", threshold, ("auto", "bayes")) == "auto"
        threshold = None if is_auto and votes.own and votes.own.is_rfq else 0.5
    cut = None if threshold is None else checked_number("threshold", threshold, 0, 1)
    _warn_of_another_rule(votes, threshold is None)
    options: dict[str, object] = {"threshold": cut, "robust": checked_bool("robust", robust)}
    return _measures("get.imbalanced.performance", votes, options)


@parameters_as_in(get_imbalanced_performance)
@checked_keywords
def get_imbalanced_optimize(
    obj: ResultLike | Values,
    prob: Probabilities | None = None,
    *,
    measure: Literal["gmean", "F1", "F1mod", "F1modgmean"] = "gmean",
    ngrid: int = 1000,
) -> pd.Series:
    """:func:`get_imbalanced_performance` at the best of ``ngrid`` thresholds.

    Parameters
    ----------
    obj, prob
        As in :func:`get_imbalanced_performance`.
    measure : {'gmean', 'F1', 'F1mod', 'F1modgmean'}, default 'gmean'
        What the best threshold makes largest.
    ngrid : int, default 1000
        How many thresholds are tried, evenly from 0 to 1.

    Returns
    -------
    Series
        The measures at that threshold.
    """
    votes = votes_of(obj, prob, "get_imbalanced_optimize")
    _warn_of_another_rule(votes, False)
    options = {
        "measure": one_of("measure", measure, ("gmean", "F1", "F1mod", "F1modgmean")),
        "ngrid": checked_int("ngrid", ngrid, 2, 10**7),
        "plot.it": False,
    }
    return _measures("get.imbalanced.optimize", votes, options)


def get_rfq_threshold(y: Values) -> float:
    """The RFQ decision threshold: the minority's share of the labels.

    Parameters
    ----------
    y : array-like
        Labels of two classes.

    Returns
    -------
    float

    Examples
    --------
    >>> get_rfq_threshold(["no", "no", "no", "yes"])
    0.25
    """
    column, codes = _two_classes(y, "get_rfq_threshold")
    counts = Votes(codes, codes, column.levels).counts
    return min(counts) / sum(counts)
