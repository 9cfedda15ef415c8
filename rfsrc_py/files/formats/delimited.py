"""From delimited or aligned text to rows of cells, a block at a time.

pandas' parser splits the table's rows and converts plain numbers later, but it cannot do this step.
A table has to be found among rows of any width, each with its line number, and a quoted ``NA`` or a
stray quote has to be told from others.
"""

import itertools
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rfsrc_py.core.errors import InputError
from rfsrc_py.files.grid import CELL, ROW, RawRows, escaped, table_width, widths_of
from rfsrc_py.files.opening import limits
from rfsrc_py.files.opening.sources import BLOCK
from rfsrc_py.table.spelling import TYPED

SEPARATORS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", " ": "spaces"}
_SAMPLE_LINES = 300
_YAML_HEAD = re.compile(r"(#? ?)--- *\n\1[\w-]+:.*\n(?:.*\n)*?\1(?:---|\.\.\.) *\n")  # as in CSVY
# Neither of these bytes can be in the text, which is UTF-8 without NULs.
_DROPPED = b"\0"
_KEPT_SEPARATOR = b"\xff"


def _quotes(block: bytes, quote: bytes) -> NDArray[np.intp]:
    """Where the quotes of quoted cells are. One that does not enclose a cell is mere text."""
    codes = np.frombuffer(block, np.uint8)
    found = np.flatnonzero(codes == ord(quote))
    neighbours = np.concatenate([codes[found[::2] - 1], codes[found[1::2] + 1]])
    if not neighbours.tobytes().strip(CELL + ROW + quote):
        return found
    pattern = rb'(?<=[\x1e\x1f])[ \t]*+("[^"]*+(?:""[^"]*+)*+(?:"(?=[ \t]*+[\x1e\x1f])|\Z))'
    cells = re.finditer(pattern.replace(b'"', quote), block)
    edges = [edge for cell in cells for edge in cell.span(1)]
    return found.compress(np.searchsorted(edges, found, side="right") % 2)


def _unquoted(block: bytes, quote: bytes) -> tuple[bytes, bytes]:
    """The block's finished rows with their quotes resolved, and what a quote leaves open."""
    codes = np.frombuffer(block, np.uint8).copy()
    quotes = _quotes(block, quote)
    toggles = np.zeros(len(codes), bool)
    toggles[quotes] = True
    inside = np.logical_xor.accumulate(toggles)
    for edge, stand_in in [(CELL, _KEPT_SEPARATOR), (ROW, b"\n")]:
        codes[np.flatnonzero(inside & (codes == ord(edge)))] = ord(stand_in)
    doubled = quotes[::2][toggles[quotes[::2] - 1]]
    codes[quotes] = ord(_DROPPED)
    codes[doubled] = ord(quote)
    resolved = codes.tobytes()
    end = resolved.rindex(ROW) + 1
    return resolved[:end], block[end:]


def _without_backslashes(block: bytes) -> bytes:
    """Quotes that a backslash escapes, as Spark, MySQL and R write them, as doubled ones. A cell
    that can be read without that is left alone, such as a path that ends in a backslash."""
    if b'\\"' not in block:
        return block
    usual = rb'"[^"]*+(?:""[^"]*+)*+"'
    escaping = rb'"(?:[^"\\]++|\\.)*+"'
    cells = rb"(?s)(?<=[\x1e\x1f])(?:%b|(%b))(?=[\x1e\x1f])" % (usual, escaping)
    return re.sub(
        cells, lambda c: b'"%b"' % c[1][1:-1].replace(b'\\"', b'""') if c[1] else c[0], block
    )


def _has_padding(codes: NDArray[np.uint8]) -> bool:
    is_space = codes == ord(" ")
    is_edge = (codes == ord(CELL)) | (codes == ord(ROW))
    return bool((is_space[1:] & is_edge[:-1]).any() or (is_space[:-1] & is_edge[1:]).any())


def _tidied(block: bytes, separator: str) -> bytes:
    """Take out padding and quotes. Long padding is left to be stripped cell by cell."""
    if separator == " ":
        block = re.sub(rb"\x1f*\x1e\x1f*", ROW, re.sub(rb"\x1f\x1f+", CELL, block))
    elif b" " in block and _has_padding(np.frombuffer(block, np.uint8)):
        for edge, side in itertools.product((CELL, ROW), (1, -1)):
            for size in (16, 8, 4, 2, 1) if (edge + b" ")[::side] in block else ():
                block = block.replace((edge + b" " * size)[::side], edge)
    if _DROPPED in block:
        block = block.replace(b"\0NA\0", f"NA{TYPED}".encode()).replace(_DROPPED, b"")
    return block.replace(_KEPT_SEPARATOR, escaped(separator).encode())


def _heights(records: list[bytes], has_breaks: bool) -> NDArray[np.int64]:
    """How many lines each row takes."""
    breaks = [record.count(b"\n") for record in records] if has_breaks else 0
    return np.ones(len(records), np.int64) + breaks


def _split(
    blocks: Iterable[str], separator: str, quote: bytes, to_the_end: bool = True
) -> Iterator[RawRows]:
    """The rows of each block. Unless they run ``to_the_end``, they may stop within quotes."""
    line = 1
    rest = b""
    for text in itertools.chain(blocks, [None]):
        ends_midline = text is None and bool(rest)
        block = escaped("\n" if text is None else text).encode(errors="replace")
        block = ROW + rest + block.replace(escaped(separator).encode(), CELL).replace(b"\n", ROW)
        block = _without_backslashes(block)
        end = block.rindex(ROW) + 1
        done, unclosed = _unquoted(block[:end], quote) if quote in block else (block[:end], b"")
        rest = unclosed + block[end:]
        found = _tidied(done, separator).split(ROW)[1:-1]
        heights = _heights(found, b"\n" in done)
        counts = widths_of(found)
        limits.check_shape(columns=int(counts.max(initial=0)))
        limits.check_row(len(found[0]) if found else 0, line)  # the others lie within one block
        filled = bytes(map(bool, map(bytes.strip, found, itertools.repeat(b" \t\n" + CELL))))
        records = list(itertools.compress(found, filled))
        starts = line + np.cumsum(heights) - heights
        is_filled = np.frombuffer(filled, bool)
        blanks = list(zip(map(int, starts[~is_filled]), map(int, counts[~is_filled])))
        line += int(heights.sum())
        if unclosed and to_the_end and (text is None or len(rest) > limits.ROW_BYTES):
            within = "" if text is None else f" within {limits.ROW_BYTES // 10**6} MB, the limit"
            raise InputError(f"A quote that opens on line {line:,} is never closed{within}.")
        limits.check_row(len(rest) if to_the_end else 0, line)
        numbers = starts[is_filled], counts[is_filled]
        yield RawRows(records, *numbers, separator, ends_midline=ends_midline, blanks=blanks)


class _Fit(NamedTuple):
    """How well a separator makes a table. ``csv.Sniffer`` is misled by title rows and by
    decimal commas; this is not."""

    has_columns: bool
    regular: float  # the share of the lines that have the commonest width
    explains_quotes: bool


def _fit(sample: str, separator: str) -> _Fit:
    rows = RawRows.joined(_split([sample], separator, b'"', to_the_end=False))
    width = table_width(rows)
    regular = np.count_nonzero(rows.widths == width) / max(len(rows.widths), 1)
    return _Fit(width > 1, regular, b'"' not in b"".join(rows.records))


def _has_tabs_only_as_padding(sample: str, mark: str) -> bool:
    edge = f"[{re.escape(mark)}\n]"
    return "\t" not in re.sub(f"[ \t]+(?={edge})|(?<={edge})[ \t]+", "", f"\n{sample}\n")


def _find_separator(sample: str) -> str:
    fits = {mark: _fit(sample, mark) for mark in SEPARATORS if mark != " "}
    if any(fits[mark].has_columns and _has_tabs_only_as_padding(sample, mark) for mark in ";,|"):
        del fits["\t"]
    best = max(fits, key=lambda mark: fits[mark])
    body = sample.partition("\n")[2]
    spaces = _fit(body, " ")
    is_spaced = spaces.has_columns and spaces.regular > 0.8
    is_quoted_away = is_spaced and spaces.explains_quotes and not _fit(body, best).explains_quotes
    if fits[best].has_columns and not is_quoted_away:
        return best
    if (
        is_spaced
        or sum("  " in line.strip() for line in sample.split("\n")) > sample.count("\n") / 2
    ):
        return " "
    # Most lines have one cell. A header that has more still shows the separator.
    return next((mark for mark in fits if mark in sample.partition("\n")[0] and mark in body), ",")


def _aligned(text: str) -> RawRows | None:
    """Rows cut where every line is blank, if that gives named columns."""
    numbered = [
        (number, line.rstrip())
        for number, line in enumerate(escaped(text).expandtabs().split("\n"), 1)
        if line.strip(" -=+")  # not a rule under the header
    ]
    padded = [i for i, (_, line) in enumerate(numbered) if "  " in line]
    if len(padded) <= len(numbered) / 2:
        return None
    # A title or a footnote runs across the columns. It is set off by a blank line.
    is_apart = [below[0] > above[0] + 1 for above, below in itertools.pairwise(numbered)]
    first = max((i + 1 for i in range(padded[0]) if is_apart[i]), default=0)
    last = next((i for i in range(padded[-1], len(is_apart)) if is_apart[i]), len(is_apart))
    table = [line for _, line in numbered[first : last + 1]]
    has_text = np.zeros(max(map(len, table)), bool)
    for line in set(table):
        has_text[: len(line)] |= np.frombuffer(line.encode("ascii", "replace"), np.uint8) != ord(
            " "
        )
    spans = [run.span() for run in re.finditer(b"\1+", has_text.tobytes())]
    # A span with no name, or with only a name, is the second word of its neighbour's.
    starts = [0] + [
        start
        for start, end in spans[1:]
        if table[0][start:end].strip()
        and (not has_text[start - 2] or any(line[start:end].strip() for line in table[1:]))
    ]
    cuts = list(itertools.pairwise([*starts, len(has_text)]))
    rows = [[line[start:end].strip() for start, end in cuts] for line in table]
    if len(cuts) < 2 or any("  " in name for name in rows[0]):
        return None
    records = [line.encode() for _, line in numbered]
    records[first : last + 1] = [CELL.decode().join(cells).encode() for cells in rows]
    return RawRows(records, np.array([number for number, _ in numbered]), widths_of(records), " ")


def split_text(blocks: Iterator[str], separator: str | None) -> tuple[Iterator[RawRows], str]:
    """The rows in runs, and words for how their cells were told apart."""
    first = next(blocks)
    if front := _YAML_HEAD.match(first):
        first = "\n" * front[0].count("\n") + first[front.end() :]
    if declared := re.match(r'"?sep=(.)"?[^\w\n]*\n', first):  # Excel's own hint
        separator = separator or declared[1]
        first = "\n" + first[declared.end() :]
    separator = {"\\t": "\t", "tab": "\t"}.get(separator or "", separator)
    *lines, partial = first.split("\n", _SAMPLE_LINES)
    is_last = len(lines) < 2 or len(first) < BLOCK // 4 and len(lines) < _SAMPLE_LINES
    sample = "\n".join([*lines, partial] if is_last else lines)
    if separator is None:
        separator = _find_separator(sample)
    elif len(separator) != 1 or separator in '"\r\n':
        raise InputError(f"--sep must be one character, not {separator!r}.")
    edge = re.escape(separator)
    single = len(re.findall(rf"(?:^|{edge})'[^'\n]*'(?={edge}|$)", sample, re.M))
    quote = "'" if '"' not in sample and single > 1 else '"'
    blocks = itertools.chain([first], blocks)
    if separator == " " and quote not in sample:
        whole = list(blocks)
        blocks = iter(whole)
        # Spaces within cells, or blanks for missing ones, leave the rows of unequal widths.
        widths = {int(w) for rows in _split(whole, separator, quote.encode()) for w in rows.widths}
        if len(widths) > 1 and (aligned := _aligned("".join(whole))):
            return iter([aligned]), "aligned in columns"
    quoted = re.findall(rf"(?:^|{edge}){quote}[^\W\d]\w*{quote}", sample.partition("\n")[2], re.M)
    words = f"separated by {SEPARATORS.get(separator, repr(separator))}"
    runs = _split(blocks, separator, quote.encode())
    return (replace(rows, quotes_text=bool(quoted)) for rows in runs), words + (
        ", under a YAML head" if front else ""
    )
