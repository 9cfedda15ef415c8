"""How well the chosen features predict beside all of them, with intervals."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from rfsrc_py.core.arrays import Floats, Mask
from rfsrc_py.core.seeds import FIXED_SEED
from rfsrc_py.selection.sampling.pool import Pool
from rfsrc_py.selection.scoring.model import Model
from rfsrc_py.selection.scoring.outcomes import Outcome, outcome_of

_RESAMPLES = 100  # which know a standard error to within some 7%
_AT_A_TIME = 20  # resamples, to bound the memory
_ERRORS_IN_95 = 1.96  # standard errors to each side, in a 95% interval


@dataclass(frozen=True)
class Performance:
    """``held_out`` counts the rows that were scored, or is 0 for cross-validation."""

    table: pd.DataFrame = field(default_factory=pd.DataFrame)
    held_out: int = 0


def compared(outcome: Outcome, first: Floats, second: Floats) -> tuple[Floats, Floats]:
    """The scores of two predictions and their difference, and the standard errors of those.

    The errors come from a Bayesian bootstrap of the groups, in which no class can vanish.
    """
    pool, rng = outcome.pool, np.random.default_rng(FIXED_SEED)

    def three(weights: Floats) -> Floats:
        ours, theirs = outcome.scores(first, weights), outcome.scores(second, weights)
        return np.array([ours, theirs, ours - theirs])

    shape = _AT_A_TIME, pool.groups.max() + 1
    resampled = [
        three(pool.weights * rng.standard_exponential(shape)[:, pool.groups])
        for _ in range(_RESAMPLES // _AT_A_TIME)
    ]
    return three(pool.weights), np.concatenate(resampled, axis=-1).std(axis=-1, ddof=1)


def performance_of(model: Model, chosen: Mask, held_out: Pool | None) -> Performance:
    """Scored on the held-out rows, or else by cross-validation on the model's own."""
    outcome = model.outcome
    columns = [column for column in outcome.pool.varying if chosen[column]]
    if not columns:
        return Performance()
    fits = model.fit(columns), model.fit(outcome.pool.varying)
    if held_out is not None:
        outcome = outcome_of(held_out, like=outcome)
    predictions = (fit.predicted if held_out is None else fit.predict(held_out) for fit in fits)
    table = pd.DataFrame(index=pd.Index(list(outcome.shares_of_tolerance), name="score"))
    for name, score, error in zip(
        ["selected", "all", "difference"], *compared(outcome, *predictions)
    ):
        margin = _ERRORS_IN_95 * error
        table[name], table[f"{name}_low"] = score, score - margin
        table[f"{name}_high"] = np.minimum(score + margin, 1)
    return Performance(table, 0 if held_out is None else held_out.table.n)
