"""The boosted model that users get: its settings, and how many stages it has."""

import math
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from rfsrc_py.core.arrays import Ints
from rfsrc_py.core.seeds import derived_seed
from rfsrc_py.model.booster import Booster, Hyperparameters, add_a_stage
from rfsrc_py.model.calibration import OutOfFold
from rfsrc_py.model.losses import Loss
from rfsrc_py.running.runner import Runner
from rfsrc_py.scorer.trees import TreeArrays

# These were tuned on the tables of benchmarks/model.py.
POOL_ROWS = 40_000  # give the nodes their values; the rarer class gets up to half of them
_TREES, _MOST_STAGES = 8, 30
_PATIENCE = 2  # stages without a gain, after which boosting stops
_LEAST_GAIN = 5e-4  # of the deviance
# A tree gets one leaf for this much curvature, which is about as many rare rows or events.
_CURVATURE_IN_A_LEAF = 10
_DEPTHS = 2, 10
USUAL_TREES = _TREES * _MOST_STAGES // 2  # for a progress bar


class Fold(NamedTuple):
    """A model of these columns learns from the pool's rows ``inside``, and predicts ``outside``."""

    columns: list[int]
    inside: Ints
    outside: Ints


def _parameters(loss: Loss) -> Hyperparameters:
    _, curvature = loss.derivatives(np.zeros((loss.pool.table.n, loss.outputs)), slice(None))
    leaves = (loss.weights @ curvature).sum() / _CURVATURE_IN_A_LEAF
    return Hyperparameters(
        trees=_TREES,
        rows=2000,
        nodesize=8,
        nodedepth=int(np.clip(round(math.log2(leaves + 1)), *_DEPTHS)),
        nsplit=6,
        learning_rate=0.15,
        node_penalty=2.0,
        split_penalty=10.0,
    )


def _stages(
    loss: Loss, folds: Sequence[Fold], runner: Runner, seed: int
) -> Iterator[list[Booster]]:
    """The folds' models after each stage."""
    parameters = _parameters(loss)
    boosters = [
        Booster(loss, fold.columns, parameters, fold.inside, fold.outside) for fold in folds
    ]
    for stage in range(_MOST_STAGES):
        add_a_stage(boosters, (derived_seed(seed, stage, k) for k in range(len(folds))), runner)
        yield boosters


def _after(
    stages: int, loss: Loss, folds: Sequence[Fold], runner: Runner, seed: int
) -> list[Booster]:
    return next(islice(_stages(loss, folds, runner, seed), stages - 1, None))


def cross_validate(
    loss: Loss, folds: Sequence[Fold], runner: Runner, seed: int
) -> tuple[int, OutOfFold]:
    """The number of stages that suits the rows outside best, and the predictions after those."""
    least, best, predicted = math.inf, 0, []
    for count, boosters in enumerate(_stages(loss, folds, runner, seed), 1):
        deviance = sum(loss.deviance(each.predicted, each.outside) for each in boosters)
        if deviance < least * (1 - _LEAST_GAIN):
            least, best, predicted = deviance, count, [each.predicted for each in boosters]
        elif count - best == _PATIENCE:
            break
    rows = np.concatenate([fold.outside for fold in folds])
    return best, OutOfFold(rows, np.concatenate(predicted))


def out_of_fold(
    loss: Loss, folds: Sequence[Fold], stages: int, runner: Runner, seed: int
) -> OutOfFold:
    """The predictions for the rows outside, after this many stages."""
    boosters = _after(stages, loss, folds, runner, seed)
    rows = np.concatenate([fold.outside for fold in folds])
    return OutOfFold(rows, np.concatenate([each.predicted for each in boosters]))


def grow(loss: Loss, stages: int, runner: Runner, seed: int) -> TreeArrays:
    """The model of all the pool's rows and predictors. A prediction is the sum of its trees."""
    table = loss.pool.table
    whole = Fold(list(range(table.p)), np.arange(table.n), np.arange(0))
    [booster] = _after(stages, loss, [whole], runner, seed)
    parts = []
    for nodes, values in booster.stages:
        at_leaves = values[nodes.arrays.leaves].astype(np.float64)
        parts.append(nodes.arrays._replace(leaves=np.arange(len(at_leaves)), values=at_leaves))
    return TreeArrays.joined(parts)
