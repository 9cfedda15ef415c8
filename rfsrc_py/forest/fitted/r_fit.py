"""R's fit, as a ``Forest`` or a ``Prediction`` holds it. No other module knows how.

The public classes show only R's names. The rest of the package works with ``r_fit_of(result)``.
"""

from collections.abc import Hashable
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from rfsrc_py.bridge.session import RObject, call
from rfsrc_py.core.arrays import Array, Floats, Mask, with_unused_rows
from rfsrc_py.core.errors import InputError, suggestion
from rfsrc_py.core.labels import label_index
from rfsrc_py.forest.arguments.checks import Scope
from rfsrc_py.scoring.decisions import Cut
from rfsrc_py.table.features.base import Column
from rfsrc_py.table.schema import Schema


@dataclass(frozen=True, eq=False)
class RResult:
    """An object that R returned, and how its rows and columns map to the user's."""

    handle: RObject | None  # None if there was no row to give R
    schema: Schema
    index: pd.Index  # of the user's rows
    used: Mask  # those of them that R was given
    _: KW_ONLY
    target_path: tuple[str, ...] = ()  # to one target's results, in a multivariate forest

    def field(self, *path: str) -> Any:
        """A part of R's object, or None. Numbers come as an array, and text as a list."""
        return call("field", object=self.handle, path=path) if self.handle else None

    def target_field(self, name: str) -> Any:
        """A field that a multivariate forest has for each target."""
        return self.field(*self.target_path, name)

    def by_user_row(self, values: Array | None, width: int = 1) -> Floats:
        """R's rows as a matrix, with NaN in the rows that R was not given."""
        if values is None:
            return np.full((len(self.index), width), np.nan)
        return with_unused_rows(np.reshape(values, (self.n, -1), order="F") * 1.0, self.used)

    def frame(self, values: Array | None, columns: pd.Index) -> pd.DataFrame | None:
        if values is None:
            return None
        return pd.DataFrame(self.by_user_row(values), self.index, columns)

    def of_target(self, name: Hashable) -> Self:
        schema = self.schema.of_target(name)
        path = f"{schema.family}Output", schema.targets[0].r_name
        return replace(self, schema=schema, target_path=path)

    @property
    def layout(self) -> tuple[RObject | None, Schema, pd.Index, Mask]:
        return self.handle, self.schema, self.index, self.used

    @cached_property
    def n(self) -> int:
        return int(self.used.sum())

    @cached_property
    def trees(self) -> pd.Index:
        count = self.field("ntree")
        return pd.RangeIndex(1, 1 if count is None else int(count[0]) + 1, name="tree")

    @property
    def scope(self) -> Scope:
        """What the arguments of a call on this result are checked against."""
        has_missing = self.field("imputed.indv") is not None
        return Scope(self.schema, self.index, self.used, len(self.trees), has_missing=has_missing)

    def require_target(self, caller: str) -> None:
        if not self.schema.targets:
            raise InputError(f"{caller} needs a target, and this forest is unsupervised.")


@dataclass(frozen=True, eq=False)
class RFit(RResult):
    """All that a Forest or a Prediction is made of."""

    seed: int
    training: RResult  # the forest
    labelled: RResult  # the rows that have an outcome, and so an error
    truth: Floats | None  # rows by targets, with classes coded from 1
    importance_names: list[Hashable]  # the rows of ``importance``
    against_training: tuple[str, ...] = ()  # the matrices that are of new rows by training rows

    @classmethod
    def of_forest(cls, grown: RResult, seed: int) -> Self:
        truth = grown.by_user_row(grown.field("yvar")) if grown.schema.targets else None
        return cls(*grown.layout, seed, grown, grown, truth, grown.schema.names)

    def of_target(self, name: Hashable) -> Self:
        own = super().of_target(name)
        truth = self.truth
        if truth is not None:
            truth = truth[:, [self.schema.targets.index(own.schema.targets[0])]]
        return replace(own, truth=truth, labelled=self.labelled.of_target(name))

    def setting(self, name: str) -> Any:
        """One of the settings that R keeps with the trees, such as ``bootstrap``."""
        values = self.training.field("forest", name)
        return None if values is None else values[0]

    def training_values(self, predictor: Column) -> Floats:
        """A predictor's encoded values, in the training rows that R has."""
        values = self.training.field("forest", "xvar", predictor.r_name)
        return np.asarray(values - predictor.first_code, dtype=float)

    @cached_property
    def class_counts(self) -> list[int]:
        """In the training rows."""
        position = self.training.schema.targets.index(self.schema.targets[0])
        codes = self.training.by_user_row(self.training.field("yvar"))[:, position]
        known = codes[~np.isnan(codes)].astype(int)
        return list(map(int, np.bincount(known - 1)))

    @property
    def rfq_cut(self) -> Cut | None:
        """That of a forest which predicts by RFQ's rule."""
        is_rfq = self.schema.family == "class" and self.setting("rfq")
        return Cut.at_prevalence(self.class_counts) if is_rfq else None

    def require_trees(self, caller: str) -> None:
        if not self.setting("forest"):
            raise InputError(
                f"{caller} needs the trees, which were not kept. Grow with forest=True."
            )


class HoldsAFit:
    """The base of ``Forest`` and ``Prediction``."""

    def __init__(self, r_fit: RFit) -> None:
        self._r_fit = r_fit

    def __len__(self) -> int:
        return len(self._r_fit.index)


def r_fit_of(result: HoldsAFit) -> RFit:
    return result._r_fit


def outcome_columns(schema: Schema, overall: bool) -> pd.Index:
    """Labels for R's columns: classes, led by 'all' if ``overall``; events; or targets."""
    if schema.family == "class":
        levels = schema.targets[0].levels
        total = "(all)" if "all" in levels else "all"
        return label_index([total, *levels] if overall else levels)
    if schema.family == "multi":
        return label_index([column.name for column in schema.targets], "target")
    return pd.Index(schema.targets[1].levels, name="event")


def outcome_position(schema: Schema, target: Hashable | None, overall: bool) -> int:
    """Where a class or an event is among ``outcome_columns``. None stands for the first."""
    if target is None:
        return 0
    if schema.family != "class" and not schema.has_competing_risks:
        raise InputError("target is for a forest of classes, or of competing risks.")
    choices = list(outcome_columns(schema, overall))
    if target not in choices:
        raise InputError(f"target cannot be {target!r}. {suggestion(target, choices)}")
    return choices.index(target)


def importance_table(
    schema: Schema, values: ArrayLike, names: list[Hashable]
) -> pd.Series | pd.DataFrame:
    """R's importance as a Series, or as a DataFrame by class, by event or by target."""
    features = label_index(names, "feature")
    matrix = np.asarray(values, dtype=float).reshape(len(names), -1)
    if matrix.shape[1] == 1:
        return pd.Series(matrix[:, 0], features, name="importance")
    return pd.DataFrame(matrix, features, outcome_columns(schema, True))
