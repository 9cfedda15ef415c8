"""A table of new rows, scored and with their outcomes, as an evaluation takes them."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from rfsrc_py.core.arrays import Floats, Ints, Mask
from rfsrc_py.core.errors import InputError
from rfsrc_py.evaluation.batch import Batch
from rfsrc_py.evaluation.outcomes import encoded_outcomes
from rfsrc_py.evaluation.request import Request
from rfsrc_py.measures.sample import Sample
from rfsrc_py.scoring.decisions import class_codes
from rfsrc_py.scoring.model import Model
from rfsrc_py.scoring.scores import encoded_columns
from rfsrc_py.table.counts import cells_of
from rfsrc_py.table.frames import NameOrValues, is_values, per_row
from rfsrc_py.table.values import factorize
from rfsrc_py.table.weights import as_weights, group_codes


class Features(NamedTuple):
    """Of the rows whose weight is not zero, which all count for drift."""

    encoded: list[Floats]  # with missing values and new categories marked
    settled: list[Floats]  # as the model takes them
    places: Ints  # in the table
    sample: Sample

    def take(self, rows: Mask) -> "Features":
        if rows.all():
            return self
        encoded, settled = ([each[rows] for each in form] for form in (self.encoded, self.settled))
        return Features(encoded, settled, self.places[rows], self.sample.take(rows))


class Rows(NamedTuple):
    """Those of them that the model can score."""

    features: Features
    outcomes: Floats
    predicted: Floats
    batch: Batch  # with 0 for the outcomes that are not known

    @property
    def has_outcome(self) -> Mask:
        return ~np.isnan(self.outcomes).any(axis=1)

    def take(self, rows: Mask) -> "Rows":
        if rows.all():
            return self
        features = self.features.take(rows)
        return Rows(features, self.outcomes[rows], self.predicted[rows], self.batch.take(rows))


def named_series(frame: pd.DataFrame, given: NameOrValues, role: str) -> pd.Series:
    series, _ = per_row(frame, given, role)
    return series.rename(role) if series.name is None else series


def _outcomes(frame: pd.DataFrame, model: Model, request: Request, notes: list[str]) -> Floats:
    if request.target is None:
        return np.full((len(frame), len(model.schema.targets)), np.nan)
    given = {"target": request.target, "event": request.event}
    columns = [named_series(frame, each, role) for role, each in given.items() if each is not None]
    return encoded_outcomes(model, columns, notes)


def _is_aggregated(
    frame: pd.DataFrame, model: Model, request: Request, outcomes: Floats, weights: Floats
) -> bool:
    """Every column tells rows apart, whether or not the model uses it, as an identifier does."""
    given = request.target, request.event, request.weights
    roles = [getattr(each, "name", None) if is_values(each) else each for each in given]
    try:
        codes = [factorize(series)[0] * 1.0 for name, series in frame.items() if name not in roles]
    except TypeError:  # lists, by which no one aggregates
        return False
    strata = np.zeros(len(weights), np.intp)
    if model.target.has_a_rate:
        strata = np.unique(outcomes[:, -1], return_inverse=True)[1]
    return cells_of(codes, list(outcomes.T), strata, weights) is not None


def _are_counts(
    frame: pd.DataFrame,
    model: Model,
    request: Request,
    outcomes: Floats,
    weights: Floats,
    notes: list[str],
) -> bool:
    """Weights count independent cases if they are whole numbers, and either the table is aggregated
    or theirs is the column that held training's counts."""
    if request.groups is not None or np.any(weights % 1) or weights.max() == 1:
        return False
    column = None if is_values(request.weights) else request.weights
    held_counts = (
        model.provenance.has_counts and column is not None and column == model.provenance.weights
    )
    if not held_counts and not _is_aggregated(frame, model, request, outcomes, weights):
        notes.append(
            "The weights are not taken as counts, since the table is not one of distinct cells. If "
            "they are counts, the intervals are too wide: give a row for each case."
        )
        return False
    notes.append(
        f"The weights are taken as counts, so the rows stand for {weights.sum():,.0f} cases."
    )
    return True


def _batch(model: Model, predicted: Floats, outcomes: Floats, sample: Sample) -> Batch:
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
    groups = np.arange(len(predicted)) if sample.groups is None else sample.groups
    cases = np.ones(groups.max() + 1) * sample.cases
    return Batch(
        truth, observed, predicted, exposure, sample.weights, flagged, groups, cases, target
    )


def read_rows(
    frame: pd.DataFrame, model: Model, request: Request, n_jobs: int | None, notes: list[str]
) -> tuple[Features, Rows | None]:
    """Encode the rows that count, and score those that can be, if any. Notes are added on the
    rest."""
    if not len(frame):
        raise InputError("The table is empty: it has no rows.")
    outcomes = _outcomes(frame, model, request, notes)
    weights: Floats = np.ones(len(frame))
    if request.weights is not None:
        weights = as_weights(*per_row(frame, request.weights, "weights"))
    encoded = encoded_columns(model, frame)
    settled, usable = model.with_missing_settled(encoded, model.schema.na_action)
    if left_out := int(np.sum(weights == 0)):
        notes.append(f"Left out {left_out:,} of {len(frame):,} rows, whose weight is zero.")
    features = Features(encoded, settled, np.arange(len(frame)), Sample(weights)).take(weights > 0)
    places = features.places
    sample = features.sample
    if _are_counts(frame, model, request, outcomes, weights, notes):
        sample = replace(sample, cases=sample.weights)
    if request.groups is not None:
        labels, called = per_row(frame, request.groups, "groups")
        names = labels.iloc[places]
        sample = replace(sample, groups=group_codes(names, called), names=names)
    features = features._replace(sample=sample)

    if unscored := int(np.sum(~usable[places])):
        notes.append(f"The model cannot score {unscored:,} of the rows. They count only for drift.")
    if unscored == len(places):
        return features, None
    scored = features.take(usable[places])
    outcomes = outcomes[scored.places]
    predicted = model.predicted(scored.settled, n_jobs)
    batch = _batch(model, predicted, np.nan_to_num(outcomes), scored.sample)
    return features, Rows(scored, outcomes, predicted, batch)
