"""Which features show any sign of mattering: on their own, or beside the others in a model."""

from dataclasses import dataclass

import numpy as np

from rfsrc_py.model.outcomes import Outcome
from rfsrc_py.selection.evidence.quick_model import QuickModel
from rfsrc_py.selection.evidence.regression import Regression
from rfsrc_py.selection.evidence.shuffles import Shuffled, q_values

# These were tuned on the tables of benchmarks/selection.py.
_LEVEL = 0.02  # of each test; with many useless features, the false discovery rates bind first
_FDR_ALONE, _FDR_BESIDE_OTHERS = 0.1, 0.2
_FDR_TO_BE_TRIED, _LEVEL_TO_BE_TRIED = 0.25, 0.03  # in a second model, without most of the noise
_MOST_REGRESSED = 300  # features, unless more than that are to be tried anyway
_FALSE_ALARM = 0.01  # the chance that each of three tests sees signal in a table of noise
# Each fold's trees were fitted to the rows that test the others. So in tables of noise, the largest
# chi-square of a feature's contribution is about this many times what it should be.
_CHI_SQUARE_INFLATION = 1.3


@dataclass(frozen=True)
class Screened:
    """``passed`` are the features that beat their shuffled copies. The other ``candidates`` nearly
    did, or helped in the model of all the features, whose regression is ``everything``. To be kept,
    they must add to the rest with a p-value of at most ``level``. Where the table shows no signal,
    there are no candidates."""

    everything: Regression
    passed: set[int]
    candidates: set[int]
    level: float


def screen(shuffled: Shuffled, model: QuickModel, outcome: Outcome) -> Screened:
    """``shuffled`` is for the columns that vary. ``outcome`` is the regression's."""
    columns, p = np.array(outcome.pool.varying), shuffled.p_values
    q = q_values(p)
    passed, near = columns[(p <= _LEVEL) & (q <= _FDR_ALONE)], columns[q <= _FDR_TO_BE_TRIED]
    regressed = np.sort(columns[np.argsort(p, kind="stable")[: max(_MOST_REGRESSED, len(near))]])
    # If no feature has a marginal effect, the answer rests on this model alone, so it is repeated.
    fit = model.fit(outcome.pool.varying, 1 if shuffled.overall <= _FALSE_ALARM else 2)
    everything = Regression(outcome, fit, list(map(int, regressed)))
    solution, units = everything.solution(), [(column,) for column in everything.columns]

    # Features that matter only together show in the model alone.
    in_the_model = len(columns) * float(solution.p_values(units, _CHI_SQUARE_INFLATION).min())
    if min(shuffled.overall, in_the_model) > _FALSE_ALARM:
        return Screened(everything, set(), set(), 0.0)
    helping = regressed[solution.p_values(units) <= _LEVEL_TO_BE_TRIED]
    level = min(_LEVEL, _FDR_BESIDE_OTHERS * (len(passed) + 1) / len(columns))
    return Screened(everything, set(map(int, passed)), set(map(int, [*near, *helping])), level)
