"""Finding the table among rows of cells: titles, the header, totals and footnotes."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from rfsrc_py.core.errors import InputError, counted, listing

_TOTAL = re.compile(r"(grand |sub)?totals?:?|sum:?|summe|gesamt", re.I)
_NUMBER = re.compile(r"[-+]?[\d.,]*\d(e[-+]?\d+)?", re.I)


class Exact(str):
    """A spreadsheet's number, which no decimal convention applies to."""


class Row(NamedTuple):
    line: int
    cells: list[str]

    @property
    def filled(self) -> int:
        return len(self.cells) - self.cells.count("")


class Grid(NamedTuple):
    """The cells of each named column, and each row's line in the file."""

    columns: dict[str, Sequence[str]]
    lines: list[int]


def _lines(rows: list[Row]) -> str:
    return f"{counted(len(rows), 'line')} ({listing(row.line for row in rows)})"


def _header_position(rows: list[Row], width: int) -> int:
    """The first row that is about as wide and as full as those of the table."""
    fullness = sorted(row.filled for row in rows[:200])
    usual = fullness[len(fullness) // 2]
    least = max(0.75 * usual, min(usual, 2))
    for i, row in enumerate(rows[:50]):
        if len(row.cells) >= width - 1 and row.filled >= least and row.cells[0][:1] != "#":
            # A header that starts with #, or lacks a name, is known by the data under it.
            missed = i and rows[i - 1].filled >= max(width - 1, 2) and _looks_like_data(rows[i:])
            return i - bool(missed)
    return 0


def _likeness(rows: list[Row]) -> list[bool]:
    """For each telling cell of the first row, whether it is like the cells below it."""
    alike = []
    for cell, below in zip(rows[0].cells, zip(*(row.cells for row in rows[1:2000]))):
        values = set(below) - {""}
        if not cell or not values:
            continue
        if sum(bool(_NUMBER.fullmatch(value)) for value in values) > len(values) / 2:
            alike.append(bool(_NUMBER.fullmatch(cell)))
        elif len(values) < len(below) / 2:
            alike.append(cell in values)
    return alike


def _looks_like_data(rows: list[Row]) -> bool:
    first = rows[0].cells
    if [cell for cell in first if cell][:2] == ["0", "1"] and len(set(first)) == len(first):
        return False  # pandas's default column names
    return set(_likeness(rows)) == {True}


def _starts_with_units(rows: list[Row]) -> bool:
    """Whether the first row has no digit, and nothing in common with the rest."""
    if len(rows) < 10 or re.search(r"\d", "".join(rows[0].cells)):
        return False
    alike = _likeness(rows)
    recurs = any(a and a == b for row in rows[1:] for a, b in zip(rows[0].cells, row.cells))
    return len(alike) > 1 and not any(alike) and not recurs


def _without_footer(rows: list[Row], width: int, notes: list[str]) -> list[Row]:
    def is_footer(row: Row, above: Row) -> bool:
        first = next(cell for cell in row.cells if cell)
        alone = row.filled == 1 and (width > 2 or len(row.cells) < width)
        if alone and row.cells[0] and not _NUMBER.fullmatch(first):
            return True
        if row.line > above.line + 1 and len(row.cells) < width:
            return True
        return bool(_TOTAL.fullmatch(first)) and sum(first in r.cells for r in rows) == 1

    end = len(rows)
    while end > 1 and is_footer(rows[end - 1], rows[end - 2]):
        end -= 1
    if end < len(rows):
        notes.append(f"Skipped {_lines(rows[end:])} of totals or notes below the table.")
    return rows[:end]


def _checked_width(row: Row, width: int) -> list[str]:
    if len(row.cells) < width or any(row.cells[width:]):
        raise InputError(
            f"Line {row.line:,} has {counted(len(row.cells), 'field')}, and the table "
            f"has {width}. Look there for a stray separator or quote, or a line cut "
            "short; --sep sets the separator."
        )
    return row.cells[:width]


def _named_columns(
    header: list[str], columns: list[Sequence[str]], notes: list[str]
) -> dict[str, Sequence[str]]:
    named: dict[str, Sequence[str]] = {}
    for position, (name, cells) in enumerate(zip(header, columns), 1):
        name = unicodedata.normalize("NFC", re.sub(r"\s*\n\s*", " ", name))
        if not name or re.fullmatch(r"Unnamed: \d+", name):
            if not any(cells):
                continue
            if not named and len(set(cells)) == len(cells):
                notes.append("Left out the unnamed first column, which labels the rows.")
                continue
            name = f"column {position}"
            notes.append(f"Column {position} has no name, and is called {name!r}.")
        if name in named:
            raise InputError(
                f"More than one column is named {name!r}. Rename one, or give all the "
                "names with --names."
            )
        named[name] = cells
    return named


def find_table(
    rows: list[Row], names: Sequence[str] | None, target: str | None, notes: list[str]
) -> Grid:
    """The table's columns. What is skipped is added to ``notes``."""
    rows = [row for row in rows if row.filled]
    if not rows:
        raise InputError("The table is empty: the file has no rows.")
    widths = Counter(len(row.cells) for row in rows)
    width = max(widths, key=lambda size: (widths[size], size))
    start = _header_position(rows, width)
    if start:
        notes.append(f"Skipped {_lines(rows[:start])} above the table.")
    rows = rows[start:]
    if names is not None:
        header, used = list(names), max(len(_trimmed(row.cells)) for row in rows[:200])
        if not used <= len(header) <= width:
            raise InputError(f"--names gives {len(header)} names for {used} columns.")
    elif target not in rows[0].cells and _looks_like_data(rows):
        raise InputError(
            f"Line {rows[0].line} holds values, not column names "
            f"({listing(rows[0].cells, 3)}). Give the names with --names a,b,c."
        )
    else:
        header = rows.pop(0).cells
        if len(header) == width - 1:
            # R writes no name above its row names; other tools end rows with a comma.
            has_last = any(row.cells[-1] for row in rows if len(row.cells) == width)
            header = ["", *header] if has_last else header
        elif len(header) > width:
            header = _trimmed(header) + [""] * (width - len(_trimmed(header)))

    if target is not None and target not in header:
        spelt = [name for name in header if name.casefold() == target.casefold()]
        if len(spelt) == 1:
            notes.append(f"Took the column {spelt[0]!r} for the target {target!r}.")
            header = [target if name == spelt[0] else name for name in header]

    repeats = [row for row in rows if row.cells == header]
    if repeats and names is None:
        notes.append(f"Skipped {_lines(repeats)} repeating the header.")
    rows = [row for row in rows if row.cells != header]
    if comments := [r for r in rows if len(r.cells) == 1 < width and r.cells[0][0] in "#|"]:
        notes.append(f"Skipped {_lines(comments)} of comment.")
        rows = [row for row in rows if len(row.cells) > 1 or row not in comments]
    if _starts_with_units(rows):
        notes.append(f"Skipped {_lines([rows.pop(0)])} of units or labels under the header.")
    rows = _without_footer(rows, len(header), notes)
    if not rows:
        raise InputError("The table is empty: the file has a header and no rows.")
    columns: list[Sequence[str]] = list(zip(*(_checked_width(r, len(header)) for r in rows)))
    return Grid(_named_columns(header, columns, notes), [row.line for row in rows])


def _trimmed(cells: list[str]) -> list[str]:
    """The cells up to the last one that is filled."""
    return cells[: max((i + 1 for i, cell in enumerate(cells) if cell), default=0)]
