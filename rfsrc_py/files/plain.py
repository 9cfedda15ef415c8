"""The fast way in for columns of plain numbers, which never makes a string of a cell.

It takes only columns that ``measures`` would read as the same numbers with nothing to remark, and
leaves it the rest. So it does not matter where in the file a surprise comes.
"""

import io
from collections import Counter, defaultdict
from collections.abc import Callable, Collection
from concurrent.futures import ThreadPoolExecutor
from functools import cache, partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.io import mmread

from rfsrc_py.core.arrays import Array, Mask
from rfsrc_py.core.progress import tracked
from rfsrc_py.files.grid import CELL, Grid

_LONGEST, _EXACT_DIGITS = 100, 15
_BATCHES_AT_ONCE = 12  # SciPy shares its work among the cores from about 4 MB
_SCATTER = 0x1E3779B97F4A7C15  # odd and large, to mix a checksum into a number's bits


class PlainColumn(NamedTuple):
    values: Array
    marked_missing: Counter[str]
    shows_mark: bool  # some cell's mark cannot be a thousands separator


class _Batch(NamedTuple):
    """What some rows hold in some columns. The first three arrays have a cell's shape."""

    is_plain: Mask
    is_negative_float: Mask
    checksums: NDArray[np.uint8]
    traits: Mask  # for each column: a fraction, a doubtful mark, a telling mark
    numbers: bytes  # the plain cells, one to a line
    others: Counter[tuple[int, bytes]]  # the rest that are not empty, by column


@cache
def _weights(mark: str) -> bytes:
    """A digit weighs 0, the mark 1 and all else 2. So a plain number, less its sign and its
    exponent, weighs 0 or 1."""
    light = dict.fromkeys(b"0123456789" + CELL, 0) | {ord(mark): 1}
    return bytes(light.get(code, 2) for code in range(256))


def _cells(content: bytes, sizes: NDArray[np.intp], chosen: Mask) -> bytes:
    """The chosen cells, each with the separator after it."""
    if chosen.all() or not chosen.any():
        return content if chosen.any() else b""
    return np.frombuffer(content, np.uint8)[np.repeat(chosen, sizes + 1)].tobytes()


def _bounds(content: bytes) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    ends = np.flatnonzero(np.frombuffer(content, np.uint8) == ord(CELL))
    return np.concatenate([[0], ends[:-1] + 1]), ends


def _examined(records: list[bytes], wanted: Mask, mark: str) -> _Batch:
    """Look at all the cells of the wanted columns at once."""
    content, shape = CELL.join([*records, b""]), (len(records), np.count_nonzero(wanted))
    starts, ends = _bounds(content)
    if not wanted.all():
        content = _cells(content, ends - starts, np.tile(wanted, len(records)))
        starts, ends = _bounds(content)
    codes, sizes = np.frombuffer(content, np.uint8), ends - starts
    weights = np.frombuffer(content.translate(_weights(mark)), np.uint8)
    is_negative = codes.take(starts) == ord("-")
    first = starts + is_negative
    size = np.minimum(sizes, _LONGEST + 1).astype(np.int8) - is_negative
    has_zero = codes.take(first) == ord("0")
    is_padded = has_zero & (size > 1) & (weights.take(first + 1, mode="clip") == 0)
    fourth_last = codes.take(ends - 4, mode="clip")
    has_exponent = ((fourth_last == ord("e")) | (fourth_last == ord("E"))) & (size > 4)  # 1.5e-07
    tails = ends[has_exponent]
    is_signed = (codes[tails - 3] == ord("-")) | (codes[tails - 3] == ord("+"))
    has_exponent[has_exponent] = is_signed & (weights[tails - 2] + weights[tails - 1] == 0)
    weight = np.add.reduceat(weights, starts, dtype=np.uint8)
    weight -= is_negative * np.uint8(2) + has_exponent * np.uint8(4)
    digits = size - has_exponent * np.int8(4) - (weight == 1)
    is_whole = (weight == 0) & ~has_exponent
    is_plain = (weight <= 1) & (digits > 0) & (size < _LONGEST) & ~is_padded
    is_plain &= ~is_whole | (digits <= _EXACT_DIGITS)
    is_doubtful = (fourth_last == ord(mark)) & (size > 4) & (size < 8) & ~has_zero  # 1.200
    traits = np.array([~is_whole, is_doubtful, (weight == 1) & ~is_doubtful]) & is_plain
    checksums = np.add.reduceat(codes, starts, dtype=np.uint8) + size.view(np.uint8) + has_zero
    is_other = ~is_plain & (sizes > 0)
    columns = (is_other.nonzero()[0] % shape[1]).tolist()
    return _Batch(
        is_plain.reshape(shape),
        (is_negative & ~is_whole).reshape(shape),
        (checksums * is_plain).reshape(shape),
        traits.reshape(3, *shape).any(axis=1),
        _cells(content, sizes, is_plain).replace(CELL, b"\n").replace(b",", b"."),
        Counter(zip(columns, _cells(content, sizes, is_other).split(CELL))),
    )


def _doubles(batches: list[_Batch]) -> NDArray[np.float64]:
    """The nearest double to each plain cell, as ``float`` gives it, and NaN for the others.

    Before version 3.1, pandas' parser misses the nearest for many numbers of over 15 digits, and
    its exact mode takes twice as long. SciPy's Matrix Market reader is exact, and faster than both.
    """
    is_plain = np.concatenate([batch.is_plain for batch in batches])
    values = np.full(is_plain.shape, np.nan)
    if count := np.count_nonzero(is_plain):
        header = b"%%%%MatrixMarket matrix array real general\n%d 1\n" % count
        values[is_plain] = mmread(io.BytesIO(b"".join([header, *(b.numbers for b in batches)])))[
            :, 0
        ]
    values[(values == 0) & np.concatenate([batch.is_negative_float for batch in batches])] = -0.0
    return values


def _has_two_spellings(values: NDArray[np.float64], checksums: NDArray[np.uint8]) -> bool:
    def distinct(keys: NDArray[np.int64]) -> int:
        keys = np.sort(keys)
        return int(np.count_nonzero(keys[1:] != keys[:-1])) + 1

    bits = values.view(np.int64)
    numbers = distinct(bits)
    return numbers < len(bits) and numbers < distinct(bits + checksums * np.int64(_SCATTER))


def _finished(
    values: NDArray[np.float64], checksums: NDArray[np.uint8], traits: Mask, markers: Counter[str]
) -> PlainColumn | None:
    """The column, unless there is something about it to decide or to remark on."""
    has_fraction, has_doubt, shows_mark = traits
    gaps = np.isnan(values)
    if has_doubt and not shows_mark or has_fraction and _has_two_spellings(values, checksums):
        return None
    if gaps.all() and markers:  # words such as "none" are missing only among numbers
        return None
    is_whole = not has_fraction and not gaps.any()
    return PlainColumn(values.astype(np.int64) if is_whole else values, markers, bool(shows_mark))


def read_plain(
    grid: Grid, names: Collection[str], mark: str, is_missing: Callable[[str], bool]
) -> dict[str, PlainColumn]:
    """Those of the named columns that hold only plain numbers and missing values."""
    records, width, runs = grid.rows.records, grid.width, grid.batches()
    # A few rows go first, so that the columns of text drop out before they have cost anything.
    rounds = [
        runs[:1],
        *(runs[i : i + _BATCHES_AT_ONCE] for i in range(1, len(runs), _BATCHES_AT_ONCE)),
    ]
    live = np.isin(np.arange(width), [grid.columns[name] for name in names])
    traits = np.zeros((3, width), bool)
    markers: dict[int, Counter[str]] = defaultdict(Counter)
    # Memory is only taken where it is written.
    values, checksums = np.empty((width, len(records))), np.empty((width, len(records)), np.uint8)
    with ThreadPoolExecutor(2) as pool:
        for runs in tracked(rounds, "Reading numbers", len(rounds)):
            if not len(positions := live.nonzero()[0]):
                return {}
            examine = partial(_examined, wanted=live.copy(), mark=mark)
            batches = list(pool.map(examine, [records[run] for run in runs]))
            rows = slice(runs[0].start, runs[-1].stop)
            values[positions, rows] = _doubles(batches).T
            checksums[positions, rows] = np.concatenate([batch.checksums for batch in batches]).T
            for batch in batches:
                traits[:, positions] |= batch.traits
                for (k, cell), count in batch.others.items():
                    if live[i := positions[k]] and is_missing(cell.decode()):
                        markers[i][cell.decode()] += count
                    else:
                        live[i] = False
    alive = {name: i for name in names if live[i := grid.columns[name]]}
    found = {
        name: _finished(values[i], checksums[i], traits[:, i], markers[i])
        for name, i in alive.items()
    }
    return {name: column for name, column in found.items() if column is not None}
