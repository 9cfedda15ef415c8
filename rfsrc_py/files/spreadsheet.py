"""From an Excel workbook to rows of cells."""

import datetime as dt
import io
import warnings
from typing import Any

from rfsrc_py.core.errors import InputError, listing, suggestion
from rfsrc_py.files.layout import Exact, Row


def _cell(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        return Exact(repr(value))
    if isinstance(value, dt.timedelta):
        return Exact(repr(value.total_seconds()))
    if isinstance(value, dt.date | dt.time):
        return value.isoformat().removesuffix("T00:00:00")
    return "" if value is None else str(value).strip()


def _open(content: bytes, source: object, data_only: bool) -> Any:
    from openpyxl import load_workbook

    try:
        return load_workbook(io.BytesIO(content), read_only=True, data_only=data_only)
    except Exception as error:  # openpyxl lets through whatever its parsers raise
        raise InputError(f"{source} is a damaged Excel workbook ({error}).") from None


def _rows(sheet: Any) -> list[Row]:
    sheet.reset_dimensions()  # some programs record the wrong size
    values = sheet.iter_rows(values_only=True)
    rows = [Row(line, list(map(_cell, cells))) for line, cells in enumerate(values, 1)]
    width = max((len(row.cells) for row in rows), default=0)
    return [Row(line, cells + [""] * (width - len(cells))) for line, cells in rows]


def _only_table(book: Any, source: object) -> tuple[str, list[Row]]:
    """The one visible sheet that holds a table."""
    sheets = {s.title: _rows(s) for s in book.worksheets if s.sheet_state == "visible"}
    tables = [
        title
        for title, rows in sheets.items()
        if sum(sum(map(bool, row.cells)) > 1 for row in rows) > 1
    ]
    if len(tables) > 1:
        raise InputError(
            f"{source} has tables on the sheets {listing(tables)}. Choose with --sheet."
        )
    title = tables[0] if tables else book.worksheets[0].title
    return title, sheets.get(title, [])


def _require_computed_formulas(content: bytes, title: str, rows: list[Row], source: object) -> None:
    """A workbook written by a program has no results stored for its formulas."""
    columns = zip(*(row.cells for row in rows))
    empty = [i for i, column in enumerate(columns) if sum(map(bool, column)) <= 1]
    written = _rows(_open(content, source, data_only=False)[title]) if empty else []
    for i in empty:
        if sum(row.cells[i].startswith("=") for row in written) > 1:
            raise InputError(
                f"Column {i + 1} of {source} has formulas that were never computed. "
                "Open the file in a spreadsheet program and save it."
            )


def split_workbook(
    content: bytes, sheet: str | int | None, source: object
) -> tuple[list[Row], str]:
    """A sheet's rows and its name. Sheets are given by name, or by number from 1."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions
        book = _open(content, source, data_only=True)
        titles = [each.title for each in book.worksheets]
        if sheet is None:
            title, rows = _only_table(book, source)
        else:
            numbered = {str(i): name for i, name in enumerate(titles, 1)}
            title = str(sheet) if sheet in titles else numbered.get(str(sheet), "")
            if not title:
                raise InputError(f"{source} has no sheet {sheet!r}. {suggestion(sheet, titles)}")
            rows = _rows(book[title])
        _require_computed_formulas(content, title, rows, source)
    return rows, title
