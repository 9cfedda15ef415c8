"""Noticing codes among a column's numbers, such as -7 or 999, that were not declared.

A code is a value that many rows share at an end of the column, and that does not continue the
values beside it. It also looks like one: it is negative where nothing else is, or a row of nines.
"""

import re
from collections.abc import Hashable, Iterator, Mapping, Sequence

import numpy as np

from rfsrc_py.core.arrays import Floats, Ints
from rfsrc_py.core.errors import counted
from rfsrc_py.core.labels import label_as_text
from rfsrc_py.sampling.dataset import Dataset

_NINES = re.compile(r"-?(9+(\.9+)?|9+[5-8]|7{3,}|8{3,})")
_MOST_CODES = 5  # at one end
_FEWEST_ROWS = 10  # with the commonest of them
_LEAST_SHARE = 0.002
_NEIGHBOURS = 5  # ordinary values, that the codes are compared with
_STEPS_APART = 4.0  # a gap is wide if it has room for so many of the steps between those
_PILE = 3.0  # a value is heaped if it has so many times the rows of any of those
_FEWEST_VALUES = 10  # among which a heap needs no gap
_MOST_NAMED = 5


def _stand_apart(codes: Floats, rows: Ints, others: Floats, their_rows: Ints) -> bool:
    """Both are distinct values, which run from an end of the column inwards."""
    if len(others) < 2 or rows.max() < max(_FEWEST_ROWS, _LEAST_SHARE * their_rows.sum()):
        return False
    gap = abs(others[0] - codes[-1])
    is_wide = gap >= _STEPS_APART * np.median(np.abs(np.diff(others[:_NEIGHBOURS])))
    is_heaped = rows.max() >= _PILE * their_rows[:_NEIGHBOURS].max()
    if all(code < 0 and code % 1 == 0 for code in codes) and others.min() >= 0:
        return bool(is_wide or is_heaped and len(others) >= _FEWEST_VALUES)
    are_nines = all(_NINES.fullmatch(f"{code:.15g}") for code in codes)
    return bool(are_nines and is_wide and (is_heaped or gap >= np.ptp(others)))


def likely_codes(values: Floats) -> list[float]:
    distinct, rows = np.unique(values, return_counts=True)
    found: list[float] = []
    for step in (1, -1):  # the low end, and then the high one
        distinct = distinct[::step]
        rows = rows[::step]
        for k in range(_MOST_CODES, 0, -1):
            if _stand_apart(distinct[:k], rows[:k], distinct[k:], rows[k:]):
                found += distinct[:k].tolist()
                distinct = distinct[k:]
                rows = rows[k:]
                break
    return sorted(found)


def by_column(codes: Mapping[Hashable, Sequence[Hashable]], most: int | None = None) -> str:
    each = [f"{', '.join(map(label_as_text, v))} in {name!r}" for name, v in codes.items()]
    rest = f"; and others in {counted(len(each[most:]), 'column')}" if most and each[most:] else ""
    return "; ".join(each[:most]) + rest


def undeclared_codes(dataset: Dataset) -> Iterator[str]:
    found = {}
    for column, encoded in zip(dataset.schema.predictors, dataset.table.predictors):
        if column.kind == "number" and not column.origin:
            if codes := likely_codes(encoded.values[column.has_a_place(encoded.values)]):
                found[column.name] = codes
    if found:
        yield (
            f"Some values look like codes, and not amounts: {by_column(found, _MOST_NAMED)}. If "
            "they are, give them as special= (--special), or as na_values= (--na-values) if they "
            "mean missing."
        )
