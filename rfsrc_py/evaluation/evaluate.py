"""``Scorer.evaluate``: from a table to an ``Evaluation``."""

import os
from collections.abc import Hashable, Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from rfsrc_py.core.arrays import Ints
from rfsrc_py.core.errors import InputError
from rfsrc_py.core.labels import label_index
from rfsrc_py.evaluation import tables, verdicts
from rfsrc_py.evaluation.batch import Batch
from rfsrc_py.evaluation.drift import drift_table
from rfsrc_py.evaluation.request import Request
from rfsrc_py.evaluation.result import Evaluation
from rfsrc_py.evaluation.rows import Rows, named_series, scored_rows
from rfsrc_py.evaluation.subgroups import by_division
from rfsrc_py.scoring.encoding import as_records
from rfsrc_py.scoring.model import Model
from rfsrc_py.scoring.scores import RowsLike
from rfsrc_py.table.frames import NameOrValues, is_values, warn_if_misaligned
from rfsrc_py.table.values import kind_of

_MAJORITY = 0.5  # the threshold of a forest that has no cut


def _stacked(frames: list[pd.DataFrame], labels: list[Hashable], names: list[str]) -> pd.DataFrame:
    """One table as it is, or several under their labels."""
    if len(frames) <= 1:
        return frames[0] if frames else pd.DataFrame()
    outer = label_index(labels).repeat([len(frame) for frame in frames])
    inner = label_index(label for frame in frames for label in frame.index)
    index = pd.MultiIndex.from_arrays([outer, inner], names=names)
    return pd.concat(frames, ignore_index=True).set_axis(index)


def _notes(model: Model, request: Request, rows: Rows) -> Iterator[str]:
    yield from rows.notes
    if rows.has_outcome.any() and (waiting := int(np.sum(~rows.has_outcome))):
        yield f"The outcome is still empty in {waiting:,} of the rows. They count only for drift."
    if request.weights is not None:
        name = "" if is_values(request.weights) else f" in {request.weights!r}"
        yield f"A row counts for its weight{name} in every score, share and count."
    elif model.provenance.is_weighted:
        yield (
            "The model was trained with weights, and these rows have none. If they need any to "
            "stand for the same population, give weights= (--weights)."
        )
    if request.groups is not None and not is_values(request.groups):
        yield f"The intervals allow for rows that share their {request.groups!r}."


def _divisions(
    frame: pd.DataFrame, model: Model, request: Request
) -> tuple[list[pd.Series], list[pd.Series]]:
    """The columns of ``by``, and that of ``time`` if there is one."""
    categories = [column.name for column in model.schema.predictors if column.kind == "category"]
    by = [named_series(frame, given, "by") for given in request.by]
    by = [each.astype("category") if each.name in categories else each for each in by]
    if request.time is None:
        return by, []
    time = named_series(frame, request.time, "time")
    is_ordered = isinstance(time.dtype, pd.CategoricalDtype) and time.cat.ordered
    if kind_of(time, time.name) == "category" and not is_ordered:
        raise InputError(
            f"The time column {time.name!r} holds labels, which have no order. Give dates, numbers "
            "or an ordered categorical, or give this column as by= (--by)."
        )
    return by, [time]


def _with_outcomes(found: Evaluation, model: Model, batch: Batch) -> Evaluation:
    """The evaluation with its scores, its calibration, its threshold and their verdicts."""
    target = model.target
    outputs = target.outputs
    labels = [target.levels[k] for k in outputs] if target.levels else [target.name]
    performance = tables.performance(batch, model.provenance.promised)
    summaries = [tables.calibration_summary(batch, k) for k in range(batch.outputs)]
    bins = [batch.target.bins(batch, k, batch.evidence) for k in range(batch.outputs)]

    reference = model.reference
    means = [reference.means[k] for k in outputs] if reference and reference.means else None
    held, on_the_promise = verdicts.on_the_promise(batch, performance)
    if verdicts.are_the_training_rows(batch, found.drift, means):
        held = None
        on_the_promise = verdicts.ON_THE_TRAINING_ROWS
    sentences = [on_the_promise]
    if reference and means:
        sentences.append(verdicts.on_the_rate(batch, labels, means, reference.rows))
    if batch.can_be_judged:
        sentences.append(verdicts.on_the_calibration(batch, labels, summaries, model))
    found = replace(
        found,
        verdicts=[*sentences, *found.verdicts],
        promise_held=held,
        performance=performance,
        calibration=_stacked(bins, labels, ["class", "bin"]),
        calibration_summary=_stacked(summaries, labels, ["class", "measure"]),
    )
    if target.positive is None:
        return found
    threshold = model.cut.threshold if model.cut else _MAJORITY
    setting = {"threshold": threshold, "expected": reference and reference.flagged}
    cut = pd.Series(setting | tables.at_the_cut(batch), dtype=float, name="cut")
    return replace(found, cut=cut, net_benefit=tables.decision_curve(batch, threshold))


def _by_each(
    columns: list[pd.Series], places: Ints, batch: Batch, has_outcomes: bool
) -> pd.DataFrame:
    frames = [by_division(batch, series.iloc[places], has_outcomes) for series in columns]
    return _stacked(frames, [series.name for series in columns], ["column", "level"])


def evaluate(model: Model, frame: pd.DataFrame, request: Request, n_jobs: int | None) -> Evaluation:
    """The request must have been ``completed`` for this table."""
    by, time = _divisions(frame, model, request)
    rows = scored_rows(frame, model, request, n_jobs)
    batch = rows.batch
    places = rows.places
    drift = drift_table(
        model, rows.encoded, rows.settled, rows.predicted, batch.weights, batch.effective_rows()
    )
    has_outcomes = bool(rows.has_outcome.any())
    if has_outcomes and not rows.has_outcome.all():
        batch = batch.take(rows.has_outcome)
        places = places[rows.has_outcome]
    target = model.target
    found = Evaluation(
        target=target.name,
        family=model.schema.family,
        positive=target.positive_label,
        n=len(rows.places),
        n_with_outcome=int(rows.has_outcome.sum()),
        verdicts=[verdicts.on_the_features(drift)],
        notes=list(_notes(model, request, rows)),
        drift=drift,
        subgroups=_by_each(by, places, batch, has_outcomes),
        periods=_by_each(time, places, batch, has_outcomes),
    )
    if has_outcomes:
        return _with_outcomes(found, model, batch)
    why = "No row has an outcome yet, so only drift was checked."
    if request.target is None:
        why = (
            f"The table has no column {target.name!r}, so only drift was checked. If the outcomes "
            "are in another column, name it with target= (--target)."
        )
    return replace(found, verdicts=[why, *found.verdicts])


def given_rows(
    data: RowsLike, model: Model, roles: dict[str, NameOrValues], by: NameOrValues
) -> tuple[pd.DataFrame, Request]:
    """The table and the request, from the arguments of ``Scorer.evaluate``."""
    each_by = by if isinstance(by, list) else [by]
    request = Request(**roles, by=[] if by is None else each_by)
    if isinstance(data, str | os.PathLike):
        from rfsrc_py.evaluation.from_file import read_for_evaluation  # needs more than pandas

        return read_for_evaluation(data, model, request)
    records = as_records(data)
    frame = model.schema.named(data) if records is None else pd.DataFrame(list(records))
    warn_if_misaligned(data, roles | {"by": by})
    return frame, request.completed(model, frame.columns)
