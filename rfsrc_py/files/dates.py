"""Dates as people write them. pandas parses; this decides between day and month."""

import re
import warnings
from collections.abc import Sequence

import pandas as pd

from rfsrc_py.core.errors import InputError

_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_ZONE = r"(?:Z|UTC|[-+]\d\d(?::?\d\d)?)?"
_TIME = rf"(?:,?[ T]\s*\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?\s*(?:[ap]m)?\s*{_ZONE})?"
_DAY = r"\d\d?(?:st|nd|rd|th)?"
_EITHER_ORDER = re.compile(rf"(\d\d?)([-/.])(\d\d?)\2(?:\d{{4}}|\d\d){_TIME}", re.I)
_ONE_ORDER = re.compile(
    rf"(?:[a-z]{{3,9}},? )?(?:\d{{4}}([-/.])\d\d?\1\d\d?|{_DAY}\.?[- /]{_MONTH}[- /,]+\d{{2,4}}"
    rf"|{_MONTH} {_DAY},? \d{{4}}){_TIME}",
    re.I,
)


def looks_like_date(text: str) -> bool:
    return bool(_ONE_ORDER.fullmatch(text) or _EITHER_ORDER.fullmatch(text))


def order_shown_by(texts: Sequence[str]) -> set[str]:
    """The orders that these dates prove: dmy, mdy, both or neither."""
    matches = [match for text in texts if (match := _EITHER_ORDER.fullmatch(text))]
    orders = {"dmy" for match in matches if int(match[1]) > 12 or match[2] == "."}
    return orders | {"mdy" for match in matches if int(match[3]) > 12}


def parse_dates(texts: Sequence[str], order: str | None, column: str) -> pd.Series:
    """Timestamps, NaT where a text is no date. Zoned times are turned to UTC."""
    either = [match for text in texts if (match := _EITHER_ORDER.fullmatch(text))]
    unclear = [match[0] for match in either if int(match[1]) != int(match[3])]
    if unclear and order is None:
        raise InputError(
            f"Column {column!r} has dates such as {unclear[0]!r} that do not settle "
            "whether the day or the month comes first. Say --date-order dmy or mdy."
        )
    # pandas swaps day and month in silence when the order it is given cannot be right.
    month = 3 if order == "dmy" else 1
    impossible = {match[0] for match in either if int(match[month]) > 12}
    series = pd.Series([t if t not in impossible else None for t in texts], dtype=object)
    is_either = series.isin([match[0] for match in either])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        parts = [
            pd.to_datetime(part, format="mixed", dayfirst=first, utc=True, errors="coerce")
            for part, first in [(series[is_either], order == "dmy"), (series[~is_either], False)]
            if len(part)
        ]
    return pd.concat(parts).sort_index().dt.tz_localize(None)
