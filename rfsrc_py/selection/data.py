"""What a selection found, with no way to print, draw or save it.

The modules that do those things take ``SelectionData``, and ``Selection`` adds them as methods. So
none of them has to import the class that calls it.
"""

import math
from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any, Literal

import pandas as pd

from rfsrc_py.core.choices import LossName
from rfsrc_py.depth.null_law import p_star, psi
from rfsrc_py.selection.arguments.remembered import Remembered

Estimate = Literal["folds", "held out", "periods", "none"]  # where the scores come from


@dataclass(frozen=True, eq=False, repr=False)
class SelectionData:
    """``Selection`` describes the fields."""

    table: pd.DataFrame
    threshold: float
    thresholds: dict[str, float]
    published_range: tuple[float, float]
    reason: str
    notes: list[str]
    target: Hashable
    class_counts: dict[Hashable, int]
    runs: pd.DataFrame
    depth_counts: pd.DataFrame
    mean_splits: list[float]
    batches: list[list[tuple[int, int]]]
    settings: dict[str, Any]
    versions: dict[str, str]
    family: str = "class"
    n: int = 0
    performance: pd.DataFrame = field(default_factory=pd.DataFrame)
    held_out: int = 0
    reasons: pd.Series = field(default_factory=pd.Series)
    subsets: pd.DataFrame = field(default_factory=pd.DataFrame)
    estimate: Estimate = "none"
    stability: pd.Series = field(default_factory=pd.Series)
    periods: pd.DataFrame = field(default_factory=pd.DataFrame)
    cuts: pd.DataFrame = field(default_factory=pd.DataFrame)
    precision_recall: pd.DataFrame = field(default_factory=pd.DataFrame)
    calibration: pd.DataFrame = field(default_factory=pd.DataFrame)
    positive: Hashable | None = None
    loss: LossName | None = None
    _remembered: Remembered = Remembered()
    curve: pd.DataFrame = field(default_factory=pd.DataFrame)

    def __post_init__(self) -> None:
        vars(self)["n"] = self.n or sum(self.class_counts.values())

    @property
    def selected(self) -> list[Hashable]:
        """The names of the features to keep, shallowest first."""
        return list(self.table.index[self.table["selected"]].tolist())

    @property
    def close_calls(self) -> list[Hashable]:
        """The features, kept or not, that another seed might well decide the other way."""
        return list(self.table.index[self.table["close_call"]].tolist())

    @property
    def rule(self) -> str:
        """The rule that chose."""
        return str(self.settings["rule"])

    @property
    def ntree(self) -> int:
        """The trees grown for the ranking, over all repeats."""
        return int(self.runs["ntree"].sum())

    @property
    def p(self) -> int:
        """The number of predictors."""
        return len(self.table)

    @property
    def ir(self) -> float:
        """The imbalance ratio: the largest class over the smallest. NaN without classes."""
        counts = self.class_counts.values()
        return max(counts) / min(counts) if counts else math.nan

    @property
    def da(self) -> float:
        """The dimensional asymmetry, n/p."""
        return self.n / self.p

    @property
    def psi(self) -> float:
        """The adjustment factor ψ."""
        return psi(self.n, self.p)

    @property
    def p_star(self) -> float:
        """The scaled number of predictors."""
        return p_star(self.n, self.p)
