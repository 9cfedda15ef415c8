"""How a file wrote its values. A model remembers that, so as to read new rows in the same way."""

import json
from collections.abc import Collection
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import pandas as pd

_ATTRIBUTE = "spelling"
JOINT = "\x1e"  # ASCII's record separator. Being in no cell, it joins texts to be changed as one.
TYPED = "\ufdd0"  # ends a cell whose type the file gave: a workbook's number, or a quoted "NA"
# How files write a missing value, in lower case.
USUAL_MISSING = frozenset(
    r"na nan null n/a n.a. #n/a #na <na> \n ? #value! #div/0! #ref! #num! #null! #name?".split()
)
# These are missing only among numbers or dates.
USUAL_MISSING_IN_NUMBERS = frozenset(
    # The second line has the marks of statistical offices.
    """none nil nat missing unknown – — .
    .. ... .... … : [x] [c] [z] [u] (x) (d) (s) (na)""".split()
) | {"-" * length for length in range(1, 21)}
_AMONG_NUMBERS = USUAL_MISSING | USUAL_MISSING_IN_NUMBERS | {"", f"na{TYPED}"}


def is_missing_number(text: str, declared: Collection[str]) -> bool:
    """Whether this text means missing, among numbers or dates."""
    return text.lower() in _AMONG_NUMBERS or text in declared


@dataclass
class Spelling:
    """What is not here is not known, as for a table that never was text.

    ``signs`` has, for each column of numbers, the marks, percent sign, currency and flags that it
    used. ``layout`` has the options of ``read_table`` that find the table in a file.
    """

    separator: str = ""
    encoding: str | None = None
    layout: dict[str, Any] = field(default_factory=dict)
    na_values: list[str] = field(default_factory=list)
    na_numbers: list[float] = field(default_factory=list)
    decimals: dict[str, str] = field(default_factory=dict)
    signs: dict[str, list[str]] = field(default_factory=dict)
    date_orders: dict[str, str] = field(default_factory=dict)

    def with_missing(self, other: "Spelling") -> "Spelling":
        """With the values that the other declares missing, too."""
        return replace(
            self,
            na_values=list(dict.fromkeys(self.na_values + other.na_values)),
            na_numbers=list(dict.fromkeys(self.na_numbers + other.na_numbers)),
        )

    def attach(self, frame: pd.DataFrame) -> None:
        """As one string, since pandas copies a frame's attributes at every step."""
        frame.attrs[_ATTRIBUTE] = json.dumps(asdict(self))

    @classmethod
    def of(cls, table: object) -> "Spelling":
        """That which ``read_table`` attached to this table, if any."""
        attributes = table.attrs if isinstance(table, pd.DataFrame) else {}
        return cls(**json.loads(attributes.get(_ATTRIBUTE, "{}")))
