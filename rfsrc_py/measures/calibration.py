"""Whether predictions mean what they say: in bins, and as a line."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from rfsrc_py.core.arrays import Floats, Mask, blocks_of
from rfsrc_py.measures.metrics import ratio

_MOST_BINS = 10
_CASES_IN_A_BIN = 15  # positive rows or events, at least
_MOST_STEPS = 50
_LARGEST_STEP = 2.0  # of a log link's coefficients, so that Newton's method does not overshoot
_CONVERGED = 1e-7  # after a step of this size, the error is about its square


@dataclass(frozen=True)
class Predictions:
    """Some rows' predictions beside their outcomes, each as rows by outputs. Of two classes, the
    positive one is the only output.

    The scores compare ``predicted`` with ``truth``, and calibration compares ``expected`` with
    ``observed``. Those differ only for survival, whose ``exposure`` is the baseline's hazard by
    each row's time (Crowson and others, 2016).
    """

    truth: Floats
    observed: Floats
    predicted: Floats
    exposure: Floats
    weights: Floats

    @property
    def expected(self) -> Floats:
        return np.asarray(self.predicted * self.exposure[:, None])


def calibration_bins(
    observed: Floats, predicted: Floats, weights: Floats, order: Floats, sizes: Floats, cases: float
) -> pd.DataFrame:
    """The mean prediction and outcome in ranges of ``order``, each with about the same total of
    ``sizes``. The more ``cases`` there are to judge by, the more ranges."""
    count = int(np.clip(cases // _CASES_IN_A_BIN, 2, _MOST_BINS))
    bins = blocks_of(order, np.arange(1, count) / count, sizes)
    totals = np.bincount(bins, weights)
    columns = {
        "predicted": np.bincount(bins, weights * predicted) / totals,
        "observed": np.bincount(bins, weights * observed) / totals,
        "share": totals / totals.sum(),
    }
    return pd.DataFrame(columns).rename_axis("bin")


def bins_of_chances(is_positive: Mask, chance: Floats, weights: Floats) -> pd.DataFrame:
    """For one class, in bins that each expect as many of its rows."""
    cases = int(is_positive.sum())
    return calibration_bins(is_positive * 1.0, chance, weights, chance, weights * chance, cases)


class Line(NamedTuple):
    """The regression of the outcomes on the predictions' ``margins``: logistic, linear or Poisson,
    as the ``link`` is 'logit', 'identity' or 'log'. The last multiplies its means by ``exposure``.
    Perfect predictions have an intercept of 0 and a slope of 1."""

    link: str
    observed: Floats
    margins: Floats
    exposure: Floats | float = 1.0

    def _moments(self, margins: Floats) -> tuple[Floats, Floats]:
        """The outcomes' means and variances."""
        if self.link == "identity":
            return margins, np.ones(len(margins))
        if self.link == "log":
            means = self.exposure * np.exp(margins)
            return means, means
        means = (1 + np.tanh(margins / 2)) / 2
        return means, means * (1 - means)

    def newton_step(self, coefficients: Floats, weights: Floats) -> Floats:
        """From this intercept and slope. The weights may have a leading axis, which comes last in
        the result. It is NaN where the margins are constant."""
        means, variances = self._moments(coefficients[0] + coefficients[1] * self.margins)
        residuals = self.observed - means
        origin = self.margins[0]  # is taken off, so that large margins lose no digits
        x = self.margins - origin
        total = weights @ variances
        centre = ratio(weights @ (variances * x), total)
        spread = weights @ (variances * x**2) - total * centre**2
        level = weights @ residuals
        slope = ratio(weights @ (residuals * x) - centre * level, spread)
        return np.array([ratio(level, total) - slope * (centre + origin), slope])

    def shift_step(self, shift: float, weights: Floats) -> Floats:
        """Newton's, from this intercept with the slope held at 1."""
        means, variances = self._moments(shift + self.margins)
        return ratio(weights @ (self.observed - means), weights @ variances)

    def shift(self, weights: Floats) -> float:
        """The intercept with the slope held at 1, or calibration in the large (Van Calster and
        others, 2019). It is NaN if one outcome is never seen."""
        if self.link == "identity":
            return float(self.shift_step(0, weights))
        if not self.observed.any() or self.link == "logit" and self.observed.all():
            return np.nan
        shift = 0.0
        for _ in range(_MOST_STEPS):
            step = float(self.shift_step(shift, weights))
            if not abs(step) > _CONVERGED:
                return shift + step
            shift += np.clip(step, -_LARGEST_STEP, _LARGEST_STEP)
        return np.nan

    def fitted(self, weights: Floats) -> Floats:
        """The intercept and the slope. They are NaN if there is no best line, as when the margins
        tell the classes apart perfectly."""
        coefficients = np.zeros(2)
        if self.link == "identity":
            return self.newton_step(coefficients, weights)
        for _ in range(_MOST_STEPS):
            step = self.newton_step(coefficients, weights)
            size = np.abs(step).max()
            if not size > _CONVERGED:
                return np.asarray(coefficients + step)
            coefficients = coefficients + step * min(_LARGEST_STEP / size, 1)
        return np.full(2, np.nan)
