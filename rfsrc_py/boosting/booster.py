"""Gradient boosting of trees that R grows.

At each stage R grows a few trees on a small draw of the rows, for what the earlier stages got
wrong. Their nodes get their values here, one tree after another, from all the training rows. So
R sees few rows, and a prediction still rests on many.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from rfsrc_py.boosting.losses import Loss
from rfsrc_py.boosting.monotone import Boxes
from rfsrc_py.boosting.predictors import Fold, Predictors, with_sets_of_levels
from rfsrc_py.boosting.settings import StageSettings
from rfsrc_py.boosting.splits import Splits, tree_splits
from rfsrc_py.core.arrays import Floats, Ints
from rfsrc_py.depth.nodes import Nodes, Tree
from rfsrc_py.running.runner import Runner
from rfsrc_py.running.tasks import Draw, Task, TreeOptions, task
from rfsrc_py.scoring.trees import TreeArrays
from rfsrc_py.table.encoded import RTable

_LEAST_LEAVES = 40  # that a tree should have room for, however few the rows
_FEW_ROWS = 20  # R gets this many if there are as many


class Stage(NamedTuple):
    nodes: Nodes
    values: Floats  # nodes by outputs
    splits: Splits
    scores: Mapping[int, Floats]  # that stood for the categories' levels

    def as_arrays(self) -> TreeArrays:
        """The trees with their leaves' values, and with each category split by its levels."""
        at_leaves = self.values[self.nodes.arrays.leaves].astype(np.float64)
        splits = with_sets_of_levels(self.splits, self.scores)
        return TreeArrays.of_splits(splits, np.arange(len(at_leaves)), at_leaves)


class Booster:
    """The model of a fold, with its prediction for the rows outside. Each ``next_task`` must be
    followed by ``learn`` of its result, since the categories' scores change from stage to stage."""

    def __init__(self, loss: Loss, fold: Fold, settings: StageSettings) -> None:
        self.loss = loss
        self.fold = fold
        self.settings = settings
        self.stages: list[Stage] = []
        self.predicted = np.zeros((len(fold.outside), loss.outputs))
        self._fitted = np.zeros((len(fold.inside), loss.outputs))
        self._weights = loss.weights[fold.inside, None]
        self._gains = np.zeros(len(fold.columns))  # of each column's recent splits

        pool = loss.pool
        self._predictors = Predictors(pool, fold)
        self._directions = {
            i: pool.directions[column]
            for i, column in enumerate(fold.columns)
            if column in pool.directions
        }

    def _derivatives(self) -> tuple[Floats, Floats]:
        """The weighted residuals and curvatures of the rows inside."""
        residuals, curvatures = self.loss.derivatives(self._fitted, self.fold.inside)
        return self._weights * residuals, self._weights * curvatures

    @property
    def _draw_size(self) -> int:
        """At most half of the rows, so that a node's value also rests on rows that R did not
        see."""
        rows = len(self.fold.inside)
        return min(max(rows // 2, _FEW_ROWS), rows, self.settings.rows)

    def _draw(self, rng: np.random.Generator, gradients: Floats) -> tuple[Ints, Floats]:
        """Some of the rows inside, and what the trees are to explain in them.

        A row's chance is in proportion to its gradient, which balances the classes. The gradient is
        then divided by that chance, so that its sum over any leaf is right on average.
        """
        size = self._draw_size
        strength = np.abs(gradients).sum(axis=1) + 1e-100
        # The appended 0 is the threshold when every row is drawn.
        priority = np.append(strength / (1 - rng.random(len(strength))), 0)
        order = np.argpartition(-priority, size)
        drawn = np.sort(order[:size])
        threshold = priority[order[size]]
        target = gradients[drawn] * np.maximum(threshold / strength[drawn], 1)[:, None]
        return drawn, target / (target.std() or 1)  # R does not split a tiny variance

    def _chances(self) -> list[float]:
        """Of a split trying each column: high for those that have gained most of late.

        R's trees take no notice of a direction. A needless split on such a column forces every leaf
        on its one side below those on the other, which flattens the rest of the tree.
        """
        relative_gains = self._gains[self._predictors.sources] / (self._gains.mean() or 1)
        chances = relative_gains + self.settings.least_chance
        chances[list(self._directions)] *= self.settings.directed_chance
        return list(map(float, np.round(chances, 2)))

    def _options(self) -> TreeOptions:
        """R's arguments for one stage's trees. Leaves are larger where a group's rows are alike."""
        settings = self.settings
        p = len(self.fold.columns)
        nodesize = round(settings.nodesize * self.loss.design_effect)
        return TreeOptions(
            ntree=settings.trees,
            mtry=min(max(round(settings.columns_tried * math.sqrt(p)), 2), p),
            nsplit=settings.nsplit,
            nodesize=max(min(nodesize, self._draw_size // _LEAST_LEAVES), 1),
            nodedepth=settings.nodedepth,
        )

    def next_task(self, seed: int) -> Task[Splits]:
        """Trees for the residuals."""
        rng = np.random.default_rng(seed)
        gradients, curvatures = self._derivatives()
        # Several classes give a level no one score, so R splits those categories itself.
        if self.settings.scores_levels and self.loss.outputs == 1:
            derivatives = gradients[:, 0], curvatures[:, 0]
            self._predictors.score_levels(*derivatives, self.settings, rng, len(self.stages))

        def make() -> RTable:
            drawn, target = self._draw(np.random.default_rng([seed, 1]), gradients)
            column = self.loss.for_trees(target, self.fold.inside[drawn])
            return RTable((column,), self._predictors.take(drawn))

        growing = task(
            tree_splits,
            self.settings.trees,
            seed=seed,
            options=self._options(),
            chances=self._chances(),
        )
        return growing.on(Draw(self.fold.columns, make))

    def _node_values(self, tree: Tree, reached: Ints) -> tuple[Floats, Floats, Floats]:
        """Each node's value, its curvature, and what its split gains.

        A node's value is its Newton step, shrunk towards that of the node above.
        """
        settings = self.settings
        gradient, curvature = (tree.totals(reached, each) for each in self._derivatives())
        penalised = curvature + settings.node_penalty
        steps = gradient / penalised
        changes = steps - steps[tree.parents]
        above = curvature[tree.parents]
        shrunk = changes * above / (above + settings.split_penalty + 1e-100)
        values = settings.learning_rate * (steps[0] + tree.along_paths(shrunk))
        gains = np.bincount(tree.parents, (penalised * changes**2).sum(axis=1), len(values))
        return values, curvature, gains

    def learn(self, splits: Splits) -> Ints:
        """Add a stage of these trees. Returns trees by the rows outside: the leaf of each."""
        p = len(self.fold.columns)
        splits = self._predictors.on_own_columns(splits)
        nodes = Nodes(splits, p)
        leaves = self._predictors.leaves(nodes.arrays)
        inside, outside = np.split(leaves, [len(self.fold.inside)], axis=1)
        boxes = Boxes(nodes, splits, p) if self._directions else None
        values_by_tree = []
        gains_by_tree = []
        for tree, leaves_inside in zip(nodes.trees, inside):
            reached = leaves_inside - tree.root
            values, curvature, gains = self._node_values(tree, reached)
            if boxes:
                values = boxes.in_order(tree, values, curvature, self._directions)
            self._fitted += values.take(reached, axis=0)
            values_by_tree.append(values)
            gains_by_tree.append(gains)

        stage = Stage(nodes, np.concatenate(values_by_tree), splits, dict(self._predictors.scores))
        self.stages.append(stage)
        self.predicted = self.predicted + stage.values.take(outside, axis=0).sum(axis=0)
        self._gains *= self.settings.gain_memory
        self._gains += np.bincount(nodes.variable, np.concatenate(gains_by_tree), p)
        return outside


def add_a_stage(boosters: Sequence[Booster], seeds: Iterable[int], runner: Runner) -> list[Ints]:
    """To each of some folds' models, in step, which keeps a cluster busy. Returns what their
    ``learn`` does.

    No checkpoint records a stage. It is quick to grow again, and its split points fit only the
    levels' scores that they were found for."""
    tasks = [booster.next_task(seed) for booster, seed in zip(boosters, seeds)]
    grown = list(runner.run(tasks, recorded=False))
    return [booster.learn(splits) for booster, splits in zip(boosters, grown)]
