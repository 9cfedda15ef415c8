"""Which features show any sign of mattering: against their shadows, or in a model."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr
from scipy.stats import false_discovery_control

from rfsrc_py.depth.topology import Floats
from rfsrc_py.selection.scoring.ledger import Ledger
from rfsrc_py.selection.scoring.model import Model
from rfsrc_py.selection.shadows import Round, ShadowTest

# Deep trees find the strong features. With those set aside, shallow trees let weak
# features reach the root.
ROUNDS = (Round(0.3, 6, 4, 10, 1500), Round(0.7, 3, 6, 16, 1500))
_CLEAR, _PASS = 0.01, 0.05  # p-values: to skip the later rounds, and to pass
_FALSE_ALARM = 0.02  # the chance that each of two tests sees signal in a table of noise
# Standard errors of a feature's weight in the ledger: to be tried again, and to be recovered.
_SUSPECT, _RECOVERED = 1.0, 4.0
_MOST_SUSPECTS = 6
# Each fold's trees were fitted to the rows that test the others, which widens chance by this.
_CHANCE = 1.45


@dataclass(frozen=True)
class Screened:
    """The features that beat their shadows, and those that did not but add to a model."""

    passed: list[int]
    recovered: list[int]


def _shadow_p_values(test: ShadowTest, columns: list[int]) -> Floats:
    p = np.ones(len(columns))
    for step, plan in enumerate(ROUNDS):
        undecided = np.flatnonzero(p > _CLEAR)
        if len(undecided):
            tested = test.run(step, plan, [columns[i] for i in undecided])
            p[undecided] = np.minimum(p[undecided], tested / plan.share)
    return p


def screen(test: ShadowTest, model: Model) -> Screened:
    """Nothing passes unless the table as a whole shows signal."""
    columns = model.outcome.pool.varying
    p = _shadow_p_values(test, columns)
    passed = [column for column, value in zip(columns, p) if value <= _PASS]
    evidence = Ledger(model.outcome, model.fit(columns)).evidence()
    in_the_model = len(columns) * ndtr(-evidence.max() / _CHANCE)
    if min(false_discovery_control(p).min(), in_the_model) > _FALSE_ALARM:
        return Screened([], [])

    # A feature that matters only beside others can lose to its shadows. The model of all
    # the features hints at it, and one without the noise tells.
    hinted = [columns[i] for i in np.argsort(-evidence) if evidence[i] > _SUSPECT]
    suspects = [column for column in hinted if column not in passed][:_MOST_SUSPECTS]
    if not suspects:
        return Screened(passed, [])
    ledger = Ledger(model.outcome, model.fit(passed + suspects))
    proven = {c for c, z in zip(ledger.columns, ledger.evidence()) if z >= _RECOVERED}
    return Screened(passed, [column for column in suspects if column in proven])
