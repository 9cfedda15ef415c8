"""Where R's split rules depart from their definitions, and what to ask of R instead.

A mirrored call keeps R's numbers and warns. Our own calls take a fault's cure if it has one, and
otherwise do the same. docs/faults.md shows each fault in plain R.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rfsrc_py.core.arrays import Floats
from rfsrc_py.core.errors import warn
from rfsrc_py.forest.arguments.catalogue import Options
from rfsrc_py.forest.arguments.sample import sample_of, takes_a_size
from rfsrc_py.table.encoded import RColumn, RTable
from rfsrc_py.targets.kinds import kind_named

# R multiplies two counts of rows in 32 bits. That is safe for as long as neither is above this.
SAFE_ROWS = 2**16 - 1
# A count near that size varies from tree to tree with a standard deviation of at most 256. From
# this mean on, it is within six of those of the limit.
_RISKY_MEAN = 64_000
_QUANTILES = np.arange(1, 100) / 100  # R's default
_WRONG_AT_ANY_SIZE = {
    "entropy": ("does not compute the entropy, and often splits on noise", "gini"),
    "logrankscore": ("gives rows each other's scores, and often splits on noise", "logrank"),
}
_SMALLER_SAMPLES = f"So each tree was grown on only {SAFE_ROWS:,} rows."
_SOUND = "which does not have that fault."


class Fault(NamedTuple):
    """``cure`` has the arguments with which R grows the trees that were meant, if any do."""

    cause: str
    advice: str
    cure: Options = Options()

    def __str__(self) -> str:
        return f"{self.cause} {self.advice}"

    def as_cured(self) -> str:
        if "sampsize" in self.cure:
            return f"{self.cause} {_SMALLER_SAMPLES}"
        return f"{self.cause} So R was given splitrule={self.cure['splitrule']!r}, {_SOUND}"


def tells_of_a_cure(note: str) -> bool:
    return note.endswith((_SMALLER_SAMPLES, _SOUND))


def _rule(table: RTable, options: Options) -> str:
    """The rule that R will use, with one name for those that are computed alike."""
    if not table.targets:
        return "unsupv"
    if table.multivariate:
        return options.get("splitrule", "mv")
    return options.get("splitrule", kind_named(table.family).split_rules[0])


def has_gaps(table: RTable) -> bool:
    return any(np.isnan(column.values).any() for column in table.predictors)


def _judged_as_classes(table: RTable) -> list[RColumn]:
    """Of the targets, or of the columns that stand in for one."""
    if table.targets:
        return [column for column in table.targets if column.levels]
    return [column for column in table.predictors if column.levels and not column.ordered]


def _totals(column: RColumn, weights: Floats) -> Floats:
    """The weight of each known value, in their order."""
    known = ~np.isnan(column.values)
    return np.bincount(np.unique(column.values[known], return_inverse=True)[1], weights[known])


def _largest_count(table: RTable, options: Options, weights: Floats) -> float:
    """The root of the largest product of two counts that the rule forms on rows of these weights,
    or 0 if it forms none in 32 bits."""
    rule = _rule(table, options)
    if rule in ("gini", "mv", "unsupv"):  # a class, squared
        return max((float(_totals(c, weights).max()) for c in _judged_as_classes(table)), default=0)
    if rule.endswith("quantile.regr"):  # the rows between two quantiles, with those tied at the end
        widest = np.diff([0, *np.sort(options.get("prob", _QUANTILES)), 1]).max()
        return float(_totals(table.targets[0], weights).max() + widest * weights.sum())
    if rule in ("logrank", "custom", "custom1") and table.family == "surv":
        time, status = table.targets
        if np.nanmax(status.values) == 1:  # competing risks are counted in floating point
            at_risk = np.cumsum(_totals(time, weights)[::-1])[::-1]
            return float(np.sqrt((at_risk * _totals(time, weights * (status.values > 0))).max()))
    return 0


def _may_overflow(table: RTable, options: Options) -> bool:
    size, chances, replacing = sample_of(table, options)
    if size <= SAFE_ROWS:
        return False
    every_row = np.ones(table.n)
    if not replacing and _largest_count(table, options, every_row) <= SAFE_ROWS:
        return False
    chances = every_row if chances is None else chances
    return round(_largest_count(table, options, size * chances / chances.sum())) >= _RISKY_MEAN


def overflow(table: RTable, options: Options) -> Fault | None:
    """The fault of large samples, if these trees may have it."""
    if not _may_overflow(table, options):
        return None
    rule = _rule(table, options)
    name = "unsupv rule, which is gini for a category," if rule == "unsupv" else f"{rule} rule"
    cause = (
        f"R's {name} multiplies counts of rows in 32 bits, which overflows on this many rows "
        "and gives wrong splits near the root."
    )
    # R's example of a custom rule is gini in floating point. It goes through the node once for each
    # split point, so it cannot try them all; and it counts against a predictor that has gaps.
    if rule == "gini" and options.get("nsplit") != 0 and not has_gaps(table):
        advice = "Use splitrule='custom', which is the same rule without the overflow."
        return Fault(cause, advice, {"splitrule": "custom"})
    if takes_a_size(options):
        return Fault(cause, f"Use sampsize={SAFE_ROWS}.", {"sampsize": SAFE_ROWS})
    return Fault(cause, f"Grow each tree on at most {SAFE_ROWS:,} rows.")


def has_unordered_categories(table: RTable) -> bool:
    return any(column.levels and not column.ordered for column in table.predictors)


def _varies(column: RColumn) -> bool:
    return len(np.unique(column.values)) > 1


def _is_mixed(table: RTable) -> bool:
    judged = list(filter(_varies, table.targets or table.predictors))
    return 0 < len(_judged_as_classes(table)) < len(judged)


def _at_any_size(table: RTable, options: Options) -> Iterator[Fault]:
    rule = _rule(table, options)
    if rule in _WRONG_AT_ANY_SIZE:
        words, instead = _WRONG_AT_ANY_SIZE[rule]
        yield Fault(f"R's {rule} rule {words}.", f"Use splitrule={instead!r}.")
    if rule == "auc" and has_unordered_categories(table):
        cause = "R's auc rule miscounts the rows of unordered categories, and so undervalues them."
        yield Fault(cause, "Use splitrule='gini'.")
    if rule == "unsupv" and _varies(table.predictors[-1]):
        cause = "R's unsupv rule sometimes judges the last column by itself, and so favours it."
        yield Fault(cause, "Add a constant column after it.")
    if rule in ("mv", "unsupv") and _is_mixed(table):
        cause = f"R's {rule} rule gives categories almost no say beside quantities."
        yield Fault(cause, "Give each category as columns of 0 and 1, to be taken for quantities.")
    if rule == "mse" and has_gaps(table):
        cause = (
            "R's mse rule counts against a predictor with missing values, and the more so the "
            "further the target is from 0."
        )
        advice = "Use na_action='na.separate', or splitrule='custom', which centres the target."
        yield Fault(cause, advice, {"splitrule": "custom"} if options.get("nsplit") != 0 else {})


def faults_of(table: RTable, options: Options) -> list[Fault]:
    """Those that these trees would have."""
    return [*_at_any_size(table, options), *filter(None, [overflow(table, options)])]


def warn_of_faults(table: RTable, options: Options) -> None:
    for fault in faults_of(table, options):
        warn(str(fault))
