"""What a forest remembers of its training table, and holds new rows to."""

from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from numbers import Integral

import numpy as np
import pandas as pd

from rfsrc_py.core.arrays import Floats, Mask
from rfsrc_py.core.errors import InputError, Tally, counted, listing, suggestion, warn
from rfsrc_py.core.labels import label_index
from rfsrc_py.core.storage import Document
from rfsrc_py.table.encoded import RColumn, RTable
from rfsrc_py.table.features.base import Column
from rfsrc_py.table.features.kinds import column_from_json
from rfsrc_py.table.features.spellings import UNSEEN
from rfsrc_py.table.frames import Names, TableLike, as_frame, column_of, has_names, listed_names
from rfsrc_py.table.target_columns import check_survival

_ROWS = object()  # in a tally, the key of the number of rows


def _by_column(counts: Counter[Hashable]) -> str:
    found = (+counts).most_common()
    rest = f" and {counted(len(found) - 8, 'other column')}" if len(found) > 8 else ""
    return ", ".join(f"{name!r} ({count:,})" for name, count in found[:8]) + rest


def _counts(missing: dict[Hashable, Mask]) -> Counter[Hashable]:
    return Counter({name: int(gap.sum()) for name, gap in missing.items()})


def missing_counts(missing: dict[Hashable, Mask]) -> str:
    """The columns that have missing values, most first, with their counts."""
    return _by_column(_counts(missing))


def _are_news(gaps: Mask, usual_share: float) -> bool:
    """Whether there are more than twice as many as training had, beyond what chance adds."""
    expected = usual_share * len(gaps)
    return not expected or bool(gaps.sum() > 2 * expected + 3 * expected**0.5 + 1)


def _on_rows_left_out(counts: Counter[Hashable]) -> str:
    columns = Counter({name: count for name, count in counts.items() if name is not _ROWS})
    return (
        f"No prediction for {counted(counts[_ROWS], 'row')} with missing values in "
        f"{_by_column(columns)}. na_action='na.impute' or 'na.separate' predicts them."
    )


def _column_named(name: Hashable, columns: tuple[Column, ...], what: str) -> Column:
    by_name = {column.name: column for column in columns}
    if not isinstance(name, Hashable) or name not in by_name:
        raise InputError(f"{name!r} is not {what}. {suggestion(name, by_name)}")
    return by_name[name]


def noting_unseen(column: Column, values: Floats, unseen: list[Hashable], averaged: bool) -> Floats:
    """A predictor's encoded values, with a warning of its new categories. That says whether they
    will be ``averaged``, or count as the commonest."""
    if not unseen:
        return values
    if not column.levels:
        warn(f"Column {column.name!r} was empty in training, and is ignored.")
        return np.where(values == UNSEEN, column.typical, values)
    commonest = f"count as the commonest, {column.levels[int(column.typical)]!r}"
    treatment = "are scored as average" if averaged else commonest

    def words(counts: Counter[Hashable]) -> str:
        labels = listing(label for label in counts if label is not _ROWS)
        return (
            f"Column {column.name!r} has categories unseen in training ({labels}) in "
            f"{counted(counts[_ROWS], 'row')}. They {treatment}."
        )

    counts = Counter([*unseen]) + Counter({_ROWS: int((values == UNSEEN).sum())})
    warn(Tally(("unseen", column.name), counts, words))
    return values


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
        frame = as_frame(data)
        names = self.names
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
        given = (column_of(frame, name, "predictor") for name in self.names)
        encoded = [
            noting_unseen(c, *c.encode(series, by_order=True), self.averages_unknown)
            for c, series in zip(self.predictors, given)
        ]
        encoded, usable = self.with_missing_settled(encoded, na_action)
        return tuple(c.for_r(values) for c, values in zip(self.predictors, encoded)), usable

    def with_missing_settled(
        self, encoded: list[Floats], na_action: str, usual_gaps: Sequence[float] | None = None
    ) -> tuple[list[Floats], Mask]:
        """Encoded predictors with any stand-ins for missing values, and the rows to predict.
        ``usual_gaps`` are the shares that were missing in training, if those are known."""
        settled, usable = self._with_stand_ins(list(encoded), na_action, usual_gaps)
        for i, column in enumerate(self.predictors):
            if column.levels:
                in_its_place = np.nan if self.averages_unknown else column.typical
                settled[i] = np.where(settled[i] == UNSEEN, in_its_place, settled[i])
        return settled, usable

    def _with_stand_ins(
        self, encoded: list[Floats], na_action: str, usual_gaps: Sequence[float] | None
    ) -> tuple[list[Floats], Mask]:
        missing = {c.name: np.isnan(values) for c, values in zip(self.predictors, encoded)}
        usable = np.ones(len(encoded[0]), dtype=bool)
        if not np.concatenate(list(missing.values())).any():
            return encoded, usable
        if na_action == "na.separate":
            novel = {c.name: missing[c.name] for c in self.predictors if c.stand_in is None}
            usual = dict(zip(self.names, usual_gaps or ()))
            news = {k: gaps for k, gaps in novel.items() if _are_news(gaps, usual.get(k, 0))}
            if (counts := _counts(news)).total():
                opening = (
                    "Columns that had too few missing values in training to show an effect have "
                    "some now, which are scored as average"
                    if self.averages_unknown
                    else "Columns that were complete in training have missing values, which "
                    "count as the training median or commonest category"
                )
                warn(Tally(opening, counts, lambda total: f"{opening}: {_by_column(total)}."))
            encoded = [
                values if self.averages_unknown and column.name in novel else column.filled(values)
                for column, values in zip(self.predictors, encoded)
            ]
        elif na_action == "na.omit":
            usable = ~np.logical_or.reduce(list(missing.values()))
            if not usable.all():
                counts = _counts(missing | {_ROWS: ~usable})
                warn(Tally("left out", counts, _on_rows_left_out))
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
                values[values == UNSEEN] = np.nan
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
            tuple(column_from_json(column, pickled) for column in saved[k])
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
