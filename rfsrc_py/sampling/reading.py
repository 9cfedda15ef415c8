"""From the user's table, and the columns that play a part in it, to a ``Dataset``."""

from collections.abc import Hashable, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from rfsrc_py.core.arrays import Floats, Ints
from rfsrc_py.core.choices import LossName
from rfsrc_py.core.errors import InputError, counted
from rfsrc_py.core.labels import native
from rfsrc_py.sampling.copies import Repeats, find_repeats
from rfsrc_py.sampling.dataset import Dataset
from rfsrc_py.sampling.timeline import Timeline
from rfsrc_py.table.codes import Codes, with_gaps
from rfsrc_py.table.counts import cells_of, counts_of, expanded
from rfsrc_py.table.frames import NameOrValues, column_of, is_values, per_row, with_target
from rfsrc_py.table.values import factorize
from rfsrc_py.table.weights import as_weights, group_codes
from rfsrc_py.targets.base import Target
from rfsrc_py.targets.kinds import learn_target

_FEWEST_GROUPS = 6  # two for each fold


def _group_codes(series: pd.Series, called: str) -> Ints:
    codes = group_codes(series, called)
    if (count := codes.max() + 1) < _FEWEST_GROUPS:
        raise InputError(
            f"{called} has {counted(count, 'group')}, and at least {_FEWEST_GROUPS} "
            "are needed. It should tell customers or patients apart, not classes or sites."
        )
    return codes


def _with_targets(
    frame: pd.DataFrame, target: NameOrValues, roles: Mapping[str, NameOrValues]
) -> tuple[pd.DataFrame, list[Hashable]]:
    """The table with its target and any event, even if those came as values; and their names."""
    frame, name = with_target(frame, target)
    if not len(frame):
        raise InputError("The table is empty: it has no rows.")
    column_of(frame, name, "target")
    if "event" not in roles:
        return frame, [name]
    frame, event = with_target(frame, roles["event"], "event")
    column_of(frame, event, "event column")
    return frame, [name, event]


def _require_one_role_each(named: Mapping[str, Hashable]) -> None:
    roles: dict[Hashable, str] = {}
    for role, column in named.items():
        if roles.setdefault(column, role) != role:
            raise InputError(f"Column {column!r} cannot be both the {roles[column]} and {role}.")


def _as_cases(
    dataset: Dataset, target: Target, outcomes: list[pd.Series], weights: Floats
) -> Dataset:
    """An aggregated table with a row for each case. Any other table stays as it is. ``target`` and
    ``weights`` are as they were given, and ``outcomes`` as before any classes were merged."""
    table = dataset.table
    time = dataset.time
    features = [column.values for column in table.predictors] + ([time.values] if time else [])
    codes = [factorize(series)[0].astype(float) for series in outcomes]
    cells = cells_of(features, codes, dataset.strata, weights)
    if cells is None:
        return dataset
    if (counts := counts_of(weights)) is None:
        if cells.max() + 1 < _FEWEST_GROUPS:
            return dataset
        # A fraction of a case cannot be dealt to a fold, so each cell stays whole, as a group does.
        repeats = find_repeats(table, dataset.strata, cells)
        return replace(dataset, target=target, given_groups=cells, repeats=repeats)
    rows, case_weights = expanded(counts, dataset.strata)
    note = (
        f"The weights are taken as counts, so the {table.n:,} rows stand for "
        f"{counts.sum():,} cases."
    )
    return replace(
        dataset,
        table=table.take(rows),
        target=target,
        labels=dataset.labels[rows],
        weights=case_weights,
        repeats=Repeats.none(len(rows)),
        time=time and replace(time, values=time.values[rows]),
        notes=(*dataset.notes, note),
        has_counts=True,
    )


def read_dataset(
    frame: pd.DataFrame,
    outcome: NameOrValues,
    features: list[Hashable],
    roles: Mapping[str, NameOrValues],
    na_action: str,
    family: str | None,
    positive: Hashable | None,
    loss: LossName | None,
    codes: Codes,
    expands_counts: bool = True,
) -> Dataset:
    """Check and encode the table, once. ``roles`` may have the ``event``, the ``groups``, the
    ``sample_weight`` and the ``time``. They and the rest are as in ``select``."""
    roles = {role: given for role, given in roles.items() if given is not None}
    frame, names = _with_targets(frame, outcome, roles)
    by_row = {role: per_row(frame, given, role) for role, given in roles.items() if role != "event"}
    frame = with_gaps(frame, [*names, *features], codes.missing)
    weights = (
        as_weights(*by_row["sample_weight"]) if "sample_weight" in roles else np.ones(len(frame))
    )
    named = {role: native(given) for role, given in roles.items() if not is_values(given)}
    _require_one_role_each({"target": names[0]} | named)

    rows = np.flatnonzero(weights)
    weighed = frame if weights.all() else frame.iloc[rows]
    if family is None and loss is not None and "event" not in roles:
        family = "regr"
    training, target = learn_target(weighed, names, features, na_action, family, positive, loss)
    training = codes.set_apart(training)
    notes = list(training.notes)
    if left_out := len(frame) - len(rows):
        notes.append(f"Left out {left_out:,} of {len(frame):,} rows, whose weight is zero.")
    if family is None and (guess := target.note_on_the_guess(column_of(weighed, names[0]))):
        notes.append(guess)

    rows = rows[training.used]
    used = {role: (series.iloc[rows], called) for role, (series, called) in by_row.items()}
    groups = _group_codes(*used["groups"]) if "groups" in used else None
    dataset = Dataset(
        schema=training.schema,
        table=training.table,
        target=target,
        labels=frame.index[rows],
        weights=weights[rows],
        given_groups=groups,
        repeats=find_repeats(training.table, target.strata(training.table), groups),
        time=Timeline.checked(*used["time"], named.get("time", "time")) if "time" in used else None,
        notes=tuple(notes),
        group_names=used["groups"][0] if "groups" in used else None,
    )
    if "sample_weight" not in roles or groups is not None or not expands_counts:
        return dataset
    outcomes = [column_of(frame, name).iloc[rows] for name in names]
    return _as_cases(dataset, target, outcomes, weights[rows])
