"""Reading a file of new rows for a model. Every row that could be data comes out."""

from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from rfsrc_py.core.errors import InputError, suggestion, warn
from rfsrc_py.core.storage import PathLike
from rfsrc_py.files.columns.known import KnownColumns
from rfsrc_py.files.finding import layout
from rfsrc_py.files.finding.body import TOTAL, Body, skipping
from rfsrc_py.files.finding.header import DEEPEST_HEADER, filled, kind_of, row_at
from rfsrc_py.files.grid import CELL, Grid, RawRows, cells_of
from rfsrc_py.files.hints import Hints
from rfsrc_py.files.opening.sources import Stream
from rfsrc_py.files.reader import adjusted, find, resolved_columns
from rfsrc_py.table.columns import Column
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


class _Finder:
    """Finds the table by the names of the model's features."""

    def __init__(self, schema: Schema, spelling: Spelling) -> None:
        self._features = {str(column.name): column for column in schema.predictors}
        self._names = spelling.layout.get("names")
        self._target = str(schema.targets[0].name)

    def _spelt(self, header: list[str]) -> list[str]:
        """The names, with the model's own for any that differs from it only in case."""
        names = list(map(layout.tidy_name, header))
        folded = [name.casefold() for name in names]
        for name in self._features.keys() - names:
            if folded.count(key := name.casefold()) == 1:
                at = folded.index(key)
                names[at] = names[at] if names[at] in self._features else name
        return names

    def _lacking(self, header: list[str]) -> int:
        return len(self._features.keys() - self._spelt(header))

    def _header(self, rows: RawRows, hints: Hints) -> tuple[int, list[str]]:
        """The position of the first row of data, and the columns' names."""
        if hints.header_row is not None:
            at = row_at(rows, hints.header_row)
            return at + 1, list(hints.names or cells_of(rows.records[at]))
        head = list(map(cells_of, rows.records[:DEEPEST_HEADER]))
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

    def __call__(self, rows: RawRows, hints: Hints, notes: list[str]) -> Grid:
        if not rows.records:
            raise InputError("The table is empty: the file has no rows.")
        start, header = self._header(rows, hints)
        top, line = (rows.records[start - 1], rows.lines[start - 1]) if start else (None, 0)
        rows = skipping(rows, range(start - 1), "above the table", notes)
        rows = rows.without([0]) if start else rows
        if len(header) == 1 and rows.separator:  # then what looked like one is part of the cells
            mark = rows.separator.encode()
            rows = rows.rewritten([record.replace(CELL, mark) for record in rows.records])
        is_wider = len(rows.records) and rows.separator and rows.widths.min() > len(header)
        if is_wider and any(record[-1:] != CELL for record in rows.records):
            header = ["", *header]  # R writes no name above its row names
        header = self._spelt(header)
        features = {header.index(k): c for k, c in self._features.items() if k in header}
        rows = self._without_remarks(rows, len(header), features, top, hints, notes)
        rows = rows.with_blanks(int(line), len(header))
        layout.require_rows(rows, len(header))
        rows = Body(header, rows, hints).of_one_width(rows, notes)
        return replace(layout.named(header, rows, None, []), is_declared=True)

    @staticmethod
    def _without_remarks(
        rows: RawRows,
        width: int,
        features: dict[int, Column],
        top: bytes | None,
        hints: Hints,
        notes: list[str],
    ) -> RawRows:
        def is_remark(i: int) -> bool:
            cells = cells_of(rows.records[i])
            cells += [] if rows.separator else [""] * (width - len(cells))
            return not _could_be_data(cells, width, features, hints)

        count = len(rows.records)
        first = next((i for i in range(min(count, _MOST_ROWS_OF_UNITS)) if not is_remark(i)), 0)
        last = next((i for i in reversed(range(count)) if not is_remark(i)), count)
        short = np.flatnonzero((rows.widths < width) & bool(rows.separator))
        skipped = {*range(first), *range(last + 1, count), *filter(is_remark, map(int, short))}
        if top in rows.records:
            skipped |= {i for i, record in enumerate(rows.records) if record == top}
        return skipping(rows, sorted(skipped), "of units, notes, totals or names", notes)


def read_new_rows(
    source: PathLike | Stream,
    schema: Schema,
    spelling: Spelling,
    hints: Hints = Hints(),
    carried: Sequence[str] = (),
) -> tuple[pd.DataFrame, list[Hashable]]:
    """The model's features with the ``carried`` columns as they are written, and the latter's
    names.

    ``hints`` are the options given now, which overrule the ``spelling`` of the training file.
    Whatever is skipped or read otherwise than in training gets a warning.
    """
    notes: list[str] = []
    names = {str(column.name): column.name for column in schema.predictors}
    hints = replace(hints, na_values=[*spelling.na_values, *hints.na_values], usual=spelling)
    table, _, hints = find(source, hints, notes, _Finder(schema, spelling))
    table = table.rename(columns=str) if isinstance(table, pd.DataFrame) else table
    carried = resolved_columns(carried, list(table.columns), "--carry")
    for name in (name for name in names if name not in table.columns):
        raise InputError(
            f"The model needs {name!r}, which is not in the table. "
            f"{suggestion(name, table.columns)}"
        )
    if isinstance(table, pd.DataFrame):
        frame = adjusted(table[list(dict.fromkeys([*carried, *names]))].copy(), hints)
    else:
        frame = KnownColumns(table, spelling, hints, notes).frame(schema.predictors, carried)
    for note in notes:
        warn(note)
    return frame.rename(columns=names), [names.get(name, name) for name in carried]
