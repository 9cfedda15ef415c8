"""From an Excel workbook, new or old, to rows of cells."""

import datetime as dt
import io
import itertools
import re
import warnings
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from rfsrc_py.core.errors import InputError, counted, listing, suggestion
from rfsrc_py.core.progress import tracked
from rfsrc_py.files.formats.binary import blamed_on_file, optional
from rfsrc_py.files.grid import CELL, RawRows, rows_from
from rfsrc_py.files.opening import limits
from rfsrc_py.files.opening.sources import Source
from rfsrc_py.table.spelling import TYPED

_HEAD = 200  # rows that show whether a sheet holds a table, or formulas
_WIDE_GAP = 100  # empty columns, beyond which they are taken out of the rows
_BLOCK = 1 << 20  # bytes
_LONGEST_TAG = 100
_MERGED = re.compile(rb"""<(?:\w+:)?mergeCell\s+ref=["']([A-Z]+\d+:[A-Z]+\d+)""")


class _Merged(NamedTuple):
    """The first and last columns and rows of some merged cells, counted from 1."""

    left: int
    top: int
    right: int
    bottom: int


class _Sheet(NamedTuple):
    is_visible: bool
    values: Callable[[], Iterable[Sequence[object]]]
    merged: Callable[[], list[_Merged]]


def _xlsx_sheets(source: Source, formulas: bool = False) -> dict[str, _Sheet]:
    from openpyxl.reader.excel import ExcelReader
    from openpyxl.utils import range_boundaries

    reader = ExcelReader(source.rewound(), read_only=True, data_only=not formulas)
    reader.read()
    paths = {sheet.name: link.target for sheet, link in reader.parser.find_sheets()}

    def merged(title: str) -> list[_Merged]:
        """openpyxl gives these only with the whole sheet in memory. They follow its cells."""
        tail = b""
        with reader.archive.open(paths[title]) as stream:
            while block := stream.read(_BLOCK):
                tail = (tail if b"mergeCells" in tail else tail[-_LONGEST_TAG:]) + block
        return [_Merged(*range_boundaries(each.decode())) for each in _MERGED.findall(tail)]

    def sheet_of(sheet: Any) -> _Sheet:
        sheet.reset_dimensions()  # some programs record the wrong size
        is_visible = sheet.sheet_state == "visible"
        return _Sheet(is_visible, lambda: sheet.values, partial(merged, sheet.title))

    return {sheet.title: sheet_of(sheet) for sheet in reader.wb.worksheets}


def _xls_sheets(source: Source) -> dict[str, _Sheet]:
    content = source.rewound().read()
    if "EncryptedPackage".encode("utf-16-le") in content:
        raise InputError(f"{source.name} is a password-protected workbook. Save it without one.")
    xlrd = optional("xlrd", "An .xls workbook")
    book = xlrd.open_workbook(
        file_contents=content, ragged_rows=True, formatting_info=True, logfile=io.StringIO()
    )

    def value(cell: Any) -> object:
        if cell.ctype == xlrd.XL_CELL_DATE:
            moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
            return moment.time() if cell.value < 1 else moment
        if cell.ctype == xlrd.XL_CELL_NUMBER and cell.value.is_integer():
            return int(cell.value) if abs(cell.value) < 2**53 else cell.value
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    def sheet_of(sheet: Any) -> _Sheet:
        merged = [
            _Merged(x + 1, y + 1, right, bottom) for y, bottom, x, right in sheet.merged_cells
        ]
        return _Sheet(
            not sheet.visibility, lambda: (list(map(value, row)) for row in sheet), lambda: merged
        )

    return {sheet.name: sheet_of(sheet) for sheet in book.sheets()}


def _cell(value: object) -> str:
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, float):
        return repr(value) + TYPED
    if isinstance(value, dt.timedelta):
        return repr(value.total_seconds()) + TYPED
    if isinstance(value, dt.date | dt.time):
        return value.isoformat().removesuffix("T00:00:00")
    return "" if value is None else str(value).strip()


def _unmerged(sheet: _Sheet, notes: list[str]) -> _Sheet:
    """With a value that is merged down a column in each of its rows. Cells that are merged across
    columns, and any beside them, are mostly titles and headers, and stay as they are."""
    merged = sheet.merged()
    across = {each.top for each in merged if each.right > each.left}
    down = defaultdict(list)
    for each in (each for each in merged if each.top not in across):
        down[each.top].append(each)
    if down:
        notes.append("A value in cells that are merged down a column counts for each of its rows.")
    if across:
        notes.append(
            f"Merged cells that begin in {counted(len(across), 'row')}, from row {min(across)} on, "
            "have their value in their first cell only."
        )

    def values() -> Iterator[Sequence[object]]:
        held: dict[_Merged, object] = {}
        for line, found in enumerate(sheet.values(), 1):
            held = {each: value for each, value in held.items() if line <= each.bottom}
            held |= {each: found[each.left - 1] for each in down[line] if each.left <= len(found)}
            row = [*found, *[None] * (max((each.left for each in held), default=0) - len(found))]
            for each, value in held.items():
                row[each.left - 1] = value
            yield row

    return sheet._replace(values=values) if down else sheet


def _filled_rows(sheet: _Sheet) -> Iterator[tuple[int, list[str]]]:
    """Each row up to its last value. Cells that are only formatted are not looked at."""
    usual = 0
    for line, values in enumerate(sheet.values(), 1):
        if line > limits.ROWS:
            limits.check_shape(rows=line)
        if filled := len(values) - values.count(None):
            if min(usual, len(values)) - values[:usual].count(None) != filled:
                usual = max(i for i, value in enumerate(values, 1) if value is not None)
            cells = list(map(_cell, values[:usual]))
            while cells and not cells[-1]:
                cells.pop()
            usual = min(usual, len(cells) + _WIDE_GAP)
            yield line, cells


def _only_table(sheets: dict[str, _Sheet], source: Source) -> str:
    """The one visible sheet that holds a table."""
    visible = [title for title, sheet in sheets.items() if sheet.is_visible] or list(sheets)
    heads = {title: list(itertools.islice(_filled_rows(sheets[title]), _HEAD)) for title in visible}
    tables = [t for t in visible if sum(sum(map(bool, cells)) > 1 for _, cells in heads[t]) > 1]
    if len(tables) > 1:
        raise InputError(
            f"{source.name} has tables on the sheets {listing(tables)}. Choose with --sheet."
        )
    return tables[0] if tables else max(visible, key=lambda title: len(heads[title]))


def _without_missing(rows: RawRows) -> RawRows:
    """A stray cell far to the right must not make every row that wide."""
    widths = rows.widths
    usual = int(np.median(widths))
    if widths.max() < usual + _WIDE_GAP:
        return rows
    wide = {i: rows.records[i].split(CELL) for i in (widths > usual).nonzero()[0]}
    used = {i for cells in wide.values() for i in itertools.compress(itertools.count(), cells)}
    kept = sorted(used.union(range(usual)))
    records = rows.records.copy()
    for position, cells in wide.items():
        records[position] = CELL.join([cells[i] for i in kept if i < len(cells)])
    return rows.rewritten(records)


def _require_computed_formulas(rows: RawRows, title: str, source: Source) -> None:
    """A workbook written by a program has no results stored for its formulas."""
    head = itertools.islice(_filled_rows(_xlsx_sheets(source, formulas=True)[title]), _HEAD)
    formulas = Counter(i for _, cells in head for i, cell in enumerate(cells) if cell[:1] == "=")
    for i in (i for i, count in formulas.items() if count > 1):
        results = (row for row in rows.records if any(row.split(CELL)[i : i + 1]))
        if len(list(itertools.islice(results, 2))) < 2:  # the header alone
            raise InputError(
                f"Column {i + 1} of {source.name} has formulas that were never computed. "
                "Open the file in a spreadsheet program and save it."
            )


def split_workbook(
    source: Source, notes: list[str], sheet: str | int | None, usual: object = None
) -> tuple[RawRows, str]:
    """A sheet's rows and its name. Sheets are given by name, or by number from 1. If none is, the
    ``usual`` one is taken where there is such."""
    with warnings.catch_warnings(), blamed_on_file(source.name, "Excel"):
        warnings.simplefilter("ignore")  # about styles and extensions
        sheets = _xlsx_sheets(source) if source.format == "xlsx" else _xls_sheets(source)
        numbered = {str(number): title for number, title in enumerate(sheets, 1)}
        if sheet is None and (usual in sheets or str(usual) in numbered):
            sheet = str(usual)
        if sheet is None:
            title = _only_table(sheets, source)
        elif not (title := str(sheet) if sheet in sheets else numbered.get(str(sheet), "")):
            raise InputError(f"{source.name} has no sheet {sheet!r}. {suggestion(sheet, sheets)}")
        chosen = _unmerged(sheets[title], notes)
        rows = rows_from(tracked(_filled_rows(chosen), "Reading", 0, "rows"), source)
        if rows.records and source.format == "xlsx":
            _require_computed_formulas(rows, title, source)
    if not rows.records:
        return rows, title
    empty = np.setdiff1d(np.arange(rows.lines[0], rows.lines[-1]), rows.lines)
    return (
        replace(_without_missing(rows), blanks=[(int(line), limits.COLUMNS) for line in empty]),
        title,
    )
