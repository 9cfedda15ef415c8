"""The tuning parameters of the default rule. ``calibrated`` uses the same quick model.

They were tuned on the tuning tables of ``benchmarks/``, where ``ablation.py`` shows what each step
is worth.
"""

from dataclasses import dataclass

from rfsrc_py.boosting.settings import StageSettings


@dataclass(frozen=True)
class OrderSettings:
    """How the kept features are put in order. Penalties are in units of the loss's curvature."""

    shortlist: int = 32  # the best by backward elimination, among which the search is made
    added: int = 20  # by forward selection; the rest stay in elimination's order
    ridge: float = 4.0
    bins: int = 8  # of a number on its own
    bin_penalty: float = 5.0
    bins_in_a_pair: int = 5
    pair_penalty: float = 15.0


@dataclass(frozen=True)
class RuleSettings:
    pool_rows: int = 9000  # the most that the rule uses, which bounds its time on any table

    # The quick model.
    quick: StageSettings = StageSettings(
        rows=1000,
        nodesize=8,
        nodedepth=7,
        nsplit=6,
        columns_tried=1.3,
        least_chance=3.0,  # or the seed would decide which of some similar columns gains
        counts_levels=False,
        learning_rate=0.25,
        split_penalty=14.0,  # lower finds more interactions, but orders the features worse
    )
    stages: int = 3

    # The screen. Where many features are useless, the false discovery rates bind before the level.
    level: float = 0.02
    fdr_alone: float = 0.1
    fdr_beside_others: float = 0.2
    # A feature that meets either of these is tried in a second model, without most of the noise.
    fdr_to_be_tried: float = 0.25
    level_to_be_tried: float = 0.03
    false_alarm: float = 0.01  # the chance that each of three tests sees signal in a table of noise
    # Each fold's trees were fitted to the rows that test the others. So in tables of noise, the
    # largest chi-square of a feature's contribution is up to this many times what it should be.
    chi_square_inflation: float = 1.3

    # Pruning.
    loss_by_tolerance: float = 3.5  # the share of the explained deviance that may go, for each unit
    margin: float = 2.0  # in standard errors, from the estimated loss to its upper bound
    # The share of a feature's marginal effect that its copy explains.
    copy: float = 0.95
    # Of two features that explain this share of each other's, the weaker is dropped first.
    interchangeable: float = 0.85

    order: OrderSettings = OrderSettings()


DEFAULT_RULE = RuleSettings()
