"""The measures of a batch, as the tables of an ``Evaluation``."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
import pandas as pd

from rfsrc_py.core.arrays import Floats
from rfsrc_py.evaluation.batch import FEWEST_CASES, Batch
from rfsrc_py.measures.flagging import cut_measures, net_benefit
from rfsrc_py.measures.intervals import multiplier_for_95, standard_errors

_CALIBRATION = "predicted", "observed", "difference", "intercept", "slope"
AT_THE_RATE = "at_training_rate"
_ONE_ROWS_VARIANCE = 0.1  # of a class's ROC-AUC or PR-AUC, about
_THRESHOLDS = 50  # of the net benefit
_QUANTILE_REACHED = 0.995  # of the probabilities, by the highest of those thresholds
_HIGHEST_THRESHOLD = 0.99


def margins(batch: Batch, measure: Callable[[Floats], Floats], scores: bool = False) -> Floats:
    """Half the width of a 95% interval, for a measure of the thinned batch. NaN if the batch is too
    small to judge.

    A resample cannot show how the ``scores`` of a class of very few rows vary, so that is added.
    """
    if not batch.can_be_judged:
        return np.array(np.nan)
    thinned = batch.thinned
    errors = standard_errors(measure, thinned.weights, thinned.groups, thinned.cases)
    if scores and batch.outputs > 1:
        unseen = sum(_ONE_ROWS_VARIANCE / (size + 1) ** 2 for size in batch.sizes)
        errors = np.sqrt(errors**2 + unseen / batch.outputs**2)
    return multiplier_for_95(batch.evidence) * errors


def with_ends(values: Floats, margins: Floats, is_a_share: bool) -> Floats:
    """Scores by value, low and high. A score is skewed near its bounds. So its interval is
    symmetric in the logit, or if it has no lower bound in the logarithm of its distance from 1."""
    scale = (values if is_a_share else 1) * (1 - values)
    factors = np.exp(margins / np.maximum(scale, margins / 10 + 1e-100))
    if not is_a_share:
        return np.column_stack([values, 1 - scale * factors, 1 - scale / factors])
    ends = [values * each / (values * each + 1 - values) for each in (1 / factors, factors)]
    return np.column_stack([values, *ends])


def scores_with_intervals(batch: Batch, rates: Sequence[float] | None = None) -> Floats:
    """Scores by value, low and high; then, with the classes' ``rates``, the same at those."""

    def measure(rows: Batch, weights: Floats) -> Floats:
        if rates is None:
            return rows.scores(weights)
        both = np.stack([weights, rows.target.at_the_rates(rows.truth, weights, rates)])
        return np.concatenate(np.swapaxes(rows.scores(both), 0, 1))

    found = margins(batch, lambda weights: measure(batch.thinned, weights), scores=True)
    return with_ends(measure(batch, batch.weights), found, batch.target.lowest_score == 0)


def performance(
    batch: Batch, promised: Mapping[str, Sequence[float]], means: Sequence[float] | None
) -> pd.DataFrame:
    """``means`` are those of training, if they are known."""
    index = pd.Index(list(batch.target.score_names), name="score")
    found = scores_with_intervals(batch, means if batch.target.levels else None)
    promises = [list(promised.get(name, [np.nan] * 3)) for name in index]
    columns = ["value", "low", "high", *with_its_ends("promised"), *with_its_ends(AT_THE_RATE)]
    parts = found[: len(index)], promises, found[-len(index) :]
    return pd.DataFrame(np.hstack(parts), index, columns)


def with_its_ends(name: str) -> list[str]:
    return [name, f"{name}_low", f"{name}_high"]


def means(batch: Batch, output: int, weights: Floats) -> Floats:
    """The mean prediction, the mean outcome, and the second less the first."""
    total = weights.sum(axis=-1)
    predicted = weights @ batch.expected[:, output] / total
    observed = weights @ batch.observed[:, output] / total
    return np.array([predicted, observed, observed - predicted])


def calibration_summary(batch: Batch, output: int) -> pd.DataFrame:
    """The predicted and observed means, and the line between them, with their intervals."""
    whole = batch.target.line(batch, output)
    coefficients = whole.fitted(batch.weights)
    shift = whole.shift(batch.weights)
    values = np.append(means(batch, output, batch.weights), [shift, coefficients[1]])
    line = batch.target.line(batch.thinned, output)

    def resampled(weights: Floats) -> Floats:
        # A resample's line is so near the batch's that one step reaches it.
        steps = line.shift_step(shift, weights), line.newton_step(coefficients, weights)[1]
        return np.concatenate([means(batch.thinned, output, weights), steps])

    is_rare = batch.outputs > 1 and batch.sizes[output] < min(batch.evidence, FEWEST_CASES)
    found = np.nan if is_rare else margins(batch, resampled)
    columns = {"value": values, "low": values - found, "high": values + found}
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
