"""The measures of a batch, as the tables of an ``Evaluation``."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
import pandas as pd

from rfsrc_py.core.arrays import Floats
from rfsrc_py.evaluation.batch import Batch
from rfsrc_py.measures.flagging import cut_measures, net_benefit
from rfsrc_py.measures.intervals import multiplier_for_95, standard_errors

_CALIBRATION = "predicted", "observed", "difference", "intercept", "slope"
_THRESHOLDS = 50  # of the net benefit
_QUANTILE_REACHED = 0.995  # of the probabilities, by the highest of those thresholds
_HIGHEST_THRESHOLD = 0.99


def _margins(batch: Batch, measure: Callable[[Floats], Floats]) -> Floats:
    """Half the width of a 95% interval, for a measure of the thinned batch."""
    thinned = batch.thinned
    errors = standard_errors(measure, thinned.weights, thinned.groups, thinned.cases)
    return multiplier_for_95(batch.evidence) * errors


def scores_with_intervals(batch: Batch) -> Floats:
    """Scores by value, low and high. A batch too small to judge has no intervals.

    A score from 0 to 1 is skewed near either end, so its interval is symmetric in the logit.
    """
    values = batch.scores(batch.weights)
    if not batch.can_be_judged:
        return np.column_stack([values, np.full((len(values), 2), np.nan)])
    margins = _margins(batch, batch.thinned.scores)
    if batch.target.lowest_score < 0:
        return np.column_stack([values, values - margins, np.minimum(values + margins, 1)])
    factors = np.exp(margins / np.maximum(values * (1 - values), margins / 10 + 1e-100))
    ends = [values * each / (values * each + 1 - values) for each in (1 / factors, factors)]
    return np.column_stack([values, *ends])


def performance(batch: Batch, promised: Mapping[str, Sequence[float]]) -> pd.DataFrame:
    index = pd.Index(list(batch.target.score_names), name="score")
    found = pd.DataFrame(scores_with_intervals(batch), index, ["value", "low", "high"])
    promises = [list(promised.get(name, [np.nan] * 3)) for name in index]
    return found.join(pd.DataFrame(promises, index, ["promised", "promised_low", "promised_high"]))


def means(batch: Batch, output: int, weights: Floats) -> Floats:
    """The mean prediction, the mean outcome, and the second less the first."""
    total = weights.sum(axis=-1)
    predicted = weights @ batch.expected[:, output] / total
    observed = weights @ batch.observed[:, output] / total
    return np.array([predicted, observed, observed - predicted])


def calibration_summary(batch: Batch, output: int) -> pd.DataFrame:
    """The predicted and observed means, and the line between them, with their intervals."""
    coefficients = batch.target.line(batch, output).fitted(batch.weights)
    values = np.append(means(batch, output, batch.weights), coefficients)
    margins: Floats | float = np.nan
    if batch.can_be_judged:
        line = batch.target.line(batch.thinned, output)

        def resampled(weights: Floats) -> Floats:
            # A resample's line is so near the batch's that one step reaches it.
            steps = line.newton_step(coefficients, weights)
            return np.concatenate([means(batch.thinned, output, weights), steps])

        margins = _margins(batch, resampled)
    columns = {"value": values, "low": values - margins, "high": values + margins}
    return pd.DataFrame(columns, pd.Index(_CALIBRATION, name="measure"))


def at_the_cut(batch: Batch) -> dict[str, float]:
    """For two classes. With weights, the four counts are sums of them."""
    cells = 2 * batch.flagged + (batch.observed[:, 0] > 0)
    true_negatives, misses, false_alarms, hits = np.bincount(cells, batch.weights, 4)
    flagged = np.asarray(hits + false_alarms)
    shares = cut_measures(np.asarray(hits), flagged, hits + misses, float(batch.weights.sum()))
    return {name: float(share) for name, share in shares.items()} | {
        "true_positives": hits,
        "false_positives": false_alarms,
        "false_negatives": misses,
        "true_negatives": true_negatives,
    }


def decision_curve(batch: Batch, cut: float) -> pd.DataFrame:
    """The net benefit at the model's cut, and at even steps over the range of its probabilities."""
    chance = batch.predicted[:, 0]
    highest = min(max(float(np.quantile(chance, _QUANTILE_REACHED)), 2 * cut), _HIGHEST_THRESHOLD)
    thresholds = np.union1d(np.linspace(0, highest, _THRESHOLDS + 1)[1:], [cut])
    return net_benefit(batch.observed[:, 0] > 0, chance, batch.weights, thresholds[thresholds < 1])
