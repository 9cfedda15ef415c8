"""What ``select`` is told about a table, checked: which columns play which part."""

import hashlib
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from typing import cast

import numpy as np
import pandas as pd

from rfsrc_py.core.arrays import Floats, Ints, Mask
from rfsrc_py.core.choices import LossName
from rfsrc_py.core.errors import InputError, counted, warn
from rfsrc_py.core.labels import native
from rfsrc_py.selection.arguments import target
from rfsrc_py.selection.arguments.directions import SIGNS, checked_directions
from rfsrc_py.selection.arguments.naming import ColumnGroups, grouped, positions, units
from rfsrc_py.selection.arguments.timeline import Timeline
from rfsrc_py.selection.sampling.copies import Repeats
from rfsrc_py.selection.sampling.sampler import Sampler
from rfsrc_py.table.counts import cells_of, counts_of, expanded
from rfsrc_py.table.encoded import RColumn, RTable
from rfsrc_py.table.frames import (
    NameOrValues,
    Names,
    TableLike,
    column_of,
    is_values,
    listed_names,
    per_row,
    with_target,
)
from rfsrc_py.table.targets import is_discrete
from rfsrc_py.table.training import Training, prepare
from rfsrc_py.table.values import factorize
from rfsrc_py.table.weights import as_weights, group_codes

ROLES = ("event", "groups", "sample_weight", "time")  # they take a column out of the features
_FEWEST_GROUPS = 6  # two for each fold


@dataclass(frozen=True)
class Inputs:
    """``keep`` holds positions among the predictors, and ``units`` divides the predictors into the
    sets that are kept or dropped as one. ``named`` has the arguments that name columns, and any
    that describe the target: with the settings, they repeat a result. A quantity was divided by
    ``target_unit``.
    """

    training: Training
    sampler: Sampler
    keep: list[int]
    units: list[tuple[int, ...]]
    named: dict[str, object]
    time: Timeline | None
    target_unit: float
    loss: LossName | None  # of a quantity's model
    is_against_the_rest: bool  # all classes but the positive one were merged
    has_counts: bool = False  # the rows are the cases that an aggregated table's weights counted

    @property
    def positive(self) -> Hashable | None:
        """The positive class, or a survival target's cause of interest."""
        if self.sampler.positive is None:
            return self.named.get("positive")
        return self.training.schema.targets[0].levels[self.sampler.positive]

    @property
    def signs(self) -> dict[Hashable, int]:
        """By name, 1 for a feature that is increasing and -1 for one that is decreasing."""
        named = cast(dict[str, list[Hashable]], self.named)
        return {name: sign for argument, sign in SIGNS.items() for name in named.get(argument, [])}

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
            classes = RColumn(table.targets[0].name, codes * 1.0, tuple(levels[k] for k in present))
            table = replace(table, targets=(classes,))
        training = _of_rows(self.training, table)
        sampler = self.sampler.only(among, table)
        return replace(self, training=training, sampler=sampler, time=None)

    def without_stray_classes(self) -> "Inputs":
        is_stray = np.isin(self.sampler.strata, self.sampler.stray_classes)
        return self.only(~is_stray) if is_stray.any() else self

    def for_ranking(self, size: int | None) -> Training:
        """The table that the ranking forest grows on."""
        rows = self.sampler.for_ranking(size)
        training = self.training
        if np.array_equal(rows, np.arange(training.table.n)):
            return training
        return _of_rows(training, training.table.take(rows))


def _of_rows(training: Training, table: RTable) -> Training:
    index = pd.RangeIndex(table.n)
    used = np.ones(table.n, dtype=bool)
    return replace(training, table=table, index=index, used=used)


def _group_codes(series: pd.Series, called: str) -> Ints:
    codes = group_codes(series, called)
    if (count := codes.max() + 1) < _FEWEST_GROUPS:
        raise InputError(
            f"{called} has {counted(count, 'group')}, and at least {_FEWEST_GROUPS} "
            "are needed. It should tell customers or patients apart, not classes or sites."
        )
    return codes


def _noted(training: Training, note: str, loudly: bool = True) -> Training:
    if loudly:
        warn(note)
    return replace(training, notes=(*training.notes, note))


def _encoded(
    frame: pd.DataFrame,
    targets: list[Hashable],
    predictors: list[Hashable],
    na_action: str,
    kind: str,
    positive: Hashable | None,
) -> tuple[Training, int | None, Hashable | None]:
    """The table for R, the code of a positive class that was named, and that class or cause."""
    name = targets[0]
    outcome = column_of(frame, targets[0])
    if kind == "class" and not is_discrete(outcome, name) and outcome.nunique() <= len(frame) / 2:
        frame = frame.astype({name: "category"})  # however many numbers it holds
    if positive is not None and kind == "regr":
        raise InputError(f"positive names a class or a cause, and {name!r} is taken as a quantity.")
    if positive is not None and kind == "surv":
        frame = frame.copy(deep=False)
        frame[targets[1]], positive = target.for_one_cause(column_of(frame, targets[1]), positive)
    training = prepare(frame, targets, predictors, na_action, kind)
    if kind == "surv":
        training, note = target.with_one_kind_of_event(training)
        training = _noted(training, note) if note else training
    elif positive is not None:
        training, code = target.with_positive_class(training, positive)
        return training, code, training.schema.targets[0].levels[code]
    return training, None, positive


def _as_cases(
    inputs: Inputs, outcomes: list[pd.Series], positive: int | None, weights: Floats
) -> Inputs:
    """An aggregated table with a row for each case; any other as it is. ``outcomes`` are the
    target's columns as they were given, before any classes or causes were merged."""
    sampler = inputs.sampler
    training = inputs.training
    time = inputs.time
    features = [column.values for column in training.table.predictors]
    features += [time.values] if time else []
    codes = [factorize(series)[0].astype(float) for series in outcomes]
    cells = cells_of(features, codes, sampler.strata, weights)
    if cells is None:
        return inputs
    if (counts := counts_of(weights)) is None:
        if cells.max() + 1 < _FEWEST_GROUPS:
            return inputs
        # A fraction of a case cannot be dealt to a fold, so each cell stays whole, as a group does.
        return replace(inputs, sampler=Sampler(training.table, cells, weights, positive))
    rows, case_weights = expanded(counts, sampler.strata)
    note = (
        f"The weights are taken as counts, so the {training.table.n:,} rows stand for "
        f"{counts.sum():,} cases."
    )
    training = _of_rows(_noted(training, note, loudly=False), training.table.take(rows))
    sampler = Sampler(training.table, None, case_weights, positive, Repeats.none(len(rows)))
    time = time and replace(time, values=time.values[rows])
    return replace(inputs, training=training, sampler=sampler, time=time, has_counts=True)


def read_inputs(
    data: TableLike,
    outcome: NameOrValues,
    na_action: str,
    family: str | None = None,
    event: NameOrValues = None,
    groups: NameOrValues = None,
    sample_weight: NameOrValues = None,
    keep: Names = None,
    time: NameOrValues = None,
    column_groups: ColumnGroups = None,
    features: list[Hashable] | None = None,
    positive: Hashable | None = None,
    loss: str | None = None,
    directions: Mapping[str, Names] | None = None,
    expands_counts: bool = True,
) -> Inputs:
    """Check and encode the table, or only these ``features``. The rest is as in ``select``."""
    roles = zip(ROLES, (event, groups, sample_weight, time))
    named = {role: native(v) for role, v in roles if v is not None and not is_values(v)}
    frame, name = with_target(data, outcome)
    if not len(frame):
        raise InputError("The table is empty: it has no rows.")
    family = family or ("regr" if loss is not None and event is None else None)
    kind = target.family_of(column_of(frame, name, "target"), name, family, event is not None)
    targets = [name]
    if event is not None:
        frame, status = with_target(frame, event, "event")
        column_of(frame, status, "event column")
        targets.append(status)
    labels = None if groups is None else per_row(frame, groups, "groups")
    times = None if time is None else per_row(frame, time, "time")
    weights = None
    if sample_weight is not None:
        weights = as_weights(*per_row(frame, sample_weight, "sample_weight"))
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
    guess = None if family else target.note_on_the_guess(column_of(frame, name), name, kind)
    training, code, positive = _encoded(frame, targets, predictors, na_action, kind, positive)
    if not counts.all():
        note = f"Left out {(~counts).sum():,} of {len(counts):,} rows, whose weight is zero."
        training = _noted(training, note, loudly=False)
    loss_name = target.loss_for(training, loss)
    training, unit = target.in_ordinary_units(training) if kind == "regr" else (training, 1.0)
    if guess:
        training = _noted(training, guess, loudly=False)

    used = np.flatnonzero(counts)[training.used]
    codes = None if labels is None else _group_codes(labels[0].iloc[used], labels[1])
    sampler = Sampler(training.table, codes, None if weights is None else weights[used], code)
    kept = positions(kept_names, predictors, "keep")
    together = grouped(column_groups, predictors)
    if together:
        named["column_groups"] = [[native(predictors[i]) for i in group] for group in together]
    named |= {"keep": [native(predictors[i]) for i in kept]} if kept else {}
    named |= {"family": kind} if family else {}
    named |= {"positive": positive} if positive is not None else {}
    named |= {"loss": loss} if loss else {}
    named |= checked_directions(directions or {}, training.schema)
    timeline = times and Timeline.checked(times[0].iloc[used], named.get("time", "time"), times[1])
    all_units = units(together, len(predictors))
    is_merged = code is not None and column_of(frame, name)[training.used].nunique() > 2
    inputs = Inputs(training, sampler, kept, all_units, named, timeline, unit, loss_name, is_merged)
    if weights is None or codes is not None or not expands_counts:
        return inputs
    outcomes = [column_of(frame, each)[training.used] for each in targets]
    return _as_cases(inputs, outcomes, code, weights[used])
