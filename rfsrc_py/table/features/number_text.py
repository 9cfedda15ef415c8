"""Numbers as people write them: grouped, with either decimal mark, with a unit.

Cells that differ only in their digits have one *shape*, such as ``$1,111.11``. A column has few
shapes, so the slow pattern is matched against those, and the digits are converted in bulk.
"""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rfsrc_py.core.arrays import Array
from rfsrc_py.table.spelling import JOINT, TYPED

_TO_SHAPE = bytes.maketrans(b"0123456789", b"1" * 10)
# Full-width forms, the typographic minus, and the digits of other scripts.
_NOT_ASCII = re.compile(r"[\uff01-\uff5e\u2212]|[^\D0-9]")
_LONGEST = 300  # characters; a double cannot hold more digits before its point
CURRENCY = r"(?:[$€£¥₹]|R\$|USD|EUR|GBP|CHF)"
_WITH_SIGNS = re.compile(
    r"""'?(?P<wrapped>=")?"""  # the two ways of telling Excel to keep text
    rf"(?:{CURRENCY}\s*(?=\())?(?P<open>\()?(?P<sign>[-+]?)\s*{CURRENCY}?\s*(?P<inner>-?)"
    r"(?P<digits>(?i:inf|infinity)|[.,]?1(?:[1.,'’\s]*[1.,])?(?:[eE][-+]?1+)?)"
    rf'\s*(?P<after>(?:{CURRENCY}|%)?)(?P<trailing>-?)(?(open)\))(?(wrapped)"){TYPED}?'
)
_ACCOUNTING_ZERO = re.compile(rf"{CURRENCY}\s*[-–—]\?*|[-–—]\?*\s*{CURRENCY}")
# What statistical offices put after a value, such as p for provisional.
FLAGS = re.compile(
    rf"(?<=[\d:])(?: +[bcdefnprsuz]{{1,3}}| *\[[a-z]\]| *\([epr]\)|\*{{1,3}})(?={JOINT})"
)
TRUTH = {"true": True, "false": False}
FLAG = "flag"  # their name among a column's signs
_DIGITS = {
    mark: re.compile(
        rf"(?P<grouped>1{{1,3}}(?:[{group}'’\s]111)+{lakhs})(?:[{mark}]1*)?"
        rf"|1*(?:[{mark}]1*)?(?:[eE][-+]?1+)?|(?i:inf|infinity)"
    )
    for mark, group, lakhs in [(".", ",", "|11?(?:,11)+,111"), (",", ".", "")]
}


def _to_ascii(found: re.Match[str]) -> str:
    if found[0].isdecimal():
        return str(int(found[0]))
    return unicodedata.normalize("NFKC", found[0].replace("\u2212", "-"))


def signs_in(joined: str) -> list[str]:
    """The marks, percent signs and currencies in some numbers, which are joined as one text."""
    shapes = set(joined.encode().translate(None, b"0123456789").decode().split(JOINT))
    text = " ".join(shape for shape in shapes if not shape.endswith(TYPED)).replace("％", "%")
    return sorted(set(re.findall(rf"[.,%]|{CURRENCY}", text)))


def by_shape(texts: Sequence[str]) -> Iterator[tuple[str, NDArray[np.intp]]]:
    """Each shape, with the positions of the texts that have it."""
    if texts:
        shapes = JOINT.join(texts).encode().translate(_TO_SHAPE).decode().split(JOINT)
        codes, distinct = pd.factorize(np.array(shapes, dtype=object))
        order = np.argsort(codes.astype(np.min_scalar_type(len(distinct))), kind="stable")
        yield from zip(distinct, np.split(order, np.cumsum(np.bincount(codes))[:-1]))


def _converted(shape: str, texts: Array, mark: str) -> list[int | float | None] | None:
    """The numbers of texts that have this shape, if it is a number's."""
    if _ACCOUNTING_ZERO.fullmatch(shape):
        return [0] * len(texts)
    mark = "." if shape.endswith(TYPED) else mark
    parts = _WITH_SIGNS.fullmatch(shape) if len(shape) <= _LONGEST else None
    digits = parts and _DIGITS[mark].fullmatch(parts["digits"])
    if not parts or not digits:
        return None
    start, end = parts.span("digits")
    sign = "-" if parts["open"] or "-" in parts.group("sign", "inner", "trailing") else ""
    joined = JOINT.join([sign + text[start:end] for text in texts])
    for grouping in set(digits["grouped"] or "") - {"1"}:
        joined = joined.replace(grouping, "")
    is_percent = parts["after"] == "%"
    is_whole = digits[0] in (digits["grouped"], "1" * len(digits[0])) and not is_percent
    numbers: list[Any] = list(
        map(int if is_whole else float, joined.replace(",", ".").split(JOINT))
    )
    if is_percent:
        numbers = [number / 100 for number in numbers]
    if digits["grouped"]:  # 0,123 has no thousands
        numbers = [None if text[start] == "0" else n for text, n in zip(texts, numbers)]
    return numbers


def parse_numbers(texts: Sequence[str]) -> dict[str, Array]:
    """Under each decimal mark, the int or float that each text spells, or None."""
    if not (joined := JOINT.join(texts)).isascii():
        texts = _NOT_ASCII.sub(_to_ascii, joined).split(JOINT)
    cells = np.array(texts, dtype=object)
    point = np.full(len(cells), None)
    comma = np.full(len(cells), None)
    for shape, where in by_shape(texts):
        point[where] = _converted(shape, cells[where], ".")
        has_mark = "." in shape or "," in shape
        comma[where] = _converted(shape, cells[where], ",") if has_mark else point[where]
    return {".": point, ",": comma}
