"""What an evaluation's numbers come to, each in one sentence.

A thing has moved only if the change is both too large for chance and large enough to matter.
"""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from rfsrc_py.core.arrays import Floats
from rfsrc_py.core.errors import listing
from rfsrc_py.core.text import as_count, quantity
from rfsrc_py.evaluation.batch import Batch
from rfsrc_py.evaluation.rows import Rows
from rfsrc_py.measures.chance import critical_z
from rfsrc_py.measures.intervals import Z_95
from rfsrc_py.measures.sample import Design, Sample
from rfsrc_py.scoring.model import Model
from rfsrc_py.scoring.reference import Reference

_MEAN_TOLERANCE = 0.1  # as a share of the batch's scale
_SLOPE_TOLERANCE = 0.2
_ROUNDING = 1e-9
_SOME_OVERLAP = 0.05  # as a share of the rows
_MOSTLY = 0.9


def on_the_training_rows(
    rows: Rows, reference: Reference | None, drift: pd.DataFrame
) -> str | None:
    """A sentence, if the model has learnt from some of these rows, which all have an outcome. One
    without a fingerprint knows only the whole table, by its features' exact distributions."""
    overlap = float(drift["psi"].iloc[:-1].lt(_ROUNDING).all())
    if reference and reference.fingerprint:
        columns = [*rows.features.settled, rows.outcomes[:, 0]]
        overlap = reference.fingerprint.overlap(columns, rows.batch.weights)
    if overlap < _SOME_OVERLAP:
        return None
    which = "These are" if overlap >= _MOSTLY else f"About {overlap:.0%} of these are"
    return (
        f"{which} rows that the model learnt from, so the figures are optimistic. Evaluate it on "
        "other rows."
    )


class Outcomes:
    """A batch's outcomes beside what training led one to expect, which had sampling error too."""

    def __init__(self, batch: Batch, sample: Sample, model: Model) -> None:
        target = batch.target
        reference = model.reference
        self._batch = batch
        self._model = model
        self._labels = target.output_labels
        self._seen = np.average(batch.observed, axis=0, weights=batch.weights)
        self._spread = reference and reference.spread or 0.0
        rows = min(sample.rows_in((each > 0) * 1) for each in batch.observed.T)
        training = reference.drawn if reference else Design(math.inf, math.inf)
        likeness = reference and reference.likeness or sample.likeness_of(batch.observed) or 0.0
        inflation = 1 + likeness * training.excess(sample.design)
        self._size = 1 / (1 / rows + 1 / training.rows) / inflation
        self._widening = math.sqrt(1 + sample.design.groups / training.groups)

    def _shown(self, mean: float) -> str:
        return f"{100 * mean:.3g}%" if self._batch.target.has_a_rate else quantity(mean)

    def _excess(self, expected: Floats) -> Floats:
        """For each output, how far its mean is beyond what is tolerated, as a multiple of what
        chance allows."""
        batch = self._batch
        found = []
        for k, (seen, usual) in enumerate(zip(self._seen, expected)):
            tolerance = _MEAN_TOLERANCE * batch.target.scale(batch, k)
            nearest = np.clip(seen, usual - tolerance, usual + tolerance)
            found.append(batch.target.departure(batch, seen, nearest, self._size, self._spread))
        return np.array(found) / critical_z(batch.outputs)

    def on_the_rate(self, means: Sequence[float]) -> str:
        """Of several classes, the one whose rate has moved furthest from its mean in training."""
        target = self._batch.target
        before = np.array(means)[target.outputs]
        excess = self._excess(before)
        k = int(excess.argmax())
        what = f"The {target.words.mean.format(self._labels[k])}"
        figures = self._shown(before[k]), self._shown(self._seen[k])
        if excess[k] > 1:
            return "{} has moved, from {} in training to {}.".format(what, *figures)
        return "{} was {} in training and is {}, which is no clear change.".format(what, *figures)

    def _figures(self, values: pd.Series, k: int) -> str:
        batch = self._batch
        if batch.target.has_a_rate and not batch.target.predicts_the_rate:
            expected, seen = (
                as_count(batch.size * values[name]) for name in ("predicted", "observed")
            )
            figures = f"{expected} events were expected and {seen} seen"
        else:
            figures = f"{self._shown(values['predicted'])} was predicted"
            figures += f" for class {self._labels[k]!r}" if batch.outputs > 1 else ""
            figures += f" and {self._shown(values['observed'])} observed"
        has_a_slope = batch.can_be_judged and not math.isnan(values["slope"])
        return figures + (f", with a slope of {values['slope']:.2f}" if has_a_slope else "")

    def on_the_calibration(self, summaries: Sequence[pd.DataFrame]) -> str:
        """Of several classes, the worst."""
        of_means = self._excess(np.array([each["value"]["predicted"] for each in summaries]))
        slopes, highs = np.array([each.loc["slope", ["value", "high"]] for each in summaries]).T
        allowed = self._widening * (highs - slopes) * critical_z(len(slopes)) / Z_95
        of_slopes = np.nan_to_num((np.abs(slopes - 1) - _SLOPE_TOLERANCE) / (allowed + 1e-300))
        # Training matches a calibrated model's means to the outcomes, but not every class's slope.
        has_moved = self._model.link and of_means.max() > 1
        worst = of_means if has_moved else np.maximum(of_means, of_slopes)
        k = int(worst.argmax())
        state = "has moved" if has_moved else "is off" if worst[k] > 1 else "has no clear fault"
        return f"The calibration {state}: {self._figures(summaries[k]['value'], k)}."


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
