"""Finding the header, by comparing rows with a sample of those below them."""

import itertools
import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from rfsrc_py.core.errors import InputError, listing
from rfsrc_py.files.grid import CELL, MOST_TITLES, RawRows, cells_of
from rfsrc_py.files.hints import Hints

_SAMPLE_ROWS = 500
_SAMPLE_CELLS = 10_000
_TELLING_VALUES = 50
_NUMBER = re.compile(r"[-+]?[\d.,]*\d(e[-+]?\d+)?", re.I)
_FIGURE = re.compile(r"\W*+\d[\W\dTZ]*")  # money, percentages, dates and times


def kind_of(cell: str) -> str:
    if _NUMBER.fullmatch(cell):
        return "number"
    return "figure" if _FIGURE.fullmatch(cell) else "text"


def filled(cells: Sequence[str]) -> int:
    return len(cells) - cells.count("")


def sample_of(rows: RawRows, start: int, width: int) -> list[list[str]]:
    count = min(max(_SAMPLE_CELLS // width, 20), _SAMPLE_ROWS)
    return list(map(cells_of, rows.records[start : start + count]))


class Resemblance(NamedTuple):
    """Whether each cell of a row is like the rest of its column. Free text and gaps are left
    out."""

    measures: list[bool]  # under numbers, dates and the like
    labels: list[bool]  # under texts that recur

    @property
    def is_data(self) -> bool:
        return all(self.measures) if self.measures else set(self.labels) == {True}


class ColumnKinds:
    """What each column of some rows holds."""

    def __init__(self, rows: list[list[str]], hints: Hints) -> None:
        self._hints = hints
        columns = itertools.zip_longest(*rows, fillvalue="")
        distinct = [
            list(itertools.filterfalse(hints.is_missing_number, dict.fromkeys(cells)))
            for cells in columns
        ]
        self.values = list(map(set, distinct))
        self.kinds = [self._kind(values, len(rows)) for values in distinct]

    @staticmethod
    def _kind(values: list[str], rows: int) -> str:
        kinds = list(map(kind_of, values[:_TELLING_VALUES]))
        if kinds.count("text") < len(kinds) / 2:
            return max(("number", "figure"), key=kinds.count)
        return "label" if 0 < len(values) < rows / 2 else "text"

    def values_of(self, position: int) -> set[str]:
        return self.values[position] if position < len(self.values) else set()

    def is_measure(self, position: int) -> bool:
        return self.kinds[position : position + 1] in (["number"], ["figure"])

    def resemblance(self, cells: Sequence[str]) -> Resemblance:
        found = Resemblance([], [])
        for cell, kind, values in zip(cells, self.kinds, self.values):
            if kind == "text" or self._hints.is_missing_number(cell):
                continue
            if kind == "label":
                found.labels.append(cell in values)
            else:  # 12 can stand among such as $1,200, but 2020-01 not among plain numbers
                found.measures.append(kind_of(cell) in (kind, "number"))
        return found


def _numbers_are_names(cells: list[str], below: ColumnKinds) -> bool:
    """Whether the row's numbers are pandas' default names, years, or steps such as wavelengths."""
    if [cell for cell in cells if cell][:2] == ["0", "1"] and len(set(cells)) == len(cells):
        return True
    where = [i for i, cell in enumerate(cells) if re.fullmatch(r"\d+(\.\d+)?", cell)]
    steps = np.diff([float(cells[i]) for i in where])
    is_series = bool((steps > 0).all() or (steps < 0).all())
    is_year = re.compile(r"(19|20)\d\d").fullmatch
    under = [value for i in where for value in below.values_of(i)]
    are_years = all(is_year(cells[i]) for i in where) and not all(map(is_year, under))
    if not all(below.resemblance(cells).labels):  # some other cell looks like a name
        return is_series and (are_years or len(where) > 2)
    return are_years and is_series and len(set(steps)) == 1 and bool(abs(steps[0]) <= 10)


def _holds_values(rows: RawRows, position: int, hints: Hints) -> bool:
    cells = cells_of(rows.records[position])
    sample = sample_of(rows, position + 1, len(cells))
    if hints.target in cells:  # then its copies are likelier to be repeated headers
        sample = [row for row in sample if row != cells]
    below = ColumnKinds(sample, hints)
    if hints.target in cells and hints.target not in below.values_of(cells.index(hints.target)):
        return False
    return below.resemblance(cells).is_data and not _numbers_are_names(cells, below)


def _first_row(rows: RawRows, width: int, hints: Hints) -> int:
    """The first row that is not a title."""
    head = list(map(cells_of, rows.records[: 2 * MOST_TITLES]))
    usual = sorted(map(filled, head))[len(head) // 2]
    least = max(0.75 * usual, min(usual, 2))
    is_full = [
        len(cells) >= width - 1 and filled(cells) >= least and cells[0][:1] != "#" for cells in head
    ]
    start = is_full.index(True) if any(is_full[:MOST_TITLES]) else 0
    if not start or not _holds_values(rows, start, hints):
        return start
    # That row is data. So may be the sparse rows above it, and above those may be a header that
    # starts with # or lacks some names.
    below = ColumnKinds(sample_of(rows, start, width), hints)
    while start and (len(head[start - 1]) == width or not rows.separator):
        found = below.resemblance(head[start - 1])
        is_empty = all(map(hints.is_missing_number, head[start - 1]))
        is_label = not found.measures and filled(head[start - 1]) > 1 and all(found.labels)
        if not (found.is_data or is_empty or is_label):
            break
        start -= 1
    is_header = start > 0 and filled(head[start - 1]) >= max(width // 2, 2) and hints.names is None
    return start - is_header


def _row_with_target(rows: RawRows, start: int, width: int, hints: Hints) -> int | None:
    """The row near ``start`` that names the target, unless there is data above it."""
    head = list(map(cells_of, rows.records[: start + MOST_TITLES]))
    order: list[int] = [*range(start, len(head)), *reversed(range(start))]
    target = str(hints.target)
    spellings: list[Callable[[str], str]] = [str, str.casefold]
    for spell in spellings:
        for i in order:
            is_wide = filled(head[i]) >= min(width, 2) and len(head[i]) >= width - 1
            if spell(target) in map(spell, head[i]) and is_wide:
                below = ColumnKinds(sample_of(rows, i + 1, width), hints)
                skipped = (cells for cells in head[start:i] if below.resemblance(cells).is_data)
                if all(_numbers_are_names(cells, below) for cells in skipped):
                    return i
    return None


def row_at(rows: RawRows, line: int) -> int:
    position = int(np.searchsorted(rows.lines, line))
    if line not in rows.lines[position : position + 1]:
        raise InputError(f"--header-row {line}: no row starts on that line.")
    return position


def find_header(rows: RawRows, width: int, hints: Hints) -> tuple[int, bool]:
    """The position of the table's first row, and whether that row is a header."""
    if hints.header_row is not None:
        return row_at(rows, hints.header_row), True
    start = _first_row(rows, width, hints)
    if hints.names is not None:
        return start, False
    if hints.target is not None:
        named = _row_with_target(rows, start, width, hints)
        start = start if named is None else named
    if _holds_values(rows, start, hints):
        line = rows.lines[start]
        cells = cells_of(rows.records[start])
        raise InputError(
            f"Line {line} holds values, not column names ({listing(cells, 3)}). Give the names "
            f"with --names a,b,c, or say --header-row {line} if these are the names."
        )
    return start, True


def count_subheaders(rows: RawRows, width: int, target: int | None, hints: Hints) -> int:
    """How many of the first rows are units or further names, which cannot be data."""
    count = 0
    while count < min(3, len(rows.records) - 2):
        cells = cells_of(rows.records[count])
        if not "".join(cells).strip("-="):  # a rule, or no unit at all
            count += 1
            continue
        below = ColumnKinds(sample_of(rows, count + 1, width), hints)
        measures = [cell for i, cell in enumerate(cells) if below.is_measure(i) and cell.strip("-")]
        if any(kind_of(cell) != "text" or hints.is_missing_number(cell) for cell in measures):
            break
        words = [cell for cell in measures if not re.fullmatch(r"\w*\d[\w.+]*", cell)]  # no codes
        labels = below.resemblance(cells).labels
        outcomes = [i for i, kind in enumerate(below.kinds) if kind == "label"][-1:]
        outcomes = outcomes if target is None else [target]
        has_no_target = any(not "".join(cells[i : i + 1]).strip("-") for i in outcomes)
        is_sure = len(words) + len(labels) > 2 or len(words) > 1 or has_no_target
        if not words and not measures and _names_choices(rows, count, below):
            count += 1
            continue
        if not words or any(labels) or not (is_sure or words[0][0] in "(["):
            break
        if _recurs(rows, count, cells.index(words[0])):
            break
        count += 1
    return count


def _names_choices(rows: RawRows, position: int, below: ColumnKinds) -> bool:
    """Whether this row is a survey's second header, which has Response or the name of a choice
    under each question. The latter is also what its column holds, wherever it is not empty."""
    cells = cells_of(rows.records[position])
    labels = [i for i, kind in enumerate(below.kinds[: len(cells)]) if kind == "label" and cells[i]]
    unseen = [i for i in labels if cells[i] not in below.values_of(i)]
    if any(len(below.values_of(i)) > 1 for i in labels if i not in unseen):
        return False
    texts = [cells[i] for i in unseen]
    is_like_names = len(set(texts)) < len(texts) or any(text.endswith("Response") for text in texts)
    has_no_identifier = any(map(below.is_measure, range(len(cells))))
    is_sure = is_like_names and (has_no_identifier or "Response" in texts)
    return is_sure and not any(_recurs(rows, position, i) for i in unseen)


def _recurs(rows: RawRows, position: int, column: int) -> bool:
    """Whether this cell is also in its column in some row that is not a copy of this one."""
    record = rows.records[position]
    cell = record.split(CELL)[column]
    others = (other for other in rows.records if cell in other and other != record)
    return any(other.split(CELL)[column : column + 1] == [cell] for other in others)
