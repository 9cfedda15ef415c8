"""A table of new rows, scored and with their outcomes, as an evaluation takes them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from rfsrc_py.core.arrays import Floats, Ints, Mask
from rfsrc_py.core.errors import InputError, counted, listing
from rfsrc_py.evaluation.batch import Batch
from rfsrc_py.evaluation.request import Request
from rfsrc_py.scoring.decisions import class_codes
from rfsrc_py.scoring.model import Model
from rfsrc_py.scoring.scores import encoded_columns
from rfsrc_py.table.counts import cells_of, counts_of
from rfsrc_py.table.features.base import Column
from rfsrc_py.table.features.category import Category, Outcome
from rfsrc_py.table.features.spellings import UNSEEN
from rfsrc_py.table.frames import NameOrValues, per_row
from rfsrc_py.table.target_columns import check_survival
from rfsrc_py.table.values import factorize
from rfsrc_py.table.weights import as_weights, group_codes


def _codes(series: pd.Series, column: Column, model: Model) -> Floats:
    return Outcome.of(replace(column, name=series.name)).spelt_by(model.spelling).places(series)


def _numbers(series: pd.Series, column: Column, model: Model) -> Floats:
    named = column if series.name is None else replace(column, name=series.name)
    return named.spelt_by(model.spelling).encode_as_written(series)[0]


def _classes(series: pd.Series, model: Model) -> Floats:
    """Each row's class code. A label that the model lacks counts as the rest, if it has one."""
    levels = model.target.levels
    codes = _codes(series, model.schema.targets[0], model)
    is_other = codes == UNSEEN
    if is_other.any() and not model.target.is_against_the_rest:
        raise InputError(
            f"The target {series.name!r} has {listing(factorize(series[is_other])[1])} in "
            f"{counted(int(is_other.sum()), 'row')}, and the model's classes are "
            f"{listing(levels)}. Recode those rows. If they have no outcome yet, leave it empty, "
            "or use --na-values."
        )
    return np.where(is_other, 0, codes)


def _events(series: pd.Series, model: Model) -> Floats:
    if (cause := model.target.cause) is None:
        return _numbers(series, model.schema.targets[1], model)
    codes = _codes(series, Category("", "", "category", (cause,)), model)
    return np.where(np.isnan(codes), np.nan, codes != UNSEEN)


def _encoded_outcomes(model: Model, columns: Sequence[pd.Series]) -> Floats:
    """Rows by the class's code, by the quantity, or by survival's time and event."""
    if model.target.levels:
        return _classes(columns[0], model)[:, None]
    values = _numbers(columns[0], model.schema.targets[0], model)
    if len(columns) == 1:
        return values[:, None]
    events = _events(columns[1], model)
    check_survival([series.name for series in columns], values, events)
    return np.column_stack([values, events])


class Rows(NamedTuple):
    """The rows that count: those that the model can score, and whose weight is not zero."""

    places: Ints  # in the table
    encoded: list[Floats]  # the features, with missing values and new categories marked
    settled: list[Floats]  # the features as the model takes them
    predicted: Floats
    batch: Batch  # of all these rows, with 0 for the outcomes that are not known
    has_outcome: Mask
    notes: list[str]


def named_series(frame: pd.DataFrame, given: NameOrValues, role: str) -> pd.Series:
    series, _ = per_row(frame, given, role)
    return series.rename(role) if series.name is None else series


def _outcomes(frame: pd.DataFrame, model: Model, request: Request) -> Floats:
    if request.target is None:
        return np.full((len(frame), len(model.schema.targets)), np.nan)
    given = {"target": request.target, "event": request.event}
    columns = [named_series(frame, each, role) for role, each in given.items() if each is not None]
    return _encoded_outcomes(model, columns)


def _counts(model: Model, features: list[Floats], outcomes: Floats, weights: Floats) -> Ints | None:
    """The cases that each row stands for, if the table is aggregated or the training one was."""
    if not np.ptp(weights):
        return None
    if not model.provenance.has_counts:
        strata = np.zeros(len(weights), np.intp)
        if model.target.has_a_rate:
            strata = np.unique(outcomes[:, -1], return_inverse=True)[1]
        if cells_of(features, list(outcomes.T), strata, weights) is None:
            return None
    return counts_of(weights)


def _batch(
    model: Model, predicted: Floats, outcomes: Floats, weights: Floats, groups: Ints, cases: Floats
) -> Batch:
    target = model.target
    truth = observed = target.truth(outcomes)
    exposure: Floats = np.ones(len(predicted))
    if model.link and (baseline := model.link.baseline):
        time, event = outcomes.T
        # The baseline ends with the training rows' follow-up, so only the events up to then count.
        observed = 1.0 * ((event > 0) & (time <= baseline.times[-1]))[:, None]
        # An event before the first of training's must not be an impossible one.
        exposure = np.maximum(baseline.at(time), baseline.hazards[0] / 2)
    flagged = np.zeros(len(predicted), dtype=bool)
    if target.positive is not None:
        flagged = class_codes(predicted, model.cut, model.seed) == target.positive
    predicted = predicted[:, target.outputs]
    return Batch(truth, observed, predicted, exposure, weights, flagged, groups, cases, target)


def scored_rows(frame: pd.DataFrame, model: Model, request: Request, n_jobs: int | None) -> Rows:
    """Encode and score the rows that count, with a note on any that do not."""
    if not len(frame):
        raise InputError("The table is empty: it has no rows.")
    notes = []
    outcomes = _outcomes(frame, model, request)
    weights: Floats = np.ones(len(frame))
    if request.weights is not None:
        weights = as_weights(*per_row(frame, request.weights, "weights"))
    encoded = encoded_columns(model, frame)
    settled, usable = model.with_missing_settled(encoded, model.schema.na_action)
    reasons = {"whose weight is zero": weights == 0, "which the model cannot score": ~usable}
    for reason, is_left_out in reasons.items():
        if is_left_out.any():
            notes.append(f"Left out {is_left_out.sum():,} of {len(frame):,} rows, {reason}.")
    places = np.flatnonzero(usable & (weights > 0))
    if not len(places):
        raise InputError(f"No row is left to evaluate. {' '.join(notes)}")
    if len(places) < len(frame):
        encoded = [values[places] for values in encoded]
        settled = [values[places] for values in settled]
        weights = weights[places]
        outcomes = outcomes[places]

    groups: Ints = np.arange(len(places))
    counts = None
    if request.groups is not None:
        labels, called = per_row(frame, request.groups, "groups")
        groups = group_codes(labels.iloc[places], called)
    elif (counts := _counts(model, settled, outcomes, weights)) is not None:
        notes.append(
            f"The weights are taken as counts, so the rows stand for {counts.sum():,} cases."
        )
    cases = np.ones(groups.max() + 1) if counts is None else counts.astype(float)
    predicted = model.predicted(settled, n_jobs)
    batch = _batch(model, predicted, np.nan_to_num(outcomes), weights, groups, cases)
    return Rows(places, encoded, settled, predicted, batch, ~np.isnan(outcomes).any(axis=1), notes)
