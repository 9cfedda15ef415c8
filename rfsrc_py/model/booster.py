"""Gradient boosting of trees that R grows.

At each stage R grows a few trees on a small draw of the rows, for what the earlier stages got
wrong. Their nodes get their values here, one tree after another, from all the training rows. So
R sees few rows, and a prediction still rests on many.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rfsrc_py.core.arrays import Floats, Ints
from rfsrc_py.depth.nodes import Nodes
from rfsrc_py.model.monotone import Boxes
from rfsrc_py.model.outcomes import Outcome
from rfsrc_py.model.splits import Splits, tree_splits
from rfsrc_py.running.runner import Runner
from rfsrc_py.running.tasks import Draw, Task, TreeOptions, task
from rfsrc_py.scorer.blocks import leaves_of
from rfsrc_py.scorer.walker import Walker
from rfsrc_py.table.encoded import RTable

_LEAST_LEAVES = 40  # that a tree should have room for, however few the rows
_FEW_ROWS = 20  # R gets this many if there are as many


@dataclass(frozen=True)
class Hyperparameters:
    """The two penalties shrink the values of nodes that have few rows. They are in units of the
    loss's curvature (its second derivative), which for classes is at most 0.25 a row."""

    trees: int  # in each stage
    rows: int  # that R gets for a stage, at most
    nodesize: int
    nodedepth: int
    nsplit: int
    learning_rate: float  # of each tree
    node_penalty: float  # is added to each node's curvature
    split_penalty: float  # a split counts half where its node has this much


class Stage(NamedTuple):
    nodes: Nodes
    values: Floats  # nodes by outputs


def _mtry(p: int) -> int:
    """Two fifths of the features, but few on a wide table, as each costs R a sort."""
    return min(max(math.ceil(0.4 * p), min(p, 2)), max(12, round(2 * math.sqrt(p))))


class Booster:
    """A model of these columns. It learns from the pool's rows ``inside``, and keeps its
    prediction for those ``outside``."""

    def __init__(
        self,
        outcome: Outcome,
        columns: list[int],
        parameters: Hyperparameters,
        inside: Ints,
        outside: Ints,
    ) -> None:
        self.outcome, self.columns, self.parameters = outcome, columns, parameters
        self._inside, self.outside = inside, outside
        self._codings, cells = outcome.pool.coded(columns)
        self._cells = cells[np.concatenate([inside, outside])]
        self._fitted = np.zeros((len(inside), outcome.outputs))
        self.predicted = np.zeros((len(outside), outcome.outputs))
        self.stages: list[Stage] = []
        directions = outcome.pool.directions
        self._directions = {i: directions[c] for i, c in enumerate(columns) if c in directions}

    @property
    def _draw_size(self) -> int:
        """At most half of the rows, so that a node's value also rests on rows that R did not
        see."""
        return min(max(len(self._inside) // 2, _FEW_ROWS), len(self._inside), self.parameters.rows)

    def _draw(self, rng: np.random.Generator, residuals: Floats) -> tuple[Ints, Floats]:
        """Some of the rows inside, and what the trees are to explain in them.

        A row's chance is in proportion to its gradient, which balances the classes. The gradient is
        then divided by that chance, so that its sum over any leaf is right on average.
        """
        gradients, size = self.outcome.weights[self._inside, None] * residuals, self._draw_size
        strength = np.abs(gradients).sum(axis=1) + 1e-100
        priority = strength / (1 - rng.random(len(strength)))
        order = np.argsort(-priority)
        drawn, threshold = order[:size], priority[order[size]] if size < len(order) else 0
        target = gradients[drawn] * np.maximum(threshold / strength[drawn], 1)[:, None]
        return drawn, target / (target.std() or 1)  # R does not split a tiny variance

    def next_task(self, seed: int) -> Task[Splits]:
        """Trees for the residuals."""
        outcome = self.outcome
        inside = self._inside
        parameters = self.parameters
        size = self._draw_size

        def make() -> RTable:
            residuals, _ = outcome.derivatives(self._fitted, inside)
            drawn, target = self._draw(np.random.default_rng(seed), residuals)
            predictors = outcome.pool.table.only(self.columns).take(inside[drawn]).predictors
            return RTable((outcome.for_trees(target, inside[drawn]),), predictors)

        nodesize = min(round(parameters.nodesize * outcome.design_effect), size // _LEAST_LEAVES)
        options = TreeOptions(
            ntree=parameters.trees,
            mtry=_mtry(len(self.columns)),
            nsplit=parameters.nsplit,
            nodesize=max(nodesize, 1),
            nodedepth=parameters.nodedepth,
        )
        growing = task(tree_splits, parameters.trees, seed=seed, options=options)
        return growing.on(Draw(self.columns, make))

    def learn(self, splits: Splits) -> Ints:
        """Add a stage of these trees. Returns trees by the rows outside: the leaf of each.

        A node's value is its Newton step, shrunk towards that of the node above.
        """
        nodes, parameters, inside = Nodes(splits, len(self.columns)), self.parameters, self._inside
        leaves = leaves_of(Walker(nodes.arrays, self._codings), self._cells)
        weights, values = self.outcome.weights[inside, None], []
        boxes = Boxes(nodes, splits, len(self.columns)) if self._directions else None
        for i, tree in enumerate(nodes.trees):
            reached = leaves[i, : len(inside)] - tree.root
            residual, curvature = (
                tree.totals(reached, weights * each)
                for each in self.outcome.derivatives(self._fitted, inside)
            )
            steps, above = residual / (curvature + parameters.node_penalty), curvature[tree.parents]
            changes = (steps - steps[tree.parents]) * above / (above + parameters.split_penalty)
            values.append(parameters.learning_rate * (steps[0] + tree.along_paths(changes)))
            if boxes:
                values[-1] = boxes.in_order(tree, values[-1], curvature, self._directions)
            self._fitted += values[-1].take(reached, axis=0)
        self.stages.append(Stage(nodes, np.concatenate(values)))
        outside = leaves[:, len(inside) :]
        self.predicted = self.predicted + self.stages[-1].values[outside].sum(axis=0)
        return outside


def add_a_stage(boosters: Sequence[Booster], seeds: Iterable[int], runner: Runner) -> list[Ints]:
    """To each of some folds' models, in step, which keeps a cluster busy. Returns what their
    ``learn`` does."""
    tasks = [booster.next_task(seed) for booster, seed in zip(boosters, seeds)]
    grown = list(runner.run(tasks))
    return [booster.learn(splits) for booster, splits in zip(boosters, grown)]
