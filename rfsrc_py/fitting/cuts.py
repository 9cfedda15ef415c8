"""Which rows to flag, and what flagging them achieves."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from rfsrc_py.boosting.calibration import OutOfFold
from rfsrc_py.boosting.losses import Loss
from rfsrc_py.core.arguments import checked_number
from rfsrc_py.core.arrays import Array, Floats, Mask
from rfsrc_py.core.choices import SHARES_SHOWN, cut_name
from rfsrc_py.core.errors import InputError
from rfsrc_py.measures.calibration import bins_of_chances
from rfsrc_py.measures.flagging import cut_measures
from rfsrc_py.scoring.link import from_margins

_CURVE_POINTS = 50
_LARGE_TIE = 20  # rows
_NEAR = 0.25  # how far a share may be from the one that was asked for, as a part of that


def _in_large_ties(keys: Array) -> Mask:
    _, places, counts = np.unique(keys, return_inverse=True, return_counts=True)
    return np.asarray(counts[places] >= _LARGE_TIE)


@dataclass(frozen=True)
class Flagging:
    """Rows of two classes, each with its out-of-fold probability of the positive one.

    One model gives equal rows one score, and flags all of them or none. The folds' models give them
    a slightly different score each, between which a cut could fall that no model can make. So
    before a cut is chosen, such ties are restored.
    """

    is_positive: Mask
    chance: Floats
    weights: Floats
    prevalence: float  # in the training rows

    @classmethod
    def of(cls, loss: Loss, found: OutOfFold) -> "Flagging":
        pool = loss.pool
        [positive] = pool.target.outputs
        chance = from_margins("logit", loss.origin + loss.unit * found.predicted)[:, positive]
        is_positive = pool.table.classes == positive
        prevalence = float(np.average(is_positive, weights=pool.weights))
        return cls(is_positive[found.rows], chance, pool.weights[found.rows], prevalence)

    def tied_by(self, keys: Array) -> "Flagging":
        """Where many rows have the same key, they get their mean probability."""
        places = np.unique(keys, return_inverse=True)[1]
        means = np.bincount(places, self.weights * self.chance) / np.bincount(places, self.weights)
        return replace(self, chance=np.where(_in_large_ties(keys), means[places], self.chance))

    def tied_as(self, final: Floats) -> "Flagging":
        """Where the final model gives many rows the same probability, they get that one. It owes
        little to any one of them, so new rows that are like them get it too."""
        return replace(self, chance=np.where(_in_large_ties(final), final, self.chance))

    @cached_property
    def _runs(self) -> pd.DataFrame:
        """For each distinct probability from the highest down, the rows that have it."""
        lowered, places, counts = np.unique(-self.chance, return_inverse=True, return_counts=True)
        weight = np.bincount(places, self.weights)
        found = np.bincount(places, self.weights * self.is_positive)
        return pd.DataFrame({"chance": -lowered, "rows": counts, "weight": weight, "found": found})

    @cached_property
    def _every_cut(self) -> pd.DataFrame:
        """The cut below each run. It lies halfway to the next, so that an export which rounds a
        last digit differently flags the same rows."""
        chance = self._runs["chance"].to_numpy()
        flagged, found = self._runs[["weight", "found"]].cumsum().to_numpy().T
        halfway = (chance + np.append(chance[1:], 0)) / 2
        measures = cut_measures(found, flagged, found[-1], flagged[-1])
        return pd.DataFrame({"threshold": halfway} | measures)

    def at_share(self, share: float) -> pd.Series:
        """The cut that comes nearest to flagging this share, and flags something."""
        return self._every_cut.iloc[(self._every_cut["flagged"] - share).abs().argmin()]

    def at_recall(self, recall: float) -> pd.Series:
        """The highest cut that finds this share of the positive class."""
        return self._every_cut.iloc[self._every_cut["recall"].searchsorted(recall)]

    def at_threshold(self, threshold: float) -> pd.Series:
        reached = self._every_cut[self._runs["chance"] >= threshold]
        cut = reached.iloc[-1] if len(reached) else pd.Series({"flagged": 0.0, "recall": 0.0})
        return cut.reindex(reached.columns).mask(reached.columns == "threshold", threshold)

    def either_side(self, measure: str, wanted: float) -> pd.DataFrame:
        """If a tie carries ``flagged`` or ``recall`` past this value, the cuts above and below the
        tie, of which the first may not exist. Otherwise none."""
        at = int(self._every_cut[measure].searchsorted(wanted))
        is_tie = self._runs["rows"][at] > 1
        return self._every_cut.iloc[max(at - 1, 0) : at + 1] if is_tie else self._every_cut[:0]

    def some_cuts(self) -> pd.DataFrame:
        """The default cut, and a few that flag a fixed share. Where ties put a share out of reach,
        the nearest cuts on either side take its place."""
        cuts = {}
        for share in SHARES_SHOWN:
            nearest = self.at_share(share)
            if abs(nearest["flagged"] - share) <= _NEAR * share:
                cuts[nearest.name] = nearest.rename(cut_name(share))
                continue
            for place, cut in self.either_side("flagged", share).iterrows():
                cuts.setdefault(place, cut.rename(f"top {cut['flagged']:.1%}"))
        table = pd.DataFrame([*cuts.values(), self.at_threshold(self.prevalence).rename("default")])
        return table.sort_values("flagged", kind="stable").rename_axis("cut")

    def curve(self) -> pd.DataFrame:
        """Cuts at even steps of recall."""
        steps = np.linspace(0, 1, _CURVE_POINTS + 1)[1:]
        rows = np.unique(self._every_cut["recall"].searchsorted(steps))
        return self._every_cut.iloc[rows].set_index("threshold")

    def calibration(self) -> pd.DataFrame:
        return bins_of_chances(self.is_positive, self.chance, self.weights)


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
            raise InputError(f"{' and '.join(given)} each set the threshold. Give only one.")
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

    def shortfall(self, flagging: Flagging) -> str | None:
        """Words for it, if ties put the budget out of reach."""
        name = "recall" if self.flag is None else "flag"
        measure = "recall" if self.flag is None else "flagged"
        verb = "finds" if self.flag is None else "flags"
        if (wanted := getattr(self, name)) is None:
            return None
        reached = self.cut(flagging)[measure]
        sides = flagging.either_side(measure, wanted)[measure].tolist()
        if not sides or abs(reached - wanted) <= _NEAR * min(wanted, 1 - wanted):
            return None
        lower, higher = [0.0, *sides][-2:]
        return (
            f"Many rows are tied at the same score, so no threshold gives {name}={wanted:g}. The "
            f"nearest shares on either side are {lower:.1%} and {higher:.1%}, and the model {verb} "
            f"{reached:.1%}."
        )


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
