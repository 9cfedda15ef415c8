"""``read_table``: any ordinary file to a DataFrame."""

import io
import sys
import zipfile
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import IO, Any

import pandas as pd

from rfsrc_py.core.arguments import checked_keywords, one_of, warn_of_no_effect
from rfsrc_py.core.compression import decompress, is_rds
from rfsrc_py.core.errors import InputError, counted, listing, suggestion
from rfsrc_py.core.storage import PathLike
from rfsrc_py.files import binary
from rfsrc_py.files.cells import Hints, typed_frame
from rfsrc_py.files.decoding import decode
from rfsrc_py.files.delimited import split_text
from rfsrc_py.files.layout import Grid, find_table
from rfsrc_py.files.spreadsheet import split_workbook


def _content(source: PathLike | IO[Any]) -> tuple[bytes, str]:
    if hasattr(source, "read"):
        content = source.read()
        return content.encode() if isinstance(content, str) else content, "the stream"
    if str(source) == "-":
        return sys.stdin.buffer.read(), "standard input"
    try:
        return Path(source).expanduser().read_bytes(), str(source)
    except OSError as error:
        raise InputError(f"Cannot read {source}: {error.strerror}.") from None


def _unpacked(content: bytes, name: str) -> tuple[bytes, list[str], bool]:
    """The content without its wrapping, words for that, and whether it is a workbook."""
    content, compression = decompress(content, name)
    how = [compression] if compression else []
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{name} is an old or password-protected Excel file. Save it as .xlsx.")
    if not content.startswith(b"PK\x03\x04"):
        return content, how, False
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            files = [f for f in archive.namelist() if not f.endswith("/") and "__MACOSX" not in f]
            if "[Content_Types].xml" in files:
                return content, how, True
            if len(files) != 1:
                raise InputError(
                    f"{name} is an archive of {listing(files)}. Unpack the table you "
                    "want, or save it as .xlsx or CSV."
                )
            content, inner, is_workbook = _unpacked(archive.read(files[0]), name)
            return content, [*how, "zip", *inner], is_workbook
    except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError):
        raise InputError(f"{name} is a truncated, damaged or locked zip file.") from None


def resolved_columns(given: Sequence[str], columns: list[Any], option: str) -> list[str]:
    """Column names, where an entry that is not one may be several with commas."""
    names = [n for entry in given for n in ([entry] if entry in columns else entry.split(","))]
    names = [name if name in columns else name.strip() for name in names]
    for name in names:
        if name not in columns:
            raise InputError(f"{option} {name!r} is not in the table. {suggestion(name, columns)}")
    return names


def _adjusted(frame: pd.DataFrame, drop: list[str], hints: Hints) -> pd.DataFrame:
    """The user's options, applied to a table that came with its own types."""
    frame = frame.drop(columns=drop)
    numbers = pd.to_numeric(pd.Series(list(hints.na_values)), errors="coerce").dropna()
    for name in frame.columns if hints.na_values else []:
        frame[name] = frame[name].mask(frame[name].isin([*hints.na_values, *numbers]))
    return frame.astype({name: "category" for name in hints.categorical if name in frame})


@checked_keywords
def read_table(
    source: PathLike | IO[Any],
    *,
    target: str | None = None,
    names: Sequence[str] | None = None,
    drop: Sequence[str] = (),
    categorical: Sequence[str] = (),
    na_values: Sequence[str] = (),
    sheet: str | int | None = None,
    sep: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    date_order: str | None = None,
    verbose: bool = True,
) -> pd.DataFrame:
    """Read a CSV, TSV, Excel, Parquet or .rds table, as people really save them.

    The format, compression, encoding, separator, header and column types are worked
    out from the content. Where that is ambiguous, the error names the argument that
    settles it (as its command-line option: ``--na-values`` is ``na_values``).

    Parameters
    ----------
    source : path, open file, or '-' for standard input
    target : str, optional
        The column to predict. Its labels are merged if they differ only in case or in a
        closing full stop.
    names : list of str, optional
        The column names of a file that has no header.
    drop, categorical : list of str
        Columns to leave out, and columns to keep as labels, exactly as written.
    na_values : list of str
        More spellings of a missing value.
    sheet : str or int, optional
        An Excel sheet's name, or its number from 1.
    sep, decimal, encoding : str, optional
    date_order : {'dmy', 'mdy'}, optional
    verbose : bool
        Say on standard error how the file was read, and what was skipped.

    Examples
    --------
    >>> import io
    >>> text = "Sales, 2025\\n\\nprice;sold\\n1.234,50;Yes\\n7,25;yes \\nn/a;No\\n"
    >>> read_table(io.StringIO(text), target="sold", verbose=False)
         price sold
    0  1234.50  Yes
    1     7.25  Yes
    2      NaN   No
    """
    drop, categorical, na_values = (
        [value] if isinstance(value, str) else list(map(str, value))
        for value in (drop, categorical, na_values)
    )
    if isinstance(names, str):
        names = [name.strip() for name in names.split(",")]
    if decimal is not None:
        one_of("decimal", decimal, (".", ","))
    if date_order is not None:
        one_of("date_order", date_order, ("dmy", "mdy"))
    content, name = _content(source)
    content, how, is_workbook = _unpacked(content, name)
    if sheet is not None and not is_workbook:
        raise InputError(f"{name} is not an Excel workbook, so --sheet does not apply.")

    notes: list[str] = []
    table: pd.DataFrame | Grid
    separator = ""
    if is_workbook:
        rows, title = split_workbook(content, sheet, name)
        table = find_table(rows, names, target, notes)
        how.append(f"Excel sheet {title!r}")
    elif is_rds(content) or content.startswith(b"PAR1"):
        if names is not None:
            raise InputError(f"{name} has its own column names, so --names does not apply.")
        how.append("R data frame" if is_rds(content) else "Parquet")
        table = (binary.read_rds if is_rds(content) else binary.read_parquet)(content, name)
    else:
        text, charset = decode(content, encoding, name)
        rows, separator = split_text(text, sep)
        table = find_table(rows, names, target, notes)
        how += [charset, f"separated by {separator}"]
    for option, value in {"--sep": sep, "--encoding": encoding}.items():
        if value is not None and not separator:
            warn_of_no_effect(option, f"on {name}, which is not a text file")

    columns = list(table.columns)
    if target is not None and target not in columns:
        raise InputError(
            f"The target {target!r} is not in the table. {suggestion(target, columns)}"
        )
    drop = resolved_columns(drop, columns, "--drop")
    if target in drop:
        raise InputError(f"The target {target!r} cannot be dropped.")
    hints = Hints(
        resolved_columns(categorical, columns, "The column"), na_values, decimal, date_order, target
    )
    if isinstance(table, Grid):
        kept = {key: cells for key, cells in table.columns.items() if key not in drop}
        frame = typed_frame(Grid(kept, table.lines), hints, separator, notes)
    else:
        frame = _adjusted(table, drop, hints)

    size = f"{counted(len(frame), 'row')} and {counted(frame.shape[1], 'column')}"
    frame.attrs["reading"] = [f"Read {size} ({', '.join(how)}).", *notes]
    if verbose:
        print("\n".join(frame.attrs["reading"]), file=sys.stderr)
    return frame
