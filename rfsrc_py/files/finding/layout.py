"""Finding the table among a file's rows, and naming its columns."""

import re
import unicodedata
from dataclasses import replace

from rfsrc_py.core.errors import InputError, listing
from rfsrc_py.files.finding.body import Body, skipping, with_stray_quotes_undone
from rfsrc_py.files.finding.header import count_subheaders, find_header
from rfsrc_py.files.grid import CELL, Grid, RawRows, cells_of, escaped, table_width
from rfsrc_py.files.hints import Hints
from rfsrc_py.files.opening import limits


def _trimmed(cells: list[str]) -> list[str]:
    """The cells up to the last one that is filled."""
    return cells[: max((i + 1 for i, cell in enumerate(cells) if cell), default=0)]


def _column_names(header: list[str], rows: RawRows, width: int, hints: Hints) -> list[str]:
    """The header, or the user's names, as wide as the table. A name may be empty."""
    if hints.names is not None:
        used = max((len(_trimmed(cells_of(row))) for row in rows.records[:200]), default=0)
        if not used <= len(hints.names) <= max(width, used):
            raise InputError(f"--names gives {len(hints.names)} names for {used} columns.")
        return list(hints.names)
    if rows.separator and len(header) == width - 1:
        # R writes no name above its row names; other tools end rows with a comma.
        has_last = any(row.count(CELL) == width - 1 and row[-1:] != CELL for row in rows.records)
        return ["", *header] if has_last else header
    header = _trimmed(header)
    return header + [""] * (width - len(header))


def tidy_name(name: str) -> str:
    return unicodedata.normalize("NFC", re.sub(r"\s*\n\s*", " ", name))


def _with_target_spelt(header: list[str], target: str | None, notes: list[str]) -> list[str]:
    header = list(map(tidy_name, header))
    if target is None or target in header:
        return header
    wanted = unicodedata.normalize("NFC", target).casefold()
    if len(spelt := [name for name in header if name.casefold() == wanted]) != 1:
        return header
    notes.append(f"Took the column {spelt[0]!r} for the target {target!r}.")
    return [target if name == spelt[0] else name for name in header]


def named(header: list[str], rows: RawRows, target: str | None, notes: list[str]) -> Grid:
    """Give every column a name of its own."""
    columns: dict[str, int] = {}
    unnamed = set()
    renamed = []
    taken = set(header)
    for position, name in enumerate(header):
        if is_blank := not name or bool(re.fullmatch(r"Unnamed: \d+", name)):
            if not columns:
                cells = {row.split(CELL, position + 1)[position].strip() for row in rows.records}
                if cells == {b""}:
                    continue
                if len(cells) == len(rows.records):
                    notes.append("Left out the unnamed first column, which labels the rows.")
                    continue
            name = f"column {position + 1}"
        if name in columns and name == target:
            raise InputError(
                f"More than one column is named {name!r}, like the target. Rename one, or give "
                "all the names with --names."
            )
        if name in columns or is_blank and name in taken:
            name = next(
                f"{name}.{k}" for k in range(1, 2 * len(header)) if f"{name}.{k}" not in taken
            )
            renamed.append(name)
        columns[name] = position
        taken.add(name)
        unnamed |= {name} if is_blank else set()
    if renamed:
        notes.append(f"Repeated names were given a suffix: {listing(renamed)}.")
    return Grid(rows, len(header), columns, unnamed)


def require_rows(rows: RawRows, width: int) -> None:
    if not rows.records:
        raise InputError("The table is empty: the file has a header and no rows.")
    limits.check_shape(len(rows.records), width)


def declared_table(names: list[str], rows: RawRows, hints: Hints, notes: list[str]) -> Grid:
    """The table of a format that names its columns, where every row is data."""
    rows = rows.with_blanks(0, len(names)) if hints.usual else rows
    require_rows(rows, len(names))
    header = _with_target_spelt(names, hints.target, notes)
    rows = Body(header, rows, hints).of_one_width(rows, notes)
    return replace(named(header, rows, hints.target, notes), is_declared=True)


def find_table(rows: RawRows, hints: Hints, notes: list[str]) -> Grid:
    """The table among rows of any kind. What is skipped is added to ``notes``."""
    if not rows.records:
        raise InputError("The table is empty: the file has no rows.")
    width = table_width(rows) if rows.separator else int(rows.widths.max())
    start, has_header = find_header(rows, width, hints)
    rows = skipping(rows, range(start), "above the table", notes)
    if hints.header_row is not None and not rows.separator:
        width = int(rows.widths.max())
    top = rows.records[0] if has_header else escaped("\0".join(hints.names or ())).encode()
    rows = rows.without([0]) if has_header else rows
    header = _column_names(cells_of(top), rows, width, hints)
    header = _with_target_spelt(header, hints.target, notes)
    top = top.replace(b"\0", CELL)
    if not has_header and cells_of(rows.records[0])[: len(header)] == list(hints.names or ()):
        top = rows.records[0]
        rows = rows.without([0])
    require_rows(rows, len(header))

    target = header.index(hints.target) if hints.target in header else None
    subheaders = count_subheaders(rows, len(header), target, hints)
    repeatable = {top, top + CELL, top.rstrip(CELL), *rows.records[:subheaders]}
    rows = skipping(rows, range(subheaders), "of units or labels under the header", notes)
    copied = [record for record in repeatable if record in rows.records]  # seldom any
    repeats = [i for i, record in enumerate(rows.records) if record in copied] if copied else []
    rows = skipping(rows, repeats, "repeating the header", notes)
    require_rows(rows, len(header))
    body = Body(header, rows, hints)
    rows = with_stray_quotes_undone(rows, len(header), body.columns_below, notes)
    rows = body.of_one_width(body.without_comments(body.without_footer(rows, notes), notes), notes)
    require_rows(rows, len(header))
    return named(header, rows, hints.target, notes)
