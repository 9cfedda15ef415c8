"""Giving each column of text cells its type, without guessing in silence."""

import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from rfsrc_py.core.errors import InputError, counted, listing
from rfsrc_py.files import dates
from rfsrc_py.files.layout import Grid
from rfsrc_py.files.numbers import currencies, parse_number

# Missing in any column; and missing only among numbers or dates, being words too.
_MISSING = re.compile(
    r"na|n/a|n\.a\.|#n/a|#na|nan|null|<na>|\\n|\?|#(value|div/0|ref|num|null)!|#name\?", re.I
)
_MISSING_NUMBER = re.compile(r"none|nil|nat|missing|unknown|-+|[–—.]", re.I)
_TRUTH = {"true": True, "false": False}


@dataclass(frozen=True)
class Hints:
    """What the user has settled."""

    categorical: Collection[str]
    na_values: Collection[str]
    decimal: str | None
    date_order: str | None
    target: str | None


class _Column:
    """One column's distinct texts, and what each would be as a number."""

    def __init__(self, name: str, cells: Sequence[str], hints: Hints) -> None:
        self.name, self.cells, self.counts = name, cells, Counter(cells)
        self.as_written = name in hints.categorical
        self.missing = {t for t in self.counts if not t or t in hints.na_values}
        mark = hints.decimal or "."
        if codes := {parse_number(text, mark) for text in hints.na_values} - {None}:
            self.missing |= {t for t in self.counts if parse_number(t, mark) in codes}
        if not self.as_written:
            self.missing |= {t for t in self.counts if _MISSING.fullmatch(t)}
            others = self.counts.keys() - self.missing
            # Among other codes, such as EU and US, NA is one more.
            if len(others) > 1 and all(re.fullmatch("[A-Z]{2,5}", t) for t in others):
                if any(len(t) == 2 for t in others - {"NO"}) and "NA" not in hints.na_values:
                    self.missing.discard("NA")
        self.texts = [t for t in self.counts if t not in self.missing]
        self.values = [t for t in self.texts if not _MISSING_NUMBER.fullmatch(t)]
        self.numbers = {mark: self._numbers(mark) for mark in ".,"}

    def _numbers(self, mark: str) -> dict[str, int | float]:
        parsed = {} if self.as_written else {t: parse_number(t, mark) for t in self.values}
        return {text: value for text, value in parsed.items() if value is not None}

    def rows(self, texts: Collection[str]) -> int:
        return sum(self.counts[text] for text in texts)

    def mostly(self, texts: Collection[str]) -> bool:
        return self.rows(texts) * 2 > self.rows(self.values)

    def mark_shown(self) -> str | None:
        """The decimal mark under which more of the cells are numbers."""
        point, comma = (self.rows(self.numbers[mark]) for mark in ".,")
        mark = "." if point > comma else ","
        return mark if point != comma and self.mostly(self.numbers[mark]) else None


class _Typer:
    def __init__(self, grid: Grid, hints: Hints, separator: str, notes: list[str]) -> None:
        self.lines, self.hints, self.separator, self.notes = (grid.lines, hints, separator, notes)
        self.columns = [_Column(name, cells, hints) for name, cells in grid.columns.items()]
        self.marks = {column.mark_shown() for column in self.columns} - {None}
        self.orders = dates.order_shown_by([t for c in self.columns for t in c.values])
        self.marked_missing: dict[str, Counter[str]] = {}
        self.with_decimal_commas: list[str] = []

    def _mark(self, column: _Column) -> str:
        """The column's own evidence, else the rest of the file's, else the separator's."""
        point, comma = column.numbers["."], column.numbers[","]
        if settled := self.hints.decimal or column.mark_shown():
            return settled
        if point == comma or not column.mostly(point):
            return "."
        if len(self.marks) == 1:
            return str(*self.marks)
        example = next(text for text in point if point[text] != comma.get(text))
        if "," not in example and self.separator != "semicolons":
            return "."
        raise InputError(
            f"Column {column.name!r} has numbers such as {example!r} (line "
            f"{self._line(column, example):,}) whose mark could be a decimal or a "
            "thousands separator. Say --decimal . or --decimal ,"
        )

    def _line(self, column: _Column, text: str) -> int:
        return self.lines[column.cells.index(text)]

    def _accepts(self, column: _Column, parsed: Collection[str], kind: str) -> bool:
        """Whether the column is of this kind. A few odd cells in it are an error."""
        odd = [text for text in column.values if text not in parsed]
        if not odd or not column.mostly(parsed):
            return bool(parsed) and not odd
        few = column.rows(odd) <= max(column.rows(column.values) / 20, 1)
        if few or len(parsed) > max(20, 4 * len(odd)):
            raise InputError(
                f"Column {column.name!r} holds {kind}, but line "
                f"{self._line(column, odd[0]):,} has {odd[0]!r} "
                f"({counted(column.rows(odd), 'such cell')}). Correct it, declare it "
                f"missing with --na-values, or read the column as labels with "
                "--categorical."
            )
        self.notes.append(
            f"Column {column.name!r} mixes {kind} with text such as {listing(odd, 2)}, "
            "and is read as categories. If that text means missing, use --na-values."
        )
        return False

    def _as_numbers(self, column: _Column) -> dict[str, Any] | None:
        mark = self._mark(column)
        numbers = column.numbers[mark]
        if not self._accepts(column, numbers, "numbers"):
            return None
        if len(symbols := currencies(numbers)) > 1:
            raise InputError(
                f"Column {column.name!r} mixes the currencies {listing(sorted(symbols))}. "
                "Convert them to one, or leave the column out with --drop."
            )
        padded = [text for text in numbers if re.fullmatch(r"0\d{3,}", text)]
        if padded:
            self.notes.append(
                f"Column {column.name!r} has leading zeros, as in {padded[0]!r}, and is "
                "read as numbers. If these are codes, use --categorical."
            )
        if mark == "," and numbers != column.numbers["."]:
            self.with_decimal_commas.append(column.name)
        return numbers

    def _as_dates(self, column: _Column) -> dict[str, Any] | None:
        texts = list(filter(dates.looks_like_date, column.values))
        if not column.mostly(texts):
            return None
        orders = dates.order_shown_by(texts) or self.orders
        order = self.hints.date_order or (str(*orders) if len(orders) == 1 else None)
        moments = zip(texts, dates.parse_dates(texts, order, column.name))
        parsed = {text: moment for text, moment in moments if pd.notna(moment)}
        return parsed if self._accepts(column, parsed, "dates") else None

    def _as_labels(self, column: _Column) -> dict[str, Any]:
        labels = {t: unicodedata.normalize("NFC", t.replace("\xa0", " ")) for t in column.texts}
        if column.as_written:
            return labels
        if labels and {text.lower() for text in labels} <= _TRUTH.keys():
            return {text: _TRUTH[text.lower()] for text in labels}
        usual: dict[str, str] = {}
        alike = {}
        for text in sorted(labels, key=lambda text: (-column.counts[text], text)):
            key = unicodedata.normalize("NFKC", text).casefold().rstrip(".")
            alike[text] = usual.setdefault(key, labels[text])
        pairs = ", ".join(
            [f"{text!r} and {label!r}" for text, label in alike.items() if label != labels[text]][
                :4
            ]
        )
        if pairs and column.name == self.hints.target:
            self.notes.append(f"In the target, these count as one class: {pairs}.")
            return alike
        if pairs:
            self.notes.append(f"Column {column.name!r} has separate categories {pairs}.")
        return labels

    def typed(self, column: _Column) -> pd.Series:
        values = None if column.as_written else self._as_numbers(column) or self._as_dates(column)
        values = values or self._as_labels(column)
        if marked := Counter({t: n for t, n in column.counts.items() if t and t not in values}):
            self.marked_missing[column.name] = marked
        cells = [values.get(cell) for cell in column.cells]
        kinds = set(map(type, values.values()))
        if kinds == {bool} and None in cells:
            return pd.Series(cells, dtype="boolean")
        if kinds == {int} and None in cells and max(map(abs, values.values())) >= 2**53:
            return pd.Series(cells, dtype=object)  # floats would round them
        return pd.Series(cells, dtype=None if kinds else float)


def typed_frame(grid: Grid, hints: Hints, separator: str, notes: list[str]) -> pd.DataFrame:
    """The grid as numbers, dates, booleans and text. Choices are added to ``notes``."""
    typer = _Typer(grid, hints, separator, notes)
    frame = pd.DataFrame({column.name: typer.typed(column) for column in typer.columns})
    if typer.with_decimal_commas:
        notes.append(f"Decimal commas in {listing(typer.with_decimal_commas)}.")
    if typer.marked_missing:
        marks = sum(typer.marked_missing.values(), Counter[str]())
        notes.append(
            f"Read {listing(marks)} as missing: {counted(marks.total(), 'cell')} in "
            f"{listing(typer.marked_missing)}. --categorical keeps a column as written."
        )
    return frame
