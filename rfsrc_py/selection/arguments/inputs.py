"""The table as a selection holds it: checked, encoded, and with a sampler of its rows."""

import hashlib
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from rfsrc_py.core.arrays import Floats, Ints, Mask
from rfsrc_py.core.choices import LossName
from rfsrc_py.core.errors import InputError, counted
from rfsrc_py.selection.arguments.roles import checked_roles
from rfsrc_py.selection.arguments.timeline import Timeline
from rfsrc_py.selection.sampling.copies import Repeats
from rfsrc_py.selection.sampling.sampler import Sampler
from rfsrc_py.table.counts import cells_of, counts_of, expanded
from rfsrc_py.table.encoded import RTable
from rfsrc_py.table.frames import NameOrValues, TableLike, column_of
from rfsrc_py.table.training import Training
from rfsrc_py.table.values import factorize
from rfsrc_py.table.weights import group_codes
from rfsrc_py.targets.base import Target
from rfsrc_py.targets.kinds import learn_target

_FEWEST_GROUPS = 6  # two for each fold


@dataclass(frozen=True)
class Inputs:
    training: Training
    sampler: Sampler
    time: Timeline | None
    has_counts: bool = False  # the rows are the cases that an aggregated table's weights counted

    @property
    def target(self) -> Target:
        return self.sampler.target

    def fingerprint(self) -> str:
        """A digest of all that was given for each row."""
        if self.time is None:
            return self.sampler.fingerprint()
        return (
            self.sampler.fingerprint() + hashlib.sha256(self.time.values.astype("<f8")).hexdigest()
        )

    def only(self, among: Mask) -> "Inputs":
        """As if the table had only these rows, and so only the classes among them."""
        sampler = self.sampler.only(among)
        training = _of_rows(self.training, sampler.table)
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


def _as_cases(inputs: Inputs, target: Target, outcomes: list[pd.Series], weights: Floats) -> Inputs:
    """An aggregated table with a row for each case. Any other table stays as it is."""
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
        return replace(inputs, sampler=Sampler(training.table, target, cells, weights))
    rows, case_weights = expanded(counts, sampler.strata)
    note = (
        f"The weights are taken as counts, so the {training.table.n:,} rows stand for "
        f"{counts.sum():,} cases."
    )
    training = _of_rows(training.with_note(note), training.table.take(rows))
    sampler = Sampler(training.table, target, None, case_weights, Repeats.none(len(rows)))
    time = time and replace(time, values=time.values[rows])
    return replace(inputs, training=training, sampler=sampler, time=time, has_counts=True)


def read_inputs(
    data: TableLike,
    outcome: NameOrValues,
    features: list[Hashable],
    given: Mapping[str, NameOrValues],
    na_action: str,
    family: str | None,
    positive: Hashable | None,
    loss: LossName | None,
    expands_counts: bool = True,
) -> Inputs:
    """Check and encode the table. The arguments are as in ``select``."""
    roles = checked_roles(data, outcome, given, features)
    if family is None and loss is not None and given["event"] is None:
        family = "regr"
    training, target = learn_target(
        roles.frame, roles.targets, roles.predictors, na_action, family, positive, loss
    )
    outcomes = [column_of(roles.frame, name) for name in roles.targets]
    if left_out := roles.weightless_rows:
        total = left_out + len(roles.frame)
        training = training.with_note(
            f"Left out {left_out:,} of {total:,} rows, whose weight is zero."
        )
    if family is None and (guess := target.note_on_the_guess(outcomes[0])):
        training = training.with_note(guess)
    codes = _group_codes(*roles.groups.take(training.used)) if roles.groups else None
    weights = None if roles.weights is None else roles.weights[training.used]
    sampler = Sampler(training.table, target, codes, weights)

    timeline = None
    if roles.time:
        times, called = roles.time.take(training.used)
        timeline = Timeline.checked(times, roles.named.get("time", "time"), called)
    inputs = Inputs(training, sampler, timeline)
    if weights is None or codes is not None or not expands_counts:
        return inputs
    return _as_cases(inputs, target, [series[training.used] for series in outcomes], weights)
