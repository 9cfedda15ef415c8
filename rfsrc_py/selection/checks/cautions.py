"""What in a table can fool a selection: copied rows, synthetic rows, weights and leaks."""

from collections.abc import Iterable, Iterator

import numpy as np

from rfsrc_py.core.arrays import Floats, Ints
from rfsrc_py.core.errors import InputError, counted, listing, warn
from rfsrc_py.core.labels import native
from rfsrc_py.core.seeds import FIXED_SEED
from rfsrc_py.measures.intervals import effective_size
from rfsrc_py.sampling.dataset import Dataset
from rfsrc_py.selection.checks.codes import undeclared_codes
from rfsrc_py.selection.checks.leaks import leaks
from rfsrc_py.selection.checks.near_copies import near_copies
from rfsrc_py.table.encoded import OUTSIDE_THE_ORDER, RTable

# Copies are worth a note from the first share of a stratum's rows, and a warning from the second.
_SOME_COPIES = 0.03
_MANY_COPIES = 0.1
_FEWEST_COPIES = 5
# The search for synthetic rows tries this many rows of a class, each against its nearest
# neighbours in a few of the columns.
_PROBES = 40
_NEIGHBOURS = 50
_MOST_COLUMNS = 8
_STRAIGHT = 1 - 1e-6  # the cosine between two steps along one line
_MANY_IN_LINE = 0.25  # of the probes, beyond twice the share in another class
# A weight is heavy from this share of its stratum's, if it is also this many times the mean there.
_HEAVY_SHARE = 0.25
_HEAVY_MULTIPLE = 10


def _oversampling(dataset: Dataset) -> str:
    return (
        f"{counted(int(dataset.oversampled.sum()), 'row')} of {dataset.n:,} repeated an "
        "earlier one more often than chance would, as after oversampling. The model leaves those "
        "copies out, so its probabilities are true to the table without them."
    )


def _copies(dataset: Dataset, set_aside: bool) -> Iterator[str]:
    """A note on repeated rows. ``set_aside`` says whether the rule counts each only once."""
    copies = dataset.ignored_copies
    share = (np.bincount(dataset.strata, copies) / np.bincount(dataset.strata)).max()
    if dataset.oversampled.any():
        note = _oversampling(dataset)
    elif share >= _SOME_COPIES and copies.sum() >= _FEWEST_COPIES:
        note = f"{counted(int(copies.sum()), 'row')} of {dataset.n:,} repeated an earlier "
        note += "one more often than chance would."
    else:
        return
    if set_aside:
        note += " Each repeated row counted once in the selection, so that copies cannot make "
        note += "noise look useful."
    else:
        note += " Copies make noise look useful to this rule; the validated rule allows for them."
    if share >= _MANY_COPIES:
        warn(note)
    yield note


def _share_in_line(points: Floats, most: int) -> float:
    """Among at most so many of the points, the share that lie on a straight line with two of their
    neighbours."""
    points = points[np.random.default_rng(FIXED_SEED).permutation(len(points))[:most]]
    probes = points[:_PROBES]
    squares = (points**2).sum(axis=1)
    count = min(_NEIGHBOURS, len(points) - 1)
    found = 0
    for probe in probes:
        nearest = np.argpartition(squares - 2 * (points @ probe), count)[:count]
        steps = points[nearest] - probe
        # Rounded values line up by chance along one or two columns.
        steps = np.unique(steps[np.count_nonzero(steps, axis=1) >= 3], axis=0)
        steps /= np.linalg.norm(steps, axis=1, keepdims=True)
        found += bool(np.any(np.abs(np.triu(steps @ steps.T, 1)) > _STRAIGHT))
    return found / len(probes)


def interpolated_classes(table: RTable, among: Ints) -> list[int]:
    """The classes whose rows lie between one another far more often than another class's do.

    SMOTE makes such rows. This needs three columns of fractions, and misses synthetic rows that
    were rounded or jittered.
    """
    numbers = (column.values for column in table.predictors if column.levels is None)
    fractional = [v for v in numbers if np.any(v % 1 > 0) and np.all(v > OUTSIDE_THE_ORDER)]
    columns = [v[among] / np.abs(v).max() for v in fractional[:_MOST_COLUMNS]]
    if len(columns) < 3:
        return []
    points = np.column_stack([(v - v.mean()) / (v.std() or 1) for v in columns])
    classes = table.classes[among]
    counts = np.bincount(classes)
    # Rounded rows line up more often where they are dense, so the largest class is thinned.
    second = max(np.sort(counts)[-2:][0], _PROBES)
    large = np.flatnonzero(counts >= _PROBES)
    shares = {int(k): _share_in_line(points[classes == k], second) for k in large}
    return [k for k, share in shares.items() if share >= _MANY_IN_LINE + 2 * min(shares.values())]


def _interpolation(dataset: Dataset) -> Iterator[str]:
    """A note on rows that look like SMOTE's."""
    table = dataset.table
    labels = dataset.target.levels
    if not labels:
        return
    distinct_rows = np.flatnonzero(~dataset.repeats.beyond_chance)
    if classes := interpolated_classes(table, distinct_rows):
        yield (
            f"Many rows of class {listing(labels[k] for k in classes)} lie on straight lines "
            "between others, as after SMOTE. Such rows make noise look useful, and the scores "
            "too good. Select on the table as it was before oversampling."
        )


def _heavy_weight(dataset: Dataset) -> Iterator[str]:
    """Raises InputError if one row has nearly all the weight."""
    totals = np.bincount(dataset.strata, dataset.weights)
    sizes = np.bincount(dataset.strata)
    shares = dataset.weights / totals[dataset.strata]
    is_heavy = (shares >= _HEAVY_SHARE) & (shares * sizes[dataset.strata] >= _HEAVY_MULTIPLE)
    if not is_heavy.any():
        return
    heaviest = int(np.argmax(shares * is_heavy))
    label = native(dataset.labels[heaviest])
    whose = dataset.target.words.stratum
    fact = (
        f"One weight outweighs many others: row {label!r} has {shares[heaviest]:.0%} of the weight "
        f"of {whose if len(sizes) > 1 else 'the table'}"
    )
    if (rows := round(effective_size(dataset.weights))) < 2:
        raise InputError(f"{fact}, and one row is too few to learn from. Check the weights.")
    yield (
        f"{fact}, and the {dataset.n:,} rows hold as much evidence as {rows:,} with equal "
        "weights. The selection, the scores and the model rest largely on that row. Check or cap "
        "the weights."
    )


def _stray_classes(dataset: Dataset, set_aside: bool) -> Iterator[str]:
    labels = dataset.target.levels
    counts = np.bincount(dataset.strata)
    if len(stray := dataset.stray_classes):
        sizes = ", ".join(f"{labels[k]!r} ({counted(int(counts[k]), 'row')})" for k in stray[:8])
        part = " They had no part in the selection or in the scores." if set_aside else ""
        advice = "If they are typing errors, correct them."
        yield f"Some classes are too small to learn: {sizes}.{part} {advice}"


def _width(table: RTable) -> Iterator[str]:
    if table.p > table.n:
        yield (
            f"There are more features ({table.p:,}) than rows ({table.n:,}). Weak features cannot "
            "be told from noise then, so some are missed, and some noise may be kept."
        )


def _warned(notes: Iterable[str]) -> Iterator[str]:
    for note in notes:
        warn(note)
        yield note


def cautions(dataset: Dataset, draws_rows: bool) -> list[str]:
    """Notes for the result. Those that put it in doubt are warnings too."""
    return [
        *_warned(_heavy_weight(dataset)),
        *leaks(dataset.without_stray_classes()),
        *_warned(_interpolation(dataset)),
        *_warned(near_copies(dataset)),
        *_copies(dataset, draws_rows),
        *_stray_classes(dataset, draws_rows),
        *undeclared_codes(dataset),
        *_width(dataset.table),
    ]


def cautions_for_a_model(dataset: Dataset) -> list[str]:
    """What ``fit`` warns of, since it may be given other rows than ``select`` had."""
    copies = [_oversampling(dataset)] if dataset.oversampled.any() else []
    return [*_heavy_weight(dataset), *copies]
