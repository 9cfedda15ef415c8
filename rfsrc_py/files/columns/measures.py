"""Reading a column of text as numbers or as dates, without guessing in silence."""

import re
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from rfsrc_py.core.arrays import Mask
from rfsrc_py.core.errors import InputError, counted, listing
from rfsrc_py.files.columns.plain import FEW_CODES
from rfsrc_py.files.columns.text_column import ColumnNotes, TextColumn, mask
from rfsrc_py.files.grid import Grid, as_written
from rfsrc_py.files.hints import Hints
from rfsrc_py.table.features.date_text import FIRST_SHORT_YEAR, DateFields
from rfsrc_py.table.features.number_text import signs_in
from rfsrc_py.table.spelling import TYPED, Spelling

_FEW_LEVELS = 20  # distinct numbers
_MANY_TWINS = 4
_BOUND = re.compile(r"\d+ ?\+|[<>≤≥]=? ?[\d.]+")  # as in 3+ or <0.5


def _twins(column: TextColumn, mark: str) -> list[list[int]]:
    """Groups of texts that are written differently, and yet are one number."""
    where = np.flatnonzero(column.is_number[mark])
    numbers = column.numbers[mark]
    groups: dict[tuple[object, bool], dict[str, int]] = {}
    for i in where[pd.Series(numbers[where].astype(float)).duplicated(keep=False)]:
        key = numbers[i], numbers[i] == 0 and "-" in column.texts[i]  # -0.0 is only a rounding
        groups.setdefault(key, {})[column.texts[i].removesuffix(TYPED)] = i
    return [list(group.values()) for group in groups.values() if len(group) > 1]


def _sign_of_codes(column: TextColumn, is_number: Mask, twins: list[list[int]]) -> str | None:
    """Words for what shows that these numbers are labels, if anything does."""
    joined = column.joined(is_number)
    if padded := re.search(r"\x1e(?:'|=\")?(0\d[^\x1e\"]*)", joined):
        # Amounts are padded too, but then with a sign or the same number of decimals.
        decimals = {
            len(text.replace(",", ".").partition(".")[2]) for text in column.among(is_number)
        }
        if "\x1e-" not in joined and (len(decimals) > 1 or decimals == {0}):
            return f"leading zeros, as in {padded[1]!r}"
    if "-\x1e" in joined and re.fullmatch(r"(\x1e(10|\d)-?)*+\x1e", joined):
        return f"grades such as {re.findall(r'[0-9]+-', joined)[0]!r}"
    # Codes have a twin by accident, here and there. Clerks write value after value in two ways.
    are_many = len(twins) >= max(_MANY_TWINS, is_number.sum() / 5)
    for group in twins if is_number.sum() <= FEW_CODES and not are_many else ():
        texts = column.among(np.array(group))
        is_code = all(re.fullmatch(r"\d+\.0*[1-9]\d*", text) for text in texts)
        if is_code and column.counts[group].min() > 1:
            return f"both {texts[0]!r} and {texts[1]!r}"
    return None


def _marks_in(columns: list[TextColumn]) -> set[str]:
    return {column.mark_shown for column in columns if column.mark_shown}


class Measures:
    """Reads one file's columns, each with the evidence of the others."""

    def __init__(
        self,
        columns: list[TextColumn],
        marks: set[str],
        grid: Grid,
        hints: Hints,
        remarks: ColumnNotes,
        spelling: Spelling,
    ) -> None:
        """``marks`` are the decimal marks that the file's other columns have shown. What is decided
        about each column is added to ``spelling``."""
        self.grid = grid
        self.rows = grid.rows
        self.hints = hints
        self.remarks = remarks
        self.spelling = spelling
        self.marks = marks | _marks_in(columns)
        self.orders = self._orders_in(columns)

    def _orders_in(self, columns: list[TextColumn]) -> set[str]:
        dated = filter(None, map(self._date_fields, columns))
        return {order for dates in dated for order in dates.orders_shown()}

    @cached_property
    def _dropped(self) -> list[TextColumn]:
        """They are read only if no other column shows how the file is written."""
        texts = replace(self.grid, columns=self.grid.dropped).texts(list(self.grid.dropped))
        return [TextColumn(name, cells, self.hints, ".") for name, cells in texts]

    def of(self, column: TextColumn) -> pd.Series | None:
        """The value of each distinct text, or None if the column holds labels."""
        values = self._as_numbers(column)
        return self._as_dates(column) if values is None else values

    def _example(self, column: TextColumn, chosen: Mask) -> str:
        row, text = column.first_row(chosen)
        return f"line {self.rows.lines[row]:,} has {text!r}"

    def _mark(self, column: TextColumn) -> str:
        """The column's own evidence, else the rest of the file's, else the separator's."""
        if settled := self.hints.decimal or column.mark_shown:
            return settled
        if not column.mostly(column.is_number["."]):
            return "."
        differs = column.is_number["."] & (column.numbers["."] != column.numbers[","])
        if differs.any() and len(marks := self.marks or _marks_in(self._dropped)) == 1:
            return str(*marks)
        if not differs.any() or "," not in column.joined(differs) and self.rows.separator != ";":
            return "."
        raise InputError(
            f"In column {column.name!r}, {self._example(column, differs)}, whose mark could be a "
            "decimal or a thousands separator. Say --decimal . or --decimal ,"
        )

    def _accepts(self, column: TextColumn, parsed: Mask, kind: str) -> bool:
        """Whether the column is of this kind. A few odd cells in it are an error."""
        odd = column.is_value & ~parsed
        if not odd.any():
            return bool(parsed.any())
        are_few = column.rows(odd) <= max(column.rows(column.is_value) / 20, 1)
        are_levels = parsed.sum() <= _FEW_LEVELS and all(map(_BOUND.fullmatch, column.among(odd)))
        is_stray = are_few or parsed.sum() > max(_FEW_LEVELS, 4 * odd.sum())
        if is_stray and not are_levels or column.name in self.hints.numeric:
            raise InputError(
                f"Column {column.name!r} holds {kind}, but {self._example(column, odd)} "
                f"({counted(column.rows(odd), 'such cell')}). Correct it, declare it missing with "
                "--na-values, or read the column as labels with --categorical."
            )
        self._remark_on_mixture(column, odd, kind)
        return False

    def _remark_on_mixture(self, column: TextColumn, odd: Mask, kind: str) -> None:
        self.remarks.say(
            f"Column {column.name!r} mixes {kind} with text such as "
            f"{listing(as_written(column.among(odd)), 2)}, and is read as categories. "
            "If that text means missing, use --na-values."
        )

    def _require_one_unit(self, column: TextColumn, mark: str) -> None:
        is_number = column.is_number[mark]
        signs = signs_in(column.joined(is_number))
        if len(symbols := set(signs) - set(".,%")) > 1:
            raise InputError(
                f"Column {column.name!r} mixes the currencies {listing(sorted(symbols))}. "
                "Convert them to one, or leave the column out with --drop."
            )
        if "%" in signs:
            bare = mask(not re.search(f"[%％{TYPED}]", text) for text in column.texts)
            if (bare := bare & is_number & (column.numbers[mark] != 0)).any():
                raise InputError(
                    f"Column {column.name!r} holds percentages, but {self._example(column, bare)} "
                    "with no % sign. Write them all one way, or use --categorical or --drop."
                )

    def _as_numbers(self, column: TextColumn) -> pd.Series | None:
        mark = self._mark(column)
        name = column.name
        numbers = column.numbers[mark]
        is_number = column.is_number[mark]
        is_forced = name in self.hints.numeric
        if not is_forced and not column.mostly(is_number):
            odd = column.is_value & ~is_number
            if is_number.sum() > max(_FEW_LEVELS, 4 * odd.sum()):  # a word outnumbers the numbers
                self._remark_on_mixture(column, odd, "numbers")
            return None
        twins = _twins(column, mark)
        if not is_forced and (sign := _sign_of_codes(column, is_number, twins)):
            self.remarks.say(
                f"Column {name!r} has {sign}, and is read as labels. --numeric makes it numbers."
            )
            column.hold_codes()
            return None
        if not self._accepts(column, is_number, "numbers"):
            return None
        self._require_one_unit(column, mark)
        signs = self.spelling.signs[name] = signs_in(column.joined(is_number))
        if {".", ","}.intersection(signs):
            self.spelling.decimals[name] = mark
        if twins:
            first, second = as_written(column.among(np.array(twins[0][:2])))
            self.remarks.say(
                f"In column {name!r}, {first!r} and {second!r} count as one number. If they are "
                "codes, use --categorical."
            )
        if mark == "," and (numbers != column.numbers["."]).any():
            self.remarks.add("Decimal commas in", name)
        known = list(numbers[is_number])
        if set(map(type, known)) != {int}:
            if any(isinstance(n, int) and abs(n) > 2**53 for n in known):
                self.remarks.add("Whole numbers of over 15 digits are rounded in", name)
            return pd.Series(numbers.astype(float))
        if is_number.all():
            return pd.Series(known)
        return pd.Series(numbers, dtype=object if max(map(abs, known)) >= 2**53 else float)

    def _date_fields(self, column: TextColumn) -> DateFields | None:
        """The column's dates or times, unless they are likelier to be something else."""
        if column.mostly(column.is_number["."] | column.is_number[","]) or not column.dates:
            return None
        dates = column.dates
        return None if dates.may_be_versions and not self.hints.date_order else dates

    def _as_months_or_times(self, column: TextColumn, dates: DateFields) -> pd.Series | None:
        """8:30 and 2020-01 could be labels, and are unless every cell is such."""
        kinds = set(dates.kind[column.is_value])
        stamps = dates.timestamps(None)
        if stamps[column.is_value].isna().any() or column.name == self.hints.target:
            return None
        if kinds == {"time"}:
            self.remarks.add("Read as times of day:", column.name)
            return stamps.dt.time.where(stamps.notna(), None)
        if kinds == {"month"} and not dates.may_be_seasons:
            self.remarks.add("Read as dates:", column.name)
            return stamps
        return None

    def _as_dates(self, column: TextColumn) -> pd.Series | None:
        if not (dates := self._date_fields(column)):
            return None
        if not column.mostly(np.isin(dates.kind, ["date", "either"])):
            return self._as_months_or_times(column, dates)
        orders = dates.orders_shown() or self.orders
        unclear = dates.needing_order()
        orders = orders or (self._orders_in(self._dropped) if unclear.any() else set())
        order = self.hints.date_order or (str(*orders) if len(orders) == 1 else None)
        if order is None and unclear.any():
            raise InputError(
                f"In column {column.name!r}, {self._example(column, unclear)}, and nothing settles "
                "whether the day or the month comes first. Say --date-order dmy or mdy."
            )
        stamps = dates.timestamps(order).mask(dates.kind == "time")
        if not self._accepts(column, stamps.notna().to_numpy(), "dates"):
            return None
        if order:
            self.spelling.date_orders[column.name] = order
        first = f", {'day' if order == 'dmy' else 'month'} first" if unclear.any() else ""
        self.remarks.add(f"Read as dates{first}:", column.name)
        if dates.has_short_year.any():
            span = f"{FIRST_SHORT_YEAR} to {FIRST_SHORT_YEAR + 99}"
            self.remarks.add(f"Two-digit years are taken as the century {span} in", column.name)
        return stamps
