"""Reading a file of new rows for a model. Every row that could be data comes out."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from rfsrc_py.core.errors import InputError, merged, suggestion, warn
from rfsrc_py.core.storage import PathLike
from rfsrc_py.files.columns.inference import typed_frame
from rfsrc_py.files.columns.known import KnownColumns, ProvenChoices
from rfsrc_py.files.finding import layout
from rfsrc_py.files.finding.body import TOTAL, Body, skipping
from rfsrc_py.files.finding.header import filled, kind_of, row_at
from rfsrc_py.files.grid import CELL, MOST_TITLES, Grid, RawRows, cells_of, unwrapped
from rfsrc_py.files.hints import Hints
from rfsrc_py.files.opening.sources import Source, Stream
from rfsrc_py.files.reader import Found, adjusted, find, opened_table
from rfsrc_py.table.features.base import Column
from rfsrc_py.table.schema import Schema
from rfsrc_py.table.spelling import Spelling

_MOST_ROWS_OF_UNITS = 3


def _could_be_data(cells: list[str], width: int, features: dict[int, Column], hints: Hints) -> bool:
    """Whether a row could be other than units, a note or a total. Only the row itself tells."""
    if width > 1 and (len(cells) == 1 or len(cells) < width and cells[0][:1] in ("#", "|")):
        return False
    given = [(cells[i], column) for i, column in features.items() if any(cells[i : i + 1])]
    given = [(cell, column) for cell, column in given if not hints.is_missing_number(cell)]
    measures = [cell for cell, column in given if column.kind != "category"]
    first = next(filter(None, cells), "")
    is_level = any(cell == first and cell in column.levels for cell, column in given)
    if (
        TOTAL.fullmatch(first)
        and not is_level
        and (first in measures or len(given) < len(features))
    ):
        return False
    words = [cell for cell in measures if cell.lower() not in ("true", "false", "inf")]
    words = [cell for cell in words if kind_of(cell) == "text" and not cell[:1].isdigit()]
    words = [cell for cell in words if not cell[-1].isdigit()]
    is_known = len(words) < len(measures) or any(cell in column.levels for cell, column in given)
    is_typo = len(words) == 1 and (width == 1 or filled(cells) > 1) and words[0][0] not in "(["
    return not words or is_known or is_typo and any(kind_of(c) != "text" for c in cells if c)


def _refuse_other_separators(
    rows: RawRows, i: int, width: int, features: dict[int, Column]
) -> None:
    """A line that would be a row under another separator is no note."""
    line = rows.separator.join(cells_of(rows.records[i]))
    for separator in set(",;\t|") - {rows.separator}:
        cells = [cell.strip('" ') for cell in line.split(separator)]
        values = [(cells[k], column) for k, column in features.items() if len(cells) == width]
        if any(
            cell in c.levels if c.levels else kind_of(cell) != "text" for cell, c in values if cell
        ):
            raise InputError(
                f"Line {rows.lines[i]:,} is separated by {separator!r}, and the lines before it by "
                f"{rows.separator!r}. Score the two parts as two files."
            )


class _Finder:
    """Finds the table by the names of the model's features. It takes a file's pieces in turn."""

    def __init__(self, schema: Schema, spelling: Spelling, keeps_blanks: bool) -> None:
        self._keeps_blanks = keeps_blanks
        self._features = {str(column.name): column for column in schema.predictors}
        self._names = spelling.layout.get("names")
        self._target = str(schema.targets[0].name)
        self._first: Grid | None = None  # the first piece, without its rows
        self._header: list[str] = []
        self._top: bytes | None = None  # the header's row
        self._held: list[RawRows] = []  # back from the last piece, since they may be a footer

    def _spelt(self, header: list[str]) -> list[str]:
        """The names, with the model's own for any that differs from it only in case."""
        names = list(map(layout.tidy_name, header))
        folded = [name.casefold() for name in names]
        for name in self._features.keys() - names:
            if folded.count(key := unwrapped(name).casefold()) == 1:
                at = folded.index(key)
                names[at] = names[at] if names[at] in self._features else name
        return names

    def _lacking(self, header: list[str]) -> int:
        return len(self._features.keys() - self._spelt(header))

    def _find_header(self, rows: RawRows, hints: Hints) -> tuple[int, list[str]]:
        """The position of the first row of data, and the columns' names."""
        if hints.header_row is not None:
            at = row_at(rows, hints.header_row)
            return at + 1, list(hints.names or cells_of(rows.records[at]))
        head = list(map(cells_of, rows.records[:MOST_TITLES]))
        at = min(range(len(head)), key=lambda i: (self._lacking(head[i]), i))
        names = hints.names or self._names
        if names is None or not self._lacking(head[at]):
            return at + 1, head[at]
        width = int(np.median(rows.widths))
        if hints.names is None and width == len(names) - 1:  # as in training, without the target
            names = [name for name in names if name != self._target]
        if width != len(names):
            raise InputError(f"The file has {width} columns, and no header. Give --names.")
        return 0, list(names)

    def _below_the_header(self, rows: RawRows, hints: Hints, notes: list[str]) -> RawRows:
        if not rows.records:
            raise InputError("The table is empty: the file has no rows.")
        start, self._header = self._find_header(rows, hints)
        if not start:
            return rows
        self._top = rows.records[start - 1]
        skipping(rows, range(start - 1), "above the table", notes)
        return rows.parted_after(start - 1)[1]

    def __call__(self, rows: RawRows, hints: Hints, notes: list[str]) -> Grid:
        is_first = self._first is None
        rows = self._below_the_header(rows, hints, notes) if is_first else rows
        if len(self._header) == 1 and rows.separator:  # then what looked like one is in the cells
            mark = rows.separator.encode()
            rows = rows.rewritten([record.replace(CELL, mark) for record in rows.records])
        if is_first:
            is_wider = (
                len(rows.records) and rows.separator and rows.widths.min() > len(self._header)
            )
            if is_wider and any(record[-1:] != CELL for record in rows.records):
                self._header = ["", *self._header]  # R writes no name above its row names
            self._header = self._spelt(self._header)
        width = len(self._header)
        rows = self._without_remarks(RawRows.joined([*self._held, rows]), is_first, hints, notes)
        if self._keeps_blanks or width == 1:
            rows = rows.with_blanks(0, width)
        layout.require_rows(rows, width)
        rows = Body(self._header, rows, hints).of_one_width(rows, notes)
        if self._first is None:
            named = layout.named(self._header, rows, None, [])
            self._first = replace(named, rows=rows.parted_after(-1)[0], is_declared=True)
        return replace(self._first, rows=rows)

    def _without_remarks(
        self, rows: RawRows, is_first: bool, hints: Hints, notes: list[str]
    ) -> RawRows:
        width = len(self._header)
        features = {
            self._header.index(k): c for k, c in self._features.items() if k in self._header
        }

        def is_remark(i: int) -> bool:
            cells = cells_of(rows.records[i])
            cells += [] if rows.separator else [""] * (width - len(cells))
            return not _could_be_data(cells, width, features, hints)

        count = len(rows.records)
        last = next((i for i in reversed(range(count)) if not is_remark(i)), count)
        self._held = []
        if rows.is_continued and last < count:
            rows, held = rows.parted_after(last)
            self._held = [held]
            count = last + 1
        units = range(min(count, _MOST_ROWS_OF_UNITS) if is_first else 0)
        first = next((i for i in units if not is_remark(i)), 0)
        short = np.flatnonzero((rows.widths < width) & bool(rows.separator))
        skipped = {*range(first), *range(last + 1, count), *filter(is_remark, map(int, short))}
        for i in sorted(skipped) if rows.separator else ():
            _refuse_other_separators(rows, i, width, features)
        if count - last - 1 > MOST_TITLES:
            raise InputError(
                f"From line {rows.lines[last + 1]:,} on, {count - last - 1:,} lines are not rows "
                "of the table, and they are too many to be notes. Correct them or remove them."
            )
        if self._top in rows.records:
            skipped |= {i for i, record in enumerate(rows.records) if record == self._top}
        return skipping(rows, sorted(skipped), "of units, notes, totals or names", notes)


class Wanted(NamedTuple):
    """Columns beside the features. The ``carried`` ones are as they are written, the ``known`` ones
    are read as the features are, and the type of the ``guessed`` ones is worked out as by
    ``read_table``, which takes the table whole."""

    carried: Sequence[str] = ()
    known: Sequence[Column] = ()
    guessed: Sequence[str] = ()


class NewRows:
    """A file whose table has been found, and has the model's features.

    ``hints`` are the options given now, which overrule the ``spelling`` of the training file.
    Whatever is skipped or read otherwise than in training gets a warning. A line of empty cells is
    a row if the reader ``keeps_blanks``, so that each line has its prediction.
    """

    def __init__(
        self,
        source: Source | Path,
        schema: Schema,
        spelling: Spelling,
        hints: Hints = Hints(),
        in_pieces: bool = False,
        keeps_blanks: bool = True,
    ) -> None:
        self._keeps_blanks = keeps_blanks
        self._source = source
        self._schema = schema
        self._hints = replace(
            hints, na_values=[*spelling.na_values, *hints.na_values], usual=spelling
        )
        self._spelling = spelling
        self._in_pieces = in_pieces
        self._notes: list[str] = []
        self._proven = ProvenChoices()
        self._has_looked_ahead = not in_pieces
        self._pieces = self._found(self._notes)
        self._next: Found | None = next(self._pieces)
        self.columns = list(map(str, self._next.table.columns))
        for name in (name for name in map(str, schema.names) if name not in self.columns):
            raise InputError(
                f"The model needs {name!r}, which is not in the table. "
                f"{suggestion(name, self.columns)}"
            )

    def _found(self, notes: list[str]) -> Iterator[Found]:
        finder = _Finder(self._schema, self._spelling, self._keeps_blanks)
        return find(self._source, self._hints, notes, finder, self._in_pieces)

    def _look_ahead(self) -> None:
        """Through the whole file, for cells that show which convention each column has."""
        if self._has_looked_ahead:
            return
        self._has_looked_ahead = True
        for table, _, hints in self._found([]):
            assert isinstance(table, Grid)
            KnownColumns(table, self._spelling, hints, [], self._proven).scan(
                self._schema.predictors
            )

    def _typed(self, found: Found, wanted: Wanted) -> pd.DataFrame:
        table, _, hints = found
        known = [*wanted.known, *self._schema.predictors]
        typed = [*wanted.carried, *(str(column.name) for column in known)]
        guessed = [name for name in wanted.guessed if name not in typed]
        if isinstance(table, pd.DataFrame):
            names = list(dict.fromkeys(typed + guessed))
            return adjusted(table.rename(columns=str)[names].copy(), hints)
        columns = KnownColumns(table, self._spelling, hints, self._notes, self._proven)
        frame = columns.frame(known, wanted.carried, self._look_ahead)
        if not guessed:
            return frame
        some = replace(table, columns={name: table.columns[name] for name in guessed})
        return frame.join(typed_frame(some, hints, Spelling())[0])

    def frames(self, wanted: Wanted = Wanted()) -> Iterator[pd.DataFrame]:
        """Each piece, with the features under the model's names for them."""
        names = {str(name): name for name in self._schema.names}
        while self._next:
            frame = self._typed(self._next, wanted).rename(columns=names)
            self._next = None  # so that its cells can go
            yield frame
            self._next = next(self._pieces, None)
        for note in merged(self._notes):
            warn(note)


def read_new_rows(source: PathLike | Stream, schema: Schema, spelling: Spelling) -> pd.DataFrame:
    """The model's features, in one piece."""
    with opened_table(source) as content:
        [frame] = NewRows(content, schema, spelling).frames()
    return frame
