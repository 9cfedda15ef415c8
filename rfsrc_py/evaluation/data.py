"""What an evaluation found, with no way to print it. ``Evaluation`` describes the fields."""

from collections.abc import Hashable
from dataclasses import dataclass, field

import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class EvaluationData:
    target: Hashable
    family: str
    positive: Hashable | None
    n: int
    n_with_outcome: int
    verdicts: list[str]
    notes: list[str]
    drift: pd.DataFrame
    subgroups: pd.DataFrame
    periods: pd.DataFrame
    promise_held: bool | None = None
    performance: pd.DataFrame = field(default_factory=pd.DataFrame)
    calibration: pd.DataFrame = field(default_factory=pd.DataFrame)
    calibration_summary: pd.DataFrame = field(default_factory=pd.DataFrame)
    cut: pd.Series = field(default_factory=lambda: pd.Series(dtype=float))
    net_benefit: pd.DataFrame = field(default_factory=pd.DataFrame)
    baseline: pd.DataFrame = field(default_factory=pd.DataFrame)
    _size: float = 0.0  # the rows that have an outcome, or the cases that they count
