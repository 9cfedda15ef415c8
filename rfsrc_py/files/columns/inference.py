"""From a grid of cells to a typed table: plain numbers first, then measures, then labels."""

import re
from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from rfsrc_py.core.errors import InputError, counted, listing
from rfsrc_py.files.columns.labels import Labels
from rfsrc_py.files.columns.measures import Measures
from rfsrc_py.files.columns.plain import read_plain
from rfsrc_py.files.columns.text_column import ColumnNotes, TextColumn
from rfsrc_py.files.grid import CELL, Grid, as_written
from rfsrc_py.files.hints import Hints
from rfsrc_py.table.features.number_text import FLAG
from rfsrc_py.table.spelling import Spelling

_ERRORS_IN_FULL = 5
_MOST_PIECES = 100  # pandas warns of a frame in more, and joins them only by copying


def _likely_mark(grid: Grid) -> str:
    """The decimal mark to try first. A column that has the other is only read more slowly."""
    sample = CELL.join([b"", *grid.rows.records[:200], b""])[:100_000]
    marks = re.findall(rb"\x1f-?\d+([.,])\d+(?=\x1f)", sample)
    return "," if marks.count(b",") > marks.count(b".") else "."


def _as_one_error(errors: dict[str, str]) -> InputError:
    """So that one more run can settle every column."""
    count = f"{len(errors):,} columns need an option. " if len(errors) > 1 else ""
    rest = list(errors)[_ERRORS_IN_FULL:]
    others = f" The others are {listing(rest, len(rest))}." if rest else ""
    return InputError(count + " ".join(list(errors.values())[:_ERRORS_IN_FULL]) + others)


class _Table:
    """The columns that have been typed so far."""

    def __init__(self, grid: Grid, hints: Hints, spelling: Spelling) -> None:
        self.spelling = spelling
        self.grid = grid
        self.hints = hints
        self.remarks = ColumnNotes()
        self.mark = hints.decimal or _likely_mark(grid)
        self.values: dict[str, Any] = {}
        self.marked_missing: dict[str, Counter[str]] = {}

    def add_plain(self) -> set[str]:
        """Returns the decimal mark, if these columns prove it."""
        names = [name for name in self.grid.columns if name not in self.hints.categorical]
        plain = read_plain(self.grid, names, self.mark, self.hints.is_missing_number)
        codes = self.hints.missing_codes(self.mark)
        for name, (values, marked, shows_mark) in plain.items():
            for code in codes:
                if (is_code := values == code).any():
                    values = np.where(is_code, np.nan, values)
                    marked[str(code)] = is_code.sum()
            if shows_mark and self.mark == ",":
                self.remarks.add("Decimal commas in", name)
            self.values[name] = values
            self.marked_missing[name] = marked
            self.spelling.signs[name] = [self.mark] if shows_mark else []
            self.spelling.decimals |= {name: self.mark} if shows_mark else {}
        return {self.mark for column in plain.values() if column.shows_mark}

    def _add(self, column: TextColumn, values: pd.Series) -> None:
        marked = np.flatnonzero(values.isna())
        counts = zip(column.among(marked), column.counts[marked])
        self.marked_missing[column.name] = Counter({text: n for text, n in counts if text})
        self.values[column.name] = values.take(column.codes).reset_index(drop=True)

    def add_others(self, marks: set[str]) -> None:
        rows = self.grid.rows
        hints = self.hints
        texts = self.grid.texts([name for name in self.grid.columns if name not in self.values])
        columns = [TextColumn(name, cells, hints, self.mark) for name, cells in texts]
        flagged = {column.name: column.texts for column in columns if column.has_flags()}
        for column in (column for column in columns if column.name in flagged):
            column.drop_flags(hints)
        measures = Measures(columns, marks, self.grid, hints, self.remarks, self.spelling)
        errors = {}
        for column in columns:
            try:
                if (values := measures.of(column)) is not None:
                    self._add(column, values)
            except InputError as error:
                errors[column.name] = str(error)
        if errors:
            raise _as_one_error(errors)
        for column in (column for column in columns if column.name in flagged):
            if column.name in self.spelling.signs:
                self.spelling.signs[column.name].append(FLAG)
                self.remarks.add(
                    "Flags after the numbers, such as p or e, are left out in", column.name
                )
            else:  # they were labels after all
                column.texts = flagged[column.name]
        if file_mark := hints.decimal or len(measures.marks) == 1 and str(*measures.marks):
            self.spelling.decimals = (
                dict.fromkeys(self.spelling.signs, file_mark) | self.spelling.decimals
            )
        used = {text for marked in self.marked_missing.values() for text in marked}
        labels = Labels(used, rows.quotes_text, hints, self.remarks)
        for column in (column for column in columns if column.name not in self.values):
            self._add(column, labels.of(column))


def typed_frame(grid: Grid, hints: Hints, spelling: Spelling) -> tuple[pd.DataFrame, list[str]]:
    """The grid as numbers, dates, booleans and text; and notes on what was assumed. How the
    columns were written is added to ``spelling``."""
    table = _Table(grid, hints, spelling)
    table.add_others(table.add_plain())
    columns = {}
    for name, position in grid.columns.items():
        if name in grid.unnamed:
            if pd.isna(table.values[name]).all() and not table.marked_missing[name]:
                continue
            table.remarks.say(f"Column {position + 1} has no name, and is called {name!r}.")
        columns[name] = table.values[name]
    notes = table.remarks.notes()
    if marked := {name: found for name in columns if (found := table.marked_missing[name])}:
        texts = dict.fromkeys(as_written([text for found in marked.values() for text in found]))
        cells = counted(sum(map(Counter.total, marked.values())), "cell")
        notes.append(f"Read {listing(texts)} as missing: {cells} in {listing(marked)}.")
    return pd.DataFrame(columns, copy=len(columns) > _MOST_PIECES), notes
