"""Dates and times as people write them.

As with numbers, the patterns are matched against shapes, in which every digit is 1. They give
the position of each field, and the fields of all the cells of a shape are then read at once.
"""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rfsrc_py.core.arrays import Mask
from rfsrc_py.table.features.number_text import by_shape

FIRST_SHORT_YEAR = 1950  # two-digit years are taken to lie in the century that starts here
_MONTHS = "january february march april may june july august september october november december"
_MONTH_OF = {
    name[:size]: number for number, name in enumerate(_MONTHS.split(), 1) for size in (3, 9)
} | {"sept": 9}
_NAME = rf"(?P<name>{'|'.join(_MONTH_OF)})\.?"
_DAY = r"(?P<day>11?)(?:st|nd|rd|th)?"
_YEAR = r"(?P<year>1111|11)"
_MORNING = "上午|午前|오전"
_AFTERNOON = "下午|午後|오후"


def _clock(marks: str) -> str:
    """Its fields are parted by one of these marks, or each followed by its East Asian sign."""
    return (
        rf"(?:(?:{_MORNING}|{_AFTERNOON}) ?)?(?P<hour>11?)(?:[{marks}]|[時时시] ?)"
        r"(?P<minute>11|1(?=[分분]))[分분]?"
        rf"(?:(?:[{marks}]|(?<=[分분]) ?)(?P<second>11|1(?=[秒초]))[秒초]?"
        r"(?:[.,](?P<fraction>1{1,9})1*)?)?\s*(?P<half>[ap]m)?"
    )


_ZONE = r"\s*(?:Z|UTC|(?P<sign>[-+])(?P<zone_hour>11)(?::?(?P<zone_minute>11))?)?"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
_TIME = rf"(?:(?:,?[ T:-]|(?<=[日일]))\s*{_clock(':.')}{_ZONE})?"
_FORMS = [
    (kind, re.compile(pattern, re.I))
    for kind, pattern in [
        ("either", rf"(?P<day>11?)(?P<mark>[-/.])(?P<month>11?)(?P=mark){_YEAR}{_TIME}"),
        ("date", rf"{_WEEKDAY}(?P<year>1111)([-/.])(?P<month>11?)\2(?P<day>11?){_TIME}"),
        ("date", rf"{_WEEKDAY}{_DAY}\.?[- /]?{_NAME}[- /,]*{_YEAR}{_TIME}"),
        ("date", rf"{_WEEKDAY}{_NAME} {_DAY},? (?P<year>1111){_TIME}"),
        ("date", rf"(?P<year>1111)[年년.] ?(?P<month>11?)[月월.] ?(?P<day>11?)[日일.]{_TIME}"),
        ("month", r"(?P<year>1111)[年년] ?(?P<month>11?)[月월]"),
        ("month", r"(?P<year>1111)-(?P<month>11)"),
        ("month", rf"{_NAME}[- /]?(?P<year>1111)"),
        ("time", _clock(":")),
    ]
]
_DIGIT_FIELDS = "year month day hour minute second fraction zone_hour zone_minute".split()
_LONGEST = 80


class DateFields:
    """The fields of some texts. ``kind`` is date, either (day or month first), month or time."""

    def __init__(self, texts: Sequence[str]) -> None:
        count = len(texts)
        cells = np.array(texts, dtype=object)
        self.kind = np.full(count, "", "U6")
        self.is_dotted, self.is_padded, self.has_short_year = np.zeros((3, count), bool)
        self.fields = {name: np.zeros(count, np.int64) for name in _DIGIT_FIELDS}
        for shape, where in by_shape(texts):
            for kind, form in _FORMS if len(shape) <= _LONGEST else ():
                if match := form.fullmatch(shape):
                    self.kind[where] = kind
                    self._read(match, cells[where].astype(f"U{len(shape)}"), where)
                    break

    def _read(self, match: re.Match[str], texts: NDArray[np.str_], where: NDArray[np.intp]) -> None:
        found = {name: text for name, text in match.groupdict().items() if text}
        letters = texts.view(np.uint32).reshape(len(texts), -1)
        values: dict[str, Any] = {"year": 1970, "month": 1, "day": 1}
        for name in found.keys() & _DIGIT_FIELDS:
            start, end = match.span(name)
            places = 9 if name == "fraction" else end - start  # nanoseconds
            powers = 10 ** np.arange(places - 1, -1, -1)[: end - start]
            values[name] = (letters[:, start:end] - ord("0")) @ powers
        if "name" in found:
            values["month"] = _MONTH_OF.get(found["name"].lower(), 0)
        if found.get("year") == "11":
            self.has_short_year[where] = True
            values["year"] = FIRST_SHORT_YEAR + (values["year"] - FIRST_SHORT_YEAR) % 100
        is_pm = found.get("half", "").lower() == "pm" or bool(re.search(_AFTERNOON, match[0]))
        if is_pm or "half" in found or re.search(_MORNING, match[0]):
            hour = values["hour"]
            values["hour"] = hour - 12 * (hour == 12) + 12 * (is_pm & (hour <= 12))
        if found.get("sign") == "-":
            values |= {name: -values[name] for name in values if name.startswith("zone")}
        self.is_dotted[where] = found.get("mark") == "."
        self.is_padded[where] = found.get("day", "11") == found.get("month") == "11"
        for name, value in values.items():
            self.fields[name][where] = value

    @property
    def may_be_versions(self) -> bool:
        """1.2.10 is a date only beside such as 25.2.10, or if it is written 01.02.10."""
        short = self.is_dotted & self.has_short_year
        day = self.fields["day"][short]
        month = self.fields["month"][short]
        has_zeros = self.is_padded[short].all() and (np.minimum(day, month) < 10).any()
        return bool(short.any() and not has_zeros and not (day > 12).any())

    @property
    def may_be_seasons(self) -> bool:
        """As in 2010-11 and 2011-12."""
        is_next = self.fields["month"] == (self.fields["year"] + 1) % 100
        return bool((is_next & self.is_padded)[self.kind == "month"].all())

    def orders_shown(self) -> set[str]:
        """The orders that these dates prove: dmy, mdy, both or neither."""
        either = self.kind == "either"
        proofs = {
            "dmy": self.is_dotted | (self.fields["day"] > 12),
            "mdy": self.fields["month"] > 12,
        }
        return {order for order, proof in proofs.items() if proof[either].any()}

    def needing_order(self) -> Mask:
        return np.asarray((self.kind == "either") & (self.fields["day"] != self.fields["month"]))

    def timestamps(self, order: str | None) -> pd.Series:
        """NaT where the fields make no date. Zoned times are turned to UTC."""
        f = self.fields
        swapped = (self.kind == "either") & (order == "mdy")
        day, month = np.where(swapped, [f["month"], f["day"]], [f["day"], f["month"]])
        months = ((f["year"] - 1970) * 12 + month - 1).astype("M8[M]")
        days = months.astype("M8[D]") + (day - 1).astype("m8[D]")
        valid = (f["year"] > 0) & (month >= 1) & (month <= 12) & (days.astype("M8[M]") == months)
        valid &= (f["hour"] < 24) & (f["minute"] < 60) & (f["second"] < 60) & (self.kind != "")
        minutes = (f["hour"] - f["zone_hour"]) * 60 + f["minute"] - f["zone_minute"]
        clock = (minutes * 60 + f["second"]).astype("m8[s]")
        seconds = np.where(valid, days + clock, np.datetime64("NaT", "s"))
        # Nanoseconds reach only from 1678 to 2261, and many systems write 9999 for "never".
        years = f["year"][valid]
        wants_nanoseconds = (
            pd.to_datetime(["2000-01-01"]).unit == "ns" or (f["fraction"] % 1000).any()
        )
        if wants_nanoseconds and ((years > 1677) & (years < 2262)).all():
            return pd.Series(seconds.astype("M8[ns]") + f["fraction"].astype("m8[ns]"))
        return pd.Series(seconds.astype("M8[us]") + (f["fraction"] // 1000).astype("m8[us]"))
