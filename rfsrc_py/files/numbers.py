"""Numbers as people write them: grouped, with either decimal mark, with a unit."""

import re
from collections.abc import Iterable

from rfsrc_py.files.layout import Exact

_CURRENCY = r"(?:[$€£¥₹]|R\$|USD|EUR|GBP|CHF)"
_DRESSED = re.compile(
    rf"(?P<open>\()?(?P<sign>[-+]?)\s*(?P<before>{_CURRENCY}?)\s*(?P<inner>-?)"
    r"(?P<digits>[\d.,]*\d[\d.,'’\s]*?(?:[eE][-+]?\d+)?)"
    rf"\s*(?P<after>(?:{_CURRENCY}|%)?)(?P<trailing>-?)(?(open)\))"
)


def _pattern(mark: str) -> re.Pattern[str]:
    group = "[,'’\\s]" if mark == "." else "[.'’\\s]"
    whole = rf"(?:[1-9]\d{{0,2}}(?:{group}\d{{3}})+|[1-9]\d?(?:,\d\d)+,\d{{3}}|\d*)"
    return re.compile(rf"({whole})(?:[{mark}](\d*))?([eE][-+]?\d+)?")


_PATTERNS = {mark: _pattern(mark) for mark in ".,"}
# Full-width forms, and the typographic minus.
_TO_ASCII = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | {0x2212: ord("-")}
_PLAIN = re.compile(r"-?\d{1,300}(\.\d+)?", re.ASCII)


def parse_number(text: str, mark: str) -> int | float | None:
    """The number that a cell spells under a decimal mark, or None."""
    plain = _PLAIN.fullmatch(text)
    if isinstance(text, Exact) or (plain and (mark == "." or not plain[1])):
        return int(text) if text.lstrip("-").isdigit() else float(text)
    if plain and len(plain[1]) != 4:  # its point cannot mark thousands
        return None
    text = text.translate(_TO_ASCII).removeprefix("'")
    if wrapped := re.fullmatch(r'="(.*)"', text):  # how Excel is told to keep text
        text = wrapped[1]
    if text.lstrip("+-").lower() in ("inf", "infinity") and len(text) < 10:
        return float("-inf" if text[0] == "-" else "inf")
    dressed = _DRESSED.fullmatch(text)
    parts = dressed and _PATTERNS[mark].fullmatch(dressed["digits"].strip())
    if not dressed or not parts or len(parts[1]) > 300:
        return None
    digits = re.sub(r"\D", "", parts[1]) or "0"
    negative = dressed["open"] or "-" in dressed.group("sign", "inner", "trailing")
    sign = "-" if negative else ""
    if parts[2] is None and parts[3] is None and dressed["after"] != "%":
        return int(sign + digits)
    value = float(f"{sign}{digits}.{parts[2] or 0}{parts[3] or ''}")
    return value / 100 if dressed["after"] == "%" else value


def currencies(texts: Iterable[str]) -> set[str]:
    return {symbol for text in texts for symbol in re.findall(_CURRENCY, text)}
