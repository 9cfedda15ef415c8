"""One column of text cells, and what its distinct texts would be as numbers or as dates."""

import re
from collections.abc import Callable, Iterable
from functools import cached_property

import numpy as np
import pandas as pd

from rfsrc_py.core.arrays import Array, Mask
from rfsrc_py.core.errors import listing
from rfsrc_py.files.grid import Distinct, as_written, unwrapped
from rfsrc_py.files.hints import MISSING, Hints
from rfsrc_py.table.features.date_text import DateFields
from rfsrc_py.table.features.number_text import FLAGS, parse_numbers
from rfsrc_py.table.spelling import JOINT, USUAL_MISSING_IN_NUMBERS

_TRIAL_ROWS = 500
_FEWEST_WITH_FLAGS = 20  # distinct values; fewer may be labels, such as the stages 2 and 2 b
_ANY_MARKER = re.compile(
    f"{JOINT}(?!\\w\\d)(?:{'|'.join(map(re.escape, MISSING | USUAL_MISSING_IN_NUMBERS))}){JOINT}"
)


class ColumnNotes:
    """Notes on how columns were read. One that holds for several columns is said once."""

    def __init__(self) -> None:
        self._columns: dict[str, list[str]] = {}

    def say(self, note: str) -> None:
        self._columns[note] = []

    def add(self, opening: str, column: str) -> None:
        self._columns.setdefault(opening, []).append(column)

    def notes(self) -> list[str]:
        return [f"{s} {listing(names, 20)}." if names else s for s, names in self._columns.items()]


def mask(truths: Iterable[object]) -> Mask:
    return np.fromiter(map(bool, truths), bool)


def _spell_numbers(texts: list[str]) -> Mask:
    return mask(pair != (None, None) for pair in zip(*parse_numbers(texts).values()))


class TextColumn:
    """``texts``, ``counts`` and every mask have one entry for each distinct text."""

    def __init__(self, name: str, cells: Distinct, hints: Hints, mark: str) -> None:
        texts, self.codes = cells
        stripped = list(map(str.strip, texts))
        if '="' in "".join(stripped):  # Wrapped digits stay so for now, as a sign of codes.
            stripped = [text if text[2:-1].isdigit() else unwrapped(text) for text in stripped]
        if stripped != texts:
            merged, distinct = pd.factorize(np.array(stripped, dtype=object))
            texts = distinct.tolist()
            self.codes = merged[self.codes]
        self.name = name
        self.texts = np.array(texts, dtype=object)
        self.counts = np.bincount(self.codes, minlength=len(texts))
        self.is_labels = name in hints.categorical
        self.is_declared_missing = self.texts == ""
        if hints.na_values:
            self.is_declared_missing |= mask(text in hints.na_values for text in as_written(texts))
        if codes := hints.missing_codes(mark):
            self.is_declared_missing |= mask(n in codes for n in parse_numbers(texts)[mark])
        self._find_markers(hints)

    def _find_markers(self, hints: Hints) -> None:
        texts = self.texts
        self.is_marker: Mask = np.zeros(len(texts), bool)
        self.is_value = ~self.is_declared_missing
        # ``is_value`` marks the texts that must be numbers, or dates, for the column to be such.
        if _ANY_MARKER.search(JOINT.join(["", *texts, ""]).lower()):
            self.is_marker = mask(text.lower() in MISSING for text in texts)
            self.is_value &= mask(not hints.is_missing_number(text) for text in texts)

    def has_flags(self) -> bool:
        """Whether it is numbers of which some carry a flag, such as p for provisional. If most did,
        that would be a unit or a part of a code."""
        joined = "" if self.is_labels else self.joined(self.is_value)
        if not any(opening in joined for opening in " *[(") or not FLAGS.search(joined):
            return False
        is_flagged = mask(map(FLAGS.search, self.texts + JOINT)) & self.is_value
        bare = self.rows(_spell_numbers(list(self.texts)) & self.is_value)
        has_missing = any(text.startswith(":") for text in self.texts)
        has_many = np.count_nonzero(self.is_value) > _FEWEST_WITH_FLAGS
        return bool(has_missing or has_many and bare > self.rows(is_flagged))

    def drop_flags(self, hints: Hints) -> None:
        bare = FLAGS.sub("", JOINT.join([*self.texts, ""])).split(JOINT)[:-1]
        self.texts = np.array(bare, dtype=object)
        self._find_markers(hints)

    def among(self, chosen: Array) -> list[str]:
        return list(self.texts[chosen])

    def rows(self, chosen: Mask) -> int:
        return int(self.counts[chosen].sum())

    def mostly(self, chosen: Mask) -> bool:
        return self.rows(chosen) * 2 > self.rows(self.is_value)

    def first_row(self, chosen: Mask) -> tuple[int, str]:
        """The position of the first row that has one of these texts, and that text."""
        row = int(chosen[self.codes].argmax())
        return row, as_written([self.texts[self.codes[row]]])[0]

    def joined(self, chosen: Mask) -> str:
        """These texts, each between two separators, for one search through them all."""
        return JOINT.join(["", *self.among(chosen), ""])

    def _may_be_mostly(self, accepts: Callable[[list[str]], Mask]) -> bool:
        """Test a sample, to avoid parsing every text of a long column of names. If half of the rows
        or of the distinct texts are acceptable, the chance that under a quarter of the sample is,
        is below 1e-27.
        """
        if self.is_labels or not self.is_value.any():
            return False
        if len(self.texts) <= _TRIAL_ROWS:
            return True
        rng = np.random.default_rng(0)
        among = self.codes[self.is_value[self.codes]], np.flatnonzero(self.is_value)
        return any(
            accepts(self.among(rng.choice(each, _TRIAL_ROWS))).mean() > 0.25 for each in among
        )

    @cached_property
    def numbers(self) -> dict[str, Array]:
        """Under each decimal mark, each value's number or None."""
        numbers: dict[str, Array] = {mark: np.full(len(self.texts), None) for mark in ".,"}
        if self._may_be_mostly(_spell_numbers):
            for mark, parsed in parse_numbers(self.among(self.is_value)).items():
                numbers[mark][self.is_value] = parsed
        return numbers

    @cached_property
    def is_number(self) -> dict[str, Mask]:
        return {mark: pd.notna(found) for mark, found in self.numbers.items()}

    @cached_property
    def mark_shown(self) -> str | None:
        """The decimal mark under which more of the cells are numbers."""
        point, comma = (self.rows(self.is_number[mark]) for mark in ".,")
        mark = "." if point > comma else ","
        return mark if point != comma and self.mostly(self.is_number[mark]) else None

    @cached_property
    def dates(self) -> DateFields | None:
        """The texts' fields, if most of them are written like dates or times."""
        if not self._may_be_mostly(lambda texts: DateFields(texts).kind != ""):
            return None
        found = DateFields(list(np.where(self.is_value, self.texts, "")))
        return found if self.mostly(found.kind != "") else None

    def hold_codes(self) -> None:
        """Make labels of what looked like numbers, without Excel's two ways to keep their zeros."""
        unwrapped = re.sub('\x1e(?:\'|="([^\x1e]*)")', "\x1e\\1", JOINT.join(["", *self.texts]))
        self.is_labels = True
        self.texts = np.array(unwrapped.split(JOINT)[1:], dtype=object)
