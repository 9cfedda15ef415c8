"""``Selection.fit``: the model of the selected features."""

from collections.abc import Collection, Hashable, Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from rfsrc_py.core.choices import LossName
from rfsrc_py.core.errors import InputError, warn
from rfsrc_py.core.labels import native
from rfsrc_py.core.seeds import FIT_STREAM, derived_seed
from rfsrc_py.fitting.cuts import CutRule
from rfsrc_py.fitting.fit import (
    checked_kind,
    fit_model,
    require_a_positive_class,
    require_enough_rows,
)
from rfsrc_py.sampling.copies import Repeats
from rfsrc_py.sampling.dataset import Dataset
from rfsrc_py.sampling.reading import read_dataset
from rfsrc_py.scorer import Scorer, scorer_from
from rfsrc_py.scoring.model import Model, Provenance
from rfsrc_py.selection.arguments import SIGNS, check_directions, signs_of
from rfsrc_py.selection.checks.cautions import cautions_for_a_model
from rfsrc_py.selection.data import SelectionData
from rfsrc_py.selection.rereading import GivenAgain
from rfsrc_py.table.codes import Codes
from rfsrc_py.table.frames import NameOrValues, TableLike, column_of, is_values, with_target
from rfsrc_py.table.spelling import Spelling


def require_boosting(kind: str, settings: Mapping[str, object]) -> None:
    for argument in SIGNS:
        if kind == "forest" and settings.get(argument):
            raise InputError(f"A forest cannot be held to {argument}. Use the boosted model.")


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
    frame, target, roles = GivenAgain.to("fit", s, data, y, given)
    positive, usual_loss = _decisions(s, column_of(*with_target(frame, target), "target"))
    na_action = "na.omit" if s.settings["na_action"] == "na.omit" else "na.separate"

    def read(names: Iterable[Hashable], time: NameOrValues = None) -> Dataset:
        wanted = set(names)
        features = [name for name in frame.columns if name in wanted]
        decided = na_action, s.family, positive, loss or usual_loss, Codes.of(s.settings)
        return read_dataset(frame, target, features, {**roles, "time": time}, *decided)

    # Only the whole table shows which rows are copies, or counts. But a fault in a column that the
    # model does not use must not stop it.
    if set(s.table.index) <= set(frame.columns):
        with suppress(InputError):
            time = s._given.time(s.settings.get("time"), frame, s.selected)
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


def _promised(s: SelectionData, dataset: Dataset, kind: str) -> dict[str, list[float]]:
    """The selection's scores, if they are an estimate for new rows of this very model."""
    is_that_model = kind == "boosted" and dataset.target.positive_label == s.positive
    if s.estimate == "none" or not is_that_model or s.loss not in (None, dataset.target.loss):
        return {}
    scores = s.performance[["selected", "selected_low", "selected_high"]].dropna()
    return {str(name): row.tolist() for name, row in scores.iterrows()}


def _provenance(dataset: Dataset, settings: Mapping[str, Any], names: list[Hashable]) -> Provenance:
    """What ``evaluate`` and the reasons will need to know of how the model was made."""
    groups = [
        [names.index(name) for name in group if name in names]
        for group in settings.get("column_groups", [])
    ]
    return Provenance(
        is_against_the_rest=dataset.target.is_against_the_rest,
        cause=dataset.target.cause,
        is_weighted=dataset.has_counts or bool(np.ptp(dataset.weights)),
        has_counts=dataset.has_counts,
        weights=settings.get("sample_weight"),
        groups=settings.get("groups"),
        column_groups=[group for group in groups if len(group) > 1],
    )


def model_of(
    dataset: Dataset,
    features: Collection[Hashable],
    settings: Mapping[str, Any],
    cut_rule: CutRule,
    n_jobs: int | None,
    kind: str = "boosted",
    ntree: int | None = None,
) -> Model:
    """Of some of a table's features, under a selection's settings. The boosted estimators come here
    too."""
    signs = {name: sign for name, sign in signs_of(settings).items() if name in features}
    check_directions(signs, dataset.schema)  # these rows may have other types, or more classes
    require_a_positive_class(cut_rule, dataset.target.name, dataset.target.positive is not None)
    require_enough_rows(dataset)
    for note in cautions_for_a_model(dataset):
        warn(note)
    seed = derived_seed(settings["random_state"], FIT_STREAM)
    model = fit_model(dataset.of_features(features), signs, kind, ntree, cut_rule, seed, n_jobs)
    return replace(model, provenance=_provenance(dataset, settings, model.schema.names))


def _spelling(s: SelectionData, data: TableLike) -> Spelling:
    """That of these rows' file, or else of the selection's; with all that was declared missing."""
    own = Spelling.of(data)
    spelling = s._given.spelling if own == Spelling() else own.with_missing(s._given.spelling)
    return spelling.with_missing(Codes.of(s.settings).missing)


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
    require_boosting(kind, {k: set(s.settings.get(k, ())) & set(s.selected) for k in SIGNS})
    if not s.selected:
        raise InputError("No feature was selected, so there is no model. Try min_features=1.")
    dataset = _read_again(s, data, y, roles, loss)
    columns = {
        role: None if is_values(given) else native(given)
        for role, given in roles.items()
        if given is not None
    }
    model = model_of(dataset, set(s.selected), s.settings | columns, cut_rule, n_jobs, kind, ntree)
    provenance = model.provenance._replace(promised=_promised(s, dataset, kind))
    return scorer_from(replace(model, spelling=_spelling(s, data), provenance=provenance))
