"""Which features show any sign of mattering: against their shadows, or in a model."""

from dataclasses import dataclass, field

import numpy as np
from scipy.special import ndtr
from scipy.stats import false_discovery_control

from rfsrc_py.core.arrays import Floats, Mask
from rfsrc_py.selection.scoring.ledger import Ledger
from rfsrc_py.selection.scoring.model import Fit, Model
from rfsrc_py.selection.shadows import Round, ShadowTest

# Deep trees find the strong features. With those set aside, shallow trees let weak
# features reach the root. Where that is a close call, more trees have their say.
ROUNDS = (
    Round(share=0.3, nodedepth=6, shuffles=4, ntree=10, rows=1500),
    Round(share=0.7, nodedepth=3, shuffles=6, ntree=16, rows=1500),
    Round(share=0.7, nodedepth=3, shuffles=8, ntree=24, rows=1500),  # merged with the second
)
_CLEAR = 0.01  # the p-value below which the first round settles a feature
_CLOSE_FROM, _CLOSE_TO = 0.02, 0.5  # the p-values between which the second does not
# Lenient, because pruning removes most of the noise that passes, and cannot bring back a
# weak feature that did not.
_FALSE_DISCOVERY_RATE = 0.35
_FALSE_ALARM = 0.01  # the chance that each of three tests sees signal in a table of noise
# Standard errors of a feature's weight in the ledger: to be tried again, and to be recovered.
_SUSPECT, _RECOVERED = 1.0, 4.0
_MOST_SUSPECTS = 6
# Each fold's trees were fitted to the rows that test the others, which widens chance by this.
_CHANCE = 1.45


@dataclass(frozen=True)
class Screened:
    """``passed`` beat their shadows, and ``recovered`` did not but add to a model.

    ``promising`` are all the features, by what they are worth to a model of them all.
    Where the table shows no signal, all three are empty.
    """

    passed: list[int] = field(default_factory=list)
    recovered: list[int] = field(default_factory=list)
    promising: list[int] = field(default_factory=list)


def _shadow_p_values(test: ShadowTest, columns: list[int]) -> Floats:
    def tested(step: int, among: Mask) -> Floats:
        p = np.ones(len(columns))
        if among.any():
            p[among] = test.run(step, ROUNDS[step], [columns[i] for i in np.flatnonzero(among)])
        return np.asarray(np.minimum(p / ROUNDS[step].share, 1))

    deep = tested(0, np.ones(len(columns), dtype=bool))
    shallow = tested(1, deep > _CLEAR)
    close = (_CLOSE_FROM < shallow) & (shallow < _CLOSE_TO)
    shallow[close] = np.sqrt(shallow * tested(2, close))[close]
    return np.asarray(np.minimum(deep, shallow))


def _chance_of(evidence: Floats) -> float:
    """How often noise gives the largest of these weights, which are in standard errors."""
    return float(len(evidence) * ndtr(-evidence.max() / _CHANCE))


def screen(test: ShadowTest, model: Model) -> Screened:
    """Nothing passes unless the table shows signal: in one feature against its shadows, in
    one feature's part of a model, or in that model as a whole."""
    outcome, columns = model.outcome, model.outcome.pool.varying
    if not columns:
        return Screened()
    q = false_discovery_control(_shadow_p_values(test, columns))
    fit = model.fit(columns)
    evidence = Ledger(outcome, fit).evidence()
    # The model's prediction is judged as if it were a single feature's contribution.
    overall = Ledger(outcome, Fit(columns[:1], fit.predicted[..., None])).evidence()
    if min(q.min(), _chance_of(evidence), _chance_of(overall)) > _FALSE_ALARM:
        return Screened()

    # A feature that matters only beside others can lose to its shadows. The model of all
    # the features hints at it, and one without the noise tells.
    passed = [column for column, value in zip(columns, q) if value <= _FALSE_DISCOVERY_RATE]
    promising = [columns[i] for i in np.argsort(-evidence)]
    hinted = promising[: np.count_nonzero(evidence > _SUSPECT)]
    suspects = [column for column in hinted if column not in passed][:_MOST_SUSPECTS]
    if not suspects:
        return Screened(passed, [], promising)
    ledger = Ledger(outcome, model.fit(passed + suspects))
    proven = {c for c, z in zip(ledger.columns, ledger.evidence()) if z >= _RECOVERED}
    return Screened(passed, [column for column in suspects if column in proven], promising)
