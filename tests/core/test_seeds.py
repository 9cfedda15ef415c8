import numpy as np
import pytest

import rfsrc_py as rf
from rfsrc_py.core import seeds
from rfsrc_py.forest.fitted.backing import backing_of


def tree_seeds(seed, ntree):
    """The row-sampling seeds and the split seeds of a forest, step by step."""
    state = seed % seeds.PERIOD
    drawn = []
    for _ in range(4 * ntree):
        state = (seeds.MULTIPLIER * state + seeds.INCREMENT) % seeds.PERIOD
        drawn.append(state)
    return drawn[1 : 2 * ntree : 2], drawn[2 * ntree + 1 :: 2]


def test_our_model_of_the_generator_is_rs(data):
    seed = seeds.BatchSeeds(0, 8)[3]
    forest = rf.rfsrc("y ~ .", data, ntree=8, seed=seed)
    assert (-backing_of(forest).field("forest", "seed")).tolist() == tree_seeds(seed, 8)[0]


def test_no_two_batches_share_a_seed():
    batches = seeds.BatchSeeds(12345, 48)
    rows, splits = np.array([tree_seeds(batches[i], 48) for i in range(len(batches))]).swapaxes(
        0, 1
    )
    assert rows.size > 700_000
    assert len(np.unique(rows)) == rows.size and len(np.unique(splits)) == splits.size
    assert rows.min() > 0 and splits.min() > 0
    lap = len(batches) // 2
    assert not np.intersect1d(rows[:lap], splits[:lap]).size


@pytest.mark.parametrize("seed", [0, 2**31, 2**70])
def test_seeds_that_r_mishandles_are_repeatable(seed, data):
    first, again, other = (
        rf.rfsrc("y ~ .", data, ntree=5, seed=s).leaf_count for s in (seed, seed, seed + 1)
    )
    assert first.equals(again) and not first.equals(other)


@pytest.mark.parametrize("bad", [-1, 0.5, "1", True])
def test_bad_random_state(bad):
    with pytest.raises(rf.InputError, match="random_state"):
        seeds.root_seed(bad)
