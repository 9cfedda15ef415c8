"""What every kind of column has."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from rfsrc_py.core.arrays import Floats, Mask
from rfsrc_py.core.labels import label_index, to_json
from rfsrc_py.core.storage import Document
from rfsrc_py.table.encoded import RColumn
from rfsrc_py.table.spelling import Spelling
from rfsrc_py.table.values import factorize


@dataclass(frozen=True)
class Column(ABC):
    """One of the user's columns, as training learnt it, and how it maps to one of R's.

    ``encode`` takes new values of the type that training had, as R would. A model uses
    ``encode_as_written``, which takes them however they are spelt. A field that is for one kind has
    its default in the others.
    """

    first_code: ClassVar[int] = 0  # what to add to our values to get R's

    name: Hashable
    r_name: str
    kind: str
    levels: tuple[Hashable, ...] = ()
    r_levels: tuple[str, ...] = ()
    ordered: bool = False
    was_categorical: bool = False
    origin: int = 0  # is taken off integers that are too large for a double
    # Encoded values: the median or commonest level, and what missing values became.
    typical: float = 0.0
    stand_in: float | None = None
    declared: tuple[Hashable, ...] = ()  # an ordered categorical's levels, used or not
    # The classes that a target's first level stands for; or all of training's statuses.
    merged: tuple[Hashable, ...] = ()
    omitted: float = 0.0  # the share of the rows in which it was missing, if those were left out
    # Each special code, and what it is encoded as; None if too few rows had it to learn from.
    special: tuple[tuple[float, float | None], ...] = ()
    # A model saves this once for all its columns, and gives it to each.
    spelling: Spelling = field(default_factory=Spelling, compare=False, repr=False)

    @abstractmethod
    def learnt(self, series: pd.Series) -> tuple[Self, Floats]:
        """With what the training values show; and those encoded, with NaN for the missing ones."""

    @abstractmethod
    def typical_of(self, values: Floats) -> float: ...

    @abstractmethod
    def with_missing_apart(self, values: Floats, as_special: bool = False) -> Self:
        """With a ``stand_in`` that gives missing values one of their own. ``as_special`` puts it
        where a special code would be."""

    @abstractmethod
    def with_special(self, codes: Sequence[Hashable], values: Floats) -> tuple[Self, Floats]:
        """With these codes outside its order; and its encoded training values, likewise."""

    @abstractmethod
    def encode(self, series: pd.Series, by_order: bool = False) -> tuple[Floats, list[Hashable]]:
        """New values in the training encoding, and any categories unseen in training,
        which are coded ``UNSEEN``. With ``by_order``, those with a place in an order take it."""

    @abstractmethod
    def decoded(self, values: Floats, index: pd.Index) -> pd.Series:
        """Encoded values in the user's terms."""

    @abstractmethod
    def meanings(self, values: Sequence[Hashable]) -> list[Any]:
        """Each value as training would have had it, or None if it is missing. Raises InputError for
        text whose meaning is not certain."""

    @abstractmethod
    def is_gap(self, text: str) -> bool:
        """Whether this text means missing."""

    def encode_quickly(self, values: list[Any]) -> Floats | None:
        """Without the cost of pandas, if these values need no respelling."""
        return None

    def _respelt(self, series: pd.Series) -> pd.Series:
        try:
            places, distinct = factorize(series)
        except TypeError:  # lists, which encoding names
            return series
        meant = self.meanings(distinct)
        if all(a is b for a, b in zip(meant, distinct)):
            return series
        return pd.Series(np.array([*meant, None], dtype=object)[places], series.index, object)

    def encode_as_written(self, series: pd.Series) -> tuple[Floats, list[Hashable]]:
        """As ``encode``, for a model's new rows. No cell's meaning depends on the others."""
        return self.encode(self._respelt(series), by_order=True)

    @property
    def recodings(self) -> dict[float, float]:
        """Numbers that do not stand for themselves, with what each is encoded as. A gap is NaN."""
        return {}

    def has_a_place(self, values: Floats) -> Mask:
        """Which encoded values are in the column's order: those that are no gap or special code."""
        return ~(self.missing_in(values) | np.isin(values, [to for _, to in self.special if to]))

    def spelt_by(self, spelling: Spelling) -> Self:
        return replace(self, spelling=spelling)

    def filled(self, values: Floats) -> Floats:
        """Missing values as in training, or the typical value if there were none."""
        fill = self.typical if self.stand_in is None else self.stand_in
        return np.where(np.isnan(values), fill, values)

    def missing_in(self, values: Floats) -> Mask:
        """Which encoded values are missing ones, whether or not they have their stand-in."""
        is_nan = np.isnan(values)
        return np.asarray(is_nan if self.stand_in is None else is_nan | (values == self.stand_in))

    def labels(self, codes: Floats, index: pd.Index, levels: pd.Index | None = None) -> pd.Series:
        """Level codes from 0 as the user's labels. NaN, or a code beyond them, is missing.
        ``levels`` saves making them into an index anew."""
        positions = np.where(codes < len(self.levels), codes, -1).astype(int)
        levels = label_index(self.levels) if levels is None else levels
        if self.was_categorical:
            values = pd.Categorical.from_codes(positions, levels, self.ordered)
            return pd.Series(values, index, name=self.name)
        if positions.min(initial=0) >= 0:
            return pd.Series(levels.take(positions), index, name=self.name)
        with_missing = pd.Series(levels)
        if levels.dtype.kind in "biu":  # these have no missing value of their own
            with_missing = with_missing.convert_dtypes()
        return with_missing.reindex(positions).set_axis(index).rename(self.name)

    def for_r(self, values: Floats) -> RColumn:
        return RColumn(self.r_name, values)

    def to_json(self, pickled: bool = True) -> Document:
        names = (each.name for each in fields(self) if each.compare)
        return {name: to_json(getattr(self, name), pickled) for name in names}
