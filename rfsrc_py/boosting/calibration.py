"""Making a model's predictions mean what they say, from rows that it did not learn from."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from rfsrc_py.boosting.losses import Loss
from rfsrc_py.core.arrays import Floats, Ints, Mask

# The slope is drawn towards 1 as by a normal prior with this variance, so that classes which are
# told apart perfectly do not send it to infinity. It stays positive, so that ranks are kept.
_SLOPE_VARIANCE = 0.25
_LEAST_SLOPE = 0.01


class OutOfFold(NamedTuple):
    """Predictions for some rows of a pool, each from trees that never saw the row's group."""

    rows: Ints
    predicted: Floats

    @classmethod
    def joined(cls, parts: Iterable["OutOfFold"]) -> "OutOfFold":
        return cls(*map(np.concatenate, zip(*parts)))

    def only(self, among: Mask) -> "OutOfFold":
        """Those for these rows of the pool."""
        is_wanted = among[self.rows]
        return OutOfFold(self.rows[is_wanted], self.predicted[is_wanted])


class Calibration(NamedTuple):
    """Platt's scaling, for any loss: one slope, and an intercept for each output."""

    slope: float
    intercepts: Floats

    def __call__(self, predicted: Floats) -> Floats:
        return self.intercepts + self.slope * predicted


def calibrate(loss: Loss, found: OutOfFold) -> Calibration:
    """The line through these predictions that gives them the least deviance."""
    from scipy.optimize import minimize  # slow to import, and a selection alone does without

    rows, predicted = found
    weights = loss.weights[rows, None]

    def objective(line: Floats) -> tuple[float, Floats]:
        """The penalised deviance and its gradient. ``line`` is the slope, then the intercepts."""
        slope = line[0]
        calibrated = line[1:] + slope * predicted
        residuals = weights * loss.derivatives(calibrated, rows)[0]
        penalty = (slope - 1) ** 2 / (2 * _SLOPE_VARIANCE)
        by_slope = (slope - 1) / _SLOPE_VARIANCE - (residuals * predicted).sum()
        by_intercepts = -residuals.sum(axis=0)
        return loss.deviance(calibrated, rows) + penalty, np.append(by_slope, by_intercepts)

    start = np.append(1.0, np.zeros(loss.outputs))
    bounds = [(_LEAST_SLOPE, None)] + [(None, None)] * loss.outputs
    line = minimize(objective, start, jac=True, method="L-BFGS-B", bounds=bounds, tol=1e-12).x
    return Calibration(float(line[0]), line[1:])
