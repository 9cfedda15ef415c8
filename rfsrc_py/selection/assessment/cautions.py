"""What in a table can fool a selection: copied rows, synthetic rows and leaks."""

from collections.abc import Iterator

import numpy as np

from rfsrc_py.core.arrays import Floats, Ints
from rfsrc_py.core.errors import counted, listing, warn
from rfsrc_py.core.seeds import FIXED_SEED
from rfsrc_py.model.outcomes import outcome_of
from rfsrc_py.selection.arguments.inputs import Inputs
from rfsrc_py.selection.evidence.redundancy import bin_means, bins_of
from rfsrc_py.selection.sampling.sampler import Sampler
from rfsrc_py.table.encoded import RTable

# Copies are worth a note from the first share of a stratum's rows, and a warning from the second.
_SOME_COPIES, _MANY_COPIES, _FEWEST_COPIES = 0.03, 0.1, 5
# The search for synthetic rows tries this many rows of a class, each against its nearest
# neighbours in a few of the columns.
_PROBES, _NEIGHBOURS, _MOST_COLUMNS = 40, 50, 8
_STRAIGHT = 1 - 1e-6  # the cosine between two steps along one line
_MANY_IN_LINE = 0.25  # of the probes, beyond twice the share in another class
_LEAK = 0.9  # of the target's variance, explained by one feature
_ROWS_FOR_LEAKS = 2000
_FEWEST_FOR_LEAKS = 10  # rows in each stratum; with fewer, chance could explain that much


def _copies(sampler: Sampler, set_aside: bool) -> Iterator[str]:
    copies = sampler.ignored_copies
    share = (np.bincount(sampler.strata, copies) / np.bincount(sampler.strata)).max()
    if share < _SOME_COPIES or copies.sum() < _FEWEST_COPIES:
        return
    note = f"{counted(int(copies.sum()), 'row')} of {sampler.table.n:,} repeated an earlier one "
    note += "more often than chance would"
    note += ", as after oversampling. " if sampler.oversampled.any() else ". "
    if set_aside:
        note += "Each repeated row counted once in the choice, so that copies cannot make "
        note += "noise look useful."
    else:
        note += "Copies make noise look useful to this rule; the validated rule allows for them."
    if share >= _MANY_COPIES:
        warn(note)
    yield note


def _share_in_line(points: Floats) -> float:
    """The share of points that lie on a straight line with two of their neighbours."""
    probes = points[np.random.default_rng(FIXED_SEED).permutation(len(points))[:_PROBES]]
    squares, count, found = (points**2).sum(axis=1), min(_NEIGHBOURS, len(points) - 1), 0
    for probe in probes:
        steps = points[np.argpartition(squares - 2 * (points @ probe), count)[:count]] - probe
        # Rounded values line up by chance along one or two columns.
        steps = np.unique(steps[np.count_nonzero(steps, axis=1) >= 3], axis=0)
        steps /= np.linalg.norm(steps, axis=1, keepdims=True)
        found += bool(np.any(np.abs(np.triu(steps @ steps.T, 1)) > _STRAIGHT))
    return found / len(probes)


def interpolated_classes(table: RTable, among: Ints) -> list[int]:
    """The classes whose rows lie between one another far more often than another class's do."""
    numbers = (column.values for column in table.predictors if column.levels is None)
    fractional = [v for v in numbers if np.any(v % 1 > 0) and not np.isnan(v).any()]
    columns = [v[among] / np.abs(v).max() for v in fractional[:_MOST_COLUMNS]]
    if len(columns) < 3:
        return []
    points = np.column_stack([(v - v.mean()) / (v.std() or 1) for v in columns])
    classes = table.classes[among]
    large = np.flatnonzero(np.bincount(classes) >= _PROBES)
    shares = {int(k): _share_in_line(points[classes == k]) for k in large}
    return [k for k, share in shares.items() if share >= _MANY_IN_LINE + 2 * min(shares.values())]


def _interpolation(inputs: Inputs) -> Iterator[str]:
    table, labels = inputs.training.table, inputs.training.schema.targets[0].levels
    if table.family != "class":
        return
    if classes := interpolated_classes(table, np.flatnonzero(~inputs.sampler.copies)):
        note = (
            f"Many rows of class {listing(labels[k] for k in classes)} lie on straight lines "
            "between others, as after SMOTE. Such rows make noise look useful, and the scores "
            "too good. Select on the table as it was before oversampling."
        )
        warn(note)
        yield note


def _leaks(inputs: Inputs) -> Iterator[str]:
    """A feature gives the target away if its bins explain nine tenths of the variance, with
    the strata weighed equally."""
    training, pool = inputs.training, inputs.sampler.pool(_ROWS_FOR_LEAKS)
    if np.bincount(pool.strata).min() < _FEWEST_FOR_LEAKS:
        return
    weights = pool.weights / np.bincount(pool.strata, pool.weights)[pool.strata]
    target = outcome_of(pool).as_numbers()
    target = target - np.average(target, axis=0, weights=weights)
    spread = weights @ target**2 + 1e-12

    def gives_away(bins: Ints) -> bool:
        explained = weights @ bin_means(bins, target, weights) ** 2 / spread
        # Either of survival's time and event is enough.
        return bool((explained.max() if pool.table.family == "surv" else explained.mean()) >= _LEAK)

    found: dict[str, list[object]] = {"": [], "being missing in ": []}
    for i, described in enumerate(training.schema.predictors):
        values = training.table.predictors[i].values[pool.origin]
        missing = np.isnan(values) | (values == described.stand_in)
        if 0 < missing.mean() < 1 and gives_away(missing.astype(np.intp)):
            found["being missing in "].append(described.name)
        elif gives_away(bins_of(pool.table.predictors[i])):
            found[""].append(described.name)
    for how, names in found.items():
        if names:
            each = "each of " if len(names) > 1 else ""
            yield (
                f"Possible leak: {how}{each}{listing(names)} all but gives the target away. "
                "Drop any column that is only known once the outcome is."
            )


def _stray_classes(inputs: Inputs, set_aside: bool) -> Iterator[str]:
    labels, counts = inputs.training.schema.targets[0].levels, np.bincount(inputs.sampler.strata)
    if len(stray := inputs.sampler.stray_classes):
        sizes = ", ".join(f"{labels[k]!r} ({counted(int(counts[k]), 'row')})" for k in stray[:8])
        part = " They had no part in the choice or in the scores." if set_aside else ""
        advice = "If they are typing errors, correct them."
        yield f"Some classes are too small to learn: {sizes}.{part} {advice}"


def _width(table: RTable) -> Iterator[str]:
    if table.p > table.n:
        yield (
            f"There are more features ({table.p:,}) than rows ({table.n:,}). Weak features cannot "
            "be told from noise then, so some are missed, and some noise may be kept."
        )


def cautions(inputs: Inputs, draws_rows: bool) -> list[str]:
    """Notes for the result. Those that put it in doubt are warnings too."""
    return [
        *_leaks(inputs.without_stray_classes()),
        *_interpolation(inputs),
        *_copies(inputs.sampler, draws_rows),
        *_stray_classes(inputs, draws_rows),
        *_width(inputs.training.table),
    ]
