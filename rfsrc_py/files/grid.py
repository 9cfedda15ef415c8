"""The one form that every untyped format is brought to: rows of cells, as bytes.

A row is its cells in UTF-8, without quotes, joined by a control character. That costs little
more memory than the file, where a Python string for each cell would cost five times as much.
"""

import csv
import io
import itertools
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import IO, Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rfsrc_py.core.progress import tracked
from rfsrc_py.files.opening import limits
from rfsrc_py.files.opening.sources import BLOCK, Source
from rfsrc_py.table.spelling import JOINT, TYPED

CELL = b"\x1f"  # ASCII's unit separator
ROW = JOINT.encode()
# Unicode sets these code points, and ``TYPED``, aside for programs' own use.
_STAND_INS = {CELL.decode(): "\ufdd1", ROW.decode(): "\ufdd2"}
_FIRST_BATCH = 50
MOST_TITLES = 100  # rows above a header


def escaped(text: str) -> str:
    """The text, free of the two separators."""
    for separator, stand_in in _STAND_INS.items():
        text = text.replace(separator, stand_in)
    return text


def as_written(texts: list[str]) -> list[str]:
    """Cells without this module's marks."""
    joined = "".join(texts)
    for plain, mark in {**_STAND_INS, "": TYPED}.items():
        if mark in joined:
            texts = [text.replace(mark, plain) for text in texts]
    return texts


def unwrapped(text: str) -> str:
    """What is inside ="...", which exports write so that Excel takes a cell for text."""
    is_wrapped = text.startswith('="') and text.endswith('"') and text.count('"') == 2
    return text[2:-1].strip() if is_wrapped else text


def cells_of(record: bytes) -> list[str]:
    return as_written([unwrapped(cell.strip()) for cell in record.decode().split(CELL.decode())])


def table_width(rows: "RawRows") -> int:
    """The commonest width, and of two the greater. But titles can outnumber a table's rows, so one
    run of far wider rows below them is the table."""
    counts = np.bincount(rows.widths, minlength=1)
    width = int((counts == counts.max()).nonzero()[0][-1])
    widest = np.flatnonzero(rows.widths == len(counts) - 1)
    is_one_run = len(widest) > 1 and widest[-1] - widest[0] == len(widest) - 1
    is_below = is_one_run and len(rows.widths) - widest[-1] <= widest[0] <= MOST_TITLES
    return len(counts) - 1 if is_below and len(counts) - 1 >= width + 2 else width


@dataclass(frozen=True)
class RawRows:
    """A file's rows that are not blank, and the line that each starts on."""

    records: list[bytes]
    lines: NDArray[np.int64]
    widths: NDArray[np.int64]  # in cells
    separator: str = ""  # none if the format keeps cells apart, so that no row can be short
    quotes_text: bool = False  # as R does, which writes a missing value as a bare NA
    ends_midline: bool = False
    is_continued: bool = False  # the file has more rows after these
    blanks: Sequence[tuple[int, int]] = ()  # the line and the width of each row that has no value

    @classmethod
    def joined(cls, parts: Iterable["RawRows"]) -> "RawRows":
        """Runs of one file's rows, in order. There must be at least one."""
        records: list[bytes] = []
        blanks: list[tuple[int, int]] = []
        lines = []
        widths = []
        for part in parts:
            records += part.records
            blanks += part.blanks
            lines.append(part.lines)
            widths.append(part.widths)
        return replace(
            part,
            records=records,
            lines=np.concatenate(lines),
            widths=np.concatenate(widths),
            blanks=blanks,
        )

    def parted_after(self, position: int) -> tuple["RawRows", "RawRows"]:
        """The rows up to the one at this position, or none for -1; and the rest."""
        line = self.lines[position] if position >= 0 else 0
        first = self.without(range(position + 1, len(self.records)))
        rest = self.without(range(position + 1))
        return (
            replace(first, blanks=[blank for blank in self.blanks if blank[0] < line]),
            replace(rest, blanks=[blank for blank in self.blanks if blank[0] > line]),
        )

    def without(self, positions: Iterable[int]) -> "RawRows":
        kept = np.ones(len(self.records), bool)
        kept[list(positions)] = False
        records = list(itertools.compress(self.records, kept.tobytes()))
        return replace(self, records=records, lines=self.lines[kept], widths=self.widths[kept])

    def with_blanks(self, after: int, width: int) -> "RawRows":
        """With the rows below that line whose cells are all empty. An empty line is such a row only
        in a table of one column. What follows a text's last line end is none."""
        end = max([*self.lines[-1:], *(line for line, _ in self.blanks[-1:])], default=0)
        blanks = [
            (line, CELL * (width - 1))
            for line, cells in self.blanks
            if line > after
            and (
                cells > 1 or width == 1 and (line < end or self.is_continued or not self.separator)
            )
        ]
        if not blanks:
            return self
        lines, records = zip(*sorted([*zip(map(int, self.lines), self.records), *blanks]))
        return self.rewritten(list(records), lines)

    def rewritten(self, records: list[bytes], lines: Sequence[int] | None = None) -> "RawRows":
        numbers = self.lines if lines is None else np.array(lines)
        return replace(self, records=records, lines=numbers, widths=widths_of(records))


def widths_of(records: list[bytes]) -> NDArray[np.int64]:
    counts = map(bytes.count, records, itertools.repeat(CELL))
    return np.fromiter(counts, np.int64, len(records)) + 1


def rows_from(numbered: Iterable[tuple[int, Sequence[str]]], source: Source) -> RawRows:
    """Rows from a format that is read cell by cell. Each comes after its line's number."""
    records: list[bytes] = []
    lines = []
    blanks = []
    size = 0
    for line, cells in numbered:
        limits.check_shape(len(records), len(cells))
        limits.check_row(sum(map(len, cells)), line)
        if any(cells):
            text = escaped("\0".join([cell.replace("\0", "") for cell in cells]))
            records.append(text.encode(errors="replace").replace(b"\0", CELL))
            lines.append(line)
            size += len(records[-1])
            limits.check_bytes(size, source.stored, source.name)
        else:
            blanks.append((line, len(cells)))
    return RawRows(records, np.array(lines, np.int64), widths_of(records), blanks=blanks)


def parsed(rows: IO[bytes], columns: Iterable[int], **options: Any) -> pd.DataFrame:
    """These columns of some rows of one width, by pandas' C parser."""
    return pd.read_csv(
        rows,
        sep=CELL.decode(),
        lineterminator=ROW.decode(),
        quoting=csv.QUOTE_NONE,
        header=None,
        usecols=list(map(int, columns)),
        keep_default_na=False,
        skip_blank_lines=False,
        **options,
    )


class Distinct(NamedTuple):
    """A column as its distinct texts, and each row's position among them."""

    texts: list[str]
    codes: NDArray[np.intp]


@dataclass(frozen=True)
class Grid:
    """The table proper: rows of one width, and each named column's position in them."""

    rows: RawRows
    width: int
    columns: dict[str, int]
    unnamed: Collection[str] = ()  # those whose names we made up
    is_declared: bool = False  # by its format, so that every row is data
    dropped: dict[str, int] = field(default_factory=dict)  # the columns that the user left out

    def batches(self) -> list[slice]:
        """Runs of rows of about a block each, after a first short one."""
        count = len(self.rows.records)
        step = max(BLOCK * count // (sum(map(len, self.rows.records)) + count), 1)
        cuts = {0, *range(min(_FIRST_BATCH, step), count, step), count}
        return [slice(*pair) for pair in itertools.pairwise(sorted(cuts))]

    def texts(self, names: Sequence[str]) -> Iterator[tuple[str, Distinct]]:
        """The cells of these columns, split by pandas' C parser."""
        if not names:
            return
        batches = self.batches()
        content = _Joined(self.rows.records, tracked(batches, "Reading text", len(batches)))
        positions = [self.columns[name] for name in names]
        # From pandas 3.1, dtype="category" would make one level of 007 and 7.
        frame = parsed(io.BufferedReader(content), positions, dtype=object, na_filter=False)
        for name in names:
            codes, texts = pd.factorize(frame[self.columns[name]].values)
            yield name, Distinct(list(np.asarray(texts)), codes)


class _Joined(io.RawIOBase):
    """Rows as a file, without a second copy of them all."""

    def __init__(self, records: list[bytes], batches: Iterator[slice]) -> None:
        self._parts = (ROW.join(records[batch]) + ROW for batch in batches)
        self._part = io.BytesIO()

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: memoryview) -> int:  # type: ignore[override]
        if count := self._part.readinto(buffer):
            return count
        self._part = io.BytesIO(next(self._parts, b""))
        return self._part.readinto(buffer)
