"""What a selection found, with no way to print, draw or save it.

The modules that do those things take ``SelectionData``, and ``Selection`` adds them as methods. So
none of them has to import the class that calls it.
"""

import hashlib
import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple, cast

import pandas as pd

from rfsrc_py.core.choices import LossName
from rfsrc_py.core.errors import InputError, listing
from rfsrc_py.depth.null_law import p_star, psi
from rfsrc_py.table.frames import NameOrValues, columns_of, is_values, one_for_each_row
from rfsrc_py.table.spelling import Spelling

Estimate = Literal["folds", "held out", "periods", "none"]  # where the scores come from

# The reasons that several rules give for a feature.
KEPT = "kept"
LIKE_SHUFFLED = "no better than shuffled"
ADDS = "clearly adds"  # to those that are kept
CUT = "cut to meet max_features"
CONSTANT = "constant, or nearly so"  # in the rows that were drawn


def _digest(features: pd.DataFrame) -> str:
    return hashlib.sha256(pd.util.hash_pandas_object(features, index=False).to_numpy()).hexdigest()


class GivenValues(NamedTuple):
    """``roles`` names the arguments that were given as values, which ``fit`` needs again. The
    values are not saved, since a saved selection holds no rows. ``digest`` is a hash of the
    selected features, by which ``fit`` recognises the same rows."""

    roles: tuple[str, ...] = ()
    group_names: tuple[str, ...] = ()  # of the settings' ``column_groups``, if they had names
    values: Mapping[str, Any] = {}
    digest: str = ""
    spelling: Spelling = Spelling()  # of the table's file, which a later merge would lose

    @classmethod
    def of(
        cls, features: pd.DataFrame, given: Mapping[str, NameOrValues], group_names: tuple[str, ...]
    ) -> "GivenValues":
        names = [role for role, value in given.items() if is_values(value)]
        roles = tuple(role for role in names if role != "time")  # fit can do without the times
        if not names or features.empty:
            return cls(roles, group_names)
        values = {role: one_for_each_row(features, given[role], role).copy() for role in names}
        return cls(roles, group_names, values, _digest(features))

    def time(self, name: Hashable, frame: pd.DataFrame, selected: list[Hashable]) -> NameOrValues:
        """The times of these rows, if they are known. ``name`` is that of their column, if any."""
        if "time" in self.values and self.digest == _digest(columns_of(frame, selected)):
            return cast(NameOrValues, self.values["time"])
        return name if name is not None and name in frame.columns else None

    def filling(
        self, given: Mapping[str, NameOrValues], features: pd.DataFrame, method: str
    ) -> dict[str, Any]:
        """The method's arguments, with those that are None filled in if these are the same rows."""
        lacking = [role for role in self.roles if given[role] is None]
        if lacking and self.digest != _digest(features):
            raise InputError(
                f"select was given {listing(lacking)} as values, which are not known for these "
                f"rows. Give them to {method} too."
            )
        return {**given, **{role: self.values[role] for role in lacking}}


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
    _given: GivenValues = GivenValues()
    curve: pd.DataFrame = field(default_factory=pd.DataFrame)
    # Under a fixed threshold with no estimate, a quick model's scores, laid out as ``performance``.
    _threshold_scores: pd.DataFrame = field(default_factory=pd.DataFrame)
    # The command's ``--resamples``: how many, and in the order of ``table``, what they add to it.
    _resamples: int = 0
    _resampled: pd.DataFrame = field(default_factory=pd.DataFrame)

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
