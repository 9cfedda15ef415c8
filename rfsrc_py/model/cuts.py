"""Which rows to flag, and what flagging them achieves."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from rfsrc_py.core.arguments import checked_number
from rfsrc_py.core.arrays import Floats, Mask
from rfsrc_py.core.errors import InputError
from rfsrc_py.model.calibration import OutOfFold
from rfsrc_py.model.losses import Logistic
from rfsrc_py.scorer.link import from_margins

_SHARES_SHOWN = 0.01, 0.05, 0.1, 0.25
_CURVE_POINTS = 50
_MOST_BINS, _RARE_ROWS_IN_A_BIN = 10, 15  # of a calibration table


@dataclass(frozen=True)
class Flagging:
    """Rows of two classes, each with its out-of-fold probability of the rarer one."""

    is_rare: Mask
    chance: Floats
    weights: Floats
    prevalence: float  # in the training rows

    @classmethod
    def of(cls, loss: Logistic, found: OutOfFold) -> "Flagging":
        [rare], pool = loss.scored, loss.pool
        chance = from_margins("class", loss.origin + loss.unit * found.predicted)[:, rare]
        is_rare = pool.table.classes == rare
        prevalence = float(np.average(is_rare, weights=pool.weights))
        return cls(is_rare[found.rows], chance, pool.weights[found.rows], prevalence)

    @cached_property
    def _every_cut(self) -> pd.DataFrame:
        """A row for each distinct probability, from the highest down."""
        order = np.argsort(-self.chance)
        chance, weights = self.chance[order], self.weights[order]
        ends = np.flatnonzero(np.append(np.diff(chance), 1))  # of each run of ties
        flagged, found = np.cumsum(weights)[ends], np.cumsum(weights * self.is_rare[order])[ends]
        recall, share = found / found[-1], flagged / flagged[-1]
        columns = {"threshold": chance[ends], "flagged": share, "recall": recall}
        return pd.DataFrame(columns | {"precision": found / flagged, "lift": recall / share})

    def at_share(self, share: float) -> pd.Series:
        """The cut that comes nearest to flagging this share of the rows."""
        return self._every_cut.iloc[(self._every_cut["flagged"] - share).abs().argmin()]

    def at_recall(self, recall: float) -> pd.Series:
        """The highest cut that finds this share of the rare class."""
        return self._every_cut.iloc[self._every_cut["recall"].searchsorted(recall)]

    def at_threshold(self, threshold: float) -> pd.Series:
        reached = self._every_cut[self._every_cut["threshold"] >= threshold]
        cut = reached.iloc[-1] if len(reached) else pd.Series({"flagged": 0.0, "recall": 0.0})
        return cut.reindex(reached.columns).mask(reached.columns == "threshold", threshold)

    def some_cuts(self) -> pd.DataFrame:
        """The default cut, and a few that flag a fixed share."""
        cuts = {f"top {share:.0%}": self.at_share(share) for share in _SHARES_SHOWN}
        table = pd.DataFrame(cuts).T
        # Where many rows tie, two shares can have one cut, which is far from both.
        table = table[np.isclose(table["flagged"], _SHARES_SHOWN, rtol=0.25, atol=0)]
        table.loc["default"] = self.at_threshold(self.prevalence)
        return table.sort_values("flagged", kind="stable").rename_axis("cut")

    def curve(self) -> pd.DataFrame:
        """Cuts at even steps of recall."""
        steps = np.linspace(0, 1, _CURVE_POINTS + 1)[1:]
        rows = np.unique(self._every_cut["recall"].searchsorted(steps))
        return self._every_cut.iloc[rows].set_index("threshold")

    def calibration(self) -> pd.DataFrame:
        """The mean probability and the true rate, in bins that each expect as many rare rows."""
        count = np.clip(self.is_rare.sum() // _RARE_ROWS_IN_A_BIN, 2, _MOST_BINS)
        _, places = np.unique(self.chance, return_inverse=True)
        expected = np.bincount(places, self.weights * self.chance)
        bins = ((np.cumsum(expected) - expected / 2) / expected.sum() * count).astype(int)
        bins = np.unique(np.minimum(bins, count - 1), return_inverse=True)[1][places]
        totals = np.bincount(bins, self.weights)
        columns = {"predicted": self.chance, "observed": self.is_rare * 1.0}
        means = {name: np.bincount(bins, self.weights * v) / totals for name, v in columns.items()}
        return pd.DataFrame(means | {"share": totals / totals.sum()}).rename_axis("bin")


class CutRule(NamedTuple):
    """How the user asked for the cut to be set. At most one field is given."""

    flag: float | None = None
    recall: float | None = None
    costs: tuple[float, float] | None = None

    @classmethod
    def checked(
        cls, flag: float | None, recall: float | None, costs: Sequence[float] | None
    ) -> "CutRule":
        cut_rule = cls(_share("flag", flag), _share("recall", recall), _costs(costs))
        if len(given := cut_rule.given) > 1:
            raise InputError(f"{' and '.join(given)} each set the cut. Give only one.")
        return cut_rule

    @property
    def given(self) -> list[str]:
        return [name for name, value in self._asdict().items() if value is not None]

    def cut(self, flagging: Flagging) -> pd.Series:
        if self.flag is not None:
            return flagging.at_share(self.flag)
        if self.recall is not None:
            return flagging.at_recall(self.recall)
        if self.costs is not None:  # from here up, a miss costs more on average than a false alarm
            return flagging.at_threshold(self.costs[0] / sum(self.costs))
        return flagging.at_threshold(flagging.prevalence)


def _share(name: str, value: float | None) -> float | None:
    if value is not None and not 0 < checked_number(name, value, -np.inf, np.inf) < 1:
        raise InputError(f"{name} must be a share between 0 and 1, such as 0.05, not {value!r}.")
    return value


def _costs(costs: Sequence[float] | None) -> tuple[float, float] | None:
    if costs is None:
        return None
    if np.shape(costs) != (2,):
        raise InputError("costs must be two numbers: the cost of a false alarm, and of a miss.")
    false_alarm, miss = (checked_number("costs", cost, -np.inf, np.inf) for cost in costs)
    if not 0 < min(false_alarm, miss) <= max(false_alarm, miss) < np.inf:
        raise InputError(f"costs must both be above 0, and finite, not {tuple(costs)!r}.")
    return false_alarm, miss
