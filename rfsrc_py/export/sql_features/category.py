"""A category in SQL."""

import itertools

import numpy as np

from rfsrc_py.core.arrays import Mask
from rfsrc_py.export.dialects import Dialect
from rfsrc_py.export.plan import Export, fill_of
from rfsrc_py.export.sql_features.base import FeatureInSql
from rfsrc_py.table.features.category import Category
from rfsrc_py.table.features.spellings import GAP, UNCLEAR, UNSEEN
from rfsrc_py.table.spelling import USUAL_MISSING

_MOST_BITS = 62  # levels, for a set of them to fit in one signed integer


class CategoryInSql(FeatureInSql[Category]):
    """A set of levels is tested without IN, whose lists DuckDB makes into joins.

    The levels are ranked by how many splits send them right. Then most splits, and all on a
    category that was boosted by fixed scores, part the low ranks from the high. For other splits,
    each level of a small category is a bit, and of a larger one a place in a text of 0s and 1s.
    """

    def __init__(self, column: Category, export: Export, i: int, dialect: Dialect) -> None:
        super().__init__(column, export, i, dialect)
        self._by_text = column.spellings.by_text()
        self._by_number = column.spellings.by_number()
        goes_right = export.goes_right(self.splits, i)
        self._ranked_codes = np.argsort(goes_right.sum(axis=0), kind="stable")
        self._goes_right = goes_right[:, self._ranked_codes]
        ranks = range(len(self._ranked_codes))
        self._is_small = len(ranks) <= _MOST_BITS
        self._keys = [1 << rank if self._is_small else rank + 1 for rank in ranks]

    def read(self) -> dict[str, str]:
        raw = self.sql.as_text.format(self.source)
        spaced = f"REPLACE({raw}, '\xa0', ' ')"
        trimmed = self.sql.trimmed.format(text=spaced, characters=" \t\r\n")
        return {f"t{self.i}": trimmed, f"s{self.i}": raw}

    def parsed(self) -> dict[str, str]:
        """The text is as it was written if that is a level, and else without its padding."""
        trimmed = text = f"t{self.i}"
        if padded := [k for k in self._by_text if k != k.replace("\xa0", " ").strip()]:
            raw = f"s{self.i}"
            text = f"CASE WHEN {self._is_among(raw, padded)} THEN {raw} ELSE {trimmed} END"
        if not self._by_number:
            return {trimmed: text}
        plain = f"REPLACE({trimmed}, ',', '.')"
        number = self.sql.as_number.format(text=plain, value=plain)
        lower = f"LOWER({trimmed})"
        has_bare_exponent = f"{lower} LIKE '%e%' AND " + " AND ".join(
            f"{lower} NOT LIKE '%{sign}%'" for sign in (".", "e+", "e-")
        )
        is_no_code = f"{trimmed} LIKE '%,___' OR {has_bare_exponent}"
        return {trimmed: text, f"n{self.i}": f"CASE WHEN {is_no_code} THEN NULL ELSE {number} END"}

    def _code(self) -> str:
        text = f"t{self.i}"
        is_gap = self._is_among(f"LOWER({text})", USUAL_MISSING)
        # Python takes off the marks by which Excel keeps text, and may then find a level.
        is_wrapped = f"SUBSTR({text}, 1, 1) = {self.sql.text(chr(39))} OR {text} LIKE '=\"%\"'"
        code = f"CASE WHEN {is_gap} THEN {GAP} WHEN {is_wrapped} THEN {UNCLEAR} ELSE {UNSEEN} END"
        if truths := [word for word in ("true", "false") if word in self._by_text]:
            cases = (f"WHEN '{word}' THEN {self._by_text[word]}" for word in truths)
            code = f"CASE LOWER({text}) {' '.join(cases)} ELSE {code} END"
        if self._by_number:
            cases = (f"WHEN {self.sql.exactly(n)} THEN {k}" for n, k in self._by_number.items())
            code = f"CASE n{self.i} {' '.join(cases)} ELSE {code} END"
        cases = (f"WHEN {self.sql.text(t)} THEN {k}" for t, k in self._by_text.items())
        return f"CASE {text} {' '.join(cases)} ELSE {code} END"

    def value(self) -> str:
        return f"CASE WHEN t{self.i} IS NOT NULL THEN NULLIF({self._code()}, {GAP}) END"

    def is_unclear(self) -> str:
        return f"v{self.i} = {UNCLEAR}"

    def is_unknown(self) -> str | None:
        tests = [f"v{self.i} = {UNSEEN}"] if self.column.levels else []
        return " OR ".join(filter(None, [*tests, super().is_unknown()])) or None

    def tested(self) -> str:
        key_of = dict(zip(map(int, self._ranked_codes), self._keys))
        cases = " ".join(f"WHEN {code} THEN {key}" for code, key in key_of.items())
        filled = f"COALESCE(v{self.i}, {int(fill_of(self.column))})"
        return f"CASE {filled} {cases} ELSE {key_of[int(self.column.typical)]} END"

    def _tests(self, goes_right: Mask) -> tuple[str, str]:
        """The conditions for going left and right, at a split that sends these levels right."""
        x = f"x{self.i}"
        changes = np.flatnonzero(np.diff(goes_right))
        if len(changes) == 1:
            low = f"{x} <= {self._keys[changes[0]]}"
            high = f"{x} > {self._keys[changes[0]]}"
            return (high, low) if goes_right[0] else (low, high)
        if self._is_small:
            mask = sum(itertools.compress(self._keys, goes_right))
            return f"({x} & {mask}) = 0", f"({x} & {mask}) > 0"
        side = f"SUBSTR('{''.join(np.where(goes_right, '1', '0'))}', {x}, 1)"
        return f"{side} = '0'", f"{side} = '1'"

    def conditions(self) -> list[tuple[str, str]]:
        return list(map(self._tests, self._goes_right))
