"""Columns that give the target away, in all the rows or in a part of them."""

from collections.abc import Hashable, Iterator

import numpy as np

from rfsrc_py.core.arrays import Floats, Ints, Mask, ranks
from rfsrc_py.core.errors import listing
from rfsrc_py.sampling.dataset import Dataset
from rfsrc_py.sampling.pool import Pool
from rfsrc_py.selection.statistics.redundancy import bin_means, bins_of
from rfsrc_py.table.features.base import Column

_LEAK = 0.9  # of the target's variance, explained by one feature
_SAMPLE_ROWS = 2000
_FEWEST_IN_A_STRATUM = 10  # with fewer, chance could explain that much
# A part of a column gives an outcome away if it holds this share of the rows with that outcome,
# and this many, and if hardly any row in it has another.
_LEAST_SHARE = 0.2
_FEWEST_ROWS = 20
_PURE = 0.97
_BY_CHANCE = 1e-9  # the most that the chance of so many such rows in a run may be
_FEWEST_OF_A_LEVEL = 5  # rows
_IN_STEP = 0.98  # the rank correlation of a column that follows a quantity
_ADVICE = "Drop any column that is only known once the outcome is."


def _in_all_rows(dataset: Dataset, pool: Pool) -> dict[str, list[Hashable]]:
    """The features whose bins, or whose missing values, explain nine tenths of the variance, with
    the strata weighed equally."""
    weights = pool.weights / np.bincount(pool.strata, pool.weights)[pool.strata]
    target = pool.target.as_numbers(pool.table)
    target = target - np.average(target, axis=0, weights=weights)
    spread = weights @ target**2 + 1e-12

    def gives_away(bins: Ints) -> bool:
        explained = weights @ bin_means(bins, target, weights) ** 2 / spread
        return pool.target.share_explained(explained) >= _LEAK

    found: dict[str, list[Hashable]] = {"": [], "being missing in ": []}
    for i, described in enumerate(dataset.schema.predictors):
        values = dataset.table.predictors[i].values[pool.origin]
        missing = np.isnan(values) | (values == described.stand_in)
        if 0 < missing.mean() < 1 and gives_away(missing.astype(np.intp)):
            found["being missing in "].append(described.name)
        elif gives_away(bins_of(pool.table.predictors[i])):
            found[""].append(described.name)
    return found


def _pure_levels(values: Floats, inside: Mask) -> Mask:
    _, places, counts = np.unique(values, return_inverse=True, return_counts=True)
    is_pure = (np.bincount(places, inside) >= _PURE * counts) & (counts >= _FEWEST_OF_A_LEVEL)
    return np.asarray(is_pure[places])


def _pure_tail(values: Floats, inside: Mask) -> Mask:
    """The rows above nearly all those outside, if the outcome stops there abruptly. Below the pure
    tail of an honest predictor, it is still the usual one."""
    others = values[~inside]
    strays = min(int((1 - _PURE) * _LEAST_SHARE * inside.sum()), len(others) - 1)
    tail = values > np.partition(others, -strays - 1)[-strays - 1]
    if tail.sum() < _FEWEST_ROWS:
        return np.asarray(tail)
    below = values[~tail]
    count = min(int(tail.sum()) // 2, len(below))
    next_rows = ~tail & (values >= np.partition(below, -count)[-count])
    return np.asarray(tail & (inside[next_rows].mean() < (1 + inside.mean()) / 2))


def _parts(column: Column, values: Floats, sample: Floats, inside: Mask) -> Iterator[Mask]:
    """Sets of rows that the column marks out, and that could all be inside."""
    distinct, counts = np.unique(sample, return_counts=True)
    if counts.max() > 1:
        usual = distinct[counts.argmax()]
        yield values != usual
        yield values == usual
    if column.kind == "category":
        yield _pure_levels(values, inside)
    else:
        yield _pure_tail(values, inside)
        yield _pure_tail(-values, inside)


def _given_away(column: Column, values: Floats, sample: Floats, inside: Mask) -> float:
    """The share of the rows inside that the column marks out; 0 if that is too few."""
    size = inside.sum()
    for part in _parts(column, values, sample, inside):
        hits = (part & inside).sum()
        is_large = hits >= max(_FEWEST_ROWS, _LEAST_SHARE * size)
        if is_large and hits >= _PURE * part.sum() and inside.mean() ** hits < _BY_CHANCE:
            return float(hits / size)
    return 0.0


def _share_in_step(values: Floats, quantity: Floats) -> float:
    """The share of the rows in which a number is the quantity itself, or is filled in and follows
    it; 0 if that is too few. Rows with the quantity's commonest value, such as 0, do not count."""

    def is_unusual(numbers: Floats) -> Mask:
        distinct, counts = np.unique(numbers, return_counts=True)
        return np.asarray(numbers != distinct[counts.argmax()])

    counts = is_unusual(quantity)
    values = values[counts]
    quantity = quantity[counts]
    if len(values) < _FEWEST_ROWS:
        return 0.0
    equal = values == quantity
    filled = is_unusual(values)
    share = equal.mean() - 2 * np.mean(values == np.roll(quantity, len(values) // 2))
    if share >= _LEAST_SHARE and len(np.unique(values[equal])) >= _FEWEST_ROWS:
        return float(equal.sum() / len(counts))
    if not _LEAST_SHARE <= filled.mean() < _LEAK or len(np.unique(values)) < _FEWEST_ROWS:
        return 0.0
    pair = ranks(values[filled]), ranks(quantity[filled])
    is_in_step = np.ptp(pair[1]) > 0 and abs(np.corrcoef(*pair)[0, 1]) >= _IN_STEP
    return float(filled.sum() / len(counts)) if is_in_step else 0.0


def _outcomes(dataset: Dataset) -> Iterator[tuple[str, Mask]]:
    """Those that a column could give away, each in words and with its rows. A column that rules
    the rare outcome out for some rows is ordinary."""
    sizes = np.bincount(dataset.strata)
    rare = np.union1d(np.flatnonzero(sizes < sizes.sum() / 2), dataset.rarest)
    for k in rare if dataset.target.levels else range(1, len(sizes)):
        yield dataset.target.stratum_name(int(k)), dataset.strata == k


def _in_some_rows(dataset: Dataset, pool: Pool) -> Iterator[str]:
    """A note for each column that gives the outcome away in a part of the rows."""
    rows = ~dataset.ignored_copies
    outcomes = [(words, inside[rows]) for words, inside in _outcomes(dataset)]
    quantity = dataset.target.unit * pool.table.targets[0].values
    for column, encoded in zip(dataset.schema.predictors, dataset.table.predictors):
        values = np.where(np.isnan(encoded.values), -np.inf, encoded.values)
        sample = values[pool.origin]
        shares = {
            words: _given_away(column, values[rows], sample, inside) for words, inside in outcomes
        }
        if not pool.target.levels and column.kind != "category":
            shares["rows"] = _share_in_step(sample, quantity)
        if first := next((words for words, share in shares.items() if share), None):
            yield (
                f"Possible leak: {column.name!r} gives the outcome away for {shares[first]:.0%} of "
                f"the {first}. {_ADVICE}"
            )


def leaks(dataset: Dataset) -> Iterator[str]:
    """Notes on the columns that give the target away."""
    pool = dataset.pool(_SAMPLE_ROWS)
    if np.bincount(pool.strata).min() < _FEWEST_IN_A_STRATUM:
        return
    found = _in_all_rows(dataset, pool)
    for how, names in found.items():
        if names:
            each = "each of " if len(names) > 1 else ""
            yield (
                f"Possible leak: {how}{each}{listing(names)} all but gives the target away. "
                f"{_ADVICE}"
            )
    # Where one column tells everything, others that go with it tell a part, and are no news.
    if not any(found.values()):
        yield from _in_some_rows(dataset, pool)
