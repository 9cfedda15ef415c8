"""An additive model as trees, so that a scorer and its exports know nothing else."""

from typing import NamedTuple

import numpy as np

from rfsrc_py.boosting.additive import Additive, Effect
from rfsrc_py.boosting.predictors import with_sets_of_levels
from rfsrc_py.boosting.splits import Splits, exact_splits
from rfsrc_py.core.arrays import Floats
from rfsrc_py.running.runner import Runner
from rfsrc_py.running.tasks import Draw, Task, task
from rfsrc_py.scoring.trees import TreeArrays
from rfsrc_py.table.encoded import RColumn, RTable

_MOST_STEPS = 60  # that an effect is rounded to, which bounds the leaves of a category's tree
_LEAST_STEP = 0.005


class _Steps(NamedTuple):
    """A column's rounded effect at each of its sorted ``values``. A category's levels have
    ``scores``, which are their effects, and the values are then the distinct scores."""

    column: int
    values: Floats
    effects: Floats
    scores: dict[int, Floats]

    @classmethod
    def of(cls, column: int, effect: Effect, share: float) -> "_Steps":
        unit = max(share * float(np.ptp(effect.values)) / _MOST_STEPS, _LEAST_STEP)
        rounded: Floats = unit * np.round(share * effect.values / unit)
        if effect.column.levels is None:
            return cls(column, effect.edges, rounded, {})
        distinct = np.unique(rounded)
        return cls(column, distinct, distinct, {column: rounded})

    def growing(self) -> Task[Splits]:
        """R gets each value twice, to be able to part any two."""
        target = RColumn("effect", self.effects.repeat(2))
        table = RTable((target,), (RColumn("value", self.values.repeat(2)),))
        return task(exact_splits, 1).on(Draw([self.column], lambda: table))

    def as_arrays(self, splits: Splits) -> TreeArrays:
        """In preorder, the leaves of a tree of one column are its intervals from left to right."""
        is_split = np.asarray(splits["variables"]) > 0
        ends = np.append(np.sort(np.asarray(splits["points"])[is_split]), self.values[-1])
        at_leaves = self.effects[self.values.searchsorted(ends, "right") - 1, None]
        on_own_column = splits | {"variables": is_split * (self.column + 1)}
        by_levels = with_sets_of_levels(on_own_column, self.scores)
        return TreeArrays.of_splits(by_levels, np.arange(len(ends)), at_leaves.astype(np.float64))


def as_trees(model: Additive, share: float, runner: Runner) -> list[TreeArrays]:
    """A tree for each effect that is not flat, times the share. The flat ones hold a part of the
    intercept, which goes into the first tree. If all are flat it is 0, since a loss starts from the
    best constant."""
    every = [_Steps.of(column, effect, share) for column, effect in enumerate(model.effects)]
    wanted = [steps for steps in every if np.ptp(steps.effects)]
    level = sum(steps.effects[0] for steps in every if not np.ptp(steps.effects))
    grown = runner.run([steps.growing() for steps in wanted], recorded=False)
    trees = [steps.as_arrays(splits) for splits, steps in zip(grown, wanted)]
    return [tree._replace(values=tree.values + level) for tree in trees[:1]] + trees[1:]
