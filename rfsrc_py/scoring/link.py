"""From the sum of a model's trees to probabilities, quantities and survival."""

from typing import NamedTuple

import numpy as np

from rfsrc_py.core.arrays import Floats
from rfsrc_py.core.choices import ModelKind
from rfsrc_py.core.storage import Document
from rfsrc_py.targets.base import Function

# Before the logarithm, this is added to a forest's share of the votes, to its mortality, or to its
# quantity as a multiple of the mean.
FLOOR = 0.01


class Baseline(NamedTuple):
    """The cumulative hazard of a row whose risk is 1, a step function of time."""

    times: list[float]
    hazards: list[float]

    def at(self, times: Floats) -> Floats:
        return np.append(0.0, self.hazards)[np.searchsorted(self.times, times, "right")]


def forest_scores(function: Function, means: Floats) -> Floats:
    """A forest's mean over its trees, on the scale of a margin."""
    if function == "identity":
        return means
    logs = np.log(means + FLOOR)
    return np.asarray(logs[:, 1:] - logs[:, :1] if means.shape[1] == 2 else logs)


def from_margins(function: Function, margins: Floats) -> Floats:
    """A column for each class's probability; or one for the quantity, or for the hazard ratio."""
    if function != "logit":
        return margins if function == "identity" else np.exp(margins)
    if margins.shape[1] == 1:
        margins = np.column_stack([np.zeros(len(margins)), margins])
    odds = np.exp(margins - margins.max(axis=1, keepdims=True))
    return np.asarray(odds / odds.sum(axis=1, keepdims=True))


class Link(NamedTuple):
    """A row's margins are ``intercepts + slope * scores``, and ``function`` is their scale.

    The scores are the sum of boosted trees, or a forest's ``forest_scores``. Two classes have one
    margin, the log odds of the second.

    The trees take a value that training did not have for the column's typical one. The column's
    row of ``offsets`` is then added to the margins, which makes the row an average one in that
    respect. A quantity is kept within its ``bounds``. A file in format 3 has neither.
    """

    kind: ModelKind
    function: Function
    slope: float
    intercepts: list[float]
    baseline: Baseline | None = None
    offsets: list[list[float]] | None = None
    bounds: list[float] | None = None

    def margins(self, sums: Floats, ntree: int) -> Floats:
        scores = sums if self.kind == "boosted" else forest_scores(self.function, sums / ntree)
        return np.asarray(self.slope * scores + self.intercepts)

    def predictions(self, margins: Floats) -> Floats:
        predicted = from_margins(self.function, margins)
        return predicted.clip(self.bounds[0], self.bounds[1]) if self.bounds else predicted

    @classmethod
    def from_json(cls, saved: Document, usual: Function) -> "Link":
        """Format 3 did not record the function, which was the ``usual`` one of the target."""
        return cls(
            saved["kind"],
            saved.get("function", usual),
            float(saved["slope"]),
            list(saved["intercepts"]),
            Baseline(*saved["baseline"]) if saved["baseline"] else None,
            saved.get("offsets"),
            saved.get("bounds"),
        )
