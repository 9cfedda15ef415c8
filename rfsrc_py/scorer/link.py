"""From the sum of a model's trees to probabilities, quantities and survival."""

from typing import NamedTuple

import numpy as np

from rfsrc_py.core.arrays import Floats
from rfsrc_py.core.choices import ModelKind
from rfsrc_py.core.storage import Document

FLOOR = 0.01  # is added to a forest's share of votes, or its mortality, before the logarithm


class Baseline(NamedTuple):
    """The cumulative hazard of a row whose risk is 1, a step function of time."""

    times: list[float]
    hazards: list[float]

    def at(self, times: Floats) -> Floats:
        return np.append(0.0, self.hazards)[np.searchsorted(self.times, times, "right")]


def forest_scores(family: str, means: Floats) -> Floats:
    """A forest's mean over its trees, on the scale of a margin."""
    if family == "regr":
        return means
    logs = np.log(means + FLOOR)
    return np.asarray(logs[:, 1:] - logs[:, :1] if means.shape[1] == 2 else logs)


def from_margins(family: str, margins: Floats) -> Floats:
    """A column for each class's probability; or one for the quantity, or for the hazard ratio."""
    if family != "class":
        return margins if family == "regr" else np.exp(margins)
    if margins.shape[1] == 1:
        margins = np.column_stack([np.zeros(len(margins)), margins])
    odds = np.exp(margins - margins.max(axis=1, keepdims=True))
    return np.asarray(odds / odds.sum(axis=1, keepdims=True))


class Link(NamedTuple):
    """A row's margins are ``intercepts + slope * scores``.

    The scores are the sum of boosted trees, or a forest's ``forest_scores``. Two classes have one
    margin, the log odds of the second.
    """

    kind: ModelKind
    slope: float
    intercepts: list[float]
    baseline: Baseline | None = None

    def margins(self, family: str, sums: Floats, ntree: int) -> Floats:
        scores = sums if self.kind == "boosted" else forest_scores(family, sums / ntree)
        return np.asarray(self.slope * scores + self.intercepts)

    @classmethod
    def from_json(cls, saved: Document) -> "Link":
        baseline = Baseline(*saved["baseline"]) if saved["baseline"] else None
        return cls(saved["kind"], float(saved["slope"]), list(saved["intercepts"]), baseline)
