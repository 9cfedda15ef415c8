"""Whether a model scores as its selection expected: yes, no, or that the rows cannot say.

It does if the rows' interval rules out a material loss. The expected score's own interval gives no
credit there, and only guards against calling chance a loss.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from rfsrc_py.evaluation.batch import Batch
from rfsrc_py.evaluation.tables import AT_THE_RATE, with_its_ends
from rfsrc_py.measures.metrics import SCORE_NAMES

# A loss is material from this size, or from this share of the expected lead over chance.
_MATERIAL = {"roc_auc": 0.05, "c_index": 0.05, "pr_auc": 0.1, "r2": 0.1}
_MATERIAL_SHARE = 0.25
_USUAL_CASES = 200  # that rule out a loss of that size in most batches which have none
_USUAL_ROOM = 0.7  # the margin that takes, as a share of the material loss


class _Score(NamedTuple):
    """One score in these rows, at the training rate, beside the expected one."""

    name: str
    value: float
    low: float
    high: float
    expected: float
    doubt: float  # how much lower the expected score could truly have been
    material: float

    @property
    def loss(self) -> float:
        return self.expected - self.value

    @property
    def has_held(self) -> bool:
        return self.low > self.expected - self.material

    @property
    def is_broken(self) -> bool:
        by_chance = math.hypot(self.high - self.value, self.doubt)
        return self.loss >= self.material and self.loss > by_chance

    def times_the_rows(self, batch: Batch) -> float:
        """That would settle it, if the model is as expected; or else if it is as it seems."""
        if math.isnan(self.low):
            cases = _USUAL_CASES * (_MATERIAL[self.name] / self.material) ** 2
            return cases / max(batch.evidence, 1)
        margin = (self.high - self.low) / 2
        if (times := (margin / (_USUAL_ROOM * self.material)) ** 2) > 2:
            return times
        room = self.material - self.loss
        if room <= 0:
            room = math.sqrt(max(self.loss**2 - self.doubt**2, 0))
        return max((margin / room) ** 2, 2) if room else math.inf


def _scores(batch: Batch, performance: pd.DataFrame, means: Sequence[float]) -> list[_Score]:
    scores = []
    for (name, row), chance in zip(performance.iterrows(), batch.target.by_chance(means)):
        lead = row["promised"] - chance
        # No doubt about the expected score excuses a model that is no better than chance.
        doubt = min(row["promised"] - row["promised_low"], max(lead, 0))
        material = min(_MATERIAL[str(name)], _MATERIAL_SHARE * lead)
        value, low, high = row[with_its_ends(AT_THE_RATE)]
        scores.append(_Score(str(name), value, low, high, row["promised"], doubt, material))
    return [score for score in scores if not math.isnan(score.expected)]


def _figures(score: _Score) -> str:
    called = SCORE_NAMES[score.name] + (" at the training rate" if score.name == "pr_auc" else "")
    return f"the {called} is {score.value:.3f}, and {score.expected:.3f} was expected"


def _too_few(batch: Batch, score: _Score) -> str:
    opening = "These rows are too few to say whether the expected score holds"
    opening += "." if math.isnan(score.low) else f": {_figures(score)}."
    times = score.times_the_rows(batch)
    if math.isinf(times):
        return f"{opening} More may not settle it, since the expected score is itself uncertain."
    wanted = batch.target.words.cases if batch.evidence < 1 else "such rows"
    count = times if batch.evidence < 1 else times * batch.size
    groups = ", from that many more groups," if batch.has_groups else ""
    return f"{opening} About {float(f'{count:.2g}'):,.0f} {wanted}{groups} would do."


def on_the_promise(
    batch: Batch, performance: pd.DataFrame, means: Sequence[float]
) -> tuple[bool | None, str]:
    """``means`` are the classes' shares in training."""
    if performance["promised"].isna().all():
        return None, (
            "No score was expected of this model. Only a boosted model has an expected score, and "
            "only if its selection estimated one for new rows."
        )
    scores = _scores(batch, performance, means)
    if scores[0].material <= 0:
        return None, "The model was expected to do no better than chance, so no score can hold."
    scores = [score for score in scores if score.material > 0]
    for score in scores:
        if score.is_broken:
            return False, f"The expected score did not hold: {_figures(score)}."
    if unsettled := [score for score in scores if not score.has_held]:
        return None, _too_few(batch, max(unsettled, key=lambda score: score.times_the_rows(batch)))
    return True, f"The expected score held: {_figures(scores[0])}."
