"""The fast way in for columns of plain numbers: pandas' C parser, with no string for each cell.

pandas cannot say how a number was written, so the cells' first and last bytes are looked at here.
A column about which there may be something to decide, such as whether 007 is a code, is left to
``measures``. So it does not matter where in the file a surprise comes.
"""

import io
from collections import Counter, defaultdict
from collections.abc import Callable, Collection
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


class _Looks(NamedTuple):
    """For each column of some rows, whether any cell is like this."""

    is_padded: Mask  # with more than the number needs: 007 or +7
    is_doubtful: Mask  # 1.200
    shows_mark: Mask
    has_exponent: Mask


def _examined(content: bytes, live: Mask, mark: str) -> tuple[_Looks, Counter[tuple[int, bytes]]]:
    """Also the cells of the live columns that do not end in a digit, by column."""
    codes = np.frombuffer(content, np.uint8)
    ends = np.flatnonzero((codes == ord(CELL)) | (codes == ord(ROW)))
    starts = np.append(0, ends[:-1] + 1)

    def is_digit(at: Array) -> Mask:
        return np.asarray(codes.take(at, mode="clip") - ord("0") < 10)

    first = starts + (codes[starts] == ord("-"))
    has_zero, size = codes[first] == ord("0"), ends - first
    is_doubtful = (codes.take(ends - 4, mode="clip") == ord(mark)) & (size > 4) & (size < 8)
    is_doubtful &= ~has_zero
    has_mark = np.logical_or.reduceat(codes == ord(mark), starts) & is_digit(ends - 1)
    has_exponent = np.zeros(len(ends), bool)
    has_exponent[ends.searchsorted(np.flatnonzero(codes | 32 == ord("e")))] = True
    has_exponent &= is_digit(ends - 1)
    is_padded = has_zero & is_digit(first + 1) | (codes[starts] == ord("+"))
    looks = is_padded, is_doubtful, has_mark & ~is_doubtful, has_exponent
    is_odd = (ends > starts) & ~is_digit(ends - 1)
    odd = np.flatnonzero(is_odd.reshape(-1, len(live)) & live)
    texts = map(content.__getitem__, map(slice, starts[odd], ends[odd]))
    by_column = (np.asarray(each.reshape(-1, len(live)).any(axis=0)) for each in looks)
    return _Looks(*by_column), Counter(zip(map(int, odd % len(live)), texts))


def _is_settled(values: Array, looks: _Looks) -> bool:
    known = values[~np.isnan(values)]
    if not len(known) or np.abs(known).max() >= _LARGEST and not looks.shows_mark:
        return False
    if not looks.shows_mark and (looks.is_doubtful or not looks.has_exponent):
        return not looks.is_doubtful
    return len(pd.unique(known[: 10 * FEW_CODES])) > FEW_CODES or len(pd.unique(known)) > FEW_CODES


def read_plain(
    grid: Grid, names: Collection[str], mark: str, is_missing: Callable[[str], bool]
) -> dict[str, PlainColumn]:
    """Those of the named columns that hold only plain numbers and missing values."""
    records, width, runs = grid.rows.records, grid.width, grid.batches()
    live = np.isin(np.arange(width), [grid.columns[name] for name in names])
    looks, is_whole = np.zeros((len(_Looks._fields), width), bool), np.ones(width, bool)
    markers: dict[int, Counter[str]] = defaultdict(Counter)
    values = np.empty((width, len(records)))  # memory is only taken where it is written
    # A few rows go first, so that the columns of text drop out before they have cost anything.
    rest = (runs[i : i + _BATCHES_AT_ONCE] for i in range(1, len(runs), _BATCHES_AT_ONCE))
    rounds = [runs[:1], *rest]
    for batches in tracked(rounds, "Reading numbers", len(rounds)):
        contents = [ROW.join(records[rows]) + ROW for rows in batches]
        for content in contents:
            found, odd = _examined(content, live, mark)
            looks |= found
            live &= ~found.is_padded
            for (i, cell), count in odd.items():
                if live[i] and is_missing(cell.decode()):
                    markers[i][cell.decode()] += count
                else:
                    live[i] = False
        if not live.any():
            return {}
        gaps = {"", *(text for i in np.flatnonzero(live) for text in markers[i])}
        options = {"decimal": mark, "na_values": gaps, "low_memory": False, **_EXACTLY}
        numbers = parsed(io.BytesIO(b"".join(contents)), np.flatnonzero(live), **options)
        for i, column in numbers.items():
            live[i] = column.dtype.kind in "if"
            is_whole[i] &= column.dtype.kind == "i"
            if live[i]:
                values[i, batches[0].start : batches[-1].stop] = column.to_numpy()
    plain = {}
    for name in names:
        if live[i := grid.columns[name]] and _is_settled(values[i], own := _Looks(*looks[:, i])):
            column = values[i].astype(np.int64) if is_whole[i] else values[i]
            plain[name] = PlainColumn(column, markers[i], bool(own.shows_mark))
    return plain
