"""Laying out users' labels and our numbers, for a terminal and for a notebook."""

import html
import math
import textwrap
import unicodedata
from collections.abc import Iterable, Sequence

# HTML classes that stop a notebook from typesetting names with dollar signs in them.
NOT_MATH = "tex2jax_ignore mathjax_ignore"
_LINE_WIDTH = 88


def printable(label: object) -> str:
    """A label on one line, with control characters spelt out rather than obeyed."""
    return "".join(
        ascii(char)[1:-1] if unicodedata.category(char) in ("Cc", "Cs") else char
        for char in str(label)
    )


def formatted(value: float, style: str, missing: str = "") -> str:
    """A number in this style, or a word where there is none."""
    return missing if math.isnan(value) else format(value, style)


def decimals(value: float, digits: int = 3) -> str:
    return formatted(value, f".{digits}f", "undefined")


def quantity(value: float) -> str:
    """To four digits, or as a whole number if it has more than that."""
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e15 else f"{value:.4g}"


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


def wrapped(texts: Iterable[str]) -> list[str]:
    return [
        textwrap.fill(text, _LINE_WIDTH, break_long_words=False, break_on_hyphens=False)
        for text in texts
    ]


def _tagged(tag: str, texts: Iterable[str]) -> str:
    return "".join(f"<{tag}>{html.escape(text)}</{tag}>" for text in texts)


def html_paragraphs(texts: Iterable[str]) -> str:
    return _tagged("p", texts)


def html_table(rows: Sequence[Sequence[str]]) -> str:
    """The first row is the header."""
    body = "".join(f"<tr>{_tagged('td', row)}</tr>" for row in rows[1:])
    return f"<table><thead><tr>{_tagged('th', rows[0])}</tr></thead><tbody>{body}</tbody></table>"


def html_block(parts: Iterable[str]) -> str:
    return f'<div class="{NOT_MATH}">{"".join(parts)}</div>'


def as_count(weight: float) -> str:
    """A number of rows or events, which weights and expectations can make fractional."""
    return f"{weight:,.0f}" if weight >= 100 else f"{weight:.3g}"
