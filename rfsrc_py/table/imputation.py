"""Whether R can impute a table.

R rejects a tree whose sample has no known value of some column, and rejected trees can
crash it. So a column that makes this at all likely is refused.
"""

import numpy as np

from rfsrc_py.core.arrays import Floats
from rfsrc_py.core.errors import InputError
from rfsrc_py.table.training import Training

ACCEPTABLE_RISK = 1e-4


def require_enough_known(
    training: Training,
    ntree: int,
    draws: float,
    weights: Floats | None = None,
    replacing: bool = False,
) -> None:
    """Check trees that each draw this many rows, with these weights."""
    table = training.table
    schema = training.schema
    for column, encoded in zip(
        schema.targets + schema.predictors, table.targets + table.predictors
    ):
        missing = np.isnan(encoded.values)
        possible = missing.any() and (replacing or missing.sum() >= int(draws))
        if (
            possible
            and ntree * np.average(missing, weights=weights) ** int(draws) > ACCEPTABLE_RISK
        ):
            raise InputError(
                f"Column {column.name!r} has too few known values for R to impute "
                f"({int((~missing).sum()):,} of {table.n:,}). Drop it, or use "
                "na_action='na.separate'."
            )


def require_finite_means(training: Training) -> None:
    """R fills missing values with a mean. If that overflows, the next round of trees crashes."""
    table = training.table
    schema = training.schema
    for column, encoded in zip(
        schema.targets + schema.predictors, table.targets + table.predictors
    ):
        is_huge = np.nanmax(np.abs(encoded.values)) > np.finfo(float).max / table.n
        if is_huge and np.isnan(encoded.values).any():
            raise InputError(f"Column {column.name!r} has numbers too large for R to average.")
