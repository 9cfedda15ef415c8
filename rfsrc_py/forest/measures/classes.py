"""R's small measures of predicted classes. They take labels, and so suit any model."""

from typing import Any

import numpy as np
import pandas as pd

from rfsrc_py.bridge.session import call
from rfsrc_py.core.arguments import checked_bool, checked_keywords, parameters_as_in
from rfsrc_py.core.arrays import Floats
from rfsrc_py.core.errors import InputError, listing
from rfsrc_py.core.labels import label_index
from rfsrc_py.core.seeds import r_seed
from rfsrc_py.forest.forest import ResultLike
from rfsrc_py.forest.measures.imbalanced import Probabilities, in_sorted_order, votes_of
from rfsrc_py.scoring.decisions import Cut, class_codes
from rfsrc_py.table.frames import Values
from rfsrc_py.table.values import factorize, levels_of


def _codes(labels: Values, classes: pd.Index, what: str) -> Floats:
    codes, found = factorize(pd.Series(labels))
    if unknown := [label for label in found if label not in classes]:
        raise InputError(f"{what} has {listing(unknown)}, beside the classes {listing(classes)}.")
    return np.array([*classes.get_indexer(label_index(found)), np.nan])[codes]


def _classes_in(*labels: Any) -> pd.Index:
    if any(np.ndim(each) != 1 for each in labels):
        raise InputError("Labels must be a list, an array or a Series, with one for each row.")
    return label_index(dict.fromkeys(c for each in labels for c in levels_of(pd.Series(each), "y")))


def _probabilities(prob: Probabilities, classes: pd.Index) -> Floats:
    values = np.asarray(prob)
    if values.ndim != 2 or values.shape[1] != len(classes) or values.dtype.kind not in "iuf":
        raise InputError(f"prob needs a column of numbers for each of {listing(classes)}.")
    if np.any(values < 0) or np.any(values > 1 + 1e-9):
        raise InputError("prob must lie between 0 and 1.")
    return values.astype(float)


def _measure(
    name: str, y: Values, other: Any, seed: int = 1, **options: bool
) -> tuple[Floats, pd.Index]:
    """R's result for true labels against probabilities or labels, and the classes."""
    if np.ndim(other) == 1 and name in ("get.confusion", "get.misclass.error"):
        classes = _classes_in(y, other)
        other = _codes(other, classes, "The prediction")
    else:
        is_named = isinstance(other, pd.DataFrame)
        classes = other.columns if is_named else label_index(in_sorted_order(_classes_in(y)))
        other = _probabilities(other, classes)
    truth = _codes(y, classes, "y")
    if len(truth) != len(other):
        raise InputError(f"There are {len(truth):,} true labels and {len(other):,} predictions.")
    known = ~np.isnan(truth) & ~np.isnan(other.reshape(len(other), -1)).any(axis=1)
    if not known.any():
        raise InputError("No row has both a true label and a prediction.")
    arguments = {"classes": truth[known], "other": other[known], "count": len(classes)}
    options = {key: checked_bool(key, value) for key, value in options.items()}
    return call("class_measure", seed=seed, name=name, options=options, **arguments), classes


def get_auc(y: Values, prob: Probabilities) -> float:
    """The area under the ROC curve; for more classes than two, its mean over their pairs.

    Rows that lack a label or a prediction are left out, here and in the measures below.

    Parameters
    ----------
    y : array-like
        The true labels.
    prob : DataFrame or array
        A column for each class: named so, or in the labels' sorted order.

    Returns
    -------
    float

    Examples
    --------
    >>> get_auc(list("aabb"), [[0.9, 0.1], [0.4, 0.6], [0.5, 0.5], [0.2, 0.8]])
    0.75
    """
    return float(_measure("get.auc", y, prob)[0][0])


@parameters_as_in(get_auc)
@checked_keywords
def get_brier_error(
    y: Values, prob: Probabilities, *, normalized: bool = True, vector: bool = False
) -> float | pd.Series:
    """The Brier score: the mean squared error of the probabilities.

    Parameters
    ----------
    y, prob
        As in :func:`get_auc`.
    normalized : bool, default True
        Scale it so that guessing evenly scores 1. Otherwise it is the mean over the classes.
    vector : bool, default False
        Give a Series of each class's part.

    Returns
    -------
    float, or with ``vector`` a Series by class
    """
    found, classes = _measure("get.brier.error", y, prob, normalized=normalized, vector=vector)
    return pd.Series(found, classes, name="brier") if vector else float(found[0])


@parameters_as_in(get_auc)
@checked_keywords
def get_logloss(y: Values, prob: Probabilities, *, robust: bool = True) -> float:
    """The mean of minus the logarithm of the true class's probability.

    Parameters
    ----------
    y, prob
        As in :func:`get_auc`.
    robust : bool, default True
        Leave out the rows where that probability is 0.

    Returns
    -------
    float
    """
    return float(_measure("get.logloss", y, prob, robust=robust)[0][0])


def get_misclass_error(y: Values, yhat: Values) -> pd.Series:
    """For each class that has rows, the share of them that is predicted wrongly.

    Parameters
    ----------
    y, yhat : array-like
        The true and the predicted labels.

    Returns
    -------
    Series by class
    """
    _classes_in(yhat)
    found, classes = _measure("get.misclass.error", y, yhat)
    scored = set(pd.Series(y)[pd.Series(yhat).notna().to_numpy()])
    return pd.Series(found, classes[[label in scored for label in classes]], name="error")


@checked_keywords
def get_confusion(
    y: Values, class_or_prob: Values | Probabilities, *, seed: int = 1
) -> pd.DataFrame:
    """True classes by predicted ones: the counts, and then ``class_error`` to four decimals.

    Parameters
    ----------
    y : array-like
        The true labels.
    class_or_prob : array-like
        The predicted labels; or probabilities, as in :func:`get_auc`, of which the highest wins.
    seed : int, default 1
        For tied probabilities.

    Returns
    -------
    DataFrame
    """
    found, classes = _measure("get.confusion", y, class_or_prob, r_seed(seed))
    counts = pd.DataFrame(found[:, :-1].astype(int), classes.rename("observed"))
    table = pd.concat([counts, pd.Series(found[:, -1], counts.index)], axis=1)
    return table.set_axis(label_index([*classes, "class_error"], "predicted"), axis=1)


@checked_keywords
def get_bayes_rule(
    prob: Probabilities, class_relfrq: Values | None = None, *, seed: int = 1
) -> pd.Series:
    """Each row's most probable class, or its class under RFQ's rule.

    Parameters
    ----------
    prob : DataFrame or array
        A column for each class.
    class_relfrq : Series or array, optional
        The shares of two classes. The rarer is then predicted from its share upwards.
    seed : int, default 1
        For tied probabilities.

    Returns
    -------
    Series
        The labels, which are missing where a probability is.
    """
    table = pd.DataFrame(prob)
    values = _probabilities(table, table.columns)
    cut = None
    if class_relfrq is not None:
        if isinstance(class_relfrq, pd.Series):
            class_relfrq = class_relfrq.reindex(table.columns)
        shares = np.asarray(class_relfrq, float)
        if shares.shape != (2,) or values.shape[1] != 2 or np.isnan(shares).any():
            raise InputError("class_relfrq must have the shares of prob's two classes.")
        cut = Cut(int(shares.argmin()), float(shares.min()))
    codes = np.full(len(values), -1)
    known = ~np.isnan(values).any(axis=1)
    codes[known] = class_codes(values[known], cut, r_seed(seed))
    return pd.Series(pd.Categorical.from_codes(codes, table.columns), table.index, name="class_")


def _precision_recall(name: str, truth: Values | ResultLike, yhat: Probabilities | None) -> Floats:
    votes = votes_of(truth, yhat, name.replace(".", "_")).known()
    if not all(votes.counts):
        raise InputError("Precision and recall need rows of both classes.")
    positive = votes.minority
    arguments = {"truth": votes.classes == positive, "yhat": votes.probabilities[:, positive]}
    found = call("plain_call", name=name, options=arguments, null_is_error=False)
    if found is None:  # as randomForestSRC 3.6.1 answers for equal scores
        why = "they are all equal" if np.ptp(arguments["yhat"]) == 0 else "R cannot trace one"
        raise InputError(f"These scores have no precision-recall curve: {why}.")
    return np.asarray(found)


def get_pr_auc(truth: Values | ResultLike, yhat: Probabilities | None = None) -> pd.Series:
    """The area under the minority's precision-recall curve (``model``), and by ``chance``.

    Parameters
    ----------
    truth : array-like, Forest or Prediction
        The true labels of two classes; or a result, which has its probabilities too.
    yhat : array-like, optional
        The minority's probability, or a column for each class.

    Returns
    -------
    Series of those two
    """
    return pd.Series(
        _precision_recall("get.pr.auc", truth, yhat), ["model", "chance"], name="pr_auc"
    )


@parameters_as_in(get_pr_auc)
def get_pr_curve(truth: Values | ResultLike, yhat: Probabilities | None = None) -> pd.DataFrame:
    """The minority's ``recall`` and ``precision`` at each ``threshold``.

    Parameters
    ----------
    truth, yhat
        As in :func:`get_pr_auc`.

    Returns
    -------
    DataFrame with those three columns
    """
    curve = _precision_recall("get.pr.curve", truth, yhat)
    return pd.DataFrame(curve, columns=["recall", "precision", "threshold"])
