"""Typing the cells of new rows, whose types and spelling a model knows.

A cell is read as it would have been in the training file, whatever the other rows hold. Only a
column that cannot be read so is read by another convention, and only if just one fits.
"""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
import pandas as pd

from rfsrc_py.core.arrays import Mask
from rfsrc_py.core.errors import InputError
from rfsrc_py.files.columns.plain import read_plain
from rfsrc_py.files.columns.text_column import TextColumn, mask
from rfsrc_py.files.grid import Grid, as_written
from rfsrc_py.files.hints import Hints
from rfsrc_py.table.features.base import Column
from rfsrc_py.table.features.measure import Measure
from rfsrc_py.table.features.number import Number
from rfsrc_py.table.features.number_text import FLAG, signs_in
from rfsrc_py.table.spelling import TYPED, Spelling

_CHOICES = {"decimal": (".", ","), "date-order": ("dmy", "mdy")}
_WORDS = {".": "decimal points", ",": "decimal commas", "dmy": "day first", "mdy": "month first"}


class _Readings:
    """A column's distinct values under each of the two choices of an ``option``."""

    def __init__(self, column: TextColumn, option: str, values: dict[str, pd.Series]) -> None:
        self.column = column
        self.option = option
        self.values = values
        self.unread = {k: column.is_value & v.isna().to_numpy() for k, v in values.items()}
        self.fitting = [choice for choice, unread in self.unread.items() if not unread.any()]
        first, second = values.values()
        self.differs = (first.notna() & second.notna() & (first != second)).to_numpy(bool)


class ProvenChoices(dict[str, dict[str, str]]):
    """By option and then by column, the choice that some cell of the file has proved."""

    def __init__(self) -> None:
        super().__init__({option: {} for option in _CHOICES})


class KnownColumns:
    """For one piece of a file. ``proven`` is shared with the others."""

    def __init__(
        self, grid: Grid, spelling: Spelling, hints: Hints, notes: list[str], proven: ProvenChoices
    ) -> None:
        self.grid = grid
        self.spelling = spelling
        self.hints = hints
        self.notes = notes
        self._given = {"decimal": hints.decimal, "date-order": hints.date_order}
        self._usual = {"decimal": spelling.decimals, "date-order": spelling.date_orders}
        self._proven = proven

    def _example(self, column: TextColumn, chosen: Mask) -> str:
        row, text = column.first_row(chosen)
        return f"In column {column.name!r}, line {self.grid.rows.lines[row]:,} has {text!r}"

    def _labels(self, column: TextColumn, feature: Column | None) -> pd.Series:
        """Text stays text, for the feature to find its level."""
        texts = as_written(list(column.texts))
        if feature is None:
            return pd.Series(texts, dtype=object).mask(column.texts == "")
        is_missing = mask(map(feature.is_gap, texts))
        # A file cannot tell an empty label from a gap, so that is a gap if training had any.
        is_missing |= column.is_declared_missing & (
            (column.texts != "") | (feature.stand_in is not None)
        )
        if self.grid.rows.quotes_text:  # as R does, whose bare NA is never a label
            is_missing |= column.texts == "NA"
        return pd.Series(texts, dtype=object).mask(is_missing)

    def _check_signs(self, column: TextColumn, feature: Number) -> None:
        signs = feature.signs or ()
        if FLAG in signs:
            column.drop_flags(self.hints)
        feature.require_same_unit(column.joined(column.is_value))
        if "%" not in signs:
            return
        is_bare = mask(not {"%", "％", TYPED} & set(t) and t.strip("0.,") for t in column.texts)
        if (is_bare := is_bare & column.is_value).any():
            raise InputError(
                f"{self._example(column, is_bare)}, with no % sign. In training it held "
                "percentages."
            )

    def _readings(self, column: TextColumn, feature: Measure) -> _Readings:
        if isinstance(feature, Number):
            self._check_signs(column, feature)
        texts = list(np.where(column.is_value, column.texts, ""))
        return _Readings(column, feature.convention.option, feature.readings(texts))

    def _is_as_in_training(self, found: _Readings) -> bool:
        """Whether nothing suggests that this file has another convention."""
        name = found.column.name
        usual = self._usual[found.option]
        proven = self._proven[found.option]
        if any(usual.get(other, choice) != choice for other, choice in proven.items()):
            return False
        if found.option != "decimal" or self.grid.rows.separator == self.spelling.separator:
            return True
        used = set(signs_in(found.column.joined(found.differs))) & {".", ","}
        return used <= set(self.spelling.signs.get(name, ()))

    def _choice(self, found: _Readings, kind: str) -> str:
        column = found.column
        option = found.option
        usual = self._usual[option].get(column.name)
        choices = _CHOICES[option]
        given = self._given[option]
        settled = given or self._proven[option].get(column.name)
        allowed = [settled] if settled else list(choices)
        if not (fitting := [choice for choice in found.fitting if choice in allowed]):
            nearest = min(allowed, key=lambda choice: (found.unread[choice].sum(), choice != usual))
            raise InputError(
                f"{self._example(column, found.unread[nearest])}, which is not a {kind}. Correct "
                "it, or declare it missing with --na-values."
            )
        if len(fitting) == 1 or not found.differs.any():
            if usual not in (None, *fitting) and not given:
                self.notes.append(
                    f"Column {column.name!r} has {_WORDS[fitting[0]]}, unlike in training."
                )
            return fitting[0]
        if usual and self._is_as_in_training(found):
            return usual
        proven = set(self._proven[option].values())
        if not usual and len(proven) == 1:
            return proven.pop()
        has_points = option == "decimal" and "," not in column.joined(found.differs)
        if not usual and has_points and not proven and self.grid.rows.separator != ";":
            return "."
        raise InputError(
            f"{self._example(column, found.differs)}, which can be read in two ways, and the "
            f"training file does not settle which. Say --{option} {' or '.join(choices)}"
        )

    def _plain(self, names: list[str]) -> Iterator[tuple[str, pd.Series]]:
        """Those of these columns that hold plain numbers, with the mark of the training file."""
        hints = self.hints
        spelling = self.spelling
        names = [name for name in names if "%" not in spelling.signs.get(name, ())]
        for mark in ".,":
            usual = [n for n in names if (hints.decimal or spelling.decimals.get(n, ".")) == mark]
            usual = [name for name in usual if self._proven["decimal"].get(name, mark) == mark]
            for name, plain in read_plain(self.grid, usual, mark, hints.is_missing_number).items():
                self._proven["decimal"] |= {name: mark} if plain.shows_mark else {}
                is_gap = np.isin(plain.values, hints.missing_codes(mark))
                yield name, pd.Series(plain.values, dtype=float).mask(is_gap)

    def scan(
        self, features: Sequence[Column], carried: Sequence[str] = ()
    ) -> tuple[dict[str, object], list[_Readings]]:
        """The columns that can be read in only one way, and the readings of the others. What their
        cells prove is added to ``proven``."""
        known = {str(feature.name): feature.spelt_by(self.spelling) for feature in features}
        numbers = [name for name, feature in known.items() if isinstance(feature, Number)]
        values: dict[str, object] = dict(self._plain(numbers))
        readings = []
        names = [name for name in dict.fromkeys([*carried, *known]) if name not in values]
        for name, cells in self.grid.texts(names):
            column = TextColumn(name, cells, self.hints, self.spelling.decimals.get(name, "."))
            if not isinstance(feature := known.get(name), Measure):
                values[name] = self._labels(column, feature).take(column.codes).array
                continue
            found = self._readings(column, feature)
            if len(found.fitting) == 1:
                self._proven[found.option].setdefault(name, found.fitting[0])
            readings.append(found)
        return values, readings

    def _is_in_doubt(self, found: _Readings) -> bool:
        is_settled = self._given[found.option] or found.column.name in self._proven[found.option]
        return not is_settled and bool(found.differs.any())

    def frame(
        self, features: Sequence[Column], carried: Sequence[str], look_ahead: Callable[[], None]
    ) -> pd.DataFrame:
        """``look_ahead`` scans the rest of the file, if a column here can be read in two ways."""
        known = {str(feature.name): feature for feature in features}
        values, readings = self.scan(features, carried)
        if any(map(self._is_in_doubt, readings)):
            look_ahead()
        for found in readings:
            name = found.column.name
            kind = known[found.column.name].kind
            typed = found.values[self._choice(found, kind)]
            values[name] = typed.take(found.column.codes).array
        return pd.DataFrame({name: values[name] for name in dict.fromkeys([*carried, *known])})
