"""The tuning parameters of the boosted model.

They were tuned on the tuning tables of ``benchmarks/``, where ``ablation.py`` shows what each step
is worth. Penalties are in units of the loss's curvature (its second derivative), which for classes
is at most 0.25 a row. So a curvature of 10 is about that of ten rare rows, or ten events.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class StageSettings:
    """How one stage's trees are grown, and given their values."""

    trees: int = 8
    rows: int = 1200  # that R gets, at most
    nodesize: int = 5
    nodedepth: int = 10  # at most
    nsplit: int = 3
    columns_tried: float = 0.8  # at each split, as a multiple of the root of their number
    # A column's chance of being tried is its recent gain over the mean column's, plus this.
    least_chance: float = 0.3
    directed_chance: float = 0.1  # multiplies that of a column with a direction
    gain_memory: float = 0.8  # the share of a gain that still counts one stage later
    scores_levels: bool = True  # otherwise R splits a category by random sets of its levels
    many_levels: int = 33  # from here on they are scored out of fold, and not with noise
    counts_levels: bool = True  # at every third stage, those are scored by how common they are
    level_grain: float = 0.3  # in standard deviations, to which their scores are rounded
    level_noise: float = 2.0  # in standard errors
    level_penalty: float = 3.0  # is added to each level's curvature
    learning_rate: float = 0.12  # of each tree, before any slowdown
    node_penalty: float = 0.5  # is added to each node's curvature
    split_penalty: float = 6.0  # a split counts half where its node has this much


@dataclass(frozen=True)
class AdditiveSettings:
    """The additive model that is mixed with the trees."""

    bins: int = 24  # of a number, about
    sweeps: int = 5  # over the columns
    variance: float = 0.03  # of an effect, at first
    prior_freedom: float = 0.5  # with which that is drawn towards the other effects'
    # The parts of a number's effect, as multiples of that variance. Its ranks run from 0 to 1.
    slope: float = 6.0
    smooth: float = 0.5
    smooth_reach: float = 0.3
    rough: float = 0.2
    rough_reach: float = 0.1
    lowest: float = 0.5  # for the lowest value by itself, which is often a gap or a zero
    special: float = 10.0  # for a code


@dataclass(frozen=True)
class BoostingSettings:
    """A pilot is a model of some of the rows that is scored on the others. It shows how long to
    boost, and how to calibrate."""

    stage: StageSettings = StageSettings()
    additive: AdditiveSettings = AdditiveSettings()
    # Its share is the mean of these, weighted by the likelihood of the pilots' rows.
    additive_shares: tuple[float, ...] = (0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9)
    pool_rows: int = 40_000  # give the nodes their values; the rarer class gets up to half of them
    curvature_in_a_leaf: float = 2.5  # which sets the trees' depth
    most_stages: int = 30
    patience: int = 3  # stages without a gain, after which a pilot stops
    least_gain: float = 2e-4  # of the deviance
    pilot_rows_scored: int = 1000  # of the rarest stratum, after which no more pilots are grown
    # The model that users get has this many times the stages, at that fraction of the rate.
    slowdown: int = 2


BOOSTING = BoostingSettings()
