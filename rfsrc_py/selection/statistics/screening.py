"""Which features show any sign of mattering: on their own, or beside the others in a model."""

from dataclasses import dataclass
from itertools import compress

import numpy as np

from rfsrc_py.boosting.losses import Loss
from rfsrc_py.selection.statistics.quick_model import QuickFit, QuickModel
from rfsrc_py.selection.statistics.regression import Regression
from rfsrc_py.selection.statistics.settings import RuleSettings
from rfsrc_py.selection.statistics.shuffles import Shuffled, q_values

_MOST_REGRESSED = 300  # features, unless more than that are to be tried anyway


@dataclass(frozen=True)
class Screened:
    """``passed`` are the features that beat their shuffled copies. The other ``candidates`` nearly
    did, or helped in the model of all the features, which is ``fit``, and whose regression is
    ``everything``. To be kept, they must add to the rest with a p-value of at most ``level``. Where
    the table shows no signal, there are no candidates."""

    fit: QuickFit
    everything: Regression
    passed: set[int]
    candidates: set[int]
    level: float


def screen(shuffled: Shuffled, model: QuickModel, loss: Loss, settings: RuleSettings) -> Screened:
    """``shuffled`` is for the columns that vary. ``loss`` is the regression's."""
    columns = np.array(loss.pool.varying)
    p = shuffled.p_values
    q = q_values(p)
    passed = columns[(p <= settings.level) & (q <= settings.fdr_alone)]
    near = columns[q <= settings.fdr_to_be_tried]
    most_promising_first = columns[np.argsort(p, kind="stable")]
    regressed = np.sort(most_promising_first[: max(_MOST_REGRESSED, len(near))])
    # If no feature has a marginal effect, the answer rests on this model alone, so it is repeated.
    has_marginal_effects = shuffled.overall <= settings.false_alarm
    fit = model.fit(loss.pool.varying, times=1 if has_marginal_effects else 2)
    everything = Regression(loss, fit, list(map(int, regressed)))
    solution = everything.solution()
    # Identical columns are tested together, since neither adds anything beside the other.
    units = loss.pool.twins(everything.columns)

    # Features that matter only together show in the model alone.
    least_p = solution.p_values(units, settings.chi_square_inflation).min()
    bonferroni_p = len(columns) * float(least_p)
    if not has_marginal_effects and bonferroni_p > settings.false_alarm:
        return Screened(fit, everything, set(), set(), 0.0)
    helps = solution.p_values(units) <= settings.level_to_be_tried
    helping = [column for unit in compress(units, helps) for column in unit]
    level = min(settings.level, settings.fdr_beside_others * (len(passed) + 1) / len(columns))
    candidates = set(map(int, [*near, *helping]))
    return Screened(fit, everything, set(map(int, passed)), candidates, level)
