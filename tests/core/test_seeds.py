import joblib
import numpy as np
import pytest

import rfsrc_py as rf
from rfsrc_py.bridge.installation import TESTED_ENGINES
from rfsrc_py.core import seeds
from rfsrc_py.forest.fitted.r_fit import r_fit_of
from rfsrc_py.running import seeds as running_seeds
from rfsrc_py.running.seeds import generator_is_known
from tests.helpers import choose, engine_version


def tree_seeds(seed, ntree):
    """The row-sampling seeds and the split seeds of a forest, step by step."""
    state = seed % seeds.PERIOD
    drawn = []
    for _ in range(4 * ntree):
        state = (seeds.MULTIPLIER * state + seeds.INCREMENT) % seeds.PERIOD
        drawn.append(state)
    return drawn[1 : 2 * ntree : 2], drawn[2 * ntree + 1 :: 2]


def test_the_generator_is_taken_for_known_only_if_it_is_ours(data):
    seed = seeds.BatchSeeds(0, 8)[3]
    forest = rf.rfsrc("y ~ .", data, ntree=8, seed=seed)
    is_ours = (-r_fit_of(forest).field("forest", "seed")).tolist() == tree_seeds(seed, 8)[0]
    assert generator_is_known() == is_ours
    assert is_ours or engine_version() not in TESTED_ENGINES


def samples_in_batches(monkeypatch, data, candidates):
    """The rows of each tree of three batches, whose seeds must come from these."""
    monkeypatch.setattr(running_seeds, "generator_is_known", lambda: False)
    monkeypatch.setattr(running_seeds, "BatchSeeds", lambda root, size: candidates)
    with joblib.parallel_config(backend="threading"):  # so that the tasks see those changes
        batches = choose(data, "y", rule="standard", ntree=3 * 48, nodedepth=1).batches[0]
    forests = [rf.rfsrc("y ~ .", data, ntree=k, seed=s, membership=True) for s, k in batches]
    return np.hstack([forest.inbag for forest in forests]).T


def test_under_an_unknown_generator_seeds_that_share_trees_are_passed_over(monkeypatch, data):
    """A tree's own seed leads on to the later trees of its forest."""
    fifth = -int(r_fit_of(rf.rfsrc("y ~ .", data, ntree=5, seed=7)).field("forest", "seed")[-1])
    samples = samples_in_batches(monkeypatch, data, [7, fifth, 7, 1000, 2000, 3000])
    assert len(np.unique(samples, axis=0)) == len(samples) == 3 * 48
    with pytest.raises(rf.InputError, match="The limit is 2 batches"):
        samples_in_batches(monkeypatch, data, [7, 7, 1000])


def test_no_two_batches_share_a_seed():
    batches = seeds.BatchSeeds(12345, 48)
    rows, splits = np.array([tree_seeds(batches[i], 48) for i in range(len(batches))]).swapaxes(
        0, 1
    )
    assert rows.size > 700_000
    assert len(np.unique(rows)) == rows.size
    assert len(np.unique(splits)) == splits.size
    assert rows.min() > 0
    assert splits.min() > 0
    lap = len(batches) // 2
    assert not np.intersect1d(rows[:lap], splits[:lap]).size


@pytest.mark.parametrize("seed", [0, 2**31, 2**70])
def test_seeds_that_r_mishandles_are_repeatable(seed, data):
    first, again, other = (
        rf.rfsrc("y ~ .", data, ntree=5, seed=s).leaf_count for s in (seed, seed, seed + 1)
    )
    assert first.equals(again)
    assert not first.equals(other)


@pytest.mark.parametrize("bad", [-1, 0.5, "1", True])
def test_bad_random_state(bad):
    with pytest.raises(rf.InputError, match="random_state"):
        seeds.root_seed(bad)
