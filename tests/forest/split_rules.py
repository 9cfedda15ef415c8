"""Each split rule from its definition: a function of the targets and of the rows that go left,
which the best split makes largest.

The definitions are those of randomForestSRC's "Theory and Specifications", or the usual ones. For
three rules we have only a line of its help page, and their docstrings say what we took it to mean.
"""

import itertools

import numpy as np
import pandas as pd


def _fall_in_impurity(impurity, y, left):
    return impurity(y) - left.mean() * impurity(y[left]) - (~left).mean() * impurity(y[~left])


def _shares(y):
    return pd.Series(y).value_counts(normalize=True).to_numpy()


def gini(y, left):
    return _fall_in_impurity(lambda part: 1 - _shares(part) @ _shares(part), y, left)


def entropy(y, left):
    return _fall_in_impurity(lambda part: -_shares(part) @ np.log(_shares(part)), y, left)


def auc(y, left):
    """The area under the ROC curve of the split as a test, over all pairs of classes."""
    sent_left = [left[y == label].mean() for label in np.unique(y)]
    return np.mean([(1 + abs(a - b)) / 2 for a, b in itertools.combinations(sent_left, 2)])


def mse(y, left):
    return _fall_in_impurity(np.var, y, left)


def _between_percentiles(y, reference):
    return np.searchsorted(np.quantile(reference, np.arange(1, 100) / 100), y)


def quantile(y, left):
    """Athey, Tibshirani and Wager's: gini, with the node's quantiles as the limits of classes."""
    return gini(_between_percentiles(y, y), left)


def adaptive_quantile(y, left):
    """The same, with each daughter's rows measured from their own mean."""
    residuals = y - np.where(left, y[left].mean(), y[~left].mean())
    classes = _between_percentiles(residuals, y - y.mean())
    return gini(classes, left) + _shares(classes) @ _shares(classes)


def composite(y, left):
    """The mean over a frame's columns: gini of a category, or mse of a standardised quantity."""
    return np.mean(
        [
            gini(column.cat.codes.to_numpy(), left)
            if column.dtype == "category"
            else mse(column.to_numpy() / column.std(ddof=0), left)
            for _, column in y.items()
        ]
    )


def mahalanobis(y, left):
    """Each daughter's summed squared distances from its mean, weighted by its share of the rows."""
    inverse = np.linalg.inv(np.cov(y.T))
    centred = [y[side] - y[side].mean(axis=0) for side in (left, ~left)]
    return -sum(len(part) / len(y) * np.sum(part @ inverse * part) for part in centred)


def _score_and_variance(y, left, cause, keeps_other_events):
    time, status = y.T
    is_kept = keeps_other_events & (status != 0) & (status != cause)
    score = variance = 0
    for moment in np.unique(time[status == cause]):
        at_risk = (time >= moment) | is_kept
        failing = (time == moment) & (status == cause)
        risks = int(at_risk.sum())
        deaths = int(failing.sum())
        share = left[at_risk].mean()
        score += left[failing].sum() - deaths * share
        variance += deaths * share * (1 - share) * (risks - deaths) / max(risks - 1, 1)
    return score, variance


def logrank(y, left, keeps_other_events=False):
    """Of competing risks, the causes' scores and variances are added up."""
    causes = np.setdiff1d(y[:, 1], [0])
    parts = [_score_and_variance(y, left, cause, keeps_other_events) for cause in causes]
    score, variance = np.sum(parts, axis=0)
    return abs(score) / np.sqrt(variance)


def gray(y, left):
    """A row that had another event stays at risk."""
    return logrank(y, left, keeps_other_events=True)


def logrank_score(y, left):
    """Hothorn and Lausen's."""
    time, status = y.T
    no_later = time[None, :] <= time[:, None]
    scores = status - no_later @ (status / (len(time) - no_later.sum(axis=1) + 1))
    spread = np.sqrt(left.sum() * (1 - left.mean()) * scores.var(ddof=1))
    return abs(scores[left].sum() - left.sum() * scores.mean()) / spread


def brier_gradient(y, left):
    """Without censoring: mse of being alive at the last time that over a tenth outlive."""
    time = y[:, 0]
    moment = max(each for each in np.unique(time) if np.mean(time > each) > 0.1)
    return mse(1.0 * (time > moment), left)


def every_split(column):
    """The rows that go left."""
    if isinstance(column.dtype, pd.CategoricalDtype) and not column.cat.ordered:
        first, *others = column.unique()
        for count in range(len(others)):
            for more in itertools.combinations(others, count):
                yield column.isin([first, *more]).to_numpy()
    else:
        for point in sorted(column.dropna().unique())[:-1]:
            yield (column <= point).to_numpy()
