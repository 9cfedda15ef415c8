"""What each feature of a fitted model is worth, found without growing another tree.

Two models grown apart differ by the noise of their trees, which is as large as what a weak
feature adds. So the worth of a feature is read from one model. The target is regressed on
the features' held-out contributions, with that feature and without it. The others' weights
are fitted afresh, so they take up whatever they can of its work.
"""

import copy
from functools import cached_property

import numpy as np

from rfsrc_py.core.arrays import Floats
from rfsrc_py.model.outcomes import Outcome
from rfsrc_py.selection.scoring.likeness import Likeness
from rfsrc_py.selection.scoring.model import Fit

_RIDGE = 0.02  # of each feature's own weight in the equations, which steadies near-copies
# A feature that explains this share of another's lone effect is its near-copy, or its copy.
NEAR_COPY, _COPY = 0.3, 0.95


class Ledger:
    """The regression is weighted least squares: one Newton step from the model's prediction."""

    def __init__(self, outcome: Outcome, fit: Fit) -> None:
        self.columns, self._outcome = fit.columns, outcome
        residuals, curvature = outcome.derivatives(fit.predicted, slice(None))
        self._curvature = (outcome.weights[:, None] * curvature).ravel()
        self._pull = (outcome.weights[:, None] * (residuals + curvature * fit.predicted)).ravel()
        terms = fit.contributions.reshape(-1, len(fit.columns))
        self._terms: Floats = terms - self._curvature @ terms / self._curvature.sum()
        self._gram = (self._terms.T * self._curvature) @ self._terms

    @cached_property
    def _solution(self) -> tuple[Floats, Floats]:
        """The inverse of the normal equations' matrix, and the features' weights."""
        inverse = np.linalg.inv(self._gram + np.diag(_RIDGE * np.diag(self._gram) + 1e-9))
        return inverse, inverse @ (self._pull @ self._terms)

    @cached_property
    def scores(self) -> Floats:
        predicted = (self._terms @ self._solution[1]).reshape(-1, self._outcome.outputs)
        return self._outcome.scores(predicted, self._outcome.pool.weights)

    @property
    def worth(self) -> Floats:
        """How far the deviance would rise without each feature; negative if it misleads."""
        inverse, weights = self._solution
        return np.asarray(weights * np.abs(weights) / np.diag(inverse))

    def evidence(self) -> Floats:
        """Each feature's weight in standard errors, which allow for the rows of a group."""
        inverse, weights = self._solution
        left = self._pull - self._curvature * (self._terms @ weights)
        groups = self._outcome.pool.groups.repeat(self._outcome.outputs)
        sway = [np.bincount(groups, left * along) for along in inverse @ self._terms.T]
        # Where the fit is all but perfect the residuals say nothing, and the model's own
        # error, halved, is the floor.
        errors = np.maximum(np.linalg.norm(sway, axis=1), np.sqrt(np.diag(inverse)) / 2)
        return np.asarray(weights / errors)

    def weakest(self, candidates: list[int], likeness: Likeness) -> int:
        """The candidate that the others can best do without."""
        _, explained = likeness.nearest(self.columns, self.columns)
        unique = self.worth * np.where(explained >= NEAR_COPY, np.maximum(1 - explained, 1e-6), 1)
        least = min(candidates, key=lambda column: unique[self.columns.index(column)])
        return likeness.lesser_twin(least, candidates)

    def without(self, column: int, likeness: Likeness) -> "Ledger":
        """The ledger with one feature gone. A near-copy inherits what it can of its work."""
        at, rest = self.columns.index(column), copy.copy(self)
        for stale in ("_solution", "scores"):
            vars(rest).pop(stale, None)
        rest.columns = [other for other in self.columns if other != column]
        rest._terms = np.delete(self._terms, at, axis=1)
        rest._gram = np.delete(np.delete(self._gram, at, axis=0), at, axis=1)
        [heir], [explained] = likeness.nearest([column], rest.columns)
        if explained >= NEAR_COPY:
            work: Floats = self._terms[:, at].reshape(-1, self._outcome.outputs)
            work = work if explained >= _COPY else likeness.seen_through(heir, work)
            to = rest.columns.index(heir)
            rest._terms[:, to] += work.ravel()
            products = (self._curvature * rest._terms[:, to]) @ rest._terms
            rest._gram[to] = rest._gram[:, to] = products
        return rest
