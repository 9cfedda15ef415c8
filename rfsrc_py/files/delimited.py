"""From delimited text to rows of cells."""

import contextlib
import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Iterator

from rfsrc_py.core.errors import InputError
from rfsrc_py.files.layout import Row

SEPARATORS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", " ": "spaces"}
_END = "\uffff"  # a code point that Unicode keeps out of text


def _rows(text: str, separator: str, quote: str) -> Iterator[Row]:
    # An open quote would swallow the rest of the file in silence, and this line with it.
    lines = itertools.chain(io.StringIO(text + "\n", newline=None), [_END])
    reader = csv.reader(
        (line.strip(" \n") + "\n" for line in lines) if separator == " " else lines,
        delimiter=separator,
        quotechar=quote,
        skipinitialspace=True,
    )
    line = 1
    with contextlib.suppress(csv.Error):
        for cells in reader:
            if cells == [_END]:
                return
            if cells and _END in cells[-1]:
                break
            yield Row(line, [cell.strip() for cell in cells])
            line = reader.line_num + 1
    raise InputError(f"A quote that opens on line {line:,} is never closed.")


def _fit(sample: str, separator: str) -> tuple[bool, float]:
    """Whether a separator makes a table, and the share of lines that are as wide.

    ``csv.Sniffer`` is misled by title rows and by decimal commas; this is not.
    """
    widths: Counter[int] = Counter()
    with contextlib.suppress(InputError):  # the sample may end within quotes
        for row in itertools.islice(_rows(sample, separator, '"'), 300):
            widths[len(row.cells)] += bool(row.filled)
    width, count = max(widths.items(), key=lambda item: (item[1], item[0]), default=(0, 0))
    return width > 1, count / max(widths.total(), 1)


def split_text(text: str, separator: str | None) -> tuple[list[Row], str]:
    """The rows, and a word for the separator that was used."""
    if declared := re.match(r'"?sep=(.)"?[^\w\n]*\n', text):  # Excel's own hint
        separator, text = separator or declared[1], "\n" + text[declared.end() :]
    separator = {"\\t": "\t", "tab": "\t"}.get(separator or "", separator)
    sample = text[:100_000]
    if separator is None:
        fits = {mark: _fit(sample, mark) for mark in SEPARATORS if mark != " "}
        separator = max(fits, key=lambda mark: fits[mark])
        if not fits[separator][0]:
            separator = " " if _fit(sample.partition("\n")[2], " ") > (True, 0.8) else ","
    elif len(separator) != 1 or separator in '"\r\n':
        raise InputError(f"--sep must be one character, not {separator!r}.")
    edge = re.escape(separator)
    single = len(re.findall(rf"(?:^|{edge})'[^'\n]*'(?={edge}|\r?$)", sample, re.M))
    quote = "'" if '"' not in sample and single > 1 else '"'
    return list(_rows(text, separator, quote)), SEPARATORS.get(separator, repr(separator))
