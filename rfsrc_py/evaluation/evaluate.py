"""``Scorer.evaluate``: from a table to an ``Evaluation``."""

import os
from collections.abc import Hashable, Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from rfsrc_py.core.errors import InputError
from rfsrc_py.core.labels import label_index
from rfsrc_py.evaluation import tables, verdicts
from rfsrc_py.evaluation.baseline import beside_a_baseline
from rfsrc_py.evaluation.drift import drift_table
from rfsrc_py.evaluation.promise import on_the_promise
from rfsrc_py.evaluation.request import Request
from rfsrc_py.evaluation.result import Evaluation
from rfsrc_py.evaluation.rows import Rows, named_series, read_rows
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


def _notes(model: Model, request: Request, rows: Rows | None) -> Iterator[str]:
    if rows and rows.has_outcome.any() and (waiting := int(np.sum(~rows.has_outcome))):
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


def _with_outcomes(found: Evaluation, model: Model, rows: Rows) -> Evaluation:
    """The evaluation with its scores, its calibration, its threshold and their verdicts."""
    target = model.target
    batch = rows.batch
    labels = target.output_labels
    reference = model.reference
    means = reference.means if reference else None
    performance = tables.performance(batch, model.provenance.promised, means)
    summaries = [tables.calibration_summary(batch, k) for k in range(batch.outputs)]
    bins = [batch.target.bins(batch, k, batch.evidence) for k in range(batch.outputs)]

    held, opening = on_the_promise(batch, performance, means or [])
    if overlap := verdicts.on_the_training_rows(rows, reference, found.drift):
        held = None
        opening = overlap
    outcomes = verdicts.Outcomes(batch, rows.features.sample, model)
    sentences = [opening, *([outcomes.on_the_rate(means)] if means else [])]
    sentences.append(outcomes.on_the_calibration(summaries))
    found = replace(
        found,
        verdicts=[*sentences, *found.verdicts],
        promise_held=held,
        _size=batch.size,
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


def _by_each(columns: list[pd.Series], rows: Rows) -> pd.DataFrame:
    places = rows.features.places
    frames = [by_division(rows.batch, series.iloc[places], rows.has_outcome) for series in columns]
    return _stacked(frames, [series.name for series in columns], ["column", "level"])


def _why_only_drift(model: Model, request: Request, rows: Rows | None) -> str:
    if rows is None:
        return "The model can score none of these rows, so only drift was checked."
    if request.target is not None:
        return "No row has an outcome yet, so only drift was checked."
    return (
        f"The table has no column {model.target.name!r}, so only drift was checked. If the "
        "outcomes are in another column, name it with target= (--target)."
    )


def evaluate(model: Model, frame: pd.DataFrame, request: Request, n_jobs: int | None) -> Evaluation:
    """The request must have been ``completed`` for this table."""
    by, time = _divisions(frame, model, request)
    notes: list[str] = []
    features, rows = read_rows(frame, model, request, n_jobs, notes)
    notes += _notes(model, request, rows)
    drift = drift_table(model, features, rows)
    found = Evaluation(
        target=model.target.name,
        family=model.schema.family,
        positive=model.target.positive_label,
        n=len(rows.outcomes) if rows else 0,
        n_with_outcome=int(rows.has_outcome.sum()) if rows else 0,
        verdicts=[verdicts.on_the_features(drift)],
        notes=notes,
        drift=drift,
        subgroups=_by_each(by, rows) if rows else pd.DataFrame(),
        periods=_by_each(time, rows) if rows else pd.DataFrame(),
    )
    if rows is None or not found.n_with_outcome:
        return replace(found, verdicts=[_why_only_drift(model, request, rows), *found.verdicts])
    rows = rows.take(rows.has_outcome)
    if request.baseline is not None:
        series = named_series(frame, request.baseline, "baseline").iloc[rows.features.places]
        table, sentence = beside_a_baseline(rows.batch, series, notes)
        found = replace(found, baseline=table, verdicts=[sentence, *found.verdicts])
    return _with_outcomes(found, model, rows)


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
