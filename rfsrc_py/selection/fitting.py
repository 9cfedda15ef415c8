"""``Selection.fit``: the model of the selected features."""

from collections.abc import Hashable, Mapping
from contextlib import closing
from dataclasses import replace

import numpy as np
import pandas as pd

from rfsrc_py.core.arguments import checked_int, one_of
from rfsrc_py.core.arrays import Ints
from rfsrc_py.core.choices import MODEL_KINDS
from rfsrc_py.core.errors import InputError
from rfsrc_py.core.seeds import FIT_STREAM, derived_seed
from rfsrc_py.model import boosted, forest
from rfsrc_py.model.cuts import CutRule
from rfsrc_py.model.losses import Loss, loss_of
from rfsrc_py.model.scorers import Trained, as_scorer
from rfsrc_py.running.backends import Backend
from rfsrc_py.running.runner import Runner
from rfsrc_py.scorer.model import Scorer
from rfsrc_py.selection.arguments.inputs import Inputs, read_inputs
from rfsrc_py.selection.findings import Findings
from rfsrc_py.table.frames import (
    NameOrValues,
    TableLike,
    as_frame,
    column_of,
    has_names,
    split_survival,
)
from rfsrc_py.table.spelling import Spelling

_FOLDS = 3
_ENOUGH_OUT_OF_FOLD = 1000  # predicted rows of the rarest stratum, after which folds are skipped
_FEWEST_ROWS = 2 * _FOLDS


def checked_kind(kind: str | None, ntree: int | None, called: str = "ntree") -> str:
    """The kind of model. Only a forest has a number of trees, so giving one asks for a forest."""
    if ntree is None:
        return one_of("kind", "boosted" if kind is None else kind, MODEL_KINDS)
    checked_int(called, ntree)
    if one_of("kind", kind or "forest", MODEL_KINDS) != "forest":
        raise InputError(f"{called} is for a forest. The boosted model chooses its own size.")
    return "forest"


def require_two_classes(cut_rule: CutRule, target: Hashable, has_two: bool) -> None:
    if cut_rule.given and not has_two:
        raise InputError(
            f"{cut_rule.given[0]} is for a target of two classes, and {target!r} is not."
        )


def _inputs(
    s: Findings, data: TableLike, y: NameOrValues, given: Mapping[str, NameOrValues]
) -> Inputs:
    """The selected features, with the columns in the parts that they had for the selection."""
    frame, (y, event) = as_frame(data), split_survival(y, given["event"])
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
    features = [name for name in frame.columns if name in set(s.selected)]
    roles = s._remembered.filling(roles, frame[s.selected])
    target = s.target if y is None else y
    return read_inputs(frame, target, "na.separate", s.family, **roles, features=features)


def _boosted(loss: Loss, fold_of: Ints, inputs: Inputs, seed: int, runner: Runner) -> Trained:
    """Folds settle the number of stages, and then one model learns from every row."""
    pool, fold_of = loss.pool, fold_of[loss.pool.origin]
    count = int(np.ceil(_ENOUGH_OUT_OF_FOLD * _FOLDS / np.bincount(pool.strata).min()))
    columns = list(range(pool.table.p))
    folds = [
        boosted.Fold(columns, np.flatnonzero(fold_of != k), np.flatnonzero(fold_of == k))
        for k in np.unique(fold_of)[:count]
    ]
    with runner.stage("Fitting", (len(folds) + 1) * boosted.USUAL_TREES):
        stages, found = boosted.cross_validate(loss, folds, runner, derived_seed(seed, 0))
        trees = boosted.grow(loss, stages, runner, derived_seed(seed, 1))
    return Trained.boosted(trees, found, inputs.training.schema)


def fit(
    s: Findings,
    data: TableLike,
    y: NameOrValues,
    roles: Mapping[str, NameOrValues],
    kind: str | None,
    ntree: int | None,
    cut_rule: CutRule,
    n_jobs: int | None,
) -> Scorer:
    """The arguments are those of ``Selection.fit``."""
    kind = checked_kind(kind, ntree)
    if not s.selected:
        raise InputError("No feature was selected, so there is no model. Try min_features=1.")
    inputs = _inputs(s, data, y, roles)
    sampler, training = inputs.sampler, inputs.training
    target = training.schema.targets[0]
    require_two_classes(cut_rule, target.name, len(target.levels) == 2)
    if training.table.n < _FEWEST_ROWS:
        raise InputError(f"A model needs at least {_FEWEST_ROWS} rows, to be calibrated on.")
    seed = derived_seed(s.settings["random_state"], FIT_STREAM)
    loss = loss_of(sampler.pool(boosted.POOL_ROWS, ~sampler.oversampled))
    fold_of = sampler.folds(_FOLDS)
    if kind == "boosted":
        with closing(Backend(loss.pool.table, n_jobs)) as backend:
            trained = _boosted(loss, fold_of, inputs, seed, Runner(backend, None))
    else:
        n = training.table.n
        every_row = replace(training, index=pd.RangeIndex(n), used=np.ones(n, dtype=bool))
        weights = sampler.weights * ~sampler.oversampled
        folds = fold_of if sampler.has_groups else None
        grown = forest.grow(every_row, weights, folds, ntree or forest.USUAL_TREES, seed, n_jobs)
        trained = Trained.forest(*grown, loss)
    spelling = Spelling.of(data) if isinstance(data, pd.DataFrame) else Spelling()
    return as_scorer(trained, loss, training, inputs.target_unit, cut_rule, seed, spelling)
