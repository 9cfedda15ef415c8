"""Writing tables so that a spreadsheet never runs their text."""

import gzip
import io
import os
import re
from pathlib import Path
from typing import Any

import pandas as pd

from rfsrc_py.core.errors import InputError, listing
from rfsrc_py.core.storage import write_atomically

TABLE_ENDINGS = (".csv", ".tsv", ".csv.gz", ".tsv.gz", ".json", ".xlsx")
_EXCEL_ROWS = 1_048_575


def same_file(first: Path, second: Path) -> bool:
    if first.exists() and second.exists():
        return first.samefile(second)
    return first.resolve() == second.resolve()


def check_destination(path: Path, option: str, endings: tuple[str, ...] = ()) -> None:
    """Fail now if writing to this path would fail later."""
    if endings and not path.name.lower().endswith(endings):
        raise InputError(f"{option} {path} must end in one of {listing(endings, 10)}.")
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


def _defused(value: Any) -> Any:
    """CSV has no types, so text that would start a formula gets a leading apostrophe."""
    is_formula = isinstance(value, str) and re.match(r"[=+\-@\t\r]", value)
    return f"'{value}" if is_formula and not re.fullmatch(r"[-+][\d.]*", value) else value


def _workbook(frame: pd.DataFrame) -> bytes:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

    book = Workbook(write_only=True)
    sheet = book.create_sheet("Table")

    def cell(value: Any) -> Any:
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

    sheet.append([cell(str(name)) for name in frame.columns])
    for row in frame.astype(object).itertuples(index=False):
        sheet.append(list(map(cell, row)))
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def write_table(frame: pd.DataFrame, path: Path) -> None:
    """Write the frame, without its index, in the format that the name ends in."""
    name = path.name.lower()
    if name.endswith(".xlsx"):
        content = _workbook(frame)
    elif name.endswith(".json"):
        content = frame.to_json(orient="records", date_format="iso", double_precision=15).encode()
    else:
        safe = frame.rename(columns=_defused)
        for position, dtype in enumerate(frame.dtypes):
            if dtype.kind in "OU":
                safe.isetitem(position, frame.iloc[:, position].astype(object).map(_defused))
        separator = "\t" if name.removesuffix(".gz").endswith(".tsv") else ","
        text = safe.to_csv(index=False, sep=separator)
        # Excel reads UTF-8 correctly only after a byte-order mark.
        content = text.encode("ascii" if text.isascii() else "utf-8-sig")
        content = gzip.compress(content) if name.endswith(".gz") else content
    write_atomically(path, content)
