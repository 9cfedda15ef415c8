"""Plain-text layout of users' labels and our numbers."""

import math
import unicodedata
from collections.abc import Sequence

# HTML classes that stop a notebook from typesetting names with dollar signs in them.
NOT_MATH = "tex2jax_ignore mathjax_ignore"


def printable(label: object) -> str:
    """A label on one line, with control characters spelt out rather than obeyed."""
    return "".join(
        ascii(char)[1:-1] if unicodedata.category(char) in ("Cc", "Cs") else char
        for char in str(label)
    )


def decimals(value: float, digits: int = 3, missing: str = "undefined") -> str:
    """A number to fixed decimals, or a word where there is none."""
    return missing if math.isnan(value) else f"{value:.{digits}f}"


def _width(text: str) -> int:
    return sum(
        (unicodedata.east_asian_width(char) in "WF") + (not unicodedata.combining(char))
        for char in text
    )


def aligned(rows: Sequence[Sequence[str]], sides: str) -> list[str]:
    """Rows as lines. ``sides`` has a < or > for each column; the last one repeats."""
    widths = [max(map(_width, column)) for column in zip(*rows)]
    sides = sides.ljust(len(widths), sides[-1])

    def padded(cell: str, width: int, side: str) -> str:
        gap = " " * (width - _width(cell))
        return cell + gap if side == "<" else gap + cell

    return ["  ".join(map(padded, row, widths, sides)).rstrip() for row in rows]
