"""Which rows under the header are the table's. One that could be data is never left out."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from rfsrc_py.core.errors import InputError, Tally, counted, listing
from rfsrc_py.files.finding.header import ColumnKinds, filled, kind_of, sample_of
from rfsrc_py.files.grid import CELL, RawRows, cells_of
from rfsrc_py.files.hints import Hints

TOTAL = re.compile(r"(grand |sub)?totals?:?|sum:?|summe|gesamt", re.I)


def _on_lines(sentence: str, lines: Iterable[int]) -> Tally:
    """The sentence, with the lines' count and numbers in place of its braces."""

    def words(numbers: Counter[int]) -> str:
        return sentence.format(f"{counted(len(numbers), 'line')} ({listing(numbers)})")

    return Tally(sentence, Counter(map(int, lines)), words)


def skipping(rows: RawRows, positions: Iterable[int], why: str, notes: list[str]) -> RawRows:
    if not (positions := list(positions)):
        return rows
    notes.append(_on_lines(f"Skipped {{}} {why}.", rows.lines[positions]))
    return rows.without(positions)


def _first_filled(cells: list[str]) -> tuple[int, str]:
    return next(((i, cell) for i, cell in enumerate(cells) if cell), (0, ""))


def with_stray_quotes_undone(
    rows: RawRows, width: int, columns_below: ColumnKinds, notes: list[str]
) -> RawRows:
    """Undo a pair of stray quotes, such as inch marks, that made one cell of several rows."""
    spans_lines = rows.lines[-1] - rows.lines[0] >= len(rows.records) or b"\n" in rows.records[-1]
    if not rows.separator or not spans_lines:
        return rows
    separator = rows.separator.encode()
    mended = {}
    for i, record in enumerate(rows.records):
        height = record.count(b"\n") + 1
        if height == 1 or record.count(separator) + record.count(CELL) != (width - 1) * height:
            continue
        cells = [b'"%b"' % cell if b"\n" in cell else cell for cell in record.split(CELL)]
        parts = CELL.join(cells).replace(separator, CELL).split(b"\n")
        found = [columns_below.resemblance(cells_of(part.replace(b'"', b""))) for part in parts]
        if all(part.count(CELL) == width - 1 for part in parts) and all(
            each.is_data or height > 2 and each == ([], []) for each in found
        ):
            mended[i] = parts
    if not mended:
        return rows
    notes.append(_on_lines("The quote on {} is read as text.", rows.lines[list(mended)]))
    model_in = [mended.get(i, [record]) for i, record in enumerate(rows.records)]
    lines = [int(line) + k for line, parts in zip(rows.lines, model_in) for k in range(len(parts))]
    return rows.rewritten([part for parts in model_in for part in parts], lines)


class Body:
    """Tells the rows of data from comments, footnotes and totals."""

    def __init__(self, header: list[str], rows: RawRows, hints: Hints) -> None:
        self.width = len(header)
        self.hints = hints
        self.target = header.index(hints.target) if hints.target in header else None
        sample = sample_of(rows, 0, self.width)
        least = self.width if rows.separator else 0
        regular = [cells for cells in sample if filled(cells) > 1 and len(cells) >= least]
        self.columns_below = ColumnKinds(regular or sample, hints)
        self.is_ragged = np.count_nonzero((rows.widths > 1) & (rows.widths < self.width)) > 1

    def is_remark(self, rows: RawRows, i: int) -> bool:
        """Whether a row is a comment, a section's heading or a footnote."""
        cells = cells_of(rows.records[i])
        column, first = _first_filled(cells)
        known = self.columns_below.values_of(column)
        if first in known or kind_of(first) != "text" or self.hints.is_missing_number(first):
            return False
        is_short = bool(rows.separator) and len(cells) < self.width
        split = (first.split(mark) for mark in ",;\t|" if is_short and len(cells) == 1)
        if any(
            len(parts) == self.width and self.columns_below.resemblance(parts).is_data
            for parts in split
        ):
            raise self._wrong_width(rows, i)  # a row with another separator
        gap = rows.lines[i] - rows.lines[i - 1] - rows.records[i - 1].count(b"\n") if i else 1
        if is_short and (first[0] in "#|" or len(cells) == 1 and not self.is_ragged):
            return True
        if filled(cells) > 1:
            found = self.columns_below.resemblance(cells)
            return bool(is_short and gap > 1 and not any(found.measures + found.labels))
        if column == self.target or any(map(self.columns_below.values_of, range(column))):
            return False
        is_prose = ":" in first or not first[0].isalnum()
        is_prose |= first.count(" ") > max((value.count(" ") for value in known), default=0) + 1
        is_unlike = gap > 1 or is_prose or self.columns_below.is_measure(column)
        return bool(is_unlike and (is_short or self.width > 2))

    def is_total(self, rows: RawRows, i: int) -> bool:
        """Whether a row is called a total, and cannot be data. ``ends_in_sums`` judges the rest."""
        cells = cells_of(rows.records[i]) + [""] * self.width
        column, label = _first_filled(cells)
        if not TOTAL.fullmatch(label):
            return False
        lacks = filled(cells) < self.width if self.target is None else not cells[self.target]
        holding = (record for record in rows.records if label.encode() in record)
        is_alone = sum(label in cells_of(record) for record in holding) == 1
        return is_alone and (lacks or self.columns_below.is_measure(column))

    def without_footer(self, rows: RawRows, notes: list[str]) -> RawRows:
        end = len(rows.records)
        while end > 1 and (self.is_remark(rows, end - 1) or self.is_total(rows, end - 1)):
            end -= 1
        footer = range(end, len(rows.records))
        return skipping(rows, footer, "of totals or notes below the table", notes)

    def without_comments(self, rows: RawRows, notes: list[str]) -> RawRows:
        short = np.flatnonzero(rows.widths < self.width) if rows.separator else ()
        suspects = (i for i in short if rows.widths[i] == 1 or rows.records[i][0] in b"#|")
        remarks = [i for i in map(int, suspects) if self.is_remark(rows, i)]
        return skipping(rows, remarks, "of comment", notes)

    def of_one_width(self, rows: RawRows, notes: list[str]) -> RawRows:
        """The rows with short ones filled up, and empty cells beyond the header taken off."""
        short = np.flatnonzero(rows.widths < self.width)
        odd = np.flatnonzero(rows.widths != self.width)
        if len(short) and rows.separator:
            is_cut_off = rows.ends_midline and short[0] == len(rows.records) - 1
            # A header that no row reaches the end of, or the target of, is likely not the header.
            is_reached = rows.widths.max() > (
                self.width - 1 if self.target is None else self.target
            )
            # Between spaces, nothing shows which cell is the absent one.
            if is_cut_off or not is_reached or rows.separator == " ":
                raise self._wrong_width(rows, short[0])
            notes.append(
                _on_lines("Too short, so the last cells are missing: {}.", rows.lines[short])
            )
        records = rows.records.copy()
        for i, lacking in zip(map(int, odd), map(int, self.width - rows.widths[odd])):
            if lacking > 0:
                records[i] += CELL * lacking
                continue
            records[i], *extra = records[i].rsplit(CELL, -lacking)
            if b"".join(extra).strip():
                raise self._wrong_width(rows, i)
        return replace(rows, records=records, widths=np.full(len(records), self.width))

    def _wrong_width(self, rows: RawRows, i: int) -> InputError:
        return InputError(
            f"Line {rows.lines[i]:,} has {counted(rows.widths[i], 'field')}, and "
            f"the table has {self.width}. Look there for a stray separator or quote, or a line "
            "cut short; --sep sets the separator."
        )


def ends_in_sums(frame: pd.DataFrame, line: int, target: str | None, notes: list[str]) -> bool:
    """Whether the last row of the typed table holds the sums of those above it."""
    last = {name: column.iloc[-1] for name, column in frame.items()}
    last = {name: value for name, value in last.items() if pd.notna(value)}
    label = next(iter(last), None)
    is_called_total = bool(TOTAL.fullmatch(str(last.get(label)))) and (
        frame[label].eq(last[label]).sum() == 1
    )
    sums = 0
    for name in [name for name in last if not (is_called_total and name == label)]:
        above = frame[name].iloc[:-1]
        is_number = frame[name].dtype.kind in "iuf"
        if is_number and np.isclose(last[name], above.sum(), rtol=1e-6, atol=0):
            sums += bool(np.count_nonzero(above.fillna(0)) > 1)
        elif (
            not is_called_total or (name == target or not is_number) and above.eq(last[name]).any()
        ):
            sums = 0
            break
    # Without the word, one sum could be chance.
    if sums >= (1 if is_called_total else 2) and (is_called_total or len(frame) > 4):
        notes.append(f"Skipped line {line:,}, which holds the sums of the rows above it.")
        return True
    if is_called_total:
        notes.append(f"Line {line:,} starts with {last[label]!r}, but could be data and is kept.")
    return False
