"""``Selection.fit``: the model of the selected features."""

from collections.abc import Hashable, Iterable, Mapping
from contextlib import closing, suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from rfsrc_py.core.arguments import checked_int, one_of
from rfsrc_py.core.choices import MODEL_KINDS, LossName
from rfsrc_py.core.errors import InputError, warn
from rfsrc_py.core.labels import native
from rfsrc_py.core.seeds import FIT_STREAM, derived_seed
from rfsrc_py.fitting import forest
from rfsrc_py.fitting.cuts import CutRule
from rfsrc_py.fitting.finishing import Trained, calibrated_model
from rfsrc_py.running.backends import Backend
from rfsrc_py.running.runner import Runner
from rfsrc_py.sampling.copies import Repeats
from rfsrc_py.sampling.dataset import Dataset
from rfsrc_py.sampling.reading import read_dataset
from rfsrc_py.scorer import Scorer, scorer_from
from rfsrc_py.scoring.provenance import Provenance
from rfsrc_py.selection.arguments.naming import SIGNS, checked_names, signs_of
from rfsrc_py.selection.checks.cautions import cautions_for_a_model
from rfsrc_py.selection.data import SelectionData
from rfsrc_py.selection.model_rows import FOLDS, ModelRows
from rfsrc_py.selection.options import SelectOptions
from rfsrc_py.table.frames import (
    NameOrValues,
    TableLike,
    as_frame,
    column_of,
    has_names,
    is_values,
    split_survival,
    warn_if_misaligned,
    with_target,
)
from rfsrc_py.table.spelling import Spelling

_ROWS_FOR_OFFSETS = 1000  # on which the model is made to score unknown values as average
_FEWEST_ROWS = 2 * FOLDS


def checked_kind(kind: str | None, ntree: int | None, called: str = "ntree") -> str:
    """The kind of model. Only a forest has a number of trees, so giving one asks for a forest."""
    if ntree is None:
        return one_of("kind", "boosted" if kind is None else kind, MODEL_KINDS)
    checked_int(called, ntree)
    if one_of("kind", kind or "forest", MODEL_KINDS) != "forest":
        raise InputError(f"{called} is for a forest. The boosted model chooses its own size.")
    return "forest"


def require_boosting(kind: str, settings: Mapping[str, object]) -> None:
    for argument in SIGNS:
        if kind == "forest" and settings.get(argument):
            raise InputError(f"A forest cannot be held to {argument}. Use the boosted model.")


def require_a_positive_class(cut_rule: CutRule, target: Hashable, has_two: bool) -> None:
    if cut_rule.given and not has_two:
        raise InputError(
            f"{cut_rule.given[0]} is for a target of two classes, and {target!r} is not. Of "
            "several classes, name one with positive= (--positive)."
        )


def _decisions(s: SelectionData, outcomes: pd.Series) -> tuple[Hashable | None, LossName | None]:
    """The selection's positive class and loss. One that it chose by itself is chosen afresh if it
    cannot apply to these outcomes, as when the labels have been recoded."""
    is_still_a_class = s.positive is not None and s.positive in outcomes.dropna().unique().tolist()
    has_negatives = outcomes.dtype.kind in "if" and outcomes.min() < 0
    positive = s.positive if "positive" in s.settings or is_still_a_class else None
    return positive, s.loss if "loss" in s.settings or not has_negatives else None


def _read_again(
    s: SelectionData,
    data: TableLike,
    y: NameOrValues,
    given: Mapping[str, NameOrValues],
    loss: LossName | None,
) -> Dataset:
    """The table, read as it was for the selection."""
    frame = as_frame(data)
    y, event = split_survival(y, given["event"])
    given = {**given, "event": event}
    if not has_names(data) and frame.shape[1] < s.p:
        raise InputError(f"The array must have all {s.p:,} features, as it had for select.")
    if y is None and s.target not in frame.columns:
        raise InputError(f"The table has no target {s.target!r}. Give its values: fit(X, y).")
    for name in s.selected:
        column_of(frame, name, "selected feature")
    roles = {
        role: s.settings.get(role) if value is None else value for role, value in given.items()
    }
    roles = s._remembered.filling(roles, frame[s.selected])
    warn_if_misaligned(data, {"target": y, **given})
    target = s.target if y is None else y
    positive, usual_loss = _decisions(s, column_of(*with_target(frame, target), "target"))
    na_action = "na.omit" if s.settings["na_action"] == "na.omit" else "na.separate"

    def read(names: Iterable[Hashable], time: NameOrValues = None) -> Dataset:
        wanted = set(names)
        features = [name for name in frame.columns if name in wanted]
        decided = na_action, s.family, positive, loss or usual_loss
        return read_dataset(frame, target, features, roles | {"time": time}, *decided)

    # Only the whole table shows which rows are copies, or counts. But a fault in a column that the
    # model does not use must not stop it.
    if set(s.table.index) <= set(frame.columns):
        with suppress(InputError):
            time = s._remembered.time(s.settings.get("time"), frame, s.selected)
            return read(s.table.index, time)
    return _with_every_row(read(s.selected))


def _with_every_row(dataset: Dataset) -> Dataset:
    """In a few of the columns, ordinary rows can look like copies."""
    if dataset.oversampled.any():
        warn(
            "Many rows repeat in the selected columns, and the model learns from them all. If they "
            "are an oversampler's copies, give fit every column that select had, or the table as "
            "it was before."
        )
    return replace(dataset, repeats=Repeats.none(dataset.n))


def _boosted(rows: ModelRows, seed: int, runner: Runner) -> Trained:
    """Pilots settle the number of stages, and then one model learns from every row."""
    boosting = rows.boosting(runner)
    whole_pool = np.ones(rows.loss.pool.table.n, dtype=bool)
    [tuning] = boosting.tune(rows.pilots(rows.usable), [whole_pool], derived_seed(seed, 0))
    trees = boosting.trees(tuning, derived_seed(seed, 1))
    return Trained.boosted(trees, tuning.found, rows.dataset.schema)


def _forest(rows: ModelRows, ntree: int, seed: int, n_jobs: int | None) -> Trained:
    dataset = rows.dataset
    folds = dataset.folds(FOLDS) if dataset.has_related_rows else None
    grown = forest.grow(
        dataset.as_training(), dataset.weights * rows.usable, folds, ntree, seed, n_jobs
    )
    return Trained.forest(*grown, rows.loss)


def _promised(s: SelectionData, dataset: Dataset, kind: str) -> dict[str, list[float]]:
    """The selection's scores, if they are an estimate for new rows of this very model."""
    is_that_model = kind == "boosted" and dataset.target.positive_label == s.positive
    if s.estimate == "none" or not is_that_model or s.loss not in (None, dataset.target.loss):
        return {}
    scores = s.performance[["selected", "selected_low", "selected_high"]].dropna()
    return {str(name): row.tolist() for name, row in scores.iterrows()}


def _column_name(s: SelectionData, roles: Mapping[str, NameOrValues], role: str) -> Hashable | None:
    given = s.settings.get(role) if roles[role] is None else roles[role]
    return None if is_values(given) else native(given)


def _provenance(
    s: SelectionData,
    roles: Mapping[str, NameOrValues],
    dataset: Dataset,
    names: list[Hashable],
    kind: str,
) -> Provenance:
    """What ``evaluate`` and the reasons will need to know of how the model was made."""
    groups = [
        [names.index(name) for name in group if name in names]
        for group in s.settings.get("column_groups", [])
    ]
    return Provenance(
        promised=_promised(s, dataset, kind),
        is_against_the_rest=dataset.target.is_against_the_rest,
        cause=dataset.target.cause,
        is_weighted=dataset.has_counts or bool(np.ptp(dataset.weights)),
        has_counts=dataset.has_counts,
        weights=_column_name(s, roles, "sample_weight"),
        groups=_column_name(s, roles, "groups"),
        column_groups=[group for group in groups if len(group) > 1],
    )


def fit(
    s: SelectionData,
    data: TableLike,
    y: NameOrValues,
    roles: Mapping[str, NameOrValues],
    kind: str | None,
    ntree: int | None,
    loss: LossName | None,
    cut_rule: CutRule,
    n_jobs: int | None,
) -> Scorer:
    """The arguments are those of ``Selection.fit``."""
    kind = checked_kind(kind, ntree)
    require_boosting(kind, s.settings)
    if not s.selected:
        raise InputError("No feature was selected, so there is no model. Try min_features=1.")
    dataset = _read_again(s, data, y, roles, loss)
    schema = dataset.schema
    directions: dict[str, Any] = {
        k: [name for name in s.settings.get(k, []) if name in s.selected] for k in SIGNS
    }
    options = SelectOptions(**directions)
    checked_names(options, schema)  # these rows may have other types, or more classes
    require_a_positive_class(cut_rule, schema.targets[0].name, dataset.target.positive is not None)
    if dataset.n < _FEWEST_ROWS:
        raise InputError(f"A model needs at least {_FEWEST_ROWS} rows, to be calibrated on.")
    for note in cautions_for_a_model(dataset):
        warn(note)
    selected = set(s.selected)
    rows = ModelRows(
        dataset, [i for i, name in enumerate(schema.names) if name in selected], signs_of(options)
    )
    seed = derived_seed(s.settings["random_state"], FIT_STREAM)
    if kind == "boosted":
        with closing(Backend(rows.loss.pool.table, n_jobs)) as backend:
            trained = _boosted(rows, seed, Runner(backend, None))
    else:
        trained = _forest(rows, ntree or forest.USUAL_TREES, seed, n_jobs)
    spelling = Spelling.of(data) if isinstance(data, pd.DataFrame) else Spelling()
    for_offsets = rows.dataset.pool(_ROWS_FOR_OFFSETS, rows.usable, seed)
    model = calibrated_model(
        trained, rows.loss, rows.dataset.schema, rows.population(), for_offsets, cut_rule, seed
    )
    provenance = _provenance(s, roles, dataset, model.schema.names, kind)
    return scorer_from(replace(model, spelling=spelling, provenance=provenance))
