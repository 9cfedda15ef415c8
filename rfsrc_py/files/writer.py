"""Writing tables so that a spreadsheet never runs their text."""

import codecs
import contextlib
import gzip
import io
import itertools
import json
import math
import os
import re
import shutil
from collections.abc import Iterable
from pathlib import Path
from typing import IO, TypeVar

import numpy as np
import pandas as pd

from rfsrc_py.core.arrays import Array
from rfsrc_py.core.errors import InputError, listing
from rfsrc_py.core.storage import write_atomically, written_atomically
from rfsrc_py.files.formats import parquet
from rfsrc_py.files.grid import Grid, as_written
from rfsrc_py.table.spelling import TYPED

TABLE_ENDINGS = (".csv", ".tsv", ".csv.gz", ".tsv.gz", ".json", ".xlsx", ".parquet")
_EXCEL_ROWS = 1_048_575
_Cell = TypeVar("_Cell")
_FORMULA = re.compile(r"[\t\r]|\s*[=+\-@]")
_SIGNED_NUMBER = re.compile(
    r"-+|[-+][$€£¥₹]?(?:[\d.,'’]|\s(?=\d{3}))*(?:[eE][-+]?\d+)? ?[%$€£¥₹]?|-inf"
)


def same_file(first: Path, second: Path) -> bool:
    if first.exists() and second.exists():
        return first.samefile(second)
    return first.resolve() == second.resolve()


def check_destination(path: Path, option: str, endings: tuple[str, ...] = ()) -> None:
    """Fail now if writing to this path would fail later."""
    if endings and not path.name.lower().endswith(endings):
        raise InputError(f"{option} {path} must end in one of {listing(endings, 10)}.")
    if endings and path.suffix.lower() == ".parquet":
        parquet.require_library()
    folder = path.resolve().parent
    if path.is_dir():
        raise InputError(f"{option} {path} is a folder; name a file.")
    if not folder.is_dir():
        raise InputError(f"{option} {path}: the folder {folder} does not exist.")
    probe = folder / f".{os.getpid()}.part"
    try:
        probe.touch()
        probe.unlink()
    except OSError as error:
        raise InputError(f"{option} {path}: cannot write there ({error.strerror}).") from None


def check_fits(frame: pd.DataFrame, path: Path) -> None:
    if path.suffix.lower() == ".xlsx" and len(frame) > _EXCEL_ROWS:
        raise InputError(f"{len(frame):,} rows do not fit in an Excel sheet. Use .csv.")


def escaped_formula(value: _Cell) -> _Cell | str:
    """CSV has no types, so text that would start a formula gets a leading apostrophe."""
    if isinstance(value, str) and _FORMULA.match(value) and not _SIGNED_NUMBER.fullmatch(value):
        return f"'{value}"
    return value


def _workbook(frame: pd.DataFrame) -> bytes:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

    book = Workbook(write_only=True)
    sheet = book.create_sheet("Table")

    def cell(value: object) -> object:
        if pd.isna(value):
            return None
        # Excel has no time zones, and keeps only 15 digits of a number.
        if getattr(value, "tzinfo", None) or (type(value) is int and abs(value) >= 1e15):
            value = str(value)
        if not isinstance(value, str):
            return value
        text = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub(lambda m: ascii(m[0])[1:-1], value))
        text.data_type = "s"
        return text

    try:
        sheet.append([cell(str(name)) for name in frame.columns])
        for row in frame.astype(object).itertuples(index=False):
            sheet.append(list(map(cell, row)))
        book.save(buffer := io.BytesIO())
    except Exception as error:
        if not type(error).__module__.startswith("lxml"):  # which openpyxl uses if it is there
            raise
        raise OSError(f"The workbook's temporary file could not be written ({error}).") from None
    finally:  # If the disk fills, the sheet's temporary file must not fail again when it is freed.
        with contextlib.suppress(Exception):
            sheet.close()
    return buffer.getvalue()


def _json(frame: pd.DataFrame) -> bytes:
    """pandas' own writer keeps at most 15 decimals."""
    records = json.loads(frame.to_json(orient="records", date_format="iso", date_unit="us"))
    for name, column in frame.items():
        if column.dtype.kind == "f":
            for record, value in zip(records, column.to_numpy(float, na_value=math.nan).tolist()):
                record[str(name)] = value if math.isfinite(value) else None
    return json.dumps(records, separators=(",", ":")).encode()


_TYPED_FORMATS = {".xlsx": _workbook, ".json": _json, ".parquet": parquet.as_parquet}


def write_utf_8(content: IO[bytes], is_ascii: bool, path: Path) -> None:
    """Compressed, if the name ends in .gz."""
    with written_atomically(path) as file, contextlib.ExitStack() as stack:
        is_packed = path.suffix.lower() == ".gz"
        output = stack.enter_context(gzip.GzipFile("", "wb", fileobj=file)) if is_packed else file
        output.write(b"" if is_ascii else codecs.BOM_UTF8)  # without which Excel misreads UTF-8
        shutil.copyfileobj(content, output)


def _write_text(text: str, path: Path) -> None:
    write_utf_8(io.BytesIO(text.encode()), text.isascii(), path)


def separator_for(path: Path, otherwise: str = ",") -> str:
    return "\t" if path.name.lower().removesuffix(".gz").endswith(".tsv") else otherwise


def write_table(frame: pd.DataFrame, path: Path) -> None:
    """Write the frame, without its index, in the format that the name ends in."""
    if encode := _TYPED_FORMATS.get(path.suffix.lower()):
        return write_atomically(path, encode(frame))
    _write_text(as_text(frame, separator_for(path)), path)


def as_text(frame: pd.DataFrame, separator: str, with_header: bool = True) -> str:
    safe = frame.rename(columns=escaped_formula)
    for position, dtype in enumerate(frame.dtypes):
        if dtype.kind in "OU":
            safe.isetitem(position, frame.iloc[:, position].astype(object).map(escaped_formula))
    return str(safe.to_csv(index=False, header=with_header, sep=separator, lineterminator="\n"))


def _fields(cells: list[str], separator: str) -> Array:
    """Cells as a CSV file has them."""
    needs_quotes = re.compile(f'["\\n\\r{re.escape(separator)}]|^ | $').search
    fields = []
    for cell, text in zip(cells, map(escaped_formula, as_written(cells))):
        is_quoted = needs_quotes(text) or cell == f"NA{TYPED}"
        fields.append('"{}"'.format(text.replace('"', '""')) if is_quoted else text)
    return np.array(fields, dtype=object)


def write_columns(frame: pd.DataFrame, grid: Grid | None, path: Path) -> None:
    """Write some of the columns that were read. Text gets the cells as the user wrote them."""
    if grid is None or path.suffix.lower() in _TYPED_FORMATS:
        # A missing value turns whole numbers into floats, which the user did not write.
        floats = frame.select_dtypes("float")
        is_whole = ((floats % 1 == 0) & (floats.abs() < 2**53) | floats.isna()).all()
        gapped = floats.columns[is_whole & floats.isna().any()] if grid else []
        return write_table(frame.astype(dict.fromkeys(gapped, "Int64")), path)
    own = grid.rows.separator.strip() or ","  # a file named .csv has no tabs or spaces
    separator = separator_for(path, own)
    columns = [_fields(cells.texts, separator)[cells.codes] for _, cells in grid.texts(list(frame))]
    rows: Iterable[Iterable[str]] = itertools.chain(
        [_fields(list(frame), separator)], zip(*columns)
    )
    _write_text("".join(separator.join(row) + "\n" for row in rows), path)
