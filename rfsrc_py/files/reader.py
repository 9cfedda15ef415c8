"""``read_table``: any ordinary file to a DataFrame.

It runs the packages ``opening``, ``formats``, ``finding`` and ``columns``, in that order.
"""

import contextlib
import itertools
import math
import re
import sys
from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal, NamedTuple

import pandas as pd

from rfsrc_py.core.arguments import checked_keywords, warn_of_no_effect
from rfsrc_py.core.errors import InputError, counted, suggestion
from rfsrc_py.core.progress import progress_allowed
from rfsrc_py.core.storage import PathLike
from rfsrc_py.files.columns.inference import typed_frame
from rfsrc_py.files.finding import layout
from rfsrc_py.files.finding.body import ends_in_sums
from rfsrc_py.files.formats import binary, records
from rfsrc_py.files.formats.delimited import split_text
from rfsrc_py.files.formats.folders import read_folder
from rfsrc_py.files.formats.spreadsheet import split_workbook
from rfsrc_py.files.grid import Grid, RawRows
from rfsrc_py.files.hints import Hints
from rfsrc_py.files.opening.decoding import find_encoding, text_blocks
from rfsrc_py.files.opening.sources import Source, Stream, opened
from rfsrc_py.table.codes import spelling_of, with_gaps
from rfsrc_py.table.spelling import Spelling

_BLOCKS_IN_A_PIECE = 12  # of text


class Reading(NamedTuple):
    """A table, and the cells that it was typed from if its format has no types."""

    frame: pd.DataFrame
    grid: Grid | None


class Found(NamedTuple):
    table: pd.DataFrame | Grid
    how: list[str]  # words for the format
    hints: Hints  # the user's, and the file's own


FindTable = Callable[[RawRows, Hints, list[str]], Grid]  # which adds to the notes what it skips


def resolved_columns(given: Collection[str], columns: Sequence[Hashable], option: str) -> list[str]:
    """Column names, where an entry that is not one may be several with commas."""
    names = [n for entry in given for n in ([entry] if entry in columns else entry.split(","))]
    names = [name if name in columns else name.strip() for name in names]
    for name in names:
        if name not in columns:
            raise InputError(f"{option} {name!r} is not in the table. {suggestion(name, columns)}")
    return names


def _refuse_header_options(hints: Hints, name: object) -> None:
    for option, value in {"--names": hints.names, "--header-row": hints.header_row}.items():
        if value is not None:
            raise InputError(f"{name} has its own column names, so {option} does not apply.")


def _usual_separator(start: str, hints: Hints) -> str | None:
    """For new rows, the separator of the training file if the first line suggests no other. A few
    rows are too few to count separators in."""
    if hints.usual is None or not (usual := hints.usual.separator).strip(" "):
        return None
    line = re.sub(r'"[^"]*"', "", start.lstrip().partition("\n")[0])
    counts = {mark: line.count(mark) for mark in dict.fromkeys([usual, *"\t;,|"])}
    return usual if counts[usual] and counts[usual] == max(counts.values()) else None


def _in_pieces(runs: Iterator[RawRows]) -> Iterator[tuple[RawRows, bool]]:
    """Each with whether it is the last. That one is never short, since few rows tell little."""
    piece = list(itertools.islice(runs, _BLOCKS_IN_A_PIECE))
    while len(more := list(itertools.islice(runs, _BLOCKS_IN_A_PIECE))) == _BLOCKS_IN_A_PIECE:
        yield RawRows.joined(piece), False
        piece = more
    yield RawRows.joined(piece + more), True


def _from_text(
    source: Source, hints: Hints, notes: list[str], find_table: FindTable, in_pieces: bool
) -> Iterator[Found]:
    usual = hints.usual or Spelling()
    encoding, charset = find_encoding(source, hints.encoding, hints.target, usual.encoding)
    hints = replace(hints, encoding=encoding)
    blocks = text_blocks(source, encoding)
    start = next(blocks)
    blocks = itertools.chain([start], blocks)
    labels: list[str] = []
    if records.ARFF_START.match(start):
        kind = "ARFF"
        names, rows, labels = records.split_arff(blocks, source)
    elif json_start := records.JSON_START.match(start):
        kind = "JSON"
        (names, rows) = records.split_json(blocks, bool(json_start[1]), source, not hints.usual)
    else:
        runs, words = split_text(blocks, hints.sep or _usual_separator(start, hints))
        for rows, is_last in _in_pieces(runs) if in_pieces else [(RawRows.joined(runs), True)]:
            table = find_table(replace(rows, is_continued=not is_last), hints, notes)
            yield Found(table, [charset, words], hints)
        return
    _refuse_header_options(hints, source.name)
    if hints.sep is not None:
        warn_of_no_effect("--sep", f"on {source.name}, which is {kind}")
    grid = layout.declared_table(names, rows, hints, notes)
    declared = [name for name, position in grid.columns.items() if names[position] in labels]
    categorical = [*hints.categorical, *(name for name in declared if name not in hints.numeric)]
    yield Found(grid, [charset, kind], replace(hints, categorical=categorical))


def _check_options_apply(kind: str, name: object, hints: Hints) -> None:
    if hints.sheet is not None and kind not in ("xlsx", "xls"):
        raise InputError(f"{name} is not an Excel workbook, so --sheet does not apply.")
    if kind in binary.READERS:
        _refuse_header_options(hints, name)
    for option, value in {"--sep": hints.sep, "--encoding": hints.encoding}.items():
        if value is not None and kind != "text":
            warn_of_no_effect(option, f"on {name}, which is not a text file")


@contextlib.contextmanager
def opened_table(given: PathLike | Stream) -> Iterator[Source | Path]:
    """A folder's path, or any other table's content."""
    if not hasattr(given, "read") and (folder := Path(str(given)).expanduser()).is_dir():
        yield folder
        return
    with opened(given) as source:
        yield source


def find(
    source: Source | Path,
    hints: Hints,
    notes: list[str],
    find_table: FindTable = layout.find_table,
    in_pieces: bool = False,
) -> Iterator[Found]:
    """The table in a file of any format, before its cells are typed. It comes whole, unless it may
    come ``in_pieces`` and is delimited text, Parquet or a folder."""
    if isinstance(source, Path):
        _check_options_apply("Parquet", source, hints)
        frames, words = read_folder(source, notes, in_pieces)
        yield from (Found(frame, [words], hints) for frame in frames)
        return
    _check_options_apply(source.format, source.name, hints)
    pieces: Iterable[Found]
    if source.format == "text":
        pieces = _from_text(source, hints, notes, find_table, in_pieces)
    elif source.format in binary.READERS:
        frames = binary.typed_pieces(source, notes, in_pieces)
        pieces = (Found(frame, [source.format], hints) for frame in frames)
    else:
        usual_sheet = hints.usual and hints.usual.layout.get("sheet")
        rows, title = split_workbook(source, notes, hints.sheet, usual_sheet)
        pieces = [Found(find_table(rows, hints, notes), [f"Excel sheet {title!r}"], hints)]
    yield from (found._replace(how=[*source.wrappings, *found.how]) for found in pieces)


def _as_number(value: Any) -> float:
    """A whole number stays one. Python rounds a decimal correctly, which older pandas does not."""
    if pd.isna(value) or value == "":
        return math.nan
    if isinstance(value, str) and re.fullmatch(r"\s*[-+]?\d+\s*", value):
        return int(value)
    return value if isinstance(value, int) else float(value)


def adjusted(frame: pd.DataFrame, hints: Hints) -> pd.DataFrame:
    """The user's options, applied to a table that came with its own types."""
    frame = with_gaps(frame, frame.columns, spelling_of(list(hints.na_values)))
    for name in (name for name in hints.numeric if name in frame):
        try:
            frame[name] = pd.Series(list(map(_as_number, frame[name])), frame.index)
        except (ValueError, TypeError) as error:
            raise InputError(f"Column {name!r} cannot be made numeric. {error}.") from None
    categories = {name: "category" for name in hints.categorical if name in frame}
    return frame.astype(categories) if categories else frame


def _typed(
    table: pd.DataFrame | Grid, hints: Hints, spelling: Spelling, notes: list[str]
) -> Reading:
    target = hints.target
    if isinstance(table, pd.DataFrame) and isinstance(target, str) and target not in table:
        table = table.rename(columns=str)  # An option is text, and a file's names may be numbers.
    columns = list(table.columns)
    if target is not None and target not in columns:
        raise InputError(
            f"The target {target!r} is not in the table. {suggestion(target, columns)}"
        )
    drop = resolved_columns(hints.drop, columns, "--drop")
    if target in drop:
        raise InputError(f"The target {target!r} cannot be dropped.")
    categorical = set(resolved_columns(hints.categorical, columns, "The column"))
    numeric = set(resolved_columns(hints.numeric, columns, "--numeric"))
    for name in categorical & numeric:
        raise InputError(f"Column {name!r} cannot be both --categorical and --numeric.")
    hints = replace(hints, categorical=categorical, numeric=numeric)
    if isinstance(table, pd.DataFrame):
        return Reading(adjusted(table.drop(columns=drop), hints), None)
    kept = {name: position for name, position in table.columns.items() if name not in drop}
    grid = replace(table, columns=kept, dropped={name: table.columns[name] for name in drop})
    while True:
        frame, remarks = typed_frame(grid, hints, spelling)
        if grid.is_declared or not ends_in_sums(frame, grid.rows.lines[-1], target, notes):
            notes += remarks
            return Reading(frame, grid)
        grid = replace(grid, rows=grid.rows.without([-1]))


def _spelling(table: pd.DataFrame | Grid, hints: Hints) -> Spelling:
    """What is known of the file before its columns are typed."""
    return Spelling(
        separator=table.rows.separator if isinstance(table, Grid) else "",
        encoding=hints.encoding,
        layout={"names": hints.names and list(hints.names), "sheet": hints.sheet},
        na_values=list(hints.na_values),
        na_numbers=list(map(float, hints.missing_codes(hints.decimal or "."))),
    )


def read_file(
    source: PathLike | Stream,
    hints: Hints,
    verbose: bool = True,
    as_written: Sequence[str] = (),
    check_width: Callable[[int], None] = lambda _: None,
) -> Reading:
    """``read_table``, for a caller that also wants the cells.

    No type is guessed for the columns ``as_written``: they stay text, or what the file says.
    ``check_width`` is given the number of named columns as soon as that is known.
    """
    notes: list[str] = []
    try:
        with progress_allowed(verbose):
            with opened_table(source) as content:
                if isinstance(content, Source):
                    check_width(binary.declared_width(content))
                [(table, how, hints)] = find(content, hints, notes)
            if isinstance(table, Grid):
                check_width(len(table.columns) - len(table.unnamed))
                hints = replace(hints, categorical=[*hints.categorical, *as_written])
            spelling = _spelling(table, hints)
            reading = _typed(table, hints, spelling, notes)
    except MemoryError:
        name = "The stream" if hasattr(source, "read") else source
        raise InputError(f"{name} does not fit in memory. Read a sample of its rows.") from None
    rows, columns = reading.frame.shape
    size = f"{counted(rows, 'row')} and {counted(columns, 'column')}"
    reading.frame.attrs["reading"] = [f"Read {size} ({', '.join(how)}).", *notes]
    spelling.attach(reading.frame)
    if verbose:
        print("\n".join(reading.frame.attrs["reading"]), file=sys.stderr)
    return reading


@checked_keywords
def read_table(
    source: PathLike | Stream,
    *,
    target: str | None = None,
    names: Sequence[str] | None = None,
    header_row: int | None = None,
    drop: Sequence[str] = (),
    categorical: Sequence[str] = (),
    numeric: Sequence[str] = (),
    na_values: Sequence[str] = (),
    sheet: str | int | None = None,
    sep: str | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
    date_order: Literal["dmy", "mdy"] | None = None,
    verbose: bool = True,
) -> pd.DataFrame:
    """Read a table from text, Excel, Parquet, ARFF, JSON, or R, Stata, SAS or SPSS.

    The format, compression, encoding, separator, header and column types are worked
    out from the content. Where that is ambiguous, the error names the argument that
    settles it (as its command-line option: ``--na-values`` is ``na_values``).

    Parameters
    ----------
    source : path, open file, or '-' for standard input
        A folder is read as the parts of one Parquet table.
    target : str, optional
        The column to predict. Its name also shows which row is the header, and which
        encoding is right. Its labels are merged if they differ only in case or in a
        closing full stop.
    names : list of str, optional
        The column names of a file that has no header.
    header_row : int, optional
        The header's line in the file, or its row in the sheet, counted from 1. Together
        with ``names``, that row is replaced.
    drop : list of str, default ()
        Columns to leave out.
    categorical : list of str, default ()
        Columns to keep as labels, although they look like numbers or dates.
    numeric : list of str, default ()
        Columns to read as numbers, although they look like codes (``007``).
    na_values : list of str, default ()
        More spellings of a missing value.
    sheet : str or int, optional
        An Excel sheet's name, or its number from 1.
    sep : str, optional
        The one character that separates the cells.
    decimal : {'.', ','}, optional
        The decimal mark.
    encoding : str, optional
        The text's encoding, such as 'cp1252'.
    date_order : {'dmy', 'mdy'}, optional
        Whether ``01/02/2024`` has the day or the month first.
    verbose : bool, default True
        Say on standard error how the file was read, and show progress if that is slow.

    Returns
    -------
    DataFrame
        Its ``attrs["reading"]`` lists what was skipped or assumed. ``attrs["spelling"]`` lets the
        model of :meth:`Selection.fit` read new files in the same way.

    Notes
    -----
    In text and workbooks, these are understood:

    - **Encodings:** UTF-8, UTF-16 and UTF-32. A code page is guessed.
    - **Separators:** comma, semicolon, tab, bar, space, and Excel's ``sep=`` line. A quote within
      quotes is doubled, or follows a backslash.
    - **The header:** the row that holds the target, or else the first full row. A repeated name
      gets a suffix, as in ``score.1``.
    - **Skipped, with a note:** titles, a YAML head, units or a survey's ``Response`` row, repeated
      headers, comments, totals and footnotes, and an unnamed first column of row labels. A last row
      that starts with ``Total`` goes only if it has no target, has that word among numbers, or
      holds the sums of the rows above.
    - **Skipped:** blank rows, empty unnamed columns, spaces and tabs around cells, Excel's ``="``
      and ``"`` around text, NUL characters, and the reserved U+FDD0 to U+FDD2.
    - **Short lines:** their last cells are missing, with a note. A file that stops within its last
      line is an error.
    - **Numbers:** ``1,234.5``, ``1.234,5``, ``1 234,5``, ``$12``, ``(12)``, ``120-``, ``12%`` as
      0.12, and ``$ -`` as 0. A flag, as in ``7.5 p`` or ``7.5*``, is dropped with a note if most of
      many numbers have none. Between commas or tabs, a lone ``1.200`` has a decimal point.
    - **Dates and times:** ISO, day or month first, English month names, ``10JAN2020``, ``2020-01``,
      ``2021年3月5日``, Oracle's and Db2's timestamps, and ``8:30 pm``. Times with a zone become
      UTC, and two-digit years lie from 1950 to 2049. A version such as ``1.2.10`` is not a date.
    - **Booleans:** ``true`` and ``false``, in any case.
    - **Missing:** an empty cell, ``NA``, ``N/A``, ``NaN``, ``null``, ``?`` and spreadsheet errors.
      Among numbers or dates, also ``None``, ``unknown``, ``missing``, ``-``, ``.``, ``..``, ``:``,
      ``[x]`` and ``(D)``. ``NA`` among codes such as ``ZA`` and ``US`` is a category, unless the
      file uses it for missing numbers or leaves it bare among quoted text. In a ``categorical``
      column of words, ``NA``, ``NaN`` and ``null`` are kept on the same terms.
    - **Labels that look like numbers,** with a note: codes with leading zeros, grades such as
      ``2-``, a few levels with an open end such as ``3+`` or ``50plus``, and up to 100 codes among
      which both ``250.1`` and ``250.10`` recur. Elsewhere ``1`` and ``1.0`` are one value. In a
      predictor, labels that differ only in case stay apart, since they may be different grades.

    Parquet, Feather and Delta Lake keep the types that they state. Whole numbers keep every digit,
    and categories their order, though Parquet stores none for categories that are not text. UUIDs
    and bytes in UTF-8 become text, and times are kept to the microsecond. A named index becomes a
    column, and one without a name is left out. A ``key=value`` folder gives a column. Without
    pyarrow, R's nanoparquet gives a date as a timestamp, a zoned time in UTC, a decimal as a float,
    and a category without its order.

    In JSON, inner objects get dotted names, such as ``address.zip``. It is refused if its keys seem
    to be data. ARFF's nominal attributes are labels. A SAS file that names no encoding is tried as
    UTF-8 and then as Latin-1, and its date formats are followed. Stata's and SPSS's value labels
    replace the numbers where every value has its own.

    A workbook's value in cells that are merged down a column counts for each of those rows, unless
    cells are merged across columns in the same row, as in a header.

    Text, workbooks, Parquet, Feather and Delta tables are refused as soon as they pass a limit, and
    other formats once they are read. A stream or an unpacked file of over 32 MB goes to a temporary
    file.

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
    options = {name: value for name, value in locals().items() if name not in ("source", "verbose")}
    return read_file(source, Hints.checked(**options), verbose).frame
