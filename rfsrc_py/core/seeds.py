"""The one source of seeds.

Up to 3.9.0, randomForestSRC draws its per-tree seeds from a linear congruential generator
with 714,025 states, two steps a seed and two seeds a tree: a forest of m trees takes m
seeds for sampling rows, then m for choosing splits. Forests whose seeds lie close
together on that cycle share trees, so batches get slots that cannot overlap.
``running.seeds`` checks whether the installed version has this generator.
"""

import math
import secrets

import numpy as np

from rfsrc_py.core.arguments import checked_int
from rfsrc_py.core.errors import InputError

RandomState = int | np.random.Generator | np.random.RandomState | None

# The generator, as randomForestSRC's native code defines it.
PERIOD = 714_025
MULTIPLIER = 1366
INCREMENT = 150_889

# One root seed feeds several streams of random numbers, each told apart by a number. Any
# distinct numbers would do, but changing one changes what users' seeds give.
FOREST_STREAM = 0  # an estimator's seed for R, or the order of the batches' seeds
EXACT_SAMPLES_STREAM = 1  # the rows that BRFClassifier(sampling="exact") draws
# In ``select``, which takes these through ``derived_seed``:
MODEL_STREAM = 1  # the scoring model's folds, draws and trees
SHADOW_STREAM = 2  # the shadow test's shuffles, draws and trees
ESTIMATE_STREAM = 3  # the selections that are made again in folds, and their models
FIT_STREAM = 4  # the model of ``Selection.fit``
RESAMPLE_STREAM = 5  # the rows of ``Selection.resample``, and their selections

FIXED_SEED = 0  # for a sample or a resample that should not depend on the user's seed


def root_seed(random_state: RandomState) -> int:
    """One integer that stands for a random_state: None, an int or a NumPy generator."""
    if random_state is None:
        return secrets.randbits(31)
    if isinstance(random_state, np.random.Generator):
        return int(random_state.integers(2**31))
    if isinstance(random_state, np.random.RandomState):
        return int(random_state.randint(2**31 - 1))
    return checked_int("random_state", random_state, 0, math.inf)


def r_seed(seed: int | None, random_state: RandomState = None, default: int | None = None) -> int:
    """The positive seed to give R for the user's ``seed``, or ``random_state``.

    R ignores the sign, takes 0 to mean unseeded and collapses seeds of 2**31 or more.
    Those two cases go to the equivalent point on the generator's cycle instead.
    """
    if seed is not None and random_state is not None:
        raise InputError("seed and random_state are two names for one argument. Give one.")
    seed = seed if random_state is None else root_seed(random_state)
    if seed is None:
        return default or 1 + secrets.randbelow(PERIOD)
    size = abs(checked_int("seed", seed, -math.inf, math.inf))
    return size if 0 < size < 2**31 else size % PERIOD or PERIOD


def derived_seed(root: int, *place: int) -> int:
    """An R seed that depends only on the root seed, the stream and the place within it."""
    return int(np.random.default_rng([root, *place]).integers(1, PERIOD + 1))


def states_from(seed: int, count: int) -> list[int]:
    """The seed, and then the first ``count`` that R draws from it. Each leads on to the next."""
    states = [seed]
    for _ in range(count):
        state = (MULTIPLIER * (MULTIPLIER * states[-1] + INCREMENT) + INCREMENT) % PERIOD
        states.append(state or INCREMENT)  # R passes over 0
    return states


def _state_after(steps: int) -> int:
    """The generator's state that many steps after 0."""
    power = pow(MULTIPLIER, steps, PERIOD * (MULTIPLIER - 1))
    return INCREMENT * ((power - 1) // (MULTIPLIER - 1)) % PERIOD


class BatchSeeds:
    """The seeds of batches of at most ``size`` trees, none sharing a tree.

    The cycle is cut into slots of two seeds a tree, dealt in random order. State 0
    lies outside every slot, because R skips it and would fall out of step. After
    about 357,000 trees a second lap starts half a slot on, so that no seed samples
    rows twice.
    """

    def __init__(self, root: int, size: int) -> None:
        rng = np.random.default_rng([root, FOREST_STREAM])
        slots = (PERIOD - 1) // (2 * size) - 1
        first_lap = rng.integers(size) + 2 * size * rng.permutation(slots)
        self._starts = np.concatenate([first_lap, first_lap + size])

    def __len__(self) -> int:
        return len(self._starts)

    def __getitem__(self, batch: int) -> int:
        return _state_after(2 * int(self._starts[batch])) or PERIOD
