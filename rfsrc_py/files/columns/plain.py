"""The fast way in for columns of plain numbers: pandas' C parser, with no string for each cell.

pandas cannot say how a number was written, so the cells' first and last bytes are looked at here.
A column that needs a decision, such as whether 007 is a code, is left to ``measures``, however late
in the file the odd cell comes.
"""

import io
from collections import Counter, defaultdict
from collections.abc import Callable, Collection
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from rfsrc_py.core.arrays import Array, Mask
from rfsrc_py.core.progress import tracked
from rfsrc_py.files.grid import CELL, ROW, Grid, parsed

FEW_CODES = 100  # distinct numbers, of which 1.1 and 1.10 may be two
_LARGEST = 1e15  # beyond which a whole number may lose digits
_BATCHES_AT_ONCE = 8
# From 3.1, pandas finds the nearest double by default, and deprecates the option.
_IS_EXACT = tuple(map(int, pd.__version__.split(".")[:2])) >= (3, 1)
_EXACTLY = {} if _IS_EXACT else {"float_precision": "round_trip"}


class PlainColumn(NamedTuple):
    values: Array
    marked_missing: Counter[str]
    shows_mark: bool  # some cell's mark cannot be a thousands separator


class _Formats(NamedTuple):
    """For each column of some rows, whether any cell is like this."""

    is_padded: Mask  # with more than the number needs: 007 or +7
    is_doubtful: Mask  # 1.200
    shows_mark: Mask
    has_exponent: Mask
    is_long: Mask  # for pandas' quick mode, which is exact up to 15 digits with no exponent


def _ends(content: bytes) -> Array:
    """Where each cell's separator is. ROW and CELL differ only in the last bit."""
    return np.flatnonzero(np.frombuffer(content, np.uint8) | 1 == ord(CELL))


def _only(content: bytes, live: Mask) -> bytes:
    """These rows with just the live columns, so that no time goes on the others."""
    if live.all():
        return content
    sizes = np.diff(_ends(content), prepend=-1)
    codes = np.frombuffer(content, np.uint8)[
        np.repeat(np.tile(live, len(sizes) // len(live)), sizes)
    ]
    codes[np.cumsum(sizes.reshape(-1, len(live)) @ live) - 1] = ord(ROW)
    return codes.tobytes()


def _examined(content: bytes, width: int, mark: str) -> tuple[_Formats, Counter[tuple[int, bytes]]]:
    """The columns' looks, and their cells that do not end in a digit, by column."""
    at = partial(np.frombuffer(content, np.uint8).take, mode="clip")
    ends = _ends(content)
    starts = np.append(0, ends[:-1] + 1)
    first = starts + (at(starts) == ord("-"))
    ends_in_digit = at(ends - 1) - ord("0") < 10
    bits = bytes({ord(mark): 1, ord("e"): 2, ord("E"): 2}.get(code, 0) for code in range(256))
    signs = np.bitwise_or.reduceat(np.frombuffer(content.translate(bits), np.uint8), starts)
    has_mark = (signs & 1 > 0) & ends_in_digit
    has_exponent = (signs > 1) & ends_in_digit
    has_zero = at(first) == ord("0")
    size = ends - first
    is_padded = has_zero & (at(first + 1) - ord("0") < 10) | (at(starts) == ord("+"))
    is_doubtful = (at(ends - 4) == ord(mark)) & (size > 4) & (size < 8) & ~has_zero
    formats = (
        is_padded,
        is_doubtful,
        has_mark & ~is_doubtful,
        has_exponent,
        has_exponent | (size > 15),
    )
    odd = np.flatnonzero((ends > starts) & ~ends_in_digit)
    texts = map(content.__getitem__, map(slice, starts[odd], ends[odd]))
    by_column = (np.asarray(each.reshape(-1, width).any(axis=0)) for each in formats)
    return _Formats(*by_column), Counter(zip(map(int, odd % width), texts))


def _is_settled(values: Array, formats: _Formats) -> bool:
    known = values[~np.isnan(values)]
    if not len(known) or np.abs(known).max() >= _LARGEST and not formats.shows_mark:
        return False
    if not formats.shows_mark and (formats.is_doubtful or not formats.has_exponent):
        return not formats.is_doubtful
    return len(pd.unique(known[: 10 * FEW_CODES])) > FEW_CODES or len(pd.unique(known)) > FEW_CODES


def read_plain(
    grid: Grid, names: Collection[str], mark: str, is_missing: Callable[[str], bool]
) -> dict[str, PlainColumn]:
    """Those of the named columns that hold only plain numbers and missing values."""
    records = grid.rows.records
    width = grid.width
    runs = grid.batches()
    live = np.isin(np.arange(width), [grid.columns[name] for name in names])
    formats = np.zeros((len(_Formats._fields), width), bool)
    is_whole = np.ones(width, bool)
    markers: dict[int, Counter[str]] = defaultdict(Counter)
    values = np.empty((width, len(records)))  # memory is only taken where it is written
    # A few rows go first, so that the columns of text drop out before they have cost anything.
    rest = (runs[i : i + _BATCHES_AT_ONCE] for i in range(1, len(runs), _BATCHES_AT_ONCE))
    rounds = [runs[:1], *rest]

    def examined(rows: slice) -> tuple[bytes, _Formats, Counter[tuple[int, bytes]]]:
        content = _only(ROW.join(records[rows]) + ROW, live)
        return content, *_examined(content, int(np.count_nonzero(live)), mark)

    for batches in tracked(rounds, "Reading numbers", len(rounds)):
        if not len(positions := np.flatnonzero(live)):
            break
        with ThreadPoolExecutor(2) as pool:
            contents, found, odd = zip(*pool.map(examined, batches))
        formats[:, positions] |= np.any(found, axis=0)
        live &= ~_Formats(*formats).is_padded
        for (k, cell), count in sum(odd, Counter[tuple[int, bytes]]()).items():
            if live[i := int(positions[k])] and is_missing(cell.decode()):
                markers[i][cell.decode()] += count
            else:
                live[i] = False
        missing = {"", *(text for i, texts in markers.items() if live[i] for text in texts)}
        options = {"names": range(len(positions)), "decimal": mark, "na_values": missing}
        options |= _EXACTLY if _Formats(*formats).is_long[live].any() else {}
        if not live.any():
            break
        if not (content := b"".join(contents)).strip(ROW):  # One empty column is none to pandas.
            values[live, batches[0].start : batches[-1].stop] = np.nan
            is_whole[live] = False
            continue
        source = io.BytesIO(content)
        numbers = parsed(source, np.flatnonzero(live[positions]), low_memory=False, **options)
        for i, (_, column) in zip(map(int, np.flatnonzero(live)), numbers.items()):
            live[i] = column.dtype.kind in "if"
            is_whole[i] &= column.dtype.kind == "i"
            if live[i]:
                values[i, batches[0].start : batches[-1].stop] = column.to_numpy()
    plain = {}
    for name in names:
        if live[i := grid.columns[name]] and _is_settled(
            values[i], own := _Formats(*formats[:, i])
        ):
            column = values[i].astype(np.int64) if is_whole[i] else values[i]
            plain[name] = PlainColumn(column, markers[i], bool(own.shows_mark))
    return plain
