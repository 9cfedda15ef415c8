"""From an Excel workbook, new or old, to rows of cells."""

import datetime as dt
import io
import itertools
import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from rfsrc_py.core.errors import InputError, listing, suggestion
from rfsrc_py.core.progress import tracked
from rfsrc_py.files.formats.binary import blamed_on_file, optional
from rfsrc_py.files.grid import CELL, RawRows, rows_from
from rfsrc_py.files.opening import limits
from rfsrc_py.files.opening.sources import Source
from rfsrc_py.table.spelling import TYPED

_HEAD = 200  # rows that show whether a sheet holds a table, or formulas
_WIDE_GAP = 100  # empty columns, beyond which they are taken out of the rows


class _Sheet(NamedTuple):
    is_visible: bool
    values: Callable[[], Iterable[Sequence[object]]]


def _xlsx_sheets(source: Source, formulas: bool = False) -> dict[str, _Sheet]:
    from openpyxl import load_workbook

    book = load_workbook(source.rewound(), read_only=True, data_only=not formulas)

    def sheet_of(sheet: Any) -> _Sheet:
        sheet.reset_dimensions()  # some programs record the wrong size
        return _Sheet(sheet.sheet_state == "visible", lambda: sheet.values)

    return {sheet.title: sheet_of(sheet) for sheet in book.worksheets}


def _xls_sheets(source: Source) -> dict[str, _Sheet]:
    content = source.rewound().read()
    if "EncryptedPackage".encode("utf-16-le") in content:
        raise InputError(f"{source.name} is a password-protected workbook. Save it without one.")
    xlrd = optional("xlrd", "An .xls workbook")
    book = xlrd.open_workbook(file_contents=content, ragged_rows=True, logfile=io.StringIO())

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
        return _Sheet(not sheet.visibility, lambda: (list(map(value, row)) for row in sheet))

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
    source: Source, sheet: str | int | None, usual: object = None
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
        rows = rows_from(tracked(_filled_rows(sheets[title]), "Reading", 0, "rows"), source)
        if rows.records and source.format == "xlsx":
            _require_computed_formulas(rows, title, source)
    if not rows.records:
        return rows, title
    empty = np.setdiff1d(np.arange(rows.lines[0], rows.lines[-1]), rows.lines)
    return (
        replace(_without_missing(rows), blanks=[(int(line), limits.COLUMNS) for line in empty]),
        title,
    )
