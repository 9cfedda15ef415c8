"""An additive model as trees, so that a scorer and its exports know nothing else."""

import numpy as np

from rfsrc_py.boosting.additive import Additive
from rfsrc_py.boosting.predictors import with_sets_of_levels
from rfsrc_py.boosting.splits import Splits, exact_splits
from rfsrc_py.core.arrays import Floats
from rfsrc_py.running.runner import Runner
from rfsrc_py.running.tasks import Draw, Task, task
from rfsrc_py.scoring.trees import TreeArrays
from rfsrc_py.table.encoded import RColumn, RTable

_MOST_STEPS = 60  # that an effect is rounded to, which bounds the leaves of a category's tree
_LEAST_STEP = 0.005


def _growing(column: int, values: Floats, steps: Floats) -> Task[Splits]:
    """R's tree for these steps at these values. It gets each twice, to be able to split any two."""
    table = RTable((RColumn("step", steps.repeat(2)),), (RColumn("value", values.repeat(2)),))
    return task(exact_splits, 1).on(Draw([column], lambda: table))


def as_trees(model: Additive, share: float, runner: Runner) -> list[TreeArrays]:
    """A tree for each effect, times the share. R splits a category's levels by their effects."""
    tasks = []
    wanted = []
    for column, effect in enumerate(model.effects):
        unit = max(share * np.ptp(effect.values) / _MOST_STEPS, _LEAST_STEP)
        steps = np.round(share * effect.values / unit)
        scores = {} if effect.column.levels is None else {column: steps}
        values, steps = (np.unique(steps),) * 2 if scores else (effect.edges, steps)
        if np.ptp(steps):
            tasks.append(_growing(column, values, steps))
            wanted.append((column, values, unit * steps, scores))
    trees = []
    for splits, (column, values, effects, scores) in zip(runner.run(tasks, recorded=False), wanted):
        is_split = np.asarray(splits["variables"]) > 0
        # In preorder, the leaves of a tree of one column are its intervals from left to right.
        ends = np.append(np.sort(np.asarray(splits["points"])[is_split]), values[-1])
        at_leaves = effects[values.searchsorted(ends, "right") - 1, None]
        splits = with_sets_of_levels(splits | {"variables": is_split * (column + 1)}, scores)
        trees.append(TreeArrays.of_splits(splits, np.arange(len(ends)), at_leaves))
    return trees
