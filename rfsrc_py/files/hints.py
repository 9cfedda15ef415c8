"""What the user has settled about a file, and the spellings of a missing value."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

from rfsrc_py.core.arguments import checked_int, one_of
from rfsrc_py.table.features.number_text import parse_numbers
from rfsrc_py.table.spelling import TYPED, USUAL_MISSING, Spelling, is_missing_number

# Words can also be labels: NA is Namibia, and Nan is a name.
MISSING_WORDS = frozenset({"na", "na" + TYPED, "nan", "null"})
MISSING = MISSING_WORDS | USUAL_MISSING


@dataclass(frozen=True)
class Hints:
    """The arguments of ``read_table``."""

    target: str | None = None
    names: Sequence[str] | None = None
    header_row: int | None = None
    drop: Collection[str] = ()
    categorical: Collection[str] = ()
    numeric: Collection[str] = ()
    na_values: Collection[str] = ()
    sheet: str | int | None = None
    sep: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    date_order: str | None = None
    usual: Spelling | None = None  # for new rows, that of the training file

    @classmethod
    def checked(cls, **given: Any) -> "Hints":
        """From the user's arguments, where one text may stand for a list."""
        for key in given.keys() & {"drop", "categorical", "numeric", "na_values"}:
            value = given[key]
            given[key] = [value] if isinstance(value, str) else list(map(str, value))
        if isinstance(given.get("names"), str):
            given["names"] = [name.strip() for name in given["names"].split(",")]
        for key, choices in {"decimal": (".", ","), "date_order": ("dmy", "mdy")}.items():
            if given.get(key) is not None:
                one_of(key, given[key], choices)
        if given.get("header_row") is not None:
            given["header_row"] = checked_int("header_row", given["header_row"])
        return cls(**given)

    def is_missing_number(self, text: str) -> bool:
        """Whether this cell would be missing in a column of numbers."""
        return is_missing_number(text, self.na_values)

    def missing_codes(self, mark: str) -> list[float]:
        """The user's missing values that are numbers, so that -99 covers -99.0."""
        return [code for code in parse_numbers(list(self.na_values))[mark] if code is not None]
