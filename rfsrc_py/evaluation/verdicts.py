"""What an evaluation's numbers come to, each in one sentence.

A thing has moved only if the change is both too large for chance and large enough to matter.
"""

import math
from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd

from rfsrc_py.core.errors import listing
from rfsrc_py.core.text import quantity
from rfsrc_py.evaluation.batch import FEWEST_CASES, Batch
from rfsrc_py.measures.intervals import Z_95
from rfsrc_py.measures.metrics import SCORE_NAMES
from rfsrc_py.scoring.model import Model

_MEAN_TOLERANCE = 0.1  # as a share of the batch's scale
_SLOPE_TOLERANCE = 0.2
_ROUNDING = 1e-9

ON_THE_TRAINING_ROWS = (
    "These seem to be the rows that the model learnt from, so the figures are optimistic. "
    "Evaluate it on other rows."
)


def are_the_training_rows(batch: Batch, drift: pd.DataFrame, means: Sequence[float] | None) -> bool:
    """Whether most features' distributions, and the mean outcome if that is known, are exactly
    those of training."""
    now = np.average(batch.observed, axis=0, weights=batch.weights)
    has_same_means = means is None or np.allclose(now, means, rtol=_ROUNDING, atol=0)
    return bool(has_same_means and drift["psi"].iloc[:-1].lt(_ROUNDING).mean() >= 0.5)


def on_the_promise(batch: Batch, performance: pd.DataFrame) -> tuple[bool | None, str]:
    """Whether the promise held, or None if that cannot be said. It is broken if a score is short
    of it by more than both intervals together allow."""
    if not batch.can_be_judged:
        return None, (
            "These rows are too few to judge the model by. That takes as much evidence as "
            f"{FEWEST_CASES} independent rows with the rarer outcome."
        )
    scores = performance.dropna()
    if scores.empty:
        return None, (
            "No score was promised for this model. Only a boosted model has a promise, and only if "
            "its selection estimated a score for new rows."
        )
    margins = np.hypot(
        scores["high"] - scores["value"], scores["promised"] - scores["promised_low"]
    )
    broken = scores[scores["promised"] - scores["value"] > margins]
    name, score = next((scores if broken.empty else broken).iterrows())
    figures = f"the {SCORE_NAMES[str(name)]} is {score['value']:.3f}"
    figures += f", and {score['promised']:.3f} was promised"
    if not broken.empty:
        return False, f"The promise did not hold: {figures}."
    is_lower = round(score["value"], 3) < round(score["promised"], 3)
    return True, f"The promise held{', within sampling error' if is_lower else ''}: {figures}."


def _shown(batch: Batch, mean: float) -> str:
    return f"{100 * mean:.3g}%" if batch.target.has_a_rate else quantity(mean)


def on_the_rate(
    batch: Batch, labels: Sequence[Hashable], in_training: Sequence[float], training_rows: float
) -> str:
    """Of several classes, the one whose rate has moved furthest. ``labels`` name the outputs."""
    before = np.array(in_training)
    now = np.average(batch.observed, axis=0, weights=batch.weights)
    spreads = batch.target.spreads(batch, before)
    margins = Z_95 * spreads * math.sqrt(1 / batch.effective_rows() + 1 / training_rows)
    tolerances = _MEAN_TOLERANCE * np.array(
        [batch.target.scale(batch, k) for k in range(batch.outputs)]
    )
    excess = np.abs(now - before) / (margins + tolerances + 1e-300)
    k = int(excess.argmax())
    what = f"The {batch.target.words.mean.format(labels[k])}"
    figures = _shown(batch, before[k]), _shown(batch, now[k])
    if excess[k] > 1:
        return "{} has moved, from {} in training to {}.".format(what, *figures)
    return "{} was {} in training and is {}, which is no clear change.".format(what, *figures)


def on_the_calibration(
    batch: Batch,
    labels: Sequence[Hashable],
    summaries: Sequence[pd.DataFrame],
    model: Model,
) -> str:
    """Of several classes, the worst. The model's own calibration had sampling error too."""
    reference = model.reference
    widening = math.sqrt(1 + batch.effective_rows() / reference.rows) if reference else 1.0

    def excess(output: int) -> pd.Series:
        """Of the mean and of the slope, as multiples of what is allowed."""
        summary = summaries[output].loc[["difference", "slope"]]
        margins = widening * (summary["high"] - summary["value"])
        tolerances = [_MEAN_TOLERANCE * batch.target.scale(batch, output), _SLOPE_TOLERANCE]
        return (summary["value"] - [0, 1]).abs() / (margins + tolerances)

    k = max(range(batch.outputs), key=lambda output: excess(output).max())
    values = summaries[k]["value"]
    figures = f"{_shown(batch, values['predicted'])} {batch.target.words.was_predicted}"
    figures += f" for class {labels[k]!r}" if batch.outputs > 1 else ""
    figures += f" and {_shown(batch, values['observed'])} observed"
    figures += "" if math.isnan(values["slope"]) else f", with a slope of {values['slope']:.2f}"
    # Training matches a calibrated model's means to the outcomes, but not every class's slope.
    if model.link and excess(k)["difference"] > 1:
        return f"The calibration has moved: {figures}."
    if excess(k).max() > 1:
        return f"The calibration is off: {figures}."
    return f"The calibration has no clear fault: {figures}."


def on_the_features(drift: pd.DataFrame) -> str:
    if drift["psi"].isna().all():
        return "The model has no record of its training rows, so drift cannot be measured."
    features = drift.iloc[:-1].sort_values("psi", ascending=False, kind="stable")
    moved = features.index[features["moved"]].tolist()
    has_score_moved = bool(drift["moved"].iloc[-1])
    if not moved:
        return f"No feature has drifted clearly{', but the score has' if has_score_moved else ''}."
    subject = "This feature has" if len(moved) == 1 else "These features have"
    score = " The score has drifted too." if has_score_moved else ""
    return f"{subject} drifted since training: {listing(moved, 8)}.{score}"
