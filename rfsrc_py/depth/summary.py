"""A forest reduced to sums that can be added up, and the thresholds they give."""

import math
from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np

from rfsrc_py.core.arrays import Floats, Ints
from rfsrc_py.core.errors import InputError
from rfsrc_py.core.storage import Document
from rfsrc_py.depth.null_law import laws, moment, p_star
from rfsrc_py.depth.topology import Profile, widened


class ThresholdRule(NamedTuple):
    """What sets one closed-form threshold apart from the others."""

    scaled: bool  # p* variables rather than p
    cumulative: bool  # all splits above a depth, rather than the previous level's
    per_tree: bool  # average the trees' thresholds, rather than their shapes


THRESHOLD_RULES = {
    "standard": ThresholdRule(scaled=False, cumulative=True, per_tree=True),
    "adjusted": ThresholdRule(scaled=True, cumulative=True, per_tree=True),
    "legacy": ThresholdRule(scaled=False, cumulative=False, per_tree=True),
    "published": ThresholdRule(scaled=True, cumulative=False, per_tree=False),
}


def variable_count(rule: str, n: int, p: int) -> float:
    """The q of a rule's null law, or NaN where the rule is undefined."""
    if not THRESHOLD_RULES[rule].scaled:
        return p
    return p_star(n, p) if p_star(n, p) > 1 else math.nan


@dataclass(frozen=True)
class Summary:
    """Sums over trees. Its size does not depend on how many there are."""

    n: int
    histogram: Ints  # variables by depths: trees with that minimal depth, except stumps
    splits: Ints  # per depth: split nodes
    reach: Ints  # per depth: trees that have a node there
    law_means: Floats  # per rule, in the order of THRESHOLD_RULES: the trees' own thresholds

    @classmethod
    def of(cls, profile: Profile, n: int) -> "Summary":
        levels = profile.levels
        p = profile.depths.shape[1]
        width = levels.shape[1]
        cells = profile.depths[profile.grown] + width * np.arange(p)
        deepest = np.count_nonzero(profile.splits, axis=1)
        means = [
            moment(laws(levels * 1.0, variable_count(rule, n, p), how.cumulative)).sum()
            for rule, how in THRESHOLD_RULES.items()
        ]
        return cls(
            n,
            np.bincount(cells.ravel(), minlength=p * width).reshape(p, width),
            levels.sum(axis=0),
            (deepest[:, None] >= np.arange(width)).sum(axis=0),
            np.array(means),
        )

    def __add__(self, other: "Summary") -> "Summary":
        width = max(len(self.reach), len(other.reach))
        return Summary(
            self.n,
            widened(self.histogram, width) + widened(other.histogram, width),
            widened(self.splits, width) + widened(other.splits, width),
            widened(self.reach, width) + widened(other.reach, width),
            self.law_means + other.law_means,
        )

    def to_json(self) -> Document:
        return {f.name: np.asarray(getattr(self, f.name)).tolist() for f in fields(self)}

    @classmethod
    def from_json(cls, saved: Document) -> "Summary":
        return cls(saved["n"], *(np.array(saved[f.name]) for f in fields(cls)[1:]))

    @property
    def p(self) -> int:
        return len(self.histogram)

    @property
    def ntree(self) -> int:
        return int(self.reach[0])

    @property
    def _grown(self) -> int:
        if not self.reach[1]:
            raise InputError(
                "Every tree is a stump, so no feature has a depth. The predictors may "
                "all be constant, or nodesize too large for so few rows."
            )
        return int(self.reach[1])

    @property
    def depth(self) -> Floats:
        """Each variable's mean minimal depth."""
        return moment(self.histogram * 1.0) / self._grown

    @property
    def standard_error(self) -> Floats:
        """How far ``depth`` would move with other trees on the same rows."""
        if self._grown < 2:
            return np.full(self.p, math.nan)
        variance = moment(self.histogram * 1.0, 2) / self._grown - self.depth**2
        return np.sqrt(np.maximum(variance, 0) / (self._grown - 1))

    def mean_levels(self, extra: int = 0) -> Floats:
        """The average tree's splits per depth, as one row for ``laws``. As in R, that tree has
        as many levels as the mean depth of the deepest leaf, rounded down."""
        kept = max(int(self.reach.sum()) // self.ntree - 1, 1) + extra
        kept = min(max(kept, 1), int(np.count_nonzero(self.splits)))
        return np.append(self.splits[:kept] / self.reach[:kept], 0)[None]

    def averaged_threshold(self, rule: str, extra_levels: int = 0) -> float:
        """A rule's threshold for the average tree: R's ``conservative=TRUE``."""
        q = variable_count(rule, self.n, self.p)
        if math.isnan(q):
            return math.nan
        law = laws(self.mean_levels(extra_levels), q, THRESHOLD_RULES[rule].cumulative)
        return float(moment(law)[0])

    def threshold(self, rule: str) -> float:
        """A rule's threshold, NaN where the rule is undefined."""
        averaged = self.averaged_threshold(rule)
        if math.isnan(averaged) or not THRESHOLD_RULES[rule].per_tree:
            return averaged
        own = float(self.law_means[list(THRESHOLD_RULES).index(rule)]) / self.ntree
        # R takes half a level off, unless that would bring it to the average tree's.
        return own - 0.5 if own - 0.5 > averaged else own

    @property
    def thresholds(self) -> dict[str, float]:
        return {rule: self.threshold(rule) for rule in THRESHOLD_RULES}

    @property
    def published_range(self) -> tuple[float, float]:
        """The ``published`` threshold with one level fewer, and with one more."""
        low, high = sorted(self.averaged_threshold("published", k) for k in (-1, 1))
        return low, high
