"""Reading a column of text as labels, or as true and false."""

import re
import unicodedata
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from rfsrc_py.files.columns.text_column import ColumnNotes, TextColumn
from rfsrc_py.files.grid import as_written, unwrapped
from rfsrc_py.files.hints import MISSING_WORDS, Hints
from rfsrc_py.table.features.number_text import TRUTH
from rfsrc_py.table.spelling import TYPED

_REGIONS = {"EU", "EMEA", "APAC", "LATAM"}  # beside which NA is North America


def _are_codes(labels: list[str]) -> bool:
    """Such as EU and US, among which NA is one more."""
    is_short = len(labels) > 1 and all(re.fullmatch("[A-Z]{2,5}", text) for text in labels)
    return is_short and any(len(text) == 2 and text != "NO" for text in labels)


class Labels:
    """Reads the columns of one file that are neither numbers nor dates."""

    def __init__(
        self, used: set[str], quotes_text: bool, hints: Hints, remarks: ColumnNotes
    ) -> None:
        """``used`` are the words for missing that the file has among its numbers and dates."""
        self.used = used
        self.quotes_text = quotes_text
        self.hints = hints
        self.remarks = remarks

    def _is_label(self, marker: str, others: list[str], name: str) -> bool:
        """Whether a word for missing is a label in this column."""
        if self.quotes_text and not marker.endswith(TYPED) and marker == "NA":
            return False
        if name in self.hints.categorical:
            is_word = marker.lower() in MISSING_WORDS and all(text[0].isalpha() for text in others)
            return is_word and marker not in self.used
        if marker.removesuffix(TYPED) != "NA" or not _are_codes(others):
            return False
        if marker in self.used and _REGIONS.isdisjoint(others):
            return False
        self.remarks.add("'NA' is a category, unless --na-values says otherwise, in", name)
        return True

    def _with_case_settled(self, name: str, labels: list[str], counts: Iterable[int]) -> list[str]:
        """In the target, one spelling for labels that differ in case or a closing full stop."""
        joined = "".join(labels)
        if joined.isascii() and "." not in joined and joined in (joined.lower(), joined.upper()):
            return labels
        keys = labels if joined.isascii() else [unicodedata.normalize("NFKC", t) for t in labels]
        keys = [key.casefold().rstrip(".") for key in keys]
        if len(set(keys)) == len(keys):
            return labels
        usual: dict[str, str] = {}
        for _, label, key in sorted(zip([-count for count in counts], labels, keys)):
            usual.setdefault(key, label)
        pairs = [f"{t!r} and {usual[key]!r}" for t, key in zip(labels, keys) if t != usual[key]]
        if pairs and name == self.hints.target:
            self.remarks.say(f"In the target, these count as one class: {', '.join(pairs[:4])}.")
            return [usual[key] for key in keys]
        if pairs:
            self.remarks.say(f"Column {name!r} has separate categories {', '.join(pairs[:4])}.")
        return labels

    def of(self, column: TextColumn) -> pd.Series:
        """The value of each distinct text."""
        present = ~column.is_declared_missing & ~column.is_marker
        others = column.among(present)
        for i in np.flatnonzero(column.is_marker & ~column.is_declared_missing):
            present[i] = self._is_label(column.texts[i], others, column.name)
        labels: list[Any] = as_written(list(map(unwrapped, column.among(present))))
        if not labels:
            return pd.Series(np.nan, range(len(present)))
        if not "".join(labels).isascii():
            labels = [unicodedata.normalize("NFC", text.replace("\xa0", " ")) for text in labels]
        dtype = None
        if not column.is_labels and all(text.lower() in TRUTH for text in labels):
            labels = [TRUTH[text.lower()] for text in labels]
            dtype = "bool" if present.all() else "boolean"
        elif not column.is_labels:
            labels = self._with_case_settled(column.name, labels, column.counts[present])
        values = np.full(len(present), None)
        values[present] = labels
        return pd.Series(values, dtype=dtype)
