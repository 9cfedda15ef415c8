"""What ``select`` is told about a table, checked: which columns play which part."""

import hashlib
from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import cast

import numpy as np
import pandas as pd

from rfsrc_py.core.arguments import one_of
from rfsrc_py.core.arrays import Ints, Mask
from rfsrc_py.core.errors import InputError, counted, listing, warn
from rfsrc_py.core.labels import native
from rfsrc_py.selection.arguments.naming import ColumnGroups, grouped, positions, units
from rfsrc_py.selection.arguments.timeline import Timeline
from rfsrc_py.selection.sampling.sampler import Sampler
from rfsrc_py.table.encoded import RColumn, RTable
from rfsrc_py.table.frames import (
    NameOrValues,
    Names,
    TableLike,
    column_of,
    is_values,
    listed_names,
    one_for_each_row,
    with_target,
)
from rfsrc_py.table.targets import is_discrete
from rfsrc_py.table.training import Training, prepare
from rfsrc_py.table.values import as_numbers, factorize, kind_of
from rfsrc_py.table.weights import as_weights, require_complete

# R's names, and the words that they stand for.
_FAMILIES = {"class": "classification", "regr": "regression", "surv": "survival"}
ROLES = ("event", "groups", "sample_weight", "time")  # they take a column out of the features
_FEWEST_GROUPS = 6  # two for each fold
_MOST_CODES = 100  # integers that may be taken for classes
_FEWEST_OF_A_CODE = 5  # rows with each of them
_ORDINARY_EXPONENTS = range(-6, 100)  # of two, in the spread of a continuous target


@dataclass(frozen=True)
class Inputs:
    """``keep`` holds positions among the predictors, and ``units`` divides the predictors into the
    sets that are kept or dropped as one. ``named`` has the arguments that name columns, and the
    family if one was given: with the settings, they repeat a result. A quantity was divided by
    ``target_unit``.
    """

    training: Training
    sampler: Sampler
    keep: list[int]
    units: list[tuple[int, ...]]
    named: dict[str, object]
    time: Timeline | None
    target_unit: float

    def fingerprint(self) -> str:
        """A digest of all that was given for each row."""
        if self.time is None:
            return self.sampler.fingerprint()
        return (
            self.sampler.fingerprint() + hashlib.sha256(self.time.values.astype("<f8")).hexdigest()
        )

    def only(self, among: Mask) -> "Inputs":
        """As if the table had only these rows, and so only the classes among them."""
        table = self.training.table.take(among)
        if levels := table.targets[0].levels:
            present, codes = np.unique(table.classes, return_inverse=True)
            target = RColumn(table.targets[0].name, codes * 1.0, tuple(levels[k] for k in present))
            table = replace(table, targets=(target,))
        training, sampler = _of_rows(self.training, table), self.sampler.only(among, table)
        return replace(self, training=training, sampler=sampler, time=None)

    def without_stray_classes(self) -> "Inputs":
        is_stray = np.isin(self.sampler.strata, self.sampler.stray_classes)
        return self.only(~is_stray) if is_stray.any() else self

    def for_ranking(self, size: int | None) -> Training:
        """The table that the ranking forest grows on."""
        rows, training = self.sampler.for_ranking(size), self.training
        if np.array_equal(rows, np.arange(training.table.n)):
            return training
        return _of_rows(training, training.table.take(rows))


def _of_rows(training: Training, table: RTable) -> Training:
    index, used = pd.RangeIndex(table.n), np.ones(table.n, dtype=bool)
    return replace(training, table=table, index=index, used=used)


def _per_row(frame: pd.DataFrame, given: NameOrValues, role: str) -> tuple[pd.Series, str]:
    """A column by its name or its values, and what to call it in a message."""
    if is_values(given):
        return one_for_each_row(frame, given, f"argument {role}"), role
    return column_of(frame, cast(Hashable, given), f"{role} column"), f"The {role} column {given!r}"


def _group_codes(series: pd.Series, called: str) -> Ints:
    require_complete(series, called)
    try:
        codes, distinct = factorize(series)
    except TypeError:
        raise InputError(f"{called} holds lists or other values that are not labels.") from None
    if len(distinct) < _FEWEST_GROUPS:
        raise InputError(
            f"{called} has {counted(len(distinct), 'group')}, and at least {_FEWEST_GROUPS} "
            "are needed. It should tell customers or patients apart, not classes or sites."
        )
    return codes


def _are_class_codes(target: pd.Series, name: Hashable) -> bool:
    """Integers that run from 0 or 1 with no gap and no rare value, as a label encoder's do."""
    if kind_of(target, name) != "number" or not pd.api.types.is_integer_dtype(target):
        return False
    counts = target.value_counts().sort_index()
    first = counts.index[0] if len(counts) else None
    is_run = first in (0, 1) and counts.index[-1] - first == len(counts) - 1
    return bool(is_run and len(counts) <= _MOST_CODES and counts.min() >= _FEWEST_OF_A_CODE)


def _note_on_the_guess(target: pd.Series, name: Hashable, family: str) -> str | None:
    """Whole numbers that repeat could be classes or a quantity, so say which was taken."""
    if family == "surv" or kind_of(target, name) != "number":
        return None
    values = np.unique(as_numbers(target.dropna(), name, "number"))
    taken = f"The {len(values):,} numbers in {name!r} were taken as"
    if family == "class":
        return f"{taken} classes. For a quantity, use family='regr'." if len(values) > 2 else None
    if np.all(values % 1 == 0) and len(values) <= len(target) / _FEWEST_OF_A_CODE:
        return f"{taken} a quantity. If they name classes, use family='class'."
    return None


def _family(target: pd.Series, name: Hashable, given: str | None, has_event: bool) -> str:
    if given is None:
        if has_event:
            return "surv"
        return "class" if is_discrete(target, name) or _are_class_codes(target, name) else "regr"
    one_of("family", given, [*_FAMILIES, *_FAMILIES.values()])
    [family] = [short for short, long in _FAMILIES.items() if given in (short, long)]
    if has_event and family != "surv":
        raise InputError(f"event makes this a survival target, so family cannot be {given!r}.")
    if family == "surv" and not has_event:
        raise InputError("A survival target needs event: the column that is 0 if censored.")
    return family


def _noted(training: Training, note: str, loudly: bool = True) -> Training:
    if loudly:
        warn(note)
    return replace(training, notes=(*training.notes, note))


def _with_one_kind_of_event(training: Training) -> Training:
    (time, status), described = training.table.targets, training.schema.targets[1]
    targets = time, replace(status, values=(status.values > 0) * 1.0)
    schema = replace(
        training.schema, targets=(training.schema.targets[0], replace(described, levels=(1,)))
    )
    training = replace(training, schema=schema, table=replace(training.table, targets=targets))
    if len(described.levels) == 1:
        return training
    return _noted(
        training,
        f"The values {listing(described.levels)} of {described.name!r} all count as the event, "
        "and only 0 as censored. If one of them means censored, make it 0.",
    )


def _in_ordinary_units(training: Training) -> tuple[Training, float]:
    """R does not split a node whose variance is under 1e-9, and squares can overflow.

    Depths and R² do not depend on the target's units, and a power of two changes no digit.
    """
    [target] = training.table.targets
    _, exponent = np.frexp(target.values.max() / 2 - target.values.min() / 2)
    if exponent in _ORDINARY_EXPONENTS:
        return training, 1.0
    targets = (replace(target, values=np.ldexp(target.values, -exponent)),)
    return replace(training, table=replace(training.table, targets=targets)), 2.0 ** int(exponent)


def read_inputs(
    data: TableLike,
    target: NameOrValues,
    na_action: str,
    family: str | None = None,
    event: NameOrValues = None,
    groups: NameOrValues = None,
    sample_weight: NameOrValues = None,
    keep: Names = None,
    time: NameOrValues = None,
    column_groups: ColumnGroups = None,
    features: list[Hashable] | None = None,
) -> Inputs:
    """Check and encode the table, or only these ``features``. The rest is as in ``select``."""
    roles = zip(ROLES, (event, groups, sample_weight, time))
    named = {role: native(v) for role, v in roles if v is not None and not is_values(v)}
    frame, name = with_target(data, target)
    if not len(frame):
        raise InputError("The table is empty: it has no rows.")
    kind = _family(column_of(frame, name, "target"), name, family, event is not None)
    targets = [name]
    if event is not None:
        frame, status = with_target(frame, event, "event")
        column_of(frame, status, "event column")
        targets.append(status)
    labels = None if groups is None else _per_row(frame, groups, "groups")
    times = None if time is None else _per_row(frame, time, "time")
    weights = None
    if sample_weight is not None:
        weights = as_weights(*_per_row(frame, sample_weight, "sample_weight"))
    parts: dict[Hashable, str] = {}
    for role, column in ({"target": name} | named).items():
        if parts.setdefault(column, role) != role:
            raise InputError(f"Column {column!r} cannot be both the {parts[column]} and {role}.")
    kept_names = [] if keep is None else listed_names(keep, frame.columns)
    if "time" in named and named["time"] in kept_names:
        del parts[named["time"]]
    predictors = features or [c for c in frame.columns if c not in parts and c not in targets]

    counts = np.ones(len(frame), dtype=bool) if weights is None else weights > 0
    frame = frame if counts.all() else frame[counts]
    outcome = column_of(frame, name)
    guess = None if family else _note_on_the_guess(outcome, name, kind)
    if kind == "class" and not is_discrete(outcome, name) and outcome.nunique() <= len(frame) / 2:
        frame = frame.astype({name: "category"})  # however many numbers it holds
    training = prepare(frame, targets, predictors, na_action, kind)
    if not counts.all():
        note = f"Left out {(~counts).sum():,} of {len(counts):,} rows, whose weight is zero."
        training = _noted(training, note, loudly=False)
    unit = 1.0
    if kind == "surv":
        training = _with_one_kind_of_event(training)
    elif kind == "regr":
        training, unit = _in_ordinary_units(training)
    if guess:
        training = _noted(training, guess, loudly=False)

    used = np.flatnonzero(counts)[training.used]
    codes = None if labels is None else _group_codes(labels[0].iloc[used], labels[1])
    sampler = Sampler(training.table, codes, None if weights is None else weights[used])
    kept, together = positions(kept_names, predictors, "keep"), grouped(column_groups, predictors)
    if together:
        named["column_groups"] = [[native(predictors[i]) for i in group] for group in together]
    named |= {"keep": [native(predictors[i]) for i in kept]} if kept else {}
    named |= {"family": kind} if family else {}
    timeline = times and Timeline.checked(times[0].iloc[used], named.get("time", "time"), times[1])
    return Inputs(training, sampler, kept, units(together, len(predictors)), named, timeline, unit)
