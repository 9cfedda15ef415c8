"""What a forest remembers of its training table, and holds new rows to."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from numbers import Integral

import numpy as np
import pandas as pd

from rfsrc_py.core.arrays import Floats, Mask
from rfsrc_py.core.errors import InputError, counted, listing, suggestion, warn
from rfsrc_py.core.labels import label_index
from rfsrc_py.core.storage import Document
from rfsrc_py.table.columns import Column
from rfsrc_py.table.encoded import RColumn, RTable
from rfsrc_py.table.frames import Names, TableLike, as_frame, column_of, has_names, listed_names
from rfsrc_py.table.targets import check_survival

_UNSEEN = -1  # the code that ``Column.encode`` gives a category that training did not have


def missing_counts(gaps: dict[Hashable, Mask]) -> str:
    """The columns that have gaps, most first, with their counts."""
    counts = sorted(
        ((int(gap.sum()), name) for name, gap in gaps.items() if gap.any()),
        key=lambda pair: -pair[0],
    )
    rest = f" and {counted(len(counts) - 8, 'other column')}" if len(counts) > 8 else ""
    return ", ".join(f"{name!r} ({count:,})" for count, name in counts[:8]) + rest


def _column_named(name: Hashable, columns: tuple[Column, ...], what: str) -> Column:
    by_name = {column.name: column for column in columns}
    if not isinstance(name, Hashable) or name not in by_name:
        raise InputError(f"{name!r} is not {what}. {suggestion(name, by_name)}")
    return by_name[name]


def encode_predictor(column: Column, series: pd.Series, averaged: bool) -> Floats:
    """New values of a predictor, with NaN for the missing ones. An unseen category becomes the
    commonest, unless it is to be ``averaged``; then it is ``_UNSEEN``."""
    values, unseen = column.encode(series, by_order=True)
    if not unseen:
        return values
    if not column.levels:
        warn(f"Column {column.name!r} was empty in training, and is ignored.")
        return np.where(values == _UNSEEN, column.typical, values)
    commonest = f"count as the commonest, {column.levels[int(column.typical)]!r}"
    warn(
        f"Column {column.name!r} has categories unseen in training ({listing(unseen)}) in "
        f"{counted(int((values == _UNSEEN).sum()), 'row')}. "
        f"They {'are scored as average' if averaged else commonest}."
    )
    return values if averaged else np.where(values == _UNSEEN, column.typical, values)


@dataclass(frozen=True)
class Schema:
    """The columns of a fit. ``family`` is class, regr, surv, multi or unsupv."""

    family: str
    targets: tuple[Column, ...]
    predictors: tuple[Column, ...]
    na_action: str
    named_by_place: bool = False  # each predictor's name was its position in the table
    # Whether a value that training did not have is encoded as NaN, for a model that then scores
    # the row as average. R's forests have no such way, and take it for the typical value.
    averages_unknown: bool = False

    @property
    def has_competing_risks(self) -> bool:
        return self.family == "surv" and len(self.targets[1].levels) > 1

    @property
    def names(self) -> list[Hashable]:
        return [column.name for column in self.predictors]

    def predictor(self, name: Hashable) -> Column:
        return _column_named(name, self.predictors, "in the forest")

    def names_among(self, names: Names) -> list[Hashable]:
        """One name or several as a checked list; for None, every predictor's."""
        return self.names if names is None else [c.name for c in self.predictors_in(names)]

    def predictors_in(self, names: Names) -> list[Column]:
        """The predictors that one name, or several, stand for. No name at all is an error."""
        found = map(self.predictor, listed_names(names, self.names) or [None])
        return list({column.r_name: column for column in found}.values())

    def of_target(self, name: Hashable) -> "Schema":
        """A multivariate forest's schema, as if it had only this target."""
        target = _column_named(name, self.targets, "a target of the forest")
        return replace(self, family="class" if target.levels else "regr", targets=(target,))

    def named(self, data: TableLike) -> pd.DataFrame:
        """New rows as a frame. An array's column numbers must not be taken for integer names.

        It may have the training table's layout, if that had no other names, or else just the
        predictors in their order.
        """
        frame, names = as_frame(data), self.names
        if has_names(data) or not all(isinstance(name, Integral) for name in names):
            return frame
        if self.named_by_place and set(names) <= set(frame.columns):
            return frame
        if frame.shape[1] != len(names):
            raise InputError(
                f"The array has {counted(frame.shape[1], 'column')}. Give it the predictors "
                f"{listing(names)} in that order, or pass a DataFrame."
            )
        return frame.set_axis(label_index(names), axis=1)

    def encode(self, frame: pd.DataFrame, na_action: str) -> tuple[RTable, Mask]:
        """New rows in the training encoding, and which of them can be predicted.

        The targets are included if the frame has them, with NaN for unknown ones.
        """
        predictors, usable = self.encode_predictors(frame, na_action)
        return RTable(self._targets(frame), predictors, self.family == "multi"), usable

    def encode_predictors(
        self, frame: pd.DataFrame, na_action: str
    ) -> tuple[tuple[RColumn, ...], Mask]:
        encoded = [
            encode_predictor(c, column_of(frame, c.name, "predictor"), self.averages_unknown)
            for c in self.predictors
        ]
        encoded, usable = self.with_gaps_settled(encoded, na_action)
        return tuple(map(Column.for_r, self.predictors, encoded)), usable

    def with_gaps_settled(self, encoded: list[Floats], na_action: str) -> tuple[list[Floats], Mask]:
        """Encoded predictors with any stand-ins for missing values, and the rows to predict."""
        encoded, usable = self._with_stand_ins(encoded, na_action)
        if self.averages_unknown:
            encoded = [
                np.where(values == _UNSEEN, np.nan, values) if column.levels else values
                for column, values in zip(self.predictors, encoded)
            ]
        return encoded, usable

    def _with_stand_ins(self, encoded: list[Floats], na_action: str) -> tuple[list[Floats], Mask]:
        gaps = {c.name: np.isnan(values) for c, values in zip(self.predictors, encoded)}
        usable = np.ones(len(encoded[0]), dtype=bool)
        if not np.concatenate(list(gaps.values())).any():
            return encoded, usable
        if na_action == "na.separate":
            novel = {c.name: gaps[c.name] for c in self.predictors if c.stand_in is None}
            if where := missing_counts(novel):
                warn(
                    "Columns that had too few missing values in training to show an effect have "
                    f"some now, which are scored as average: {where}."
                    if self.averages_unknown
                    else "Columns that were complete in training have missing values, which "
                    f"count as the training median or commonest category: {where}."
                )
            encoded = [
                values if self.averages_unknown and column.name in novel else column.filled(values)
                for column, values in zip(self.predictors, encoded)
            ]
        elif na_action == "na.omit":
            usable = ~np.logical_or.reduce(list(gaps.values()))
            if not usable.all():
                warn(
                    f"No prediction for {counted(int((~usable).sum()), 'row')} with "
                    f"missing values in {missing_counts(gaps)}. na_action='na.impute' "
                    "or 'na.separate' predicts them."
                )
        return encoded, usable

    def _targets(self, frame: pd.DataFrame) -> tuple[RColumn, ...]:
        """The true outcomes. They only serve the error rate, so faults are warnings."""
        names = [column.name for column in self.targets]
        if not all(name in frame.columns for name in names):
            return ()
        try:
            encoded = [c.encode(column_of(frame, c.name)) for c in self.targets]
            if self.family == "surv":
                check_survival(names, encoded[0][0], status := encoded[1][0])
                if not set(status[status > 0]) <= set(self.targets[1].levels):
                    raise InputError(f"Column {names[1]!r} has events unseen in training.")
        except InputError as error:
            warn(f"{error} No error rate is given.")
            return ()
        for name, (values, unseen) in zip(names, encoded):
            if unseen:
                warn(
                    f"The target {name!r} has classes unseen in training "
                    f"({listing(unseen)}). Their rows are left out of the error rate."
                )
                values[values == -1] = np.nan
        return tuple(c.for_r(v) for c, (v, _) in zip(self.targets, encoded))

    def to_json(self, pickled: bool = True) -> Document:
        return {
            **vars(self),
            "targets": [column.to_json(pickled) for column in self.targets],
            "predictors": [column.to_json(pickled) for column in self.predictors],
        }

    @classmethod
    def from_json(cls, saved: Document, pickled: bool = True) -> "Schema":
        targets, predictors = (
            tuple(Column.from_json(column, pickled) for column in saved[k])
            for k in ("targets", "predictors")
        )
        # Format 1 did not record this. Rising integers were most likely positions.
        names = [column.name for column in predictors]
        rising = (
            all(isinstance(name, Integral) for name in names)
            and pd.Index(names).is_monotonic_increasing
        )
        by_place = saved.get("named_by_place", rising)
        averages = saved.get("averages_unknown", False)
        return cls(saved["family"], targets, predictors, saved["na_action"], by_place, averages)
